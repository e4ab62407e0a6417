"""The order of a grid's data, which OMF 1 does not record, and on which its writers differ.

For a volume, the `omf` package's example, omfvista and discretize have z fastest. ParaView and the converter to OMF 2
have x fastest. For a gridded surface, all that read one have x fastest.
"""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Order = Literal["C", "F"]  # as NumPy names them: the last axis runs fastest, or the first

Z_FASTEST = "The cells' data run with z fastest, then y, then x."  # the description of a volume that we write
_CLEARLY_SMOOTHER = 0.6
_SAMPLED_FIELDS = 5


def of_a_volume(fields: Sequence[NDArray[Any]], shape: Sequence[int], notes: list[str]) -> Order:
    smoother = _smoother(fields, shape)
    if smoother == "F":
        notes.append("the OMF data are read with x running fastest, as they are much smoother so; see deposit.fastest")
    if smoother is None and sum(count > 1 for count in shape) > 1:
        notes.append(
            "the OMF data do not show their order, and are read with z running fastest; check where the figures "
            'show the ore, and set deposit.fastest to "z" or "x"'
        )
    return smoother or "C"


def of_a_surface(heights: NDArray[Any], shape: Sequence[int], notes: list[str]) -> Order:
    smoother = _smoother([heights], shape)
    if smoother == "C":
        notes.append("the OMF surface is read with y running fastest, as it is much smoother so")
    return smoother or "F"


def _smoother(fields: Sequence[NDArray[Any]], shape: Sequence[int]) -> Order | None:
    """In the wrong order neighbours are far apart, and differ more. But a mirror image is as smooth as the truth."""

    def roughness(grid: NDArray[Any]) -> float:
        steps = [np.abs(np.diff(grid, axis=axis)) for axis in range(grid.ndim)]
        return sum(float(step[known].mean()) for step in steps if (known := np.isfinite(step)).any())

    sampled = (np.where(np.isfinite(field), field, np.nan) for field in fields[:_SAMPLED_FIELDS])
    pairs = [(roughness(field.reshape(shape, order="F")), roughness(field.reshape(shape))) for field in sampled]
    shares = [np.array(pair) / sum(pair) for pair in pairs if sum(pair) > 0]
    if not shares:
        return None
    first_fastest, last_fastest = np.mean(shares, axis=0)
    if first_fastest < _CLEARLY_SMOOTHER * last_fastest:
        return "F"
    return "C" if last_fastest < _CLEARLY_SMOOTHER * first_fastest else None
