"""Piecewise polynomials in depth, one to a row: a node's densities, or a wall's slope."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from pitcontrol.core.arrays import Floats, Ints, Mask, kernel

# A step smaller than this share of the values beside it, or of the field's ordinary size, is an error of the fit.
_JUMP = 1e-6
_EMPTY_DECADES = 2  # between a field's ordinary values and its penalties
_FEW = 0.01  # a smaller share of the values is no sign of what is ordinary


def ordinary_size(values: Floats) -> float:
    """The size of a field's values, leaving out those that stand far above the rest, as penalties do.

    No loss counts for more than the greatest gain. A field that is all zero has the size 1.
    """
    sizes = np.abs(values[values != 0])
    if not len(sizes):
        return 1.0
    decades = np.floor(np.log10(sizes)).astype(int)
    counts = np.bincount(decades - decades.min())
    used = np.flatnonzero(counts)
    ends_a_group = np.diff(used, append=np.inf) > _EMPTY_DECADES
    is_common = np.cumsum(counts[used]) >= _FEW * len(sizes)
    last_decade = decades.min() + used[ends_a_group & is_common][0]
    size = float(sizes[decades <= last_decade].max())
    return min(size, float(values.max())) if values.max() > 0 else size


def to_bernstein(terms: int) -> Floats:
    """The matrix from a polynomial's coefficients on [0, 1] to its Bernstein coefficients."""
    return np.array([[math.comb(j, p) / math.comb(terms - 1, p) for p in range(terms)] for j in range(terms)])


@kernel
def find_cell(first: Ints, start: Floats, row: int, depth: float) -> int:
    """The row's last cell that starts at or above `depth`, or else its first."""
    low, high = first[row], first[row + 1] - 1
    while low < high:
        middle = (low + high + 1) // 2
        if start[middle] <= depth:
            low = middle
        else:
            high = middle - 1
    return int(low)


@kernel
def cell_value(coefficients: Floats, cell: int, offset: float) -> float:
    value = 0.0
    for power in range(coefficients.shape[1] - 1, -1, -1):
        value = value * offset + coefficients[cell, power]
    return value


@kernel
def _find_cells(first: Ints, start: Floats, rows: Ints, depths: Floats) -> Ints:
    cells = np.empty(len(rows), np.int64)
    for point in range(len(rows)):
        cells[point] = find_cell(first, start, rows[point], depths[point])
    return cells


@kernel
def _cell_values(coefficients: Floats, cells: Ints, offsets: Floats) -> Floats:
    values = np.empty((len(coefficients), len(cells)))
    for field in range(len(coefficients)):
        table = coefficients[field]
        for point in range(len(cells)):
            values[field, point] = cell_value(table, cells[point], offsets[point])
    return values


@dataclass(frozen=True, eq=False)
class Piecewise:
    """Cells sorted by row and depth. Every row has one or more, end to end, shared by all fields."""

    row: Ints
    start: Floats
    end: Floats
    coefficients: Floats  # [field, cell, power of (depth − start)]
    error: Floats | None = None  # [field, cell]: how far the function that was fitted may lie from each polynomial

    @cached_property
    def first(self) -> Ints:
        """Each row's first cell, then the number of cells."""
        return np.searchsorted(self.row, np.arange(self.row[-1] + 2))

    def cells(self, rows: ArrayLike, depths: ArrayLike) -> Ints:
        rows, depths = np.broadcast_arrays(np.asarray(rows, np.int64), np.asarray(depths, float))
        return _find_cells(self.first, self.start, rows.flatten(), depths.flatten()).reshape(rows.shape)

    def in_cells(self, cells: Ints, depths: ArrayLike) -> Floats:
        """[field, ...] on the given cells, each held constant beyond its ends."""
        offsets = np.clip(np.asarray(depths, float), self.start[cells], self.end[cells]) - self.start[cells]
        values = _cell_values(self.coefficients, cells.flatten(), offsets.flatten())
        return values.reshape(len(values), *cells.shape)

    def __call__(self, rows: ArrayLike, depths: ArrayLike) -> Floats:
        """[field, ...]; at a jump, the value just below it."""
        return self.in_cells(self.cells(rows, depths), depths)

    def _with(self, coefficients: Floats) -> "Piecewise":
        return Piecewise(self.row, self.start, self.end, np.ascontiguousarray(coefficients))

    @cached_property
    def at_ends(self) -> Floats:
        return self.in_cells(np.arange(len(self.row)), self.end)

    @property
    def at_starts(self) -> Floats:
        return self.coefficients[..., 0]

    @property
    def _to_unit_cells(self) -> Floats:
        width = self.end - self.start
        return np.asarray(np.where(width > 0, width, 1)[:, None] ** np.arange(self.coefficients.shape[-1]))

    @property
    def _bernstein(self) -> Floats:
        """[field, cell, point]: a polynomial lies between the least and the greatest of these."""
        return np.asarray(self.coefficients * self._to_unit_cells @ to_bernstein(self.coefficients.shape[-1]).T)

    @cached_property
    def upper_bounds(self) -> Floats:
        """[field, cell]"""
        return np.asarray(self._bernstein.max(axis=-1))

    def no_less_than(self, floors: Floats) -> "Piecewise":
        """Polynomials that lie above both these and each field's floor."""
        bernstein = self._bernstein
        is_low = (bernstein < floors[:, None, None]).any(axis=-1, keepdims=True)
        if not is_low.any():
            return self
        to_powers = np.linalg.inv(to_bernstein(bernstein.shape[-1]))
        raised = np.maximum(bernstein, floors[:, None, None]) @ to_powers.T / self._to_unit_cells
        return self._with(np.where(is_low, raised, self.coefficients))

    def shifted_by_error(self, sign: float) -> "Piecewise":
        """Polynomials that lie above the function that was fitted, for the sign +1, and below it for −1."""
        if self.error is None:
            return self
        coefficients = self.coefficients.copy()
        coefficients[..., 0] += sign * self.error
        return self._with(coefficients)

    def held_at(self, values: Floats, where: Mask) -> "Piecewise":
        """With constants [field, cell] in place of some of the polynomials."""
        constants = np.zeros_like(self.coefficients)
        constants[..., 0] = values
        return self._with(np.where(where[..., None], constants, self.coefficients))

    @cached_property
    def derivative(self) -> "Piecewise":
        powers = np.arange(1, self.coefficients.shape[-1])
        return self._with(self.coefficients[..., 1:] * powers if len(powers) else 0 * self.coefficients)

    def sums_above(self, amounts: Floats) -> Floats:
        """[field, cell]: the amounts of the cells above each one in its row."""
        sums = np.zeros(amounts.shape)
        # Level by level, so that one row's rounding never reaches the next.
        counts = np.diff(self.first)
        for level in range(1, counts.max()):
            cells = self.first[:-1][counts > level] + level
            sums[:, cells] = sums[:, cells - 1] + amounts[:, cells - 1]
        return sums

    @cached_property
    def primitive(self) -> "Piecewise":
        """The integral from the top of each row."""
        raised = self.coefficients / np.arange(1, self.coefficients.shape[-1] + 1)
        coefficients = np.pad(raised, ((0, 0), (0, 0), (1, 0)))
        coefficients[..., 0] = self.sums_above(self._with(coefficients).at_ends)
        return self._with(coefficients)

    @cached_property
    def jumps(self) -> tuple[Ints, Floats]:
        """The cells at whose start some field jumps, and the steps [field, jump] going down."""
        steps = self.at_starts[:, 1:] - self.at_ends[:, :-1]
        own_size = np.maximum(np.abs(self.at_starts), np.abs(self.at_ends))
        size = np.maximum(own_size, [[ordinary_size(field)] for field in self.at_ends])
        large = (np.abs(steps) > _JUMP * np.maximum(size[:, 1:], size[:, :-1])).any(axis=0)
        above = np.flatnonzero(large & (self.row[1:] == self.row[:-1]))
        return above + 1, steps[:, above]

    def under_air(self, top: float) -> "Piecewise":
        """The same rows, each continued up to `top` with zeros."""
        heads = self.first[:-1][self.start[self.first[:-1]] > top]
        return Piecewise(
            np.insert(self.row, heads, self.row[heads]),
            np.insert(self.start, heads, top),
            np.insert(self.end, heads, self.start[heads]),
            np.ascontiguousarray(np.insert(self.coefficients, heads, 0.0, axis=1)),
            None if self.error is None else np.insert(self.error, heads, 0.0, axis=1),
        )
