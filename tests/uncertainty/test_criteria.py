import json

import numpy as np
import pytest

from pitcontrol import InputError, NoPlanError, check, risk, schedule, solve
from pitcontrol.uncertainty import planning
from tests.blocks.twins import all_schedules, full_cones
from tests.uncertainty.mines import medium, uncertain, values_of

DISCOUNT = np.array([1, 1 / 1.2, 0])
PRIORS = np.array([[1, 1, 1, 1, 1], [5, 1, 0, 0, 2], [0, 0, 3, 1, 0]])


def _feasible(blocks):
    steps = all_schedules(full_cones(blocks), 2)
    return steps[((steps[:, None] == np.arange(2)[:, None]) @ blocks.tonnes.to_numpy() <= 6).all(axis=1)]


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("criterion", ["expected", "worst", "multiprior", "cvar", "chance"])
def test_each_criterion_equals_enumeration(criterion, seed):
    blocks, grades, _ = uncertain(seed, (4, 1, 2), 5)
    npv = DISCOUNT[_feasible(blocks)] @ values_of(blocks, grades).T
    ordered = np.sort(npv)
    threshold = ordered[:, 1].max() - 0.01
    scores = {
        "expected": npv.mean(axis=1),
        "worst": ordered[:, 0],
        "multiprior": (npv @ PRIORS.T / PRIORS.sum(axis=1)).min(axis=1),
        "cvar": (ordered[:, 0] + 0.5 * ordered[:, 1]) / 1.5,
        "chance": np.where((npv <= threshold).mean(axis=1) <= 0.2, npv.mean(axis=1), -np.inf),
    }[criterion]
    keys = {"criterion": criterion, "priors": PRIORS.tolist(), "alpha": 0.3, "threshold": threshold, "probability": 0.2}
    result = risk(uncertain(seed, (4, 1, 2), 5, keys)[2])
    assert (result.objective, result.status) == (pytest.approx(scores.max()), "optimal")
    assert result.scenario_npv == pytest.approx(values_of(blocks, grades) @ DISCOUNT[result.blocks.period - 1])
    assert result.var == pytest.approx(sorted(result.scenario_npv)[1])
    assert result.strategies[-1]["npv"] == pytest.approx(npv.max(axis=0))


def test_a_chance_constraint_is_strict_and_may_be_out_of_reach():
    blocks, grades, case = uncertain(0, (4, 1, 2), 5, {"criterion": "chance", "threshold": 0, "probability": 0})
    best = (DISCOUNT[_feasible(blocks)] @ values_of(blocks, grades).T).min(axis=1).max()
    with pytest.raises(NoPlanError, match="chance constraint"):
        risk(case.replace({"uncertainty.threshold": best}))
    beside = risk(case.replace({"uncertainty.threshold": best, "uncertainty.criterion": "worst"}))
    assert list(beside.failures) == ["chance"]


@pytest.mark.parametrize("seed", range(3))
def test_price_paths_equal_enumeration(seed, tmp_path):
    paths = np.array([[10, 30], [10, 4], [12, 25]])
    changes = {"deposit.value": "tonnes * (max(price * grade - 2, 0) - 2.5)"}
    blocks, grades, case = uncertain(seed, (4, 1, 2), 3, {"price": {"estimate": 10, "paths": paths.tolist()}}, changes)
    steps = _feasible(blocks)
    values = values_of(blocks, grades[:, None] * paths[:, steps % 2] / 10)
    result = risk(case)
    assert result.objective == pytest.approx((values * DISCOUNT[steps]).sum(axis=2).mean(axis=0).max())
    assert schedule(case).objective == pytest.approx((DISCOUNT[steps] @ values_of(blocks, blocks.grade)).max())
    result.save(tmp_path, figures=False)
    assert check(tmp_path).passed


def test_an_interval_plans_on_each_blocks_lower_value():
    keys = {"scenarios": None, "interval": ["0.8 * grade", "grade + 0.1"]}
    blocks, _, case = uncertain(
        1, (4, 1, 2), 1, keys, {"deposit.value": "tonnes * where(x < 2, 9 * grade - 2, 6 - 5 * grade)"}
    )
    lower = blocks.tonnes * np.where(blocks.x < 2, 7.2 * blocks.grade - 2, 5.5 - 5 * blocks.grade)
    assert risk(case).objective == pytest.approx((DISCOUNT[_feasible(blocks)] @ lower).max())


def test_held_out_scenarios_do_not_shape_the_plan_and_overruns_are_counted():
    ore = {"capacity.ore": {"use": "tonnes * (grade > 0.2)", "limit": 4}}
    blocks, grades, case = uncertain(2, (4, 1, 2), 10, {"holdout": 0.3}, ore)
    result = risk(case)
    assert result.held_out == [7, 8, 9]
    assert risk(case.replace({"deposit.blocks": blocks.assign(grade_8=99.0)})).objective == result.objective
    row, held_out = result.strategies[1], result.scenario_npv[7:]
    assert (row["mean"], row["standard_error"]) == pytest.approx((np.mean(held_out), np.std(held_out, ddof=1) / 3**0.5))
    dug = result.blocks.period.to_numpy() == np.array([[1], [2]])
    assert row["overrun"]["ore"]["periods"] == ((blocks.tonnes.to_numpy() * (grades[7:] > 0.2)) @ dug.T > 4).mean()
    pits = all_schedules(full_cones(blocks), 1) == 0
    best = pits[(pits @ values_of(blocks, grades).T - 1e-9 * pits.sum(axis=1, keepdims=True)).argmax(axis=0)]
    assert result.blocks.pit_probability.tolist() == pytest.approx(best.mean(axis=0))


@pytest.mark.parametrize("criterion", ["expected", "worst", "cvar"])
def test_the_search_for_large_mines_comes_near_the_exact_plan_and_bounds_it(criterion, monkeypatch):
    case = uncertain(3, (6, 3, 3), 6, {"criterion": criterion, "alpha": 0.4}, {"capacity.t.limit": 22}, smoothing=1)[2]
    exact = risk(case)
    monkeypatch.setattr(planning, "_SMALL_PROGRAM", 0)
    found = risk(case)
    assert (exact.status, found.method) == ("optimal", "weighted search")
    assert 0.95 * exact.objective <= found.objective <= exact.objective + 1e-9 <= found.upper_bound + 2e-9


def test_a_binding_chance_constraint_on_a_large_mine():
    case = medium(6)[2]
    _, expected, worst, *_ = risk(case).strategies
    threshold = (expected["worst"] + worst["worst"]) / 2
    assert expected["worst"] < threshold
    result = risk(
        case.replace(
            {"uncertainty.criterion": "chance", "uncertainty.threshold": threshold, "uncertainty.probability": 0}
        )
    )
    assert min(result.scenario_npv) > threshold


def test_saved_plans_are_judged_on_the_same_scenarios(tmp_path):
    blocks, grades, case = medium(3)
    case = case.replace({"deposit.blocks": blocks.assign(grade_0=blocks.grade), "uncertainty.effort": 0})
    continuous, whole = solve(case), schedule(case, "greedy")
    for result, expected in ((continuous, continuous.on_blocks["objective"]), (whole, whole.objective)):
        result.save(tmp_path, figures=False)
        saved = risk(case, plan=tmp_path).strategies[-2]
        assert (saved["strategy"], saved["npv"][0]) == ("saved plan", pytest.approx(expected))
    assert saved["npv"][1] == pytest.approx(
        values_of(blocks, grades[1]) @ np.r_[0, 1.2 ** -np.arange(4.0)][whole.blocks.period]
    )


def test_check_recomputes_the_scenarios(tmp_path):
    simulate = {"scenarios": None, "simulate": {"count": 3, "range": 30, "cv": 0.3}, "criterion": "cvar"}
    risk(uncertain(0, (4, 1, 2), 1, simulate)[2]).save(tmp_path)
    assert check(tmp_path).passed
    record = json.loads((tmp_path / "result.json").read_text())
    record["scenario_npv"][2] += 0.1
    (tmp_path / "result.json").write_text(json.dumps(record))
    assert "scenario_npv[2]" in check(tmp_path).mismatches[0]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"scenarios": "cu_*"}, "no column matches"),
        ({"column": "value"}, "does not read 'value'"),
        ({"criterion": "chance"}, "threshold"),
        ({"criterion": "multiprior", "priors": [[1, 2]]}, "a weight for each"),
        ({"simulate": {"count": 2, "range": 9, "cv": 0.1}}, "give one of"),
        ({"holdout": 1}, "holdout"),
        ({"price": {"volatility": 0.1}}, "does not read 'price'"),
    ],
)
def test_bad_keys(keys, cause):
    with pytest.raises(InputError, match=cause):
        risk(uncertain(0, (4, 1, 2), 3, keys)[2])


@pytest.mark.parametrize("shape", [(3, 1, 2), (9, 5, 3)])
def test_destinations_that_are_not_all_allowed(shape, tmp_path):
    destination = {
        "mill": {"value": "tonnes * (10 * grade - 4)"},
        "leach": {"value": "tonnes * (4 * grade - 1)"},
        "dump": {"value": 0, "allowed": "x == 0"},
    }
    capacity = {name: {"use": "tonnes", "limit": 2 * shape[0], "destination": name} for name in ("mill", "leach")}
    changes = {"deposit.value": "-tonnes / 4", "destination": destination, "capacity": capacity}
    blocks, grades, case = uncertain(0, shape, 3, {"criterion": "worst", "effort": 0.02}, changes)
    result = risk(case, adaptive=True)
    sent = result.blocks.destination.to_numpy()
    values = blocks.tonnes.to_numpy() * (
        (sent == "mill") * (10 * grades - 4) + (sent == "leach") * (4 * grades - 1) - 0.25
    )
    assert not result.failures
    assert result.objective == pytest.approx((values @ DISCOUNT[result.blocks.period - 1]).min())
    result.save(tmp_path, figures=False)
    assert check(tmp_path).passed
