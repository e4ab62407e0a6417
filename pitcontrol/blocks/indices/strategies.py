"""The index strategies of De Lara and others."""

import numpy as np

from pitcontrol.blocks.indices.sequence import sequence_by
from pitcontrol.blocks.pits.nested_pits import earliest_steps
from pitcontrol.core.arrays import Floats, Ints, kernel
from pitcontrol.deposit.slopes.precedence_graph import Graph
from pitcontrol.model.blocks.problem import BlockProblem

INDICES = ("greedy", "gittins", "cone", "gershon", "ferland")


def index_sequence(problem: BlockProblem, name: str, lookahead: int | None = None) -> Ints:
    """`problem` holds the final pit alone, where that reduction is valid."""
    value, graph = problem.value, problem.graph
    match name:
        case "cone":
            return sequence_by(problem, graph.cone_sums(value[None])[0], by_cones=True)
        case "gittins":
            index = gittins_index(problem, block_discount(problem), lookahead)
        case "gershon":
            index = graph.successor_sums(value[None])[0] - value
        case "ferland":
            index = value * np.append(problem.horizon.discount, 0.0)[earliest_steps(problem)]
        case _:
            index = value
    return sequence_by(problem, index)


def successor_values_within(problem: BlockProblem, group: Floats) -> Floats:
    """The value of each block with all that need it in its own group."""
    block, needed = problem.graph.pairs
    inside = group[block] == group[needed]
    first = np.r_[0, np.bincount(block[inside], minlength=problem.size).cumsum()]
    return np.asarray(Graph.explicit(first, needed[inside]).successor_sums(problem.value[None])[0])


def block_discount(problem: BlockProblem) -> float:
    """ρ: the discount over the time that an average block takes."""
    horizon = problem.horizon
    if horizon.steps == 1 or not problem.size:
        return 1.0
    capacity = horizon.limit.mean(axis=1)
    share = np.max(problem.use.mean(axis=1)[capacity > 0] / capacity[capacity > 0], initial=0.0)
    return float((horizon.discount[-1] / horizon.discount[0]) ** (share / (horizon.steps - 1)))


def gittins_index(problem: BlockProblem, discount: float, lookahead: int | None = None) -> Floats:
    """The best discounted mean of the values from each block down, over at most `lookahead` blocks."""
    return _gittins(problem.value, problem.below, discount, lookahead or problem.size)


@kernel
def _gittins(value: Floats, below: Ints, discount: float, lookahead: int) -> Floats:
    index = np.full(len(value), -np.inf)
    for top in range(len(value)):
        block, total, time, factor = top, 0.0, 0.0, 1.0
        for _ in range(lookahead):
            total, time, factor = total + factor * value[block], time + factor, factor * discount
            index[top] = max(index[top], total / time)
            block = below[block]
            if block < 0:
                break
    return index
