"""A start for a large mine, from annealing its merged blocks.

Annealing moves one block at a time, so it reshapes a pit over a distance that grows only as the root of its sweeps.
Among merged blocks a sweep is cheaper and reaches further.
"""

from dataclasses import replace

import numpy as np

from pitcontrol.blocks.coarse.merging import Merged
from pitcontrol.blocks.search.local_search import search
from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.core.monitor import Monitor
from pitcontrol.model.blocks.problem import BlockProblem
from pitcontrol.settings.tables import SolverSettings


def annealed_steps(
    problem: BlockProblem, start: Ints, prices: Floats | None, solver: SolverSettings, monitor: Monitor
) -> Floats:
    """An expected step for each block. `problem` has one destination. After Ctrl-C the monitor is cancelled."""
    merged = Merged.of(problem, problem.best_destination[None])
    monitor.say(f"searching among {merged.problem.size:,} larger blocks")
    quiet = replace(monitor, say=lambda _: None)  # its values are not those of a plan
    found = search(merged.problem, merged.steps_from(start), prices, np.inf, solver, quiet)
    return merged.expected_step(problem.graph, found.option)
