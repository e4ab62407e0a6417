"""The smooth pieces between the jumps of a node's densities.

A jump (rock under air, ore on waste) is a kink in the objective. Optima often sit on one, where
Newton's method cannot converge. So each variable is bounded to one piece, and moves to the next
when its multiplier says that crossing would pay.
"""

from dataclasses import dataclass

import numpy as np

from pitcontrol.continuous.direct.unknowns import Unknowns
from pitcontrol.core.arrays import Floats, Ints, Mask
from pitcontrol.deposit.densities.piecewise import Piecewise

_AT_JUMP = 1e-5  # of the depth range
_WORTH_CROSSING = 1e-6  # in the NLP's units, where gradients are near 1


@dataclass(frozen=True, eq=False)
class Box:
    """For each variable: its bounds, and the range of cells that it reads."""

    lower: Floats
    upper: Floats
    first: Ints
    last: Ints


class Pieces:
    def __init__(self, density: Piecewise, unknowns: Unknowns, depth_scale: float) -> None:
        self._density, self._scale = density, depth_scale
        lower, upper, node = unknowns.gather(unknowns.lower), unknowns.gather(unknowns.upper), unknowns.node
        hair = 1e-12 * depth_scale
        self.whole = Box(lower, upper, density.cells(node, lower + hair), density.cells(node, upper - hair))
        self._node = node
        cells, steps = density.jumps
        begin = np.searchsorted(cells, self.whole.first, side="right")
        counts = np.searchsorted(cells, self.whole.last, side="right") - begin
        # One entry for each jump that lies inside a variable's range.
        self.variable = np.repeat(np.arange(len(node)), counts)
        jump = np.arange(counts.sum()) + np.repeat(begin - (counts.cumsum() - counts), counts)
        self._cell, self.steps = cells[jump], steps[:, jump]
        self.depth = density.start[self._cell]

    @property
    def has_jumps(self) -> bool:
        return len(self.variable) > 0

    def around(self, depths: Floats) -> Box:
        """The piece that holds each depth; on a jump, the one above."""
        return self._box(depths[self.variable] > self.depth + 1e-9 * self._scale)

    def crossed(self, box: Box, depths: Floats, pull: Floats, worth: Floats) -> Box | None:
        """The box with every variable that gains by it moved over its jump; None if none does.

        `pull` is each variable's bound multiplier, positive downwards, and `worth` [field, variable]
        is what a unit step of each density adds to it.
        """
        below = self._cell <= box.first[self.variable]
        pull, step = pull[self.variable], (worth[:, self.variable] * self.steps).sum(axis=0)
        gain = np.where(below, step - pull, pull + step)
        touching = np.abs(depths[self.variable] - self.depth) < _AT_JUMP * self._scale
        bounding = (self._cell == box.first[self.variable]) | (self._cell == box.last[self.variable] + 1)
        crossing = bounding & touching & (gain > _WORTH_CROSSING)
        return self._box(below ^ crossing) if crossing.any() else None

    def _box(self, below: Mask) -> Box:
        """`below` says, for each entry, whether its variable lies under that jump."""
        first, last = self.whole.first.copy(), self.whole.last.copy()
        np.maximum.at(first, self.variable[below], self._cell[below])
        np.minimum.at(last, self.variable[~below], self._cell[~below] - 1)
        last = np.maximum(first, last)
        lower = np.where(first > self.whole.first, self._density.start[first], self.whole.lower)
        upper = np.where(last < self.whole.last, self._density.end[last], self.whole.upper)
        return Box(lower, upper, first, last)
