"""Heights that are not there: blanks, and the codes that surveys and rasters have for them."""

import numpy as np

from pitcontrol.model.arrays import Floats, Mask
from pitcontrol.reading.no_data import missing_in

# Past any ground, in metres or in feet: the ends of 16-bit numbers, and all from ±99,999 on.
_CODES = (-32768.0, -32767.0, 32767.0, 65535.0)
_PAST_ANY_GROUND = 99_999.0
# These may be true heights, so they are voids only where they stand far apart from the others.
_DOUBTFUL_CODES = (0.0, -1.0, 9999.0)
_APART = 1.0  # times the relief of the other heights


def voids_in(z: Floats, model_range: tuple[float, float]) -> Mask:
    """`model_range` is the least and the greatest z of the blocks."""
    bottom, top = model_range
    is_void = missing_in(z.ravel(), None).reshape(z.shape) | np.isin(z, _CODES)
    if max(abs(bottom), abs(top)) < _PAST_ANY_GROUND / 2:
        is_void |= np.abs(z) >= _PAST_ANY_GROUND
    is_doubtful = np.isin(z, _DOUBTFUL_CODES)
    others = z[~is_void & ~is_doubtful]
    if not len(others):
        return np.asarray(is_void)
    low, high = min(others.min(), bottom), max(others.max(), top)
    margin = _APART * (high - low)
    return np.asarray(is_void | (is_doubtful & ((z < low - margin) | (z > high + margin))))
