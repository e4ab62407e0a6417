"""Run a method, and let no plan out that the evaluator has not passed."""

from dataclasses import dataclass, field, replace

import numpy as np

from pitcontrol.continuous.bound.prover import Prover
from pitcontrol.continuous.direct.ipopt_use import IpoptUse
from pitcontrol.continuous.direct.run import Found
from pitcontrol.continuous.groundwork import Groundwork
from pitcontrol.continuous.held_back import held_back
from pitcontrol.continuous.hjb.value_function import ValueFunction
from pitcontrol.continuous.methods import Request, chosen_method, run_method, solve_directly
from pitcontrol.continuous.pmp.arcs import find_arcs
from pitcontrol.continuous.pmp.checker import Optimality, check_optimality
from pitcontrol.core.arrays import Floats
from pitcontrol.core.errors import InputError, NoPlanError
from pitcontrol.core.monitor import Monitor
from pitcontrol.model.continuous.evaluator import evaluate
from pitcontrol.model.continuous.plan import Plan
from pitcontrol.model.continuous.problem import Problem
from pitcontrol.model.continuous.rules.rule import DIRECT_METHODS
from pitcontrol.settings.tables import SolverSettings

_NO_BOUND = "the upper bound fell under the plan's own value, which is a defect of pitcontrol, so none is given"
_NO_FINITE_BOUND = "no upper bound is given, because the error in fitting the formulas could not be bounded"
_NO_PROOF = "no upper bound is given where a use differs by period"
_NO_LATTICE = "no upper bound is given, because so many nodes or such flat walls need too large a lattice of depths"
_QUICKLY_CHECKED = 10_000  # depths, up to which the conditions are tested even when time is up
_CLEARLY_MORE = 1 + 1e-6  # than the evaluator's tolerance would let a minimum be missed by


@dataclass(frozen=True, eq=False)
class Solved:
    plan: Plan
    optimality: Optimality
    upper_bound: float | None
    value_function: ValueFunction | None = None
    ipopt: IpoptUse = field(default_factory=IpoptUse)


def solve_problem(problem: Problem, solver: SolverSettings, monitor: Monitor, start: Floats | None = None) -> Solved:
    """The plan with its tests and its bound, which is proven on the other core meanwhile."""
    method = chosen_method(problem, solver)
    _refuse_unreachable_minimums(problem)
    groundwork = Groundwork.of(problem, monitor)
    proof = groundwork.proof(monitor)
    try:
        prover = Prover(proof) if proof else None
        request = Request(problem, solver, monitor, groundwork, prover.first if prover else None, start)
        found, value_function = run_method(method, request)
        evaluation = evaluate(problem.in_pushbacks(found.plan.floors), found.plan.profiles)
        if not evaluation.feasible:
            raise NoPlanError(f"the limits cannot be met: {evaluation.violations[0]}")
        plan, optimality = _tested(problem, found, monitor)

        monitor.say("proving the upper bound")
        bound = prover.over(evaluation.objective) if prover else None
        upper_bound, why_none = _trusted(problem, bound, evaluation.objective)
        warnings = [plan.warning, *held_back(problem.unrouted, plan, optimality, monitor), why_none]
        plan = replace(plan, warning="; ".join(filter(None, warnings)) or None)
        return Solved(plan, optimality, upper_bound, value_function, request.ipopt)
    finally:
        monitor.cancelled.set()


def guiding_profiles(problem: Problem, solver: SolverSettings, monitor: Monitor) -> Floats:
    """Just the direct method's profiles, for the bridge."""
    if problem.block_reading is not None:
        raise InputError("method 'bridge': cannot obey a width or pushbacks; use method 'auto'")
    _refuse_unreachable_minimums(problem)
    request = Request(problem, solver, monitor, Groundwork.of(problem, monitor), needs_the_conditions=False)
    return solve_directly("semicontinuous", request).plan.profiles


def _refuse_unreachable_minimums(problem: Problem) -> None:
    """Where no rock gives a resource back, the largest pit shows how much of it there is at most."""
    horizon = problem.horizon
    available = np.bincount(problem.fields.quantity, problem.field_totals(problem.deepest))[1:]
    needed = np.maximum(horizon.minimum, 0).sum(axis=1)
    for resource in np.flatnonzero(problem.use_is_never_negative & (needed > available * _CLEARLY_MORE)):
        raise NoPlanError(
            f"the limits cannot be met: capacity.{horizon.resources[resource]}.minimum asks for "
            f"{needed[resource]:.6g} in all, but the largest pit holds {available[resource]:.6g}"
        )


def _tested(problem: Problem, found: Found, monitor: Monitor) -> tuple[Plan, Optimality]:
    """The plan with its arcs, and with a status that the optimality conditions bear out."""
    plan = found.plan
    if problem.mesh.grid.is_section and plan.arcs is None:
        plan = replace(plan, arcs=find_arcs(problem, plan.profiles, plan.resolution))
    monitor.say("checking the optimality conditions")
    is_direct = plan.method in DIRECT_METHODS
    claims_the_conditions = is_direct and plan.status == "optimal"
    from_ipopt = plan.multipliers if claims_the_conditions else None
    seconds = monitor.allowance if plan.profiles.size <= _QUICKLY_CHECKED else min(monitor.allowance, monitor.remaining)
    optimality = found.optimality or check_optimality(problem, plan.profiles, from_ipopt, seconds, plan.prices)
    if claims_the_conditions and optimality.tests and not optimality.passed:
        plan = replace(plan, status="feasible")
    if is_direct and plan.status == "feasible" and plan.warning is None:
        plan = replace(plan, warning="the plan is feasible, but was not shown to meet the optimality conditions")
    return plan, optimality


def _trusted(problem: Problem, bound: float | None, objective: float) -> tuple[float | None, str | None]:
    """The bound, or the reason why none is given."""
    if bound is None:
        return None, _NO_PROOF if problem.fields.uses_differ_by_step else _NO_LATTICE
    if objective <= bound < np.inf:
        return bound, None
    return None, _NO_BOUND if bound < np.inf else _NO_FINITE_BOUND
