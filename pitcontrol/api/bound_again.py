"""Prove a saved upper bound again from the case alone. Each proof ends once it is down to the saved figure."""

from typing import Any

import numpy as np

from pitcontrol.blocks.pits.nested_pits import final_pit
from pitcontrol.blocks.scheduler import Scheduler
from pitcontrol.continuous.groundwork import Groundwork
from pitcontrol.core.errors import NoPlanError
from pitcontrol.core.monitor import Monitor
from pitcontrol.model.blocks.evaluator import exact_sum
from pitcontrol.model.blocks.problem import BlockProblem
from pitcontrol.model.continuous.problem import Problem
from pitcontrol.pushbacks.planner import plan_with_rules
from pitcontrol.results.block_solution import FINAL_PIT_KINDS
from pitcontrol.results.mismatches import saved_at
from pitcontrol.settings.tables import SolverSettings

_ROUNDING = 1e-6  # of a bound, which other libraries may sum in another order
_EXACT_METHODS = ("auto", "milp", "dp")  # whose search may prove more than the relaxations
# The time for such a search, from the saved run's.
_TIMES_AS_LONG = 3
_MORE_SECONDS = 10


def continuous_bound(record: dict[str, Any], problem: Problem, monitor: Monitor) -> float:
    """inf where there is no proof."""
    proof = Groundwork.of(problem, monitor).proof(monitor)
    bound = np.inf
    for bound in proof() if proof else ():
        if _bears_out(bound, record):
            break
    return bound


def block_bound(record: dict[str, Any], problem: BlockProblem, solver: SolverSettings, monitor: Monitor) -> float:
    """By the relaxations, and if they fall short by the saved method's own search."""
    has_rules = problem.mining.shapes_the_pits
    scheduler = Scheduler(problem.without_mining_rules() if has_rules else problem, solver, monitor)
    if record["kind"] in FINAL_PIT_KINDS:
        bound = exact_sum(problem.value[final_pit(problem)])
    else:
        scheduler.prove_bounds()
        bound = min(scheduler.bounds.values(), default=np.inf)
    method = record.get("method")
    if _bears_out(bound, record) or method not in _EXACT_METHODS:
        return bound

    seconds = saved_at(record, "seconds", "solve")
    search = monitor.within(_MORE_SECONDS + _TIMES_AS_LONG * (seconds if isinstance(seconds, int | float) else 0))
    try:
        if has_rules:
            return min(bound, plan_with_rules(problem, method, solver, search).plan.upper_bound)
        return min(bound, Scheduler(problem, solver, search).by_method(method).upper_bound)
    except NoPlanError:
        return bound


def unproven(record: dict[str, Any], bound: float, monitor: Monitor) -> list[str]:
    """The mismatch, if the saved bound claims more than this one."""
    if _bears_out(bound, record):
        return []
    proven = f"only {bound!r}" if bound < np.inf else "none"
    cure = " in the time; raise the time limit" if monitor.out_of_time else ""
    return [f"upper_bound is saved as {record['upper_bound']!r}, but {proven} could be proven{cure}"]


def _bears_out(bound: float, record: dict[str, Any]) -> bool:
    saved = record.get("upper_bound")
    return not isinstance(saved, int | float) or bound <= saved + _ROUNDING * abs(saved)
