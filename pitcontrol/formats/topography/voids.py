"""Heights that are not there: blanks, and the codes that surveys and rasters have for them."""

import numpy as np

from pitcontrol.core.arrays import Floats, Mask
from pitcontrol.formats.columns.no_data import missing_in

# Past any ground, in metres or in feet: the ends of 16-bit numbers, and all from ±99,999 on.
_CODES = (-32768.0, -32767.0, 32767.0, 65535.0)
_PAST_ANY_GROUND = 99_999.0
# These may be true heights, so they are voids only where they stand apart from the others.
_DOUBTFUL_CODES = (0.0, -1.0, 9999.0)
_APART = 100.0  # length units; or the relief of the other heights, if that is less
# Any other code shows as one height at an end of the range, this far from all the others.
_FAR_APART = 1000.0  # length units
_FAR_RELIEFS = 5.0


def voids_in(z: Floats, model_range: tuple[float, float]) -> Mask:
    """`model_range` is the least and the greatest z of the blocks."""
    is_void = missing_in(z.ravel(), None).reshape(z.shape) | np.isin(z, _CODES)
    if np.abs(model_range).max() < _PAST_ANY_GROUND / 2:
        is_void |= np.abs(z) >= _PAST_ANY_GROUND
    if is_void.all():
        return np.asarray(is_void)
    for end in (z[~is_void].min(), z[~is_void].max()):
        gap, relief = _gap_to_others(z, z == end, is_void, model_range)
        is_void |= gap > max(_FAR_APART, _FAR_RELIEFS * relief)
    gap, relief = _gap_to_others(z, np.isin(z, _DOUBTFUL_CODES), is_void, model_range)
    return np.asarray(is_void | (gap > min(_APART, relief)))


def _gap_to_others(
    z: Floats, is_suspect: Mask, is_void: Mask, model_range: tuple[float, float]
) -> tuple[Floats, float]:
    """How far each suspect lies outside the range of the other heights and the blocks; and that range's height."""
    gap = np.zeros(z.shape)
    others = z[~is_void & ~is_suspect]
    if not len(others):
        return gap, 0.0
    low = min(others.min(), model_range[0])
    high = max(others.max(), model_range[1])
    gap[is_suspect] = np.maximum(low - z[is_suspect], z[is_suspect] - high)
    return gap, float(high - low)
