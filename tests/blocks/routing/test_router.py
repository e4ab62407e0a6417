"""Routing a given dig, against a linear program in each block's own shares and against finite differences."""

import numpy as np
import pytest
from scipy.optimize import linprog

from pitcontrol.blocks.routing.dig import Dig, Mixing
from pitcontrol.blocks.routing.fractions import best_fractions
from pitcontrol.blocks.routing.router import routed
from pitcontrol.case.boundary import contents_of
from pitcontrol.core.monitor import Monitor
from pitcontrol.model.blocks.evaluator import account_of
from tests.blocks.piled import PILE, PRICES, at_the_plant, piled_mine
from tests.blocks.twins import DISCOUNT

ROOMY = {"capacity.mine.limit": 200, "capacity.plant.limit": 30}


def dug_by_benches(seed, changes):
    """Each of three benches is dug in its own period, and dumped."""
    blocks, case = piled_mine(seed, (6, 5, 3), ROOMY | changes)
    problem = contents_of(case).block_problem
    step = 2 - blocks.z.to_numpy()[problem.rows]
    return blocks.iloc[problem.rows], problem, problem.options(step, np.ones(problem.size, int))


def at_fixed_shares(blocks, prices, share):
    """The most value, in the parts [block] that are milled and then those that are piled."""
    tonnes, value = blocks.tonnes.to_numpy(), at_the_plant(blocks, prices)
    milled = np.eye(3)[:, 2 - blocks.z]
    second = share[1] * milled[0]
    reclaimed = np.array([0 * second, second, share[2] * (milled[0] - second + milled[1])])
    gains = DISCOUNT[:3] @ np.c_[milled * value, reclaimed * (value - PILE["rehandle"] * tonnes)]
    rows = np.vstack([np.c_[milled * tonnes, reclaimed * tonnes], np.tile(np.eye(len(blocks)), 2)])
    return -linprog(-gains, rows, np.r_[30, 30, 30, np.ones(len(blocks))]).fun - DISCOUNT[:3] @ milled @ tonnes


@pytest.mark.parametrize("seed", range(3))
def test_routing_without_a_pile_is_the_linear_programs(seed):
    blocks, problem, option = dug_by_benches(seed, {"stockpile": None, "parameters.price": PRICES["rising"]})
    dig = Dig(problem, option)
    fractions = best_fractions(dig, dig.destination, np.empty((0, 3)), 0.0, Monitor())
    best = at_fixed_shares(blocks, PRICES["rising"], np.zeros(3))
    assert DISCOUNT[:3] @ fractions.outcome[0] == pytest.approx(best, rel=2e-5)
    assert 0.99 * best < routed(problem, option, None, Monitor()).value <= best + 1e-9


@pytest.mark.parametrize("prices", PRICES)
def test_routing_with_a_pile_is_near_the_best_over_a_grid_of_shares(prices):
    blocks, problem, option = dug_by_benches(0, {"parameters.price": PRICES[prices]})
    grid = np.linspace(0, 1, 5)
    best = max(at_fixed_shares(blocks, PRICES[prices], [0, second, third]) for second in grid for third in grid)
    plan = routed(problem, option, None, Monitor())
    assert plan.value > 0.99 * best
    assert plan.value <= at_fixed_shares(blocks, PRICES[prices], plan.share[0]) + 1e-9


@pytest.mark.parametrize("seed", range(3))
def test_outcomes_are_the_evaluators_and_slopes_are_their_differences(seed):
    rng = np.random.default_rng(seed)
    _, problem, option = dug_by_benches(seed, {"parameters.price": PRICES["rising"], "stockpile.high": PILE})
    dig = Dig(problem, option)
    destination = rng.integers(0, 4, problem.size)
    share = rng.random((2, 3))

    def evaluated(share):
        account = account_of(problem.reclaiming(share), dig.option_of(destination))
        return np.vstack([account.value, account.use, account.flows.held])

    loads, mixing = dig.loads(destination), Mixing.of(share)
    assert dig.outcomes(loads, mixing).sum(axis=0) == pytest.approx(evaluated(share))
    differences = [evaluated(share + change) - evaluated(share) for change in np.eye(6).reshape(6, 2, 3)]
    assert dig.slopes(loads, np.ones(3), mixing) == pytest.approx(np.array(differences), abs=1e-9)
    rates = rng.normal(size=(5, 3))
    worth = dig.worth(rates, mixing)[np.arange(problem.size), destination]
    assert worth.sum() == pytest.approx((rates * evaluated(share)).sum())


def test_the_past_is_kept():
    _, problem, option = dug_by_benches(1, {"parameters.price": PRICES["rising"]})
    option = np.where(option < problem.choices, 2, option)
    plan = routed(problem, option, np.array([[0, 0.25, 0]]), Monitor(), first_step=2)
    is_past = option < 2 * problem.choices
    assert (plan.option[is_past] == option[is_past]).all()
    assert plan.share[0, 1] == 0.25
    assert plan.value > account_of(problem.reclaiming(np.array([[0, 0.25, 0]])), option).objective
