"""One fixed plan for a criterion: exact on a small mine, and by weighted scheduling on a large one.

Every criterion but chance is the least of the mean NPVs over a convex set of weightings. So the
scheduler's bound for the block values of any one such weighting bounds the criterion.
"""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse

from pitcontrol.blocks.exact.milp import Aim, Answer, solve_milp
from pitcontrol.blocks.floating_point import checked_bound, is_closed
from pitcontrol.blocks.pits.nested_pits import earliest_steps, worth_scheduling
from pitcontrol.blocks.scheduler import Scheduler
from pitcontrol.blocks.search.neighbourhoods import Neighbourhoods
from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.core.errors import NoPlanError
from pitcontrol.core.linear_program import NoOptimumError, optimum
from pitcontrol.core.monitor import Monitor, Status
from pitcontrol.model.blocks.evaluator import value_if_feasible
from pitcontrol.model.blocks.plan import BlockPlan
from pitcontrol.uncertainty.criteria import Chance, Criterion, Cvar, WorstPrior
from pitcontrol.uncertainty.scenarios import Scenarios

_SMALL_PROGRAM, _NODES_BY_VARIABLES = 600, 2e6
_MOST_ROUGH, _MOST_POLISHED = 12, 4
_NEIGHBOURHOODS, _FIRST_SIZE, _MOST_WORTHS = 24, 60.0, 3e7
_SETTLED = 0.02  # how little the weights move, in total, once they are found
_PRESSING = 0.2  # the share of the weight that moves to the scenarios under a threshold, each round


@dataclass(eq=False)
class _Pool:
    """The plans so far. Each has passed the evaluator."""

    scenarios: Scenarios
    criterion: Criterion
    options: list[Ints] = field(default_factory=list)
    npv: list[Floats] = field(default_factory=list)
    bound: float = np.inf
    warnings: list[str] = field(default_factory=list)

    def add(self, option: Ints) -> None:
        problem = self.scenarios.valuation.problem
        if value_if_feasible(problem, option) > -np.inf:
            self.options.append(problem.allowed_options(option))
            self.npv.append(self.scenarios.npv(self.options[-1]))

    @property
    def best(self) -> int:
        """Of plans that break a chance constraint, the nearest to meeting it."""
        rule = self.criterion
        scores = [(rule.value(npv), rule.margin(npv) if isinstance(rule, Chance) else npv.mean()) for npv in self.npv]
        return scores.index(max(scores))

    def next_weights(self, first: int = 0) -> Floats:
        """The weighting against which the best mixture of the plans from `first` on does worst."""
        npv, rule = np.array(self.npv[first:]).T, self.criterion
        assert isinstance(rule, WorstPrior | Cvar)
        count, money = len(npv), float(np.abs(npv).max()) or 1.0
        goal, plans = rule.goal(money, npv.min(axis=1) / money), npv.shape[1]
        matrix = sparse.bmat(
            [[-npv / money, sparse.eye(count, len(goal.gain))], [np.ones((1, plans)), None], [None, goal.matrix]]
        )
        fixed = np.r_[np.zeros(count), 1]
        rows = np.r_[fixed, goal.least], np.r_[fixed, np.full(len(goal.least), np.inf)]
        columns = np.r_[np.zeros(plans), goal.lower], np.r_[np.ones(plans) * np.inf, goal.upper]
        try:
            solution = optimum(np.r_[np.zeros(plans), -goal.gain], matrix, rows, columns)
        except NoOptimumError as error:
            self.warnings.append(f"the scenarios could not be weighed: {error}")
            return rule.weighting(np.ones(len(goal.least)))
        return rule.weighting(solution.row_duals[len(fixed) :])


def _pressed(weights: Floats, rule: Chance, npv: Floats) -> Floats:
    """More weight on each scenario that must pass the threshold and has not."""
    must = npv.argsort().argsort() >= rule.allowed(len(npv))
    short = np.maximum(rule.threshold - npv, 0) * must + (must & (npv <= rule.threshold)) * 1e-3 * np.abs(npv).max()
    return np.asarray(weights + _PRESSING * (short / short.sum() - weights)) if short.any() else weights


def plan_for(criterion: Criterion, scenarios: Scenarios, monitor: Monitor) -> BlockPlan:
    """The bound is inf where none is proven: with price paths, on a mine too large for the binary program."""
    pool, valuation, values = _Pool(scenarios, criterion), scenarios.valuation, scenarios.values()
    # Outside the final pit of the best values, digging pays in no scenario.
    kept = worth_scheduling(
        valuation.valued(values.max(axis=0) if scenarios.prices is None else np.ones(values.shape[1:]))
    )
    method = "milp"
    if len(kept) * valuation.problem.never > _SMALL_PROGRAM or not _solve_exactly(pool, kept, monitor):
        method = "weighted search"
        _search(pool, values, monitor)
        if len(values) > 1:
            _polish(pool, kept, monitor)
    npv = pool.npv[pool.best]
    value = criterion.value(npv)
    if isinstance(criterion, Chance) and value == -np.inf:
        raise NoPlanError(
            f"no plan was found that meets the chance constraint; the nearest has "
            f"P[NPV ≤ {criterion.threshold:,.8g}] = {np.mean(npv <= criterion.threshold):.3g}, "
            f"and would meet a threshold under {criterion.threshold + criterion.margin(npv):,.8g}"
        )
    return _finished(pool, method, monitor)


def _finished(pool: _Pool, method: str, monitor: Monitor) -> BlockPlan:
    option = pool.options[pool.best]
    value = pool.criterion.value(pool.npv[pool.best])
    bound, defect = checked_bound(pool.bound, value, pool.scenarios.largest_terms(option))
    if is_closed(value, bound):
        return BlockPlan(method, "optimal", option, bound)
    status: Status = "time_limit" if monitor.out_of_time else "feasible"
    warnings = dict.fromkeys(filter(None, [defect, *pool.warnings]))
    return BlockPlan(method, status, option, bound, warnings=tuple(warnings))


def _solve_exactly(pool: _Pool, kept: Ints, monitor: Monitor) -> bool:
    """Whether the binary program gave a plan that no search can improve on.

    A program cannot say that an NPV must be strictly above a threshold. Letting it be equal gives
    the bound, and nearly always the plan. Otherwise a second program keeps clear of the threshold.
    """
    rule = pool.criterion
    answer = _add_exact_plan(pool, replace(rule, is_cleared=False) if isinstance(rule, Chance) else rule, kept, monitor)
    if answer.bound == -np.inf:
        subject = "the chance constraint and the limits" if isinstance(rule, Chance) else "the limits"
        raise NoPlanError(f"{subject} cannot be met by any schedule")
    pool.bound = answer.bound
    if isinstance(rule, Chance) and pool.options and rule.margin(pool.npv[-1]) <= 0:
        answer = _add_exact_plan(pool, rule, kept, monitor)
        return answer.is_solved and (answer.option is None or rule.margin(pool.npv[pool.best]) > 0)
    return answer.is_solved and bool(pool.options) and is_closed(rule.value(pool.npv[-1]), pool.bound)


def _add_exact_plan(pool: _Pool, rule: Criterion, kept: Ints, monitor: Monitor) -> Answer:
    """A limit on nodes, not on time, keeps the answer the same on every machine."""
    whole = pool.scenarios.valuation.problem
    problem = whole.among(kept)
    earliest = earliest_steps(problem) * problem.choices
    latest = np.full(problem.size, problem.never)
    nodes = int(_NODES_BY_VARIABLES / max(len(kept) * problem.never, 1))
    aim = Aim(pool.scenarios.worth(kept), rule.goal)
    answer = solve_milp(problem, earliest, latest, None, monitor.remaining, aim, mip_max_nodes=nodes)
    if answer.failure:
        pool.warnings.append(answer.failure)
    if answer.option is not None:
        option = np.full(whole.size, whole.never)
        option[kept] = answer.option
        pool.add(option)
    return answer


def _search(pool: _Pool, values: Floats, monitor: Monitor) -> None:
    """Rough plans find the weights, and annealed ones refine them."""
    rule, valuation = pool.criterion, pool.scenarios.valuation
    weights = rule.priors.mean(axis=0) if isinstance(rule, WorstPrior) else np.full(len(values), 1 / len(values))
    is_chance, is_linear = isinstance(rule, Chance), isinstance(rule, WorstPrior) and len(rule.priors) == 1

    def schedule(effort: float, is_bound: bool) -> None:
        problem = valuation.valued(np.tensordot(weights, values, 1))
        start = pool.options[pool.best] if pool.options and effort else None
        plan = Scheduler(problem, valuation.settings.solver, monitor).steadily(effort, start)
        pool.add(plan.option)
        pool.warnings += plan.warnings
        if is_bound and pool.scenarios.prices is None:
            pool.bound = min(pool.bound, plan.upper_bound)

    first = len(pool.options)
    for turn in range(0 if is_linear or is_chance else _MOST_ROUGH):
        schedule(0, is_bound=True)
        weights, before = weights + (pool.next_weights(first) - weights) * max(1 / (turn + 1), 0.4), weights
        if np.abs(weights - before).sum() < _SETTLED or monitor.out_of_time:
            break
    first = len(pool.options)
    for turn in range(1 if is_linear else _MOST_POLISHED * (1 + is_chance)):
        schedule(valuation.uncertainty.effort, is_bound=not (is_chance and turn))
        if is_linear or monitor.out_of_time or (is_chance and rule.value(pool.npv[pool.best]) > -np.inf):
            break
        if isinstance(rule, Chance):
            weights = _pressed(weights, rule, pool.npv[-1])
        else:
            weights, before = weights + (pool.next_weights(first) - weights) / (turn + 5), weights
            if np.abs(weights - before).sum() < _SETTLED:
                break


def _polish(pool: _Pool, kept: Ints, monitor: Monitor) -> None:
    """No one weighting may give the best plan, so parts of it are solved for the criterion itself."""
    rule, valuation = pool.criterion, pool.scenarios.valuation
    whole, is_linear = valuation.problem, isinstance(rule, WorstPrior) and len(rule.priors) == 1
    is_met = isinstance(rule, Chance) and len(pool.options) == 1 and rule.value(pool.npv[0]) > -np.inf
    if len(pool.scenarios) * whole.never * len(kept) > _MOST_WORTHS:
        kept = np.flatnonzero(np.min(pool.options, axis=0) < whole.never)
    is_plain_mean = (is_linear or is_met) and pool.scenarios.prices is None
    if is_plain_mean or not 0 < len(pool.scenarios) * whole.never * len(kept) <= _MOST_WORTHS:
        return
    worth = pool.scenarios.worth(kept)
    neighbourhoods = Neighbourhoods(whole.among(kept), valuation.settings.solver.seed, _FIRST_SIZE)
    # The fewer the blocks, the more each one matters to a criterion, and the quicker a round is.
    rounds = _NEIGHBOURHOODS * valuation.uncertainty.effort**0.5 * np.clip(2000 / len(kept), 1, 2.5)
    for _ in range(round(rounds)):
        option, npv, aimed = pool.options[pool.best].copy(), pool.npv[pool.best], rule
        if isinstance(rule, Chance) and rule.margin(npv) <= 0:
            aimed = WorstPrior(np.eye(len(npv))[npv.argsort()[rule.allowed(len(npv)) :]])
        if monitor.out_of_time:
            return
        found = neighbourhoods.improve(option[kept], monitor.remaining, Aim(worth, aimed.goal))
        if found is not None and (found != option[kept]).any():
            option[:], option[kept] = whole.never, found
            pool.add(option)
