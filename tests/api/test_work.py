"""`schedule` repeats exactly, from an amount of work or from the record of a timed run."""

import json
import random
import time

import pytest

from pitcontrol import InputError, schedule
from pitcontrol.core import clocks
from pitcontrol.core.monitor import Monitor
from tests.pushbacks.deposits import OPEN, in_periods, ore_bodies
from tests.support import block_case

MINE = block_case(ore_bodies(1, (16, 14, 6)), OPEN | in_periods(5, 450))
CASES = {"free": MINE, "pushbacks": MINE.replace({"mining": {"width": 20, "pushbacks": 2}})}


def periods(result):
    return result.blocks["period"].tolist()


def on_another_machine(monkeypatch):
    """It has more cores, and its threads are held up at random."""
    spend = Monitor.spend

    def haltingly(monitor, work):
        time.sleep(random.choice([0, 0, 0, 0.004]))
        spend(monitor, work)

    monkeypatch.setattr(Monitor, "spend", haltingly)
    monkeypatch.setattr(clocks, "cores", lambda: 5)


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_an_amount_of_work_gives_the_same_plan_on_any_machine(case, monkeypatch):
    first = schedule(case, work=0.3, seed=4, gap=0)
    on_another_machine(monkeypatch)
    assert periods(schedule(case, work=0.3, seed=4, gap=0)) == periods(first)
    assert (first.work["amount"], first.work["seed"]) == (0.3, 4)


def test_the_seed_matters_and_is_the_cases_own_by_default():
    seeded = periods(schedule(MINE, work=0.2, seed=4, gap=0))
    assert periods(schedule(MINE.replace({"solver.seed": 4}), work=0.2, gap=0)) == seeded
    assert periods(schedule(MINE, work=0.2, seed=5, gap=0)) != seeded


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_a_timed_run_is_repeated_from_its_folder(case, monkeypatch, tmp_path):
    timed = schedule(case, time_limit=0.6, seed=2, gap=0)
    timed.save(tmp_path / "timed", figures=False)
    on_another_machine(monkeypatch)
    again = schedule(case, work=tmp_path / "timed", gap=0)
    assert periods(again) == periods(timed)
    assert again.work == json.loads((tmp_path / "timed" / "result.json").read_text())["work"]
    assert again.work["amount"] > 0


def test_a_record_of_another_case_is_said_to_differ():
    record = schedule(MINE, work=0.05).work
    other = schedule(MINE.replace({"capacity.mine.limit": 300}), work=record)
    assert "differs from the recorded one" in other.to_dict()["warning"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"work": 0}, "above 0"),
        ({"work": float("nan")}, "above 0"),
        ({"work": {"amount": 1}}, "must be a number"),
        ({"work": "nowhere"}, "nowhere"),
        ({"work": 1, "time_limit": 1}, "not both"),
        ({"seed": -1}, "whole number"),
        ({"work": {"amount": 1, "seed": 1, "plan": ""}, "seed": 2}, "has the seed 1"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(InputError, match=message):
        schedule(MINE, **arguments)
