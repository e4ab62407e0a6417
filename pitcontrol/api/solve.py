"""`solve`."""

from pitcontrol.bridge.surfaces_from_schedule import lifted
from pitcontrol.case.boundary import contents_of
from pitcontrol.case.case import Case
from pitcontrol.continuous.solver import solve_problem
from pitcontrol.core.errors import InputError
from pitcontrol.core.monitor import Monitor, Progress
from pitcontrol.results.blocks import BlockResult
from pitcontrol.results.continuous import Result


def solve(
    case: Case, method: str | None = None, *, start: BlockResult | None = None, progress: Progress | None = None
) -> Result:
    """The final pit, or the sequence of pits, in the continuous model.

    `method` overrides the case's own. `start` is a block plan of the same deposit for IPOPT to start
    from. `progress` is called with a line of text as the work goes on.
    """
    if not isinstance(case, Case) or (
        start is not None and not (isinstance(start.case, Case) and start._problem.model)
    ):
        raise InputError("the continuous model needs a case file, for its slope and block size")
    if method is not None:
        case = case.replace({"solver.method": method})
    monitor = Monitor.of(contents_of(case).solver.time_limit, progress)
    monitor.say("setting up (a first run also compiles its kernels)")
    surfaces = None if start is None else lifted(contents_of(case).problem, start._problem, start._plan.option)
    solved = solve_problem(contents_of(case).problem, contents_of(case).solver, monitor, surfaces)
    return Result(case, monitor.seconds(contents_of(case).reading_seconds), solved)
