"""MineLib's `.sol` files.

A schedule has a line `block destination period fraction` for each dug block, with periods from 0. A block that is
split between destinations has a line for each, all of one period.
A final pit lists its blocks' ids alone, or has the same four columns with one period.
"""

from dataclasses import dataclass, replace

import numpy as np

from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.core.errors import InputError
from pitcontrol.formats.minelib.instance import Line, lines_of, numbers_in, places_in
from pitcontrol.model.blocks.problem import BlockProblem

_WHOLE = 1e-4  # how near to 0 or 1 the sum of a block's fractions counts as that: MineLib's are rounded
_ANY_DESTINATIONS = 1000


def solution_file(problem: BlockProblem, option: Ints) -> bytes:
    step, destination = np.divmod(option, problem.choices)
    split = np.eye(problem.choices)[:, destination] if problem.split is None else problem.split
    parts = np.argwhere((split * (option < problem.never)).T)
    return "".join(f"{block} {to} {step[block]} {split[to, block]:.17g}\n" for block, to in parts).encode()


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

    def plan(self, problem: BlockProblem, is_final_pit: bool) -> tuple[BlockProblem, Ints]:
        """The problem with the plan's splits, and each block's option.

        A final pit's instance has one value for each block, so a destination means nothing there.
        """
        problem = replace(problem, is_rounded=True)
        option = np.full(problem.size, problem.never)
        if self.has_ids_alone:
            (block,) = places_in(self.rows, numbers_in(self.rows, "block"), {"block": problem.size})
            option[block] = problem.best_destination[block]
            return problem, option
        table = numbers_in(self.rows, "block destination period fraction")
        choices = _ANY_DESTINATIONS if is_final_pit else problem.choices
        counts = {"block": problem.size, "destination": choices, "period": problem.horizon.steps}
        block, destination, step = places_in(self.rows, table, counts)
        fraction = self._as_shares(block, table[:, 3])
        taken = np.flatnonzero(fraction)
        block, destination, step = block[taken], destination[taken] * (not is_final_pit), step[taken]

        step_of_block = np.full(problem.size, problem.horizon.steps)
        step_of_block[block] = step
        for row in taken[step != step_of_block[block]][:1]:
            number, fields = self.rows[row]
            raise InputError(f"line {number}: block {fields[0]} is dug in two periods; give all its parts the same one")
        split = np.zeros((problem.choices, problem.size))
        np.add.at(split, (destination, block), fraction[taken])
        option = problem.options(step_of_block, split.argmax(axis=0))
        if (np.count_nonzero(split, axis=0) <= 1).all():
            return problem, option
        if problem.piles or problem.exposure:
            raise InputError("splits blocks, which cannot go with stockpiles or [exposed]; give each one destination")
        return replace(problem, split=split), option

    def _as_shares(self, block: Ints, fraction: Floats) -> Floats:
        """Those of a block then add up to exactly 1, or are all 0."""
        total = np.bincount(block, fraction.clip(0))[block]
        is_whole = np.abs(total - 1) <= _WHOLE
        for row in np.flatnonzero((fraction < -_WHOLE) | (~is_whole & (total > _WHOLE)))[:1]:
            number, fields = self.rows[row]
            taken = fraction[row] if fraction[row] < 0 else total[row]
            raise InputError(
                f"line {number}: takes {taken:g} of block {fields[0]}, but a block is dug whole or not at all; "
                "give it fractions that add up to 1"
            )
        return np.asarray(fraction.clip(0) / np.where(is_whole, total, np.inf))
