"""MineLib's `.sol` files.

A schedule has a line `block destination period fraction` for each dug block, with periods from 0.
A final pit lists its blocks' ids alone, or has the same four columns with one period.
"""

from dataclasses import dataclass

import numpy as np

from pitcontrol.core.arrays import Ints
from pitcontrol.core.errors import InputError
from pitcontrol.formats.minelib.instance import Line, lines_of, numbers_in, places_in
from pitcontrol.model.blocks.problem import BlockProblem

_WHOLE = 1e-4  # how near to 0 or 1 a fraction counts as that: MineLib's are rounded


def solution_file(problem: BlockProblem, option: Ints) -> bytes:
    step, destination = np.divmod(option, problem.choices)
    dug = np.flatnonzero(option < problem.never)
    return "".join(f"{block} {destination[block]} {step[block]} 1\n" for block in dug).encode()


def pit_file(problem: BlockProblem, option: Ints) -> bytes:
    return "".join(f"{block}\n" for block in np.flatnonzero(option < problem.never)).encode()


@dataclass(frozen=True, eq=False)
class Solution:
    rows: list[Line]

    @classmethod
    def of(cls, content: bytes) -> "Solution":
        return cls([row for row in lines_of(content) if row[1] != ["EOF"]])

    @property
    def has_ids_alone(self) -> bool:
        return bool(self.rows) and len(self.rows[0][1]) == 1

    def options(self, problem: BlockProblem, is_final_pit: bool) -> Ints:
        """A final pit's instance has one value for each block, so a destination means nothing there."""
        option = np.full(problem.size, problem.never)
        if self.has_ids_alone:
            (block,) = places_in(self.rows, numbers_in(self.rows, "block"), {"block": problem.size})
            option[block] = problem.best_destination[block]
            return option
        rows = self._whole_blocks()
        table = numbers_in(rows, "block destination period fraction")
        if is_final_pit:
            table[:, 1] = 0
        places_in(rows, table, {"block": problem.size})  # no block twice
        counts = {"block": problem.size, "destination": problem.choices, "period": problem.horizon.steps}
        block, destination, step = places_in(rows, table, counts)
        option[block] = problem.options(step, destination)
        return option

    def _whole_blocks(self) -> list[Line]:
        fraction = numbers_in(self.rows, "block destination period fraction")[:, 3]
        is_whole = np.abs(fraction - 1) <= _WHOLE
        for row in np.flatnonzero(~is_whole & (np.abs(fraction) > _WHOLE))[:1]:
            number, fields = self.rows[row]
            raise InputError(
                f"line {number}: takes {fields[3]} of block {fields[0]}, but here blocks stay whole; "
                "give each dug block one line, with the fraction 1"
            )
        return [row for row, whole in zip(self.rows, is_whole, strict=True) if whole]
