"""Seeded hills, skins, seams, penalties, coarse meshes, blends and minimums, against a binary program."""

import os
from itertools import product

import numpy as np
import pytest

from pitcontrol import Case, NoPlanError, solve
from tests.continuous.hard_cases import LIMITS, best_on_a_lattice, hard_case, value_of

SEEDS = range(int(os.environ.get("PITCONTROL_FUZZ_ROUNDS", 7)))
NEAR = 0.005
QUADRATURE = 2e-3  # of the twin's midpoint rule on a thin seam, against the gross value


def falls_short(tables):
    """Whether our plan is more than NEAR under the program's. All that must always hold is asserted."""
    rival = best_on_a_lattice(tables, levels=20, node_limit=30)
    try:
        result = solve(Case(**tables))
    except NoPlanError:
        assert rival is None, tables
        return False
    assert result.upper_bound is not None and result.objective <= result.upper_bound, tables
    profiles = result.profiles.reshape(len(result.profiles), -1)
    assert result.objective == pytest.approx(value_of(tables, profiles), rel=QUADRATURE, abs=1), tables
    if rival is None:
        return False
    assert rival <= result.upper_bound + QUADRATURE * abs(rival) + 1e-6, tables
    assert result.objective > 0 or rival < 1e-6, tables
    return result.objective < rival - NEAR * abs(rival) - 1e-6


@pytest.mark.parametrize(("periods", "plan", "share_of_seeds"), [(1, False, 1), (2, False, 0.3), (1, True, 0.3)])
def test_plans_come_near_the_program_and_bounds_lie_above_it(periods, plan, share_of_seeds):
    seeds = SEEDS[: round(len(SEEDS) * share_of_seeds)]
    is_short = [falls_short(hard_case(seed, limits, periods, plan)) for seed, limits in product(seeds, LIMITS)]
    assert np.mean(is_short) <= 0.05


@pytest.mark.parametrize("seed", SEEDS)
def test_a_larger_limit_is_never_worth_less(seed):
    case = Case(**hard_case(seed, "one"))
    values = [solve(case.replace({"capacity.mine.limit": limit})).objective for limit in np.geomspace(300, 9000, 9)]
    assert (np.diff(values) >= -1e-6 * max(values)).all()


def test_the_bound_is_zero_where_the_ore_is_out_of_the_limits_reach():
    tables = {
        "deposit": {"x": [0, 300], "max_depth": 90, "ground": "4 * sin(x / 30)", "gain": "where(depth > 50, 9, -1)"},
        "slope": {"angle": 45},
        "capacity": {"mine": {"limit": 1000}},
    }
    result = solve(Case(**tables))
    assert (result.objective, result.upper_bound, result.gap, result.warning) == (0, 0, 0, None)
