"""Place blocks one at a time, as early or as late as they fit. Each block's destination is settled."""

from typing import NamedTuple

import numpy as np

from pitcontrol.blocks.indices.strategies import toposort_sequence
from pitcontrol.blocks.waits import Waits, end_of_wait, keeps_to_waits
from pitcontrol.core.arrays import Floats, Ints, inlined, kernel
from pitcontrol.deposit.slopes.precedence_graph import Arcs
from pitcontrol.model.blocks.evaluator import account_of
from pitcontrol.model.blocks.problem import BlockProblem

_IN = 1.0  # a block is put in a step, or taken out of it
_OUT = -1.0


class _Slack(NamedTuple):
    room: Floats  # [step, resource]: up to the limit
    surplus: Floats  # [step, resource]: over the minimum
    use: Floats  # [block, layer, resource]
    layer_of_step: Ints


def earliest_fit(problem: BlockProblem, sequence: Ints, not_before: Ints | None = None) -> Ints:
    """Each block of the sequence goes in the first step with room that its predecessors and its wait allow.

    Only the limits on uses that are never negative count, so minimums and blends may be broken.
    """
    counted = problem.use_is_never_negative
    room = problem.horizon.limit[counted].T.copy()
    use = np.ascontiguousarray(problem.layers[1:, :, 0][counted].T)
    slack = _Slack(room, np.zeros_like(room), use, problem.layer_of_step)
    not_before = np.zeros(problem.size, np.int64) if not_before is None else not_before
    return _fit(sequence, not_before, problem.graph.predecessors, Waits.of(problem), slack)


def in_order_of(problem: BlockProblem, expected_step: Floats) -> Ints:
    """The earliest fit of the blocks that are expected to be dug. Where values change, none goes before its step."""
    sequence = toposort_sequence(problem, expected_step)
    not_before = expected_step.astype(np.int64) if problem.varies_by_step else None
    return earliest_fit(problem, sequence[expected_step[sequence] < problem.horizon.steps], not_before)


def delay_waste(problem: BlockProblem, step: Ints) -> Ints:
    """Each block that loses money goes as late as its successors and the limits allow, or stays in the ground."""
    deepest_first = problem.graph.order[::-1]
    waste = deepest_first[problem.amounts_at(step)[0, deepest_first] < 0]
    used = account_of(problem, step).use
    slack = _Slack(
        room=np.ascontiguousarray((problem.horizon.limit - used).T),
        surplus=np.ascontiguousarray((used - problem.horizon.minimum).T),
        use=np.ascontiguousarray(problem.layers[1:, :, 0].T),
        layer_of_step=problem.layer_of_step,
    )
    return _delay(step.copy(), waste, problem.graph.successors, Waits.of(problem), slack)


@kernel
def _fit(sequence: Ints, not_before: Ints, predecessors: Arcs, waits: Waits, slack: _Slack) -> Ints:
    first, needed = predecessors
    never = len(slack.room)
    step = np.full(len(slack.use), never)
    for block in sequence:
        earliest = max(not_before[block], end_of_wait(waits, step, block))
        for other in needed[first[block] : first[block + 1]]:
            earliest = max(earliest, step[other])
        while earliest < never and not _can_move(slack, block, earliest, _IN):
            earliest += 1
        step[block] = earliest
        if earliest < never:
            _move(slack, block, earliest, _IN)
    return step


@kernel
def _delay(step: Ints, waste: Ints, successors: Arcs, waits: Waits, slack: _Slack) -> Ints:
    """One delay may make room for another, so the passes go on until none is left."""
    has_moved = True
    while has_moved:
        has_moved = False
        for block in waste:
            latest = _latest_fit(step, block, successors, waits, slack)
            if latest > step[block]:
                _move(slack, block, step[block], _OUT)
                if latest < len(slack.room):
                    _move(slack, block, latest, _IN)
                step[block] = latest
                has_moved = True
    return step


@inlined
def _latest_fit(step: Ints, block: int, successors: Arcs, waits: Waits, slack: _Slack) -> int:
    first, needing = successors
    now = int(step[block])
    never = len(slack.room)
    latest = never
    for arc in range(first[block], first[block + 1]):
        latest = min(latest, step[needing[arc]])
    while waits.binds and latest > now and not keeps_to_waits(waits, step, block, latest):
        latest -= 1
    if latest <= now or not _can_move(slack, block, now, _OUT):
        return now
    while now < latest < never and not _can_move(slack, block, latest, _IN):
        latest -= 1
    return latest


@inlined
def _can_move(slack: _Slack, block: int, step: int, sign: float) -> bool:
    """Whether that would break no limit or minimum, nor break one further."""
    for resource in range(slack.room.shape[1]):
        change = sign * slack.use[block, slack.layer_of_step[step], resource]
        if change > max(slack.room[step, resource], 0) or -change > max(slack.surplus[step, resource], 0):
            return False
    return True


@inlined
def _move(slack: _Slack, block: int, step: int, sign: float) -> None:
    for resource in range(slack.room.shape[1]):
        change = sign * slack.use[block, slack.layer_of_step[step], resource]
        slack.room[step, resource] -= change
        slack.surplus[step, resource] += change
