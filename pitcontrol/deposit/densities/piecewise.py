"""Piecewise polynomials in depth, one to a row: a node's densities, or a wall's slope."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from pitcontrol.core.arrays import Floats, Ints, Mask
from pitcontrol.deposit.densities.polynomials import Table, cell_values, find_cells, to_bernstein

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

    def table(self, field: int, factor: float = 1.0) -> Table:
        """One field, times a factor."""
        return Table(self.first, self.start, self.end, np.ascontiguousarray(factor * self.coefficients[field]))

    def cells(self, rows: ArrayLike, depths: ArrayLike) -> Ints:
        """The cell that holds each depth, or the nearest one of its row."""
        rows, depths = np.broadcast_arrays(np.asarray(rows, np.int64), np.asarray(depths, float))
        return find_cells(self.first, self.start, rows.flatten(), depths.flatten()).reshape(rows.shape)

    def in_cells(self, cells: Ints, depths: ArrayLike) -> Floats:
        """[field, ...] on the given cells, each held constant beyond its ends."""
        offsets = np.clip(np.asarray(depths, float), self.start[cells], self.end[cells]) - self.start[cells]
        values = cell_values(self.coefficients, cells.flatten(), offsets.flatten())
        return values.reshape(len(values), *cells.shape)

    def __call__(self, rows: ArrayLike, depths: ArrayLike) -> Floats:
        """[field, ...]; at a jump, the value just below it."""
        return self.in_cells(self.cells(rows, depths), depths)

    def among(self, cells: Ints) -> "Piecewise":
        """Some of the cells, which must still lie end to end in every row."""
        error = None if self.error is None else self.error[:, cells]
        return Piecewise(
            self.row[cells], self.start[cells], self.end[cells], self.coefficients.take(cells, axis=1), error
        )

    def with_polynomials(self, coefficients: Floats) -> "Piecewise":
        return Piecewise(self.row, self.start, self.end, np.ascontiguousarray(coefficients))

    @cached_property
    def at_ends(self) -> Floats:
        """[field, cell]"""
        return self.in_cells(np.arange(len(self.row)), self.end)

    @property
    def at_starts(self) -> Floats:
        return self.coefficients[..., 0]

    @property
    def _to_unit_cells(self) -> Floats:
        """[cell, power]: the factors that stretch each polynomial onto [0, 1]."""
        width = self.end - self.start
        return np.asarray(np.where(width > 0, width, 1)[:, None] ** np.arange(self.coefficients.shape[-1]))

    @cached_property
    def _bernstein(self) -> Floats:
        """[field, cell, point]: a polynomial lies between the least and the greatest of these."""
        return np.asarray(self.coefficients * self._to_unit_cells @ to_bernstein(self.coefficients.shape[-1]).T)

    @cached_property
    def _upper_bounds(self) -> Floats:
        """[field, cell]"""
        return np.asarray(self._bernstein.max(axis=-1))

    def greatest_between(self, top: Floats, bottom: Floats) -> Floats:
        """[row, window]: no less than the first field's maximum between the two depths."""
        bounds = self._upper_bounds[0]
        rows = np.arange(len(self.first) - 1)[:, None]
        first = self.cells(rows, top)
        last = self.cells(rows, bottom)
        greatest = bounds[first]
        for further in range(1, (last - first).max() + 1):
            np.maximum(greatest, bounds[np.minimum(first + further, last)], out=greatest)
        return np.asarray(greatest)

    def no_less_than(self, floors: Floats) -> "Piecewise":
        """Polynomials that lie above both these and each field's floor."""
        bernstein = self._bernstein
        is_low = (bernstein < floors[:, None, None]).any(axis=-1, keepdims=True)
        if not is_low.any():
            return self
        raised = self._from_bernstein(np.maximum(bernstein, floors[:, None, None]))
        return self.with_polynomials(np.where(is_low, raised, self.coefficients))

    def above_all(self, weights: Floats, counts: Mask) -> Floats:
        """[cell, power]: above each weighted sum [sum, field] of the functions fitted, wherever it `counts`."""
        sums = np.tensordot(weights, self._bernstein, 1)
        if self.error is not None:
            sums += (np.abs(weights) @ self.error)[..., None]
        return self._from_bernstein(np.max(sums, axis=0, where=counts[..., None], initial=-np.inf))

    def _from_bernstein(self, bernstein: Floats) -> Floats:
        to_powers = np.linalg.inv(to_bernstein(bernstein.shape[-1]))
        return np.asarray(bernstein @ to_powers.T / self._to_unit_cells)

    def shifted_by_error(self, sign: float) -> "Piecewise":
        """Polynomials that lie above the function that was fitted, for the sign +1, and below it for −1."""
        if self.error is None:
            return self
        coefficients = self.coefficients.copy()
        coefficients[..., 0] += sign * self.error
        return self.with_polynomials(coefficients)

    def held_at(self, values: Floats, where: Mask) -> "Piecewise":
        """With constants [field, cell] in place of some of the polynomials."""
        constants = np.zeros_like(self.coefficients)
        constants[..., 0] = values
        return self.with_polynomials(np.where(where[..., None], constants, self.coefficients))

    @cached_property
    def derivative(self) -> "Piecewise":
        powers = np.arange(1, self.coefficients.shape[-1])
        return self.with_polynomials(self.coefficients[..., 1:] * powers if len(powers) else 0 * self.coefficients)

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
        coefficients[..., 0] = self.sums_above(self.with_polynomials(coefficients).at_ends)
        return self.with_polynomials(coefficients)

    @cached_property
    def is_jump(self) -> Mask:
        """[field, cell]: whether the field jumps at the cell's start."""
        steps = self.at_starts[:, 1:] - self.at_ends[:, :-1]
        own_size = np.maximum(np.abs(self.at_starts), np.abs(self.at_ends))
        size = np.maximum(own_size, [[ordinary_size(field)] for field in self.at_ends])
        is_large = np.abs(steps) > _JUMP * np.maximum(size[:, 1:], size[:, :-1])
        return np.pad(is_large & (self.row[1:] == self.row[:-1]), ((0, 0), (1, 0)))

    @cached_property
    def jumps(self) -> tuple[Ints, Floats]:
        """The cells at whose start some field jumps, and the steps [field, jump] going down."""
        cells = np.flatnonzero(self.is_jump.any(axis=0))
        return cells, self.at_starts[:, cells] - self.at_ends[:, cells - 1]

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
