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

With destinations these are the conditions of the problem `near` the plan at λ, and no other routing may gain at λ.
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
from pitcontrol.model.continuous.routing.near import NearPlan, near

# Both are shares of all the value in the pushbacks: the first for a move through the whole depth range.
TOLERANCES = {"stationarity": 1e-5, "complementarity": 1e-6}
_ROUTING = 1e-6  # likewise
_MOST_FITS = 4
_ACTIVE = 1e-5  # the slack, as a share of the depth range or of all the use, within which a constraint may bear
_THRIFT = 1e-6  # the cost of a multiplier beside that of a residual: of many valid ones, the least are taken


def check_levels(problem: Problem, floors: Floors, guess: Floats | None = None) -> Optimality:
    """With destinations, a `guess` of λ saves time."""
    pushbacks = floors.pushbacks
    with_rock = pushbacks.with_rock()
    if not len(with_rock):
        none = np.zeros((len(pushbacks), problem.horizon.steps))
        extremal = LevelsExtremal(np.zeros(problem.horizon.limit.shape), none, none)
        return Optimality({name: Test(0.0, tolerance) for name, tolerance in TOLERANCES.items()}, levels=extremal)

    def balance_at(prices: Floats | None, sizes: Floats | None = None) -> _Balance:
        view = near(problem, floors.profiles, prices, with_rock.surfaces[-1])
        return _Balance(LevelsProblem(view, with_rock), floors.levels[pushbacks.has_any_rock], floors.profiles, sizes)

    balance = balance_at(guess)
    for _ in range(_MOST_FITS):
        multipliers = balance.fitted()
        if problem.destinations is None:
            break
        was_balanced = balance.tests(multipliers)["stationarity"].passed
        balance = balance_at(balance.prices(multipliers), balance.sizes)
        if all(test.passed for test in balance.tests(multipliers).values()) or (guess is not None and not was_balanced):
            break
    tests = balance.tests(multipliers)
    extremal = balance.extremal(multipliers)
    to_all = np.eye(len(pushbacks))[:, pushbacks.has_any_rock]  # one without rock has no costate
    levels = LevelsExtremal(extremal.prices, to_all @ extremal.costate, to_all @ extremal.switching_function)
    return Optimality(tests, levels=levels)


class _Balance:
    """∇NPV + Σ multiplier·∇slack = 0, in units of the depth range and of all the value and use.

    The constraints are in this order: limits, minimums, the least control, the greatest, and those on the states.
    """

    def __init__(self, levels: LevelsProblem, reached: Floats, profiles: Floats, sizes: Floats | None) -> None:
        """With the `sizes` of another balance, it takes the same multipliers."""
        self.sizes = levels.sizes if sizes is None else sizes
        problem = levels.problem
        horizon = problem.horizon
        self._levels = levels
        self._reached = reached
        self._density = levels.spline().derivative
        self._depth = problem.mesh.depth_scale
        self._money = self.sizes[0] * horizon.discount[0]

        gain, *uses = (self._gradient(quantity) for quantity in range(len(self.sizes)))
        self.gain = gain @ (horizon.discount / horizon.discount[0])
        controls = levels.controls
        states = levels.state_constraints(reached)
        by_use = [-use for use in uses] + uses
        self.pushes = sparse.hstack([*by_use, controls.matrix.T, -controls.matrix.T, states.matrix.T], format="csc")

        use = problem.account(profiles).use
        of_use = np.array([horizon.limit - use, use - horizon.minimum]) / self.sizes[1:, None]
        of_depth = np.concatenate([controls(reached), levels.rate - controls(reached), states(reached)]) / self._depth
        self.slack = np.concatenate([of_use.ravel(), of_depth])
        self.is_active = self.slack <= _ACTIVE

    def _gradient(self, quantity: int) -> sparse.csr_matrix:
        """Of each step's amount, [level, step]."""
        fields = self._levels.problem.fields
        density = self._density_at(self._reached) * self._depth / self.sizes[quantity]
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
        matrix = sparse.hstack([active, residual, -residual])
        least = most = -self.gain
        if len(changes := self._levels.problem.adjustments.in_units(self._money, self.sizes[1:])):
            gain, use, room = changes.one_way_rows()
            of_prices = sparse.hstack([use, -use, sparse.csr_matrix((len(gain), len(self.slack) - 2 * use.shape[1]))])
            no_residuals = sparse.csr_matrix((len(gain), 2 * len(self.gain)))
            of_changes = sparse.hstack([of_prices.tocsc()[:, self.is_active], no_residuals])
            matrix = sparse.bmat([[matrix, None], [of_changes, sparse.eye(len(gain))]])
            cost = np.append(cost, room * TOLERANCES["stationarity"] / _ROUTING / _THRIFT)
            least, most = np.append(least, gain), np.append(most, np.full(len(gain), np.inf))
        found = optimum(cost, matrix, (least, most), (np.zeros(len(cost)), np.full(len(cost), np.inf)))
        multipliers = np.zeros(len(self.slack))
        multipliers[self.is_active] = found.x[: active.shape[1]]
        return multipliers

    def tests(self, multipliers: Floats) -> dict[str, Test]:
        residuals = {
            "stationarity": np.abs(self.gain + self.pushes @ multipliers).max(),
            "complementarity": multipliers[self.is_active] @ np.abs(self.slack[self.is_active]),
        }
        tests = {name: Test(float(residual), TOLERANCES[name]) for name, residual in residuals.items()}
        if isinstance(view := self._levels.problem, NearPlan):
            tests["routing"] = Test(float(view.gain_forgone(self.prices(multipliers)) / self._money), _ROUTING)
        return tests

    def prices(self, multipliers: Floats) -> Floats:
        """λ [resource, step]"""
        limit = self._levels.problem.horizon.limit
        at_limits, at_minimums = multipliers[: 2 * limit.size].reshape(2, *limit.shape)
        return np.asarray((at_limits - at_minimums) * self._money / self.sizes[1:, None])

    def extremal(self, multipliers: Floats) -> LevelsExtremal:
        """In the case's own units."""
        levels = self._levels
        horizon = levels.problem.horizon
        prices = self.prices(multipliers)
        of_controls = multipliers[2 * horizon.limit.size :][: 2 * self._reached.size]
        waiting, at_full_rate = of_controls.reshape(2, *levels.shape)
        switching = (at_full_rate - waiting) * self._money / self._depth

        before = np.column_stack([levels.pushbacks.top, self._reached[:, :-1]])
        density = np.take_along_axis(self._density_at(before), levels.problem.fields.by_step[:, None], axis=0)
        worth = (np.vstack([horizon.discount, -prices])[:, None] * density).sum(axis=0)
        return LevelsExtremal(prices, costate=switching - worth, switching_function=switching)
