"""The variables of a schedule's binary program, and the rows that rules add to it.

x[block, option] is 1 if the block has this option or an earlier one, so

    y[block, option] = x[block, option] − x[block, option − 1]

says whether it has exactly that one. Values and uses are linear in y, and order in time is linear in x.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.model.blocks.problem import BlockProblem


class Window(NamedTuple):
    """The options that each block may take. Both ends keep to precedence."""

    earliest: Ints
    latest: Ints


class Affine(NamedTuple):
    """matrix·variables + constant"""

    matrix: Any
    constant: Floats

    def minus(self, other: "Affine") -> "Affine":
        return Affine(self.matrix - other.matrix, self.constant - other.constant)

    def summed(self, amounts: Any) -> "Affine":
        """With these amounts [sum, row] of its rows."""
        return Affine(sparse.csr_matrix(amounts) @ self.matrix, amounts @ self.constant)


@dataclass(frozen=True, eq=False)
class Rows:
    """lower ≤ matrix·columns ≤ upper. Columns that the matrix lacks at its end count as 0."""

    matrix: Any
    lower: Floats
    upper: Floats


class Variables:
    """x is 0 before a block's earliest option and 1 from its latest on; the rest are variables.

    A block with one option is settled. The candidates are the options of all others, their latest included.
    """

    def __init__(self, window: Window, choices: int) -> None:
        earliest, latest = window
        self.earliest = earliest
        self.latest = latest
        self.block, self.option = ranges(earliest, latest)
        self.settled = np.flatnonzero(earliest >= latest)
        self.candidate_block, self.candidate_option = ranges(earliest, np.where(earliest < latest, latest + 1, 0))
        self._choices = choices
        self._column_of_option_0 = np.cumsum(latest - earliest) - latest
        self._y = self.exactly(self.candidate_block, self.candidate_option)

    def __len__(self) -> int:
        return len(self.block)

    def by(self, block: Ints, option: Ints) -> Affine:
        """These x."""
        is_one = option >= self.latest[block]
        free = np.flatnonzero((option >= self.earliest[block]) & ~is_one)
        column = self._column_of_option_0[block[free]] + option[free]
        matrix = sparse.csr_matrix((np.ones(len(free)), (free, column)), shape=(len(block), len(self)))
        return Affine(matrix, is_one.astype(float))

    def dug_by(self, block: Ints, step: Ints) -> Affine:
        """Whether these blocks are dug by the end of these steps. None is by step −1."""
        return self.by(block, (step + 1) * self._choices - 1)

    def exactly(self, block: Ints, option: Ints) -> Affine:
        """These y."""
        return self.by(block, option).minus(self.by(block, option - 1))

    def sums(self, amounts: Any) -> Affine:
        """The sums of amounts [row, candidate] over the options that are taken."""
        return Affine(amounts @ self._y.matrix, amounts @ self._y.constant)

    def options_of(self, x: Floats) -> Ints:
        earlier = np.bincount(self.block, np.round(x[: len(self)]), len(self.latest))
        return np.asarray(self.latest - earlier.astype(int))

    def values_at(self, option: Ints) -> Floats:
        return np.asarray(option[self.block] <= self.option, float)


class BinaryProgram:
    """Its columns are x, and then any that rules add."""

    def __init__(self, problem: BlockProblem, window: Window) -> None:
        self.x = Variables(window, problem.choices)
        self.width = len(self.x)
        self.rows: list[Rows] = []
        self.further_gains = np.empty(0)  # discounted, for each column after x

    def add_at_most(self, sums: Affine, most: Floats) -> None:
        self.rows.append(Rows(sums.matrix, np.full(len(most), -np.inf), most - sums.constant))

    def add_implications(self, premise: Affine, conclusion: Affine) -> None:
        """premise ≤ conclusion, row by row."""
        matrix = _widened(premise.matrix, self.width) - _widened(conclusion.matrix, self.width)
        self.add_at_most(Affine(matrix, premise.constant), conclusion.constant)

    def add_columns(self, count: int, gain: Floats | float = 0.0) -> Affine:
        """Further variables, anywhere from 0 to 1."""
        self.further_gains = np.r_[self.further_gains, np.broadcast_to(gain, count)]
        matrix = sparse.eye(count, self.width + count, k=self.width, format="csr")
        self.width += count
        return Affine(matrix, np.zeros(count))

    def widened(self, sums: Affine) -> Affine:
        """With all the columns so far."""
        return Affine(_widened(sums.matrix, self.width), sums.constant)


def stacked(parts: list[Rows], width: int) -> Rows:
    matrix = sparse.vstack([_widened(part.matrix, width) for part in parts])
    lower = np.concatenate([part.lower for part in parts])
    upper = np.concatenate([part.upper for part in parts])
    return Rows(matrix, lower, upper)


def _widened(matrix: Any, width: int) -> Any:
    rows = matrix.tocsr()
    if rows.shape[1] == width:
        return rows
    return sparse.csr_matrix((rows.data, rows.indices, rows.indptr), shape=(rows.shape[0], width))


def ranges(first: Ints, beyond: Ints) -> tuple[Ints, Ints]:
    """Each item, with each number from its `first` up to its `beyond`."""
    counts = np.maximum(beyond - first, 0)
    item = np.repeat(np.arange(len(counts)), counts)
    within_item = np.arange(len(item)) - np.repeat(counts.cumsum() - counts, counts)
    return item, first[item] + within_item
