"""Anneal the order in which cuts are dug.

A move takes a stretch of the order, and brings one chain's cuts to its front or to its back. So a pushback gains on the
others or falls behind them, and all that follows is filled anew. The pauses count as one more chain.
"""

import numpy as np

from pitcontrol.core.arrays import Ints, inlined, kernel
from pitcontrol.pushbacks.filling import Chains, Filling, Steps, fill
from pitcontrol.pushbacks.moves import below, log_uniform

_OF_A_PAUSE = 0.2  # the share of moves that shift one, where there are any


def in_turn(chains: Chains, steps: Steps) -> Ints:
    """Each pushback whole before the next. Pauses are only of use where breaches are charged for."""
    pauses = len(steps.discount) if steps.has_charges else 0
    return np.arange(len(chains.chain) + pauses)


@kernel
def anneal_order(
    chains: Chains, steps: Steps, order: Ints, filling: Filling, heat: float, moves: int, rng: np.random.Generator
) -> float:
    """Changes `order`, and gives its NPV less charges."""
    trial = np.empty_like(order)
    npv = fill(chains, steps, order, filling)[0]
    order[:] = filling.order
    for _ in range(moves):
        npv = try_another_order(chains, steps, order, trial, filling, npv, least_accepted(npv, heat, rng), rng)
    return npv


@inlined
def least_accepted(npv: float, heat: float, rng: np.random.Generator) -> float:
    """By Metropolis's rule."""
    return float(npv + heat * np.log(1 - rng.random()))


@inlined
def try_another_order(
    chains: Chains,
    steps: Steps,
    order: Ints,
    trial: Ints,
    filling: Filling,
    npv: float,
    least: float,
    rng: np.random.Generator,
) -> float:
    """The NPV of the order that is kept."""
    has_pauses = len(order) > len(chains.chain)
    copy(order, trial)
    if has_pauses and rng.random() < _OF_A_PAUSE:
        _shift_a_pause(len(chains.chain), trial, rng)
    elif not _regroup_a_stretch(chains, order, trial, rng):
        return npv
    reached = fill(chains, steps, trial, filling)[0]
    if reached < least:
        return npv
    copy(filling.order, order)
    return reached


@inlined
def copy(source: Ints, target: Ints) -> None:
    for place in range(len(source)):
        target[place] = source[place]


@inlined
def _regroup_a_stretch(chains: Chains, order: Ints, trial: Ints, rng: np.random.Generator) -> bool:
    """Says whether that changed anything."""
    length = min(int(log_uniform(2, len(order) + 2, rng)), len(order))
    first = below(len(order) - length + 1, rng)
    chosen = _chain_of(chains, order[first + below(length, rng)])
    goes_first = rng.random() < 0.5
    filled = first
    has_changed = False
    for takes_the_chosen in (goes_first, not goes_first):
        for place in range(first, first + length):
            if (_chain_of(chains, order[place]) == chosen) == takes_the_chosen:
                trial[filled] = order[place]
                has_changed |= filled != place
                filled += 1
    return has_changed


@inlined
def _chain_of(chains: Chains, entry: int) -> int:
    return int(chains.chain[entry]) if entry < len(chains.chain) else len(chains.first)


@inlined
def _shift_a_pause(cuts: int, order: Ints, rng: np.random.Generator) -> None:
    pause = cuts + below(len(order) - cuts, rng)
    place = 0
    while order[place] != pause:
        place += 1
    direction = 1 if rng.random() < 0.5 else -1
    for _ in range(int(log_uniform(1, len(order) + 1, rng))):
        if 0 <= place + direction < len(order):
            order[place] = order[place + direction]
            place += direction
    order[place] = pause
