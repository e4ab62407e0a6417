"""The index engine: dig the free block of highest index, again and again.

A block is free once its predecessors are dug. Most indices are fixed. That of the cone strategy changes as blocks go:

    index(column) = max over its undug blocks b of Σ value over what is left of b's cone.
"""

from typing import NamedTuple

import numpy as np

from pitcontrol.blocks.indices.heap import Heap, pop, push, set_priority
from pitcontrol.core.arrays import Floats, Ints, Mask, inlined, kernel
from pitcontrol.core.monitor import Monitor
from pitcontrol.deposit.slopes.precedence_graph import Arcs, reach
from pitcontrol.model.blocks.columns import tops_and_depths
from pitcontrol.model.blocks.problem import BlockProblem


def sequence_by(problem: BlockProblem, index: Floats) -> Ints:
    """All blocks in order; ties go to the lower number."""
    waiting = np.diff(problem.graph.predecessors[0])
    return _dig_by_index(np.array(index, float), waiting, problem.graph.successors, Heap.empty(problem.size))


@kernel
def _dig_by_index(index: Floats, waiting: Ints, successors: Arcs, free: Heap) -> Ints:
    """`waiting` counts each block's undug predecessors."""
    first, needing = successors
    for block in range(len(waiting)):
        if waiting[block] == 0:
            push(free, block, index[block])
    order = np.empty(len(index), np.int64)
    for turn in range(len(index)):
        dug = order[turn] = pop(free)
        for block in needing[first[dug] : first[dug + 1]]:
            waiting[block] -= 1
            if waiting[block] == 0:
                push(free, block, index[block])
    return order


class _Cones(NamedTuple):
    value: Floats  # [block]
    remaining: Floats  # [block]: the value of what is left of its cone
    below: Ints  # [block]: the next down its column, or −1
    column: Ints  # [block], named by its first top
    free_block: Ints  # [column], or −1
    is_marked: Mask  # [block]: scratch, left clear
    found: Ints  # scratch


def sequence_by_cones(problem: BlockProblem, monitor: Monitor) -> Ints:
    graph = problem.graph
    cones = _Cones(
        value=problem.value,
        remaining=graph.cone_sums(problem.value[None], monitor)[0].copy(),
        below=problem.below,
        column=tops_and_depths(problem.below)[0],
        free_block=np.full(problem.size, -1),
        is_marked=np.zeros(problem.size, bool),
        found=np.empty(problem.size, np.int32),
    )
    waiting = np.diff(graph.predecessors[0])
    free = Heap.empty(problem.size)
    _set_all_free(cones, free, np.flatnonzero(waiting == 0))
    order = np.empty(problem.size, np.int64)
    for start, stop in monitor.batches(problem.size):
        _dig_by_cones(cones, waiting, graph.successors, free, order[start:stop])
    return order


@kernel
def _set_all_free(cones: _Cones, free: Heap, blocks: Ints) -> None:
    for block in blocks:
        _set_free(cones, free, block)


@kernel
def _dig_by_cones(cones: _Cones, waiting: Ints, successors: Arcs, free: Heap, order: Ints) -> None:
    """Fills `order` with the next blocks."""
    first, needing = successors
    for turn in range(len(order)):
        dug = order[turn] = pop(free)
        cones.free_block[cones.column[dug]] = -1
        _take_out_of_cones(cones, free, successors, dug)
        for block in needing[first[dug] : first[dug + 1]]:
            waiting[block] -= 1
            if waiting[block] == 0:
                _set_free(cones, free, block)


@inlined
def _set_free(cones: _Cones, free: Heap, block: int) -> None:
    cones.free_block[cones.column[block]] = block
    push(free, block, _best_cone_from(cones, block))


@inlined
def _take_out_of_cones(cones: _Cones, free: Heap, successors: Arcs, dug: int) -> None:
    """The cones that held the block lose its value. Each of their columns is then ranked again, once."""
    count = reach(successors, dug, cones.is_marked, cones.found)
    for place in range(count):
        block = cones.found[place]
        cones.remaining[block] -= cones.value[dug]
        cones.is_marked[cones.column[block]] = True
    for place in range(count):
        column = cones.column[cones.found[place]]
        top = cones.free_block[column]
        if cones.is_marked[column] and top >= 0:
            set_priority(free, top, _best_cone_from(cones, top))
        cones.is_marked[column] = False


@inlined
def _best_cone_from(cones: _Cones, block: int) -> float:
    """Of this block and those under it."""
    best = cones.remaining[block]
    while cones.below[block] >= 0:
        block = cones.below[block]
        best = max(best, cones.remaining[block])
    return float(best)
