import json
from pathlib import Path

import pytest

import pitcontrol


@pytest.mark.parametrize("verb", ["solve", "schedule"])
@pytest.mark.parametrize("words", [["--time-limit", 500], ["--set", "solver.time_limit=500"]])
def test_the_verb_gets_what_reading_and_writing_leave(run, monkeypatch, verb, words):
    limits = []

    def refuse(*_, time_limit, **__):
        limits.append(time_limit)
        raise pitcontrol.NoPlanError("enough")

    monkeypatch.setattr(pitcontrol, verb, refuse)
    run(verb, "case.toml", *words)
    assert 250 < limits[0] < 499


def test_an_overrun_is_said(run):
    done = run("solve", "case.toml", "--time-limit", 0.001, "--no-figures")
    assert done.exit_code == 0
    assert "past the limit of 0.001 s" in done.stderr


def test_a_schedule_is_repeated_from_its_folder(run):
    run("schedule", "case.toml", "--work", 0.1, "--seed", 3, "--no-figures", "--out", "first")
    run("schedule", "case.toml", "--work", "first", "--no-figures", "--out", "again")
    assert Path("again/blocks.csv").read_text() == Path("first/blocks.csv").read_text()
    assert json.loads(Path("again/result.json").read_text())["work"]["seed"] == 3
