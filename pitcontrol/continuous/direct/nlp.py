"""The pit problem as a nonlinear program.

    maximise    Σ_k w_k Σ_i a_i Γ_i(Q_ik)
    subject to  the rows of each rule: the slope, Q_ik ≥ Q_i,k−1,  minimum ≤ Σ_i a_i [Ē_i(Q_ik) − Ē_i(Q_i,k−1)] ≤ limit.

The variables are the depths and then any controls. The parameters are each depth's range of cells, and the half-width
of the smoothing. The objective and the use are sums of functions of one depth each, so their Hessian is diagonal.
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
        self.pieces = SmoothPieces(problem.field_densities, unknowns, self._scale)
        self.sums = Sums(problem, unknowns)
        self._transcription = TRANSCRIPTIONS[formulation](problem, unknowns)

        self._x = ca.MX.sym("x", unknowns.count + self._transcription.control_count)
        self._p = ca.MX.sym("p", 2 * unknowns.count + 1)
        self._primitives = self._symbolic_primitives()
        self._walls = self._transcription.rows(self._x)
        self._rows = RowCollector(self._x, self._primitives, self._walls, unknowns, self.sums, self._scale)
        for rule in rules_of(problem):
            rule.add_rows(self._rows)

        gains = self.sums.gain.items()
        objective = -sum(ca.dot(constant(gain), self._primitives[field].value) for field, gain in gains)
        rows = ca.vertcat(*(block.value for block in self._rows.blocks))
        self.program = {"x": self._x, "p": self._p, "f": objective, "g": rows}
        self.derivatives = {"grad_f": self._gradient(), "jac_g": self._jacobian(), "hess_lag": self._hessian()}

    @property
    def row_count(self) -> int:
        return int(self.program["g"].numel())

    def _symbolic_primitives(self) -> list[Derivatives]:
        count = self.unknowns.count
        depth = self._x[:count]
        cells = (self._p[:count], self._p[count:-1])
        units = self.problem.field_units
        lookup = Lookup(self.problem.field_densities.primitive, self.unknowns.node, depth, self._scale, cells)
        sharp = [lookup(field, unit) for field, unit in enumerate(units * self._scale)]
        return smoothed(sharp, units, self.pieces, depth, half_width=self._p[-1])

    def _gradient(self) -> Any:
        by_depths = sum(-constant(gain) * self._primitives[field].first for field, gain in self.sums.gain.items())
        return ca.Function("grad_f", [self._x, self._p], [self.program["f"], ca.densify(self._padded(by_depths))])

    def _jacobian(self) -> Any:
        blocks = self._rows.blocks
        parts = (ca.jacobian(rows.value, self._x) if rows.jacobian is None else rows.jacobian for rows in blocks)
        return ca.Function("jac_g", [self._x, self._p], [self.program["g"], ca.vertcat(*parts)])

    def _hessian(self) -> Any:
        """Of the Lagrangian: its upper triangle."""
        of_objective = ca.MX.sym("lam_f")
        of_rows = ca.MX.sym("lam_g", self.row_count)
        primitives = self._primitives
        gains = self.sums.gain.items()
        diagonal = sum(-of_objective * constant(gain) * primitives[field].second for field, gain in gains)
        for matrices, places in zip(self.sums.use, self._rows.use_places, strict=True):
            for field, matrix in matrices.items():
                diagonal += ca.mtimes(constant(matrix.T), of_rows[places.tolist()]) * primitives[field].second
        hessian = ca.diag(self._padded(diagonal))
        if self._walls.jacobian is None:
            priced_walls = ca.dot(of_rows[self._rows.wall_places.tolist()], self._walls.value)
            hessian += ca.triu(ca.hessian(priced_walls, self._x)[0])
        return ca.Function("hess_lag", [self._x, self._p, of_objective, of_rows], [hessian])

    def _padded(self, by_depths: Expression) -> Expression:
        """With zeros for the controls."""
        return ca.vertcat(by_depths, ca.MX(self._transcription.control_count, 1))

    def arguments(self, box: Box, smoothing: float = 0.0) -> dict[str, Floats]:
        """IPOPT's bounds and parameters. `smoothing` is the half-width, as a depth."""
        controls = np.ones(self._transcription.control_count)
        return {
            "lbx": np.concatenate([box.lower / self._scale, -controls]),
            "ubx": np.concatenate([box.upper / self._scale, controls]),
            "lbg": np.concatenate([block.lower for block in self._rows.blocks]),
            "ubg": np.concatenate([block.upper for block in self._rows.blocks]),
            "p": np.concatenate([box.first, box.last, [smoothing / self._scale]]),
        }

    def point(self, surfaces: Floats) -> Point:
        depths = self.unknowns.gather(surfaces) / self._scale
        return Point(np.concatenate([depths, self._transcription.controls(depths)]))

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
        by_field = dict(self.sums.gain)
        for matrices, places in zip(self.sums.use, self._rows.use_places, strict=True):
            by_field |= {field: -point.row_multipliers[places] @ matrix for field, matrix in matrices.items()}
        worth = np.array([by_field[field] / unit for field, unit in enumerate(self.problem.field_units)])
        return self.pieces.crossed(box, self.depths(point), point.bound_multipliers[: self.unknowns.count], worth)

    def multipliers(self, point: Point) -> Multipliers:
        """In the case's own units."""
        assert point.row_multipliers is not None
        sums = self.sums
        prices = np.full(self.problem.horizon.limit.shape, np.nan)
        of_use = point.row_multipliers[self._rows.use_places]
        prices[:, sums.free_steps] = of_use * sums.money_unit / sums.use_units[:, None]
        walls = self._transcription.wall_multipliers(point.row_multipliers[self._rows.wall_places])
        return Multipliers(prices, walls * sums.money_unit / self._scale)
