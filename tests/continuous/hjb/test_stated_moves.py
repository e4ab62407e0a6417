"""Slopes that jump with depth, where the smoothed walls give up much of the pit on a coarse mesh."""

from itertools import product

import numpy as np
import pytest

from pitcontrol import Case, check, solve
from pitcontrol.case.boundary import contents_of
from pitcontrol.continuous.hjb.capacity import best_within
from pitcontrol.continuous.hjb.recursion import BellmanRecursion
from pitcontrol.continuous.hjb.stated_moves import stated_grid
from pitcontrol.model.continuous.evaluator import evaluate
from tests.continuous.hjb.naive import Mine, best_profile, is_stable

WEAK_BAND = "where(abs(depth - 40) < 10, 25, 55)"
WEAK_COVER = "where(depth < 25, 30, 60)"
WEAK_BASE = "where(depth < 35, 60, 30)"
DIPPING_COVER = "where(depth < 15 + x / 15, 30, 60)"
MINES = [
    Mine(WEAK_BAND, nodes=13, ore=4),
    Mine(WEAK_BAND, nodes=13, ore=6, limit=5000),
    Mine(WEAK_COVER, nodes=31, ore=3.3),
    Mine(WEAK_BASE, nodes=13, ore=7),
    Mine(DIPPING_COVER, nodes=31, ore=6, limit=6000),
]


def _obeys_the_slope(mine, result):
    middles = (result.x[1:] + result.x[:-1]) / 2
    return is_stable(mine.angle, middles, result.x[1], result.profiles[:, :-1], result.profiles[:, 1:], 0).all()


@pytest.mark.parametrize("method", ["hjb", "auto"])
@pytest.mark.parametrize("mine", MINES)
def test_a_final_pit_is_worth_no_less_than_a_naive_search_finds(tmp_path, mine, method):
    case = Case(**mine.tables())
    naive = evaluate(contents_of(case).problem, best_profile(mine, levels=90 if mine.limit else 360)[None])
    result = solve(case, method)
    assert naive.feasible
    assert 0 < naive.objective <= result.objective <= result.upper_bound
    assert _obeys_the_slope(mine, result)
    result.save(tmp_path, figures=False)
    assert check(tmp_path).passed


@pytest.mark.parametrize(("angle", "seed"), list(product([WEAK_BAND, WEAK_COVER, WEAK_BASE, DIPPING_COVER], range(2))))
def test_the_recursion_equals_enumeration_on_uneven_ground(angle, seed):
    rng = np.random.default_rng(seed)
    changes = {"deposit.x": [0, 150], "deposit.ground": f"5 * sin(x / 20 + {seed})", "slope.border": "open"}
    problem = contents_of(Case(**Mine(angle, nodes=5, ore=4).tables()).replace(changes)).problem
    grid = stated_grid(problem, step=7.7)
    grid.amounts[0] = rng.normal(size=grid.gain.shape)

    paths = np.array(list(product(*(range(bottom + 1) for bottom in grid.bottom))))
    profiles = np.maximum(grid.depth[paths], problem.mesh.ground)
    paths = paths[is_stable(angle, 37.5 * (np.arange(4) + 0.5), 37.5, profiles[:, :-1], profiles[:, 1:]).all(axis=1)]
    recursion = BellmanRecursion(grid, 0 * grid.gain, np.zeros(1))
    best = grid.total(grid.gain, paths).max()
    assert recursion.at_start() == pytest.approx([best], rel=1e-5)
    assert grid.total(grid.gain, best_within(recursion, np.inf)) == pytest.approx(best)


def test_a_plan_that_cannot_be_polished_says_so_and_shows_its_own_controls():
    result = solve(Case(**Mine(WEAK_COVER, nodes=13, ore=4).tables()))
    profile = result.profiles[0]
    kappa = np.tan(np.radians(np.where(profile[1:] + profile[:-1] < 50, 30, 60)))
    assert result.status == "feasible"
    assert "IPOPT cannot polish" in result.warning
    assert result.controls[0] == pytest.approx(np.diff(profile) / np.diff(result.x) / kappa)


def test_a_schedule_reaches_the_ore_that_smoothed_walls_leave():
    """With no discount it may end in the best pit within both periods' capacity."""
    mine = Mine(WEAK_BAND, nodes=13, ore=8, limit=7000)
    naive = evaluate(contents_of(Case(**mine.tables())).problem, best_profile(mine, levels=90)[None])
    result = solve(Case(**mine._replace(limit=3500).tables(), schedule={"periods": 2}))
    assert 0 < naive.objective <= result.objective <= result.upper_bound
    assert _obeys_the_slope(mine, result)


def test_hjb_says_when_a_cliff_leaves_it_only_the_smoothed_walls():
    mine = Mine("where(depth < 17, 30, 60)", nodes=13, ore=5, half_width=45, top=-11, base=75)
    changes = {"deposit.ground": "where(x < 121, -26, 69)", "solver.grid.depth_steps": 20}
    result = solve(Case(**mine.tables()).replace(changes), "hjb")
    assert result.status == "feasible"
    assert "a better pit may exist" in result.warning


def test_a_wall_in_a_gap_is_too_steep():
    """From 12 to 32 it stands at 38.7°, with its midpoint in the 30° cover. From 12 to 42 it is in the 60° rock."""
    problem = contents_of(Case(**Mine(WEAK_COVER, nodes=13, ore=4).tables())).problem
    verdicts = [evaluate(problem, np.pad([[12.0, toe, 12.0]], ((0, 0), (5, 5)))).feasible for toe in (26, 32, 42)]
    assert verdicts == [True, False, True]


@pytest.mark.parametrize("limit", [None, 5000])
def test_an_abrupt_slope_with_no_jump_is_obeyed(limit):
    mine = Mine("45 + 15 * tanh((depth - 25) / 1.5)", nodes=13, ore=6, limit=limit)
    result = solve(Case(**mine.tables()))
    assert result.objective > 0
    assert _obeys_the_slope(mine._replace(angle=f"{mine.angle} + 1e-4"), result)
