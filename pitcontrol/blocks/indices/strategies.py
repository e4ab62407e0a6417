"""The index strategies of De Lara and others. With v_s the values down a column, from the block itself:

    greedy      v_0
    gittins     max over τ of Σ_{s<τ} ρ^s·v_s / Σ_{s<τ} ρ^s
    cone        the best value of what is left of the cone above any block of the column
    gershon     the value of all the block's successors
    ferland     v_0, discounted to the block's earliest step
    toposort    minus the block's expected step in the linear relaxation

Where values change by period, ferland reads those of the earliest step, and the others those of the first.
"""

import numpy as np

from pitcontrol.blocks.indices.sequence import sequence_by, sequence_by_cones
from pitcontrol.blocks.pits.pruning import earliest_steps
from pitcontrol.core.arrays import Floats, Ints, kernel
from pitcontrol.core.monitor import Monitor
from pitcontrol.deposit.slopes.precedence_graph import Graph
from pitcontrol.model.blocks.problem import BlockProblem

INDICES = ("greedy", "gittins", "cone", "gershon", "ferland")
QUICK_CONES = 20_000  # blocks, up to which sums over cones take well under a second


def index_sequence(problem: BlockProblem, name: str, lookahead: int | None, monitor: Monitor) -> Ints:
    """`problem` is pruned, and each block's destination is settled."""
    match name:
        case "cone":
            return sequence_by_cones(problem, monitor)
        case "gittins":
            index = gittins_index(problem, _block_discount(problem), lookahead)
        case "gershon":
            index = problem.graph.successor_sums(problem.value[None], monitor)[0] - problem.value
        case "ferland":
            earliest = earliest_steps(problem, monitor)
            index = problem.amounts_at(earliest)[0] * np.append(problem.horizon.discount, 0.0)[earliest]
        case _:
            index = problem.value
    return sequence_by(problem, index)


def toposort_sequence(problem: BlockProblem, expected_step: Floats) -> Ints:
    """The relaxation leaves whole shells tied. Within one, blocks go by their successors' value."""
    tie_break = _successor_values_within(problem, expected_step) if problem.size <= QUICK_CONES else problem.value
    rank = np.lexsort((tie_break, -expected_step)).argsort()
    return sequence_by(problem, rank.astype(float))


def _successor_values_within(problem: BlockProblem, group: Floats) -> Floats:
    """The value of each block with all that need it in its own group."""
    block, needed = problem.graph.pairs
    is_inside = group[block] == group[needed]
    first = np.r_[0, np.bincount(block[is_inside], minlength=problem.size).cumsum()]
    return np.asarray(Graph.explicit(first, needed[is_inside]).successor_sums(problem.value[None])[0])


def _block_discount(problem: BlockProblem) -> float:
    """ρ: the discount over the time that an average block takes."""
    horizon = problem.horizon
    if horizon.steps == 1 or not problem.size:
        return 1.0
    capacity = horizon.limit.mean(axis=1)
    steps_per_block = np.max(problem.use.mean(axis=1)[capacity > 0] / capacity[capacity > 0], initial=0.0)
    return float((horizon.discount[-1] / horizon.discount[0]) ** (steps_per_block / (horizon.steps - 1)))


def gittins_index(problem: BlockProblem, discount: float, lookahead: int | None = None) -> Floats:
    """With τ at most `lookahead`."""
    return _gittins(problem.value, problem.below, discount, lookahead or problem.size)


@kernel
def _gittins(value: Floats, below: Ints, discount: float, lookahead: int) -> Floats:
    index = np.full(len(value), -np.inf)
    for top in range(len(value)):
        block = top
        discounted_value = discounted_time = 0.0
        factor = 1.0
        for _ in range(lookahead):
            discounted_value += factor * value[block]
            discounted_time += factor
            factor *= discount
            index[top] = max(index[top], discounted_value / discounted_time)
            block = below[block]
            if block < 0:
                break
    return index
