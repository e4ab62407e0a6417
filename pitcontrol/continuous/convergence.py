"""The limit of values on meshes whose spacing halves, by Richardson's extrapolation.

If f(h) = f* + C·h^p, the differences d_i = f_{i+1} − f_i shrink by 2^p from one to the next. So

    p = log₂(d_{n−1} / d_n)        f* = f_n + d_n / (2^p − 1).

That holds only once one term rules the error. A kink that falls between the nodes changes C from mesh to mesh, so p
needs a second witness: the order of the mesh before, or else the transcriptions' own order of 2.

The error is an estimate, and no bound. It is the last correction, or how far f* moved with the last mesh if that is
more. With only the weaker witness it is the whole last difference. The solver's own noise is added.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pitcontrol.core.arrays import Floats

FEWEST_MESHES = 3
_NOISE = 2e-8  # of the value
_ORDERS = (0.7, 4.5)  # that a transcription of order 2 can show, on jumps and by luck
_LIKE_THE_LAST = 0.5  # how near an order must be to that of the mesh before
_LIKE_TWO = 0.15


class Convergence(NamedTuple):
    order: float | None = None
    extrapolated: float | None = None
    error: float | None = None
    doubt: str | None = None  # why there is no extrapolation


def convergence_of(values: Sequence[float]) -> Convergence:
    """From the coarsest mesh to the finest."""
    if len(values) < FEWEST_MESHES:
        return Convergence(doubt=f"an order needs {FEWEST_MESHES} meshes, so nothing is extrapolated")
    last = np.array(values[-FEWEST_MESHES - 1 :])
    changes = np.diff(last)
    noise = _NOISE * float(np.abs(last).max())
    if (np.abs(changes[-2:]) <= noise).all():  # the meshes hold the answer exactly, and show no order
        return Convergence(None, values[-1], noise)
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = changes[:-1] / changes[1:]
        orders = np.log2(ratios)  # NaN where the value turns
    order = float(orders[-1])
    if len(orders) > 1 and abs(order - orders[0]) <= _LIKE_THE_LAST and _ORDERS[0] <= min(orders) <= _ORDERS[1]:
        limits = last[2:] + changes[1:] / (ratios - 1)
        error = max(abs(limits[-1] - last[-1]), np.ptp(limits))
    elif abs(order - 2) <= _LIKE_TWO:
        error = abs(changes[-1])
    else:
        return Convergence(doubt=_erratic(orders, float(np.ptp(last[-FEWEST_MESHES:]))))
    return Convergence(order, float(last[-1] + changes[-1] / (ratios[-1] - 1)), float(error + noise))


def _erratic(orders: Floats, spread: float) -> str:
    seen = " and then ".join(f"{order:.2f}" for order in orders) if np.isfinite(orders).all() else "the value turns"
    return f"the order is too erratic to extrapolate ({seen}); the last {FEWEST_MESHES} values span {spread:.2g}"
