"""The NLP of `direct.nlp`, with one variable for each rigid body.

With z_b the move of body b, each of its depths is x_v + z_b, and keeps to the smooth piece that it starts in. Links
within a body hold wherever it goes. Of those from one body to another only the tightest is a row:

    z_tail − z_head ≤ slack.
"""

from typing import Any

import casadi as ca
import numpy as np
from scipy import sparse

from pitcontrol.continuous.direct.large.ascent import Reached
from pitcontrol.continuous.direct.large.bodies import Bodies
from pitcontrol.continuous.direct.large.body_sums import BodySums
from pitcontrol.continuous.direct.large.neighbourhood import Neighbourhood
from pitcontrol.continuous.direct.nlp import Point
from pitcontrol.continuous.direct.symbolic import Lookup, Rows, constant, linear_rows
from pitcontrol.core.arrays import Floats


class BodiesNlp:
    """Its variables are the bodies' moves, each within `radius`, and then any adjustments of the routing."""

    def __init__(self, near: Neighbourhood, bodies: Bodies, radius: float) -> None:
        self._near = near
        self._bodies = bodies
        sums = near.sums
        box = near.pieces.around(bodies.depths * near.scale)
        lower = np.maximum(box.lower / near.scale, near.links.lower)
        upper = np.minimum(box.upper / near.scale, near.links.upper)
        self._moves = bodies.moves_within(near.links, lower, upper, radius)
        parts = BodySums.of(near, bodies, box, self._moves.up, self._moves.down)

        self._z = ca.MX.sym("z", bodies.count + len(sums.adjustments))
        self._adjustments = self._z[bodies.count :, :]
        self._parts = Lookup(parts.by_move, np.arange(len(parts.body)), self._z[parts.body.tolist(), :], 1.0)(0, 1.0)
        self._of_bodies = sparse.eye(bodies.count, format="csr")[parts.body]  # [part, body]
        in_sums = sparse.eye(1 + sums.use.shape[0], format="csc")[:, parts.sum].tocsr()
        self._gain = constant(in_sums[0].toarray())
        can_move = self._moves.up[parts.body] < self._moves.down[parts.body]
        self._use_rows = np.flatnonzero(in_sums[1:] @ can_move + sums.adjustments.use.getnnz(axis=1))
        self._use = in_sums[1 + self._use_rows]  # [row, part]
        self._rows = [self._uses(), self._links()]

        objective = -ca.dot(self._gain, self._parts.value) - ca.dot(constant(sums.adjustments.gain), self._adjustments)
        self.program = {"x": self._z, "f": objective, "g": ca.vertcat(*(rows.value for rows in self._rows))}
        self.derivatives = self._derivatives()

    def _uses(self) -> Rows:
        by_parts = constant(self._use)
        by_adjustments = constant(self._near.sums.adjustments.use[self._use_rows])
        use = ca.densify(ca.mtimes(by_parts, self._parts.value) + ca.mtimes(by_adjustments, self._adjustments))
        by_bodies = ca.mtimes(ca.mtimes(by_parts, ca.diag(self._parts.first)), constant(self._of_bodies))
        least, most = self._near.use_range
        return Rows(use, least[self._use_rows], most[self._use_rows], ca.horzcat(by_bodies, by_adjustments))

    def _links(self) -> Rows:
        moves = self._moves
        identity = sparse.eye(self._bodies.count, format="csr")
        closing = identity[moves.tail] - identity[moves.head]
        return linear_rows(closing, self._z, np.full(len(moves.slack), -np.inf), moves.slack)

    def _derivatives(self) -> dict[str, Any]:
        adjustments = self._near.sums.adjustments
        to_bodies = constant(self._of_bodies.T)
        inputs = [self._z, ca.MX.sym("p", 0)]
        gradient = -ca.vertcat(ca.mtimes(to_bodies, self._gain * self._parts.first), constant(adjustments.gain))
        jacobian = ca.vertcat(*(rows.jacobian for rows in self._rows))

        of_objective = ca.MX.sym("lam_f")
        of_rows = ca.MX.sym("lam_g", self.program["g"].numel())
        weights = ca.mtimes(constant(self._use.T), of_rows[: len(self._use_rows), :]) - of_objective * self._gain
        diagonal = ca.vertcat(ca.mtimes(to_bodies, weights * self._parts.second), ca.MX(len(adjustments), 1))
        return {
            "grad_f": ca.Function("grad_f", inputs, [self.program["f"], ca.densify(gradient)]),
            "jac_g": ca.Function("jac_g", inputs, [self.program["g"], jacobian]),
            "hess_lag": ca.Function("hess_lag", [*inputs, of_objective, of_rows], [ca.diag(diagonal)]),
        }

    def start(self, reached: Reached) -> Point:
        """With the ascent's adjustments and multipliers. The bounds take up whatever force those leave."""
        near = self._near
        z = np.append(np.zeros(self._bodies.count), reached.x[near.unknowns.count :])
        ends = self._bodies.body[near.links.tail], self._bodies.body[near.links.head]
        between_bodies = sparse.csr_matrix((reached.loads, ends), shape=(self._bodies.count, self._bodies.count))
        loads = between_bodies[self._moves.tail, self._moves.head].A1 if len(self._moves.tail) else np.empty(0)
        of_rows = np.append((reached.prices / near.price_units).flat[self._use_rows], loads)
        gradient = self.derivatives["grad_f"](z, [])[1].full().ravel()
        jacobian = self.derivatives["jac_g"](z, [])[1].sparse()
        return Point(z, of_rows, -gradient - jacobian.T @ of_rows)

    def arguments(self) -> dict[str, Floats]:
        adjustments = self._near.sums.adjustments
        return {
            "lbx": np.append(self._moves.up, adjustments.lower),
            "ubx": np.append(self._moves.down, adjustments.upper),
            "lbg": np.concatenate([rows.lower for rows in self._rows]),
            "ubg": np.concatenate([rows.upper for rows in self._rows]),
        }

    def value(self, objective: float) -> float:
        return self._near.sums.fixed_value - self._near.sums.money_unit * objective

    def depths(self, point: Point) -> Floats:
        return np.asarray(self._bodies.depths + point.x[self._bodies.body])

    def prices(self, point: Point) -> Floats:
        """λ [resource, step], in the case's own units. NaN where no body can change the use."""
        assert point.row_multipliers is not None
        prices = np.full(self._near.price_units.shape, np.nan)
        prices.flat[self._use_rows] = point.row_multipliers[: len(self._use_rows)]
        return np.asarray(prices * self._near.price_units)
