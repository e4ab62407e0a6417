"""Piecewise polynomials as plain arrays, for compiled loops."""

import math
from typing import NamedTuple

import numpy as np

from pitcontrol.core.arrays import Floats, Ints, kernel
from pitcontrol.core.kernel_cache import early


class Table(NamedTuple):
    """One field of a `Piecewise`."""

    first: Ints  # [row]: its first cell; and then the number of cells
    start: Floats  # [cell]
    end: Floats
    coefficients: Floats  # [cell, power of (depth − start)]


def to_bernstein(terms: int) -> Floats:
    """The matrix from a polynomial's coefficients on [0, 1] to its Bernstein coefficients, between which it lies."""
    return np.array([[math.comb(j, p) / math.comb(terms - 1, p) for p in range(terms)] for j in range(terms)])


@kernel
def find_cell(first: Ints, start: Floats, row: int, depth: float) -> int:
    """The row's last cell that starts at or above `depth`, or else its first."""
    low = first[row]
    high = first[row + 1] - 1
    while low < high:
        middle = (low + high + 1) // 2
        if start[middle] <= depth:
            low = middle
        else:
            high = middle - 1
    return int(low)


@kernel
def cell_value(coefficients: Floats, cell: int, offset: float) -> float:
    """By Horner's rule, at `offset` under the cell's start."""
    value = 0.0
    for power in range(coefficients.shape[1] - 1, -1, -1):
        value = value * offset + coefficients[cell, power]
    return value


@kernel
def value_at(table: Table, row: int, depth: float) -> float:
    """A row is held constant beyond its ends."""
    cell = find_cell(table.first, table.start, row, depth)
    inside = min(max(depth, table.start[cell]), table.end[cell])
    return cell_value(table.coefficients, cell, inside - table.start[cell])


@early
@kernel
def find_cells(first: Ints, start: Floats, rows: Ints, depths: Floats) -> Ints:
    cells = np.empty(len(rows), np.int64)
    for point in range(len(rows)):
        cells[point] = find_cell(first, start, rows[point], depths[point])
    return cells


@early
@kernel
def cell_values(coefficients: Floats, cells: Ints, offsets: Floats) -> Floats:
    """[field, point], from coefficients [field, cell, power]."""
    values = np.empty((len(coefficients), len(cells)))
    for field in range(len(coefficients)):
        of_field = coefficients[field]
        for point in range(len(cells)):
            values[field, point] = cell_value(of_field, cells[point], offsets[point])
    return values
