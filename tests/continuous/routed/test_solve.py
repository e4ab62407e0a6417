"""Surfaces and routes together: closed forms, the checker, the bound, and what a result says."""

import json

import numpy as np
import pytest

from pitcontrol import Case, InputError, check, schedule, solve
from pitcontrol.continuous.groundwork import Groundwork
from pitcontrol.continuous.pmp.checker import check_optimality
from pitcontrol.core.monitor import Monitor
from pitcontrol.model.continuous.evaluator import evaluate
from pitcontrol.model.continuous.repair import within_limits
from tests.continuous.routed.mines import PILE, blocks_of, mine, problem_of, random_profiles, shares_dug

WIDTH = 40


def layered(value, gain, plant, **tables):
    """Nothing depends on x, and the border is open, so every profile is flat."""
    return Case(
        deposit={"x": [0, WIDTH], "max_depth": 100, "gain": gain},
        slope={"angle": 45, "border": "open"},
        destination={"plant": {"value": value}, "dump": {"value": 0}},
        capacity={"plant": {"use": 1, "limit": np.multiply(WIDTH, plant).tolist(), "destination": "plant"}},
        solver={"nodes": 5},
        **tables,
    )


def cutoffs(result):
    return [row["destinations"]["plant"]["cutoff_value"] for row in result.periods]


def test_the_plant_takes_the_richest_rock_and_the_rest_is_dumped():
    """The cell that holds the cut-off is split evenly, which loses at most gradient × thickness² / 8."""
    result = solve(layered("depth / 10", gain=-1, plant=30))
    assert result.objective == pytest.approx(WIDTH * ((100**2 - 70**2) / 20 - 100), abs=WIDTH * 0.1 * 0.79**2 / 8)
    assert cutoffs(result) == pytest.approx([7], abs=0.1)
    assert result.status == "optimal" and result.objective <= result.upper_bound


@pytest.mark.usefixtures("unproven")
def test_the_cut_off_falls_as_lane_says():
    """Values run from 0 to 10 along x at every depth, so a cut-off c keeps the share 1 − c/10, and the mean (10 + c)/2.

    The first step digs h and the second the rest. With 1 − c/10 = 20/h, a step earns 200 − 2000/h per unit of width.
    """
    case = layered("x / 4", gain=0, plant=20, schedule={"discount_factors": [1, 0.64]})
    result = solve(case.replace({"solver.nodes": 41, "slope.angle": 0.01}))  # which keeps the floor level
    first = 100 / (1 + 0.8)
    assert result.objective == pytest.approx(WIDTH * (328 - 2000 / first - 1280 / (100 - first)), rel=1e-3)
    assert cutoffs(result) == pytest.approx([10 - 200 / first, 10 - 200 / (100 - first)], abs=0.3)


def test_a_pile_lets_the_dig_run_ahead_of_the_plant():
    """50 m of ore worth 1 lie on 50 m worth 10. The best plan digs all at once, and piles the poorer half."""
    case = layered("where(depth < 50, 1, 10)", gain=0, plant=50, schedule={"discount_factors": [1, 0.5]})
    result = solve(case.replace({"stockpile.low": {"feeds": "plant", "tonnes": 1, "rehandle": 0.2}}))
    assert result.objective == pytest.approx(WIDTH * (500 + 0.5 * 50 * 0.8), rel=1e-5)
    assert result.periods[1]["stockpiles"]["low"]["reclaimed"] == pytest.approx(WIDTH * 50, rel=1e-4)
    assert 0 <= result.gap < 0.01


def test_with_a_pile_the_cut_off_is_that_of_the_poorest_rock_from_the_pit():
    case = layered("depth / 10", gain=0, plant=30, schedule={"discount_factors": [1, 0.9]})
    result = solve(case.replace({"stockpile.low": {"feeds": "plant", "tonnes": 1}}))
    assert cutoffs(result)[0] == pytest.approx(7, abs=0.1)


def test_a_plant_that_is_shut_has_no_cut_off_and_the_price_of_its_best_rock():
    result = solve(layered("depth / 10", gain=-1, plant=[0, 30], schedule={"discount_factors": [1, 0.5]}))
    assert cutoffs(result) == [None, pytest.approx(7, abs=0.1)]
    assert 0 <= result.periods[0]["shadow_price"]["plant"] < 10


def test_without_a_limit_at_a_destination_rock_goes_where_it_is_worth_most():
    routed = mine(0, {"capacity.plant": None})
    plain = routed.replace({"destination": None, "deposit.value": "t * (max(g - 0.3, 0) - 0.15)"})
    assert solve(routed).objective == pytest.approx(solve(plain).objective, rel=1e-4)


RISING = {"parameters": {"p": [0.6, 0.8, 1.5, 1.1]}, "destination.plant.value": "t * (p * g - 0.3)"}
VARIANTS = {
    "plant or dump": {},
    "a small pile": {"stockpile.low": PILE["stockpile.low"] | {"capacity": 1}},
    "a pile and rising prices": PILE | RISING,
    "a blend": {"capacity.sulphur": {"use": "t * (s - 0.9)", "limit": 0, "destination": "plant"}},
    "sinking": {"mining.sinking": 15},
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_plan_meets_the_conditions_and_no_plan_passes_the_bound(tmp_path, variant):
    case = mine(1, VARIANTS[variant], columns=10, benches=5)
    result = solve(case)
    result.save(tmp_path, figures=False)
    found = check(tmp_path)
    assert result.status == "optimal" and found.passed and "routing" in found.pmp["checks"]
    assert 0 <= result.gap < 0.04

    problem = problem_of(case)
    rng = np.random.default_rng(0)
    for _ in range(3):
        rival = evaluate(problem, within_limits(problem.unrouted, random_profiles(problem, rng)))
        assert not rival.feasible or rival.objective < result.objective


def test_the_bound_holds_at_any_prices():
    case = mine(2, PILE | RISING)
    best = solve(case).objective
    groundwork = Groundwork.of(problem_of(case), Monitor())
    prices, nesting = groundwork.relaxation.prices, groundwork.relaxation.nesting
    rng = np.random.default_rng(0)
    for _ in range(5):
        prices *= rng.uniform(0.8, 1.25, prices.shape)
        nesting *= rng.uniform(0.5, 2, nesting.shape)
        assert min(groundwork.proof(Monitor())()) >= best
    assert best <= min(groundwork.proof(Monitor(time_limit=0))()) < np.inf


def test_the_size_of_a_penalty_does_not_loosen_the_bound():
    by_a_test = mine(2, PILE | RISING | {"destination.plant.allowed": "(g > 0.3) * (s < 1.5)"})
    by_a_penalty = mine(2, PILE | RISING | {"destination.plant.value": "t * (p * g - 0.3) - 1e12 * (s >= 1.5)"})
    bounds = [min(Groundwork.of(problem_of(case), Monitor()).proof(Monitor())()) for case in (by_a_test, by_a_penalty)]
    assert bounds[1] == pytest.approx(bounds[0], rel=1e-3)


def test_the_best_surfaces_for_a_fixed_cut_off_fail_the_conditions():
    fixed = {"destination": None, "deposit.value": "t * (max(g - 0.3, 0) - 0.15)"}
    fixed["capacity.plant"] = {"use": "t * (g > 0.3)", "limit": 4}
    profiles = np.array(solve(mine(1, fixed)).profiles)
    problem = problem_of(mine(1))
    assert evaluate(problem, profiles).feasible
    assert not check_optimality(problem, profiles).passed


@pytest.mark.parametrize("changes", [{}, PILE])
def test_a_price_is_worth_what_solving_again_says(changes):
    case = mine(1, {"parameters": {"p": 1.0}, "destination.plant.value": "t * (p * g - 0.3)"} | changes)
    result = solve(case)
    lower, higher = (solve(case.replace({"parameters.p": price}), start=result).objective for price in (0.99, 1.01))
    assert result.sensitivity["parameters.p"] == pytest.approx((higher - lower) / 0.02, rel=0.01)


@pytest.mark.usefixtures("unproven")
def test_an_edited_reclaim_is_found(tmp_path):
    solve(mine(1, PILE)).save(tmp_path, figures=False)
    record = json.loads((tmp_path / "result.json").read_text())
    max((row["stockpiles"]["low"] for row in record["periods"]), key=lambda pile: pile["reclaimed"])["reclaimed"] /= 2
    (tmp_path / "result.json").write_text(json.dumps(record))
    assert check(tmp_path).mismatches


@pytest.mark.usefixtures("unproven")
def test_the_report_counts_as_ore_what_the_plant_takes():
    result = solve(mine(1, {"report": {"tonnes": "t", "ore": ["plant"], "grades": {"g": "g"}}}))
    tonnes = shares_dug(blocks_of(1), np.array(result.profiles)) @ blocks_of(1).t.to_numpy()
    for row, dug in zip(result.periods, tonnes, strict=True):
        assert (row["tonnes"], row["ore"]) == pytest.approx((dug, row["use"]["plant"]))
        assert row["ore"] * (row["grades"]["g"] - 0.3) - 0.15 * dug == pytest.approx(row["value"])


def test_in_2d_a_pile_adds_value():
    ore = "3 * exp(-((x - 60)**2 + (y - 50)**2) / 900 - (depth - 18)**2 / 200)"
    case = Case(
        deposit={"x": [0, 120], "y": [0, 100], "max_depth": 40, "gain": -0.1},
        slope={"angle": 45},
        destination={"plant": {"value": f"{ore} - 0.3"}, "dump": {"value": 0}},
        schedule={"periods": 3, "discount_rate": 0.3},
        capacity={"plant": {"use": 1, "limit": 25_000, "destination": "plant"}},
        solver={"nodes": [7, 5]},
    )
    without = solve(case)
    result = solve(case.replace({"stockpile.low": {"feeds": "plant", "tonnes": 1}}))
    assert without.status == result.status == "optimal"
    assert without.objective < result.objective <= result.upper_bound
    assert cutoffs(without)[0] > cutoffs(without)[1]


@pytest.mark.usefixtures("unproven")
def test_pushbacks_gain_from_destinations_and_more_from_a_pile(tmp_path):
    given = {"mining.pushbacks": "where(z >= abs(x - 65) - 5, where(z >= abs(x - 65) + 15, 1, 2), 0)"}
    given["report"] = {"tonnes": "t", "ore": ["plant"]}
    fixed = {"destination": None, "deposit.value": "t * (max(g - 0.3, 0) - 0.15)", "report": None}
    fixed["capacity.plant"] = {"use": "t * (g > 0.3)", "limit": 4}
    plain, routed, piled = (solve(mine(1, given | changes)) for changes in (fixed, {}, PILE))
    assert plain.objective < routed.objective < piled.objective
    for key in ("value", "ore"):
        assert sum(row[key] for row in piled.pushbacks) == pytest.approx(sum(row[key] for row in piled.periods))
    piled.save(tmp_path, figures=False)
    assert piled.status == "optimal" and check(tmp_path).passed


def test_formulas_are_cut_into_blocks_with_their_destinations():
    case = layered("depth / 10", gain=-1, plant=30, schedule={"periods": 1})
    result = schedule(case.replace({"deposit.block_size": [10, 10, 10]}), work=5)
    assert result.objective == pytest.approx(WIDTH * ((100**2 - 70**2) / 20 - 100))


@pytest.mark.parametrize(
    ("changes", "method", "message"),
    [
        ({}, "hjb", "cannot choose between destinations"),
        ({}, "shooting", "cannot choose between destinations"),
        ({"destination.dump.allowed": "x < 15", "destination.plant.allowed": "depth < 50"}, None, "is allowed at none"),
    ],
)
def test_what_cannot_be_obeyed_is_refused(changes, method, message):
    with pytest.raises(InputError, match=message):
        solve(layered("depth / 10", gain=-1, plant=30).replace(changes), method)
