"""At each period's end, every dug block lies in a square of dug blocks. With pushbacks, they are all of its own.

That gives each pit a floor of the width, and each pushback room to work. A pushback is as wide where it is not yet dug.
In the binary program, a further variable s says that a square is dug by the end of a period:

    s[square, period] ≤ x[block, period]      for each block of the square
    x[block, period] ≤ Σ s[square, period]    over the squares that hold the block
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import sparse

from pitcontrol.core.arrays import Ints, Mask
from pitcontrol.model.blocks.binary_program import Affine, BinaryProgram
from pitcontrol.model.blocks.rules.rule import Rule, Schedule, only_by_auto

_FREE = -1
_SOLID = -2


class WidthRule(Rule):
    name = "width"

    @property
    def applies(self) -> bool:
        return self.problem.mining.has_width

    @property
    def _groups(self) -> dict[str, Mask]:
        """The blocks that may share a square, by the words for them."""
        pushback = self.problem.mining.pushback
        if pushback is None:
            return {"dug blocks": np.ones(self.problem.size, bool)}
        return {f"pushback {number}": pushback == number for number in np.unique(pushback[pushback > 0])}

    @property
    def _is_bound(self) -> Mask:
        is_excused = self.problem.mining.is_excused
        return np.ones(self.problem.size, bool) if is_excused is None else ~is_excused

    def violations(self, schedule: Schedule) -> list[str]:
        problem = self.problem
        squares = problem.mining.squares
        assert squares is not None and problem.model is not None
        periods = problem.horizon.periods
        period = schedule.step // problem.horizon.substeps
        never = periods + 1  # later than a block that is left in the ground
        is_bound = self._is_bound & ((period < periods) | problem.mining.has_pushbacks)
        for words, is_member in self._groups.items():
            in_a_square = squares.first_in_a_square(problem.model, np.where(is_member, period, never), never)
            for block in np.flatnonzero(is_member & is_bound & (in_a_square > period))[:1]:
                when = f"at the end of period {period[block] + 1}, " if period[block] < periods else ""
                return [f"{when}{problem.name_of(block)} lies in no square of {words} as wide as mining.width"]
        return []

    def add_rows(self, program: BinaryProgram) -> None:
        horizon = self.problem.horizon
        for is_member in self._groups.values():
            square, block = self._squares_among(is_member)
            squares = int(square.max(initial=-1)) + 1
            bound = np.flatnonzero(is_member & self._is_bound)
            holding = sparse.csr_matrix((np.ones(len(block)), (block, square)), (self.problem.size, squares))[bound]
            for last_step in range(horizon.substeps - 1, horizon.steps, horizon.substeps):
                s = program.add_columns(squares)
                of_each_block = Affine(s.matrix[square], np.zeros(len(square)))
                program.add_implications(of_each_block, program.x.dug_by(block, np.full(len(block), last_step)))
                around_each_block = Affine(holding @ s.matrix, np.zeros(len(bound)))
                program.add_implications(program.x.dug_by(bound, np.full(len(bound), last_step)), around_each_block)

    def _squares_among(self, is_member: Mask) -> tuple[Ints, Ints]:
        """Each square that these blocks can make, once for each of its blocks, and that block."""
        problem = self.problem
        squares = problem.mining.squares
        assert squares is not None and problem.model is not None
        members = np.where(is_member, np.arange(problem.size), _SOLID)
        cells = sliding_window_view(squares.on_grid(problem.model, members, _FREE, _SOLID), squares.shape, (1, 2))
        is_possible = (cells.min(axis=(-2, -1)) > _SOLID) & (cells.max(axis=(-2, -1)) > _FREE)
        possible = cells[is_possible].reshape(-1, np.prod(squares.shape))
        square, place = np.nonzero(possible > _FREE)
        return square, possible[square, place]

    def refusal(self, method: str) -> str | None:
        return only_by_auto(method, "mining.width")
