"""Surfaces from one grid to another."""

import numpy as np
import scipy

from pitcontrol.core.arrays import Floats
from pitcontrol.deposit.mesh import Grid


def resampled(surfaces: Floats, source: Grid, target: Grid) -> Floats:
    """[surface, node] from one grid to another, linearly."""
    axes = zip(target.places, (source.x, source.y), strict=True)
    position = [np.interp(places, axis, np.arange(len(axis))) for places, axis in axes]
    on_source = (surface.reshape(source.shape) for surface in surfaces)
    return np.array(
        [scipy.ndimage.map_coordinates(surface, position, order=1, mode="nearest") for surface in on_source]
    )
