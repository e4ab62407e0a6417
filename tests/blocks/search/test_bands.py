from dataclasses import replace

import numpy as np
import pytest

from pitcontrol.blocks.bounds.linear_relaxation import relax
from pitcontrol.blocks.exact.milp import solve_whole
from pitcontrol.blocks.pits.capacity_shells import CapacityShells
from pitcontrol.blocks.search.band_annealing import BandAnnealer
from pitcontrol.blocks.search.bands import search_by_bands, suits_bands
from pitcontrol.blocks.search.topping_up import topped_up
from pitcontrol.case.boundary import contents_of
from pitcontrol.core.clocks import WorkClock
from pitcontrol.core.monitor import Monitor
from pitcontrol.model.blocks.evaluator import value_if_feasible
from tests.blocks.twins import CHOICE, DISCOUNT, LIMITS, SCHEDULE, all_schedules, full_cones, small_mine


def priced_mine(seed, shape, changes):
    blocks, case = small_mine(seed, shape, 0, changes)
    problem = contents_of(case).block_problem
    return blocks, problem, relax(problem, Monitor(), CapacityShells(problem)).prices


@pytest.mark.parametrize("seed", range(4))
def test_topping_up_gives_the_best_first_step_where_later_ones_pay_prices(seed):
    blocks, problem, _ = priced_mine(seed, (4, 1, 2), {**SCHEDULE, "capacity.t": {"use": "tonnes", "limit": 5}})
    prices = np.array([[1.0, 0.4, 0.1]])
    start = np.where(blocks.z == 1, 1, 2)
    worth = np.outer(blocks.value, DISCOUNT) - np.outer(blocks.tonnes, [0, 0.4, 0.1, 0])
    plans = all_schedules(full_cones(blocks), 3)
    plans = plans[(plans <= start).all(axis=1) & ((plans == 0) @ blocks.tonnes.to_numpy() <= 5)]
    assert (problem.rows == np.arange(8)).all()

    found = topped_up(problem, start, prices, range(1), 8, Monitor(), Monitor())
    assert blocks.tonnes[found == 0].sum() <= 5
    assert worth[range(8), found].sum() == pytest.approx(worth[range(8), plans].sum(axis=1).max())


def test_recombining_prices_soft_steps_and_forbids_an_excess_in_hard_ones():
    _, problem, prices = priced_mine(0, (6, 3, 3), {**SCHEDULE, "capacity.t": {"use": "tonnes", "limit": 1000}})
    pit = np.where(solve_whole(problem, None, Monitor()).option == 0, 1, problem.never)
    tonnes = problem.use[0, pit == 1].sum()
    tight = replace(problem, horizon=replace(problem.horizon, limit=np.full((1, 3), tonnes - 1.0)))
    annealer = BandAnnealer(tight, 0, prices, 3)
    nothing = np.full(problem.size, problem.never)
    assert (annealer.recombined(nothing, pit, hard_steps=1) == pit).all()
    assert value_if_feasible(tight, annealer.recombined(nothing, pit, hard_steps=2)) >= 0


@pytest.mark.parametrize(("limits", "suits"), list(zip(LIMITS, [True, True, False, False], strict=True)))
def test_bands_are_for_capacities_and_ample_time(limits, suits):
    _, problem, prices = priced_mine(0, (6, 3, 3), {**SCHEDULE, "capacity": limits})
    assert suits_bands(problem, prices, seconds=60) == suits
    assert not suits_bands(problem, prices, seconds=0.01)


@pytest.mark.parametrize("changes", [{**SCHEDULE, "capacity": LIMITS[1]}, CHOICE])
def test_bands_come_near_the_binary_programs_optimum(changes):
    _, problem, prices = priced_mine(1, (6, 3, 3), changes)
    empty = np.full(problem.size, problem.never)
    best = solve_whole(problem, None, Monitor()).option
    start = np.where(best < problem.never, problem.never - 1, empty)  # the right pit, all in the last step
    found = search_by_bands(problem, start, prices, [0, 1], Monitor(1.5, clock=WorkClock()))
    assert value_if_feasible(problem, found) >= 0.97 * value_if_feasible(problem, best) > 0
