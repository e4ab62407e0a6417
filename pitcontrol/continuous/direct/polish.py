"""Direct transcription: from a start to a locally optimal plan."""

from dataclasses import dataclass, replace

import numpy as np

from pitcontrol.continuous.direct.ipopt import Ipopt, Outcome
from pitcontrol.continuous.direct.nlp import Transcription
from pitcontrol.continuous.direct.trust_region import TrustRegion
from pitcontrol.continuous.direct.unknowns import Unknowns
from pitcontrol.continuous.pmp.checker import Optimality, check_optimality
from pitcontrol.core.arrays import Floats
from pitcontrol.core.errors import NoPlanError
from pitcontrol.core.monitor import Monitor
from pitcontrol.model.continuous.evaluator import evaluate
from pitcontrol.model.continuous.plan import Multipliers, Plan
from pitcontrol.model.continuous.problem import Problem
from pitcontrol.model.continuous.repair import nested_and_stable, within_limits, without_solver_noise

# Where the barrier parameter starts: from the ground, in a trust region, beside an optimum, and with its multipliers.
_COLD, _NEAR, _BESIDE, _WARM = 1e-1, 1e-4, 1e-5, 1e-6
_BLUR = 2e-3  # of the depth range
_ROUGH_TOLERANCE = 1e-5
_MOST_CROSSINGS, _MOST_ROUNDS = 30, 40
_WORTH_THE_WORK, _PATIENCE = 1e-5, 8e6  # the relative gain asked of a round after this many rows × iterations
_FINISHING_ROUNDS, _FINISHING_CHECKS, _FINISHING_CROSSINGS = 16, 4, 4
_CHEAP_ITERATIONS = 2500  # depths, up to which a few more iterations are not felt
_TIGHTEST = 1e-4  # of the tolerance
_STILL_GAINING = 1e-7  # of the value, in a finishing round


@dataclass(frozen=True, eq=False)
class Found:
    plan: Plan
    optimality: Optimality | None = None  # where it was tested on the way


def solve_cold(
    problem: Problem, formulation: str, tolerance: float, monitor: Monitor, start: Floats | None = None
) -> Found:
    """The whole NLP at once, from the ground, or from a start that may be far from meeting the limits."""
    unknowns = Unknowns.of(problem)
    if unknowns.count == 0:
        unknown = Multipliers(np.full(problem.horizon.limit.shape, np.nan))
        return Found(Plan(formulation, "optimal", np.maximum(unknowns.lower, problem.mesh.ground), unknown))
    nlp = Transcription(problem, formulation, unknowns)
    if start is None:
        rough = _rough(nlp, unknowns.lower, _COLD, tolerance, monitor)
    else:
        rough = _rough(nlp, _stable(problem, start), _NEAR, tolerance, monitor)
    last = _exact(nlp, rough, tolerance, monitor)
    if plan := _plan(nlp, formulation, last):
        return Found(plan)
    return Found(
        _salvaged(
            problem, formulation, [nlp.surfaces(last.point), nlp.surfaces(rough.point), unknowns.lower], last, monitor
        )
    )


def polish(
    problem: Problem, formulation: str, start: Floats, tolerance: float, monitor: Monitor, is_cautious: bool = False
) -> Found:
    """Reduced NLPs in a trust region that follows the plan, until it is optimal or stops gaining.

    The optimality conditions of the whole problem say which further depths must be set free. Newton's steps
    can overshoot a thin seam and lose it; a cautious polish takes short steps, and crosses a jump only where it pays.
    """
    region = TrustRegion(problem, start, is_cautious)
    surfaces, seen, value, work = start, [start], -np.inf, 0
    for _ in range(_MOST_ROUNDS):
        surfaces = _stable(problem, surfaces)
        unknowns = region.around(surfaces)
        if unknowns.count == 0:
            return _nothing_to_polish(problem, formulation, tolerance, monitor)
        nlp = Transcription(problem, formulation, unknowns)
        if is_cautious:
            last = _within_pieces(nlp, surfaces, tolerance, monitor, _MOST_CROSSINGS)
        else:
            last = _rough(nlp, surfaces, _NEAR, max(tolerance, _ROUGH_TOLERANCE * region.is_large), monitor)
        surfaces, gain, value = nlp.surfaces(last.point), last.value - value, last.value
        region.follow(surfaces)
        work += last.iterations * len(nlp.row_lower)
        # The more work has gone in, the more a further round must promise.
        has_stalled = gain <= abs(value) * (1e-8 + _WORTH_THE_WORK * (work / _PATIENCE) ** 3)
        seen = [*seen[-2:], surfaces]
        if not last.converged:
            break
        if has_stalled or not unknowns.presses(problem, surfaces):
            if not is_cautious:
                last = _exact(nlp, last, tolerance, monitor, crossings=1 if region.is_large else _MOST_CROSSINGS)
            surfaces = nlp.surfaces(last.point)
            if (plan := _plan(nlp, formulation, last)) is None:
                break
            found, has_freed = _checked(problem, plan, region, monitor)
            if found.plan.status == "optimal" or region.is_huge:
                return found
            if region.is_large:
                return _finished(problem, found, region, tolerance, monitor)
            if has_stalled or not (has_freed or unknowns.presses(problem, surfaces)):
                return found
    salvaged = _salvaged(problem, formulation, [surfaces, *seen, start], last, monitor)
    return Found(
        replace(salvaged, multipliers=Multipliers(nlp.multipliers(last.point).prices))
        if monitor.out_of_time and value > -np.inf
        else salvaged
    )


def _finished(problem: Problem, best: Found, region: TrustRegion, tolerance: float, monitor: Monitor) -> Found:
    """Rounds with no blur, which would undo them, on a large plan that fails the conditions in a few places."""
    formulation, checks = best.plan.method, 0
    value = evaluate(problem, best.plan.profiles).objective
    for _ in range(_FINISHING_ROUNDS):
        surfaces = _stable(problem, problem.surfaces_of(best.plan.profiles))
        nlp = Transcription(problem, formulation, region.around(surfaces))
        last = _within_pieces(nlp, surfaces, tolerance, monitor, _FINISHING_CROSSINGS)
        if last.value > value and (plan := _plan(nlp, formulation, last)):
            surfaces, gain, value, best = nlp.surfaces(last.point), last.value - value, last.value, Found(plan)
            region.follow(surfaces)
            if gain > _STILL_GAINING * abs(value) and nlp.unknowns.presses(problem, surfaces):
                continue  # a check costs more than a round
        elif best.optimality or monitor.out_of_time:
            break
        best, checks = _checked(problem, best.plan, region, monitor)[0], checks + 1
        if best.plan.status == "optimal" or checks == _FINISHING_CHECKS:
            return best
    if monitor.out_of_time:
        return replace(best, plan=replace(best.plan, status="time_limit"))
    return best if best.optimality else _checked(problem, best.plan, region, monitor)[0]


def _checked(problem: Problem, plan: Plan, region: TrustRegion, monitor: Monitor) -> tuple[Found, bool]:
    """Also says whether the conditions set more depths free."""
    monitor.say("checking the optimality conditions")
    # Multipliers of a reduced problem need not be the whole one's, but a section's are.
    multipliers = plan.multipliers if problem.mesh.grid.is_section else None
    optimality = check_optimality(problem, plan.profiles, multipliers, monitor.allowance)
    if optimality.passed:
        return Found(plan, optimality), False
    has_freed = optimality.balance is not None and region.free(optimality.balance.wants_to_dig)
    return Found(replace(plan, status="feasible"), optimality), has_freed


def _stable(problem: Problem, surfaces: Floats) -> Floats:
    return problem.surfaces_of(np.maximum(nested_and_stable(problem, surfaces), problem.mesh.ground))


def _nothing_to_polish(problem: Problem, formulation: str, tolerance: float, monitor: Monitor) -> Found:
    """The start digs nothing. That may be optimal, or a minimum may call for more."""
    profiles = np.tile(problem.mesh.ground, (problem.horizon.steps, 1))
    if (
        evaluate(problem, profiles).feasible
        and (optimality := check_optimality(problem, profiles, None, monitor.allowance)).passed
    ):
        return Found(Plan(formulation, "optimal", profiles), optimality)
    return solve_cold(problem, formulation, tolerance, monitor)


def _rough(nlp: Transcription, start: Floats, barrier: float, tolerance: float, monitor: Monitor) -> Outcome:
    """With any jumps blurred, so that depths cross them freely."""
    ipopt = Ipopt(nlp, monitor, max(tolerance, _ROUGH_TOLERANCE * nlp.pieces.has_jumps), barrier)
    return ipopt.solve(nlp.point(start), nlp.pieces.whole, _BLUR * nlp.problem.mesh.depth_scale)


def _within_pieces(nlp: Transcription, surfaces: Floats, tolerance: float, monitor: Monitor, crossings: int) -> Outcome:
    """With no blur: each depth starts in the piece that it is in."""
    start = nlp.point(surfaces)
    ipopt = Ipopt(nlp, monitor, max(tolerance, _ROUGH_TOLERANCE), _BESIDE)
    outcome = ipopt.solve(start, nlp.pieces.around(nlp.depths(start)))
    return _exact(nlp, outcome, tolerance, monitor, crossings) if outcome.converged else outcome


def _exact(
    nlp: Transcription, outcome: Outcome, tolerance: float, monitor: Monitor, crossings: int = _MOST_CROSSINGS
) -> Outcome:
    """From the rough outcome, piece by piece."""
    if (outcome.tolerance <= tolerance and not nlp.pieces.has_jumps) or monitor.out_of_time:
        return outcome
    ipopt = Ipopt(nlp, monitor, tolerance, _WARM, warm=True, complementarity=_complementarity(nlp, outcome, tolerance))
    box, best, stalls = nlp.pieces.around(nlp.depths(outcome.point)), -np.inf, 0
    for _ in range(crossings):
        outcome = ipopt.solve(outcome.point, box)
        if not outcome.converged or (crossed := nlp.crossed(box, outcome.point)) is None:
            return outcome
        # A depth that walls hold on a jump would cross to and fro for ever.
        stalls = stalls + 1 if outcome.value <= best + 1e-9 * abs(outcome.value) else 0
        best = max(best, outcome.value)
        if stalls == 2:
            break
        box = crossed
    return replace(outcome, leans_on_its_box=True)


def _complementarity(nlp: Transcription, outcome: Outcome, tolerance: float) -> float:
    """Each depth that the barrier holds off its bound costs about this. A thin seam's value must not feel the sum."""
    if nlp.unknowns.count > _CHEAP_ITERATIONS:
        return tolerance
    value_of_a_depth = abs(outcome.value) / nlp.money / nlp.unknowns.count
    return tolerance * float(np.clip(value_of_a_depth, _TIGHTEST, 1))


def _plan(nlp: Transcription, formulation: str, outcome: Outcome) -> Plan | None:
    """The plan of a converged outcome, if the evaluator passes it."""
    problem, reached = nlp.problem, nlp.surfaces(outcome.point)
    for surfaces in (
        (without_solver_noise(problem, reached), nested_and_stable(problem, reached)) if outcome.converged else ()
    ):
        profiles = np.maximum(surfaces, problem.mesh.ground)
        if evaluate(problem, profiles).feasible:
            multipliers = replace(nlp.multipliers(outcome.point), are_settled=not outcome.leans_on_its_box)
            return Plan(formulation, "optimal", profiles, multipliers)
    return None


def _salvaged(problem: Problem, formulation: str, near: list[Floats], last: Outcome, monitor: Monitor) -> Plan:
    finite = [surfaces for surfaces in near if np.isfinite(surfaces).all()]
    trimmed = [np.maximum(within_limits(problem, surfaces), problem.mesh.ground) for surfaces in finite]
    judged = [(evaluate(problem, profiles), profiles) for profiles in trimmed]
    feasible = [(evaluation.objective, profiles) for evaluation, profiles in judged if evaluation.feasible]
    objective, profiles = max(feasible, key=lambda pair: pair[0], default=(0.0, None))
    if monitor.out_of_time:
        if profiles is None:
            raise NoPlanError("no plan that meets the limits was found in time; raise solver.time_limit")
        return Plan(formulation, "time_limit", profiles)
    if profiles is None:
        raise NoPlanError(
            f"the limits cannot be met, as far as IPOPT can tell ({last.status}): "
            f"in the nearest plan {judged[0][0].violations[0]}"
        )
    if objective == 0:
        raise NoPlanError(f"the solver failed ({last.status}); try other nodes or a looser solver.tolerance")
    return Plan(formulation, "feasible", profiles, warning=f"IPOPT stopped short of an optimum ({last.status})")
