"""Profiles that no method made, tested as a method's are."""

from pitcontrol.continuous.pmp.arcs import find_arcs
from pitcontrol.continuous.pmp.checker import Optimality, check_optimality
from pitcontrol.continuous.solver import Solved
from pitcontrol.core.arrays import Floats
from pitcontrol.core.monitor import Monitor
from pitcontrol.model.continuous.evaluator import evaluate
from pitcontrol.model.continuous.plan import Plan
from pitcontrol.model.continuous.problem import Problem

GIVEN = "given"  # in place of a method's name


def judged(problem: Problem, profiles: Floats, monitor: Monitor, warning: str | None) -> Solved:
    """Profiles that break a rule have no arcs, and their conditions are not tested."""
    if not evaluate(problem, profiles).feasible:
        return Solved(Plan(GIVEN, "feasible", profiles, warning=warning), Optimality({}), upper_bound=None)
    monitor.say("checking the optimality conditions")
    optimality = check_optimality(problem, profiles, None, monitor.remaining)
    arcs = find_arcs(problem, profiles) if problem.mesh.grid.is_section else None
    plan = Plan(GIVEN, "optimal" if optimality.passed else "feasible", profiles, warning=warning, arcs=arcs)
    return Solved(plan, optimality, upper_bound=None)
