import pytest

from pitcontrol import InputError, check, load_case, solve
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


FLAT = {"solver.nodes": 21, "solver.start": "flat"}


def test_the_iterations_are_those_that_ipopt_prints(capfd):
    found = solve(layered(FLAT | {"solver.ipopt.print_level": 3})).ipopt
    printed = [int(line.split()[-1]) for line in capfd.readouterr().out.splitlines() if "Number of Iterations" in line]
    assert [call["iterations"] for call in found["calls"]] == printed
    assert found["iterations"] == sum(printed) > 0
    assert solve(layered(FLAT), "hjb").ipopt is None


def test_options_are_obeyed_and_saved(tmp_path):
    result = solve(layered(FLAT | {"solver.ipopt": {"max_iter": 3, "mu_strategy": "adaptive"}}))
    assert result.ipopt["calls"][0] == {"iterations": 3, "status": "Maximum_Iterations_Exceeded"}
    assert result.status == "feasible"
    result.save(tmp_path, figures=False)
    assert check(tmp_path).passed
    assert solve(load_case(tmp_path / "resolved-case.toml")).ipopt == result.ipopt


@pytest.mark.parametrize(
    ("name", "value", "reason"),
    [
        ("max_itr", 3, "no such option"),
        ("max_iter", -1, "does not take"),
        ("max_iter", "many", "does not take"),
        ("mu_strategy", "fast", "does not take"),
        ("mu_strategy", True, "a number or a text"),
        ("output_file", "log.txt", "not passed on"),
        ("hsllib", "libhsl.so", "not passed on"),
    ],
)
def test_a_bad_option_is_refused_by_name(name, value, reason, capfd):
    with pytest.raises(InputError, match=f"solver.ipopt.{name}: .*{reason}"):
        solve(layered(FLAT | {f"solver.ipopt.{name}": value}))
    assert capfd.readouterr() == ("", "")
