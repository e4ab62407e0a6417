"""Quadrature and bracketing for many intervals at once, of functions that may have kinks and jumps."""

from collections.abc import Callable

import numpy as np

from pitcontrol.core.arrays import Floats, Ints, Mask

_POINTS = (1 - np.cos(np.linspace(0, np.pi, 9))) / 2  # Clenshaw and Curtis's; every second one gives a coarser rule
_PARTS = 4  # of a cell that is cut
_MOST_CUTS = 22  # by then a cell is as thin as rounding
_MOST_CELLS = 400_000
_POINTS_IN_A_CALL = 2048  # fewer cost about as much, so few brackets are cut into many parts
_MOST_PARTS = 32


class LostError(Exception):
    """Shooting cannot go on, for the reason given."""


def _weights(points: Floats) -> Floats:
    moments = 1 / np.arange(1, len(points) + 1)
    return np.asarray(np.linalg.solve(np.vander(points, increasing=True).T, moments), dtype=float)


_FINE = _weights(_POINTS)
_COARSE = _weights(_POINTS[::2])


def integrals(
    integrand: Callable[[Ints, Floats], Floats], starts: Floats, ends: Floats, error: Floats | float, cells: int
) -> Floats:
    """[field, row], of an integrand [field, cell, point] that is given each cell's row and its points.

    Each row starts as so many `cells`, which are cut until each is within its row's `error`.
    """
    count = len(starts)
    allowed = np.broadcast_to(error, count)
    rows, low, width = _cut(np.arange(count), starts, ends - starts, cells)
    total = np.zeros(1)
    for cuts_left in range(_MOST_CUTS, -1, -1):
        values = integrand(rows, low[:, None] + width[:, None] * _POINTS)
        fine = values @ _FINE * width
        misfit = np.abs(fine - values[..., ::2] @ _COARSE * width).max(axis=0, initial=0.0)
        is_done = (misfit <= allowed[rows]) | (cuts_left == 0)
        total = total + np.array([np.bincount(rows[is_done], field[is_done], count) for field in fine])
        if is_done.all():
            break
        rows, low, width = _cut(rows[~is_done], low[~is_done], width[~is_done], _PARTS)
        if len(rows) > _MOST_CELLS:
            raise LostError("the densities vary too fast to be integrated along its arcs")
    return total


def _cut(rows: Ints, low: Floats, width: Floats, parts: int) -> tuple[Ints, Floats, Floats]:
    lows = low[:, None] + width[:, None] * np.arange(parts) / parts
    return np.repeat(rows, parts), lows.ravel(), np.repeat(width / parts, parts)


def last_that_holds(holds: Callable[[Floats], Mask], inside: Floats, outside: Floats, precision: float) -> Floats:
    """A point of each bracket at which a test [bracket, point] holds, and just beyond which it does not."""
    parts = int(np.clip(_POINTS_IN_A_CALL // max(len(inside), 1), 2, _MOST_PARTS))
    widest = np.abs(outside - inside).max(initial=precision)
    for _ in range(int(np.ceil(np.log(widest / precision) / np.log(parts)))):
        step = (outside - inside) / parts
        held = holds(inside[:, None] + step[:, None] * np.arange(1, parts))
        inside = inside + step * np.logical_and.accumulate(held, axis=1).sum(axis=1)
        outside = inside + step
    return inside
