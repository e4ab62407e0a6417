"""Fill a few steps to their limits exactly, by a binary program on the blocks that are cheapest to move.

At prices λ, a block is worth d_k·v − λ_k·u in step k. To cross a boundary it takes a cone with it: the blocks above
it that are not yet dug, or those below it that are. What the cone loses at those prices is the move's reduced cost.
A best schedule nearby is made of moves that cost little, so only the cheapest cones are freed. They may come from any
later step, which no shift of the annealer can do.

The steps after those that are filled lose their limits, and pay the prices instead.
"""

from dataclasses import replace

import numpy as np

from pitcontrol.blocks.exact.milp import solve_by_the_clock
from pitcontrol.blocks.search.neighbourhoods import Freed, window_of
from pitcontrol.core.arrays import Floats, Ints, Mask, inlined, kernel
from pitcontrol.core.monitor import Monitor
from pitcontrol.deposit.slopes.precedence_graph import Arcs
from pitcontrol.model.blocks.problem import BlockProblem

_LARGEST_CONE = 8  # blocks
_WORK_PER_ARC = 1e-7  # of the whole mine, to choose the cones of a boundary and write their rows


def topped_up(
    problem: BlockProblem, option: Ints, prices: Floats, steps: range, size: int, turn: Monitor, monitor: Monitor
) -> Ints:
    """With `size` blocks freed at the boundary after each of these steps. `prices` are [resource, step].

    HiGHS stops when its `turn` is over. Without an answer, the schedule stays as it is.
    """
    step = option // problem.choices
    earliest = step.copy()
    latest = step.copy()
    for boundary in steps:
        freed = _cheapest_cones(problem, option, prices, boundary, size)
        earliest[freed] = np.minimum(earliest[freed], boundary)
        latest[freed] = np.maximum(latest[freed], boundary + 1)
    free = np.flatnonzero(earliest < latest)
    window = window_of(problem, option, Freed(free, earliest[free], latest[free]))
    turn.spend(_WORK_PER_ARC * len(steps) * len(problem.graph.predecessors[1]))
    answer = solve_by_the_clock(_priced_from(problem, prices, steps.stop), window, option, turn, monitor)
    return option if answer.option is None or monitor.out_of_time else answer.option


def _priced_from(problem: BlockProblem, prices: Floats, first: int) -> BlockProblem:
    horizon = problem.horizon
    is_priced = np.arange(horizon.steps) >= first
    layers = problem.layers[:, problem.layer_of_step]
    layers[0] -= np.einsum("rk,rkdb->kdb", is_priced * prices / horizon.discount, layers[1:])
    limit = np.where(is_priced, np.inf, horizon.limit)
    minimum = np.where(is_priced, -np.inf, horizon.minimum)
    return replace(
        problem,
        layers=layers,
        layer_of_step=np.arange(horizon.steps),
        horizon=replace(horizon, limit=limit, minimum=minimum),
    )


def _cheapest_cones(problem: BlockProblem, option: Ints, prices: Floats, boundary: int, size: int) -> Mask:
    step, destination = np.divmod(option, problem.choices)
    across = problem.options(np.where(step > boundary, boundary, boundary + 1), destination)
    loss = _worth(problem, option, prices) - _worth(problem, across, prices)
    fills = (problem.amounts_at(option)[1:][prices[:, boundary] != 0] != 0).any(axis=0)
    graph = problem.graph
    cones = _cones(graph.predecessors, graph.successors, step, boundary)
    is_member = cones >= 0
    cost = (loss[cones] * is_member).sum(axis=1)
    useful = np.flatnonzero((fills[cones] & is_member).any(axis=1))
    in_order = cones[useful[np.argsort(cost[useful], kind="stable")]].ravel()
    in_order = in_order[in_order >= 0]
    _, first_seen = np.unique(in_order, return_index=True)
    return np.isin(np.arange(problem.size), in_order[np.sort(first_seen)[:size]])


def _worth(problem: BlockProblem, option: Ints, prices: Floats) -> Floats:
    step = option // problem.choices
    weights = np.pad(np.vstack([problem.horizon.discount, -prices]), ((0, 0), (0, 1)))
    return np.asarray((weights[:, step] * problem.amounts_at(option)).sum(axis=0))


@kernel
def _cones(predecessors: Arcs, successors: Arcs, step: Ints, boundary: int) -> Ints:
    """[block, member], padded with −1. A block has none if it lies in an earlier step, or its cone is too large."""
    cones = np.full((len(step), _LARGEST_CONE), -1)
    for block in range(len(step)):
        arcs = predecessors if step[block] > boundary else successors
        if step[block] >= boundary and not _gather(cones, block, arcs, step, boundary):
            cones[block] = -1
    return cones


@inlined
def _gather(cones: Ints, block: int, arcs: Arcs, step: Ints, boundary: int) -> bool:
    """All that the block reaches on its own side of the boundary, and whether that fits."""
    first, listed = arcs
    cones[block, 0] = block
    count = 1
    done = 0
    while done < count:
        member = cones[block, done]
        for arc in range(first[member], first[member + 1]):
            other = listed[arc]
            is_new = (step[other] > boundary) == (step[block] > boundary)
            for place in range(count):
                is_new = is_new and cones[block, place] != other
            if is_new:
                if count == _LARGEST_CONE:
                    return False
                cones[block, count] = other
                count += 1
        done += 1
    return True
