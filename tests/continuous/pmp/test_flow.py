"""The multipliers as a flow, against linear programs."""

import numpy as np
import pytest
from scipy.optimize import linprog

from pitcontrol import solve
from pitcontrol.continuous.direct.polish import polish
from pitcontrol.continuous.pmp import multiplier_fit
from pitcontrol.continuous.pmp.checker import check_at_prices, check_optimality
from pitcontrol.continuous.pmp.flow_fit import Network, fit_flow
from pitcontrol.continuous.pmp.kkt import KktConditions
from pitcontrol.continuous.pmp.max_flow import Ways, send
from pitcontrol.model.continuous.repair import within_limits
from tests.continuous.direct.test_large import KINDS, patchy_mine, run_and_start


@pytest.mark.parametrize("seed", range(20))
def test_the_flow_leaves_least_excess_and_what_that_reaches_is_the_best_closed_set(seed):
    rng = np.random.default_rng(seed)
    nodes, arcs = 30, rng.integers(1, 70)
    tail, head = rng.integers(0, nodes, (2, arcs))
    supply = rng.normal(size=nodes)
    excess, flow = supply.copy(), np.zeros(arcs)
    reached = send(Ways.of(tail, head, nodes), excess, flow, 1e-12)

    needs = np.eye(nodes)[tail] - np.eye(nodes)[head]
    best = -linprog(-supply, needs, np.zeros(arcs), bounds=(0, 1)).fun
    assert flow.min() >= 0 and excess == pytest.approx(supply - flow @ needs)
    assert np.maximum(excess, 0).sum() == pytest.approx(best) == supply[reached].sum()
    assert reached[head[reached[tail]]].all()


@pytest.mark.parametrize(
    "kind", ["two limits", "a minimum", "a shut period", "ground steeper than the walls", "destinations"]
)
def test_groups_and_flows_judge_a_plan_as_the_whole_program_does(kind, monkeypatch):
    run, start = run_and_start(patchy_mine(1, KINDS[kind]))
    problem = run.problem
    best = polish(run, start).plan.profiles
    spoilt = np.maximum(within_limits(problem.unrouted, 0.9 * best), problem.mesh.ground)
    whole = [check_optimality(problem, profiles) for profiles in (best, spoilt)]
    monkeypatch.setattr(multiplier_fit, "_MANY_DEPTHS", 0)
    grouped = [check_optimality(problem, profiles) for profiles in (best, spoilt)]
    assert [each.passed for each in whole] == [each.passed for each in grouped] == [True, False]


@pytest.mark.parametrize("seed", range(8))
def test_at_the_whole_programs_prices_the_flow_leaves_no_more_over_on_rough_ground(seed):
    """Depths rest on the jump from air to rock there, and some walls are only nearly tight."""
    run, start = run_and_start(patchy_mine(seed, {"slope.angle": 25, "slope.border": "open"}, relief=2))
    problem = run.problem
    profiles = np.maximum(start - np.random.default_rng(seed).uniform(0, 0.02, start.shape), problem.mesh.ground)
    profiles = np.maximum.accumulate(profiles)
    whole = check_optimality(problem, profiles).multipliers
    conditions = KktConditions(problem, profiles)
    by_flow = fit_flow(conditions, Network.of(conditions), whole.prices)
    ours, theirs = (conditions.scale @ np.abs(each.residual).sum(axis=1) for each in (by_flow, whole))
    assert ours <= theirs * (1 + 1e-6)


def test_a_right_guess_leaves_ipopts_own_multipliers_compared():
    result = solve(patchy_mine(0, {"solver.start": "flat"}))
    assert result.pmp["passed"] and "solver_prices" in result.pmp["checks"]


def test_wrong_prices_fail_alone_and_do_no_harm_as_a_guess():
    run, start = run_and_start(patchy_mine(0))
    plan = polish(run, start).plan
    assert check_at_prices(run.problem, plan.profiles, plan.prices, np.inf).passed
    assert not check_at_prices(run.problem, plan.profiles, 1.1 * plan.prices, np.inf).passed
    assert check_optimality(run.problem, plan.profiles, guess=1.1 * plan.prices).passed
