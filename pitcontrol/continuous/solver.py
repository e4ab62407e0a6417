"""Choose the method and the start, and let no plan out that the evaluator has not passed."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np

from pitcontrol.continuous.bound.lattice import DepthLattice
from pitcontrol.continuous.bound.lattice_step import lattice_step
from pitcontrol.continuous.bound.proof import lattice_bound
from pitcontrol.continuous.direct.polish import Found, solve_cold
from pitcontrol.continuous.held_back import held_back
from pitcontrol.continuous.hjb.final_pit import solve_hjb
from pitcontrol.continuous.hjb.value_function import ValueFunction
from pitcontrol.continuous.pmp.arcs import find_arcs
from pitcontrol.continuous.pmp.checker import Optimality, check_optimality
from pitcontrol.continuous.pmp.shooting import shoot
from pitcontrol.continuous.starts.multistart import Multistart, global_starts
from pitcontrol.core.arrays import Floats
from pitcontrol.core.errors import InputError, NoPlanError
from pitcontrol.core.monitor import Monitor
from pitcontrol.model.continuous.evaluator import evaluate
from pitcontrol.model.continuous.plan import Plan
from pitcontrol.model.continuous.problem import Problem
from pitcontrol.model.continuous.rules.registry import rules_of
from pitcontrol.settings.tables import SolverSettings

METHODS = ("hjb", "continuous", "semicontinuous", "shooting")
_NO_BOUND = "the upper bound fell under the plan's own value, which is a defect of pitcontrol, so none is given"
_NO_FINITE_BOUND = "no upper bound is given, because the error in fitting the formulas could not be bounded"


@dataclass(frozen=True, eq=False)
class Solved:
    plan: Plan
    optimality: Optimality
    upper_bound: float | None
    value_function: ValueFunction | None = None


def unsuited(method: str, problem: Problem) -> str | None:
    """Why the method is not for this kind of problem, if it is not."""
    if method != "semicontinuous" and not problem.mesh.grid.is_section:
        return f"'{method}' is for sections; use 'semicontinuous' in 2D"
    if method in ("hjb", "shooting") and problem.horizon.steps > 1:
        return f"'{method}' is for the final pit; use 'continuous' for a schedule"
    return None


def solve_problem(problem: Problem, solver: SolverSettings, monitor: Monitor, start: Floats | None = None) -> Solved:
    """The plan with its tests and its bound, which is proven on the other core meanwhile."""
    method = _method(problem, solver)
    lattice = _lattice(problem)
    proving = ThreadPoolExecutor(1)
    try:
        bound = proving.submit(lattice_bound, lattice, monitor).result if lattice else None
        found, value_function = _run(method, problem, solver, monitor, start, lattice, bound)
        evaluation = evaluate(problem, found.plan.profiles)
        for violation in evaluation.violations:
            raise NoPlanError(f"the limits cannot be met: {violation}")
        plan, optimality = _tested(problem, found, monitor)
        monitor.say("proving the upper bound")
        upper_bound, about_the_bound = _trusted(bound() if bound else None, evaluation.objective)
        warnings = [plan.warning, *held_back(problem, plan, optimality), about_the_bound]
        plan = replace(plan, warning="; ".join(filter(None, warnings)) or None)
        return Solved(plan, optimality, upper_bound, value_function)
    finally:
        monitor.cancelled.set()
        proving.shutdown(wait=False)


def _run(
    method: str,
    problem: Problem,
    solver: SolverSettings,
    monitor: Monitor,
    start: Floats | None,
    lattice: DepthLattice | None,
    bound: Callable[[], float] | None,
) -> tuple[Found, ValueFunction | None]:
    if method == "hjb":
        monitor.say("HJB sweep")
        plan, value_function = solve_hjb(problem.clear_of_barriers, solver.grid)
        return Found(plan), value_function
    if method == "shooting":
        direct = _direct(problem, "continuous", solver, monitor, start, lattice, bound)
        return Found(shoot(problem.clear_of_barriers, direct.plan, monitor)), None
    return _direct(problem, method, solver, monitor, start, lattice, bound), None


def _tested(problem: Problem, found: Found, monitor: Monitor) -> tuple[Plan, Optimality]:
    """The plan with its arcs, and with a status that the optimality conditions bear out."""
    plan = found.plan
    if problem.mesh.grid.is_section and plan.arcs is None:
        plan = replace(plan, arcs=find_arcs(problem, plan.profiles, plan.resolution))
    monitor.say("checking the optimality conditions")
    is_direct = plan.method in ("continuous", "semicontinuous")
    claims_the_conditions = is_direct and plan.status == "optimal"
    from_ipopt = plan.multipliers if claims_the_conditions else None
    optimality = found.optimality or check_optimality(problem, plan.profiles, from_ipopt, monitor.allowance)
    if claims_the_conditions and optimality.tests and not optimality.passed:
        plan = replace(plan, status="feasible")
    if is_direct and plan.status == "feasible" and plan.warning is None:
        plan = replace(plan, warning="the plan is feasible, but was not shown to meet the optimality conditions")
    return plan, optimality


def _trusted(bound: float | None, objective: float) -> tuple[float | None, str | None]:
    """The bound, or the reason why none is given."""
    if bound is None or objective <= bound < np.inf:
        return bound, None
    return None, _NO_BOUND if bound < np.inf else _NO_FINITE_BOUND


def guiding_profiles(problem: Problem, solver: SolverSettings, monitor: Monitor) -> Floats:
    """Just the direct method's profiles, for the bridge."""
    _refuse_unreachable_minimums(problem)
    lattice = None if problem.mesh.grid.is_section else _lattice(problem)
    return _direct(problem, "semicontinuous", solver, monitor, None, lattice, bound=None).plan.profiles


def _method(problem: Problem, solver: SolverSettings) -> str:
    default = "continuous" if problem.mesh.grid.is_section else "semicontinuous"
    method = default if solver.method == "auto" else solver.method
    for reason in (unsuited(method, problem), *(rule.refusal(method) for rule in rules_of(problem))):
        if reason:
            raise InputError(f"solver.method: {reason}")
    _refuse_unreachable_minimums(problem)
    return method


def _lattice(problem: Problem) -> DepthLattice | None:
    step = lattice_step(problem)
    return None if step is None else DepthLattice.of(problem, step)


def _direct(
    problem: Problem,
    formulation: str,
    solver: SolverSettings,
    monitor: Monitor,
    start: Floats | None,
    lattice: DepthLattice | None,
    bound: Callable[[], float] | None,
) -> Found:
    def search(posed: Problem) -> Found:
        if start is None and solver.start == "flat":
            return solve_cold(posed, formulation, solver.tolerance, monitor)
        starts = global_starts(posed, lattice, monitor) if start is None else iter([start])
        return Multistart(posed, formulation, solver.tolerance, monitor, bound).best_from(starts)

    try:
        return search(problem.clear_of_barriers)
    except NoPlanError:
        if problem.clear_of_barriers is problem or problem.has_only_upper_limits:
            raise
    # A minimum can only be met through a penalty.
    return search(problem)


def _refuse_unreachable_minimums(problem: Problem) -> None:
    """Where no rock gives a resource back, the largest pit shows how much of it there is."""
    horizon = problem.horizon
    available = problem.totals(problem.deepest)[1:]
    needed = np.maximum(horizon.minimum, 0).sum(axis=1)
    for resource in np.flatnonzero(problem.use_is_never_negative & (needed > available * (1 + 1e-6))):
        raise NoPlanError(
            f"the limits cannot be met: capacity.{horizon.resources[resource]}.minimum asks for "
            f"{needed[resource]:.6g} in all, but the largest pit holds {available[resource]:.6g}"
        )
