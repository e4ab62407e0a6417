"""Shooting from a direct plan, and its extremal read at the nodes."""

from dataclasses import replace

import numpy as np

from pitcontrol.continuous.direct.run import Found
from pitcontrol.continuous.pmp.checker import check_optimality
from pitcontrol.continuous.shooting.newton import extremal_near
from pitcontrol.continuous.shooting.numerics import LostError
from pitcontrol.continuous.shooting.pointwise import AIR, GROUND, Guess, Pointwise
from pitcontrol.continuous.shooting.section import Section
from pitcontrol.continuous.shooting.solution import ExactOptimality, ExactSolution
from pitcontrol.continuous.shooting.structure import walls_of_plan
from pitcontrol.continuous.shooting.trace import Trace
from pitcontrol.core.arrays import Floats
from pitcontrol.core.errors import InputError, NoPlanError
from pitcontrol.core.monitor import Monitor
from pitcontrol.model.continuous.evaluator import evaluate
from pitcontrol.model.continuous.plan import Multipliers, Plan
from pitcontrol.model.continuous.problem import Problem
from pitcontrol.model.continuous.repair import sunk_to_minimums, within_limits

_NOTABLY_LESS = 0.02  # of the direct plan's value: more than a fair mesh and the extremal differ by
_NO_TIME = "time ran out before shooting converged, so this is the direct plan"
_NOT_ON_THE_NODES = "the nodes cannot hold the extremal within the limits and its value, so they hold the direct plan"


def shoot(problem: Problem, direct: Plan, monitor: Monitor) -> Found:
    monitor.say("shooting")
    try:
        exact = ExactSolution(extremal_near(_start(problem, direct, monitor), monitor))
        optimality = ExactOptimality(exact.tests, exact=exact, direct=direct.profiles)
        exact_value = exact.account.objective
    except (LostError, InputError) as error:
        if monitor.out_of_time:
            return Found(replace(direct, status="time_limit", warning=_NO_TIME))
        raise NoPlanError(
            f"shooting did not converge: {error}{_likely_cause(problem)}; use method 'continuous'"
        ) from None

    warnings = []
    direct_value = evaluate(problem, direct.profiles).objective
    least_value = direct_value - _NOTABLY_LESS * abs(direct_value)
    if exact_value < least_value:
        warnings.append(
            f"the extremal is worth {exact_value:.6g}, and the direct plan {direct_value:.6g} on its nodes: "
            "raise solver.nodes, since they are too few or it is not the best extremal"
        )
    profiles = _at_the_nodes(problem, exact.trace)
    evaluation = evaluate(problem, profiles)
    if not evaluation.feasible or evaluation.objective < least_value:
        profiles = direct.profiles
        warnings.append(_NOT_ON_THE_NODES)
    prices = Multipliers(exact.trace.pointwise.prices)
    warning = "; ".join(warnings) or None
    plan = Plan("shooting", "optimal" if optimality.passed else "feasible", profiles, prices, warning, arcs=exact.arcs)
    return Found(plan, optimality)


def _likely_cause(problem: Problem) -> str:
    """Newton's method needs a start, and an extremal that stands alone."""
    horizon = problem.horizon
    if (problem.deepest <= problem.mesh.ground).all():
        return ", since the nodes are too few to hold a pit to start from"
    if problem.fields.is_constant and (horizon.discount_drop == 0).any():
        return ", since without discounting many sequences are worth the same"
    if (horizon.limit[problem.use_is_never_negative] == 0).any():
        return ", since a limit of 0 has no one price"
    return ""


def _start(problem: Problem, direct: Plan, monitor: Monitor) -> Pointwise:
    multipliers = direct.multipliers
    if multipliers is not None and np.isfinite(multipliers.prices).all():
        prices = multipliers.prices
    elif fitted := check_optimality(problem, direct.profiles, seconds=monitor.allowance).multipliers:
        prices = fitted.prices
    else:
        raise LostError("the time limit was reached")
    section = Section(problem)
    guess = Guess(problem.mesh.grid.along, problem.surfaces_of(direct.profiles))
    return Pointwise(section, walls_of_plan(section, direct.profiles), problem.horizon.signed(prices), guess)


def _at_the_nodes(problem: Problem, trace: Trace) -> Floats:
    """The nodes' quadrature differs from the exact one, so the limits are met again on them."""
    mesh = problem.mesh
    depth, label = trace.pointwise(mesh.grid.along)
    traced = np.where(np.isin(label, (GROUND, AIR)), mesh.ground, np.maximum(depth, mesh.ground))
    surfaces = sunk_to_minimums(problem, within_limits(problem, problem.surfaces_of(traced)))
    return np.maximum(surfaces, mesh.ground)
