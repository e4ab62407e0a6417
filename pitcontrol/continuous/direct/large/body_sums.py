"""What each rigid body gains and uses, as functions of its move z.

Every term of `direct.sums` is a piecewise polynomial of one depth. So the sum of a body's terms is one of z, with a
new piece wherever one of its depths enters another cell. The NLP reads only those sums.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pitcontrol.continuous.direct.large.bodies import Bodies
from pitcontrol.continuous.direct.large.neighbourhood import Neighbourhood
from pitcontrol.continuous.direct.smooth_pieces import Box
from pitcontrol.core.arrays import Floats, Ints, ranges
from pitcontrol.deposit.densities.piecewise import Piecewise


@dataclass(frozen=True, eq=False)
class BodySums:
    """A part is what one body adds to one sum. The sums are the gain, and then the use rows."""

    body: Ints  # [part]
    sum: Ints  # [part]
    by_move: Piecewise  # a row for each part

    @classmethod
    def of(cls, near: Neighbourhood, bodies: Bodies, box: Box, up: Floats, down: Floats) -> "BodySums":
        """For moves from `up` to `down` [body], which keep every depth in its box."""
        sums = near.sums
        term, begin, change = _changes_of_terms(near, bodies, box, up, down)
        weights = sparse.vstack([sparse.csr_matrix(sums.gain[None]), sums.use], format="csc")[:, term].tocoo()
        body = bodies.body[sums.terms.variable[term[weights.col]]]
        parts, part = np.unique(body.astype(np.int64) * weights.shape[0] + weights.row, return_inverse=True)
        body, of_sum = np.divmod(parts, weights.shape[0])

        order = np.lexsort((begin[weights.col], part))
        row = part[order]
        start = begin[weights.col[order]]
        so_far = np.cumsum(weights.data[order, None] * change[weights.col[order]], axis=0)
        ends_a_part = np.diff(row, append=-1) != 0
        so_far -= np.vstack([np.zeros(change.shape[1]), so_far[ends_a_part]])[row]
        ends_a_piece = ends_a_part | (np.diff(start, append=0.0) > 0)
        end = np.where(ends_a_part, down[body[row]], np.roll(start, -1))
        row, start, end, polynomials = (each[ends_a_piece] for each in (row, start, end, so_far))
        return cls(body, of_sum, Piecewise(row, start, end, _about(polynomials, start)[None]))


def _changes_of_terms(
    near: Neighbourhood, bodies: Bodies, box: Box, up: Floats, down: Floats
) -> tuple[Ints, Floats, Floats]:
    """For each cell that a term reaches: the term, the z at which it enters, and how its polynomial of z changes."""
    primitive = near.problem.field_densities.primitive
    field, variable, _ = near.sums.terms
    first, last = (
        np.clip(
            primitive.cells(near.unknowns.node, (bodies.depths + move[bodies.body]) * near.scale), box.first, box.last
        )
        for move in (up, down)
    )
    term, cell = ranges(first[variable], last[variable] + 1)
    field = field[term]
    variable = variable[term]

    to_units = near.scale ** np.arange(-1, primitive.coefficients.shape[-1] - 1) / near.problem.field_units[field, None]
    to_the_cell = primitive.start[cell] / near.scale - bodies.depths[variable]
    polynomials = _about(primitive.coefficients[field, cell] * to_units, -to_the_cell)
    is_first = cell == first[variable]
    change = polynomials - np.where(is_first[:, None], 0, np.roll(polynomials, 1, axis=0))
    highest = up[bodies.body[variable]]
    return term, np.where(is_first, highest, np.maximum(to_the_cell, highest)), change


def _about(polynomials: Floats, origin: Floats) -> Floats:
    """The coefficients [polynomial, power] of p(origin + t), by Horner's rule."""
    shifted = polynomials.copy()
    degree = shifted.shape[1] - 1
    for lowest in range(degree):
        for power in range(degree - 1, lowest - 1, -1):
            shifted[:, power] += origin * shifted[:, power + 1]
    return shifted
