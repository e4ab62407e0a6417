"""The value function."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pitcontrol.continuous.hjb.capacity import best_within
from pitcontrol.continuous.hjb.recursion import NEVER, BellmanRecursion
from pitcontrol.core.arrays import Floats, Ints


@dataclass(frozen=True, eq=False, repr=False)
class ValueFunction:
    """V(x, depth, capacity left): the gain still to come, that of the node itself included."""

    x: Floats
    _sweep: BellmanRecursion
    _capacity: float

    @property
    def depth(self) -> Floats:
        return self._sweep.lattice.depth[: self._sweep.values.shape[1]]

    @property
    def capacity(self) -> Floats:
        """The grid of capacity left; just [inf] for a case without a limit."""
        return self._sweep.capacities if np.isfinite(self._capacity) else np.array([np.inf])

    @cached_property
    def values(self) -> Floats:
        """[x, depth, capacity]; NaN where the border cannot be reached."""
        return np.stack([self._slab(node) for node in range(len(self.x))])

    def at(self, capacity: float) -> Floats:
        """[x, depth] at the nearest capacity of the grid."""
        cell = int(np.abs(self._sweep.capacities - min(capacity, self._sweep.capacities[-1])).argmin())
        return np.array([self._slab(node, slice(cell, cell + 1))[:, 0] for node in range(len(self.x))])

    @cached_property
    def curve(self) -> Floats:
        """For each capacity, the value of a profile that truly keeps within it."""
        sweep = self._sweep
        use, value = (sweep.lattice.total(amounts, self._paths) for amounts in (sweep.use, sweep.gain))
        order = np.argsort(use)
        best = np.maximum.accumulate(np.r_[0.0, value[order]])
        return np.asarray(best[np.searchsorted(use[order], self.capacity * (1 + 1e-12), side="right")])

    @cached_property
    def costate(self) -> Floats:
        """−∂V/∂P along the best profile, for each interval; NaN where V has an edge, as on a last wall."""
        sweep, path = self._sweep, self._path
        spent = np.cumsum(sweep.use[np.arange(len(path)), path])
        cells = np.clip(np.round((min(self._capacity, sweep.capacities[-1]) - spent) / sweep.cell), 0, None).astype(int)
        costate = np.full(len(path) - 1, np.nan)
        for node, (level, cell) in enumerate(zip(path[1:], cells, strict=False), 1):
            if 2 <= level < len(self.depth) - 2:
                above, below = self._slab(node, slice(cell, cell + 1))[[level - 2, level + 2], 0]
                costate[node - 1] = (above - below) / (self.depth[4] - self.depth[0])
        return costate

    @cached_property
    def _paths(self) -> Ints:
        capacities = self._sweep.capacities
        return self._sweep.paths(capacities, limits=capacities)

    @cached_property
    def _path(self) -> Ints:
        return best_within(self._sweep, self._capacity, self._paths)

    @cached_property
    def _needed(self) -> Floats:
        return self._sweep.lattice.least_use(self._sweep.use)[1][:, : len(self.depth)]

    def _slab(self, node: int, cells: slice = slice(None)) -> Floats:
        sweep = self._sweep
        values = sweep.values[node, :, cells]
        reachable = (self._needed[node, :, None] <= sweep.capacities[cells]) & (values > NEVER / 2)
        return np.asarray(np.where(reachable, values, np.nan) * np.float32(sweep.money))
