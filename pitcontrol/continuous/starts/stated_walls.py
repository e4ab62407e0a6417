"""A section's plan on the stated slope, where κ changes abruptly with depth.

IPOPT needs smoothed walls, and cannot cross the gaps between the stable moves of `stated_moves`. So the sequences of
`nested_hjb` are also sought among all those moves. They cannot be polished, and stand as plans of their own.
"""

import numpy as np

from pitcontrol.continuous.hjb.final_pit import STATES, default_levels
from pitcontrol.continuous.hjb.stated_moves import stated_grid
from pitcontrol.continuous.starts.coarsening import coarse_step
from pitcontrol.continuous.starts.nested_hjb import Pits, chains, single_resources
from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.core.monitor import Monitor
from pitcontrol.model.continuous.evaluator import evaluate
from pitcontrol.model.continuous.plan import Plan
from pitcontrol.model.continuous.problem import Problem

# These sizes keep the search to a second or two. Smoothing costs about one wall step, and so little on more nodes.
_MOST_NODES = 257
_MOST_STATES = 4e5  # nodes × levels
_SEQUENCE_LEVELS = 200
_SEQUENCE_STATES = 4e6  # in each of a sequence's many sweeps
_CLEARLY_MORE = 1e-6  # of the value: any less is the solvers' tolerance
_WORTH_THE_CONDITIONS = 5e-3  # of the value: for less, a plan with arcs and costates is not given up for a grid's
_UNPOLISHED = (
    "the slope changes abruptly with depth, and the best plan found has walls that IPOPT cannot polish; "
    "it comes from a grid of depths, and is not shown to be optimal"
)


def better_on_stated_walls(problem: Problem, polished: Plan, monitor: Monitor) -> Plan | None:
    """A plan that the evaluator passes and values above the polished one, if there is any."""
    nodes = problem.mesh.grid.size
    if not (problem.mesh.grid.is_section and problem.walls.has_gaps) or nodes > _MOST_NODES or monitor.out_of_time:
        return None
    monitor.say("searching the walls that only the stated slope allows")
    is_final_pit = problem.horizon.steps == 1
    step = coarse_step(
        problem, default_levels(problem) if is_final_pit else _SEQUENCE_LEVELS, int(_MOST_STATES / nodes)
    )
    grid = stated_grid(problem, step)

    best = None
    to_beat = evaluate(problem, polished.profiles).objective
    if polished.status == "optimal":
        to_beat += _WORTH_THE_CONDITIONS * abs(to_beat)
    for use, limits in single_resources(problem, grid):
        pits = Pits(grid, use, STATES if is_final_pit else _SEQUENCE_STATES)
        for chain in chains(pits, limits, problem.horizon.discount_drop):
            profiles = np.maximum(grid.depth[_within_limits(pits, chain, limits)], problem.mesh.ground)
            evaluation = evaluate(problem, profiles)
            if evaluation.feasible and evaluation.objective > to_beat + _CLEARLY_MORE * abs(to_beat):
                best = Plan(polished.method, "feasible", profiles, warning=_UNPOLISHED, resolution=step)
                to_beat = evaluation.objective
            if monitor.out_of_time:
                return best
    return best


def _within_limits(pits: Pits, chain: Ints, limits: Floats) -> Ints:
    """Each step digs its pit, or as much of it as fits. Raising the pit evenly would take its walls into the gaps."""
    fitted = [pits.grid.top]
    for pit, limit in zip(chain, limits, strict=True):
        ahead = pits.outside(fitted[-1]).inside(pit)
        fitted.append(pit if ahead.use_of(pit) <= limit else ahead.best_using(limit, limit, limit=limit))
    return np.array(fitted[1:])
