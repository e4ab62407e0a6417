"""Tables and sparse matrices as CasADi expressions."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import casadi as ca
import numpy as np
from scipy import sparse

from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.deposit.densities.piecewise import Piecewise

Expression = Any  # casadi.MX


@dataclass(frozen=True, eq=False)
class Rows:
    """lower ≤ value ≤ upper."""

    value: Expression
    lower: Floats
    upper: Floats
    jacobian: Expression | None = None  # None leaves both derivatives to CasADi


class Derivatives(NamedTuple):
    """A function of depth, at each of some depths."""

    value: Expression
    first: Expression
    second: Expression


def constant(values: Any) -> Expression:
    """An array as a column, or a sparse matrix as it is."""
    if not sparse.issparse(values):
        return ca.MX(ca.DM(np.ascontiguousarray(values, dtype=float).reshape(-1, 1)))
    matrix = sparse.csc_matrix(values)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    pattern = ca.Sparsity(*matrix.shape, matrix.indptr.tolist(), matrix.indices.tolist())
    return ca.MX(ca.DM(pattern, matrix.data.tolist()))


def linear_rows(matrix: Any, variables: Expression, lower: Floats, upper: Floats) -> Rows:
    """Rows over the leading variables."""
    wide = sparse.csr_matrix(matrix, copy=True)
    wide.resize(matrix.shape[0], variables.numel())
    jacobian = constant(wide)
    return Rows(ca.densify(ca.mtimes(jacobian, variables)), lower, upper, jacobian)


class Lookup:
    """A table's rows at symbolic depths, in units of `scale`, as one vector expression.

    The cell is found by search and its coefficients by parametric indexing, so every derivative is
    that of a polynomial and the Hessian is diagonal. `within` confines each point to a range of cells.
    """

    def __init__(
        self, table: Piecewise, rows: Ints, depth: Expression, scale: float, within: tuple[Any, Any] | None = None
    ) -> None:
        first, last = within or (constant(table.first[rows]), constant(table.first[rows + 1] - 1))
        self._cell = ca.fmin(ca.fmax(_cell_of(table, rows, depth, scale), first), last)
        self._offset = depth - constant(table.start / scale)[self._cell]
        self._table = table
        self._to_scale = scale ** np.arange(table.coefficients.shape[-1])

    def __call__(self, field: int, unit: float) -> Derivatives:
        """The field in multiples of `unit`."""
        return _by_horner(self._table.coefficients[field] * self._to_scale / unit, self._cell, self._offset)

    def of_pairs(self, field: Ints, point: Ints, cells: tuple[Ints, Ints], units: Floats) -> Derivatives:
        """Each of these fields at its point, which keeps to a range of `cells`. Only those cells are handed over."""
        first, last = np.sort(cells, axis=0)
        opened = np.zeros((len(units), len(self._table.row) + 1), np.int32)
        np.add.at(opened, (field, first), 1)
        np.add.at(opened, (field, last + 1), -1)
        needed = np.flatnonzero(opened.cumsum(axis=1, dtype=np.int32))
        of_field, of_cell = np.divmod(needed, opened.shape[1])
        coefficients = self._table.coefficients[of_field, of_cell] * self._to_scale / units[of_field, None]
        shift = np.searchsorted(needed, field * opened.shape[1] + first) - first
        points = point.tolist()
        return _by_horner(coefficients, self._cell[points, :] + constant(shift), self._offset[points, :])


def _by_horner(coefficients: Floats, cell: Expression, offset: Expression) -> Derivatives:
    """From coefficients [cell, power]."""
    value = first = second = ca.MX.zeros(offset.shape)
    for coefficient in coefficients.T[::-1]:
        second = second * offset + 2 * first
        first = first * offset + value
        value = value * offset + ca.vec(constant(coefficient)[cell])
    return Derivatives(value, first, second)


def _cell_of(table: Piecewise, rows: Ints, depth: Expression, scale: float) -> Expression:
    """The rows are laid end to end along one increasing key, so that one search serves them all."""
    top = table.start.min() / scale
    stride = 2 * (table.end.max() / scale - top) + 1
    past_the_last = (table.row[-1] + 1) * stride + top
    keys = np.append(table.row * stride + table.start / scale, past_the_last)
    return ca.low(constant(keys), constant(rows * stride) + depth, {"lookup_mode": "binary"})
