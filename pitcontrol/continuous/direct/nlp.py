"""The pit problem as a nonlinear program.

    maximise    Σ_k w_k Σ_i a_i Γ_i(Q_ik)
    subject to  the rows of each rule: the slope, Q_ik ≥ Q_i,k−1,  minimum ≤ Σ_i a_i [Ē_i(Q_ik) − Ē_i(Q_i,k−1)] ≤ limit.

The variables are the depths, then any controls, and then any adjustments of the routing. The parameters are each
depth's range of cells, and the half-width of the smoothing. The objective and the use are sums of functions of one
variable each, so their Hessian is diagonal.

Derivatives are assembled from that structure: CasADi is slow to colour the dense rows of the resources.
"""

from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np

from pitcontrol.continuous.direct.rows import RowCollector
from pitcontrol.continuous.direct.smooth_pieces import Box, SmoothPieces
from pitcontrol.continuous.direct.smoothing import smoothed
from pitcontrol.continuous.direct.sums import Sums
from pitcontrol.continuous.direct.symbolic import Derivatives, Expression, Lookup, constant
from pitcontrol.continuous.direct.transcriptions import TRANSCRIPTIONS
from pitcontrol.continuous.direct.unknowns import Unknowns
from pitcontrol.core.arrays import Floats
from pitcontrol.model.continuous.plan import Multipliers
from pitcontrol.model.continuous.problem import Problem
from pitcontrol.model.continuous.rules.registry import rules_of


@dataclass(frozen=True, eq=False)
class Point:
    """An iterate of the NLP, in its own units."""

    x: Floats
    row_multipliers: Floats | None = None
    bound_multipliers: Floats | None = None


class Nlp:
    def __init__(self, problem: Problem, formulation: str, unknowns: Unknowns) -> None:
        self.problem = problem
        self.unknowns = unknowns
        self._scale = problem.mesh.depth_scale
        self.sums = Sums(problem, unknowns)
        self.pieces = SmoothPieces(problem, unknowns, self.sums.terms)
        self._transcription = TRANSCRIPTIONS[formulation](problem, unknowns)

        others = unknowns.count + self._transcription.control_count
        self._x = ca.MX.sym("x", others + len(self.sums.adjustments))
        self._p = ca.MX.sym("p", 2 * unknowns.count + 1)
        self._terms = self._symbolic_terms()
        self._walls = self._transcription.rows(self._x)
        self._rows = RowCollector(self._x, self._terms, self._walls, unknowns, self.sums, self._scale)
        for rule in rules_of(problem):
            rule.add_rows(self._rows)

        objective = -ca.dot(constant(self.sums.gain), self._terms.value)
        objective -= ca.dot(constant(self.sums.adjustments.gain), self._x[others:, :])
        rows = ca.vertcat(*(block.value for block in self._rows.blocks))
        self.program = {"x": self._x, "p": self._p, "f": objective, "g": rows}
        self.derivatives = {"grad_f": self._gradient(), "jac_g": self._jacobian(), "hess_lag": self._hessian()}

    @property
    def row_count(self) -> int:
        return int(self.program["g"].numel())

    def _symbolic_terms(self) -> Derivatives:
        count = self.unknowns.count
        depth = self._x[:count]
        cells = (self._p[:count], self._p[count:-1])
        lookup = Lookup(self.problem.field_densities.primitive, self.unknowns.node, depth, self._scale, cells)
        field, variable, _ = self.sums.terms
        in_reach = (self.pieces.whole.first[variable], self.pieces.whole.last[variable])
        sharp = lookup.of_pairs(field, variable, in_reach, self.problem.field_units * self._scale)
        return smoothed(sharp, self.pieces, depth, half_width=self._p[-1])

    def _gradient(self) -> Any:
        by_depths = self._by_depths(-constant(self.sums.gain) * self._terms.first)
        by_controls = ca.MX(self._transcription.control_count, 1)
        gradient = ca.vertcat(by_depths, by_controls, -constant(self.sums.adjustments.gain))
        return ca.Function("grad_f", [self._x, self._p], [self.program["f"], ca.densify(gradient)])

    def _jacobian(self) -> Any:
        blocks = self._rows.blocks
        parts = (ca.jacobian(rows.value, self._x) if rows.jacobian is None else rows.jacobian for rows in blocks)
        return ca.Function("jac_g", [self._x, self._p], [self.program["g"], ca.vertcat(*parts)])

    def _hessian(self) -> Any:
        """Of the Lagrangian: its upper triangle."""
        of_objective = ca.MX.sym("lam_f")
        of_rows = ca.MX.sym("lam_g", self.row_count)
        of_use = of_rows[self._rows.use_places.tolist(), :]
        weights = ca.mtimes(constant(self.sums.use[self._rows.use_rows].T), of_use)
        weights -= of_objective * constant(self.sums.gain)
        diagonal = self._by_depths(weights * self._terms.second)
        hessian = ca.diag(ca.vertcat(diagonal, ca.MX(self._x.numel() - self.unknowns.count, 1)))
        if self._walls.jacobian is None:
            priced_walls = ca.dot(of_rows[self._rows.wall_places.tolist()], self._walls.value)
            hessian += ca.triu(ca.hessian(priced_walls, self._x)[0])
        return ca.Function("hess_lag", [self._x, self._p, of_objective, of_rows], [hessian])

    def _by_depths(self, by_terms: Expression) -> Expression:
        return ca.mtimes(constant(self.sums.terms.of_variables.T), by_terms)

    def arguments(self, box: Box, smoothing: float = 0.0) -> dict[str, Floats]:
        """IPOPT's bounds and parameters. `smoothing` is the half-width, as a depth."""
        controls = np.ones(self._transcription.control_count)
        return {
            "lbx": np.concatenate([box.lower / self._scale, -controls, self.sums.adjustments.lower]),
            "ubx": np.concatenate([box.upper / self._scale, controls, self.sums.adjustments.upper]),
            "lbg": np.concatenate([block.lower for block in self._rows.blocks]),
            "ubg": np.concatenate([block.upper for block in self._rows.blocks]),
            "p": np.concatenate([box.first, box.last, [smoothing / self._scale]]),
        }

    def point(self, surfaces: Floats) -> Point:
        depths = self.unknowns.gather(surfaces) / self._scale
        return Point(
            np.concatenate([depths, self._transcription.controls(depths), np.zeros(len(self.sums.adjustments))])
        )

    def value(self, objective: float) -> float:
        """The NPV that the NLP's objective stands for."""
        return self.sums.fixed_value - self.sums.money_unit * objective

    def depths(self, point: Point) -> Floats:
        return point.x[: self.unknowns.count] * self._scale

    def surfaces(self, point: Point) -> Floats:
        return self.unknowns.surfaces(self.depths(point))

    def crossed(self, box: Box, point: Point) -> Box | None:
        """The next box for a point that is optimal in this one; None if it is optimal outright."""
        assert point.row_multipliers is not None and point.bound_multipliers is not None
        of_use = point.row_multipliers[self._rows.use_places]
        worth = self.sums.gain - of_use @ self.sums.use[self._rows.use_rows]
        return self.pieces.crossed(box, self.depths(point), point.bound_multipliers[: self.unknowns.count], worth)

    def multipliers(self, point: Point) -> Multipliers:
        """In the case's own units."""
        assert point.row_multipliers is not None
        sums = self.sums
        prices = np.full(self.problem.horizon.limit.shape, np.nan)
        prices.flat[self._rows.use_rows] = point.row_multipliers[self._rows.use_places]
        prices *= sums.money_unit / sums.use_units[:, None]
        walls = self._transcription.wall_multipliers(point.row_multipliers[self._rows.wall_places])
        return Multipliers(prices, walls * sums.money_unit / self._scale)
