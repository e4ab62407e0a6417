"""Surfaces from one grid to another."""

import numpy as np

from pitcontrol.core.arrays import Floats
from pitcontrol.deposit.mesh import Grid


def resampled(surfaces: Floats, source: Grid, target: Grid) -> Floats:
    """[surface, node] from one grid to another, linearly."""
    maps = np.asarray(surfaces, float).reshape(len(surfaces), *source.shape)
    along_x = _along_last_axis(maps.swapaxes(1, 2), source.x, target.x)
    return _along_last_axis(along_x.swapaxes(1, 2), source.y, target.y).reshape(len(surfaces), target.size)


def _along_last_axis(values: Floats, source: Floats, target: Floats) -> Floats:
    place = np.interp(target, source, np.arange(len(source)))
    before = values[..., np.floor(place).astype(int)]
    after = values[..., np.ceil(place).astype(int)]
    return np.asarray(before + place % 1 * (after - before))
