"""From what IPOPT reached to a plan that the evaluator passes."""

from dataclasses import replace

import numpy as np

from pitcontrol.continuous.direct.ipopt import Outcome
from pitcontrol.continuous.direct.nlp import Nlp
from pitcontrol.continuous.direct.run import Run
from pitcontrol.core.arrays import Floats
from pitcontrol.core.errors import NoPlanError
from pitcontrol.model.continuous.evaluator import evaluate
from pitcontrol.model.continuous.plan import Plan
from pitcontrol.model.continuous.problem import Problem
from pitcontrol.model.continuous.repair import as_a_start, nested_and_stable, within_limits, without_solver_noise


def converged_plan(run: Run, nlp: Nlp, outcome: Outcome) -> Plan | None:
    """None if IPOPT did not converge, or the evaluator does not pass what it reached."""
    profiles = passed_profiles(run.problem, nlp.surfaces(outcome.point)) if outcome.converged else None
    if profiles is None:
        return None
    multipliers = replace(nlp.multipliers(outcome.point), are_settled=not outcome.leans_on_its_box)
    return Plan(run.formulation, "optimal", profiles, multipliers)


def passed_profiles(problem: Problem, surfaces: Floats) -> Floats | None:
    """Of a solver's surfaces, tidied where that keeps to the limits. None if the evaluator passes neither."""
    for repair in (without_solver_noise, nested_and_stable):
        profiles = np.maximum(repair(problem, surfaces), problem.mesh.ground)
        if evaluate(problem, profiles).feasible:
            return profiles
    return None


def value_reached(run: Run, nlp: Nlp, outcome: Outcome) -> float:
    """With destinations the NLP's own value is right to first order only."""
    if run.problem.destinations is None or not outcome.converged:
        return outcome.value
    return run.problem.npv(as_a_start(run.problem, nlp.surfaces(outcome.point)))


def salvaged_plan(run: Run, seen: list[Floats], ipopt_status: str) -> Plan:
    """The best of some surfaces that IPOPT passed through, the last first, each cut back to the limits."""
    problem = run.problem
    finite = [surfaces for surfaces in seen if np.isfinite(surfaces).all()]
    # A routing may keep to its limits with no cutting back.
    limited = [problem] if problem.destinations is None else [problem.unrouted, problem]
    cut_back = [np.maximum(within_limits(own, surfaces), problem.mesh.ground) for surfaces in finite for own in limited]
    evaluations = [evaluate(problem, profiles) for profiles in cut_back]
    values = [evaluation.objective if evaluation.feasible else -np.inf for evaluation in evaluations]
    best = int(np.argmax(values))

    if run.monitor.out_of_time:
        if not evaluations[best].feasible:
            raise NoPlanError("no plan that meets the limits was found in time; raise solver.time_limit")
        return Plan(run.formulation, "time_limit", cut_back[best])
    if not evaluations[best].feasible:
        raise NoPlanError(
            f"the limits cannot be met, as far as IPOPT can tell ({ipopt_status}): "
            f"in the nearest plan {evaluations[0].violations[0]}"
        )
    if values[best] == 0:
        raise NoPlanError(f"the solver failed ({ipopt_status}); try other nodes or a looser solver.tolerance")
    warning = f"IPOPT stopped short of an optimum ({ipopt_status})"
    return Plan(run.formulation, "feasible", cut_back[best], warning=warning)
