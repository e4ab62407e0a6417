"""The pit problem as a nonlinear program.

    maximise    Σ_k w_k Σ_i a_i Γ_i(Q_ik)
    subject to  minimum ≤ Σ_i a_i [Ē_i(Q_ik) − Ē_i(Q_i,k−1)] ≤ limit,   Q_ik ≥ Q_i,k−1,   the slope rule.

Depth, money and each resource are scaled so that one node's gradient is near 1 in any units.
Derivatives are assembled from the separable structure: colouring the dense resource rows is slow.
"""

from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np
from scipy import sparse

from pitcontrol.continuous.direct.smooth_pieces import Box, Pieces
from pitcontrol.continuous.direct.symbolic import Expression, Lookup, Rows, constant, linear_rows
from pitcontrol.continuous.direct.transcriptions import FORMULATIONS
from pitcontrol.continuous.direct.unknowns import Unknowns
from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.model.continuous.plan import Multipliers
from pitcontrol.model.continuous.problem import Problem


@dataclass(frozen=True, eq=False)
class Point:
    """An iterate of the NLP, in its own units."""

    x: Floats
    row_multipliers: Floats | None = None
    bound_multipliers: Floats | None = None


class Transcription:
    def __init__(self, problem: Problem, formulation: str, unknowns: Unknowns) -> None:
        self.problem, self.unknowns = problem, unknowns
        self._scale = problem.mesh.depth_scale
        self.pieces = Pieces(problem.density, unknowns, self._scale)
        self._formulation = FORMULATIONS[formulation](problem, unknowns)
        area = problem.mesh.area.max()
        self._per_depth = problem.units * self._scale  # the unit of each primitive
        self._unit = self._per_depth * area  # of money, then of each resource
        self.money = float(self._unit[0] * problem.horizon.discount[0] / problem.horizon.steps)

        steps = problem.horizon.steps
        pit = sparse.kron(sparse.eye(steps), problem.mesh.area[None] / area, "csr") @ unknowns.scatter
        dug = sparse.csr_matrix((sparse.eye(steps) - sparse.eye(steps, k=-1)) @ pit)
        self._open_steps = np.flatnonzero(abs(dug) @ np.ones(unknowns.count) > 0)
        self._dug = dug[self._open_steps]  # sums the primitives to each step's use
        self._gain = pit.T @ problem.horizon.discount_drop * self._unit[0] / self.money
        nodes = np.arange(problem.mesh.grid.size)
        fixed = problem.density.primitive(nodes, unknowns.lower) * (unknowns.index < 0) @ problem.mesh.area
        self._fixed_value = float(problem.horizon.discount_drop @ fixed[0])
        self._fixed_use = np.diff(fixed[1:], prepend=0.0, axis=1)
        self._build()

    def _build(self) -> None:
        count = self.unknowns.count
        x = ca.MX.sym("x", count + self._formulation.control_count)
        p = ca.MX.sym("p", 2 * count + 1)
        fields = self._fields(x[:count], (p[:count], p[count:-1]), blur=p[-1])
        walls = self._formulation.rows(x)
        blocks = [walls, self._nesting_rows(x), *self._use_rows(fields[1:], x.numel())]
        self._wall_count = len(walls.lower)
        self.row_lower = np.concatenate([block.lower for block in blocks])
        self.row_upper = np.concatenate([block.upper for block in blocks])

        def padded(column: Expression) -> Expression:
            return ca.vertcat(column, ca.MX(x.numel() - count, 1))

        gain, g = constant(self._gain), ca.vertcat(*(block.value for block in blocks))
        f = -ca.dot(gain, fields[0][0])
        lam_f, lam_g = ca.MX.sym("lam_f"), ca.MX.sym("lam_g", g.numel())
        curvature = -lam_f * gain * fields[0][2]
        for field, rows in zip(fields[1:], self._use_row_numbers, strict=True):
            curvature += ca.mtimes(constant(self._dug.T), lam_g[rows.tolist()]) * field[2]
        hessian = ca.diag(padded(curvature))
        if walls.matrix is None:
            hessian += ca.triu(ca.hessian(ca.dot(lam_g[: self._wall_count], walls.value), x)[0])
        jacobian = ca.vertcat(*(ca.jacobian(b.value, x) if b.matrix is None else b.matrix for b in blocks))
        self.program = {"x": x, "p": p, "f": f, "g": g}
        self.derivatives = {
            "grad_f": ca.Function("grad_f", [x, p], [f, ca.densify(padded(-gain * fields[0][1]))]),
            "jac_g": ca.Function("jac_g", [x, p], [g, jacobian]),
            "hess_lag": ca.Function("hess_lag", [x, p, lam_f, lam_g], [hessian]),
        }

    def _fields(self, depth: Expression, cells: Any, blur: Expression) -> list[Any]:
        """Each primitive and its two derivatives, with every jump spread over ±blur."""
        lookup = Lookup(self.problem.density.primitive, self.unknowns.node, depth, self._scale, cells)
        fields = [lookup(field, unit) for field, unit in enumerate(self._per_depth)]
        pieces = self.pieces
        if not pieces.has_jumps:
            return fields
        past = ca.vec(depth[pieces.variable.tolist()]) - constant(pieces.depth / self._scale)
        share = ca.fmax(blur - ca.fabs(past), 0) / ca.fmax(blur, 1e-300)
        rounding = (blur * share**2 / 4, (1 - 2 * (past >= 0)) * share / 2, (share > 0) / ca.fmax(2 * blur, 1e-300))
        entries = (pieces.variable, np.arange(len(pieces.variable)))
        for field, steps in enumerate(pieces.steps / self.problem.units[:, None]):
            spread = constant(sparse.csr_matrix((steps, entries), shape=(depth.numel(), len(steps))))
            fields[field] = tuple(
                sharp + ca.mtimes(spread, extra) for sharp, extra in zip(fields[field], rounding, strict=True)
            )
        return fields

    def _use_rows(self, fields: list[Any], width: int) -> list[Rows]:
        horizon, steps, dug = self.problem.horizon, self._open_steps, constant(self._dug)
        blocks = []
        for resource, (total, density, _) in enumerate(fields):
            lower, upper = (
                (bound - self._fixed_use)[resource, steps] / self._unit[resource + 1]
                for bound in (horizon.minimum, horizon.limit)
            )
            jacobian = ca.horzcat(ca.mtimes(dug, ca.diag(density)), ca.MX(len(steps), width - self.unknowns.count))
            blocks.append(Rows(ca.mtimes(dug, total), lower, upper, jacobian))
        return blocks

    @property
    def _use_row_numbers(self) -> Ints:
        """[resource, open step]: they are the last rows."""
        shape = (len(self.problem.horizon.resources), len(self._open_steps))
        return np.arange(len(self.row_lower) - shape[0] * shape[1], len(self.row_lower)).reshape(shape)

    def _nesting_rows(self, x: Expression) -> Rows:
        unknowns = self.unknowns
        can_cross = (unknowns.upper[:-1] > unknowns.lower[1:]) & (unknowns.index[:-1] != unknowns.index[1:])
        earlier = np.flatnonzero(can_cross)
        later = earlier + can_cross.shape[1]
        lower = (unknowns.constant.flat[earlier] - unknowns.constant.flat[later]) / self._scale
        matrix = unknowns.scatter[later] - unknowns.scatter[earlier]
        return linear_rows(matrix, x, lower, np.full(len(lower), np.inf))

    def point(self, surfaces: Floats) -> Point:
        depths = self.unknowns.gather(surfaces) / self._scale
        return Point(np.concatenate([depths, self._formulation.controls(depths)]))

    def value(self, objective: float) -> float:
        """The discounted value that the NLP's objective stands for."""
        return self._fixed_value - self.money * objective

    def depths(self, point: Point) -> Floats:
        return point.x[: self.unknowns.count] * self._scale

    def surfaces(self, point: Point) -> Floats:
        return self.unknowns.surfaces(self.depths(point))

    def arguments(self, box: Box, blur: float) -> dict[str, Floats]:
        """IPOPT's bounds and parameters. `blur` is a depth."""
        controls = np.ones(self._formulation.control_count)
        return {
            "lbx": np.concatenate([box.lower / self._scale, -controls]),
            "ubx": np.concatenate([box.upper / self._scale, controls]),
            "lbg": self.row_lower,
            "ubg": self.row_upper,
            "p": np.concatenate([box.first, box.last, [blur / self._scale]]),
        }

    def crossed(self, box: Box, point: Point) -> Box | None:
        """The next box for a point that is optimal in this one; None if it is optimal outright."""
        assert point.row_multipliers is not None and point.bound_multipliers is not None
        costs = point.row_multipliers[self._use_row_numbers] @ self._dug
        worth = np.vstack([self._gain, -costs]) / self.problem.units[:, None]
        return self.pieces.crossed(box, self.depths(point), point.bound_multipliers[: self.unknowns.count], worth)

    def multipliers(self, point: Point) -> Multipliers:
        assert point.row_multipliers is not None
        prices = np.full(self.problem.horizon.limit.shape, np.nan)
        prices[:, self._open_steps] = point.row_multipliers[self._use_row_numbers] * self.money / self._unit[1:, None]
        walls = self._formulation.wall_multipliers(point.row_multipliers[: self._wall_count])
        return Multipliers(prices, walls * self.money / self._scale)
