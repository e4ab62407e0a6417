"""Open borders, and what is said where the border or the floor holds a pit back."""

import numpy as np
import pytest

from pitcontrol import check, solve
from tests.support import G, H, L, block_case, layered, random_blocks

OPEN = {"slope.border": "open", "solver.nodes": 41}
TWO_BODIES = "where(x < 30 and 40 < depth < 60, {at_the_border}, where(abs(x - 300) < 80, 5, -1))"


@pytest.mark.parametrize("method", ["continuous", "semicontinuous", "hjb", "shooting"])
def test_an_open_border_needs_no_walls(method):
    result = solve(layered(OPEN), method)
    assert result.objective == pytest.approx(G * L * H / 2, rel=1e-4)
    assert G * L * H / 2 <= result.upper_bound <= 1.001 * G * L * H / 2
    assert result.warning is None


@pytest.mark.parametrize("method", ["continuous", "semicontinuous", "shooting"])
def test_a_limit_behind_an_open_border_has_the_price_of_a_flat_floor(method, tmp_path):
    result = solve(layered(OPEN | {"capacity.mine.limit": 30 * L}), method)
    result.save(tmp_path, figures=False)
    assert result.profiles == pytest.approx(30, abs=1e-3)
    assert result.periods[0]["shadow_price"]["mine"] == pytest.approx(G * (1 - 30 / H), rel=1e-4)
    assert result.pmp["passed"] and check(tmp_path).passed


def test_an_open_border_in_2d():
    result = solve(layered(OPEN | {"deposit.y": [0, 300], "solver.nodes": [11, 7]}))
    assert result.objective == pytest.approx(G * L * 300 * H / 2, rel=1e-6)
    assert result.pmp["passed"] and 0 <= result.gap < 1e-3


@pytest.mark.parametrize("method", ["continuous", "shooting"])
def test_a_wall_ends_on_an_open_border_where_its_gain_sums_to_zero(method):
    """With G = 50 − depth − 2x the wall P = D − x gains ∫₀ᴰ (50 − D − x) dx for each unit of D, so D = 100/3."""
    result = solve(layered(OPEN | {"deposit.gain": "50 - depth - 2 * x", "solver.nodes": 1001}), method)
    assert result.profiles[0, 0] == pytest.approx(100 / 3, abs=0.3)


def test_an_open_block_model_gives_up_every_bench_that_pays():
    blocks = random_blocks(0, relief=0).assign(value=lambda table: table.z - 1.5)
    result = solve(block_case(blocks, {"slope.border": "open"}))
    assert result.on_blocks["objective"] == pytest.approx(blocks.value.clip(lower=0).sum(), rel=1e-4)


@pytest.mark.parametrize(
    ("changes", "border", "floor"),
    [
        ({}, True, False),
        ({"deposit.max_depth": 60, "slope.border": "open"}, False, True),
        ({"deposit.gain": "where(abs(x - 250) < 50, 10 - depth / 10, -5)"}, False, False),
        # No wall touches the border, but the only ore is out of reach because of it.
        ({"deposit.gain": "where(x < 30 and 50 < depth < 70, 40, -1)"}, True, False),
        ({"deposit.gain": "where(x < 30 and 50 < depth < 70, 40, -1)", "slope.border": "open"}, False, False),
        # The limit is all spent in the middle. The ore at the border would be a better use of it, or a worse.
        ({"deposit.gain": TWO_BODIES.format(at_the_border=100), "capacity.mine.limit": 2500}, True, False),
        ({"deposit.gain": TWO_BODIES.format(at_the_border=10), "capacity.mine.limit": 2500}, False, False),
    ],
)
def test_it_is_said_what_holds_the_pit_back(changes, border, floor):
    warning = solve(layered({"solver.nodes": 51} | changes)).warning or ""
    assert ("closed border" in warning, "model's floor" in warning) == (border, floor)


def test_a_closed_border_is_never_dug():
    profiles = solve(layered({"solver.nodes": 41})).profiles
    assert np.array_equal(profiles[:, [0, -1]], [[0, 0]])
