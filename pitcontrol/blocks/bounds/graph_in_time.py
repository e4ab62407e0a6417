"""The closure problem of a schedule. Its nodes are x[option, block], flattened, and its arcs say

x[option, block] ≤ x[option + 1, block]
x[option, block] ≤ x[option, predecessor]                     at the end of each step
x[end of a period, block] ≤ x[end of the one before, upper]   where the block waits for `upper`
"""

import numpy as np

from pitcontrol.blocks.waits import Waits
from pitcontrol.core.arrays import Ints
from pitcontrol.deposit.slopes.precedence_graph import Graph
from pitcontrol.model.blocks.problem import BlockProblem


def graph_in_time(problem: BlockProblem) -> tuple[Graph, Ints]:
    """The graph, and the nodes that must be 0 because the rate of sinking does not reach their blocks by then."""
    step, destination = np.divmod(np.arange(problem.never), problem.choices)
    graph = problem.graph.in_layers(destination == problem.choices - 1)
    waits = Waits.of(problem)
    if not waits.binds:
        return graph, np.empty(0, np.int64)

    earliest = waits.delayed(problem.graph, np.zeros(problem.size, np.int64))
    is_too_early = (step[:, None] < earliest).ravel()
    per_period = problem.horizon.substeps * problem.choices * problem.size
    period_ends = np.arange(per_period, graph.size + 1, per_period)[:, None] - problem.size
    lower, upper = ((period_ends + blocks).ravel() for blocks in waits.pairs)
    is_free = ~is_too_early[lower]
    return graph.with_arcs(lower[is_free], upper[is_free] - per_period), np.flatnonzero(is_too_early)
