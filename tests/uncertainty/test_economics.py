"""`risk` with stockpiles, and with lists by period."""

import numpy as np
import pytest

from pitcontrol import check, risk, schedule
from tests.blocks.piled import PILED, PRICES, followed
from tests.blocks.twins import all_schedules, full_cones
from tests.uncertainty.mines import uncertain

LISTED = {"deposit.value": "tonnes * (price * 10 * grade - 4)", "parameters.price": [0.6, 1.5]}
SHORT_DIG = {"capacity.mine.limit": [150, 100, 0], "capacity.plant.limit": 30}


def piled(shape, count, keys=None, changes=None):
    return uncertain(1, shape, count, {"effort": 0.05} | (keys or {}), PILED | (changes or {}))


@pytest.mark.parametrize(("criterion", "of"), [("expected", np.mean), ("worst", np.min)])
def test_a_list_by_period_matches_enumeration(criterion, of):
    blocks, grades, case = uncertain(0, (4, 1, 2), 3, {"criterion": criterion}, LISTED)
    tonnes = blocks.tonnes.to_numpy()
    steps = all_schedules(full_cones(blocks), 2)
    steps = steps[np.all([(steps == step) @ tonnes <= 6 for step in range(2)], axis=0)]
    discount, price = np.array([[1, 1 / 1.2, 0], [0.6, 1.5, 0]])[:, steps]
    npv = [(discount * tonnes * (price * 10 * grade - 4)).sum(axis=1) for grade in grades]
    result = risk(case)
    assert (result.objective, result.status) == (pytest.approx(of(npv, axis=0).max()), "optimal")


def test_a_large_mine_is_planned_at_each_periods_price(tmp_path):
    blocks, grades, case = uncertain(0, (10, 8, 4), 2, {"effort": 0.05}, LISTED | {"capacity.t.limit": 200})
    result = risk(case, adaptive=True)
    mean = case.replace({"deposit.blocks": blocks.assign(grade=grades.mean(axis=0)), "uncertainty": None})
    on_the_mean = schedule(mean, "toposort")  # the value is linear in the grade
    assert result.upper_bound == pytest.approx(on_the_mean.upper_bound, rel=1e-5)
    assert result.objective >= on_the_mean.objective - 1e-9
    result.save(tmp_path, figures=False)
    assert check(tmp_path).passed


@pytest.mark.parametrize(
    ("shape", "criterion", "changes"),
    [((3, 1, 2), "worst", {}), ((6, 5, 3), "expected", SHORT_DIG)],
    ids=["tiny", "large"],
)
def test_each_scenario_mixes_its_own_grades(shape, criterion, changes, tmp_path):
    _, grades, case = piled(shape, 3, {"criterion": criterion}, changes | {"parameters.price": PRICES["rising"]})
    result = risk(case)
    assert sum(row.stockpiles["low"]["reclaimed"] for row in result.periods) > 0
    assert result.scenario_npv == pytest.approx([followed(result, PRICES["rising"], grade=own)[0] for own in grades])
    assert result.objective <= result.upper_bound
    result.save(tmp_path, figures=False)
    assert check(tmp_path).passed
    if not changes:
        [saved] = [row for row in risk(case, plan=tmp_path).strategies if row.strategy == "saved plan"]
        assert saved.npv == pytest.approx(result.scenario_npv)


def test_piled_rock_earns_the_price_of_the_period_that_reclaims_it():
    paths = [PRICES["rising"], [0.7, 1.2, 1.4]]
    prices = {"parameters": None, "uncertainty": {"price": {"paths": paths}, "holdout": 0}}
    case = piled((3, 1, 2), 2, changes=prices | {"capacity.mine.limit": [9, 0, 0]})[2]
    result = risk(case)
    assert result.periods[2].stockpiles["low"]["reclaimed"] > 0
    assert result.scenario_npv == pytest.approx([followed(result, path)[0] for path in paths])
    assert result.objective == pytest.approx(np.mean(result.scenario_npv))


def test_the_adaptive_strategy_keeps_its_piles():
    case = piled((6, 5, 3), 4, {"holdout": 0.25}, SHORT_DIG)[2]
    mean = {row.strategy: row.mean for row in risk(case, adaptive=True).strategies}
    [without] = [row.upper_bound for row in risk(case.replace({"stockpile": None})).strategies[-1:]]
    assert mean["perfect information"] >= mean["adaptive"] > 0.9 * mean["expected"]
    assert mean["perfect information"] > without
