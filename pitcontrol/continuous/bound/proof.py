"""A proven upper bound on the continuous problem, on its nodes.

Round a feasible plan's surfaces to the lattice with one shared, uniformly random shift. Each step
becomes a random closed set whose expected gain is no less than the plan's, and whose expected use
under the two envelopes brackets the plan's. Dropping the nesting and pricing the limits then leaves
one closure for each step. Any prices give a bound; good ones come from nested pits and column generation.
"""

from dataclasses import replace

import numpy as np

from pitcontrol.blocks.pits.nested_pits import NestedPits
from pitcontrol.continuous.bound.capacity_state import capacity_bounds
from pitcontrol.continuous.bound.column_generation import Pricing
from pitcontrol.continuous.bound.lattice import DepthLattice
from pitcontrol.core.monitor import Monitor
from pitcontrol.model.continuous.problem import Problem
from pitcontrol.model.continuous.rules.limits import use_tolerance
from pitcontrol.model.horizon import Horizon

_MARGIN = 1e-6  # of the bound, for rounding in its sums


def lattice_bound(lattice: DepthLattice, monitor: Monitor) -> float:
    """The best bound that is reached in the time."""
    problem = lattice.problem
    horizon = _with_tolerances(problem)
    running = np.cumsum(horizon.limit, axis=1)
    pricing = Pricing(lattice, horizon)

    by_step = np.full(horizon.steps, lattice.gain[lattice.pit].sum())
    for resource in np.flatnonzero(problem.use_is_never_negative):
        nested = NestedPits(lattice.graph, lattice.gain, lattice.least_use[resource], lattice.pit)
        for step in range(horizon.steps):
            if not monitor.out_of_time:
                by_step[step] = min(by_step[step], nested.most_within(running[resource, step]))
        pricing.add_shells([shell.nodes for shell in nested.shells])
    bound = pricing.bound(float(horizon.discount_drop @ by_step), monitor)

    if problem.mesh.grid.is_section:
        for resource in np.flatnonzero(problem.use_is_never_negative):
            by_step = np.minimum(by_step, capacity_bounds(lattice, int(resource), running[resource], monitor))
        bound = min(bound, float(horizon.discount_drop @ by_step))
    bound += horizon.discount[0] * lattice.undug_gain
    return float(bound + _MARGIN * abs(bound))


def _with_tolerances(problem: Problem) -> Horizon:
    """The limits and minimums as the evaluator holds them."""
    horizon, mesh = problem.horizon, problem.mesh
    volume = mesh.area @ (mesh.floor - mesh.ground)
    allowed = use_tolerance(problem, moved=volume * problem.units[1:, None])
    is_closed = (horizon.limit == 0) & problem.use_is_never_negative[:, None]
    return replace(horizon, limit=horizon.limit + allowed * ~is_closed, minimum=horizon.minimum - allowed)
