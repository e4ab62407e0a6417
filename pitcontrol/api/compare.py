"""`compare`."""

from pitcontrol.api.blocks import schedule
from pitcontrol.api.solve import solve
from pitcontrol.blocks.indices.strategies import INDICES
from pitcontrol.case.boundary import contents_of
from pitcontrol.case.case import Case
from pitcontrol.continuous.solver import METHODS, unsuited
from pitcontrol.core.errors import InputError, NoPlanError
from pitcontrol.core.monitor import Progress
from pitcontrol.results.comparison import Comparison

_MILP_SECONDS = 10.0  # in a comparison, unless the case sets a limit
_MILP_VARIABLES = 20_000


def compare(case: Case, *, blocks: bool = True, progress: Progress | None = None) -> Comparison:
    """Every method that applies to the case; without `blocks`, the continuous ones alone."""
    results, schedules, failures = {}, {}, {}
    for method in METHODS:
        if not unsuited(method, contents_of(case).problem):
            try:
                results[method] = solve(case, method, progress=progress)
            except (InputError, NoPlanError) as error:
                failures[method] = str(error)
    if not results:
        raise NoPlanError(failures["semicontinuous"])
    guide = Comparison(results).best
    for method in ("bridge", "toposort", *INDICES, "dp", "milp") if blocks else ():
        try:
            if (
                method == "milp"
                and contents_of(case).block_problem.size * contents_of(case).problem.horizon.steps > _MILP_VARIABLES
            ):
                raise InputError("left out, because the binary program is large; run it with schedule")
            seconds = contents_of(case).solver.time_limit or _MILP_SECONDS
            schedules[method] = schedule(case, method, guide=guide, time_limit=seconds, progress=progress)
        except (InputError, NoPlanError) as error:
            failures[method] = str(error)
    return Comparison(results, schedules, failures)
