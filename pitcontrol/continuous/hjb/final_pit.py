"""The final pit of a section by HJB: global on its grid, with no initial guess."""

import numpy as np

from pitcontrol.continuous.hjb.capacity import _FEWEST_CELLS, _HEADROOM, capacity_sweep
from pitcontrol.continuous.hjb.grid import StateGrid, depth_step
from pitcontrol.continuous.hjb.recursion import BellmanRecursion
from pitcontrol.continuous.hjb.value_function import ValueFunction
from pitcontrol.core.memory import require_memory
from pitcontrol.model.continuous.plan import Multipliers, Plan
from pitcontrol.model.continuous.problem import Problem
from pitcontrol.model.continuous.repair import nested_and_stable
from pitcontrol.settings.tables import GridSettings

_LEVELS, _STATES = 800, 8e7  # what the default grid aims for


def solve_hjb(problem: Problem, grid: GridSettings) -> tuple[Plan, ValueFunction]:
    horizon, nodes = problem.horizon, problem.mesh.grid.size
    capacity = float(horizon.limit.min(initial=np.inf))
    step = depth_step(problem, _LEVELS if horizon.resources else 2 * _LEVELS, grid.depth_steps)
    levels = problem.mesh.depth_scale / step + 2
    cells = (grid.capacity_cells or _FEWEST_CELLS) if horizon.resources else 0
    require_memory(
        nodes * (levels * (4 * _HEADROOM * cells + 100) + 24 * cells),
        f"solver.grid: HJB on {nodes:,} nodes × {levels:,.0f} depths × {max(cells, 1):,} capacities",
        "lower solver.nodes, solver.grid.depth_steps or solver.grid.capacity_cells",
    )
    lattice = StateGrid.of(problem, step)
    lattice = lattice.affordable(lattice.amounts[-1], _HEADROOM * capacity, from_the_start=False)
    sweep = capacity_sweep(lattice, lattice.amounts[-1], capacity, _STATES, grid.capacity_cells)
    function = ValueFunction(problem.mesh.grid.along, sweep, capacity)
    profiles = np.maximum(nested_and_stable(problem, lattice.depth[function._path][None]), problem.mesh.ground)
    prices = np.full(horizon.limit.shape, _marginal_value(sweep, capacity) * horizon.discount[0])
    return Plan("hjb", "optimal", profiles, Multipliers(prices), resolution=step), function


def _marginal_value(sweep: BellmanRecursion, capacity: float) -> float:
    """∂V/∂c at the start, across the headroom either side of the limit."""
    if capacity > sweep.capacities[-1] or capacity == 0:
        return 0.0
    around = capacity * np.array([2 - _HEADROOM, _HEADROOM])
    around[1] = min(around[1], sweep.capacities[-1])
    return max(float(np.diff(np.interp(around, sweep.capacities, sweep.at_start()))[0] / np.ptp(around)), 0.0)
