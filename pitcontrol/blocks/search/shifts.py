"""Place blocks one at a time, as early or as late as they fit."""

import numpy as np

from pitcontrol.core.arrays import Floats, Ints, kernel
from pitcontrol.deposit.slopes.precedence_graph import Arcs
from pitcontrol.model.blocks.evaluator import account_of
from pitcontrol.model.blocks.problem import BlockProblem


def earliest_fit(problem: BlockProblem, sequence: Ints) -> Ints:
    """Each block of the sequence goes in the first step with room that its predecessors allow.

    Only the limits on uses that are never negative count, so minimums and blends may be broken.
    """
    plain = problem.use_is_never_negative
    room, use = (np.ascontiguousarray(table[plain].T) for table in (problem.horizon.limit, problem.use))
    return _fit(sequence, problem.graph.predecessors, use, room.copy())


@kernel
def _fit(sequence: Ints, predecessors: Arcs, use: Floats, room: Floats) -> Ints:
    (first, needed), never = predecessors, len(room)
    step = np.full(len(use), never)
    for block in sequence:
        at = 0
        for other in needed[first[block] : first[block + 1]]:
            at = max(at, step[other])
        while at < never and not _can_take(room[at], room[at], use[block], 1.0):
            at += 1
        step[block] = at
        for resource in range(use.shape[1] * (at < never)):
            room[at, resource] -= use[block, resource]
    return step


def delay_waste(problem: BlockProblem, step: Ints) -> Ints:
    """Each block that loses money goes as late as its successors and the limits allow, or stays in the ground."""
    horizon, used = problem.horizon, account_of(problem, step).use
    order = problem.graph.order[::-1]
    waste = order[problem.value[order] < 0]
    room, surplus = (np.ascontiguousarray(spare.T) for spare in (horizon.limit - used, used - horizon.minimum))
    return _delay(step.copy(), waste, problem.graph.successors, np.ascontiguousarray(problem.use.T), room, surplus)


@kernel
def _can_take(room: Floats, surplus: Floats, use: Floats, sign: float) -> bool:
    for resource in range(len(use)):
        if sign * use[resource] > max(room[resource], 0) or -sign * use[resource] > max(surplus[resource], 0):
            return False
    return True


@kernel
def _delay(step: Ints, waste: Ints, successors: Arcs, use: Floats, room: Floats, surplus: Floats) -> Ints:
    first, needing = successors
    never, moved = len(room), True
    while moved:
        moved = False
        for block in waste:
            now, latest = step[block], never
            for other in needing[first[block] : first[block + 1]]:
                latest = min(latest, step[other])
            if latest <= now or not _can_take(room[now], surplus[now], use[block], -1.0):
                continue
            while now < latest < never and not _can_take(room[latest], surplus[latest], use[block], 1.0):
                latest -= 1
            if latest > now:
                step[block], moved = latest, True
                for resource in range(use.shape[1]):
                    room[now, resource] += use[block, resource]
                    surplus[now, resource] -= use[block, resource]
                    if latest < never:
                        room[latest, resource] -= use[block, resource]
                        surplus[latest, resource] += use[block, resource]
    return step
