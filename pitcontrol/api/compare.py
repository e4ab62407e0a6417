"""`compare`."""

from pitcontrol.api.blocks import schedule
from pitcontrol.api.solve import NEEDS_A_CASE_FILE, solve
from pitcontrol.blocks.indices.strategies import INDICES
from pitcontrol.case.boundary import contents_of
from pitcontrol.case.case import Case, require_case
from pitcontrol.continuous.methods import METHODS, unsuited
from pitcontrol.core.errors import InputError, NoPlanError
from pitcontrol.core.monitor import Progress
from pitcontrol.results.blocks import BlockResult
from pitcontrol.results.comparison import Comparison
from pitcontrol.results.continuous import Result

_BLOCK_METHODS = ("bridge", "toposort", *INDICES, "dp", "milp")
_BLOCK_SECONDS = 10.0  # for each of those, unless the case sets a limit
_MOST_MILP_VARIABLES = 20_000  # a larger program would use up that time and prove little


def compare(case: Case, *, blocks: bool = True, progress: Progress | None = None) -> Comparison:
    """Run every method that applies to the case.

    Args:
        case: as for `solve`.
        blocks: whether to run the block methods too. Each gets the case's `solver.time_limit`, or else 10 s.
        progress: called with a line of text as the work goes on.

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
    continuous = _continuous_methods(case, progress)
    if not blocks:
        return continuous
    schedules = {}
    failures = dict(continuous.failures)
    has_pushbacks = contents_of(case).problem.block_reading is not None
    for method in ("auto", *_BLOCK_METHODS) if has_pushbacks else _BLOCK_METHODS:
        try:
            schedules[method] = _block_schedule(case, method, None if has_pushbacks else continuous.best, progress)
        except (InputError, NoPlanError) as error:
            failures[method] = str(error)
    return Comparison(continuous.results, schedules, failures)


def _continuous_methods(case: Case, progress: Progress | None) -> Comparison:
    problem = contents_of(case).problem
    results = {}
    failures = {}
    for method in METHODS:
        if unsuited(method, problem):
            continue
        try:
            results[method] = solve(case, method, progress=progress)
        except (InputError, NoPlanError) as error:
            failures[method] = str(error)
    if not results:
        raise NoPlanError(failures["semicontinuous"])  # the one method that suits every case
    return Comparison(results, failures=failures)


def _block_schedule(case: Case, method: str, guide: Result | None, progress: Progress | None) -> BlockResult:
    contents = contents_of(case)
    if method == "milp" and contents.block_problem.size * contents.problem.horizon.steps > _MOST_MILP_VARIABLES:
        raise InputError("left out, because the binary program is large; run it with schedule")
    seconds = contents.solver.time_limit or _BLOCK_SECONDS
    return schedule(case, method, guide=guide, time_limit=seconds, progress=progress)
