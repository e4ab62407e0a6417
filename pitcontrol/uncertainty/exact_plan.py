"""The best plan for a criterion, by the schedule's binary program with the criterion's own rows.

A program cannot say that an NPV must be strictly above a chance constraint's threshold. Letting it be equal gives the
bound, and nearly always the plan. Otherwise a second program keeps clear of the threshold.
"""

from dataclasses import replace

import numpy as np

from pitcontrol.blocks.exact.milp import Answer, solve_milp
from pitcontrol.blocks.exact.objectives import RiskObjective
from pitcontrol.blocks.floating_point import is_closed
from pitcontrol.blocks.pits.pruning import reachable_window
from pitcontrol.core.arrays import Ints
from pitcontrol.core.errors import NoPlanError
from pitcontrol.core.monitor import Monitor
from pitcontrol.uncertainty.criteria import Chance, Criterion
from pitcontrol.uncertainty.pool import Pool

# A limit on HiGHS's nodes, not on time, keeps the answer the same on every machine.
_NODES_TIMES_VARIABLES = 2e6


def solve_exactly(pool: Pool, kept: Ints, monitor: Monitor) -> bool:
    """Add the program's plan and bound to the pool, and say whether no search can improve on them."""
    criterion = pool.criterion
    relaxed = replace(criterion, keeps_clear=False) if isinstance(criterion, Chance) else criterion
    answer = _add_plan(pool, relaxed, kept, monitor)
    if answer.bound == -np.inf:
        subject = "the chance constraint and the limits" if isinstance(criterion, Chance) else "the limits"
        raise NoPlanError(f"{subject} cannot be met by any schedule")
    pool.bound = answer.bound
    if not pool.plans:
        return False
    if isinstance(criterion, Chance) and not criterion.is_met(pool.best.npv):
        answer = _add_plan(pool, criterion, kept, monitor)
        return answer.is_solved and (answer.option is None or criterion.is_met(pool.best.npv))
    return answer.is_solved and is_closed(criterion.value(pool.best.npv), pool.bound)


def _add_plan(pool: Pool, criterion: Criterion, kept: Ints, monitor: Monitor) -> Answer:
    problem = pool.scenarios.valuation.problem.among(kept)
    nodes = int(_NODES_TIMES_VARIABLES / max(problem.size * problem.never, 1))
    risk = RiskObjective(pool.scenarios.worth(kept), criterion.linear_form)
    answer = solve_milp(problem, reachable_window(problem), None, monitor.remaining, risk, mip_max_nodes=nodes)
    if answer.failure:
        pool.warnings.append(answer.failure)
    if answer.option is not None:
        pool.add_part(answer.option, kept)
    return answer
