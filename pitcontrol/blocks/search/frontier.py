"""A schedule under annealing, with the blocks that can move without breaking precedence.

A block can go one step earlier if none of its predecessors shares its step, and one later if none of its successors
does. Each neighbour that does is a lock. The blocks without a lock are the step's frontier, which is kept as a list so
that one can be drawn at once. Blocks that are never dug have the step after the last.

Those that can go earlier are also just the ones that lay uncovered when their step began. So the exposed ore is kept
up with that list, as one more resource.
"""

from typing import NamedTuple

import numpy as np

from pitcontrol.blocks.waits import Waits
from pitcontrol.core.arrays import Floats, Ints, inlined
from pitcontrol.deposit.slopes.precedence_graph import Arcs

EARLIER = 0  # the ways in which a block can move
LATER = 1


class Mine(NamedTuple):
    predecessors: Arcs
    successors: Arcs
    waits: Waits
    amounts: Floats  # [block, layer, destination, value then each use then exposure]
    layer: Ints  # [step]
    discount: Floats  # [step]
    choices: int
    resources: int


class State(NamedTuple):
    step: Ints  # [block]
    destination: Ints  # [block]
    used: Floats  # [step, each use then exposure]
    locks: Ints  # [block, way]
    frontier: Ints  # [step, way, place]
    sizes: Ints  # [step, way]: how many places of that are filled
    place: Ints  # [block, way]


class Shift(NamedTuple):
    """One block's change of step, of destination, or of both."""

    block: int
    source: int
    target: int
    old_destination: int
    new_destination: int


@inlined
def _wide(number: int) -> int:
    """Numba needs every Shift to hold the same type of integer."""
    return int(np.int64(number))


@inlined
def shift_of(state: State, block: int, target: int, destination: int) -> Shift:
    source = _wide(state.step[block])
    return Shift(_wide(block), source, _wide(target), _wide(state.destination[block]), _wide(destination))


@inlined
def reverse_of(shift: Shift) -> Shift:
    return Shift(shift.block, shift.target, shift.source, shift.new_destination, shift.old_destination)


@inlined
def amount_before(mine: Mine, shift: Shift, quantity: int) -> float:
    return float(mine.amounts[shift.block, mine.layer[shift.source], shift.old_destination, quantity])


@inlined
def amount_after(mine: Mine, shift: Shift, quantity: int) -> float:
    return float(mine.amounts[shift.block, mine.layer[shift.target], shift.new_destination, quantity])


@inlined
def fill_state(mine: Mine, state: State) -> None:
    """Work out the locks, the use and the frontier from the steps and destinations."""
    first, needed = mine.predecessors
    for block in range(len(state.step)):
        for arc in range(first[block], first[block + 1]):
            if state.step[needed[arc]] == state.step[block]:
                state.locks[block, EARLIER] += 1
                state.locks[needed[arc], LATER] += 1
    for block in range(len(state.step)):
        staying = shift_of(state, block, state.step[block], state.destination[block])
        for resource in range(mine.resources):
            state.used[staying.source, resource] += amount_before(mine, staying, 1 + resource)
        _enlist_if_free(mine, state, block)


@inlined
def keeps_to_precedence(state: State, shift: Shift) -> bool:
    way = LATER if shift.target > shift.source else EARLIER
    return bool(shift.target == shift.source or state.locks[shift.block, way] == 0)


@inlined
def apply(mine: Mine, state: State, shift: Shift) -> None:
    block = shift.block
    for resource in range(mine.resources):
        state.used[shift.source, resource] -= amount_before(mine, shift, 1 + resource)
        state.used[shift.target, resource] += amount_after(mine, shift, 1 + resource)
    for way in range(2):
        if state.locks[block, way] == 0:
            _delist(mine, state, block, way)
        state.locks[block, way] = 0
    state.step[block] = shift.target
    state.destination[block] = shift.new_destination
    _relock(mine, state, shift, mine.predecessors, LATER)
    _relock(mine, state, shift, mine.successors, EARLIER)
    _enlist_if_free(mine, state, block)


@inlined
def _relock(mine: Mine, state: State, shift: Shift, neighbours: Arcs, way: int) -> None:
    """The block keeps these neighbours from going that way where they share its step, and they it from the other."""
    first, listed = neighbours
    for arc in range(first[shift.block], first[shift.block + 1]):
        other = listed[arc]
        if state.step[other] == shift.source:
            state.locks[other, way] -= 1
            if state.locks[other, way] == 0:
                _enlist(mine, state, other, way)
        if state.step[other] == shift.target:
            if state.locks[other, way] == 0:
                _delist(mine, state, other, way)
            state.locks[other, way] += 1
            state.locks[shift.block, 1 - way] += 1


@inlined
def _enlist_if_free(mine: Mine, state: State, block: int) -> None:
    for way in range(2):
        if state.locks[block, way] == 0:
            _enlist(mine, state, block, way)


@inlined
def _enlist(mine: Mine, state: State, block: int, way: int) -> None:
    step = state.step[block]
    end = state.sizes[step, way]
    state.frontier[step, way, end] = block
    state.place[block, way] = end
    state.sizes[step, way] = end + 1
    if way == EARLIER:
        state.used[step, mine.resources] += _exposure_of(mine, state, block)


@inlined
def _delist(mine: Mine, state: State, block: int, way: int) -> None:
    """The list's last block takes its place."""
    step = state.step[block]
    state.sizes[step, way] -= 1
    last = state.frontier[step, way, state.sizes[step, way]]
    place = state.place[block, way]
    state.frontier[step, way, place] = last
    state.place[last, way] = place
    if way == EARLIER:
        state.used[step, mine.resources] -= _exposure_of(mine, state, block)


@inlined
def _exposure_of(mine: Mine, state: State, block: int) -> float:
    """It is the same in every layer."""
    return float(mine.amounts[block, 0, state.destination[block], 1 + mine.resources])
