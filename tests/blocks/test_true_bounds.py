"""No bound falls under a feasible plan, and no plan is wrongly called optimal, whatever the sizes of the numbers."""

import os
from dataclasses import replace
from fractions import Fraction
from itertools import product

import highspy
import numpy as np
import pytest

from pitcontrol import NoPlanError, check, load_case, pit, risk, schedule
from pitcontrol.blocks import starts
from pitcontrol.blocks.exact import milp
from pitcontrol.blocks.pits.closure import Closure
from pitcontrol.core import highs
from pitcontrol.deposit.slopes.precedence_graph import Graph
from pitcontrol.uncertainty import exact_plan, planning, polishing
from tests.blocks.awkward import LIMITS, SCALE, SCALED, VALUES, awkward_mine
from tests.blocks.twins import all_schedules
from tests.support import CASES, block_case

FAULTS = CASES.parent / "tests/faults"
SEEDS = range(int(os.environ.get("PITCONTROL_FUZZ_ROUNDS", "2")))
ROUNDING = 1e-13  # of the terms of one plan's sum
OPTIMAL = 1e-7  # the gap that the status allows


def _pit_of(columns):
    return pit(block_case(columns / SCALE, {"deposit.value": SCALED, "slope": {"angle": 80, "border": "open"}}))


def _rounding(mine, plan):
    return ROUNDING * np.abs(mine.worth[plan] * mine.values[plan]).sum(axis=-1).max()


@pytest.mark.parametrize("seed", range(20 * len(SEEDS)))
def test_the_closure_is_exact_with_values_from_1e_minus_17_to_1e30(seed):
    rng = np.random.default_rng(seed)
    needs = np.tril(rng.random((11, 11)) < 0.25, -1)
    closure = Closure(Graph.explicit(np.r_[0, needs.sum(axis=1).cumsum()], np.nonzero(needs)[1]))
    pits = all_schedules(needs, 1) == 0
    for _ in range(3):
        sizes = rng.choice([1e-17, 1e-6, 1, 1e12, 1e30], 11)
        values = sizes * np.where(sizes == 1e30, rng.choice([-1, 1], 11), rng.normal(size=11))  # the largest can tie
        exact = np.array([Fraction(value) for value in values])
        best = max(exact[each].sum() for each in pits)

        inside = closure(values, tolerance=0.0)
        assert inside.tolist() in pits.tolist()
        assert exact[inside].sum() == best
        inside = closure(values)
        assert best - exact[inside].sum() <= min(1e-3, 2 * ROUNDING * np.abs(values[inside]).sum())


@pytest.mark.parametrize(("cover", "worth"), [(-1e31, 11_480), (-9e17, 1e30 - 9e17)])
def test_a_prize_under_a_penalty_hides_no_ordinary_ore(cover, worth, tmp_path):
    columns = np.array([[[1e30, cover]], [[11_500, -20]], [[10, -20]]])
    result = _pit_of(columns)
    assert result.objective == worth
    assert result.blocks.groupby("x").period.sum().tolist()[1:] == [2, 0]
    result.save(tmp_path, figures=False)
    assert check(tmp_path).passed


def test_huge_values_that_cancel_leave_the_rest_of_the_sum():
    columns = np.array([[[7, 2.0**59, -(2.0**59)]], [[0, 0, 11_480]]])
    assert _pit_of(columns).objective == 11_487


@pytest.mark.parametrize(("value_kind", "limit_kind"), list(product(VALUES, LIMITS)))
@pytest.mark.parametrize("seed", SEEDS)
def test_schedules_and_their_bounds_against_enumeration(seed, value_kind, limit_kind):
    own_seed = [seed, VALUES.index(value_kind), LIMITS.index(limit_kind)]
    mine = awkward_mine(own_seed, value_kind, limit_kind, has_choice=seed % 2 == 1)
    if not len(mine.worth):
        with pytest.raises(NoPlanError, match="cannot be met"):
            schedule(mine.case, "milp")
        return
    best = mine.npv.max()
    rounding = _rounding(mine, mine.npv.argmax())

    result = schedule(mine.case, "milp")

    assert min(result.upper_bound, *result.bounds.values()) >= best - rounding
    assert result.objective <= best + rounding
    if result.status == "optimal":
        assert result.objective >= best - OPTIMAL * abs(best) - rounding
    else:
        assert value_kind in ("prize", "residue")
        assert "differ too widely" in result.to_dict()["warning"]


@pytest.mark.parametrize(("value_kind", "criterion"), list(product(VALUES, ["expected", "worst", "cvar", "chance"])))
@pytest.mark.parametrize("seed", SEEDS)
def test_risk_and_its_bounds_against_enumeration(seed, value_kind, criterion, monkeypatch):
    keys = {"column": "value", "scenarios": "value_*", "holdout": 0, "effort": 0.01, "criterion": criterion}
    keys |= {"alpha": 0.5, "threshold": 0, "probability": 0.5}
    own_seed = [seed, VALUES.index(value_kind), len(criterion)]
    mine = awkward_mine(own_seed, value_kind, ["one", "blend", "minimum"][seed // 2 % 3], uncertainty=keys)
    ordered = np.sort(mine.npv)
    scores = {
        "expected": ordered.mean(axis=1),
        "worst": ordered[:, 0],
        "cvar": ordered[:, :2].mean(axis=1),
        "chance": np.where(ordered[:, 2] > 0, ordered.mean(axis=1), -np.inf),
    }[criterion]
    is_exact = seed % 2 == 0
    if not is_exact:
        monkeypatch.setattr(planning, "_SMALL_PROGRAM", 0)
        monkeypatch.setattr(polishing, "_NEIGHBOURHOODS", 4)
    try:
        result = risk(mine.case)
    except NoPlanError as error:
        result = str(error)
    if isinstance(result, str):
        assert "cannot be met" not in result or scores.max(initial=-np.inf) == -np.inf
        return
    best = scores.max()
    rounding = _rounding(mine, scores.argmax())

    assert result.upper_bound >= best - rounding
    assert (
        result.strategies[-1]["upper_bound"] >= mine.npv.max(axis=0).mean() - ROUNDING * np.abs(mine.npv.max(0)).sum()
    )
    if result.status == "optimal" or (is_exact and value_kind in ("ordinary", "tiny")):
        assert result.objective >= best - OPTIMAL * abs(best) - rounding


def test_waste_worth_a_rounding_residue():
    result = schedule(load_case(FAULTS / "31-rounding-residue.toml"), "milp")
    assert (round(result.objective), result.status) == (3_141_322, "optimal")


def _gapped_case():
    return awkward_mine(3, "ordinary", "two").case


def test_a_bound_under_its_plan_is_withheld_and_never_raised(monkeypatch):
    monkeypatch.setattr(starts, "upper_bounds", lambda problem: {"wrong": 1e-3})
    record = schedule(_gapped_case(), "greedy").to_dict()
    assert (record["upper_bound"], record["gap"], record["status"], record["bounds"]) == (None, None, "feasible", {})
    assert "no upper bound is given" in record["warning"]


def test_a_risk_bound_under_its_plan_is_withheld_too(monkeypatch):
    def understated(*arguments, **options):
        return replace(milp.solve_milp(*arguments, **options), bound=-1.0)

    monkeypatch.setattr(exact_plan, "solve_milp", understated)
    keys = {"column": "value", "scenarios": "value_*", "holdout": 0, "effort": 0.01}
    record = risk(awkward_mine(3, "ordinary", "one", uncertainty=keys).case).to_dict()
    assert (record["upper_bound"], record["status"]) == (None, "feasible")
    assert record["strategies"][-1]["upper_bound"] is None
    assert "no upper bound is given" in record["warning"]


@pytest.mark.parametrize(
    ("ending", "status", "words"),
    [
        ("kSolveError", "feasible", "'Solve error'"),
        ("kMemoryLimit", "feasible", "'Memory limit reached'"),
        ("kUnknown", "feasible", "'Unknown'"),
        ("kInfeasible", "feasible", "'Infeasible'"),
        ("kTimeLimit", "time_limit", ""),
    ],
)
def test_each_ending_of_highs_goes_under_its_own_name(ending, status, words, monkeypatch):
    class Ending(highspy.Highs):
        def run(self):
            pass

        def getModelStatus(self):
            return getattr(highspy.HighsModelStatus, ending)

    best = schedule(_gapped_case(), "milp").objective
    monkeypatch.setattr(highspy, "Highs", Ending)
    result = schedule(_gapped_case(), "milp")
    assert result.status == status
    assert words in (result.to_dict()["warning"] or "")
    assert result.upper_bound >= best


def test_a_process_of_its_own_gives_the_same_answer_and_its_death_is_named(monkeypatch):
    in_thread = schedule(_gapped_case(), "milp")
    monkeypatch.setattr(highs, "_MOST_BINARIES_IN_THREAD", 0)
    apart = schedule(_gapped_case(), "milp")
    assert (apart.objective, apart.upper_bound) == (in_thread.objective, in_thread.upper_bound)

    monkeypatch.setattr(highs, "__name__", "no_such_module")
    result = schedule(_gapped_case(), "milp")
    assert (result.status, result.to_dict()["warning"]) == (
        "feasible",
        "HiGHS's process died, perhaps for lack of memory",
    )
