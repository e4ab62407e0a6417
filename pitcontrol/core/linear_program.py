"""Linear programs, through HiGHS."""

from dataclasses import dataclass
from typing import Any

from scipy import sparse

from pitcontrol.core.arrays import Floats
from pitcontrol.core.highs import Program, solve

Range = tuple[Floats, Floats]


class NoOptimumError(RuntimeError):
    """HiGHS ended without an optimum. The message gives its status."""


@dataclass(frozen=True, eq=False)
class Solution:
    x: Floats
    row_duals: Floats


def program_of(cost: Floats, matrix: Any, rows: Range, columns: Range, **options: Any) -> Program:
    """The least cost·x, over the ranges of matrix·x and of x. The options are HiGHS's."""
    matrix = sparse.csc_matrix(matrix)
    return Program(cost, (matrix.indptr, matrix.indices, matrix.data), rows, columns, options)


def optimum(cost: Floats, matrix: Any, rows: Range, columns: Range, **options: Any) -> Solution:
    """The solution of that program, or a NoOptimumError."""
    outcome = solve(program_of(cost, matrix, rows, columns, **options))
    if outcome.status != "kOptimal" or outcome.x is None or outcome.row_duals is None:
        raise NoOptimumError(outcome.ending)
    return Solution(outcome.x, outcome.row_duals)


def minimise(cost: Floats, matrix: Any, rows: Range, columns: Range, **options: Any) -> Solution | None:
    """As `optimum`, for a caller that can do without one."""
    try:
        return optimum(cost, matrix, rows, columns, **options)
    except NoOptimumError:
        return None
