import json
from pathlib import Path

import pytest

from tests.support import CASES, interrupted_at, random_blocks


def _contents(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in Path(folder).rglob("*.*")}


def test_solve_writes_the_table_the_result_and_the_figure(run):
    done = run("solve", "case.toml", "--out", "out", "--set", "capacity.mine.limit=[4e3, 6e3]")
    record = json.loads(Path("out/result.json").read_text())
    assert done.exit_code == 0
    assert "Costs $1 [bold] & $2" in done.stdout
    assert f"{record['objective']:,.0f}" in done.stdout
    assert (record["format"], record["method"], record["status"]) == (1, "continuous", "optimal")
    assert (record["y"], record["on_blocks"]) == (None, None)
    assert [row["use"]["mine"] for row in record["periods"]] == pytest.approx([4e3, 6e3])
    assert sum(row["discounted"] for row in record["periods"]) == pytest.approx(record["objective"])
    assert Path("out/profiles.png").read_bytes().startswith(b"\x89PNG")


def test_missing_columns_are_null_and_figures_of_an_earlier_result_go(run):
    blocks = random_blocks(0)
    blocks[(blocks.x > 0) | (blocks.y > 0)].to_csv("b.csv", index=False)
    Path("b.toml").write_text('[deposit]\nfile="b.csv"\nvalue="value"\n[slope]\nangle=45')
    run("solve", "case.toml", "--out", "out")
    Path("out/notes.txt").write_text("mine")
    assert run("solve", "b.toml", "--out", "out").exit_code == 0
    record = json.loads(Path("out/result.json").read_text())
    assert (record["ground"][0][0], record["profiles"][0][0][0]) == (None, None)
    assert {"notes.txt", "plan.png", "surfaces.png"} <= _contents("out").keys()
    assert not Path("out/profiles.png").exists()


@pytest.mark.parametrize(
    ("change", "status", "cause"),
    [
        ("slope.angel=40", 2, "slope.angel: unknown key; did you mean 'angle'?"),
        ("slope.angle=95", 2, "slope.angle: must lie between 0 and 90"),
        ("slope.angle=40 + depth", 2, "slope.angle: must lie between 0 and 90"),
        ("capacity.mine.limit=-1", 2, "capacity.mine.limit: must not be negative"),
        ("capacity.mine.limit=nan", 2, "capacity.mine.limit: must be a finite number"),
        ("capacity.mine.limit=[1, 2, 3]", 2, "3 value(s) for 2 period(s)"),
        ("deposit.gain=log(depth)", 2, "deposit.gain: is not finite at depth = 0"),
        ("deposit.gain=1 / (depth - 33.3)", 2, "deposit.gain: is not finite"),
        ("deposit={file='none.csv', value='v'}", 2, "'none.csv' was not found"),
        ("deposit={x=[0,9], y=[0,9], max_depth=5, gain=1, section={y=12}}", 2, "outside the model"),
        ("solver.nodes=1000000000", 2, "past the limit"),
        ("solver.nodes=[9, 9]", 2, "one number for a section"),
        ("schedule.periods=100000", 2, "the limit is 1,000"),
        ("solver.method=magic", 2, "solver.method: must be"),
        ("capacity.other.minimum=1e9", 1, "cannot be met"),
    ],
)
def test_a_failure_has_one_message_and_spares_the_earlier_result(run, change, status, cause):
    run("solve", "case.toml", "--out", "out", "--no-figures")
    before = _contents("out")
    done = run("solve", "case.toml", "--out", "out", "--set", change)
    assert (done.exit_code, done.stdout) == (status, "")
    assert cause in done.stderr.splitlines()[-1]
    assert _contents("out") == before


def test_a_section_outside_marvin(run, marvin):
    done = run("solve", CASES / "marvin_section_fop.toml", "--set", "deposit.section.y=60")
    assert done.exit_code == 2
    assert "y from 0 to 59" in done.stderr


def test_out_must_be_a_folder(run):
    assert run("solve", "case.toml", "--out", "case.toml/inside").exit_code == 2


def test_ctrl_c_stops_a_solve_and_spares_the_earlier_result(run):
    run("solve", "case.toml", "--out", "out", "--no-figures")
    before = _contents("out")
    changes = ["--set", "solver.nodes=[91, 41]", "--set", "solver.start=flat", "--out", "out"]
    status, said = interrupted_at("IPOPT", "solve", CASES / "radial_2d.toml", *changes)
    assert status == 130
    assert "interrupted" in said
    assert "Traceback" not in said
    assert _contents("out") == before


def test_hjb_draws_its_value_function(run):
    assert run("solve", "case.toml", "--method", "hjb", "--set", "schedule.periods=1").exit_code == 0
    assert Path("results/case/value_function.png").exists()
