"""The axis of capacity left."""

import numpy as np

from pitcontrol.continuous.hjb.grid import StateGrid
from pitcontrol.continuous.hjb.recursion import BellmanRecursion
from pitcontrol.core.arrays import Floats, Ints

_FEWEST_CELLS, _MOST_CELLS = 200, 6000
# Interpolation makes a traced profile cautious, so profiles also set out with a little more than the limit.
_HEADROOM = 1.05
_TRACES = 41


def capacity_sweep(
    lattice: StateGrid, use: Floats, capacity: float, states: float, cells: int | None = None
) -> BellmanRecursion:
    """A sweep for every capacity up to this one, in `cells` cells or else in about `states` states."""
    if np.isinf(capacity):
        return BellmanRecursion(lattice, lattice.amounts[0], 0 * use, np.zeros(1))
    most = min(capacity, float(lattice.total(use, lattice.bottom))) or 1e-9 * float(use.max()) or 1.0
    cells = cells or int(np.clip(states / np.sum(lattice.bottom - lattice.top + 1), _FEWEST_CELLS, _MOST_CELLS))
    return BellmanRecursion(lattice, lattice.amounts[0], use, most / cells * np.arange(int(_HEADROOM * cells) + 1))


def best_within(sweep: BellmanRecursion, capacity: float, others: Ints | None = None) -> Ints:
    """The most valuable path whose true use is within the capacity, of those that set out near it and any others."""
    starts = min(capacity, sweep.capacities[-1]) * np.linspace(2 - _HEADROOM, _HEADROOM, _TRACES)
    traced = sweep.paths(starts, limits=np.full(_TRACES, capacity))
    paths = np.vstack([sweep.lattice.top, traced, *([] if others is None else others)])
    fits = sweep.lattice.total(sweep.use, paths) <= capacity * (1 + 1e-12)
    return np.asarray(paths[np.where(fits, sweep.lattice.total(sweep.gain, paths), -np.inf).argmax()])
