"""The index engine: dig the free block of highest index, again and again."""

import numpy as np

from pitcontrol.core.arrays import Floats, Ints, kernel
from pitcontrol.deposit.slopes.precedence_graph import Arcs, reach
from pitcontrol.model.blocks.evaluator import USE_TOLERANCE
from pitcontrol.model.blocks.problem import BlockProblem


def sequence_by(problem: BlockProblem, index: Floats, by_cones: bool = False) -> Ints:
    """All blocks in order; ties go to the lower number.

    With `by_cones`, `index` is the value of each block's cone. It falls as the cone is dug, and a
    free block's priority is the best of those down its column.
    """
    graph, below = problem.graph, problem.below if by_cones else np.empty(0, np.int64)
    return _dig(np.array(index, float), np.diff(graph.predecessors[0]), graph.successors, below, problem.value)


def fill_steps(problem: BlockProblem, sequence: Ints) -> Ints:
    """A step for each block: fill each step in order, then drop the tail that loses money."""
    horizon = problem.horizon
    used = np.pad(np.cumsum(problem.use[:, sequence], axis=1), ((0, 0), (1, 0)))
    placed, start, needed = np.full(len(sequence), horizon.steps), 0, 0
    for step, (limit, minimum) in enumerate(
        zip(horizon.limit.T[:, :, None], horizon.minimum.T[:, :, None], strict=True)
    ):
        taken = used[:, start:] - used[:, start, None]
        within = (taken <= limit * (1 + USE_TOLERANCE / 2)).all(axis=0)
        enough = within & (taken >= minimum).all(axis=0)
        # Leave what later minimums need, where that is possible.
        spare = (used[:, -1:] - used[:, start:] >= horizon.minimum[:, step + 1 :].sum(axis=1, keepdims=True)).all(
            axis=0
        )
        fitting = next((test for test in (enough & spare, enough) if test.any()), within)
        end = start + int(np.flatnonzero(fitting).max(initial=0))
        if (minimum > 0).any():
            needed = start + int(enough.argmax())
        placed[start:end], start = step, end
    discounted = np.r_[0, np.cumsum(problem.value[sequence[:start]] * horizon.discount[placed[:start]])]
    # A tail may go only where the step that it is cut from still keeps to its limits.
    opened = np.searchsorted(placed, np.r_[0, placed[:start]])
    partial, last = used[:, : start + 1] - used[:, opened], np.r_[0, placed[:start]]
    allowed = (partial <= horizon.limit[:, last] * (1 + USE_TOLERANCE / 2)) & (partial >= horizon.minimum[:, last])
    allowed = allowed.all(axis=0) & (np.arange(start + 1) >= needed)
    if allowed.any():
        placed[np.where(allowed, discounted, -np.inf).argmax() :] = horizon.steps
    step_of = np.full(problem.size, horizon.steps)
    step_of[sequence] = placed
    return step_of


@kernel
def _before(priority: Floats, first: int, second: int) -> bool:
    return bool(priority[first] > priority[second] or (priority[first] == priority[second] and first < second))


@kernel
def _settle(heap: Ints, place_of: Ints, size: int, priority: Floats, block: int) -> None:
    """Move a block up or down the heap to where its priority puts it."""
    place = place_of[block]
    while True:
        target = (place - 1) // 2
        if place == 0 or not _before(priority, block, heap[target]):
            target = 2 * place + 1
            if target + 1 < size and _before(priority, heap[target + 1], heap[target]):
                target += 1
            if target >= size or not _before(priority, heap[target], block):
                break
        heap[place] = heap[target]
        place_of[heap[place]] = place
        place = target
    heap[place], place_of[block] = block, place


@kernel
def _priority(index: Floats, below: Ints, block: int) -> float:
    best = index[block]
    while len(below) and below[block] >= 0:
        block = below[block]
        best = max(best, index[block])
    return float(best)


@kernel
def _dig(index: Floats, waiting: Ints, successors: Arcs, below: Ints, value: Floats) -> Ints:
    first, needing = successors
    count = len(index)
    heap, place_of, priority = np.empty(count, np.int64), np.full(count, -1), np.empty(count)
    seen, found = np.zeros(count, np.bool_), np.empty(count, np.int32)
    # For cones: the top of each block's column when digging began, and that column's free block.
    column, free = np.arange(count), np.full(count, -1)
    is_top = np.ones(count, np.bool_)
    for block in range(len(below)):
        if below[block] >= 0:
            is_top[below[block]] = False
    for top in range(len(below)):
        block = top
        while is_top[top] and block >= 0:
            column[block], block = top, below[block]

    order, size, freed = np.empty(count, np.int64), 0, 0
    for block in range(count):
        found[freed] = block
        freed += waiting[block] == 0
    for turn in range(count):
        for block in found[:freed]:
            priority[block], place_of[block], free[column[block]] = _priority(index, below, block), size, block
            size += 1
            _settle(heap, place_of, size, priority, block)
        dug = order[turn] = heap[0]
        size -= 1
        free[column[dug]] = -1
        if size:
            place_of[heap[size]] = 0
            _settle(heap, place_of, size, priority, heap[size])
        if len(below):
            affected = found[: reach(first, needing, dug, seen, found)]
            for block in affected:
                index[block] -= value[dug]
                seen[column[block]] = True
            for block in affected:
                top = free[column[block]]
                if seen[column[block]] and top >= 0:
                    priority[top] = _priority(index, below, top)
                    _settle(heap, place_of, size, priority, top)
                seen[column[block]] = False
        freed = 0
        for block in needing[first[dug] : first[dug + 1]]:
            waiting[block] -= 1
            found[freed] = block
            freed += waiting[block] == 0
    return order
