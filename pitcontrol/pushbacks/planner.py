"""Plan under a width or pushbacks, and let no plan out that the evaluator has not passed.

1. The linear relaxation of the problem without those rules gives the bound, each block's destination, and a rough time.
2. Pushbacks are designed, unless they are the user's own. For a width alone, cuts follow the relaxation's order.
3. Each bench is split into cuts, and the order of the cuts is annealed.
4. A tiny mine is then solved as a binary program.

Where values change by period, steps 2 and 3 value each block at its rough time. Plans are judged on the real values.
"""

from dataclasses import dataclass, replace

import numpy as np

from pitcontrol.blocks.exact.milp import solve_milp
from pitcontrol.blocks.floating_point import checked_bound, is_closed
from pitcontrol.blocks.indices.strategies import toposort_sequence
from pitcontrol.blocks.pits.pruning import reachable_window, worth_scheduling
from pitcontrol.blocks.starts import SMALL_PROGRAM
from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.core.errors import InputError, NoPlanError
from pitcontrol.core.monitor import Monitor, Status
from pitcontrol.model.blocks.evaluator import discounted_values, evaluate_blocks, value_if_feasible
from pitcontrol.model.blocks.plan import BlockPlan
from pitcontrol.model.blocks.problem import BlockProblem
from pitcontrol.model.blocks.rules.sinking import SinkingRule
from pitcontrol.pushbacks.cuts import cuts_of_pushbacks
from pitcontrol.pushbacks.design import Design
from pitcontrol.pushbacks.design_search import IN_PLACE_OF_FLOORS, DesignSearch
from pitcontrol.pushbacks.filling import steps_of
from pitcontrol.pushbacks.guide import Guide, guide_for
from pitcontrol.pushbacks.order_search import best_steps
from pitcontrol.pushbacks.ordering import in_turn
from pitcontrol.pushbacks.routing import with_room_used
from pitcontrol.pushbacks.starts import within_reach
from pitcontrol.pushbacks.wide_floors import cuts_along
from pitcontrol.settings.tables import SolverSettings

# The shares of the time left that each step may take.
_FOR_WIDE_FLOORS = 0.2
_FOR_DESIGN = 0.85
_FOR_ORDER = 0.9


@dataclass(frozen=True, eq=False)
class Planned:
    problem: BlockProblem  # with the plan's pushbacks
    plan: BlockPlan
    bounds: dict[str, float]
    prices: Floats | None  # [resource, step], of the relaxation
    interrupted: bool


@dataclass(frozen=True, eq=False)
class _Candidate:
    problem: BlockProblem
    option: Ints
    bound: float = np.inf  # what a binary program proved of every plan under the rules

    @property
    def value(self) -> float:
        return value_if_feasible(self.problem, self.option)


def plan_with_rules(problem: BlockProblem, solver: SolverSettings, monitor: Monitor) -> Planned:
    """A problem without periods is a final pit."""
    if problem.exposure is not None:
        raise InputError("exposed: cannot go with mining.width or mining.pushbacks, except by method 'milp'")
    guide = guide_for(problem, monitor)
    is_small = problem.size * problem.never <= SMALL_PROGRAM
    best = _Planner(problem, guide, solver, monitor.part(0.5) if is_small else monitor).best()
    if problem.varies_by_step:
        best = _best_delayed(best)
    if is_small and not monitor.out_of_time and not is_closed(best.value, min(guide.bounds.values())):
        best = _solved_exactly(best, monitor)
    return _judged(_trimmed(best), guide, monitor)


class _Planner:
    """It works on the blocks that a good plan may dig, with their destinations settled."""

    def __init__(self, whole: BlockProblem, guide: Guide, solver: SolverSettings, monitor: Monitor) -> None:
        self._whole = whole
        self._destination = guide.destination
        self._seed = solver.seed
        bound = min(guide.bounds.values())
        self._enough = bound - solver.gap * abs(bound)
        self._monitor = monitor
        if whole.mining.pushback is None:
            self._blocks = within_reach(whole, guide.expected_step < whole.horizon.steps)
        else:
            self._blocks = np.flatnonzero(whole.mining.pushback)
        self._expected_step = guide.expected_step[self._blocks]
        self._problem = whole.sent_to(guide.destination).among(self._blocks).frozen_at(self._expected_step.astype(int))

    def best(self) -> _Candidate:
        problem = self._problem
        mining = problem.mining
        if not problem.size:
            return self._candidate(self._blocks, self._blocks)
        if mining.pushback is not None:
            numbers, label = np.unique(mining.pushback, return_inverse=True)
            return self._scheduled(DesignSearch(problem, len(numbers), self._seed).valued(label), len(numbers))
        if mining.most_pushbacks is not None:
            return self._designed(mining.most_pushbacks)
        if not problem.has_periods:
            as_it_is = self._candidate(self._expected_step.astype(int))
            return as_it_is if as_it_is.value > -np.inf else self._designed(1)
        candidates = [self._with_wide_floors()]
        has_minimums = (problem.horizon.minimum > 0).any()
        # One chain of cuts is too stiff for these.
        if SinkingRule(problem).applies or has_minimums or not problem.use_is_never_negative.all():
            candidates.append(self._designed(IN_PLACE_OF_FLOORS))
        return max(candidates, key=lambda candidate: candidate.value)

    def _designed(self, pushbacks: int) -> _Candidate:
        search = DesignSearch(self._problem, pushbacks, self._seed)
        design = search.best(self._expected_step, self._monitor.part(_FOR_DESIGN), self._enough)
        return self._scheduled(design, pushbacks)

    def _scheduled(self, design: Design, pushbacks: int) -> _Candidate:
        problem = self._problem
        cuts, panel = cuts_of_pushbacks(problem, design.label, pushbacks)
        step = best_steps(problem, cuts, design.order_of_cuts(panel), self._seed, self._monitor.part(_FOR_ORDER))
        return self._candidate(step, np.where(design.label < pushbacks, design.label + 1, 0))

    def _with_wide_floors(self) -> _Candidate:
        problem = self._problem
        sequence = toposort_sequence(problem, self._expected_step)
        cuts = cuts_along(problem, sequence[self._expected_step[sequence] < problem.horizon.steps])
        order = in_turn(cuts.chains, steps_of(problem))
        return self._candidate(best_steps(problem, cuts, order, self._seed, self._monitor.part(_FOR_WIDE_FLOORS)))

    def _candidate(self, step: Ints, pushback: Ints | None = None) -> _Candidate:
        """On the whole problem."""
        whole = self._whole
        of_whole = np.full(whole.size, whole.horizon.steps)
        of_whole[self._blocks] = step
        option = with_room_used(whole, whole.allowed_options(whole.options(of_whole, self._destination)))
        if whole.mining.most_pushbacks is None:
            return _Candidate(whole, option)
        designed = np.zeros(whole.size, int)
        designed[self._blocks] = pushback
        return _Candidate(whole.in_pushbacks(designed), option)


def _best_delayed(start: _Candidate) -> _Candidate:
    """Cuts are dug as soon as they can be, though waiting for a price may pay."""
    problem = start.problem
    delays = range(0, problem.never + 1, problem.choices * problem.horizon.substeps)
    delayed = (replace(start, option=np.minimum(start.option + delay, problem.never)) for delay in delays)
    return max(delayed, key=lambda candidate: candidate.value)


def _solved_exactly(start: _Candidate, monitor: Monitor) -> _Candidate:
    """What the program proves of designed pushbacks holds for those alone."""
    monitor.say("HiGHS is solving the binary program")
    whole = start.problem
    kept = worth_scheduling(whole)
    if not len(kept):
        return start
    problem = whole.among(kept)
    feasible_start = start.option[kept] if start.value > -np.inf else None
    answer = solve_milp(problem, reachable_window(problem), feasible_start, monitor.remaining)
    best = start
    if answer.option is not None:
        option = np.full(whole.size, whole.never)
        option[kept] = problem.allowed_options(answer.option)
        best = max(start, _Candidate(whole, option), key=lambda candidate: candidate.value)
    if whole.mining.most_pushbacks is not None:
        return best
    if answer.bound == -np.inf and best.value == -np.inf:
        raise NoPlanError("the limits cannot be met by any schedule that keeps to the rules of [mining]")
    return replace(best, bound=answer.bound if answer.bound > -np.inf else np.inf)


def _trimmed(candidate: _Candidate) -> _Candidate:
    """Designed pushbacks keep only what is dug, and are numbered without gaps."""
    problem = candidate.problem
    if problem.mining.most_pushbacks is None:
        return candidate
    assert problem.mining.pushback is not None
    dug = np.where(candidate.option < problem.never, problem.mining.pushback, 0)
    numbered = np.unique(np.append(0, dug), return_inverse=True)[1][1:]
    return replace(candidate, problem=problem.in_pushbacks(numbered))


def _judged(candidate: _Candidate, guide: Guide, monitor: Monitor) -> Planned:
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
    status: Status = "optimal" if is_closed(evaluation.objective, bound) else "feasible"
    warnings = [defect] if defect else []
    if status != "optimal" and (candidate.option == problem.never).all():
        warnings.append("nothing is dug: no pit was found that pays under the rules of [mining], within the limits")
    plan = BlockPlan("auto", status, candidate.option, bound, warnings=tuple(warnings))
    return Planned(problem, plan, {} if defect else guide.bounds, guide.prices, interrupted)
