"""Gain and use that differ by period, against closed forms."""

import numpy as np
import pytest

from pitcontrol.case.boundary import contents_of
from pitcontrol.continuous.solver import solve_problem
from pitcontrol.core.monitor import Monitor
from pitcontrol.model.continuous.evaluator import evaluate
from pitcontrol.model.continuous.fields import Fields
from pitcontrol.model.continuous.problem import Problem
from tests.support import FORMULATIONS, G, H, L, floor_depth, layered, layered_value

SECOND = 1 / 1.5  # the second period's discount factor
TWO_PERIODS = {"schedule": {"periods": 2, "discount_rate": 0.5}, "solver.nodes": 101}


def _problem(changes, further_field, table, quantity):
    """The layered deposit with one more field, which a capacity without a limit carries."""
    case = layered(TWO_PERIODS | changes)
    carrier = case.replace({"capacity.further": {"use": further_field, "limit": 0}})
    fields = Fields(np.array(table), np.array(quantity))
    return Problem.from_settings(contents_of(case).settings, contents_of(carrier).deposit, fields), case


def _solved(problem, case, method="auto"):
    solver = contents_of(case.replace({"solver.method": method})).solver
    return solve_problem(problem, solver, Monitor.of(None, None))


def _value(depth, ore_depth):
    """∫ G·(1 − s/ore_depth)·(L − 2s) ds"""
    return G * (L * depth - depth**2 - L * depth**2 / (2 * ore_depth) + 2 * depth**3 / (3 * ore_depth))


@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_ore_that_will_be_worth_more_is_left_for_later(formulation):
    deeper = 130
    problem, case = _problem({}, f"{G} * (1 - depth / {deeper})", [[0, 1]], [0, 0])
    solved = _solved(problem, case, formulation)
    # The first floor lies where digging now and digging later pay the same.
    first = (1 - SECOND) / (1 / H - SECOND / deeper)
    assert solved.plan.profiles.max(axis=1) == pytest.approx([first, deeper], rel=1e-5)
    expected = _value(first, H) + SECOND * (_value(deeper, deeper) - _value(first, deeper))
    assert evaluate(problem, solved.plan.profiles).objective == pytest.approx(expected, rel=1e-3)
    assert solved.optimality.passed
    assert expected * 0.999 <= solved.upper_bound < 1.01 * expected


def test_ore_that_will_be_worth_less_is_all_dug_at_once():
    problem, case = _problem({}, f"{G} * (1 - depth / 60)", [[0, 1]], [0, 0])
    solved = _solved(problem, case)
    assert solved.plan.profiles.max(axis=1) == pytest.approx([H, H], rel=1e-5)
    assert solved.optimality.passed


@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_a_use_that_doubles_halves_the_second_cut(formulation):
    limit = 12_000
    problem, case = _problem({"capacity.mine.limit": limit}, "2", [[0, 0], [1, 2]], [0, 1, 1])
    solved = _solved(problem, case, formulation)
    floors = floor_depth(np.array([limit, 1.5 * limit]))
    evaluation = evaluate(problem, solved.plan.profiles)
    assert evaluation.account.use[0] == pytest.approx([limit, limit])
    assert evaluation.objective == pytest.approx(layered_value(floors) @ [1 - SECOND, SECOND], rel=1e-3)
    # A further unit in the second period digs half a unit of volume on its floor.
    price = solved.optimality.multipliers.prices[0, 1]
    assert price == pytest.approx(SECOND * G * (1 - floors[1] / H) / 2, rel=1e-3)
    assert solved.upper_bound is None and "no upper bound" in solved.plan.warning
    assert solved.optimality.passed


def test_gains_may_differ_by_period_in_2d():
    changes = {"deposit.y": [0, L], "solver.nodes": [9, 9]}
    problem, case = _problem(changes, f"{G} * (1 - depth / 130)", [[0, 1]], [0, 0])
    solved = _solved(problem, case)
    assert solved.plan.profiles.max(axis=1) == pytest.approx([(1 - SECOND) / (1 / H - SECOND / 130), 130], rel=1e-5)
    assert solved.optimality.passed


def test_constant_fields_take_no_memory_by_period():
    problem = contents_of(layered({"schedule": {"periods": 500, "discount_rate": 0.1}})).problem
    assert problem.fields.by_step.strides[-1] == 0
    assert problem.density is problem.field_densities
