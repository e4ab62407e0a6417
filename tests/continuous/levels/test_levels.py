"""The optimal control problem of given pushbacks, against closed forms, a grid search and finite differences."""

from itertools import combinations_with_replacement

import numpy as np
import pytest

from pitcontrol.case.boundary import contents_of
from pitcontrol.continuous.direct.run import Run
from pitcontrol.continuous.levels.conditions import check_levels
from pitcontrol.continuous.levels.polish import polished
from pitcontrol.continuous.levels.problem import LevelsProblem
from pitcontrol.continuous.levels.start import Slices
from pitcontrol.core.monitor import Monitor
from pitcontrol.model.continuous.evaluator import evaluate
from pitcontrol.model.continuous.pushbacks import Floors, Pushbacks
from tests.support import FORMULATIONS, G, H, L, floor_depth, layered, layered_value

X = np.linspace(0, L, 501)
DISCOUNT = 1.25 ** -np.arange(3.0)


def _pit(left, right, depth):
    return np.clip(np.minimum(X - left, right - X), 0, depth)


def _solved(surfaces, changes, formulation="semicontinuous"):
    """The levels, the NPV and the test of the conditions."""
    case = layered({"solver.nodes": len(X), "schedule": {"periods": 3, "discount_rate": 0.25}} | changes)
    problem = contents_of(case).problem
    pushbacks = Pushbacks(problem.mesh.ground, np.array(surfaces))
    levels = LevelsProblem(problem, pushbacks)
    start = Slices(levels).annealed_levels(np.random.default_rng(0))
    reached = polished(levels, start, Run(problem, formulation, 1e-8, Monitor())).levels
    profiles = pushbacks.profiles(reached)
    evaluation = evaluate(problem, profiles)
    optimality = check_levels(problem, Floors(pushbacks, reached))
    assert evaluation.violations == () and optimality.passed
    return reached, evaluation.objective, optimality.levels


def _gain(level):
    return G * (1 - level / H) * (L - 2 * level)


@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_one_pit_sinks_at_full_rate(formulation):
    [levels], value, extremal = _solved([_pit(0, L, 150)], {"mining.sinking": 25}, formulation)
    ends = 25.0 * np.arange(4)
    assert levels == pytest.approx(ends[1:])
    assert value == pytest.approx(DISCOUNT @ np.diff(layered_value(ends)), rel=1e-4)
    # A floor that stood deeper at the start of a step would be as much deeper from then on.
    costate = np.cumsum((DISCOUNT * np.diff(_gain(ends)))[::-1])[::-1]
    assert extremal.costate[0] == pytest.approx(costate, rel=5e-3)
    assert (extremal.switching_function > 0).all()


@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_one_pit_fills_its_limit_and_stops_where_the_gain_ends(formulation):
    [levels], _, extremal = _solved([_pit(0, L, 150)], {"capacity.mine.limit": 15e3}, formulation)
    assert levels == pytest.approx([floor_depth(15e3), floor_depth(30e3), H], rel=1e-3)
    # One more unit of a limit brings a unit of each later floor's rock forward by a period.
    brought_forward = -np.diff(DISCOUNT, append=0) * G * (1 - levels / H)
    assert extremal.prices[0] == pytest.approx(np.cumsum(brought_forward[::-1])[::-1], abs=2e-3)
    assert extremal.switching_function == pytest.approx(0, abs=1e-6)


def _by_grid_search(surfaces, gain, limit, sinking, waits):
    """Over two pushbacks' levels 10 apart. Each node's amounts come from a fine sum down its column."""
    depths = np.arange(0.25, 160, 0.5)[:, None]
    grid = np.arange(0, 121, 10)
    roofs = [0 * X, surfaces[0]]
    inside = [(roof < depths) & (depths < floor) for roof, floor in zip(roofs, surfaces, strict=True)]
    above = (grid[:, None] > depths.T) * 0.5
    value, use = ([above @ (rock * density).sum(axis=1) for rock in inside] for density in (gain(X, depths), 1))
    paths = np.array([(0, *path) for path in combinations_with_replacement(range(len(grid)), 3)])
    paths = paths[np.diff(grid[paths]).max(axis=1) <= sinking]
    first, second = paths[:, None], paths[None]
    is_allowed = (np.diff(use[0][first] + use[1][second]) <= limit).all(axis=-1)
    if waits:
        is_allowed &= (second <= first).all(axis=-1)
    return (np.diff(value[0][first] + value[1][second]) @ DISCOUNT)[is_allowed].max()


@pytest.mark.parametrize("seed", range(4))
def test_two_pushbacks_beat_a_grid_search_and_their_prices_are_derivatives(seed):
    rng = np.random.default_rng(seed)
    centre, depth, limit = rng.uniform([150, 40, 7e3], [350, 90, 12e3])
    formula = f"30 * exp(-((x - {centre}) / 120)**2 - ((depth - {depth}) / 40)**2) - 3"

    def gain(x, z):
        return 30 * np.exp(-(((x - centre) / 120) ** 2) - ((z - depth) / 40) ** 2) - 3

    surfaces = [_pit(100, 350, 120), _pit(40, 480, 120)]
    changes = {"deposit.gain": formula, "mining.sinking": 60, "capacity.mine.limit": limit}
    _, value, extremal = _solved(surfaces, changes)
    on_the_grid = _by_grid_search(surfaces, gain, limit, 60, waits=True)
    assert 0.995 * on_the_grid < value < 1.1 * on_the_grid
    more = _solved(surfaces, changes | {"capacity.mine.limit": limit + 5})[1]
    assert extremal.prices.sum() == pytest.approx((more - value) / 5, rel=0.02)


def test_a_separate_pit_does_not_wait():
    """It is the second pushback, but the richer."""
    surfaces = [_pit(0, 200, 50), np.maximum(_pit(0, 200, 50), _pit(300, 500, 50))]
    levels, value, _ = _solved(surfaces, {"deposit.gain": "1 + 2 * (x > 250)", "capacity.mine.limit": 7500})
    assert levels == pytest.approx(np.array([[0, 50, 50], [50, 50, 50]]), abs=1e-3)
    assert value == pytest.approx(7500 * (3 + DISCOUNT[1]))


def test_a_pushback_under_another_shares_its_rate_of_sinking():
    levels, _, _ = _solved([_pit(0, L, 45), _pit(0, L, 100)], {"mining.sinking": 30})
    assert levels == pytest.approx(np.array([[30, 45, 45], [45, 60, 90]]))


def test_levels_that_are_moved_fail_the_conditions():
    surfaces = np.array([_pit(0, L, 150)])
    changes = {"solver.nodes": len(X), "schedule": {"periods": 3, "discount_rate": 0.25}, "capacity.mine.limit": 15e3}
    problem = contents_of(layered(changes)).problem
    pushbacks = Pushbacks(problem.mesh.ground, surfaces)
    best = _solved(surfaces, changes)[0]
    for move in ([0, 0, 1], [0, 0, -1], [0, -0.1, 0]):
        assert not check_levels(problem, Floors(pushbacks, best + move)).passed
