"""Profiles from the value function: at each node, the move to the state of greatest V at the capacity left.

V is only interpolated in capacity, so a move must also leave a way to the end within the limit, on the true use.
"""

from typing import NamedTuple

import numpy as np

from pitcontrol.continuous.hjb.grid import Moves, window
from pitcontrol.continuous.hjb.recursion import BellmanRecursion
from pitcontrol.core.arrays import Floats, Ints, kernel
from pitcontrol.core.kernel_cache import early

_ROUNDING = 1e-13  # of a limit that a profile meets exactly


class _Paths(NamedTuple):
    levels: Ints  # [path, node]
    left: Floats  # [path]: the capacity, in cells
    overdrafts: Floats  # [path]


def best_paths(recursion: BellmanRecursion, capacities: Floats, limits: Floats) -> Ints:
    """[capacity, node]: the levels of the best profile that sets out with each capacity, and keeps to its limit."""
    use = recursion.stages.use
    needed = recursion.grid.least_onward(use)
    overdrafts = (limits * (1 + _ROUNDING) - capacities) / recursion.cell
    cells = capacities / recursion.cell
    paths = np.empty((len(capacities), len(use)), np.int64)
    for start, stop in recursion.monitor.batches(len(use)):
        _trace(recursion.values, use, needed, recursion.grid.moves, _Paths(paths, cells, overdrafts), start, stop)
    return paths


@early
@kernel
def _trace(values: Floats, use: Floats, needed: Floats, moves: Moves, so_far: _Paths, start: int, stop: int) -> None:
    """All paths go together, so that each node's values are read while they are in the cache. Use is in cells."""
    paths, left, overdrafts = so_far
    for node in range(start, stop):
        for path in range(len(paths)):
            choice = -1
            best = -np.inf
            cell, following, share = _cells_around(left[path], values.shape[2])
            for nth in range(len(moves.highest) if node > 0 else 1):
                first = moves.top[node]
                last = moves.bottom[node]
                if node > 0:
                    first, last = window(moves, nth, node - 1, paths[path, node - 1])
                if choice < 0:  # where nothing keeps to the limit, the path climbs as fast as it can
                    choice = min(first, moves.bottom[node])
                for level in range(first, last + 1):
                    value = (1 - share) * values[node, level, cell] + share * values[node, level, following]
                    if value > best and needed[node, level] <= left[path] + overdrafts[path]:
                        choice = level
                        best = value
            paths[path, node] = choice
            left[path] -= use[node, choice]


@kernel
def _cells_around(capacity: float, cells: int) -> tuple[int, int, float]:
    """With the second one's share in the interpolation."""
    place = min(max(capacity, 0.0), cells - 1.0)
    cell = int(place)
    return cell, min(cell + 1, cells - 1), place - cell
