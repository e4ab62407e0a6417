"""`evaluate`, for profiles."""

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


def evaluate_profiles(case: Case, plan: Profiles, progress: Progress | None, time_limit: float | None) -> Result:
    require_case(case, NEEDS_A_CASE_FILE)
    contents = contents_of(case)
    monitor = Monitor.of(limit_of(contents.solver, time_limit), progress)
    if not are_profiles(plan):
        raise InputError(
            "plan: must be a result of solve, an array of depths or a function of position; or for blocks a table, "
            f"a file or a block result, not of type {type(plan).__name__}"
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
