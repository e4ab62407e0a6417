"""The gain and the uses to first order at some depths, with each variable's nearest jump kept.

Each is linear in a variable on either side of that jump, so a depth can rest on it. The variables are the depths and
then any adjustments of the routing, all in the units of `direct.sums`.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from pitcontrol.continuous.direct.large.neighbourhood import Neighbourhood
from pitcontrol.core.arrays import Floats, Ints, inlined, kernel

ABOVE = 0
BELOW = 1


class Tangent(NamedTuple):
    """The uses' slopes are a sparse matrix [use row, variable], by columns."""

    jump: Floats  # [variable]: its depth, or −inf
    gain: Floats  # [variable, side]
    first: Ints  # [variable]: its first entry; and then the number of entries
    row: Ints  # [entry]
    use: Floats  # [entry, side]
    gained: float  # at the variables themselves
    used: Floats  # [use row]: the same
    curvature: Floats  # [variable]: −∂²L/∂x², of the Lagrangian


class Tangents:
    """For the unknowns of one region."""

    def __init__(self, near: Neighbourhood) -> None:
        unknowns = near.unknowns
        sums = near.sums
        self._problem = near.problem
        self._sums = sums
        self._node = unknowns.node
        self._pieces = near.pieces
        self.count = unknowns.count + len(sums.adjustments)

        # Several terms of one variable may count in one row.
        of_terms = sums.use.tocoo()
        rows = max(sums.use.shape[0], 1)
        entries, entry = np.unique(sums.terms.variable[of_terms.col] * rows + of_terms.row, return_inverse=True)
        self._entries_of_terms = sparse.csr_matrix(
            (of_terms.data, (entry, of_terms.col)), shape=(len(entries), len(sums.gain))
        )
        variable, row = np.divmod(entries, rows)
        of_adjustments = sparse.csc_matrix(sums.adjustments.use)
        first = np.searchsorted(variable, np.arange(unknowns.count))
        self._first = np.append(first, len(entries) + of_adjustments.indptr).astype(np.uint32)
        self._row = np.append(row, of_adjustments.indices).astype(np.uint32)
        self._use_of_adjustments = np.repeat(of_adjustments.data[:, None], 2, axis=1)
        self._gain_of_terms = sparse.csr_matrix(sums.terms.of_variables.T.multiply(sums.gain))

    def at(self, x: Floats, prices: Floats) -> Tangent:
        sums = self._sums
        scale = self._problem.mesh.depth_scale
        depths, adjustments = np.split(x, [len(self._node)])
        jump, cells = self._pieces.nearest_jumps(depths * scale)
        primitive = self._problem.field_densities.primitive
        field, variable, _ = sums.terms
        read = _read(primitive.start, primitive.coefficients, field, variable, cells, depths * scale, jump)
        read /= self._problem.field_units[field, None]
        totals, slopes, bends = read[:, 0] / scale, read[:, 1:3], read[:, 3] * scale

        worth = sums.gain - prices @ sums.use
        return Tangent(
            jump=np.append(jump / scale, np.full(len(adjustments), -np.inf)),
            gain=np.vstack([self._gain_of_terms @ slopes, np.repeat(sums.adjustments.gain[:, None], 2, axis=1)]),
            first=self._first,
            row=self._row,
            use=np.vstack([self._entries_of_terms @ slopes, self._use_of_adjustments]),
            gained=float(sums.gain @ totals + sums.adjustments.gain @ adjustments),
            used=sums.use @ totals + sums.adjustments.use @ adjustments,
            curvature=-np.bincount(variable, worth * bends, self.count).astype(float),
        )


@kernel
def _read(
    start: Floats, coefficients: Floats, field: Ints, variable: Ints, cells: Ints, depths: Floats, jump: Floats
) -> Floats:
    """[term, 4]: its primitive; its density above and below the jump; and the density's derivative."""
    read = np.empty((len(field), 4))
    for term in range(len(field)):
        own = variable[term]
        here, beyond = cells[own, 0], cells[own, 1]
        total, density, bend = _by_horner(coefficients, field[term], here, depths[own] - start[here])
        other = density
        if beyond != here:
            other = _by_horner(coefficients, field[term], beyond, jump[own] - start[beyond])[1]
        read[term, 0] = total
        read[term, 1 + ABOVE] = other if beyond < here else density
        read[term, 1 + BELOW] = density if beyond < here else other
        read[term, 3] = bend
    return read


@inlined
def _by_horner(coefficients: Floats, field: int, cell: int, offset: float) -> tuple[float, float, float]:
    """A polynomial with its first two derivatives."""
    value = first = second = 0.0
    for power in range(coefficients.shape[2] - 1, -1, -1):
        second = second * offset + 2 * first
        first = first * offset + value
        value = value * offset + coefficients[field, cell, power]
    return value, first, second
