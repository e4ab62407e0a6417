import json
import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest

import pitcontrol
from pitcontrol.cli import time_limit
from pitcontrol.cli.durations import Durations
from tests.support import CASES

PIT_IN_2D = [CASES / "radial_2d.toml", "--set", "solver.nodes=[9,7]", "--set", "schedule.periods=2"]


@pytest.fixture
def clock(monkeypatch):
    """The command's, on an ordinary core. It moves only when a test moves it."""
    now = SimpleNamespace(seconds=0.0)
    monkeypatch.setattr(time_limit, "perf_counter", lambda: now.seconds)
    monkeypatch.setattr(time_limit, "slowness", lambda: 1.0)
    monkeypatch.setattr(time_limit, "_compiling", lambda: 0.0)
    return now


def taking(monkeypatch, clock, owner, name, seconds):
    real = getattr(owner, name)

    def slow(*args, **kwargs):
        clock.seconds += seconds
        return real(*args, **kwargs)

    monkeypatch.setattr(owner, name, slow)


def drawn(folder):
    listed = json.loads(Path(folder, "result.json").read_text())["files"]
    found = {path.name for path in Path(folder).iterdir() if path.suffix in (".png", ".html")}
    assert found <= set(listed)
    return found


@pytest.mark.parametrize("verb", ["solve", "schedule"])
@pytest.mark.parametrize("words", [["--time-limit", 500], ["--set", "solver.time_limit=500"]])
def test_the_verb_gets_what_reading_and_writing_leave(run, monkeypatch, clock, verb, words):
    limits = []

    def refuse(*_, time_limit, **__):
        limits.append(time_limit)
        raise pitcontrol.NoPlanError("enough")

    monkeypatch.setattr(pitcontrol, verb, refuse)
    run(verb, "case.toml", *words)
    assert 495 < limits[0] < 499.7


def test_an_overrun_is_said(run):
    done = run("solve", "case.toml", "--time-limit", 0.001, "--no-figures")
    assert done.exit_code == 0
    assert "past the limit of 0.001 s" in done.stderr


def test_a_schedule_is_repeated_from_its_folder(run):
    run("schedule", "case.toml", "--work", 0.1, "--seed", 3, "--no-figures", "--out", "first")
    run("schedule", "case.toml", "--work", "first", "--no-figures", "--out", "again")
    assert Path("again/blocks.csv").read_text() == Path("first/blocks.csv").read_text()
    assert json.loads(Path("again/result.json").read_text())["work"]["seed"] == 3


@pytest.mark.parametrize(
    ("compiling", "cure"), [(0.0, "Give it at least 34 s, or use --no-figures"), (30.0, "Run it again")]
)
def test_a_result_is_whole_however_short_the_time(run, monkeypatch, clock, compiling, cure):
    taking(monkeypatch, clock, pitcontrol, "schedule", 33.0)
    monkeypatch.setattr(time_limit, "_compiling", lambda: compiling)
    done = run("schedule", "case.toml", "--method", "greedy", "--time-limit", 10, "--out", "plan")
    assert drawn("plan") == {"blocks.png", "periods.png", "report.html"}
    assert cure in " ".join(done.stderr.split())


def test_a_starved_search_is_told_to_raise_the_limit(run, monkeypatch, clock):
    taking(monkeypatch, clock, pitcontrol, "load_case", 9.5)
    done = run("schedule", CASES / "radial_2d.toml", "--time-limit", 10, "--no-figures")
    assert "left the search 0.3 s; raise the time limit" in done.stderr


@pytest.mark.parametrize("words", [["solve", *PIT_IN_2D], ["pit", "case.toml", "--nested", 2]])
def test_draw_gives_the_figures_and_leaves_the_plan(run, words):
    run(*words, "--out", "at once")
    run(*words, "--out", "later", "--no-figures")
    before = json.loads(Path("later/result.json").read_text())
    assert run("draw", "later").exit_code == 0
    assert drawn("later") == drawn("at once")
    for name in drawn("later") - {"report.html", "flow.png"}:  # multipliers need not be unique
        assert Path("later", name).read_bytes() == Path("at once", name).read_bytes()
    assert json.loads(Path("later/result.json").read_text()) | {"files": before["files"]} == before


@pytest.mark.parametrize(("name", "figure"), [("section", "profiles"), ("risk", "npv"), ("sweep", "sweep")])
def test_draw_takes_results_of_the_first_release(run, name, figure):
    shutil.copytree(Path(__file__).parents[1] / "saved" / name, "old")
    assert run("draw", "old").exit_code == 0
    assert {f"{figure}.png", "report.html"} <= drawn("old")
    assert run("check", "old").exit_code == 0


def test_a_hopeless_limit_is_said_before_the_work(run, monkeypatch, clock):
    def refuse(*_, **__):
        raise pitcontrol.NoPlanError("enough")

    monkeypatch.setattr(pitcontrol, "schedule", refuse)
    monkeypatch.setattr(Durations, "of", lambda *_: Durations(first_plan=9.0, files=3.0, page=0.5, figures=1.5))
    assert "need about 15 s in all" in run("schedule", "case.toml", "--time-limit", 10).stderr
    assert "cannot hold" not in run("schedule", "case.toml", "--time-limit", 15).stderr
