"""A section's bound with the capacity as a state, which prices alone cannot match where value is convex in it.

It follows step 3 of the `proof`. In a section the closed sets are paths, so the `capacity_sweep` gives V(c), no less
than the gain of any closed set that uses at most c. The roundings of one profile differ in use by at most the spread s,
one level at every node, and on average they keep to the running limit C. So their mean gain is at most the concave
envelope of V over [C − s, C + s], at C.
"""

import numpy as np

from pitcontrol.continuous.bound.capacity_sweep import best_gains
from pitcontrol.continuous.bound.lattice import DepthLattice
from pitcontrol.continuous.bound.lattice_values import UNDER
from pitcontrol.continuous.hjb.grid import Moves, StateGrid
from pitcontrol.core.arrays import Floats, kernel
from pitcontrol.core.kernel_cache import early
from pitcontrol.core.monitor import Monitor

# These sizes keep a sweep under a second.
_MOST_CELLS = 20_000
_MOST_STATES = 3e8
_RANGE = 3  # the ratio of the capacities that one sweep serves; a smaller one would have too few cells
_MOST_PARTS = 2  # capacity cells to the usual use of a lattice cell
_SINGLE_PRECISION = 1.2e-7  # of the sweeps
# Rounding must never cost a pit its place, so both of these err towards more capacity.
_USE_ROUNDING = 1e-9  # relative
_CELL_ROUNDING = 1e-6  # of a capacity cell


def capacity_bounds(lattice: DepthLattice, resource: int, running: Floats, monitor: Monitor) -> Floats:
    """For each of the resource's running limits, a bound on the gain of the cells dug; inf where there is none."""
    bounds = np.full(len(running), np.inf)
    by_cell = lattice.least_use[resource]
    if not by_cell.any():
        return bounds
    spread = _spread(lattice, by_cell)
    usual_use = float(np.median(by_cell[by_cell > 0]))
    grid = _as_paths(lattice)
    use = lattice.values.envelope(resource + 1, UNDER)

    is_pending = running < by_cell.sum()
    while is_pending.any() and not monitor.out_of_time:
        most = running[is_pending].max() + spread
        values, cell = _best_gains(grid, use, most, usual_use)
        is_served = is_pending & (running + spread >= most / _RANGE)
        for step in np.flatnonzero(is_served):
            bounds[step] = _best_mean(values, cell, running[step], spread)
        is_pending &= ~is_served
    return np.asarray(bounds - lattice.undug_gain)


def _spread(lattice: DepthLattice, use_by_cell: Floats) -> float:
    greatest = np.zeros(len(lattice.top))
    np.maximum.at(greatest, lattice.node, use_by_cell)
    return float(greatest.sum())


def _best_gains(grid: StateGrid, use: Floats, most: float, usual_use: float) -> tuple[Floats, float]:
    """V on capacity cells from 0 to `most`, and the size of a cell."""
    grid = grid.affordable(use, most * (1 + _USE_ROUNDING))
    cells = min(_MOST_CELLS, _MOST_STATES / grid.state_count)
    # Where most of the lattice's cells use the same, a whole fraction of that loses nothing to rounding.
    parts = min(int(cells * usual_use / most), _MOST_PARTS)
    cell = usual_use / parts if parts else most / cells
    return best_gains(grid, use, cell, int(most / cell) + 2), cell


def _best_mean(values: Floats, cell: float, limit: float, spread: float) -> float:
    ends = np.floor(np.array([limit - spread, limit + spread]) / cell + _CELL_ROUNDING)
    first, last = np.clip(ends, 0, len(values) - 1).astype(int)
    return _concave_envelope(values[first : last + 1].astype(float), limit / cell - first + _CELL_ROUNDING)


def _as_paths(lattice: DepthLattice) -> StateGrid:
    """The grid whose paths are the lattice's closed sets."""
    walls = lattice.problem.walls
    levels = np.arange(len(lattice.depth))
    # [interval, level]: the level that the interval's shallow end needs, with its deep end at this one.
    behind, ahead = (
        np.maximum.accumulate(levels - lattice.reach[walls.row[edges]], axis=1) for edges in walls.section_edges
    )
    lowest = np.array([np.searchsorted(needed, levels, side="right") - 1 for needed in behind])
    # A node at its top has no cell dug, and so needs nothing of its neighbours.
    lowest = np.maximum(lowest, lattice.top[1:, None])
    highest = np.where(levels <= lattice.top[:-1, None], 0, np.maximum(ahead, 0))
    bottom = lattice.levels_of(np.arange(len(lattice.node)))
    moves = Moves(lattice.top, bottom, highest[None], lowest[None])
    return StateGrid(lattice.depth, _gain_with_rounding(lattice)[None], moves)


def _gain_with_rounding(lattice: DepthLattice) -> Floats:
    """[node, level]. Adding a node's gain rounds the sum so far, which on the best path is at most all the gains."""
    gain = lattice.values.gain
    rounding = _SINGLE_PRECISION * (np.maximum(lattice.gain, 0).sum() + lattice.undug_gain)
    # A sum is never rounded by more than what is added to it.
    return np.asarray(gain + np.minimum(rounding, np.abs(gain)))


@early
@kernel
def _concave_envelope(values: Floats, place: float) -> float:
    """Of the points (n, values[n]), at `place`."""
    place = min(place, len(values) - 1.0)
    best = values[int(place)]
    for left in range(int(place) + 1):
        for right in range(int(place) + 1, len(values)):
            best = max(best, values[left] + (values[right] - values[left]) * (place - left) / (right - left))
    return float(best)
