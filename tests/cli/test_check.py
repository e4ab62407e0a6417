import json
import shutil
from pathlib import Path

import pytest

from pitcontrol import InputError, check, solve
from tests.support import layered, random_blocks


def _edit(change):
    path = Path("out/result.json")
    record = json.loads(path.read_text())
    change(record)
    path.write_text(json.dumps(record))


def test_a_result_checks_after_it_is_moved_and_its_inputs_are_gone(run):
    random_blocks(1).to_csv("b.csv", index=False)
    Path("b.toml").write_text('[deposit]\nfile="b.csv"\nvalue="value"\n[slope]\nangle=45')
    run("solve", "b.toml", "--out", "out", "--no-figures", "--set", "capacity.v.limit=9")
    Path("b.csv").unlink()
    shutil.move("out", "moved")
    assert run("check", "moved").exit_code == 0


@pytest.mark.parametrize(
    ("change", "status", "said"),
    [
        (lambda r: r.update(objective=r["objective"] * 1.0001), 1, "objective is saved as"),
        (lambda r: r["periods"][1]["use"].update(mine=5), 1, "periods[1].use.mine is saved as 5"),
        (lambda r: r["profiles"][1].__setitem__(20, 99), 1, "too steep"),
        (lambda r: r["profiles"][1].__setitem__(20, r["profiles"][1][20] - 2), 1, "does not meet the conditions"),
        (lambda r: r["profiles"].pop(), 2, "profiles must be 2 × 41"),
        (lambda r: r.update(format=99), 2, "format"),
    ],
)
def test_a_changed_result_fails(run, change, status, said):
    run("solve", "case.toml", "--out", "out", "--no-figures")
    _edit(change)
    done = run("check", "out")
    assert done.exit_code == status
    assert said in done.output


def test_a_folder_without_a_result(run):
    assert run("check", ".").exit_code == 2


def test_a_function_of_place_must_be_given_again(tmp_path):
    case = layered({"deposit.gain": lambda depth: 50 - depth, "solver.nodes": 21})
    solve(case).save(tmp_path, figures=False)
    assert check(tmp_path, case).passed
    with pytest.raises(InputError, match="Python function"):
        check(tmp_path)
