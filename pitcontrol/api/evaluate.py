"""`evaluate`."""

import numpy as np

from pitcontrol.api.given_profiles import Profiles, are_profiles, at_the_nodes
from pitcontrol.api.solve import NEEDS_A_CASE_FILE
from pitcontrol.api.timing import limit_of
from pitcontrol.case.boundary import contents_of
from pitcontrol.case.case import Case, require_case
from pitcontrol.continuous.given import judged
from pitcontrol.core.errors import InputError
from pitcontrol.core.monitor import Monitor, Progress
from pitcontrol.results.continuous import Result
from pitcontrol.results.continuous_solution import ContinuousSolution

_RESAMPLED = "the profiles were on another mesh, and were read at the case's nodes; set solver.nodes to keep their own"


def evaluate(
    case: Case, plan: Profiles, *, progress: Progress | None = None, time_limit: float | None = None
) -> Result:
    """Value and test profiles of your own, as they are.

    Args:
        case: as for `solve`, but without a width or pushbacks.
        plan: a profile for each step: a result of `solve`, depths as [step, x] or [step, x, y], or a function of
            (x), (x, y), (x, period) or (x, y, period). Profiles on another mesh are read at the case's nodes.
        progress: called with a line of text as the work goes on.
        time_limit: seconds for the test of the optimality conditions. By default the case's, or else none.

    Returns:
        A `Result` with their NPV, arcs and optimality conditions, and no bound. A plan that breaks a rule is no error:
        it has `violations`, and its conditions are not tested.

    Raises:
        InputError: the case is not one for the continuous model, or the profiles do not fit it.

    Example:
        >>> deposit = {"x": [0, 500], "max_depth": 160, "gain": "10 - depth / 10"}
        >>> case = pitcontrol.Case(deposit=deposit, slope={"angle": 45})
        >>> shallow = pitcontrol.evaluate(case, lambda x: min(x, 500 - x, 80))
        >>> round(shallow.objective, -3), shallow.violations, shallow.pmp["passed"]
        (210000.0, (), False)
    """
    require_case(case, NEEDS_A_CASE_FILE)
    contents = contents_of(case)
    monitor = Monitor.of(limit_of(contents.solver, time_limit), progress)
    if not are_profiles(plan):
        raise InputError(
            "plan: must be a result of solve, an array of depths or a function of position, "
            f"not of type {type(plan).__name__}"
        )
    problem = contents.problem
    if problem.block_reading is not None:
        raise InputError("mining: profiles alone do not show a width or pushbacks; leave those keys out")
    profiles, is_resampled = at_the_nodes(plan, problem, "plan")
    if len(profiles) != problem.horizon.steps:
        raise InputError(f"plan: has {len(profiles)} profile(s), but the case has {problem.horizon.steps} step(s)")
    if np.isnan(profiles).any():
        raise InputError("plan: has no depth at some node; give the ground's depth where nothing is dug")
    solved = judged(problem, profiles, monitor, _RESAMPLED if is_resampled else None)
    return Result(case, monitor.seconds(contents.reading_seconds), ContinuousSolution(contents, solved))
