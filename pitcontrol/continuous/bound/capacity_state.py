"""A section's bound with the capacity as a state, which prices alone cannot match where value is convex in it.

A sweep with use rounded down gives V(c), no less than the best lattice pit within c. The roundings
of one profile differ in use by at most s, one level at every node, and on average they keep to the
capacity C. So the profile is worth at most the concave envelope of V over [C − s, C + s], at C.
"""

import numpy as np

from pitcontrol.continuous.bound.lattice import DepthLattice
from pitcontrol.continuous.hjb.grid import Moves, StateGrid
from pitcontrol.continuous.hjb.recursion import BellmanRecursion
from pitcontrol.core.arrays import Floats, kernel
from pitcontrol.core.monitor import Monitor

_MOST_CELLS, _MOST_STATES = 20_000, 3e8
_SINGLE_PRECISION = 1.2e-7  # of the sweeps
_RANGE = 3  # the ratio of the capacities that one sweep serves


def capacity_bounds(lattice: DepthLattice, resource: int, running: Floats, monitor: Monitor) -> Floats:
    """For each of the resource's running limits, a bound on the gain of the cells dug; inf where there is none."""
    bounds, pieces = np.full(len(running), np.inf), lattice.least_use[resource]
    if not pieces.any():
        return bounds
    widest = np.zeros(len(lattice.top))
    np.maximum.at(widest, lattice.node, pieces)
    spread, paths = float(widest.sum()), _as_paths(lattice)
    use = lattice.envelope(resource + 1, -1)
    pending = running < pieces.sum()
    while pending.any() and not monitor.out_of_time:
        most = running[pending].max() + spread
        within = paths.affordable(use, most * (1 + 1e-9))
        cells = min(_MOST_CELLS, _MOST_STATES / np.sum(within.bottom - within.top + 1))
        # Where most cells use the same, a whole fraction of that loses nothing to rounding.
        usual = float(np.median(pieces[pieces > 0]))
        cell = usual / parts if (parts := min(int(cells * usual / most), 2)) else most / cells
        capacities = cell * np.arange(int(most / cell) + 2)
        best = BellmanRecursion(within, use, capacities, is_bound=True).at_start()
        served = pending & (running + spread >= most / _RANGE)
        for step in np.flatnonzero(served):
            low, high = np.clip(
                np.floor((running[step] + np.array([-spread, spread])) / cell + 1e-6), 0, len(best) - 1
            ).astype(int)
            bounds[step] = _concave_envelope(best[low : high + 1].astype(float), running[step] / cell - low + 1e-6)
        pending &= ~served
    return np.asarray(bounds - lattice.undug_gain)


def _gain_with_rounding(lattice: DepthLattice) -> Floats:
    """[node, level]. Adding a node's gain rounds the sum so far, which on the best path is at most all the gains."""
    rounding = _SINGLE_PRECISION * (np.maximum(lattice.gain, 0).sum() + lattice.undug_gain)
    # A sum is never rounded by more than what is added to it.
    return np.asarray(lattice.gain_envelope + np.minimum(rounding, np.abs(lattice.gain_envelope)))


def _as_paths(lattice: DepthLattice) -> StateGrid:
    walls, levels = lattice.problem.walls, np.arange(len(lattice.depth))
    down, up = (
        np.maximum.accumulate(levels - lattice.drops[walls.row[edges]], axis=1) for edges in walls.section_edges
    )
    lowest = np.array([np.searchsorted(needed, levels, side="right") - 1 for needed in down])
    # A node at its top has no cell dug, and so needs nothing of its neighbours.
    lowest = np.maximum(lowest, lattice.top[1:, None])
    highest = np.where(levels <= lattice.top[:-1, None], 0, np.maximum(up, 0))
    bottom = lattice.levels_of(np.arange(len(lattice.node)))
    return StateGrid(lattice.depth, _gain_with_rounding(lattice)[None], Moves(lattice.top, bottom, highest, lowest))


@kernel
def _concave_envelope(values: Floats, place: float) -> float:
    """Of the points (n, values[n]), at `place`."""
    place = min(place, len(values) - 1.0)
    best = values[int(place)]
    for left in range(int(place) + 1):
        for right in range(int(place) + 1, len(values)):
            best = max(best, values[left] + (values[right] - values[left]) * (place - left) / (right - left))
    return float(best)
