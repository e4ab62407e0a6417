"""Prove how far a function f lies from the cubics p that were fitted to it.

On a stretch of width h, the difference e = f − p has the fourth derivative of f. So, by Lagrange's remainder,

    |e| ≤ Λ · max |e at the four Lobatto points|  +  ω · h⁴ · max |f⁽⁴⁾| / 4!

Where f may have a kink, the distance between the ranges of f and p serves instead. A stretch on which
neither bound is small enough is halved.
"""

from collections.abc import Callable, Sequence

import numpy as np

from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.deposit.densities.piecewise import Piecewise
from pitcontrol.settings.enclosure import Enclosure

# (rows, depths) -> values [field, ...]
Sampler = Callable[[Ints, Floats], Floats]
# (rows, tops, bottoms) -> an enclosure for each field; None for one that can only be sampled
Encloser = Callable[[Ints, Floats, Floats], Sequence[Enclosure | None]]

LOBATTO_POINTS = np.array([0, 0.5 - 0.5 / 5**0.5, 0.5 + 0.5 / 5**0.5, 1])
_LEBESGUE = 1.5  # Λ: how far a cubic can rise above its values at those points
_NODE_POLYNOMIAL = 0.0125  # ω: the largest size on [0, 1] of the quartic that vanishes at them
_SPARE_STRETCHES = 100_000  # beyond two to a cell; with more, the bounds are accepted as they stand


def prove_error(
    cubics: Piecewise, allowed: Floats, inset: float, sample: Sampler, enclose: Encloser
) -> tuple[Floats, Floats]:
    """A bound on the error [field, cell], and for each cell a depth where it is over `allowed`, or else NaN.

    Depths within `inset` of a cell's ends are left out: a jump is placed only to rounding.
    """
    count = len(cubics.row)
    error = np.zeros(allowed.shape)
    missed = np.full(count, np.nan)
    cell = np.flatnonzero(cubics.end - cubics.start > 2 * inset)
    top = cubics.start[cell] + inset
    bottom = cubics.end[cell] - inset
    while len(cell):
        depths = top[:, None] + (bottom - top)[:, None] * LOBATTO_POINTS
        fitted = cubics.in_cells(np.broadcast_to(cell[:, None], depths.shape), depths)
        misses = np.abs(sample(cubics.row[cell, None], depths) - fitted)
        enclosures = enclose(cubics.row[cell], top, bottom)
        bound = np.array([_bound(*field, bottom - top) for field in zip(enclosures, fitted, misses, strict=True)])

        stretch, point = np.nonzero((misses > allowed[:, cell, None]).any(axis=0))
        missed[cell[stretch]] = depths[stretch, point]
        is_loose = (bound > allowed[:, cell]).any(axis=0) & np.isnan(missed[cell])
        is_halved = is_loose & (bottom - top > inset) & (len(cell) <= 2 * count + _SPARE_STRETCHES)
        # What stays loose down to a point, with no sample amiss, is a switch between equal values.
        is_settled = ~is_loose | (~is_halved & (bottom - top > inset))
        np.maximum.at(error.T, cell[is_settled], bound.T[is_settled])

        middle = (top + bottom)[is_halved] / 2
        cell = np.tile(cell[is_halved], 2)
        top = np.concatenate([top[is_halved], middle])
        bottom = np.concatenate([middle, bottom[is_halved]])
    return error, missed


def _bound(f: Enclosure | None, fitted: Floats, misses: Floats, width: Floats) -> Floats:
    """One field's error on each stretch, from its cubic's values and misses [stretch, point]."""
    at_points = _LEBESGUE * misses.max(axis=1)
    if f is None:
        return np.asarray(at_points)
    by_remainder = at_points + _NODE_POLYNOMIAL * width**4 * f.remainder
    overshoot = (_LEBESGUE - 1) / 2 * np.ptp(fitted, axis=1)
    by_range = np.maximum(f.high - fitted.min(axis=1), fitted.max(axis=1) - f.low) + overshoot
    return np.asarray(np.fmin(by_remainder, by_range))
