import json
from pathlib import Path

import pandas as pd
import pytest

from tests.support import floor_depth, layered_value


def test_a_sweep_gives_the_closed_form_for_each_value_and_resumes(run):
    words = [
        "sweep",
        "case.toml",
        "--vary",
        "capacity.mine.limit=5e3,1e4",
        "--set",
        "schedule.periods=1",
        "--jobs",
        1,
        "--out",
        "out",
    ]
    assert run(*words).exit_code == 0
    table = pd.read_csv("out/sweep.csv")
    assert table.objective.tolist() == pytest.approx(
        [layered_value(floor_depth(limit)) for limit in (5e3, 1e4)], rel=3e-3
    )
    assert all(Path("out", name).is_file() for name in ("sweep.png", "report.html"))
    assert run("check", "out").exit_code == run("check", "out/run_2").exit_code == 0
    words[3] = "capacity.mine.limit=1e4,2e4"
    run(*words, "--no-figures")
    assert pd.read_csv("out/sweep.csv").seconds[0] == table.seconds[1]


def test_a_run_without_a_plan_is_reported_and_the_rest_are_kept(run):
    done = run(
        "sweep",
        "case.toml",
        "--vary",
        "capacity.more.minimum=1e9,10",
        "--verb",
        "schedule",
        "--jobs",
        1,
        "--out",
        "out",
    )
    assert (done.exit_code, "no plan with capacity.more.minimum" in done.stderr) == (1, True)
    assert ["failure" in each for each in json.loads(Path("out/result.json").read_text())["runs"]] == [True, False]


@pytest.mark.parametrize("vary", ["slope.angle=45,95", "slope.angel=40", "slope.angle", "slope.angle=40,,45"])
def test_a_bad_sweep_is_refused_before_it_runs(run, vary):
    assert run("sweep", "case.toml", "--vary", vary, "--out", "out").exit_code == 2
    assert not Path("out").exists()
