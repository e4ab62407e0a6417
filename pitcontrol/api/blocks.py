"""`pit` and `schedule`."""

from dataclasses import replace
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
from threadpoolctl import threadpool_limits

from pitcontrol.api.given_blocks import BlockPlanSource, given_blocks
from pitcontrol.api.nested import pit_by_pit, revenue_pits
from pitcontrol.api.timing import DEFAULT_SECONDS, FirstRun, limit_of
from pitcontrol.api.work import Budget, GivenWork
from pitcontrol.blocks.pits.held_back import FinalPits, final_pits
from pitcontrol.blocks.pits.plans import find_nested_pits, plan_of_pit
from pitcontrol.blocks.routing.leftovers import without_leftovers
from pitcontrol.blocks.scheduler import Scheduler
from pitcontrol.blocks.starts import Bridge
from pitcontrol.bridge.schedule_from_surfaces import sequence_from
from pitcontrol.case.boundary import contents_of
from pitcontrol.case.case import Case
from pitcontrol.case.minelib_case import MineLibCase
from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.core.errors import InputError, NoPlanError
from pitcontrol.core.monitor import Monitor, Progress
from pitcontrol.core.size_limits import MAX_STEPS
from pitcontrol.model.blocks.evaluator import evaluate_blocks
from pitcontrol.model.blocks.plan import BlockPlan
from pitcontrol.model.blocks.problem import BlockProblem
from pitcontrol.pushbacks.block_search import Candidate
from pitcontrol.pushbacks.planner import plan_with_rules
from pitcontrol.results.block_solution import BlockSolution
from pitcontrol.results.blocks import BlockResult
from pitcontrol.results.boundary import solution_of
from pitcontrol.results.cautions import cautions, pits_meanwhile
from pitcontrol.settings.quantity import Quantity
from pitcontrol.settings.tables import SolverSettings

if TYPE_CHECKING:
    from pitcontrol.results.continuous import Result

_SETTING_UP = "setting up (a first run also compiles its kernels)"
# What a search leaves of its limit, to end its last step and to have its plan judged.
_CLOSING_SHARE = 0.01
_CLOSING_SECONDS_PER_BLOCK = 1.2e-6
_CLOSING_WITH_A_WIDTH = 4  # times as long
_CONTINUOUS_SHARE = 0.85  # of the bridge's time; the rest is for filling the periods with blocks


def pit(
    case: Case | MineLibCase,
    *,
    nested: int | None = None,
    tonnes: Any = None,
    capacitated: bool = False,
    time_limit: float | None = None,
    progress: Progress | None = None,
    revenue: str | None = None,
) -> BlockResult:
    """Find the final pit of the blocks, by maximum closure.

    Args:
        case: its schedule and its limits count only with `capacitated` or `revenue`.
        nested: split the pit into up to this many nested pits, by a price on `tonnes`.
        tonnes: what `nested` prices: a formula, a function of the columns, or an array. By default each block is 1.
        capacitated: keep to the first period's limits. This is a binary program, and cannot go with `nested`.
        time_limit: seconds for that program, for a floor of `mining.width`, or for nested pits. By default the case's
            `solver.time_limit`, or else 60 for the first two.
        progress: called with a line of text as the work goes on.
        revenue: the parameter that is the price. The nested pits are then the final pits at 1/nested, 2/nested, …
            times it, and `tonnes` only weighs them. With a schedule, each has its best-case and worst-case NPV.

    Returns:
        A `BlockResult` of one period. With `nested`, each phase is a period.

    Raises:
        InputError: an argument is out of range, or the case's blocks cannot be made.
        NoPlanError: with `capacitated`, the limits cannot be met, or no pit that meets them was found in time.

    Example:
        >>> result = pitcontrol.pit(pitcontrol.demo_case(), nested=3, tonnes="tonnes")
        >>> result.status, [row.pit for row in result.nested]
        ('optimal', [1, 2, 3])
    """
    if nested is not None and (capacitated or not 1 <= nested <= MAX_STEPS):
        raise InputError(f"nested: must be from 1 to {MAX_STEPS:,}, and cannot go with capacitated")
    if revenue is not None and nested is None:
        raise InputError("revenue: needs nested, the number of factors; add it, as in --nested 10")
    if tonnes is not None and nested is None:
        raise InputError("tonnes: only nested pits price them; add nested, as in --nested 10, or leave tonnes out")
    first_run = FirstRun()
    seconds = limit_of(contents_of(case).solver, time_limit, DEFAULT_SECONDS if nested is None else None)
    monitor = Monitor.of(seconds, progress)
    monitor.say(_SETTING_UP)
    monitor = replace(monitor, time_limit=_before_closing(case, seconds))
    if capacitated:
        result = _capacitated_pit(case, monitor)
    elif nested is not None:
        result = _nested_pits(case, nested, tonnes, revenue, monitor)
    else:
        result = _final_pit(case, monitor)
    return _warned(result, first_run.warning(result.status, seconds))


def _final_pit(case: Case | MineLibCase, monitor: Monitor) -> BlockResult:
    problem = contents_of(case).block_problem
    if problem.mining.has_width:
        return _with_rules(case, "pit", problem.as_final_pit(), "auto", contents_of(case).solver, monitor)
    pits = final_pits(problem)
    solution = BlockSolution(problem.as_final_pit(), plan_of_pit(problem, pits.as_given))
    return _result(case, "pit", solution, monitor, pits)


def _with_rules(
    case: Case | MineLibCase,
    kind: str,
    problem: BlockProblem,
    method: str,
    solver: SolverSettings,
    monitor: Monitor,
    start: Candidate | None = None,
) -> BlockResult:
    pits = pits_meanwhile(case) if kind == "schedule" else lambda: None
    planned = plan_with_rules(problem, method, solver, monitor, start)
    result = _result(case, kind, BlockSolution(planned.problem, planned.plan, planned.prices), monitor, pits())
    return replace(result, bounds=planned.bounds, interrupted=planned.interrupted)


def _capacitated_pit(case: Case | MineLibCase, monitor: Monitor) -> BlockResult:
    contents = contents_of(case)
    problem = contents.block_problem.as_capacitated_pit()
    if problem.mining.has_width:
        return _with_rules(case, "capacitated", problem, "milp", contents.solver, monitor)
    scheduler = Scheduler(problem, contents.solver, monitor)
    solution = BlockSolution(problem, scheduler.by_method("milp"))
    result = _result(case, "capacitated", solution, monitor)
    return replace(result, bounds=scheduler.bounds)


def _nested_pits(
    case: Case | MineLibCase, count: int, tonnes: Any, revenue: str | None, monitor: Monitor
) -> BlockResult:
    problem = contents_of(case).block_problem
    pits = final_pits(problem)
    weight = _block_tonnes(case, tonnes, problem)
    if revenue is None:
        plan, shells = find_nested_pits(problem, pits.as_given, count, weight, monitor)
        rows = pit_by_pit(shells)
    else:
        plan, rows = revenue_pits(case, revenue, pits.as_given, count, weight, monitor)
    phases = problem.as_final_pit(max(len(rows), 1))
    result = _result(case, "nested", BlockSolution(phases, plan), monitor, pits)
    return replace(result, nested=rows)


def _block_tonnes(case: Case | MineLibCase, tonnes: Any, problem: BlockProblem) -> Floats:
    quantity = _argument(case, "tonnes", 1 if tonnes is None else tonnes)
    by_block = _per_block("tonnes", quantity, problem)
    if tonnes is not None and problem.model and problem.model.parts:
        by_block = problem.model.total("tonnes", quantity)  # a parent has all its sub-blocks' tonnes
    if (by_block < 0).any():
        raise InputError("tonnes: must not be negative")
    return by_block


def schedule(
    case: Case | MineLibCase,
    method: str = "auto",
    *,
    index: Any = None,
    guide: "Result | None" = None,
    time_limit: float | None = None,
    gap: float | None = None,
    progress: Progress | None = None,
    work: GivenWork | None = None,
    seed: int | None = None,
    start: BlockPlanSource | None = None,
) -> BlockResult:
    """Give each block a period, and prove an upper bound on any schedule.

    Args:
        case: the blocks, with their periods and limits.
        method: "auto" searches until `time_limit`, `gap` or Ctrl-C. "dp" and "milp" are exact, for small mines.
            "bridge", "toposort", "greedy", "gittins", "cone", "gershon" and "ferland" each build one schedule.
        index: your own priority for each block, highest first, in place of a method: a formula, a function of the
            columns, or an array with one number for each row.
        guide: a continuous plan of the same deposit for the bridge to follow, in place of solving one.
        time_limit: seconds for the whole call. By default the case's `solver.time_limit`, or else 60 for "auto".
            "dp" and the index methods have no plan until they end. If cut short, they give that of "greedy".
        gap: the relative gap at which the search stops. By default the case's `solver.gap`.
        progress: called with a line of text as the work goes on.
        work: in place of a time limit, so that the plan does not depend on the machine's speed. A number is an amount,
            of which two ordinary cores do about 1 in a second. An earlier result's `work`, or its folder, repeats it.
        seed: of the search's random numbers. By default the case's `solver.seed`.
        start: a plan for "auto" or "milp" to improve, in any form that `evaluate` takes for blocks. If it obeys the
            rules, the result is worth no less.

    Returns:
        A `BlockResult`, whose `blocks` has each block's period.

    Raises:
        InputError: an argument is out of range, or the case is not one for this method.
        NoPlanError: the limits cannot be met, or the method found no schedule that meets them.

    Example:
        >>> result = pitcontrol.schedule(pitcontrol.demo_case(), index="cu - depth / 100")
        >>> len(result.periods), result.objective <= result.upper_bound
        (5, True)
    """
    method = method.lower()
    if index is not None and method != "auto":
        raise InputError("give a method or an index, not both")
    if start is not None and (index is not None or method not in ("auto", "milp")):
        raise InputError("start: only the methods 'auto' and 'milp' improve a plan; leave out one or the other")
    if guide is not None:
        if start is not None:
            raise InputError("give a guide or a start, not both")
        _require_surfaces(guide)
    first_run = FirstRun()
    solver = _with_gap(contents_of(case).solver, gap)
    budget = _budget(case, limit_of(solver, time_limit, DEFAULT_SECONDS if method == "auto" else None), work, seed)
    if work is not None and time_limit is not None:
        raise InputError("give a time limit or work, not both")
    monitor = replace(Monitor.of(budget.limit, progress), clock=budget.clock)
    monitor.say(_SETTING_UP)
    with threadpool_limits(1):  # sums that are split over threads differ in their last digits
        solver = solver.model_copy(update={"seed": budget.seed})
        if start is None:
            result = _scheduled(case, method, index, guide, solver, monitor)
        else:
            result = _improved(case, method, start, solver, monitor)
    option = solution_of(result).plan.option
    result = replace(result, work=None if result.interrupted else budget.record(option))
    return _warned(result, first_run.warning(result.status, budget.limit) if work is None else budget.warning(option))


def _require_surfaces(guide: object) -> None:
    from pitcontrol.results.continuous import Result  # a block plan otherwise needs none of the continuous model

    if not isinstance(guide, Result):
        raise InputError(f"guide: must be a result of solve, not of type {type(guide).__name__}")


def _budget(case: Case | MineLibCase, seconds: float | None, work: GivenWork | None, seed: int | None) -> Budget:
    if seed is not None and not (isinstance(seed, Integral) and seed >= 0):
        raise InputError(f"seed: must be a whole number from 0 up, not {seed}")
    chosen = contents_of(case).solver.seed if seed is None else int(seed)
    if work is None:
        timed = Budget.of_time(seconds, chosen)  # its clock runs while the blocks are made
        return replace(timed, limit=_before_closing(case, seconds))
    budget = Budget.of_work(work, chosen)
    if seed is not None and seed != budget.seed:
        raise InputError(f"seed: the recorded run has the seed {budget.seed}; leave it out")
    return budget


def _scheduled(
    case: Case | MineLibCase, method: str, index: Any, guide: "Result | None", solver: SolverSettings, monitor: Monitor
) -> BlockResult:
    problem = contents_of(case).block_problem
    if _is_for_the_planner(problem, method) and index is None:
        if guide is not None:
            raise InputError("guide: cannot go with a width or pushbacks; leave it out")
        return _with_rules(case, "schedule", problem, method, solver, monitor)
    pits = pits_meanwhile(case)
    scheduler = Scheduler(problem, solver, monitor, _bridge(case, guide) if isinstance(case, Case) else None)
    if index is None:
        plan = scheduler.by_method(method)
    else:
        plan = scheduler.by_index(_per_block("index", _argument(case, "index", index), problem))
    return _of_the_scheduler(case, scheduler, plan, monitor, pits())


def _improved(
    case: Case | MineLibCase, method: str, start: BlockPlanSource, solver: SolverSettings, monitor: Monitor
) -> BlockResult:
    problem = contents_of(case).block_problem
    given = given_blocks(case, start, monitor, "start").in_whole_blocks(monitor)
    if _is_for_the_planner(problem, method):
        result = _with_rules(case, "schedule", problem, method, solver, monitor, Candidate(given.problem, given.option))
    else:
        scheduler = Scheduler(problem, solver, monitor)
        plan = scheduler.improving(method, given.option, given.reclaimed_share)
        result = _of_the_scheduler(case, scheduler, plan, monitor)
    before = evaluate_blocks(given.problem, given.option)
    if before.violations:
        verdict = f"the start breaks a rule, so this plan may be worth less: {before.violations[0]}"
        return _warned(result, ". Also, ".join([*given.notes, verdict]))
    return replace(_warned(result, ". Also, ".join(given.notes) or None), start_value=before.objective)


def _is_for_the_planner(problem: BlockProblem, method: str) -> bool:
    return problem.mining.shapes_the_pits and (method == "auto" or (method == "milp" and problem.exposure is None))


def _of_the_scheduler(
    case: Case | MineLibCase, scheduler: Scheduler, plan: BlockPlan, monitor: Monitor, pits: FinalPits | None = None
) -> BlockResult:
    solution = BlockSolution(scheduler.whole.reclaiming(plan.reclaimed_share), plan, scheduler.prices)
    result = _result(case, "schedule", solution, monitor, pits)
    return replace(result, bounds=scheduler.bounds, interrupted=scheduler.interrupted)


def _with_gap(solver: SolverSettings, gap: float | None) -> SolverSettings:
    if gap is None:
        return solver
    if not 0 <= gap < 1:
        raise InputError(f"gap: must be from 0 up to 1, not {gap:g}")
    return solver.model_copy(update={"gap": gap})


def _bridge(case: Case, guide: "Result | None") -> Bridge:
    """Without a guide, the continuous problem is solved only if the scheduler asks for its order."""

    def sequence(blocks: BlockProblem, monitor: Monitor) -> Ints:
        from pitcontrol.continuous.solver import guiding_profiles  # loads CasADi

        if guide is not None:
            solution = solution_of(guide)
            return sequence_from(solution.problem, solution.profiles, blocks)
        contents = contents_of(case)
        seconds = _CONTINUOUS_SHARE * monitor.real_remaining
        if seconds < np.inf:
            monitor.clock.give_up_repeating()  # the continuous solver shares a clock among its threads
        own = Monitor(None if seconds == np.inf else seconds, monitor.say, monitor.cancelled)
        profiles = guiding_profiles(contents.problem, contents.solver, own)
        return sequence_from(contents.problem, profiles, blocks)

    return sequence


def _before_closing(case: Case | MineLibCase, seconds: float | None) -> float | None:
    if seconds is None:
        return None
    problem = contents_of(case).block_problem
    closing = _CLOSING_SECONDS_PER_BLOCK * problem.size * (_CLOSING_WITH_A_WIDTH if problem.mining.has_width else 1)
    return max((1 - _CLOSING_SHARE) * seconds - closing, 0.0)


def _warned(result: BlockResult, warning: str | None) -> BlockResult:
    if warning is None:
        return result
    solution = solution_of(result)
    plan = replace(solution.plan, warnings=(*solution.plan.warnings, warning))
    return replace(result, _solution=replace(solution, plan=plan))


def _argument(case: Case | MineLibCase, key: str, given: Any) -> Quantity:
    """It may read the case's parameters."""
    quantity = Quantity.of(given)
    return contents_of(case).settings.reading_numbers(key, quantity) if isinstance(case, Case) else quantity


def _per_block(key: str, quantity: Quantity, problem: BlockProblem) -> Floats:
    """From a formula, a function, or an array with one value for each input row."""
    if isinstance(quantity.given, np.ndarray):
        return quantity.evaluate(key, {"id": problem.lead})[problem.rows]
    columns = {} if problem.model is None else problem.model.variables
    return quantity.evaluate(key, {"value": problem.value} | columns).copy()


def _result(
    case: Case | MineLibCase, kind: str, solution: BlockSolution, monitor: Monitor, pits: FinalPits | None = None
) -> BlockResult:
    """The plan with its cautions, once the evaluator has passed it."""
    plan = replace(solution.plan, option=without_leftovers(solution.problem, solution.plan.option))
    if violations := evaluate_blocks(solution.problem, plan.option).violations:
        raise NoPlanError(f"the solver failed: {violations[0]}")
    warnings = (*plan.warnings, *cautions(case, solution.problem, plan.option, pits))
    cautioned = replace(solution, plan=replace(plan, warnings=warnings))
    return BlockResult(case, kind, monitor.seconds(contents_of(case).reading_seconds), cautioned)
