"""Pontryagin's conditions for the levels' problem, from the pushbacks and their levels alone.

Write g_j = A_j′ for the gain in one more unit of pushback j's depth, and a_rj = A_rj′ for the use. With λ_rt the price
of a resource, that unit is worth φ_jt(h) = d_t·g_j(h) − Σ_r λ_rt·a_rj(h) in step t. Then

    Hamiltonian          H = Σ_j (φ_j + p_j)·u_j
    switching function   ψ_j(t) = φ_jt(h_j(t − 1)) + p_j(t)
    costate equation     ψ_j(t) − ψ_j(t + 1) = φ_jt(h_j(t)) − φ_j,t+1(h_j(t)) + μ_j(t),    with ψ = φ = 0 after the end

where μ is the push of the state constraints. A pushback waits where ψ < 0, and sinks at full rate where ψ > 0. On a
singular arc ψ = 0, and it shares a capacity or follows another pushback. The costate p_j(t) is what the plan would gain
if the floor stood one unit deeper, for nothing, as step t begins.

A linear program fits λ, ψ and μ, with only the active constraints bearing any. What it cannot balance is the residual.
"""

import numpy as np
from scipy import sparse

from pitcontrol.continuous.levels.problem import LevelsProblem
from pitcontrol.continuous.pmp.checker import Optimality, Test
from pitcontrol.core.arrays import Floats
from pitcontrol.core.linear_program import optimum
from pitcontrol.model.continuous.plan import LevelsExtremal
from pitcontrol.model.continuous.problem import Problem
from pitcontrol.model.continuous.pushbacks import Floors

# Both are shares of all the value in the pushbacks: the first for a move through the whole depth range.
TOLERANCES = {"stationarity": 1e-5, "complementarity": 1e-6}
_ACTIVE = 1e-5  # the slack, as a share of the depth range or of all the use, within which a constraint may bear
_THRIFT = 1e-6  # the cost of a multiplier beside that of a residual: of many valid ones, the least are taken


def check_levels(problem: Problem, floors: Floors) -> Optimality:
    pushbacks = floors.pushbacks
    with_rock = pushbacks.with_rock()
    if not len(with_rock):
        none = np.zeros((len(pushbacks), problem.horizon.steps))
        extremal = LevelsExtremal(np.zeros(problem.horizon.limit.shape), none, none)
        return Optimality({name: Test(0.0, tolerance) for name, tolerance in TOLERANCES.items()}, levels=extremal)
    balance = _Balance(LevelsProblem(problem, with_rock), floors.levels[pushbacks.has_any_rock], floors.profiles)
    multipliers = balance.fitted()
    residuals = {
        "stationarity": np.abs(balance.gain + balance.pushes @ multipliers).max(),
        "complementarity": multipliers[balance.is_active] @ np.abs(balance.slack[balance.is_active]),
    }
    tests = {name: Test(float(residual), TOLERANCES[name]) for name, residual in residuals.items()}
    extremal = balance.extremal(multipliers)
    to_all = np.eye(len(pushbacks))[:, pushbacks.has_any_rock]  # one without rock has no costate
    levels = LevelsExtremal(extremal.prices, to_all @ extremal.costate, to_all @ extremal.switching_function)
    return Optimality(tests, levels=levels)


class _Balance:
    """∇NPV + Σ multiplier·∇slack = 0, in units of the depth range and of all the value and use.

    The constraints are in this order: limits, minimums, the least control, the greatest, and those on the states.
    """

    def __init__(self, levels: LevelsProblem, reached: Floats, profiles: Floats) -> None:
        problem = levels.problem
        horizon = problem.horizon
        self._levels = levels
        self._reached = reached
        self._density = levels.spline().derivative
        self._depth = problem.mesh.depth_scale
        self._money = levels.sizes[0] * horizon.discount[0]

        gain, *uses = (self._gradient(quantity) for quantity in range(len(levels.sizes)))
        self.gain = gain @ (horizon.discount / horizon.discount[0])
        controls = levels.controls
        states = levels.state_constraints(reached)
        by_use = [-use for use in uses] + uses
        self.pushes = sparse.hstack([*by_use, controls.matrix.T, -controls.matrix.T, states.matrix.T], format="csc")

        use = problem.account(profiles).use
        of_use = np.array([horizon.limit - use, use - horizon.minimum]) / levels.sizes[1:, None]
        of_depth = np.concatenate([controls(reached), levels.rate - controls(reached), states(reached)]) / self._depth
        self.slack = np.concatenate([of_use.ravel(), of_depth])
        self.is_active = self.slack <= _ACTIVE

    def _gradient(self, quantity: int) -> sparse.csr_matrix:
        """Of each step's amount, [level, step]."""
        fields = self._levels.problem.fields
        density = self._density_at(self._reached) * self._depth / self._levels.sizes[quantity]
        step = np.tile(np.arange(self._reached.shape[1]), len(self._reached))
        gradient = sparse.csr_matrix((len(step), self._reached.shape[1]))
        for field in fields.of(quantity):
            gradient += sparse.diags(density[field].ravel()) @ fields.amount_matrix(field).T.tocsr()[step]
        return gradient

    def _density_at(self, reached: Floats) -> Floats:
        """[field, pushback, step]"""
        return self._density(np.arange(len(reached))[:, None], reached)

    def fitted(self) -> Floats:
        """The multipliers, which are never negative."""
        active = self.pushes[:, self.is_active]
        residual = sparse.eye(len(self.gain))
        for_slack = np.abs(self.slack[self.is_active]) * TOLERANCES["stationarity"] / TOLERANCES["complementarity"]
        cost = np.concatenate([_THRIFT + for_slack, np.ones(2 * len(self.gain))]) / _THRIFT
        ranges = (-self.gain, -self.gain), (np.zeros(len(cost)), np.full(len(cost), np.inf))
        multipliers = np.zeros(len(self.slack))
        found = optimum(cost, sparse.hstack([active, residual, -residual]), *ranges)
        multipliers[self.is_active] = found.x[: active.shape[1]]
        return multipliers

    def extremal(self, multipliers: Floats) -> LevelsExtremal:
        """In the case's own units."""
        levels = self._levels
        horizon = levels.problem.horizon
        of_use, of_controls, _ = np.split(multipliers, np.cumsum([2 * horizon.limit.size, 2 * self._reached.size]))
        at_limits, at_minimums = of_use.reshape(2, *horizon.limit.shape)
        prices = (at_limits - at_minimums) * self._money / levels.sizes[1:, None]
        waiting, at_full_rate = of_controls.reshape(2, *levels.shape)
        switching = (at_full_rate - waiting) * self._money / self._depth

        before = np.column_stack([levels.pushbacks.top, self._reached[:, :-1]])
        density = np.take_along_axis(self._density_at(before), levels.problem.fields.by_step[:, None], axis=0)
        worth = (np.vstack([horizon.discount, -prices])[:, None] * density).sum(axis=0)
        return LevelsExtremal(prices, costate=switching - worth, switching_function=switching)
