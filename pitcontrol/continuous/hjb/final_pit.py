"""The final pit of a section by HJB: global on its grid, with no initial guess.

Lay out the states (`grid`), sweep backwards for V (`recursion`), and read the best profile from it (`forward_pass`).
The profile is feasible, so its value lies under the true optimum, by what the grid's steps cost.

Where κ changes abruptly with depth, the moves are all those that the stated slope allows (`stated_moves`).
"""

from dataclasses import replace

import numpy as np

from pitcontrol.continuous.hjb.capacity import FEWEST_CELLS, HEADROOM, best_within, recursion_up_to, shadow_price
from pitcontrol.continuous.hjb.forward_pass import best_paths
from pitcontrol.continuous.hjb.grid import StateGrid, depth_step
from pitcontrol.continuous.hjb.stated_moves import stated_grid
from pitcontrol.continuous.hjb.value_function import ValueFunction
from pitcontrol.core.errors import OutOfTimeError
from pitcontrol.core.memory import require_memory
from pitcontrol.core.monitor import Monitor
from pitcontrol.model.continuous.evaluator import evaluate
from pitcontrol.model.continuous.plan import Multipliers, Plan
from pitcontrol.model.continuous.problem import Problem
from pitcontrol.model.continuous.repair import nested_and_stable
from pitcontrol.settings.tables import GridSettings

# What the default grid aims for. It is swept in about a second.
_LEVELS = 800
_LEVELS_WITHOUT_A_LIMIT = 1600
STATES = 8e7

_BYTES_PER_VALUE = 4
_BYTES_PER_STATE = 100  # for its amounts, moves and least uses
_BYTES_PER_PATH_NODE = 24  # a path is traced for every capacity cell

_SMOOTHED = "the slope's changes with depth were smoothed on the safe side, so a better pit may exist on this grid"
_TOO_FINE = "solver.grid could not be swept in time, so this plan is on the default grid; raise the time limit"
_FOR_SWEEPING = 0.85  # of the time left; the rest is for the checks


def default_levels(problem: Problem) -> int:
    return _LEVELS if problem.horizon.resources else _LEVELS_WITHOUT_A_LIMIT


def solve_hjb(problem: Problem, settings: GridSettings, monitor: Monitor) -> tuple[Plan, ValueFunction]:
    """Under a time limit the default grid is swept first, so that there is a plan if the user's own takes too long."""
    if monitor.time_limit is None or settings == GridSettings():
        return _on_grid(problem, settings, Monitor())
    plan, function = _on_grid(problem, GridSettings(), Monitor())
    try:
        return _on_grid(problem, settings, monitor.part(_FOR_SWEEPING))
    except OutOfTimeError:
        return replace(plan, status="time_limit", warning=_TOO_FINE), function


def _on_grid(problem: Problem, settings: GridSettings, monitor: Monitor) -> tuple[Plan, ValueFunction]:
    step = depth_step(problem, default_levels(problem), settings.depth_steps)
    _refuse_too_large(problem, step, settings)
    if not problem.walls.has_gaps:
        return _best_pit(problem, StateGrid.of(problem, step), step, settings, monitor)
    plan, function = _best_pit(problem, stated_grid(problem, step), step, settings, monitor)
    if evaluate(problem, plan.profiles).feasible:
        return plan, function
    # Beside a natural cliff the evaluator draws its own surface through the air, whose walls may fall in a gap.
    del function  # its memory is needed
    plan, function = _best_pit(problem, StateGrid.of(problem, step), step, settings, monitor)
    return replace(plan, status="feasible", warning=_SMOOTHED), function


def _best_pit(
    problem: Problem, grid: StateGrid, step: float, settings: GridSettings, monitor: Monitor
) -> tuple[Plan, ValueFunction]:
    horizon = problem.horizon
    capacity = float(horizon.limit.min(initial=np.inf))
    use = grid.amounts[-1]  # without a resource there is no limit, and this goes unread
    grid = grid.affordable_onward(use, HEADROOM * capacity)
    recursion = replace(recursion_up_to(grid, use, capacity, STATES, settings.capacity_cells), monitor=monitor)
    paths = best_paths(recursion, recursion.capacities, limits=recursion.capacities)
    path = best_within(recursion, capacity, others=paths)

    surface = grid.depth[path][None]
    if grid.moves.is_sliding:  # `stated_moves` keep clear of rounding, and the repair would smooth them
        surface = nested_and_stable(problem, surface)
    prices = np.full(horizon.limit.shape, shadow_price(recursion, capacity) * horizon.discount[0])
    plan = Plan("hjb", "optimal", np.maximum(surface, problem.mesh.ground), Multipliers(prices), resolution=step)
    return plan, ValueFunction(problem.mesh.grid.along, recursion, capacity, paths, path)


def _refuse_too_large(problem: Problem, step: float, settings: GridSettings) -> None:
    nodes = problem.mesh.grid.size
    levels = problem.mesh.depth_scale / step + 2
    cells = (settings.capacity_cells or FEWEST_CELLS) if problem.horizon.resources else 0
    per_level = _BYTES_PER_VALUE * HEADROOM * cells + _BYTES_PER_STATE
    require_memory(
        nodes * (levels * per_level + _BYTES_PER_PATH_NODE * cells),
        f"solver.grid: HJB on {nodes:,} nodes × {levels:,.0f} depths × {max(cells, 1):,} capacities",
        "lower solver.nodes, solver.grid.depth_steps or solver.grid.capacity_cells",
    )
