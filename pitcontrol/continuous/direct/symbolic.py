"""Tables and sparse matrices as CasADi expressions."""

from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np
from scipy import sparse

from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.deposit.densities.piecewise import Piecewise

Expression = Any  # casadi.MX


@dataclass(frozen=True, eq=False)
class Rows:
    """lower ≤ value ≤ upper. `matrix` is the Jacobian, where that is constant."""

    value: Expression
    lower: Floats
    upper: Floats
    matrix: Any = None


def constant(values: Any) -> Expression:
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
        # One increasing key for all rows, so that one search serves them.
        top = table.start.min() / scale
        stride = 2 * (table.end.max() / scale - top) + 1
        keys = np.append(table.row * stride + table.start / scale, (table.row[-1] + 1) * stride + top)
        found = ca.low(constant(keys), constant(rows * stride) + depth, {"lookup_mode": "binary"})
        first, last = within or (constant(table.first[rows]), constant(table.first[rows + 1] - 1))
        self._cell = ca.fmin(ca.fmax(found, first), last)
        self._offset = depth - constant(table.start / scale)[self._cell]
        self._coefficients = table.coefficients * scale ** np.arange(table.coefficients.shape[-1])

    def __call__(self, field: int, unit: float) -> tuple[Expression, Expression, Expression]:
        """The field in multiples of `unit`, and its first two derivatives."""
        value = slope = curvature = ca.MX.zeros(self._offset.shape)
        for column in self._coefficients[field].T[::-1]:
            curvature = curvature * self._offset + 2 * slope
            slope = slope * self._offset + value
            value = value * self._offset + constant(column / unit)[self._cell]
        return value, slope, curvature
