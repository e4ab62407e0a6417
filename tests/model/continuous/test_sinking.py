"""`[mining] sinking` in the continuous model."""

import numpy as np
import pytest

from pitcontrol import InputError, check, solve
from tests.support import FORMULATIONS, G, H, L, block_case, layered, layered_value, random_blocks

RATE = 30.0
SINKING = {"schedule": {"periods": 3, "discount_rate": 0.25}, "mining.sinking": RATE, "solver.nodes": 101}
DISCOUNT_DROP = np.array([0.2, 0.16, 0.64])


@pytest.mark.parametrize("start", ["global", "flat"])
@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_a_section_sinks_at_the_full_rate(formulation, start):
    result = solve(layered(SINKING | {"solver.start": start}), formulation)
    floors = RATE * np.array([1, 2, 3])
    assert result.profiles.max(axis=1) == pytest.approx(floors)
    assert result.objective == pytest.approx(DISCOUNT_DROP @ layered_value(floors), rel=1e-3)
    assert result.status == "optimal" and result.pmp["passed"]


def test_a_final_pit_leaves_the_rule_out_and_says_so():
    result = solve(layered({"mining.sinking": RATE, "solver.nodes": 51}), "hjb")
    assert result.profiles.max() == pytest.approx(100, abs=1)
    assert "mining.sinking is left out" in result.warning


def test_one_period_binds_and_the_methods_for_a_final_pit_refuse():
    case = layered({"schedule.periods": 1, "mining.sinking": RATE, "solver.nodes": 101})
    assert solve(case).objective == pytest.approx(layered_value(RATE), rel=1e-3)
    for method in ("hjb", "shooting"):
        with pytest.raises(InputError, match="cannot obey the rule of sinking; use 'continuous'"):
            solve(case, method)


def test_the_rate_is_for_a_period_and_not_for_a_substep():
    result = solve(layered(SINKING | {"schedule": {"periods": 2, "substeps": 2, "discount_rate": 0.25}}))
    floors = RATE * np.array([1, 1, 2, 2])
    assert result.profiles.max(axis=1) == pytest.approx(floors)
    assert result.objective == pytest.approx([0.2, 0.8] @ layered_value(floors[::2]), rel=1e-3)
    assert result.pmp["passed"] and 0 <= result.gap < 0.02


def test_a_floor_at_the_limit_is_a_constrained_arc():
    result = solve(layered(SINKING | {"mining.sinking": 32.0}))
    for period in (1, 2, 3):
        descent, floor, climb = (arc for arc in result.arcs if arc.period == period and arc.on != "surface")
        assert (descent.kind, floor.kind, floor.on, climb.kind) == ("bang", "constrained", "sinking", "bang")
        assert (floor.start, floor.end) == pytest.approx((32 * period, L - 32 * period))


def test_the_costate_falls_along_a_wall_and_is_zero_on_the_floor():
    """On the descent P = x, so p(x) = −∫ G ds from x to the floor."""
    result = solve(layered({"schedule.periods": 1, "mining.sinking": RATE, "solver.nodes": 501}))
    x = np.minimum(result.x[:250] + 0.5, RATE)
    assert result.costate[0, :250] == pytest.approx(-G * (RATE - x - (RATE**2 - x**2) / (2 * H)), abs=G / 2)


def _as_deep_as_possible(result):
    """The NPV where all rock gains 1, so that each period digs all that the rate, the border and 45° allow."""
    x, ground = result.x, result.ground
    bottom = np.r_[ground[0], np.full(len(x) - 2, 160), ground[-1]]
    profiles = [ground]
    for _ in range(3):
        limit = np.minimum(profiles[-1] + RATE, bottom)
        profiles.append(np.maximum((limit + np.abs(x[:, None] - x)).min(axis=1), ground))
    return DISCOUNT_DROP @ np.trapezoid(profiles[1:] - ground, x)


@pytest.mark.parametrize("ground", ["x / 10", "40 + 40 * tanh((x - 250) / 10)"], ids=["gentle", "cliff"])
def test_uneven_ground_sinks_as_fast_as_it_may(ground):
    case = layered(SINKING | {"deposit.ground": ground, "deposit.gain": 1})
    result = solve(case)
    assert result.objective == pytest.approx(_as_deep_as_possible(result), rel=1e-6)
    assert result.pmp["passed"] and 0 <= result.gap < 0.02


def test_the_conditions_hold_beside_a_cliff_where_the_slope_varies_with_depth():
    changes = {"deposit.ground": "40 + 40 * tanh((x - 250) / 10)", "slope.angle": "35 + depth / 5"}
    result = solve(layered(SINKING | changes | {"mining.sinking": 12, "schedule.periods": 6, "solver.nodes": 61}))
    assert np.diff(result.profiles, axis=0, prepend=[result.ground]).max(axis=1) == pytest.approx(12)
    assert result.status == "optimal" and result.gap < 0.02


@pytest.mark.parametrize("limits", [{}, {"capacity.mine.limit": 1.35e4}, {"capacity.mine.minimum": 9e3}], ids=str)
def test_the_bound_uses_the_rule(limits):
    case = layered(SINKING | limits)
    result = solve(case)
    assert result.objective <= result.upper_bound < solve(case.replace({"mining": {}})).objective
    assert result.gap < 0.005


def test_the_start_passes_over_rich_ore_that_is_reached_too_late():
    """Nested pits, slowed to the rate and polished, end 17% under the bound."""
    bodies = [(11, 462, 56), (31, 448, 66), (27, 554, 87), (13, 489, 78), (32, 139, 86), (24, 294, 86), (27, 416, 124)]
    gain = " + ".join(f"{peak} * exp(-((x - {x}) / 22)**2 - ((depth - {depth}) / 12)**2)" for peak, x, depth in bodies)
    deposit = {"deposit.x": [0, 700], "deposit.gain": f"{gain} - 1", "solver.nodes": 57}
    rules = {"schedule": {"periods": 4, "discount_rate": 0.2}, "mining.sinking": 23, "capacity.mine.limit": 5000}
    assert solve(layered(deposit | rules)).gap < 0.02


def test_blocks_in_2d_under_two_limits():
    blocks = random_blocks(1, (7, 6, 6), holes=0.05).eval("value = value + 3")
    limits = {"capacity": {"mine": {"use": "tonnes", "limit": 300}, "plant": {"use": "value > 3", "limit": 20}}}
    changes = {"schedule": SINKING["schedule"], "mining.sinking": 12, "slope.border": "open"}
    result = solve(block_case(blocks, limits | changes))
    sunk = np.diff(result.profiles, axis=0, prepend=[result.ground])
    assert np.nanmax(sunk, axis=(1, 2)) == pytest.approx(12)
    assert result.pmp["passed"] and 0 <= result.gap < 0.1


def test_check_finds_a_plan_that_sinks_too_fast(tmp_path):
    case = layered(SINKING)
    solve(case).save(tmp_path, figures=False)
    assert check(tmp_path).passed
    assert "sinks past mining.sinking" in check(tmp_path, case.replace({"mining.sinking": 29.9})).violations[0]
    assert not check(tmp_path, case.replace({"mining.sinking": 35})).pmp["passed"]
