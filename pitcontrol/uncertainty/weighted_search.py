"""Plans for a criterion, by scheduling weighted means of the scenarios' block values.

Every criterion but chance is the least mean NPV over a convex set Q of weightings:

    max over plans of min_{q in Q} Σ_s q_s·NPV_s    ≤    max over plans of Σ_s q_s·NPV_s,    for any q in Q.

So the scheduler's bound for any one weighting bounds the criterion. The weighting is moved towards the one against
which the best mixture of the plans so far does worst. Under a chance constraint the even weighting gives the bound, and
weight then moves to the scenarios that fall short.
"""

import numpy as np
from scipy import sparse

from pitcontrol.blocks.exact.objectives import LinearCriterion
from pitcontrol.blocks.scheduler import Scheduler
from pitcontrol.core.arrays import Floats
from pitcontrol.core.linear_program import NoOptimumError, optimum
from pitcontrol.core.monitor import Monitor
from pitcontrol.uncertainty.criteria import Chance, Cvar, WorstPrior, is_a_mean
from pitcontrol.uncertainty.pool import Pool

_MOST_ROUGH_ROUNDS = 12  # by toposort alone, so they are cheap
_MOST_ANNEALED_ROUNDS = 4
_MOST_CHANCE_ROUNDS = 8
_SETTLED = 0.02  # how little the weights move, in total, once they are found
# Steps towards the worst weighting shrink as 1/round, since it jumps about from plan to plan.
_LEAST_ROUGH_STEP = 0.4
_FIRST_ANNEALED_ROUND = 5  # as which the annealed rounds start, to stay near what the rough ones found
_CHANCE_STEP = 0.2  # the share of the weight that moves to the scenarios under the threshold, each round
_LEAST_SHORTFALL = 1e-3  # of the largest NPV: a scenario that only equals the threshold must gain weight too


def weighted_search(pool: Pool, values: Floats, monitor: Monitor) -> None:
    """Add plans and bounds to the pool. `values` is by [scenario, destination, block]."""
    criterion = pool.criterion
    search = _Search(pool, values, monitor)
    if isinstance(criterion, Chance):
        search.meet_chance_constraint(criterion)
    elif is_a_mean(criterion):
        search.schedule(search.effort)
    else:
        assert isinstance(criterion, WorstPrior | Cvar)
        search.find_weights(criterion)
        search.refine_weights(criterion)


class _Search:
    def __init__(self, pool: Pool, values: Floats, monitor: Monitor) -> None:
        self._pool = pool
        self._values = values
        self._monitor = monitor
        self._weights = np.full(len(values), 1 / len(values))
        if isinstance(pool.criterion, WorstPrior):
            self._weights = pool.criterion.priors.mean(axis=0)
        self.effort = pool.scenarios.valuation.uncertainty.effort

    def schedule(self, effort: float, gives_bound: bool = True) -> None:
        """Values at a path's mean price bound nothing."""
        pool = self._pool
        scenarios = pool.scenarios
        if scenarios.are_planned_by_step:
            problem = scenarios.weighted(self._weights)
        else:
            problem = scenarios.valuation.valued(np.tensordot(self._weights, self._values, 1))
        start, share, _ = pool.best if pool.plans and effort else (None, None, None)
        plan = Scheduler(problem, scenarios.valuation.settings.solver, self._monitor).steadily(effort, start, share)
        pool.add(plan.option, plan.reclaimed_share)
        pool.warnings += plan.warnings
        if gives_bound and scenarios.are_planned_exactly:
            pool.bound = min(pool.bound, plan.upper_bound)

    def find_weights(self, criterion: WorstPrior | Cvar) -> None:
        first_plan = len(self._pool.plans)
        for done in range(_MOST_ROUGH_ROUNDS):
            self.schedule(effort=0)
            direction = self._worst_weighting(criterion, first_plan) - self._weights
            has_settled = self._move(direction * max(1 / (done + 1), _LEAST_ROUGH_STEP))
            if has_settled or self._monitor.out_of_time:
                return

    def refine_weights(self, criterion: WorstPrior | Cvar) -> None:
        first_plan = len(self._pool.plans)
        for done in range(_MOST_ANNEALED_ROUNDS):
            self.schedule(self.effort)
            if self._monitor.out_of_time:
                return
            direction = self._worst_weighting(criterion, first_plan) - self._weights
            has_settled = self._move(direction / (_FIRST_ANNEALED_ROUND + done))
            if has_settled:
                return

    def meet_chance_constraint(self, criterion: Chance) -> None:
        for done in range(_MOST_CHANCE_ROUNDS):
            self.schedule(self.effort, gives_bound=done == 0)
            if self._monitor.out_of_time or criterion.is_met(self._pool.best.npv):
                return
            shortfall = _shortfall(criterion, self._pool.plans[-1].npv)
            if shortfall.any():
                self._move(_CHANCE_STEP * (shortfall / shortfall.sum() - self._weights))

    def _move(self, change: Floats) -> bool:
        """Change the weights, and say whether they have settled."""
        self._weights = self._weights + change
        return bool(np.abs(change).sum() < _SETTLED)

    def _worst_weighting(self, criterion: WorstPrior | Cvar, first_plan: int) -> Floats:
        npv = np.array([plan.npv for plan in self._pool.plans[first_plan:]]).T
        money = float(np.abs(npv).max()) or 1.0
        linear = criterion.linear_form(money, npv.min(axis=1) / money)
        try:
            duals = _duals_of_best_mixture(linear, npv / money)
        except NoOptimumError as error:
            self._pool.warnings.append(f"the scenarios could not be weighed: {error}")
            duals = np.ones(len(linear.least))
        return criterion.weighting(duals)


def _duals_of_best_mixture(criterion: LinearCriterion, npv: Floats) -> Floats:
    """Of the criterion's rows, in the linear program that mixes plans with these NPVs [scenario, plan]."""
    scenarios, plans = npv.shape
    mixed_npv_rows = [-npv, sparse.eye(scenarios, len(criterion.gain))]
    sum_of_shares_row = [np.ones((1, plans)), None]
    matrix = sparse.bmat([mixed_npv_rows, sum_of_shares_row, [None, criterion.matrix]])
    equal_to = np.r_[np.zeros(scenarios), 1]
    rows = np.r_[equal_to, criterion.least], np.r_[equal_to, np.full(len(criterion.least), np.inf)]
    columns = np.r_[np.zeros(plans), criterion.lower], np.r_[np.full(plans, np.inf), criterion.upper]
    return optimum(np.r_[np.zeros(plans), -criterion.gain], matrix, rows, columns).row_duals[len(equal_to) :]


def _shortfall(criterion: Chance, npv: Floats) -> Floats:
    """Of each scenario that must pass the threshold and has not."""
    must_pass = npv.argsort().argsort() >= criterion.allowed(len(npv))
    is_short = must_pass & (npv <= criterion.threshold)
    return np.where(is_short, criterion.threshold - npv + _LEAST_SHORTFALL * np.abs(npv).max(), 0.0)
