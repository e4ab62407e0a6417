"""The closure with values of very different sizes side by side."""

from fractions import Fraction

import numpy as np
import pytest

from pitcontrol import check, pit
from pitcontrol.blocks.pits.closure import Closure
from pitcontrol.deposit.slopes.precedence_graph import Graph
from tests.blocks.awkward import ROUNDING, SCALE, SCALED, SEEDS
from tests.blocks.twins import all_schedules
from tests.support import block_case


def _pit_of(columns):
    return pit(block_case(columns / SCALE, {"deposit.value": SCALED, "slope": {"angle": 80, "border": "open"}}))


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
