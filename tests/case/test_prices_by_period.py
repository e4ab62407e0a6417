"""Parameters that are lists, against enumeration and closed forms."""

import numpy as np
import pytest

from pitcontrol import MineLibCase, check, pit, schedule, solve
from pitcontrol.blocks.bounds import closure_bounds
from pitcontrol.case.boundary import contents_of
from tests.blocks.twins import DISCOUNT, SCHEDULE, all_schedules, full_cones, small_mine
from tests.support import G, H, L, floor_depth, layered

PRICES = {"rising": [1, 2, 4], "falling": [4, 2, 0.5], "peak": [1, 3, 1]}
VALUE = "tonnes * (3 * price * grade**2 - 2)"
EACH_PATH = pytest.mark.parametrize("prices", PRICES.values(), ids=PRICES)


def priced_mine(seed, prices, changes=None):
    """With every feasible plan [plan, block], and its NPV."""
    given = {"parameters.price": prices, "deposit.value": VALUE, "capacity.t": {"use": "tonnes", "limit": 7}}
    blocks, case = small_mine(seed, (4, 1, 2), changes=SCHEDULE | given | (changes or {}))
    tonnes, grade = blocks.tonnes.to_numpy(), blocks.grade.to_numpy()
    steps = all_schedules(full_cones(blocks), 3)
    steps = steps[np.all([(steps == step) @ tonnes <= 7 for step in range(3)], axis=0)]
    values = tonnes * (3 * np.r_[prices, 0][steps] * grade**2 - 2)
    return case, steps, (DISCOUNT[steps] * values).sum(axis=1)


def npv_of(result, steps, npv):
    [own] = npv[(steps == (result.blocks.period.to_numpy() - 1) % 4).all(axis=1)]
    return own


@EACH_PATH
@pytest.mark.parametrize("seed", range(3))
def test_schedules_match_enumeration(prices, seed):
    case, steps, npv = priced_mine(seed, prices)
    for method in ("milp", "auto", "toposort", "greedy"):
        result = schedule(case, method)
        assert result.objective == pytest.approx(npv_of(result, steps, npv))
        assert result.upper_bound >= npv.max() - 1e-9
        assert method not in ("milp", "auto") or result.objective == pytest.approx(npv.max())


def test_the_best_plan_may_leave_the_first_periods_pit(tmp_path):
    case, _, npv = priced_mine(1, PRICES["rising"])
    first = pit(case)
    assert first.objective == pit(case.replace({"parameters.price": 1})).objective
    result = schedule(case)
    assert result.objective == pytest.approx(npv.max())
    assert ((result.blocks.period > 0) & (first.blocks.period == 0)).any()
    result.save(tmp_path, figures=False)
    assert check(tmp_path).passed


@EACH_PATH
def test_minelib_files_hold_each_periods_values(prices, tmp_path):
    case, _, npv = priced_mine(1, prices)
    schedule(case).save(tmp_path, figures=False, minelib=True)
    assert check(tmp_path / "minelib.sol").objective == pytest.approx(npv.max())
    assert schedule(MineLibCase(tmp_path / "minelib.pcpsp"), "milp").objective == pytest.approx(npv.max())


@pytest.mark.parametrize("steps_together", [1, 2])
def test_nested_pits_bound_each_period_by_its_own_values(steps_together, monkeypatch):
    monkeypatch.setattr(closure_bounds, "_MOST_BLOCKS_IN_ALL", 10**6 if steps_together == 1 else 24)
    for seed in range(4):
        case, _, npv = priced_mine(seed, [2, 2.1, 3])
        at_the_best_price = schedule(case.replace({"parameters.price": 3}), "greedy").bounds["nested pits"]
        assert npv.max() - 1e-9 <= schedule(case, "greedy").bounds["nested pits"] < at_the_best_price


@EACH_PATH
def test_a_destinations_value_may_change(prices):
    choice = {"plant": {"value": "tonnes * (3 * price * grade**2 - 1)"}, "dump": {"value": 0}}
    case, steps, _ = priced_mine(2, prices, {"deposit.value": "-tonnes", "destination": choice})
    result = schedule(case, "milp")
    tonnes, grade = result.blocks.tonnes.to_numpy(), result.blocks.grade.to_numpy()
    values = tonnes * (np.maximum(3 * np.r_[prices, 0][steps] * grade**2 - 1, 0) - 1)
    assert result.objective == pytest.approx((DISCOUNT[steps] * values).sum(axis=1).max())


@EACH_PATH
@pytest.mark.parametrize("mining", [{"width": 20}, {"pushbacks": 2}])
def test_mining_rules_are_valued_at_the_real_prices(prices, mining):
    case, steps, npv = priced_mine(1, prices, {"mining": mining})
    result = schedule(case, time_limit=20, gap=0.01)
    assert 0 < result.objective == pytest.approx(npv_of(result, steps, npv))
    if "width" in mining:
        assert result.objective == pytest.approx(schedule(case, "milp").objective)


def test_periods_of_equal_values_share_a_layer():
    changes = {"schedule.substeps": 2, "parameters.unread": [1, 2, 3]}
    problem = contents_of(priced_mine(0, PRICES["peak"], changes)[0]).block_problem
    assert problem.layers.shape[1] == 2
    assert problem.layer_of_step.tolist() == [0, 0, 1, 1, 0, 0]
    assert not contents_of(priced_mine(0, [2, 2, 2])[0]).block_problem.varies_by_step


def test_only_one_of_two_mines_may_read_the_list():
    case, _, npv = priced_mine(1, PRICES["rising"])
    deposit = {"blocks": small_mine(1, (4, 1, 2))[0], "block_size": [10, 10, 10]}
    mines = [deposit | {"name": "barren", "value": -1}, deposit | {"name": "rich", "value": VALUE}]
    both = case.replace({"deposit": mines})
    assert schedule(both, "milp").objective == pytest.approx(npv.max())


def priced_layers(prices, changes=None):
    """The gain G·(price − depth/H), over two periods with factors 1 and 2/3."""
    given = {"deposit.gain": f"{G} * (price - depth / {H})", "parameters.price": prices, "solver.nodes": 101}
    return layered(given | {"schedule": {"periods": 2, "discount_rate": 0.5}} | (changes or {}))


def two_cuts(prices, floors):
    def above(price, depth):
        return G * (price * (L * depth - depth**2) - L * depth**2 / (2 * H) + 2 * depth**3 / (3 * H))

    return above(prices[0], floors[0]) + (above(prices[1], floors[1]) - above(prices[1], floors[0])) / 1.5


@pytest.mark.parametrize(
    ("prices", "limit", "floors", "is_tight"),
    [
        ([1, 1.2], None, [60, 120], True),  # at 60 it pays the same now as later
        ([-1, 1.2], None, [0, 120], True),  # the first period's pit is empty
        ([1, 0.6], None, [100, 100], False),
        ([1.2, 1], 12_000, floor_depth(np.array([12_000, 24_000])), True),
    ],
)
def test_solve_meets_the_closed_form(prices, limit, floors, is_tight, tmp_path):
    result = solve(priced_layers(prices, limit and {"capacity.mine.limit": limit}))
    assert result.profiles.max(axis=1) == pytest.approx(floors, abs=0.05)
    assert result.objective == pytest.approx(two_cuts(prices, floors), rel=1e-3)
    assert result.status == "optimal"
    assert result.objective <= result.upper_bound < (1.01 if is_tight else 2) * result.objective
    result.save(tmp_path, figures=False)
    assert check(tmp_path).passed


def test_a_pit_in_2d_waits_for_its_price():
    in_2d = {"deposit.y": [0, L], "solver.nodes": [9, 9]}
    result = solve(priced_layers([-1, 1.2], in_2d))
    at_once = solve(priced_layers(1.2, in_2d | {"schedule": None}))
    assert result.objective == pytest.approx(at_once.objective / 1.5)
    assert result.objective <= result.upper_bound < 1.05 * at_once.upper_bound / 1.5


def test_the_bound_knows_the_rate_of_sinking():
    result = solve(priced_layers([1, 1.2], {"mining.sinking": 30}))
    assert result.objective == pytest.approx(two_cuts([1, 1.2], [30, 60]), rel=1e-3)
    assert result.objective <= result.upper_bound < 1.03 * result.objective


def test_blocks_made_from_formulas_have_each_periods_gain():
    case = priced_layers([1, 1.2], {"deposit.block_size": [20, 1, 20]})
    for result in (schedule(case, "milp"), schedule(case, "bridge")):
        dug = result.blocks[result.blocks.period > 0]
        values = 400 * G * (np.where(dug.period == 1, 1, 1.2) + dug.z / H)
        assert result.objective == pytest.approx((values / 1.5 ** (dug.period - 1)).sum())
        assert result.method != "milp" or set(dug.period) == {1, 2}


@pytest.mark.parametrize(("prices", "floors"), [([1, 1.2], [60, 120]), ([-1, 1.2], [0, 120])])
def test_smooth_pushbacks_wait_for_their_price(prices, floors):
    result = solve(priced_layers(prices, {"deposit.block_size": [20, 1, 20], "mining.pushbacks": 1}))
    assert result.objective == pytest.approx(two_cuts(prices, floors), rel=0.02)
    assert result.objective <= result.upper_bound
