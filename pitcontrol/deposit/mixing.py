"""Sparse matrices that carry values between two grids of the same extent.

A target takes the mean of the sources' cells over a window round it. A window one cell wide is linear interpolation.
"""

from typing import Any

import numpy as np
from scipy import sparse

from pitcontrol.deposit.mesh import Grid

_NO_OVERLAP = 1e-12  # of a cell: any less is rounding


def interpolating(source: Grid, target: Grid) -> Any:
    return _in_plan(source, target, averages=False)


def averaging(source: Grid, target: Grid) -> Any:
    """Where targets are fewer, the window widens to their spacing, so that no source is missed."""
    return _in_plan(source, target, averages=True)


def _in_plan(source: Grid, target: Grid, averages: bool) -> Any:
    across = _along_an_axis(source.shape[0], target.shape[0], averages)
    along = _along_an_axis(source.shape[1], target.shape[1], averages)
    return sparse.kron(across, along, format="csr")


def _along_an_axis(sources: int, targets: int, averages: bool) -> Any:
    centre, spacing = np.linspace(0, sources - 1, targets, retstep=True)
    width = spacing if averages and targets < sources else 1.0
    start = centre[:, None] - width / 2
    end = centre[:, None] + width / 2
    near = np.floor(start + 0.5).astype(int) + np.arange(int(width) + 2)
    overlap = np.minimum(near + 0.5, end) - np.maximum(near - 0.5, start)
    overlap[(near < 0) | (near >= sources) | (overlap < _NO_OVERLAP)] = 0
    target, slot = np.nonzero(overlap)
    share = overlap / overlap.sum(axis=1, keepdims=True)
    return sparse.csr_matrix((share[target, slot], (target, near[target, slot])), shape=(targets, sources))
