"""Starting from profiles of one's own, and testing them."""

import math

import numpy as np
import pytest

from pitcontrol import InputError, check, evaluate, solve
from tests.support import H, L, block_case, floor_depth, layered, layered_value, random_blocks

NODES = {"solver.nodes": 51}
THREE_PERIODS = NODES | {"schedule": {"periods": 3, "discount_rate": 0.1}, "capacity.v.limit": 8000}
TWO_BODIES = "(9 * exp(-((x - 110) / 40)**2) + 14 * exp(-((x - 380) / 40)**2)) * exp(-((depth - 40) / 20)**2) - 1"


def trough(x, depth=H):
    return np.minimum(np.minimum(x, L - x), depth)


@pytest.mark.parametrize(
    "start",
    [
        lambda x: 40 * math.sin(math.pi * x / L),
        lambda x, period: trough(x, 20 * period),
        lambda x: 1000,
        np.zeros(51),
        [[0, 30, np.nan, 30, 0], [0, 10, 10, 10, 0]],
    ],
    ids=["for scalars", "by period", "too deep", "the ground", "coarse and not nested"],
)
def test_any_start_reaches_the_one_optimum(start):
    result = solve(layered(THREE_PERIODS), start=start)
    assert result.status == "optimal"
    assert result.profiles.max(axis=1) == pytest.approx(floor_depth(8000 * np.r_[1:4]), rel=5e-3)


@pytest.mark.parametrize("method", ["continuous", "shooting"])
def test_a_start_leads_to_its_own_optimum(method):
    case = layered(NODES | {"deposit.gain": TWO_BODIES, "capacity.v.limit": 4000})
    best, poorer = solve(case), solve(case, method, start=lambda x: 60 - abs(x - 110))
    assert [round(each.x[each.profiles[0].argmax()], -1) for each in (best, poorer)] == [380, 110]
    assert poorer.pmp["passed"] and poorer.gap > 0.2


def test_a_result_on_another_mesh_is_a_start_in_2d():
    case = block_case(random_blocks(3, (9, 8, 4), relief=1, holes=0.05), {"deposit.value": "22 - depth"})
    coarse = solve(case)
    finer = case.replace({"solver.nodes": [17, 15]})
    assert solve(finer, start=coarse).objective == pytest.approx(solve(finer).objective, rel=1e-2)
    assert evaluate(case, coarse).objective == evaluate(case, coarse.profiles).objective == coarse.objective


def test_hjb_says_that_it_needs_no_start():
    assert "start was not used" in solve(layered(NODES), "hjb", start=trough).warning


def test_the_known_answer_meets_the_conditions(tmp_path):
    found = evaluate(layered(), trough)
    assert (found.status, found.violations, found.upper_bound, found.warning) == ("optimal", (), None, None)
    assert found.objective == pytest.approx(layered_value(H), rel=1e-4)
    assert [(arc.kind, round(arc.end, 6)) for arc in found.arcs] == [("bang", H), ("singular", L - H), ("bang", L)]
    found.save(tmp_path, figures=False)
    assert check(tmp_path).passed


def test_a_shallow_pit_is_feasible_and_fails_them():
    found = evaluate(layered(), trough(np.linspace(0, L, 26), 80))
    assert (found.status, found.pmp["passed"], found.sensitivity) == ("feasible", False, None)
    assert found.objective == pytest.approx(layered_value(80), rel=1e-4)
    assert "another mesh" in found.warning


@pytest.mark.parametrize(
    ("profile", "fault"),
    [
        (lambda x, period: 2 * trough(x, 6 * period), "too steep"),
        (lambda x, period: trough(x, 10 - period), "lies above"),
        (lambda x, period: trough(x, 30 * period), "limit"),
    ],
)
def test_a_broken_rule_is_named_and_not_mended(tmp_path, profile, fault):
    case = layered(THREE_PERIODS)
    found = evaluate(case, profile)
    assert found.status == "infeasible" and not found.pmp["passed"]
    assert fault in found.violations[0]
    assert found.profiles[2] == pytest.approx(profile(found.x, 3))
    found.save(tmp_path, figures=fault == "limit")
    assert check(tmp_path).violations == found.violations


@pytest.mark.parametrize(
    ("plan", "said"),
    [
        (np.zeros(51), "has 1 profile.*3 step"),
        (np.zeros((3, 4, 5)), r"\[step, x\]"),
        (np.full((3, 51), np.nan), "no depth"),
        ([[0, 1], [0]], "rows of one length"),
        (lambda x, y: 0, r"must take \(x\)"),
        (80, "not of type int"),
    ],
)
def test_profiles_that_do_not_fit_are_refused(plan, said):
    with pytest.raises(InputError, match=f"plan: .*{said}"):
        evaluate(layered(THREE_PERIODS), plan)
