"""Sparse matrices that carry values between two grids. But for `at_places`, they have the same extent.

A target takes the mean of the sources' cells over a window round it. A window one cell wide is linear interpolation.
"""

from typing import Any

import numpy as np
from scipy import sparse

from pitcontrol.core.arrays import Floats
from pitcontrol.deposit.mesh import Grid

_NO_OVERLAP = 1e-12  # of a cell: any less is rounding
_PLACE_DECIMALS = 7  # of a cell: the rest is the rounding of large coordinates


def interpolating(source: Grid, target: Grid) -> Any:
    return _in_plan(source, target, averages=False)


def averaging(source: Grid, target: Grid) -> Any:
    """Where targets are fewer, the window widens to their spacing, so that no source is missed."""
    return _in_plan(source, target, averages=True)


def at_places(source: Grid, target: Grid) -> Any:
    """Linear interpolation by the coordinates themselves. A target beyond the sources takes the nearest."""
    return sparse.kron(_at_coordinates(source.x, target.x), _at_coordinates(source.y, target.y), format="csr")


def _at_coordinates(sources: Floats, targets: Floats) -> Any:
    place = np.interp(targets, sources, np.arange(len(sources))).round(_PLACE_DECIMALS)
    return _over_windows(len(sources), place, width=1.0)


def _in_plan(source: Grid, target: Grid, averages: bool) -> Any:
    across = _along_an_axis(source.shape[0], target.shape[0], averages)
    along = _along_an_axis(source.shape[1], target.shape[1], averages)
    return sparse.kron(across, along, format="csr")


def _along_an_axis(sources: int, targets: int, averages: bool) -> Any:
    centre, spacing = np.linspace(0, sources - 1, targets, retstep=True)
    width = spacing if averages and targets < sources else 1.0
    return _over_windows(sources, centre, width)


def _over_windows(sources: int, centre: Floats, width: float) -> Any:
    start = centre[:, None] - width / 2
    end = centre[:, None] + width / 2
    near = np.floor(start + 0.5).astype(int) + np.arange(int(width) + 2)
    overlap = np.minimum(near + 0.5, end) - np.maximum(near - 0.5, start)
    overlap[(near < 0) | (near >= sources) | (overlap < _NO_OVERLAP)] = 0
    target, slot = np.nonzero(overlap)
    share = overlap / overlap.sum(axis=1, keepdims=True)
    return sparse.csr_matrix((share[target, slot], (target, near[target, slot])), shape=(len(centre), sources))
