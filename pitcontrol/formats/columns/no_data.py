"""The numbers that stand for no number."""

from collections.abc import Sequence

import numpy as np

from pitcontrol.core.arrays import Floats, Mask

HUGE = 1e20  # as in Datamine's −1e30, GSLIB's −1e21 and Surfer's 1.70141e38
_USUAL = (-99.0, -999.0, -9999.0, -99999.0)
_OF_SGEMS = (-9966699.0, -9.9667e6)  # the second is the first, written to six digits
# Each could be a loss or a penalty, so it is a code only in a column that is otherwise never negative.
_IN_POSITIVE_COLUMNS = (
    *(-99.9, -99.99, -999.9, -999.99, -9999.9, -9999.99, -999999.0, -9999999.0, -99999999.0),
    -999.25,  # of well logs
    *(-32767.0, -32768.0, -2147483647.0, -2147483648.0),  # the least integers of 16 and 32 bits
)
_SINGLE_PRECISION = 6e-8  # a fractional or huge code may have been stored in 32 bits
_NEAR = 0.1  # of a code: other numbers this close are like it
_MOST_FREQUENT = 5  # times the commonest number like it; a code is far commoner


def missing_in(values: Floats, codes: Sequence[float] | None, is_money: bool = False) -> Mask:
    """Unless the codes are given, one that lies among numbers like it, as −99 among costs, is a number."""
    found = ~(np.abs(values) < HUGE)
    if codes is not None:
        for code in codes:
            found |= equal_to(values, code)
        return found
    rows = np.flatnonzero((values < 0) & ~found)
    if len(rows):
        found[rows] = _codes_among(values[rows], is_money)
    return found


def equal_to(values: Floats, code: float) -> Mask:
    if code % 1 == 0 and abs(code) < HUGE:
        return np.asarray(values == code)
    return np.asarray(np.abs(values - code) <= _SINGLE_PRECISION * abs(code))


def _codes_among(negatives: Floats, is_money: bool) -> Mask:
    found = np.zeros(len(negatives), bool)
    for code in (*_USUAL, *_OF_SGEMS):
        same = negatives == code
        if same.any() and not _is_among_its_like(negatives, same, code):
            found |= same
    if is_money:
        return found
    rest = negatives[~found]
    is_code = np.any([equal_to(rest, code) for code in _IN_POSITIVE_COLUMNS], axis=0)
    return np.ones(len(negatives), bool) if is_code.all() else found


def _is_among_its_like(values: Floats, same: Mask, code: float) -> bool:
    alike = values[(np.abs(values - code) < _NEAR * abs(code)) & ~same]
    counts = np.unique(alike, return_counts=True)[1]
    return len(counts) >= 2 and same.sum() <= _MOST_FREQUENT * counts.max()
