"""The value function as a user reads it, in money, with what follows from it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pitcontrol.continuous.hjb.capacity import USE_ROUNDING
from pitcontrol.continuous.hjb.recursion import NEVER, BellmanRecursion
from pitcontrol.core.arrays import Floats, Ints

_STENCIL = 2  # levels either side for ∂V/∂P; one would feel the grid's steps


@dataclass(frozen=True, eq=False, repr=False)
class ValueFunction:
    """V(x, depth, capacity left): the gain still to come, that of the node itself included."""

    x: Floats
    _recursion: BellmanRecursion
    _limit: float
    _paths: Ints  # [capacity, node]: the levels of the best profile for each
    _path: Ints  # and for the limit

    @property
    def depth(self) -> Floats:
        """The grid of depths."""
        return self._recursion.grid.depth[: self._recursion.values.shape[1]]

    @property
    def capacity(self) -> Floats:
        """The grid of capacity left; just [inf] for a case without a limit."""
        return self._recursion.capacities if np.isfinite(self._limit) else np.array([np.inf])

    @cached_property
    def values(self) -> Floats:
        """[x, depth, capacity]; NaN where the border cannot be reached."""
        return np.stack([self._at_node(node, slice(None)) for node in range(len(self.x))])

    def at(self, capacity: float) -> Floats:
        """[x, depth] at the nearest capacity of the grid."""
        capacities = self._recursion.capacities
        cell = int(np.abs(capacities - min(capacity, capacities[-1])).argmin())
        return np.array([self._by_depth(node, cell) for node in range(len(self.x))])

    @cached_property
    def curve(self) -> Floats:
        """For each capacity, the value of a profile that truly keeps within it."""
        grid = self._recursion.grid
        use = grid.total(self._recursion.use, self._paths)
        gain = grid.total(grid.gain, self._paths)
        order = np.argsort(use)
        best_so_far = np.maximum.accumulate(np.r_[0.0, gain[order]])
        fitting = np.searchsorted(use[order], self.capacity * (1 + USE_ROUNDING), side="right")
        return np.asarray(best_so_far[fitting])

    @cached_property
    def costate(self) -> Floats:
        """−∂V/∂P along the best profile, for each interval; NaN where V has an edge, as on a last wall."""
        recursion = self._recursion
        path = self._path
        spent = np.cumsum(recursion.use[np.arange(len(path)), path])
        left = min(self._limit, recursion.capacities[-1]) - spent
        cells = np.maximum(np.round(left / recursion.cell), 0).astype(int)
        costate = np.full(len(path) - 1, np.nan)
        for interval, level in enumerate(path[1:]):
            if _STENCIL <= level < len(self.depth) - _STENCIL:
                values = self._by_depth(interval + 1, cells[interval])
                fall = values[level - _STENCIL] - values[level + _STENCIL]
                costate[interval] = fall / (self.depth[2 * _STENCIL] - self.depth[0])
        return costate

    @cached_property
    def _least_onward(self) -> Floats:
        return self._recursion.grid.least_onward(self._recursion.use)[:, : len(self.depth)]

    def _by_depth(self, node: int, cell: int) -> Floats:
        return self._at_node(node, slice(cell, cell + 1))[:, 0]

    def _at_node(self, node: int, cells: slice) -> Floats:
        recursion = self._recursion
        values = recursion.values[node, :, cells]
        can_end = (self._least_onward[node, :, None] <= recursion.capacities[cells]) & (values > NEVER / 2)
        return np.asarray(np.where(can_end, values, np.nan) * np.float32(recursion.money))
