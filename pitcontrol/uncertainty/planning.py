"""One fixed plan for a criterion over scenarios.

A small mine gets the binary program (`exact_plan`). A large one is scheduled for weighted means of the scenarios'
values (`weighted_search`), and parts of the best plan are then solved for the criterion itself (`polishing`). No binary
program can mix a stockpile, so with one there are only the weighted means.
"""

import numpy as np

from pitcontrol.blocks.floating_point import checked_bound, is_closed
from pitcontrol.blocks.pits.pruning import worth_scheduling
from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.core.errors import NoPlanError
from pitcontrol.core.monitor import Monitor, Status
from pitcontrol.model.blocks.plan import BlockPlan
from pitcontrol.uncertainty.criteria import Chance, Criterion
from pitcontrol.uncertainty.exact_plan import solve_exactly
from pitcontrol.uncertainty.polishing import polish
from pitcontrol.uncertainty.pool import Pool
from pitcontrol.uncertainty.scenarios import Scenarios
from pitcontrol.uncertainty.weighted_search import weighted_search

_SMALL_PROGRAM = 600  # variables, up to which HiGHS usually finishes with a criterion's rows too


def plan_for(criterion: Criterion, scenarios: Scenarios, monitor: Monitor) -> BlockPlan:
    """The bound is inf where none is proven: with price paths alone, on a mine too large for the binary program."""
    pool = Pool(scenarios, criterion)
    values = scenarios.values()
    kept = _worth_scheduling(scenarios, values)
    is_linear = scenarios.valuation.problem.piles is None
    is_small = len(kept) * scenarios.valuation.problem.never <= _SMALL_PROGRAM
    if is_linear and is_small and solve_exactly(pool, kept, monitor):
        return _best_plan(pool, "milp", monitor)
    weighted_search(pool, values, monitor)
    if is_linear and len(scenarios) > 1:
        polish(pool, kept, monitor)
    return _best_plan(pool, "weighted search", monitor)


def _worth_scheduling(scenarios: Scenarios, values: Floats) -> Ints:
    """Outside the final pit of the best values, digging pays in no scenario. If they change, any block may pay."""
    best_values = np.ones(values.shape[1:]) if scenarios.vary_by_step else values.max(axis=0)
    return worth_scheduling(scenarios.valuation.valued(best_values))


def _best_plan(pool: Pool, method: str, monitor: Monitor) -> BlockPlan:
    criterion = pool.criterion
    option, share, npv = pool.best
    value = criterion.value(npv)
    if isinstance(criterion, Chance) and value == -np.inf:
        raise NoPlanError(
            f"no plan was found that meets the chance constraint; the nearest has "
            f"P[NPV ≤ {criterion.threshold:,.8g}] = {np.mean(npv <= criterion.threshold):.3g}, "
            f"and would meet a threshold under {criterion.threshold + criterion.margin(npv):,.8g}"
        )
    bound, defect = checked_bound(pool.bound, value, pool.scenarios.largest_terms(option))
    if is_closed(value, bound):
        return BlockPlan(method, "optimal", option, bound, reclaimed_share=share)
    status: Status = "time_limit" if monitor.out_of_time else "feasible"
    distinct_warnings = dict.fromkeys(filter(None, [defect, *pool.warnings]))
    return BlockPlan(method, status, option, bound, warnings=tuple(distinct_warnings), reclaimed_share=share)
