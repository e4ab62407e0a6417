"""The routing of given profiles, against a separate linear program and a pile that is mixed block by block."""

import numpy as np
import pytest
from scipy.optimize import linprog

from pitcontrol.model.continuous.evaluator import evaluate
from tests.continuous.routed.mines import PILE, blocks_of, mine, problem_of, random_profiles, shares_dug

NO_MINE_LIMIT = {"capacity.mine.limit": 1e3}
LEACH_AND_BLEND = NO_MINE_LIMIT | {
    "destination.leach": {"value": "t * (0.5 * g - 0.1)"},
    "capacity.leach": {"use": "t", "limit": 2, "destination": "leach"},
    "capacity.sulphur": {"use": "t * (s - 0.9)", "limit": 0, "destination": "plant"},
}
PRICES = np.array([1.0, 0.7, 1.4, 1.2])
BY_PERIOD = {"parameters": {"p": PRICES.tolist()}, "destination.plant.value": "t * (p * g - 0.3)"}


@pytest.mark.parametrize("seed", range(6))
def test_it_matches_a_separate_linear_program(seed):
    problem = problem_of(mine(seed, LEACH_AND_BLEND))
    profiles = random_profiles(problem, np.random.default_rng(seed))
    blocks = blocks_of(seed)
    t, g, s = (blocks[name].to_numpy() for name in "tgs")
    none = np.zeros(len(t))
    limits = [np.r_[t, none], np.r_[none, t], np.r_[t * (s - 0.9), none]]
    rows = np.vstack([limits, np.hstack([np.eye(len(t))] * 2)])
    bounds = [(0, None if is_ore else 0) for is_ore in g > 0.3] + [(0, None)] * len(t)

    expected = [
        -linprog(-np.r_[t * (g - 0.3), t * (0.5 * g - 0.1)], rows, np.r_[4, 2, 0, dug], bounds=bounds).fun
        - 0.15 * t @ dug
        for dug in shares_dug(blocks, profiles)
    ]

    evaluation = evaluate(problem, profiles)
    assert evaluation.feasible
    assert evaluation.account.value == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("seed", range(6))
def test_a_piles_tonnes_and_value_balance(seed):
    capacity = {"stockpile.low.capacity": 1.5} if seed % 2 else {}
    problem = problem_of(mine(seed, NO_MINE_LIMIT | BY_PERIOD | PILE).replace(capacity))
    profiles = random_profiles(problem, np.random.default_rng(seed))
    routing = problem.destinations.routing(profiles)
    blocks = blocks_of(seed)
    t, g = blocks.t.to_numpy(), blocks.g.to_numpy()
    dug = shares_dug(blocks, profiles)
    lots = routing.choices.lots
    sent = np.zeros((3, *dug.shape))
    sent[:, lots.step, problem.deposit.model.rows[lots.parcel]] = routing.share
    to_plant, _, to_pile = sent * dug

    evaluation = evaluate(problem, profiles)
    held = np.zeros(len(t))
    for step, row in enumerate(evaluation.account.by_period()):
        pile = row["stockpiles"]["low"]
        assert pile["reclaimed"] <= held @ t + 1e-9
        reclaimed = held * pile["reclaimed"] / (held @ t or 1)
        held += to_pile[step] - reclaimed
        milled = to_plant[step] + reclaimed
        value = milled @ (t * (PRICES[step] * g - 0.3)) - 0.15 * dug[step] @ t - 0.05 * reclaimed @ t
        assert (pile["added"], pile["held"]) == pytest.approx((to_pile[step] @ t, held @ t), abs=1e-9)
        assert (row["value"], row["use"]["plant"]) == pytest.approx((value, milled @ t), abs=1e-9)
        assert milled @ t <= 4 + 1e-7 and held @ t <= (1.5 if capacity else np.inf) + 1e-7

    without = evaluate(problem_of(mine(seed, NO_MINE_LIMIT | BY_PERIOD)), profiles)
    assert evaluation.feasible and evaluation.objective > without.objective


def test_a_minimum_that_no_routing_meets_is_named():
    problem = problem_of(mine(0, {"capacity.plant.minimum": 4}))
    barely_dug = np.tile(np.minimum(problem.deepest, 1.0), (4, 1))
    assert "capacity.plant is under its minimum in period 1" in evaluate(problem, barely_dug).violations[0]
