"""Plan under a width or pushbacks, and let no plan out that the evaluator has not passed.

1. The linear relaxation of the problem without those rules gives the bound, each block's destination, and a rough time.
2. `block_search` finds a plan.
3. From that, a tiny mine is solved as a binary program. With the method "milp", any mine is.

Where values change by period, step 2 values each block at its rough time. Plans are judged on the real values.
"""

from dataclasses import dataclass, replace

import numpy as np

from pitcontrol.blocks.exact.milp import SMALL_PROGRAM, solve_whole
from pitcontrol.blocks.floating_point import checked_bound, is_closed
from pitcontrol.blocks.pits.pruning import worth_scheduling
from pitcontrol.core.arrays import Floats
from pitcontrol.core.errors import InputError, NoPlanError
from pitcontrol.core.monitor import Monitor, Status
from pitcontrol.model.blocks.evaluator import discounted_values, evaluate_blocks
from pitcontrol.model.blocks.mining import NOTHING_PAYS
from pitcontrol.model.blocks.plan import BlockPlan
from pitcontrol.model.blocks.problem import BlockProblem
from pitcontrol.model.blocks.rules.registry import refuse_unless_obeyed
from pitcontrol.pushbacks.block_search import BlockSearch, Candidate
from pitcontrol.pushbacks.guide import Guide, guide_for
from pitcontrol.settings.tables import SolverSettings

_BEFORE_THE_PROGRAM = 0.5  # the share of the time that the search may take, where a binary program follows
_FOR_GIVEN_PUSHBACKS = 0.3


@dataclass(frozen=True, eq=False)
class Planned:
    problem: BlockProblem  # with the plan's pushbacks, and what it reclaims
    plan: BlockPlan
    bounds: dict[str, float]
    prices: Floats | None  # [resource, step], of the relaxation
    interrupted: bool


def plan_with_rules(
    problem: BlockProblem, method: str, solver: SolverSettings, monitor: Monitor, start: Candidate | None = None
) -> Planned:
    """By the method "auto" or "milp". A problem without periods is a final pit. The plan is no worse than `start`."""
    if problem.exposure is not None:
        raise InputError("exposed: cannot go with mining.width or mining.pushbacks, except by method 'milp'")
    if method == "milp":
        refuse_unless_obeyed(problem, method)
    guide = guide_for(problem, monitor)
    is_exact = method == "milp" or problem.size * problem.never <= SMALL_PROGRAM
    given = [] if start is None else _from_the_start(start, guide, solver, monitor.part(_FOR_GIVEN_PUSHBACKS))
    search = BlockSearch(problem, guide, solver, monitor.part(_BEFORE_THE_PROGRAM) if is_exact else monitor)
    best = replace(max([search.best(), *given], key=lambda candidate: candidate.value), timed_out=search.timed_out)
    if problem.varies_by_step:
        best = _best_delayed(best, monitor)
    if is_exact and not monitor.out_of_time and not is_closed(best.value, min(guide.bounds.values())):
        best = _solved_exactly(best, monitor)
    return _judged(_trimmed(best), method, guide, monitor)


def _from_the_start(start: Candidate, guide: Guide, solver: SolverSettings, monitor: Monitor) -> list[Candidate]:
    """The user's plan, and where pushbacks are to be designed, a new schedule of its own."""
    if start.problem.mining.most_pushbacks is None or start.value == -np.inf:
        return [start]
    return [start, BlockSearch(start.problem, guide, solver, monitor).best()]


def _best_delayed(start: Candidate, monitor: Monitor) -> Candidate:
    """Cuts are dug as soon as they can be, though waiting for a price may pay."""
    problem = start.problem

    def delayed(periods: int) -> Candidate:
        option = np.minimum(start.option + periods * problem.choices * problem.horizon.substeps, problem.never)
        share = np.roll(problem.piles.reclaimed_share, periods, axis=1) if problem.piles else None
        return replace(start, problem=problem.reclaiming(share), option=option)

    best = max(map(delayed, range(problem.horizon.periods + 1)), key=lambda candidate: candidate.value)
    if np.array_equal(best.option, start.option):
        return start
    rerouted = replace(Candidate.routed(problem, best.option, monitor), timed_out=start.timed_out)
    return max(best, rerouted, key=lambda candidate: candidate.value)


def _solved_exactly(start: Candidate, monitor: Monitor) -> Candidate:
    """What the program proves of designed pushbacks holds for those alone."""
    whole = start.problem
    kept = worth_scheduling(whole)
    if not len(kept):
        return start
    problem = whole.among(kept)
    feasible_start = start.option[kept] if start.value > -np.inf else None
    answer = solve_whole(problem, feasible_start, monitor)
    best = start
    if answer.option is not None:
        option = np.full(whole.size, whole.never)
        option[kept] = problem.allowed_options(answer.option)
        found = Candidate.routed(whole, option, monitor) if whole.piles else Candidate(whole, option)
        best = max(start, found, key=lambda candidate: candidate.value)
    best = replace(best, timed_out=start.timed_out or answer.timed_out)
    if whole.mining.most_pushbacks is not None:
        return best
    if answer.bound == -np.inf and best.value == -np.inf:
        raise NoPlanError("the limits cannot be met by any schedule that keeps to the rules of [mining]")
    return replace(best, bound=answer.bound if answer.bound > -np.inf else np.inf)


def _trimmed(candidate: Candidate) -> Candidate:
    """Designed pushbacks keep only what is dug, and are numbered without gaps."""
    problem = candidate.problem
    if problem.mining.most_pushbacks is None:
        return candidate
    assert problem.mining.pushback is not None
    dug = np.where(candidate.option < problem.never, problem.mining.pushback, 0)
    numbered = np.unique(np.append(0, dug), return_inverse=True)[1][1:]
    return replace(candidate, problem=problem.in_pushbacks(numbered))


def _judged(candidate: Candidate, method: str, guide: Guide, monitor: Monitor) -> Planned:
    problem = candidate.problem
    evaluation = evaluate_blocks(problem, candidate.option)
    interrupted = monitor.cancelled.is_set()
    if not evaluation.feasible:
        if interrupted:
            raise KeyboardInterrupt
        raise NoPlanError(
            "no schedule was found that meets the limits and the rules of [mining]; ease one of them, or allow more "
            f"time. In the nearest, {evaluation.violations[0]}"
        )
    least_bound = min(candidate.bound, *guide.bounds.values())
    bound, defect = checked_bound(least_bound, evaluation.objective, discounted_values(problem, candidate.option))
    status: Status = "time_limit" if candidate.timed_out else "feasible"
    if is_closed(evaluation.objective, bound):
        status = "optimal"
    warnings = [defect] if defect else []
    if status != "optimal" and (candidate.option == problem.never).all():
        warnings.append(NOTHING_PAYS)
    share = problem.reclaimed_share
    plan = BlockPlan(method, status, candidate.option, bound, warnings=tuple(warnings), reclaimed_share=share)
    return Planned(problem, plan, {} if defect else guide.bounds, guide.prices, interrupted)
