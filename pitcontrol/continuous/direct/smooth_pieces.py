"""The smooth pieces between the jumps of a node's densities.

A jump (rock under air, ore on waste) is a kink in the objective. Optima often sit on one, where Newton's method
cannot converge. So each variable is bounded to one piece. At a bound, its multiplier is the Lagrangian's derivative
on this side of the jump. Adding the jump's own worth gives the derivative on the other side, and the variable moves
to the next piece if that says that crossing would pay.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pitcontrol.continuous.direct.sums import Terms
from pitcontrol.continuous.direct.unknowns import Unknowns
from pitcontrol.core.arrays import Floats, Ints, Mask, ranges
from pitcontrol.model.continuous.problem import Problem

# The first three are shares of the depth range.
_ROUNDING = 1e-12  # a range that ends on a cell's edge does not reach into the next cell
_ON_A_JUMP = 1e-9  # a depth so near a jump was put there, and counts as above it
_TOUCHING = 1e-5  # how far IPOPT may leave a depth from a bound that it leans on
_WORTH_CROSSING = 1e-6  # in the NLP's units, where gradients are near 1: less is a multiplier's noise


@dataclass(frozen=True, eq=False)
class Box:
    """For each variable: its bounds, and the first and last cell of the densities that it reads."""

    lower: Floats
    upper: Floats
    first: Ints
    last: Ints


class SmoothPieces:
    """`variable` and `depth` have an entry for each jump of a variable's terms inside its range.

    `jumps`, sparse [term, entry], holds their heights, each in its field's unit.
    """

    def __init__(self, problem: Problem, unknowns: Unknowns, terms: Terms) -> None:
        self._density = problem.field_densities
        self._node = unknowns.node
        self.depth_scale = problem.mesh.depth_scale
        self.whole = self._whole_range(unknowns)
        cells, heights = self._density.jumps
        begin = np.searchsorted(cells, self.whole.first[terms.variable], side="right")
        end = np.searchsorted(cells, self.whole.last[terms.variable], side="right")
        term, jump = ranges(begin, end)
        is_its_own = self._density.is_jump[terms.field[term], cells[jump]]
        term = term[is_its_own]
        jump = jump[is_its_own]

        entries, entry = np.unique(terms.variable[term] * len(cells) + jump, return_inverse=True)
        self.variable, jump_of_entry = np.divmod(entries, max(len(cells), 1))
        self._cell = cells[jump_of_entry]  # the one under the jump
        self.depth = self._density.start[self._cell]
        height = heights[terms.field[term], jump] / problem.field_units[terms.field[term]]
        self.jumps = sparse.csr_matrix((height, (term, entry)), shape=(len(terms.field), len(entries)))

    def _whole_range(self, unknowns: Unknowns) -> Box:
        lower = unknowns.gather(unknowns.lower)
        upper = unknowns.gather(unknowns.upper)
        margin = _ROUNDING * self.depth_scale
        first = self._density.cells(unknowns.node, lower + margin)
        last = self._density.cells(unknowns.node, upper - margin)
        return Box(lower, upper, first, last)

    @property
    def has_jumps(self) -> bool:
        return len(self.variable) > 0

    def around(self, depths: Floats) -> Box:
        """The piece that holds each depth; on a jump, the one above."""
        return self._box(depths[self.variable] > self.depth + _ON_A_JUMP * self.depth_scale)

    def nearest_jumps(self, depths: Floats) -> tuple[Floats, Ints]:
        """Each variable's jump, or −inf; and [variable, 2], the cell that holds it and the one beyond that jump."""
        here = np.clip(self._density.cells(self._node, depths), self.whole.first, self.whole.last)
        nearest_last = np.argsort(-np.abs(self.depth - depths[self.variable]))
        variable = self.variable[nearest_last]
        under = self._cell[nearest_last]
        jump = np.full(len(depths), -np.inf)
        jump[variable] = self.depth[nearest_last]
        beyond = here.copy()
        beyond[variable] = np.where(here[variable] < under, under, under - 1)
        return jump, np.stack([here, beyond], axis=1)

    def crossed(self, box: Box, depths: Floats, bound_multipliers: Floats, worth: Floats) -> Box | None:
        """The box with every variable that gains by it moved over its jump; None if none does.

        A multiplier is positive downwards. `worth` [term] is what a unit of each term's density adds to it.
        """
        is_under = self._cell <= box.first[self.variable]
        on_this_side = bound_multipliers[self.variable]
        of_the_jump = worth @ self.jumps
        gain = np.where(is_under, of_the_jump - on_this_side, on_this_side + of_the_jump)
        is_touched = np.abs(depths[self.variable] - self.depth) < _TOUCHING * self.depth_scale
        is_a_bound = (self._cell == box.first[self.variable]) | (self._cell == box.last[self.variable] + 1)
        is_crossed = is_a_bound & is_touched & (gain > _WORTH_CROSSING)
        return self._box(is_under ^ is_crossed) if is_crossed.any() else None

    def _box(self, is_under: Mask) -> Box:
        """`is_under` says, for each entry, whether its variable lies under that jump."""
        first = self.whole.first.copy()
        last = self.whole.last.copy()
        np.maximum.at(first, self.variable[is_under], self._cell[is_under])
        np.minimum.at(last, self.variable[~is_under], self._cell[~is_under] - 1)
        last = np.maximum(first, last)
        lower = np.where(first > self.whole.first, self._density.start[first], self.whole.lower)
        upper = np.where(last < self.whole.last, self._density.end[last], self.whole.upper)
        return Box(lower, upper, first, last)
