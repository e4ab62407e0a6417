"""The annealer's random moves, at the boundary between one step and the next.

A move shifts one block across the boundary, or to another destination, or both. A second shift may be paired with it
to make room: a block that crosses the other way, or a change of destination in the step that it enters.

All the choices of a move come from one number of Marsaglia's xorshift generator.
"""

from typing import NamedTuple

import numpy as np

from pitcontrol.blocks.search.frontier import EARLIER, LATER, Mine, Shift, State, shift_of
from pitcontrol.core.arrays import inlined

NO_BLOCK = -1
LOSSES = 2**12  # how many acceptable losses there are to draw from
_PICK_BITS = 22  # enough to choose among four million blocks
_PICK_MASK = 2**_PICK_BITS - 1
_COINS_AT = 56  # the bit after two picks and a loss
_LONGEST_SCAN = 64  # for a block of a given step, before giving up


class Draw(NamedTuple):
    pick: int  # a fraction of 2**_PICK_BITS
    other_pick: int
    place: int  # the first pick, among the blocks that could cross
    loss: int  # under LOSSES
    changes_destination: bool
    keeps_step: bool  # if it changes destination
    pairs_by_destination: bool
    pairs_in_repair: bool


@inlined
def xorshift(number: np.uint64) -> np.uint64:
    number ^= number << np.uint64(13)
    number ^= number >> np.uint64(7)
    number ^= number << np.uint64(17)
    return number


@inlined
def draw_from(number: np.uint64, crossing: int) -> Draw:
    bits = int(np.int64(number >> np.uint64(1)))
    pick = bits & _PICK_MASK
    other_pick = (bits >> _PICK_BITS) & _PICK_MASK
    loss = (bits >> 2 * _PICK_BITS) & (LOSSES - 1)
    coins = bits >> _COINS_AT
    place = _below(crossing, pick)
    return Draw(pick, other_pick, place, loss, coins & 1 != 0, coins & 2 != 0, coins & 4 != 0, coins & 8 != 0)


@inlined
def crossing_count(state: State, step: int) -> int:
    """How many blocks could cross between this step and the next."""
    return int(state.sizes[step, LATER] + state.sizes[step + 1, EARLIER])


@inlined
def first_shift(mine: Mine, state: State, step: int, draw: Draw) -> Shift:
    leaving = state.sizes[step, LATER]
    if draw.place < leaving:
        block = state.frontier[step, LATER, draw.place]
        target = step + 1
    else:
        block = state.frontier[step + 1, EARLIER, draw.place - leaving]
        target = step
    if mine.choices == 1 or not draw.changes_destination:
        return shift_of(state, block, target, state.destination[block])
    if draw.keeps_step:
        # Any block of the step will do, and not only one of its frontier.
        inner = _block_in_step(state, step, draw.pick)
        block = block if inner == NO_BLOCK else inner
        target = state.step[block]
    return shift_of(state, block, target, _other_destination(mine, state, block, draw.other_pick))


@inlined
def partner_of(mine: Mine, state: State, first: Shift, draw: Draw) -> Shift:
    """Its block may be NO_BLOCK."""
    if mine.choices > 1 and (draw.pairs_by_destination or first.source == first.target):
        block = _block_in_step(state, first.target, draw.other_pick)
        if block in (NO_BLOCK, first.block):
            return no_shift()
        return shift_of(state, block, first.target, _other_destination(mine, state, block, draw.place))
    way_back = EARLIER if first.target > first.source else LATER
    count = state.sizes[first.target, way_back]
    if count == 0:
        return no_shift()
    block = state.frontier[first.target, way_back, _below(count, draw.other_pick)]
    return shift_of(state, block, first.source, state.destination[block])


@inlined
def no_shift() -> Shift:
    return Shift(NO_BLOCK, 0, 0, 0, 0)


@inlined
def _below(count: int, pick: int) -> int:
    return (pick * count) >> _PICK_BITS


@inlined
def _block_in_step(state: State, step: int, pick: int) -> int:
    """The nearest before a random block, or NO_BLOCK."""
    block = _below(len(state.step), pick)
    while state.step[block] != step and block % _LONGEST_SCAN:
        block -= 1
    return block if state.step[block] == step else NO_BLOCK


@inlined
def _other_destination(mine: Mine, state: State, block: int, pick: int) -> int:
    ahead = int(state.destination[block]) + 1 + pick % (mine.choices - 1)
    return ahead - mine.choices if ahead >= mine.choices else ahead
