"""The HJB recursion of `hjb.recursion` on whole cells of capacity, which makes it an upper bound.

With each use rounded down to whole cells, no interpolation is needed, and no overdraft is allowed:

    V_i(j, c) = gain_ij + M_i(j, c − use_ij),    M_i(j, c) = max over the levels j' in the window of V_{i+1}(j', c).

A bound needs no profile, so one table of M [level, cell] is overwritten from node to node. It is swept in strips of
cells that stay in the processor's cache, the last strip first, since a cell reads only itself and those before it.
"""

from typing import NamedTuple

import numpy as np

from pitcontrol.continuous.hjb.grid import Moves, StateGrid, window
from pitcontrol.continuous.hjb.maxima import maximum, raise_to
from pitcontrol.continuous.hjb.recursion import NEVER
from pitcontrol.core.arrays import Floats, Ints, inlined, kernel
from pitcontrol.core.kernel_cache import early

_WHOLE_CELL = 1e-9  # a use this near a whole number of cells is that number, but for rounding
_STRIP = 1024  # cells


class _Stages(NamedTuple):
    gain: Floats  # [node, level], scaled for single precision
    use: Ints  # [node, level], in cells


def best_gains(grid: StateGrid, use: Floats, cell: float, cells: int) -> Floats:
    """For each of so many capacities, a cell apart from 0, at least the gain of any path that keeps to it."""
    money = float(np.abs(grid.gain).max()) or 1.0
    whole_cells = np.minimum(np.floor(use / cell + _WHOLE_CELL), cells)
    stages = _Stages((grid.gain / money).astype(np.float32), whole_cells.astype(np.int64))
    return np.asarray(_sweep(stages, grid.moves, cells) * money)


@early
@kernel
def _sweep(stages: _Stages, moves: Moves, cells: int) -> Floats:
    levels = moves.bottom.max() + 1
    table = np.zeros((levels, cells), np.float32)
    scratch = np.empty((levels + 1, _STRIP), np.float32)
    for node in range(len(stages.gain) - 2, -1, -1):
        for start in range((cells - 1) // _STRIP * _STRIP, -1, -_STRIP):
            _step_back(table, node, start, stages, moves, scratch)

    best = np.full(cells, NEVER, np.float32)
    values = np.empty(cells, np.float32)
    for level in range(moves.top[0], moves.bottom[0] + 1):
        _read_values(values, table, 0, level, 0, stages)
        raise_to(best, values)
    return best


@inlined
def _step_back(table: Floats, node: int, start: int, stages: _Stages, moves: Moves, scratch: Floats) -> None:
    """One strip of M_i in place of M_{i+1}. A window reaches its own level, so each row is read before it is written.

    The window only slides down. It is cut in two at a pivot: the scratch rows down to the pivot hold the maxima from
    each level to there, the rows under it hold V, and `past_pivot` holds their maximum.
    """
    stop = min(start + _STRIP, table.shape[1])
    width = stop - start
    past_pivot = scratch[-1, :width]
    pivot = seen = -1
    for level in range(moves.top[node], moves.bottom[node] + 1):
        first, last = window(moves, 0, node, level)
        if first > last:
            table[level, start:stop].fill(NEVER)
            continue
        for below in range(max(seen + 1, first), last + 1):
            _read_values(scratch[below, :width], table, node + 1, below, start, stages)
            raise_to(past_pivot, scratch[below, :width])
        seen = last
        if first > pivot:
            pivot = last
            past_pivot.fill(NEVER)
            for above in range(pivot - 1, first - 1, -1):
                raise_to(scratch[above, :width], scratch[above + 1, :width])
        maximum(table[level, start:stop], past_pivot, scratch[first, :width])


@inlined
def _read_values(into: Floats, table: Floats, node: int, level: int, start: int, stages: _Stages) -> None:
    """V at the cells from `start` on, where the table holds this node's M."""
    gain = stages.gain[node, level]
    use = stages.use[node, level]
    overdrawn = min(max(use - start, 0), len(into))
    into[:overdrawn].fill(NEVER)
    # Slices let this loop be vectorised.
    affordable = into[overdrawn:]
    onward = table[level, max(start - use, 0) :]
    for cell in range(len(affordable)):
        affordable[cell] = gain + onward[cell]
