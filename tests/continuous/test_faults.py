"""Sections on which a solver's start, fit, bound or costate can go wrong, with their right results."""

import numpy as np
import pytest

from pitcontrol import check, load_case, solve
from tests.support import FAULTS


def fault(number, changes=None):
    return load_case(next(FAULTS.glob(f"{number}-*.toml")), changes)


@pytest.mark.parametrize(
    ("number", "known_plan"), [(40, 39_806.96), (41, 87_729.99), (42, 4_522.99), (43, 11_480), (44, 1_210.9)]
)
def test_plan_and_bound_reach_a_known_plan(number, known_plan):
    result = solve(fault(number))
    assert known_plan <= result.objective <= result.upper_bound
    assert result.status == "optimal"


@pytest.mark.parametrize("penalty", ["-1e3", "-1e9", "-1e12", "-1e30"])
def test_a_seam_beside_a_penalty_is_valued_on_its_own_formula(penalty):
    gain = f"where(x>450, {penalty}, where(depth>10.2 and depth<12.3, 10, -1))"
    result = solve(fault(42, {"deposit.gain": gain}))
    depth = result.profiles[0]
    by_hand = np.trapezoid(11 * np.clip(depth - 10.2, 0, 2.1) - depth, result.x)
    assert depth[result.x > 450].max() == 0
    assert result.objective == pytest.approx(by_hand, rel=1e-9)
    assert 4_522.99 <= result.objective <= result.upper_bound <= 1.01 * result.objective


@pytest.mark.parametrize("method", ["continuous", "hjb"])
def test_the_value_never_falls_as_the_limit_rises(method):
    limits = np.arange(2000, 10_001, 500)
    values = [solve(fault(43, {"capacity.mine.limit": int(limit)}), method).objective for limit in limits]
    assert (np.diff(values) >= -1e-6 * values[-1]).all()
    assert values[list(limits).index(7000)] >= 11_480


@pytest.mark.parametrize("angle", ["30 + depth/2", "25 + depth/3", "70 - depth/3", "where(depth < 30, 30, 55)"])
@pytest.mark.parametrize("nodes", [61, 201])
@pytest.mark.usefixtures("unproven")
def test_the_costate_keeps_to_the_scale_of_the_gain(angle, nodes):
    """|p| is at most the integral of |G| along the profile, times the growth e^|Δ log κ| along a wall."""
    result = solve(fault(45, {"slope.angle": angle, "solver.nodes": nodes}))
    gain = 8 * np.exp(-(((result.x - 260) / 160) ** 2) - ((result.profiles[0] - 40) / 50) ** 2) - 1
    growth = np.tan(np.radians(80)) / np.tan(np.radians(25))
    assert result.pmp["passed"]
    assert np.abs(result.costate).max() <= growth * np.trapezoid(np.abs(gain), result.x)


def test_the_costate_under_a_steepening_slope():
    assert np.abs(solve(fault(45)).costate).max() <= 23.6


def test_solve_check_and_shooting_agree_on_a_dipping_seam(tmp_path):
    result = solve(fault(46))
    result.save(tmp_path, figures=False)
    assert result.pmp["passed"] and check(tmp_path).pmp["passed"]
    assert solve(fault(46), "shooting").objective == pytest.approx(result.objective, rel=5e-3)


def test_shooting_meets_a_minimum():
    result = solve(fault(47), "shooting")
    assert result.objective == pytest.approx(102_546, abs=1)
    assert result.periods[0]["shadow_price"]["mine"] == pytest.approx(-0.9185, abs=1e-4)
