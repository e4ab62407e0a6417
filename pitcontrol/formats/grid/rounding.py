"""Coordinates that were rounded by a fair part of a block.

Single precision keeps 24 bits, so a northing of 8,400,001.25 becomes 8,400,001. Blocks of 2.5 m then seem to be
2 or 3 m apart. With a rounding of at most r, a size s explains levels y₀ < y₁ < … if, for whole numbers kᵢ, all the
yᵢ − kᵢ·s lie within 2r of one another.
"""

from itertools import product

import numpy as np

from pitcontrol.core.arrays import Floats
from pitcontrol.formats.grid.spacing import DENOMINATORS, sample_of, simplest

MOST_ROUNDING = 0.42  # of a block; at a half, any point is near some centre
_SEVEN_DIGITS = 1e6  # from here, seven significant digits leave no decimals
_PRINTED = 0.051  # how far the shortest decimal of a single-precision coordinate may lie from it
_SPREADS = (2, 3)  # roundings; the second is for numbers rounded twice, to single precision and then in print
_LAST_DECIMALS = (0.1, 0.01, 0.001)  # a finer rounding moves no block
_RESIDUE = 1e-6  # of a length unit, left by arithmetic on coordinates


def rounding_of(points: Floats, azimuth: float) -> Floats:
    """For each of the grid's axes, how far the rounding of the file's coordinates may have moved a point."""
    x, y, z = (_rounding(values, is_turned=azimuth % 90 != 0) for values in sample_of(points))
    cos, sin = np.abs([np.cos(np.radians(azimuth)), np.sin(np.radians(azimuth))])
    return np.array([cos * x + sin * y, sin * x + cos * y, z])


def _rounding(values: Floats, is_turned: bool) -> float:
    size = float(np.median(np.abs(values)))
    printing = float(np.abs(values - values.astype(np.float32)).max())
    step = float(np.spacing(np.float32(size)))
    single = step / 2 + printing if printing <= min(_PRINTED, step / 4) else 0.0
    # On an unturned grid, whole numbers are as a rule exact.
    if (is_turned or size >= _SEVEN_DIGITS) and _are_multiples(values, 1):
        return 0.5
    decimal = next((unit / 2 for unit in _LAST_DECIMALS if _are_multiples(values, unit)), 0.0)
    return max(single, decimal)


def _are_multiples(values: Floats, unit: float) -> bool:
    return bool((np.abs(values - np.round(values / unit) * unit) < _RESIDUE).all())


def rounded_spacing(levels: Floats, rounding: float) -> float:
    """The simplest size that explains the levels, or NaN."""
    gaps = np.diff(levels)
    if not len(gaps):
        return np.nan
    neighbours = gaps[gaps <= gaps.min() + 4 * rounding + _RESIDUE]
    with_empty_rows = np.r_[0, np.maximum(np.round(gaps / neighbours.mean()), 1).cumsum()]
    for spread, steps in product(_SPREADS, (np.arange(len(levels)), with_empty_rows)):
        fitted = np.polyfit(steps, levels - levels[0], 1)[0]
        for size in (round(fitted * denominator) / denominator for denominator in DENOMINATORS):
            if size * MOST_ROUNDING >= rounding and np.ptp(levels - steps * size) <= spread * rounding + _RESIDUE:
                return float(size)
    return np.nan


def mean_centre(values: Floats, size: float, rounding: float) -> float:
    """A centre of the grid of this size, placed so that the roundings cancel."""
    anchor = values[len(values) // 2]
    phase = np.angle(np.exp(2j * np.pi * (values - anchor) / size).mean())
    return simplest(float(anchor + phase / (2 * np.pi) * size), rounding / 5)
