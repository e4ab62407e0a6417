"""`evaluate`."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from pitcontrol.api.given_blocks import BlockPlanSource, GivenBlocks, given_blocks, is_block_plan
from pitcontrol.api.timing import DEFAULT_SECONDS, limit_of
from pitcontrol.blocks.floating_point import checked_bound, is_closed
from pitcontrol.blocks.scheduler import Scheduler
from pitcontrol.case.boundary import contents_of
from pitcontrol.case.case import Case
from pitcontrol.case.minelib_case import MineLibCase
from pitcontrol.core.errors import NoPlanError
from pitcontrol.core.monitor import Monitor, Progress
from pitcontrol.model.blocks.evaluator import account_of, discounted_values, every_violation
from pitcontrol.model.blocks.plan import BlockPlan
from pitcontrol.results.block_solution import EVALUATION, FROM_MINELIB, BlockSolution
from pitcontrol.results.blocks import BlockResult
from pitcontrol.results.cautions import cautions

if TYPE_CHECKING:
    from pitcontrol.api.given_profiles import Profiles
    from pitcontrol.results.continuous import Result

_FOR_THE_BOUND = 0.9  # of the time left
_PAST_THE_BOUND = "the plan passes the bound by rounding over its limits, so no bound is given"


@overload
def evaluate(  # type: ignore[overload-overlap]
    case: Case | MineLibCase,
    plan: BlockPlanSource,
    *,
    progress: Progress | None = None,
    time_limit: float | None = None,
) -> BlockResult: ...


@overload
def evaluate(
    case: Case, plan: "Profiles", *, progress: Progress | None = ..., time_limit: float | None = ...
) -> "Result": ...


def evaluate(
    case: Any, plan: Any, *, progress: Progress | None = None, time_limit: float | None = None
) -> "BlockResult | Result":
    """Value and test a plan made elsewhere, as it is.

    Args:
        case: for blocks, as for `schedule`. For profiles, as for `solve`, but without a width or pushbacks.
        plan: for blocks, a table of `id` (or `x`, `y` and `z`) and `period`, perhaps with `destination` and
            `pushback`: a DataFrame, a dictionary of columns or a file. Or a MineLib `.sol`, a `BlockResult`, or its
            folder.
            Otherwise a profile for each step: a result of `solve`, depths as [step, x] or [step, x, y], or a function
            of (x), (x, y), (x, period) or (x, y, period). Profiles on another mesh are read at the case's nodes.
        progress: called with a line of text as the work goes on.
        time_limit: seconds for the bound on blocks, or for the optimality conditions of profiles. By default the
            case's, or else 60 for blocks and none for profiles.

    Returns:
        For blocks a `BlockResult`, with its gap to a proven bound. For profiles a `Result`, with their arcs and
        optimality conditions, and no bound. A plan that breaks a rule is no error: it has `violations`.

    Raises:
        InputError: the plan cannot be read, or does not fit the case.

    Example:
        >>> deposit = {"x": [0, 500], "max_depth": 160, "gain": "10 - depth / 10"}
        >>> case = pitcontrol.Case(deposit=deposit, slope={"angle": 45})
        >>> shallow = pitcontrol.evaluate(case, lambda x: min(x, 500 - x, 80))
        >>> round(shallow.objective, -3), shallow.violations, shallow.pmp["passed"]
        (210000.0, (), False)
        >>> column = {"blocks": {"v": [[[5.0, -1.0]]]}, "block_size": [1, 1, 1], "value": "v"}
        >>> case = pitcontrol.Case(deposit=column, slope={"angle": 45, "border": "open"})
        >>> pitcontrol.evaluate(case, {"id": [0], "period": [1]}).violations
        ('block 0 at (0, 0, 0) is dug before block 1 at (0, 0, 1), which must precede it',)
    """
    if not is_block_plan(plan):
        from pitcontrol.api.evaluate_profiles import evaluate_profiles  # loads CasADi

        return evaluate_profiles(case, plan, progress, time_limit)
    monitor = Monitor.of(limit_of(contents_of(case).solver, time_limit, DEFAULT_SECONDS), progress)
    monitor.say("reading the plan (a first run also compiles its kernels)")
    return _of_blocks(case, given_blocks(case, plan, monitor, "plan"), monitor)


def _of_blocks(case: Case | MineLibCase, given: GivenBlocks, monitor: Monitor) -> BlockResult:
    """The bounds are those of linear programs, so they hold for plans that split blocks too."""
    contents = contents_of(case)
    problem, option = given.problem, given.option
    violations = every_violation(problem, option)
    warnings = [*given.notes, *(cautions(case, problem, option) if isinstance(case, Case) else ())]

    free = contents.block_problem
    free = free.without_mining_rules() if free.mining.shapes_the_pits else free
    scheduler = Scheduler(free, contents.solver, monitor.part(_FOR_THE_BOUND))
    try:
        scheduler.prove_bounds()
    except NoPlanError as error:
        warnings.append(str(error))
    bound = min(scheduler.bounds.values(), default=np.inf)

    plan = BlockPlan(FROM_MINELIB if problem.is_rounded else "given", "infeasible", option, bound)
    if not violations:
        value = account_of(problem, option).objective
        bound, defect = checked_bound(bound, value, discounted_values(problem, option))
        warnings += [_PAST_THE_BOUND if problem.is_rounded else defect] if defect else []
        plan = replace(plan, status="optimal" if is_closed(value, bound) else "feasible", upper_bound=bound)
    plan = replace(plan, warnings=tuple(warnings), reclaimed_share=given.reclaimed_share)
    solution = BlockSolution(problem, plan, scheduler.prices)
    bounds = scheduler.bounds if np.isfinite(bound) else {}
    seconds = monitor.seconds(contents.reading_seconds)
    return BlockResult(case, EVALUATION, seconds, solution, bounds, violations=violations)
