"""A proven upper bound where the gain differs by period.

Summed by parts, the NPV is

    Σ_k H_k(P_k),    H_k = d_k·Γ_k − d_{k+1}·Γ_{k+1}.

Take any feasible plan. By itself, P_k is a stable profile. It uses no more than the limits of steps 1 to k together,
and no less than their minimums, and it lies within reach of the periods so far at the rate of sinking. So it is a
feasible final pit for the gain H_k and those sums, and `proof` bounds all such pits. The K bounds add up.

This drops the nesting, which costs most where a price falls: H_k then rewards rock that later profiles would leave.
"""

from dataclasses import replace

import numpy as np

from pitcontrol.continuous.bound.lattice import DepthLattice
from pitcontrol.continuous.bound.proof import lattice_bound
from pitcontrol.core.monitor import Monitor
from pitcontrol.model.continuous.fields import GAIN
from pitcontrol.model.continuous.problem import Problem
from pitcontrol.model.continuous.rules.limits import with_tolerances
from pitcontrol.model.horizon import Horizon


def bound_by_period(problem: Problem, depth_step: float, monitor: Monitor) -> float:
    """For uses that are the same in every step."""
    horizon = with_tolerances(problem)
    limit = np.cumsum(horizon.limit, axis=1)
    minimum = np.cumsum(horizon.minimum, axis=1)
    weights = problem.fields.worth(horizon.discount, np.zeros_like(limit))[problem.fields.of(GAIN)]
    bound = 0.0
    for step in np.flatnonzero(weights.any(axis=0)):
        so_far = Horizon(np.ones(1), horizon.resources, limit[:, [step]], minimum[:, [step]])
        sinking = problem.sinking and problem.sinking * (step // horizon.substeps + 1)
        alone = replace(problem.with_gain(weights[:, step], so_far), sinking=sinking)
        bound += lattice_bound(DepthLattice.of(alone, depth_step), monitor)
    return bound
