"""The branches of one step: boxes of depths that between them hold every surface that keeps to its limits."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pitcontrol.continuous.bound.branching.cones import Box, Cones
from pitcontrol.continuous.bound.branching.tangents import Knapsack, Tangent, lowest_tangent
from pitcontrol.continuous.bound.branching.terms import Terms
from pitcontrol.continuous.bound.branching.unused import Unused
from pitcontrol.core.arrays import Floats
from pitcontrol.core.monitor import Monitor

_TOLERANCE = 3e-4  # of the whole bound, for each line
# The rest of a leaf's work, in the cells of a closure that takes as long.
_WORK_OF_A_LEAF = 3000
_WORK_OF_A_PAIR = 5e-3  # of columns, in finding what the limits reach


@dataclass(frozen=True, eq=False)
class _Leaf:
    box: Box
    ceiling: Floats  # on the step's term, for each range of unused capacity
    tangent: Tangent  # the one that is lowest at the limit
    price: float  # on the limits


class Tree:
    def __init__(self, terms: Terms, step: int, cones: Cones, unused: Unused, monitor: Monitor) -> None:
        self._monitor = monitor
        self._terms = terms
        self._step = step
        self._cones = cones
        self._unused = unused
        self._leaves: list[_Leaf] | None = None
        self.ceiling = np.full(unused.ranges, terms.bounds[step])  # of all the leaves
        self.mixing = float(terms.mixing[:, step].sum())  # of the highest one
        self.work = 0.0

    def grow(self) -> None:
        """Cut the depths to the limits' reach. From then on, part the highest leaf in two."""
        if self._leaves is None:
            self._leaves = []
            self._add(self._cones.whole(self._step), self.ceiling, price=1.0)
        elif boxes := self._parts_of(highest := self._leaves[-1]):
            self._leaves.pop()
            for box in boxes:
                self._add(box, highest.ceiling, highest.price)
        else:
            self.mixing = 0.0
            return
        self._leaves.sort(key=lambda leaf: leaf.ceiling[0])
        self.ceiling = np.max([leaf.ceiling for leaf in self._leaves], axis=0)
        self.mixing = self._leaves[-1].tangent.mixing

    def _parts_of(self, leaf: _Leaf) -> tuple[Box, Box] | None:
        tangent = leaf.tangent
        knapsack = tangent.knapsack
        surplus = knapsack.gain - tangent.price * knapsack.weight
        place = self._cones.place_to_part(tangent.shell, knapsack.weight, surplus)
        return place and self._cones.parted(leaf.box, *place)

    def _add(self, whole: Box, ceiling: Floats, price: float) -> None:
        """A leaf, unless no pit in the box keeps to the limits."""
        assert self._leaves is not None
        self.work += _WORK_OF_A_LEAF + _WORK_OF_A_PAIR * self._cones.count**2
        box = self._cones.within_limits(whole, self._terms.running[:, self._step])
        if box is None:
            return
        charged = tangent = lowest_tangent(self._cones, self._charged, box, price, self._monitor)
        self.work += charged.work
        slope = charged.price * self._unused.weight_in(self._terms.weights[:, self._step])
        ceiling = np.minimum(ceiling, self._unused.under_a_line(charged.height, slope))
        if charged.price == 0 and self._rewarded is not None:
            rewarded = lowest_tangent(self._cones, self._rewarded, box, 0.0, self._monitor)
            self.work += rewarded.work
            ceiling = np.minimum(ceiling, self._unused.under_a_line(rewarded.height, rewarded.price))
            tangent = min(charged, rewarded, key=lambda each: each.height)
        self._leaves.append(_Leaf(box, ceiling, tangent, charged.price))

    @cached_property
    def _charged(self) -> Knapsack:
        """The running limits, combined into one."""
        terms = self._terms
        weights = terms.weights[:, self._step]
        limit = float(weights @ np.where(weights > 0, terms.running[:, self._step], 0))
        weight = weights @ terms.lattice.least_use
        return Knapsack(terms.gain(self._step), weight, limit, (0.0, np.inf), _TOLERANCE * abs(terms.bound))

    @cached_property
    def _rewarded(self) -> Knapsack | None:
        """For a step that would rather dig less, if a later one would miss the capacity."""
        terms = self._terms
        resource = self._unused.resource
        if resource is None or not terms.weights[resource, self._step + 1 :].any():
            return None
        weight = np.maximum(terms.lattice.most_use[resource], 0)
        limit = float(terms.running[resource, self._step])
        return Knapsack(self._charged.gain, weight, limit, (-np.inf, 0.0), self._charged.tolerance)
