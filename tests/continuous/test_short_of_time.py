import pytest

import pitcontrol
from pitcontrol.case.boundary import contents_of
from pitcontrol.continuous.direct import cold
from pitcontrol.continuous.groundwork import Groundwork
from pitcontrol.core.clocks import WorkClock
from pitcontrol.core.monitor import Monitor
from pitcontrol.model.continuous.evaluator import evaluate
from tests.support import CASES

FLAT = {"solver.nodes": [9, 7], "schedule.periods": 2, "solver.start": "flat"}


def test_ipopt_gives_the_same_plan_in_a_process_of_its_own(monkeypatch):
    case = pitcontrol.load_case(CASES / "radial_2d.toml", FLAT)
    here = pitcontrol.solve(case)
    monkeypatch.setattr(cold, "_PROMPT_DEPTHS", 0)
    monkeypatch.setattr(cold, "solve_smoothed", None)  # the other process has its own
    apart = pitcontrol.solve(case, time_limit=600)
    assert apart.objective == pytest.approx(here.objective, rel=1e-9)
    assert apart.ipopt == here.ipopt


def test_a_process_that_is_ended_leaves_a_feasible_plan_and_says_so(monkeypatch):
    monkeypatch.setattr(cold, "_PROMPT_DEPTHS", 0)
    result = pitcontrol.solve(pitcontrol.load_case(CASES / "radial_2d.toml", FLAT), time_limit=1e-6)
    assert (result.status, result.objective) == ("time_limit", 0)
    assert "stopped before it had a plan" in result.warning


def test_a_start_without_time_is_rougher_but_feasible():
    problem = contents_of(pitcontrol.demo_case()).problem

    def first_start(monitor):
        start = next(Groundwork.of(problem, monitor).starts(problem, monitor))
        evaluation = evaluate(problem, start.clip(problem.mesh.ground))
        assert evaluation.feasible
        return evaluation.objective

    assert 0 < first_start(Monitor(0.0, clock=WorkClock())) < first_start(Monitor())
