"""The global start under a rate of sinking.

Nested pits choose each step's pit for itself, and so cannot see that deep ore must be stripped for periods ahead. Here
the cells of a coarse depth lattice are scheduled as blocks instead, by the linear relaxation that holds the rule.
"""

from dataclasses import replace

import numpy as np

from pitcontrol.blocks.pits.pruning import worth_scheduling
from pitcontrol.blocks.starts import Starts
from pitcontrol.continuous.bound.lattice import DepthLattice
from pitcontrol.continuous.starts.coarsening import at_nodes_of, on_coarser_grid
from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.core.errors import NoPlanError
from pitcontrol.core.monitor import Monitor
from pitcontrol.deposit.block_model import BlockModel
from pitcontrol.model.blocks.mining import Mining
from pitcontrol.model.blocks.problem import BlockProblem
from pitcontrol.model.continuous.problem import Problem

# These sizes keep the search to some seconds.
_MOST_VARIABLES = 2e5  # cells × steps
_MOST_CELLS = 2e6  # nodes × levels, before the lattice is pruned
_MOST_LEVELS = 400
_COARSER = 0.8  # the share of the nodes along each axis that the next try keeps
_FEWEST_NODES = 9  # along the longer axis
# Walls and the rate are rounded to whole levels.
_LEVELS_PER_REACH = 2  # in 2D, where the walls of the other directions are longer
_LEVELS_PER_PERIOD = 4
_SHARE_OF_TIME = 0.3


def scheduled_start(problem: Problem, monitor: Monitor) -> Floats | None:
    """Surfaces [step, node] that nearly keep to the rules. None without the time, the room or a schedule."""
    lattice = None if monitor.out_of_time else _small_lattice(problem)
    if lattice is None or not len(lattice.node):
        return None
    try:
        step = _steps_of_cells(_as_blocks(lattice), replace(monitor.part(_SHARE_OF_TIME), say=lambda _: None))
    except NoPlanError:
        return None
    levels = np.array([lattice.levels_of(np.flatnonzero(step <= each)) for each in range(problem.horizon.steps)])
    dug = np.where(levels > lattice.top, lattice.depth[levels], lattice.problem.shallowest)
    return at_nodes_of(problem, lattice.problem, dug)


def _small_lattice(problem: Problem) -> DepthLattice | None:
    coarse = problem
    steps = problem.horizon.steps
    while True:
        spacing = _level_spacing(coarse)
        if coarse.mesh.grid.size * coarse.mesh.depth_scale / spacing <= _MOST_CELLS:
            lattice = DepthLattice.of(coarse, spacing).in_reach(steps - 1)
            if len(lattice.node) * steps <= _MOST_VARIABLES:
                return lattice
        nodes = int(_COARSER * max(coarse.mesh.grid.shape))
        if nodes < _FEWEST_NODES:
            return None
        coarse = on_coarser_grid(problem, nodes)


def _level_spacing(problem: Problem) -> float:
    """A whole fraction of the gentlest wall's reach."""
    assert problem.sinking is not None
    reach = problem.walls.gentlest_reach
    least_parts = 1 if problem.mesh.grid.is_section else _LEVELS_PER_REACH
    parts = max(np.ceil(_LEVELS_PER_PERIOD * reach / problem.sinking), least_parts)
    return float(max(reach / parts, problem.mesh.depth_scale / _MOST_LEVELS))


def _as_blocks(lattice: DepthLattice) -> BlockProblem:
    """Each node is a column, and each level a bench of height 1."""
    problem = lattice.problem
    assert problem.sinking is not None
    cells = len(lattice.node)
    levels = len(lattice.depth)
    model = BlockModel(
        columns={"x": lattice.node},
        given={},
        rows=np.arange(cells),
        cell=np.array([lattice.node, np.zeros(cells, int), levels - 1 - lattice.level]),
        shape=(problem.mesh.grid.size, 1, levels),
        size=np.ones(3),
        origin=np.zeros(3),
        unit=np.ones(3),
    )
    amounts = np.vstack([lattice.gain, lattice.least_use])[:, None]
    blocks = BlockProblem.of(amounts, np.ones((1, cells), bool), lattice.graph, problem.horizon, model)
    rate = round(problem.sinking / (lattice.depth[1] - lattice.depth[0]))
    return replace(blocks, mining=Mining(sinking=max(rate, 1)))


def _steps_of_cells(blocks: BlockProblem, monitor: Monitor) -> Ints:
    step = np.full(blocks.size, blocks.never)
    kept = worth_scheduling(blocks)
    if len(kept):
        step[kept] = Starts(blocks.among(kept), lookahead=None, bridge=None).by_toposort(monitor).option
    return step
