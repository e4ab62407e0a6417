"""Rock that is barred by a huge loss or use acts as a floor, whatever the size of the number."""

import numpy as np
import pytest

from pitcontrol import solve
from pitcontrol.case.boundary import contents_of
from pitcontrol.model.continuous.evaluator import evaluate
from tests.support import G, H, L, floor_depth, layered, layered_value

GAIN = f"{G} * (1 - depth / {H})"


@pytest.mark.parametrize("penalty", [1e6, 1e12, 1e30])
@pytest.mark.parametrize("method", ["continuous", "semicontinuous", "hjb", "shooting"])
def test_a_huge_loss_is_a_floor(penalty, method):
    result = solve(layered({"deposit.gain": f"where(depth > 40, -{penalty}, {GAIN})"}), method)
    assert result.objective == pytest.approx(layered_value(40), rel=5e-3 if method == "hjb" else 1e-4)
    assert 0 <= result.gap < 0.01


@pytest.mark.parametrize("penalty", [1e9, 1e12])
def test_a_huge_use_is_a_floor(penalty):
    result = solve(layered({"capacity.mine": {"use": f"where(depth > 40, {penalty}, 1)", "limit": 3e4}}))
    assert result.objective == pytest.approx(layered_value(40), rel=1e-4)
    assert 0 <= result.gap < 0.01


def test_a_steep_ramp_into_a_penalty_is_a_floor():
    result = solve(layered({"deposit.gain": f"{GAIN} - 1e12 * max(depth - 40, 0)"}))
    assert result.objective == pytest.approx(layered_value(40), rel=1e-4)


def test_a_minimum_is_met_through_a_penalty_where_it_must_be():
    changes = {"deposit.gain": "where(depth > 10, -1e6, 1)", "slope.border": "open", "capacity.mine.minimum": 6000}
    result = solve(layered(changes | {"solver.nodes": 21}))
    assert result.objective == pytest.approx(5000 - 1e6 * 1000, rel=1e-5)


def _blend(penalty=0, limit=0, **changes):
    """The mean depth of what is dug may not pass 15."""
    use = f"depth - 15 + {penalty} * (abs(x - 250) < 25) * (depth > 90)"
    return layered({"capacity.blend": {"use": use, "limit": limit}, "solver.nodes": 41} | changes)


@pytest.mark.parametrize("penalty", [1e6, 1e12])
@pytest.mark.parametrize("changes", [{}, {"deposit.y": [0, 200], "solver.nodes": [11, 5]}], ids=["section", "2d"])
def test_a_penalty_that_is_out_of_the_way_does_not_loosen_a_blend(penalty, changes):
    without = solve(_blend(**changes))
    result = solve(_blend(penalty, **changes))
    assert result.objective == pytest.approx(without.objective, rel=1e-6)
    assert result.upper_bound == pytest.approx(without.upper_bound, rel=1e-3)
    assert result.pmp["passed"]


def test_a_blend_s_limit_may_be_tiny():
    assert solve(_blend(limit=1e-3)).objective == pytest.approx(solve(_blend()).objective, rel=1e-6)


@pytest.mark.parametrize("penalty", [1e6, 1e12])
def test_a_penalty_does_not_loosen_a_limit_of_zero(penalty):
    capacity = {"use": f"(depth > 25) + {penalty} * (depth > 90)", "limit": 0}
    result = solve(layered({"capacity.deep": capacity, "solver.nodes": 41}))
    assert result.objective == pytest.approx(layered_value(25), rel=1e-3)
    assert 0 <= result.gap < 0.02


LOSING = {"deposit.gain": "-1", "solver.nodes": 41}


@pytest.mark.parametrize("penalty", [1e6, 1e12])
@pytest.mark.parametrize("limit", [{}, {"limit": 12_000}], ids=["alone", "with a limit"])
def test_a_huge_negative_use_does_not_loosen_a_minimum(penalty, limit):
    capacity = {"use": f"1 - {penalty} * (depth > 90)", "minimum": 9000} | limit
    result = solve(layered(LOSING | {"capacity.mine": capacity}))
    assert result.objective == pytest.approx(-9000)
    assert 0 <= result.gap < 0.01


@pytest.mark.parametrize("huge", [1e9, 1e12, 1e30])
def test_a_huge_limit_does_not_cancel_a_minimum(huge):
    result = solve(layered(LOSING | {"capacity.mine": {"minimum": 9000, "limit": huge}}))
    assert result.objective == pytest.approx(-9000)
    assert result.upper_bound == pytest.approx(-9000, rel=1e-3)


@pytest.mark.parametrize("huge", [1e12, 1e30])
def test_a_huge_negative_minimum_does_not_cancel_a_limit(huge):
    result = solve(layered({"capacity.mine": {"minimum": -huge, "limit": 12_000}}))
    assert result.objective == pytest.approx(layered_value(floor_depth(12_000)), rel=1e-4)
    assert 0 <= result.gap < 0.01


@pytest.mark.parametrize(
    "capacity",
    [
        {"minimum": 9000, "limit": 1e12},
        {"minimum": 9000, "use": "1 - 1e12 * (depth > 90)"},
        {"limit": 0, "use": "1 + 1e12 * (depth > 90)"},
        {"limit": 0, "use": "1 - 1e12 * (depth > 90)"},
        {"limit": 2000, "minimum": -1e12},
    ],
)
def test_the_evaluator_is_not_blunted_by_a_huge_number(capacity):
    problem = contents_of(layered({"capacity.mine": capacity})).problem
    x = problem.mesh.grid.along
    trough = np.minimum(np.minimum(x, L - x), 10)  # it uses 4,900
    assert "capacity.mine" in evaluate(problem, trough[None]).violations[0]
