"""The annealer's loop: propose a move, and take it if

    change in NPV − change in penalty ≥ −loss,

where the loss is the temperature times an exponential draw. That is Metropolis's rule.
"""

from typing import NamedTuple

import numpy as np

from pitcontrol.blocks.search.frontier import (
    Mine,
    Shift,
    State,
    amount_after,
    amount_before,
    apply,
    fill_state,
    keeps_to_precedence,
    reverse_of,
)
from pitcontrol.blocks.search.proposals import (
    NO_BLOCK,
    Draw,
    crossing_count,
    draw_from,
    first_shift,
    no_shift,
    partner_of,
    xorshift,
)
from pitcontrol.blocks.search.soft_limits import HARD, Limits, are_met, exposure_penalty, penalty, update_prices
from pitcontrol.blocks.waits import Waits, keeps_to_waits
from pitcontrol.core.arrays import Floats, inlined, kernel

_HOPED_EXPOSURE = 3.0  # in mean blocks: what a move exposes is known only once it is made, and is seldom more


class Heat(NamedTuple):
    """Of the boundaries between steps. Each has the number of the step before it."""

    first: int  # only those from the first to the last move
    last: int
    temperature: Floats  # [boundary]
    draws: Floats  # from the exponential distribution


class Move(NamedTuple):
    step: int  # it changes this step and the next
    first: Shift
    second: Shift  # perhaps of no block
    gain: float  # in NPV
    cost: float  # the rise in the penalty, but for that on exposed ore


@kernel
def anneal(mine: Mine, state: State, limits: Limits, heat: Heat, moves: int, seed: np.uint64) -> int:
    """Changes the state, and the limits' prices. Returns how many moves got as far as changing the state."""
    fill_state(mine, state)
    return _sweep(mine, state, limits, heat, moves, seed)


@inlined
def _sweep(mine: Mine, state: State, limits: Limits, heat: Heat, moves: int, number: np.uint64) -> int:
    """Round and round the boundaries between steps. Each gets as many turns as it has blocks that could cross."""
    step = heat.first
    turns = 0
    made = 0
    for _ in range(moves):
        if turns <= 0:
            step = step + 1 if step < heat.last else heat.first
            turns = crossing_count(state, step)
            if limits.is_repair and step == heat.first and are_met(limits, state.used):
                break
            update_prices(limits, state.used, step)
        turns -= 1
        crossing = crossing_count(state, step)
        if crossing:
            number = xorshift(number)
            draw = draw_from(number, crossing)
            loss = heat.temperature[step] * heat.draws[draw.loss]
            made += _take_if_good(mine, state, limits, _propose(mine, state, limits, step, draw, loss), loss)
    return made


@inlined
def _propose(mine: Mine, state: State, limits: Limits, step: int, draw: Draw, loss: float) -> Move:
    """A shift that adds to the penalty gets a partner where the limits are hard, and half the time in a repair."""
    first = first_shift(mine, state, step, draw)
    single = _costed(mine, state, limits, Move(step, first, no_shift(), _gain(mine, first), 0.0))
    may_pair = limits.stiffness[step] == HARD or (limits.is_repair and draw.pairs_in_repair)
    if single.cost <= 0 or not may_pair:
        return single
    second = partner_of(mine, state, first, draw)
    if second.block == NO_BLOCK:
        return single
    pair = Move(step, first, second, single.gain + _gain(mine, second), single.cost)
    is_hopeless = limits.stiffness[step] == HARD and pair.gain < -loss
    return pair if is_hopeless else _costed(mine, state, limits, pair)


@inlined
def _gain(mine: Mine, shift: Shift) -> float:
    after = mine.discount[shift.target] * amount_after(mine, shift, 0)
    before = mine.discount[shift.source] * amount_before(mine, shift, 0)
    return float(after - before)


@inlined
def _costed(mine: Mine, state: State, limits: Limits, move: Move) -> Move:
    cost = 0.0
    for step in range(move.step, move.step + 2):
        for resource in range(mine.resources):
            before = state.used[step, resource]
            after = before + _change_in_use(mine, move.first, step, resource)
            if move.second.block != NO_BLOCK:
                after += _change_in_use(mine, move.second, step, resource)
            cost += penalty(limits, step, resource, after) - penalty(limits, step, resource, before)
    return Move(move.step, move.first, move.second, move.gain, cost)


@inlined
def _change_in_use(mine: Mine, shift: Shift, step: int, resource: int) -> float:
    arriving = amount_after(mine, shift, 1 + resource) if shift.target == step else 0.0
    leaving = amount_before(mine, shift, 1 + resource) if shift.source == step else 0.0
    return arriving - leaving


@inlined
def _keeps_to_sinking(waits: Waits, state: State, shift: Shift) -> bool:
    """A wait is no lock on the frontier, whose lists also count the exposed ore."""
    return not waits.binds or keeps_to_waits(waits, state.step, shift.block, shift.target)


@inlined
def _take_if_good(mine: Mine, state: State, limits: Limits, move: Move, loss: float) -> bool:
    """Says whether the first shift was made, even if it was taken back.

    Two things are known only then: whether the second is still free, and the exposure.
    """
    shortage = exposure_penalty(limits, state.used, move.step, 0.0) if limits.has_exposure else 0.0
    hope = shortage - exposure_penalty(limits, state.used, move.step, _HOPED_EXPOSURE) if shortage else 0.0
    if move.gain - move.cost + hope < -loss:
        return False
    if not _keeps_to_sinking(mine.waits, state, move.first):
        return False
    is_pair = move.second.block != NO_BLOCK
    apply(mine, state, move.first)
    if is_pair and not (keeps_to_precedence(state, move.second) and _keeps_to_sinking(mine.waits, state, move.second)):
        apply(mine, state, reverse_of(move.first))
        return True
    if is_pair:
        apply(mine, state, move.second)
    cost = move.cost
    if limits.has_exposure:
        cost += exposure_penalty(limits, state.used, move.step, 0.0) - shortage
    if move.gain - cost < -loss:
        if is_pair:
            apply(mine, state, reverse_of(move.second))
        apply(mine, state, reverse_of(move.first))
    return True
