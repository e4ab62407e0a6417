"""The levels' problem as an NLP in CasADi.

`continuous` has states and controls as variables, tied by the dynamics. `semicontinuous` has the states alone, and
bounds their differences. Levels are in units of the depth range, and value and use in those of all the pushbacks.
Any adjustments of the routing are further variables.

Limits and minimums are elastic: a breach is allowed, at a charge so high that no plan takes one that it can avoid.
Where the surfaces leave no way to meet them, the prices then say how to reshape those.
"""

from typing import Any

import casadi as ca
import numpy as np
from scipy import sparse

from pitcontrol.continuous.direct.symbolic import Expression, Lookup, constant
from pitcontrol.continuous.levels.problem import LevelsProblem, Linear
from pitcontrol.core.arrays import Floats
from pitcontrol.deposit.densities.piecewise import Piecewise

_CHARGE = 100.0  # of all the value, for a breach of all the use. An ordinary price is about 1


class LevelsNlp:
    def __init__(self, levels: LevelsProblem, spline: Piecewise, constraints: Linear, formulation: str) -> None:
        self._levels = levels
        self._spline = spline
        self._scale = levels.problem.mesh.depth_scale
        self._has_controls = formulation == "continuous"
        self._constraint_count = len(constraints.offset)
        self.derivatives: dict[str, Any] = {}  # CasADi's own are sparse enough

        states = ca.MX.sym("h", np.prod(levels.shape))
        controls = ca.MX.sym("u", states.numel() * self._has_controls)
        sunk = self._rows(levels.controls, states)
        dynamics = sunk - controls if self._has_controls else sunk
        horizon = levels.problem.horizon
        amounts = self._amounts(states)
        adjustments = levels.adjustments
        adjusted = ca.MX.sym("z", len(adjustments))
        gain = ca.dot(constant(horizon.discount / horizon.discount[0]), amounts[: horizon.steps])
        gain += ca.dot(constant(adjustments.gain), adjusted)
        use = amounts[horizon.steps :, :] + ca.mtimes(constant(adjustments.use), adjusted)
        over, under = (ca.MX.sym(name, horizon.limit.size) for name in ("over", "under"))
        self.program = {
            "x": ca.vertcat(states, controls, over, under, adjusted),
            "f": _CHARGE * ca.sum1(over + under) - gain,
            "g": ca.vertcat(dynamics, self._rows(constraints, states), use - over + under),
        }

    def _rows(self, linear: Linear, states: Expression) -> Expression:
        return ca.densify(ca.mtimes(constant(linear.matrix), states) + constant(linear.offset / self._scale))

    def _amounts(self, states: Expression) -> Expression:
        """[quantity × step]: what each step yields. A field is read only at the levels where it counts."""
        fields = self._levels.problem.fields
        pushbacks, steps = self._levels.shape
        of_totals = fields.amounts_matrix()
        counted = np.unique(of_totals.indices)
        field, step = np.divmod(np.tile(counted, pushbacks), steps)
        pushback = np.repeat(np.arange(pushbacks), len(counted))
        above = Lookup(self._spline, np.repeat(np.arange(pushbacks), steps), states, self._scale)
        cells = (self._spline.first[pushback], self._spline.first[pushback + 1] - 1)
        terms = above.of_pairs(field, pushback * steps + step, cells, self._levels.sizes[fields.quantity])
        return ca.densify(ca.mtimes(constant(sparse.hstack([of_totals[:, counted]] * pushbacks)), terms.value))

    def point_of(self, levels: Floats) -> Floats:
        controls = [self._levels.controls(levels)] * self._has_controls
        others = np.zeros(2 * self._levels.problem.horizon.limit.size + len(self._levels.adjustments))
        return np.concatenate([levels.ravel(), *controls, others]) / self._scale

    def levels(self, point: Floats) -> Floats:
        return np.reshape(point[: np.prod(self._levels.shape)], self._levels.shape) * self._scale

    def prices(self, row_multipliers: Floats) -> Floats:
        """λ [resource, step]"""
        horizon = self._levels.problem.horizon
        of_use = row_multipliers[len(row_multipliers) - horizon.limit.size :].reshape(horizon.limit.shape)
        return np.asarray(of_use * self._levels.sizes[0] * horizon.discount[0] / self._levels.sizes[1:, None])

    def value(self, objective: float) -> float:
        return float(-objective * self._levels.sizes[0] * self._levels.problem.horizon.discount[0])

    def bounds(self, unseen_use: Floats, centre: Floats, radius: float) -> dict[str, Floats]:
        """IPOPT's arguments, for levels within a radius.

        `unseen_use` [resource, step] is what the plan uses beyond what the spline says.
        """
        horizon = self._levels.problem.horizon
        count = np.prod(self._levels.shape)
        state = np.add.outer([-radius, radius], centre.ravel()) / self._scale
        control = np.tile([[0.0], [self._levels.rate / self._scale]], count)
        slack = np.tile([[0.0], [np.inf]], self._constraint_count)
        use = (np.array([horizon.minimum, horizon.limit]) - unseen_use) / self._levels.sizes[1:, None]
        breach = np.tile([[0.0], [np.inf]], 2 * horizon.limit.size)
        adjusted = np.array([self._levels.adjustments.lower, self._levels.adjustments.upper])
        variables = np.hstack([state, *[control] * self._has_controls, breach, adjusted])
        rows = np.hstack([np.zeros((2, count)) if self._has_controls else control, slack, use.reshape(2, -1)])
        return {"lbx": variables[0], "ubx": variables[1], "lbg": rows[0], "ubg": rows[1]}
