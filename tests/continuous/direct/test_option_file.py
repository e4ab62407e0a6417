import pytest

from pitcontrol import solve
from tests.support import layered


@pytest.mark.parametrize("options", ["max_iter 1\nprint_level 5\noutput_file log.txt\n", "no_such_option 3\n"])
def test_an_ipopt_option_file_in_the_working_folder_is_ignored(options, tmp_path, monkeypatch, capfd):
    case = layered({"solver.nodes": 21, "solver.start": "flat"})
    expected = solve(case)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "ipopt.opt").write_text(options)

    found = solve(case)

    assert (found.objective, found.status) == (expected.objective, "optimal")
    assert capfd.readouterr().out == ""
    assert [path.name for path in tmp_path.iterdir()] == ["ipopt.opt"]
