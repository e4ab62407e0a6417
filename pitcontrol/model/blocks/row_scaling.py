"""Knapsack rows, a·y ≤ most for binary y, scaled for a solver whose tolerances are absolute.

Every y that satisfies the given row satisfies the scaled one, so a bound stays true. Any other y does so only by
amounts too small for the solver to see.
"""

from typing import Any

import numpy as np
from scipy import sparse

from pitcontrol.core.arrays import Floats, Ints

# HiGHS's tolerances are absolute, so a row is scaled to have its coefficients between these.
_LARGEST_COEFFICIENT = 1e4
_SMALLEST_COEFFICIENT = 1e-6


def rows_by_step(amounts: Floats, step: Ints, most: Floats, steps: Ints) -> tuple[Any, Floats]:
    """For each of `steps`, a well-scaled row over the items, saying that its own items sum to at most most[step]."""
    members = [np.flatnonzero(step == each) for each in steps]
    rows = [_well_scaled(amounts[items], most[each]) for items, each in zip(members, steps, strict=True)]
    starts = np.cumsum([0, *map(len, members)])
    entries = np.concatenate([coefficients for coefficients, _ in rows])
    matrix = sparse.csr_matrix((entries, np.concatenate(members), starts), (len(steps), len(amounts)))
    return matrix, np.array([bound for _, bound in rows])


def _well_scaled(amounts: Floats, most: float) -> tuple[Floats, float]:
    amounts = _tightened(amounts, most)
    sizes = np.abs(amounts[amounts != 0])
    if not len(sizes):
        return amounts, float(np.sign(most))
    unit = max(float(np.median(sizes)), sizes.max() / _LARGEST_COEFFICIENT)
    is_tiny = np.abs(amounts) < _SMALLEST_COEFFICIENT * unit
    most -= amounts[is_tiny & (amounts < 0)].sum()
    beyond_reach = 2 * sizes.sum() / unit
    return np.where(is_tiny, 0.0, amounts / unit), float(np.clip(most / unit, -beyond_reach, beyond_reach))


def _tightened(amounts: Floats, most: float) -> Floats:
    """An amount that breaks the row by itself, or satisfies it by itself, need be no larger than it takes to do so."""
    if not amounts.any():
        return amounts
    room = max(most - amounts[amounts < 0].sum(), 0.0)
    amounts = np.minimum(amounts, 2 * room + np.abs(amounts[amounts != 0]).min())
    excess = max(amounts[amounts > 0].sum() - most, 0.0)
    return np.asarray(np.maximum(amounts, -2 * excess))
