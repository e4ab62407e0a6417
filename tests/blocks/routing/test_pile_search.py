"""Schedules with stockpiles, against enumeration, a separate linear program, and a twin that follows each block."""

import numpy as np
import pytest

from pitcontrol import InputError, NoPlanError, check, schedule
from pitcontrol.blocks.routing.leftovers import without_leftovers
from pitcontrol.case.boundary import contents_of
from tests.blocks.piled import PILE, PLANT, PRICES, best_by_enumeration, followed, piled_mine, unmixed_optimum
from tests.continuous.routed.mines import mine

EACH_PATH = pytest.mark.parametrize("prices", PRICES.values(), ids=PRICES)
WIDE = {"capacity.mine.limit": 150, "capacity.plant.limit": 40}
BLEND = {"use": "tonnes * (grade - 0.8)", "destination": "plant", "limit": 0}
AWKWARD = {
    "plain": {},
    "capacity": {"stockpile.low.capacity": 15},
    "two piles": {"stockpile.high": PILE},
    "by grade": {"stockpile.low.allowed": "grade < 0.6", "stockpile.high": PILE | {"allowed": "grade >= 0.6"}},
    "minimum": {"capacity.plant.minimum": 38},
    "blend": {"capacity.blend": BLEND},
    "exposed": {"exposed": {"amount": "tonnes", "minimum": 12, "destination": "plant"}},
    "sinking": {"mining.sinking": 20},
    "no discount": {"schedule.discount_rate": 0},
}


@EACH_PATH
@pytest.mark.parametrize(("seed", "capacity"), [(0, None), (1, 3), (2, None)])
def test_tiny_mines_match_enumeration(prices, seed, capacity):
    blocks, case = piled_mine(seed, (3, 1, 2), {"parameters.price": prices, "stockpile.low.capacity": capacity})
    result = schedule(case)
    assert result.objective == pytest.approx(followed(result, prices)[0])
    assert result.upper_bound >= result.objective >= best_by_enumeration(blocks, prices, capacity or np.inf) - 1e-7


@EACH_PATH
@pytest.mark.parametrize("capacity", [None, 2])
def test_the_relaxation_is_that_of_unmixed_blocks(prices, capacity):
    blocks, case = piled_mine(3, (5, 2, 3), {"parameters.price": prices, "stockpile.low.capacity": capacity})
    bounds = schedule(case, "toposort").bounds
    best = unmixed_optimum(blocks, prices, capacity or 1e9)
    assert best - 1e-7 <= min(bounds.values()) <= bounds["linear relaxation"] <= 1.001 * best


@pytest.mark.parametrize(("seed", "kind"), list(enumerate(AWKWARD)))
def test_tonnes_and_value_balance(seed, kind, tmp_path):
    prices = list(PRICES.values())[seed % 3]
    _, case = piled_mine(seed, (9, 7, 4), WIDE | {"parameters.price": prices} | AWKWARD[kind])
    result = schedule(case, work=0.4)
    npv, milled, held = followed(result, prices, rate=AWKWARD[kind].get("schedule.discount_rate", 0.2))
    assert result.objective == pytest.approx(npv)
    assert milled == pytest.approx([row.use["plant"] for row in result.periods])
    assert milled.max() <= 40 + 1e-7
    for name, tonnes in held.items():
        assert tonnes == pytest.approx([row.stockpiles[name]["held"] for row in result.periods], abs=1e-9)
    assert result.objective <= result.upper_bound
    result.save(tmp_path, figures=False)
    assert check(tmp_path).passed


def test_the_dig_changes_to_use_the_pile():
    """The fleet stands still after the first period, so only a pile makes it pay to dig more than the plant takes."""
    _, case = piled_mine(0, (9, 7, 4), {"capacity.mine.limit": [200, 0, 0], "capacity.plant.limit": 30})
    result = schedule(case, work=0.4)
    without = schedule(case.replace({"stockpile": None}), work=0.4)
    assert result.objective > 1.5 * without.upper_bound
    assert result.periods[0].use["mine"] > 1.5 * without.periods[0].use["mine"]
    assert all(row.stockpiles["low"]["reclaimed"] > 30 - 3 for row in result.periods[1:])  # full, but for one block
    assert [row.destinations["plant"]["cutoff_value"] is None for row in result.periods] == [False, True, True]


@pytest.mark.parametrize("mining", [None, {"pushbacks": 2}], ids=str)
def test_a_pile_is_reclaimed_even_when_time_is_up(mining):
    limits = {"capacity.mine.limit": [200, 0, 0], "capacity.plant.limit": 30, "mining": mining}
    result = schedule(piled_mine(0, (9, 7, 4), limits)[1], work=0.05)
    assert result.periods[1].stockpiles["low"]["reclaimed"] > 0


def test_a_minimum_that_only_the_pile_can_meet():
    only_at_first = {"capacity.mine.limit": [12, 0, 0], "capacity.plant.minimum": PLANT}
    _, case = piled_mine(0, (4, 1, 2), only_at_first)
    assert [row.use["plant"] for row in schedule(case).periods] == pytest.approx([PLANT] * 3)
    with pytest.raises(NoPlanError, match="the limits cannot be met"):
        schedule(case.replace({"stockpile.low.capacity": 5}))


@pytest.mark.parametrize(
    "useless",
    [{"stockpile.low.allowed": 0}, {"stockpile.low.capacity": 0}, {"stockpile.low.rehandle": 99}, {"capacity": None}],
)
def test_a_useless_pile_changes_nothing(useless):
    _, case = piled_mine(0, (4, 1, 2), useless)
    result = schedule(case)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(schedule(case.replace({"stockpile": None}), "milp").objective)


def test_a_pile_may_serve_as_the_only_dump():
    _, case = piled_mine(4, (4, 1, 2), {"stockpile.low.rehandle": 99})
    with_a_dump = schedule(case)
    assert schedule(case.replace({"destination.dump": None})).objective == pytest.approx(with_a_dump.objective)


def test_nothing_pays():
    result = schedule(piled_mine(0, (3, 1, 2), {"parameters.price": 0})[1])
    assert (result.objective, result.status) == (0, "optimal")


@pytest.mark.parametrize("method", ["greedy", "toposort", "cone"])
def test_a_method_that_builds_a_dig_is_followed_by_the_router(method):
    _, case = piled_mine(1, (5, 2, 3), {"parameters.price": PRICES["rising"]})
    result = schedule(case, method)
    assert result.objective == pytest.approx(followed(result, PRICES["rising"])[0])


@pytest.mark.parametrize("method", ["milp", "dp"])
def test_exact_methods_refuse_a_mixture(method):
    with pytest.raises(InputError, match=f"method '{method}': cannot mix stockpile.low"):
        schedule(piled_mine(0, (3, 1, 2))[1], method)


@pytest.mark.parametrize("prices", [PRICES["flat"], PRICES["rising"]], ids=["flat", "rising"])
@pytest.mark.parametrize("mining", [{"width": 20}, {"width": 20, "pushbacks": 2, "sinking": 20}], ids=len)
def test_a_pile_adds_value_under_the_mining_rules(prices, mining, tmp_path):
    limits = {"capacity.mine.limit": [250, 100, 0], "capacity.plant.limit": 40}
    _, case = piled_mine(2, (9, 7, 4), limits | {"parameters.price": prices, "mining": mining})
    result = schedule(case, work=0.6)
    assert result.objective == pytest.approx(followed(result, prices)[0])
    assert (
        result.upper_bound
        >= result.objective
        > schedule(case.replace({"stockpile": None}), "auto", work=0.1).upper_bound
    )
    result.save(tmp_path, figures=False)
    assert check(tmp_path).passed


@pytest.mark.parametrize("mining", [{"width": 20}, {"pushbacks": 2}, {"pushbacks": "1 + (z == 0)"}], ids=str)
def test_tiny_mines_with_a_pile_under_the_mining_rules(mining):
    _, case = piled_mine(0, (3, 1, 2), {"parameters.price": PRICES["rising"], "mining": mining})
    result = schedule(case, work=1)
    assert result.objective == pytest.approx(followed(result, PRICES["rising"])[0])
    assert result.objective > schedule(case.replace({"stockpile": None}), work=1).objective


def test_ctrl_c_keeps_the_plan():
    def interrupt(line):
        if "round 2" in line:
            raise KeyboardInterrupt

    result = schedule(piled_mine(0, (9, 7, 4), WIDE)[1], work=0.6, gap=0, progress=interrupt)
    assert result.interrupted
    assert result.objective == pytest.approx(followed(result, PRICES["flat"])[0])


def test_rock_that_is_never_reclaimed_is_dumped():
    problem = contents_of(mine(0, {"stockpile.low": {"feeds": "plant", "tonnes": "t"}})).block_problem
    problem = problem.reclaiming(np.array([[0, 0.5, 0, 0]]))
    dump, pile = 1, 2
    top = np.flatnonzero((problem.model.bench == 0) & problem.allowed[pile])[:2]
    option = np.full(problem.size, problem.never)
    option[top] = [pile, problem.choices + pile]
    assert without_leftovers(problem, option)[top].tolist() == [pile, problem.choices + dump]
