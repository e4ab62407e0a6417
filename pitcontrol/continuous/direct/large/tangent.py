"""The gain and the uses to first order at some depths, with each variable's nearest jump kept.

Each is linear in a variable on either side of that jump, so a depth can rest on it. The variables are the depths and
then any adjustments of the routing, all in the units of `direct.sums`.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from pitcontrol.continuous.direct.large.neighbourhood import Neighbourhood
from pitcontrol.core.arrays import Floats, Ints, inlined, kernel

ABOVE = 0
BELOW = 1


class Tangent(NamedTuple):
    """The uses' slopes are a sparse matrix [use row, variable], by rows."""

    jump: Floats  # [variable]: its depth, or −inf
    gain: Floats  # [side, variable]
    first: Ints  # [use row]: its first entry; and then the number of entries
    variable: Ints  # [entry]
    use: Floats  # [side, entry]
    gained: float  # at the variables themselves
    used: Floats  # [use row]: the same
    curvature: Floats  # [variable]: −∂²L/∂x², of the Lagrangian

    def use_matrix(self, side: int) -> Any:
        return sparse.csr_matrix((self.use[side], self.variable, self.first), (len(self.used), len(self.jump)))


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

        # An adjustment is a term of its own, of slope 1. Several terms of one variable may count in one row.
        variable_of_term = np.append(sums.terms.variable, np.arange(unknowns.count, self.count))
        by_terms = sparse.hstack([sums.use, sums.adjustments.use], format="coo")
        places = by_terms.row.astype(np.int64) * self.count + variable_of_term[by_terms.col]
        entries, entry = np.unique(places, return_inverse=True)
        terms = len(variable_of_term)
        self._entries_of_terms = sparse.csr_matrix((by_terms.data, (entry, by_terms.col)), (len(entries), terms))
        row, variable = np.divmod(entries, self.count)
        self._first = np.searchsorted(row, np.arange(by_terms.shape[0] + 1)).astype(np.uint32)
        self._variable = variable.astype(np.uint32)
        gain = np.append(sums.gain, sums.adjustments.gain)
        self._gain_of_terms = sparse.csr_matrix((gain, (variable_of_term, np.arange(terms))), (self.count, terms))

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
        slopes = np.vstack([slopes, np.ones((len(adjustments), 2))])

        worth = sums.gain - prices @ sums.use
        return Tangent(
            jump=np.append(jump / scale, np.full(len(adjustments), -np.inf)),
            gain=_by_side(self._gain_of_terms @ slopes),
            first=self._first,
            variable=self._variable,
            use=_by_side(self._entries_of_terms @ slopes),
            gained=float(sums.gain @ totals + sums.adjustments.gain @ adjustments),
            used=sums.use @ totals + sums.adjustments.use @ adjustments,
            curvature=-np.bincount(variable, worth * bends, self.count).astype(float),
        )


def _by_side(slopes: Floats) -> Floats:
    """In single precision: the steps wait on memory, and each tangent reads the uses afresh."""
    return np.ascontiguousarray(slopes.T, np.float32)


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
