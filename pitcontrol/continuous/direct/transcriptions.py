"""The two ways to state the slope rule to the NLP.

continuous      Distance is the independent variable. Each interval has a control u in [−1, 1] and an
                implicit midpoint step Q[i+1] − Q[i] = u·κ·Δx. Used capacity is a quadrature state,
                so it is summed rather than carried.
semicontinuous  Time is the independent variable, one implicit Euler step a period, with the digging
                U eliminated. Slopes are state constraints between neighbours.
"""

from typing import Any

import casadi as ca
import numpy as np
from scipy import sparse

from pitcontrol.continuous.direct.symbolic import Expression, Lookup, Rows, constant, linear_rows
from pitcontrol.continuous.direct.unknowns import Unknowns
from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.model.continuous.problem import Problem


class Formulation:
    """Rows for pairs of opposite edges, each in one step. Depths are in units of the depth range."""

    control_count = 0

    def __init__(self, problem: Problem, unknowns: Unknowns) -> None:
        self._walls = walls = problem.walls.smoothed
        self._scale = problem.mesh.depth_scale
        self._shape = (problem.horizon.steps, len(walls.deep))
        down = np.flatnonzero(walls.deep > walls.shallow)
        ahead, behind = walls.deep[down], walls.shallow[down]
        index, lower, upper = unknowns.index, unknowns.lower, unknowns.upper
        can_bind = upper[:, ahead] - lower[:, behind] > walls.least_reach[down]
        can_bind |= upper[:, behind] - lower[:, ahead] > walls.least_reach[walls.opposite[down]]
        repeats = np.zeros(index.shape, bool)
        repeats[1:] = (index[1:] == index[:-1]) & (lower[1:] == lower[:-1])
        moves = (index[:, ahead] >= 0) | (index[:, behind] >= 0)
        self._step, pair = np.nonzero(can_bind & moves & ~(repeats[:, ahead] & repeats[:, behind]))
        self._down, self._up = down[pair], walls.opposite[down[pair]]
        ends = [self._step * index.shape[1] + nodes[pair] for nodes in (ahead, behind)]
        # A variable that serves several steps gets one multiplier for all of them.
        shared = (repeats | np.roll(repeats, -1, axis=0)) & (index >= 0)
        self._is_shared = shared.flat[ends[0]] | shared.flat[ends[1]]
        self._picks = [unknowns.scatter[end] for end in ends]
        self._fixed = [unknowns.constant.flat[end] / self._scale for end in ends]

    def rows(self, variables: Expression) -> Rows:
        """`variables` holds the depths, then the controls."""
        raise NotImplementedError

    def controls(self, depths: Floats) -> Floats:
        """The controls that go with a guess of the depths."""
        return np.empty(0)

    def wall_multipliers(self, multipliers: Floats) -> Floats:
        """[step, edge] from the rows' multipliers, which are positive where a descent binds."""
        walls = np.full(self._shape, np.nan)
        net = multipliers.reshape(-1, len(self._step)).sum(axis=0) if len(self._step) else multipliers
        net = np.where(self._is_shared, np.nan, net)
        walls[self._step, self._down] = np.maximum(net, 0)
        walls[self._step, self._up] = np.maximum(-net, 0)
        return walls

    def _ends(self, variables: Expression) -> list[Expression]:
        depths = variables[: self._picks[0].shape[1]]
        return [
            ca.mtimes(constant(pick), depths) + constant(fixed)
            for pick, fixed in zip(self._picks, self._fixed, strict=True)
        ]

    def _reach(self, edges: Ints, midpoint: Expression) -> Expression:
        return Lookup(self._walls.reach, self._walls.row[edges], midpoint, self._scale)(0, self._scale)[0]

    def _constant_reaches(self) -> tuple[Floats, Floats]:
        reach = self._walls.least_reach / self._scale
        return reach[self._down], reach[self._up]


class Semicontinuous(Formulation):
    def rows(self, variables: Expression) -> Rows:
        if not self._walls.varies_with_depth:
            down, up = self._constant_reaches()
            fixed = self._fixed[0] - self._fixed[1]
            return linear_rows(self._picks[0] - self._picks[1], variables, -up - fixed, down - fixed)
        ahead, behind = self._ends(variables)
        down, up = (self._reach(edges, (ahead + behind) / 2) for edges in (self._down, self._up))
        zero, far = np.zeros(len(self._step)), np.full(len(self._step), np.inf)
        return Rows(ca.vertcat(ahead - behind - down, ahead - behind + up), np.r_[-far, zero], np.r_[zero, far])


class Continuous(Formulation):
    """Where κ differs with the direction, u = +1 is the steepest descent and −1 the steepest climb."""

    def __init__(self, problem: Problem, unknowns: Unknowns) -> None:
        super().__init__(problem, unknowns)
        self.control_count = len(self._step)

    def rows(self, variables: Expression) -> Rows:
        if not self._walls.varies_with_depth:
            drift, gain = _drift_and_gain(*self._constant_reaches())
            matrix = sparse.hstack([self._picks[0] - self._picks[1], sparse.diags(-gain)])
            target = drift - self._fixed[0] + self._fixed[1]
            return linear_rows(matrix, variables, target, target)
        ahead, behind = self._ends(variables)
        drift, gain = _drift_and_gain(*(self._reach(edges, (ahead + behind) / 2) for edges in (self._down, self._up)))
        control = variables[self._picks[0].shape[1] :]
        zero = np.zeros(self.control_count)
        return Rows(ahead - behind - drift - gain * control, zero, zero)

    def controls(self, depths: Floats) -> Floats:
        ahead, behind = (pick @ depths + fixed for pick, fixed in zip(self._picks, self._fixed, strict=True))
        midpoint = self._scale * (ahead + behind) / 2
        reaches = (self._walls.reach(self._walls.row[edges], midpoint)[0] for edges in (self._down, self._up))
        drift, gain = _drift_and_gain(*reaches)
        return np.asarray(np.clip((self._scale * (ahead - behind) - drift) / gain, -1, 1))


def _drift_and_gain(down: Any, up: Any) -> tuple[Any, Any]:
    return (down - up) / 2, (down + up) / 2


FORMULATIONS: dict[str, type[Formulation]] = {"continuous": Continuous, "semicontinuous": Semicontinuous}
