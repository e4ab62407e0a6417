"""`solve`."""

from dataclasses import replace

from pitcontrol.api.given_profiles import Profiles, are_profiles, at_the_nodes
from pitcontrol.api.timing import FirstRun, limit_of
from pitcontrol.bridge.surfaces_from_schedule import lifted
from pitcontrol.case.boundary import contents_of
from pitcontrol.case.case import Case, require_case
from pitcontrol.continuous.solver import solve_problem
from pitcontrol.continuous.starts.own_start import start_from
from pitcontrol.core.arrays import Floats
from pitcontrol.core.errors import InputError
from pitcontrol.core.monitor import Monitor, Progress
from pitcontrol.model.continuous.problem import Problem
from pitcontrol.results.blocks import BlockResult
from pitcontrol.results.boundary import solution_of
from pitcontrol.results.continuous import Result
from pitcontrol.results.continuous_solution import ContinuousSolution

# What the methods leave of a limit, for IPOPT's last iteration and to repair and judge its plan.
_CLOSING_SECONDS_PER_DEPTH = 1.5e-5
_CLOSING_WITH_PILES = 3  # times as long, since judging a plan finds what to reclaim
_CLOSING_OF_PUSHBACKS = 0.7  # seconds, since their last polish is of no use unfinished
_MOST_FOR_CLOSING = 0.3
NEEDS_A_CASE_FILE = "the continuous model needs a case file, for its slope and block size"
_START_UNUSED = "'hjb' searches its whole grid, so the start was not used"


def solve(
    case: Case,
    method: str | None = None,
    *,
    start: BlockResult | Profiles | None = None,
    progress: Progress | None = None,
    time_limit: float | None = None,
) -> Result:
    """Find the final pit, or the sequence of pits, in the continuous model.

    Args:
        case: with no `schedule`, it asks for the final pit.
        method: "auto", "continuous", "semicontinuous", "hjb" or "shooting", in place of the case's `solver.method`.
            In 2D there is only "semicontinuous", and "hjb" is for a final pit.
        start: your own guess, in place of the global start: a result of `solve`, `pit` or `schedule`, depths as [x],
            [x, y] or with a step in front, or a function of position. It may be on any mesh, and need not be feasible.
        progress: called with a line of text as the work goes on.
        time_limit: seconds for the whole call. By default the case's `solver.time_limit`, or else none.

    Returns:
        A `Result`: the profiles, their NPV, an upper bound, and the test of the optimality conditions.

    Raises:
        InputError: the case is not one for the continuous model, or not for this method.
        NoPlanError: the limits cannot be met, or no plan that meets them was found.

    Example:
        >>> deposit = {"x": [0, 500], "max_depth": 160, "gain": "10 - depth / 10"}
        >>> result = pitcontrol.solve(pitcontrol.Case(deposit=deposit, slope={"angle": 45}))
        >>> round(result.objective, -3), result.pmp["passed"]
        (217000.0, True)
    """
    require_case(case, NEEDS_A_CASE_FILE)
    if method is not None:
        case = case.replace({"solver.method": method})
    contents = contents_of(case)
    first_run = FirstRun()
    seconds = limit_of(contents.solver, time_limit)
    monitor = Monitor.of(seconds, progress)
    monitor.say("setting up (a first run also compiles its kernels)")
    monitor = replace(monitor, time_limit=_before_closing(contents.problem, seconds))
    profiles = None if start is None else _profiles_of(start, contents.problem)
    solved = solve_problem(contents.problem, contents.solver, monitor, profiles)
    unused = _START_UNUSED if start is not None and solved.plan.method == "hjb" else None
    warnings = filter(None, [solved.plan.warning, unused, first_run.warning(solved.plan.status, seconds)])
    solved = replace(solved, plan=replace(solved.plan, warning="; ".join(warnings) or None))
    return Result(case, monitor.seconds(contents.reading_seconds), ContinuousSolution(contents, solved))


def _before_closing(problem: Problem, seconds: float | None) -> float | None:
    if seconds is None:
        return None
    closing = _CLOSING_SECONDS_PER_DEPTH * problem.mesh.grid.size * problem.horizon.steps
    if problem.destinations is not None and problem.destinations.routes.piles:
        closing *= _CLOSING_WITH_PILES
    if problem.block_reading is not None:
        closing += _CLOSING_OF_PUSHBACKS
    return seconds - min(closing, _MOST_FOR_CLOSING * seconds)


def _profiles_of(start: BlockResult | Profiles, problem: Problem) -> Floats:
    if not isinstance(start, BlockResult):
        if not are_profiles(start):
            raise InputError(
                "start: must be a result of pit or schedule or solve, an array of depths or a function of position, "
                f"not of type {type(start).__name__}"
            )
        return start_from(problem.clear_of_barriers, at_the_nodes(start, problem, "start").profiles)
    blocks = solution_of(start)
    if not isinstance(start.case, Case) or blocks.problem.model is None:
        raise InputError(NEEDS_A_CASE_FILE)
    return lifted(problem, blocks.problem, blocks.plan.option)
