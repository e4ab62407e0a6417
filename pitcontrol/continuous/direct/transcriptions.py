"""The two transcriptions. They differ in how they state the slope rule between a node and the one behind it.

With Q their depths, ℓ their distance, and κ the tangent of the slope at their midpoint in place and depth:

continuous      Distance is the independent variable, and dP/dx = u·κ. Each interval has a control u in [−1, 1] and an
                implicit midpoint step,    Q_ahead − Q_behind = u·κ·ℓ.
                Used capacity is a quadrature state, so it is summed rather than carried.
semicontinuous  Time is the independent variable, one implicit Euler step a period, with the digging U eliminated.
                Slopes are state constraints,    −κ·ℓ ≤ Q_ahead − Q_behind ≤ κ·ℓ.

κ·ℓ is an edge's reach. Where κ depends on the azimuth, the descent and the climb have different reaches.
Depths are in units of the depth range.
"""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import casadi as ca
import numpy as np
from scipy import sparse

from pitcontrol.continuous.direct.symbolic import Expression, Lookup, Rows, constant, linear_rows
from pitcontrol.continuous.direct.unknowns import Unknowns
from pitcontrol.core.arrays import Floats, Ints, Mask
from pitcontrol.deposit.slopes.walls import Walls
from pitcontrol.model.continuous.problem import Problem


class _End(NamedTuple):
    """The depths at one end of each interval, as pick·x + fixed."""

    pick: Any
    fixed: Floats

    def at(self, depths: Floats) -> Floats:
        return np.asarray(self.pick @ depths + self.fixed)

    def symbolic(self, variables: Expression) -> Expression:
        return ca.mtimes(constant(self.pick), variables[: self.pick.shape[1]]) + constant(self.fixed)


class Transcription(ABC):
    """An interval is a pair of opposite edges, in one step."""

    def __init__(self, problem: Problem, unknowns: Unknowns) -> None:
        walls = problem.walls.smoothed
        self._walls = walls
        self._scale = problem.mesh.depth_scale
        self._steps = problem.horizon.steps
        self._step, self._descent = _intervals_that_can_bind(walls, unknowns)
        self._climb = walls.opposite[self._descent]
        ahead = self._step * problem.mesh.grid.size + walls.deep[self._descent]
        behind = self._step * problem.mesh.grid.size + walls.shallow[self._descent]
        self._ahead = _End(unknowns.scatter[ahead], unknowns.constant.flat[ahead] / self._scale)
        self._behind = _End(unknowns.scatter[behind], unknowns.constant.flat[behind] / self._scale)
        repeats = _repeats_the_step_before(unknowns)
        serves_several_steps = (repeats | np.roll(repeats, -1, axis=0)) & (unknowns.index >= 0)
        self._is_shared = serves_several_steps.flat[ahead] | serves_several_steps.flat[behind]

    @abstractmethod
    def rows(self, variables: Expression) -> Rows:
        """`variables` holds the depths, then the controls, and then any others."""

    @property
    def control_count(self) -> int:
        return 0

    def controls(self, depths: Floats) -> Floats:
        """The controls that go with a guess of the depths."""
        return np.empty(0)

    def wall_multipliers(self, row_multipliers: Floats) -> Floats:
        """[step, edge]. NaN where there was no row, or one row stood for several steps."""
        walls = np.full((self._steps, len(self._walls.deep)), np.nan)
        if len(self._step):
            net = row_multipliers.reshape(-1, len(self._step)).sum(axis=0)  # positive where the descent binds
            net[self._is_shared] = np.nan
            walls[self._step, self._descent] = np.maximum(net, 0)
            walls[self._step, self._climb] = np.maximum(-net, 0)
        return walls

    def _constant_reach(self, edges: Ints) -> Floats:
        return self._walls.least_reach[edges] / self._scale

    def _drop_and_reaches(self, variables: Expression) -> tuple[Expression, Expression, Expression]:
        """Q_ahead − Q_behind, and the reaches of the descent and the climb at their midpoint."""
        ahead = self._ahead.symbolic(variables)
        behind = self._behind.symbolic(variables)

        def reach(edges: Ints) -> Expression:
            lookup = Lookup(self._walls.reach, self._walls.row[edges], (ahead + behind) / 2, self._scale)
            return lookup(0, self._scale).value

        return ahead - behind, reach(self._descent), reach(self._climb)


class Semicontinuous(Transcription):
    def rows(self, variables: Expression) -> Rows:
        if not self._walls.varies_with_depth:
            fixed_drop = self._ahead.fixed - self._behind.fixed
            lower = -self._constant_reach(self._climb) - fixed_drop
            upper = self._constant_reach(self._descent) - fixed_drop
            return linear_rows(self._ahead.pick - self._behind.pick, variables, lower, upper)
        drop, descent, climb = self._drop_and_reaches(variables)
        zero = np.zeros(len(self._step))
        far = np.full(len(self._step), np.inf)
        return Rows(ca.vertcat(drop - descent, drop + climb), np.r_[-far, zero], np.r_[zero, far])


class Continuous(Transcription):
    """The drop is centre + u·spread, so that u = +1 is the steepest descent and −1 the steepest climb."""

    @property
    def control_count(self) -> int:
        return len(self._step)

    def rows(self, variables: Expression) -> Rows:
        if not self._walls.varies_with_depth:
            centre, spread = _centre_and_spread(self._constant_reach(self._descent), self._constant_reach(self._climb))
            matrix = sparse.hstack([self._ahead.pick - self._behind.pick, sparse.diags(-spread)])
            target = centre - self._ahead.fixed + self._behind.fixed
            return linear_rows(matrix, variables, target, target)
        drop, descent, climb = self._drop_and_reaches(variables)
        centre, spread = _centre_and_spread(descent, climb)
        control = variables[self._ahead.pick.shape[1] :, :][: self.control_count, :]
        zero = np.zeros(self.control_count)
        return Rows(drop - centre - spread * control, zero, zero)

    def controls(self, depths: Floats) -> Floats:
        ahead = self._ahead.at(depths)
        behind = self._behind.at(depths)
        midpoint = self._scale * (ahead + behind) / 2
        descent = self._walls.reach(self._walls.row[self._descent], midpoint)[0]
        climb = self._walls.reach(self._walls.row[self._climb], midpoint)[0]
        centre, spread = _centre_and_spread(descent, climb)
        return np.asarray(np.clip((self._scale * (ahead - behind) - centre) / spread, -1, 1))


TRANSCRIPTIONS: dict[str, type[Continuous | Semicontinuous]] = {
    "continuous": Continuous,
    "semicontinuous": Semicontinuous,
}


def _centre_and_spread(descent: Any, climb: Any) -> tuple[Any, Any]:
    return (descent - climb) / 2, (descent + climb) / 2


def _repeats_the_step_before(unknowns: Unknowns) -> Mask:
    """[step, node]"""
    repeats = np.zeros(unknowns.index.shape, bool)
    repeats[1:] = (unknowns.index[1:] == unknowns.index[:-1]) & (unknowns.lower[1:] == unknowns.lower[:-1])
    return repeats


def _intervals_that_can_bind(walls: Walls, unknowns: Unknowns) -> tuple[Ints, Ints]:
    """Their steps, and the edges that limit their descents."""
    descents = np.flatnonzero(walls.deep > walls.shallow)
    ahead = walls.deep[descents]
    behind = walls.shallow[descents]
    can_bind = unknowns.upper[:, ahead] - unknowns.lower[:, behind] > walls.least_reach[descents]
    can_bind |= unknowns.upper[:, behind] - unknowns.lower[:, ahead] > walls.least_reach[walls.opposite[descents]]
    can_move = (unknowns.index[:, ahead] >= 0) | (unknowns.index[:, behind] >= 0)
    repeats = _repeats_the_step_before(unknowns)
    is_new = ~(repeats[:, ahead] & repeats[:, behind])
    step, interval = np.nonzero(can_bind & can_move & is_new)
    return step, descents[interval]
