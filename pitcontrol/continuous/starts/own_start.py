"""A user's guess, made into a start: a surface for each step, which obeys the rules."""

import numpy as np

from pitcontrol.core.arrays import Floats
from pitcontrol.model.continuous.problem import Problem
from pitcontrol.model.continuous.repair import nested_and_stable, within_limits


def start_from(problem: Problem, guess: Floats) -> Floats:
    """From any number of profiles [profile, node], which are spread evenly over the steps. NaN digs nothing."""
    steps = problem.horizon.steps
    profiles = np.fmax(guess, problem.mesh.ground)
    by_step = profiles[np.ceil(np.arange(1, steps + 1) * len(profiles) / steps).astype(int) - 1]
    repaired = within_limits if problem.has_only_upper_limits else nested_and_stable
    return repaired(problem.unrouted, problem.surfaces_of(np.maximum.accumulate(by_step)))
