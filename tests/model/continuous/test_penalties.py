"""Rock that is barred by a huge loss or use acts as a floor, whatever the size of the number."""

import pytest

from pitcontrol import solve
from tests.support import G, H, layered, layered_value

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
