"""`compare`."""

import math

from pitcontrol.api.blocks import schedule
from pitcontrol.api.solve import NEEDS_A_CASE_FILE, solve
from pitcontrol.api.timing import checked_limit
from pitcontrol.blocks.indices.strategies import INDICES
from pitcontrol.case.boundary import contents_of
from pitcontrol.case.case import Case, require_case
from pitcontrol.continuous.methods import METHODS, unsuited
from pitcontrol.core.errors import InputError, NoPlanError
from pitcontrol.core.monitor import Monitor, Progress
from pitcontrol.results.blocks import BlockResult
from pitcontrol.results.comparison import Comparison
from pitcontrol.results.continuous import Result

_BLOCK_METHODS = ("bridge", "toposort", *INDICES, "dp", "milp")
_BLOCK_SECONDS = 10.0  # for each of those, unless the case sets a limit
_FOR_CONTINUOUS = 0.6  # of a time limit, where the block methods follow
_LEAST_SECONDS = 1e-3
_MOST_MILP_VARIABLES = 20_000  # a larger program would use up that time and prove little


def compare(
    case: Case, *, blocks: bool = True, progress: Progress | None = None, time_limit: float | None = None
) -> Comparison:
    """Run every method that applies to the case.

    Args:
        case: as for `solve`.
        blocks: whether to run the block methods too. Each gets the case's `solver.time_limit`, or else 10 s.
        progress: called with a line of text as the work goes on.
        time_limit: seconds for the whole call, which the methods share.

    Returns:
        A `Comparison`: each method's result, or the reason why it gave none.

    Raises:
        InputError: the case is not one for the continuous model.
        NoPlanError: no continuous method gave a plan.

    Example:
        >>> deposit = {"x": [0, 500], "max_depth": 160, "gain": "10 - depth / 10"}
        >>> case = pitcontrol.Case(deposit=deposit, slope={"angle": 45}, solver={"nodes": 21})
        >>> pitcontrol.compare(case, blocks=False).best.status
        'optimal'
    """
    require_case(case, NEEDS_A_CASE_FILE)
    monitor = Monitor.of(checked_limit(time_limit), progress)
    continuous = _continuous_methods(case, monitor.part(_FOR_CONTINUOUS) if blocks else monitor)
    if not blocks:
        return continuous
    schedules = {}
    failures = dict(continuous.failures)
    has_pushbacks = contents_of(case).problem.block_reading is not None
    methods = ("auto", *_BLOCK_METHODS) if has_pushbacks else _BLOCK_METHODS
    guide = None if has_pushbacks else continuous.best
    for done, method in enumerate(methods):
        try:
            monitor.require_time()
            schedules[method] = _block_schedule(case, method, guide, monitor.part(_share(len(methods) - done)))
        except (InputError, NoPlanError) as error:
            failures[method] = str(error)
    return Comparison(continuous.results, schedules, failures)


def _continuous_methods(case: Case, monitor: Monitor) -> Comparison:
    problem = contents_of(case).problem
    results: dict[str, Result] = {}
    failures = {}
    methods = [method for method in METHODS if not unsuited(method, problem)]
    for done, method in enumerate(methods):
        try:
            if results:
                monitor.require_time()
            seconds = _seconds(monitor.part(_share(len(methods) - done)), contents_of(case).solver.time_limit)
            results[method] = solve(case, method, progress=monitor.say, time_limit=seconds)
        except (InputError, NoPlanError) as error:
            failures[method] = str(error)
    if not results:
        raise NoPlanError(failures["semicontinuous"])  # the one method that suits every case
    return Comparison(results, failures=failures)


def _block_schedule(case: Case, method: str, guide: Result | None, monitor: Monitor) -> BlockResult:
    contents = contents_of(case)
    if method == "milp" and contents.block_problem.size * contents.problem.horizon.steps > _MOST_MILP_VARIABLES:
        raise InputError("left out, because the binary program is large; run it with schedule")
    seconds = _seconds(monitor, contents.solver.time_limit or _BLOCK_SECONDS)
    return schedule(case, method, guide=guide, time_limit=seconds, progress=monitor.say)


def _share(methods_left: int) -> float:
    """Twice an even one, since most methods end early."""
    return 2 / (methods_left + 1)


def _seconds(monitor: Monitor, own: float | None) -> float | None:
    """A method's own limit, or its share of the whole if that is less."""
    seconds = min(max(monitor.remaining, _LEAST_SECONDS), own or math.inf)
    return None if seconds == math.inf else seconds
