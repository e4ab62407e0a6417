"""A sequence of blocks as a schedule: fill each step in order, then drop the tail that loses money.

A cut is a place in the sequence, given as the number of blocks before it. Each block's destination is settled.
"""

import numpy as np

from pitcontrol.blocks.waits import Waits
from pitcontrol.core.arrays import Floats, Ints, Mask
from pitcontrol.model.blocks.problem import BlockProblem
from pitcontrol.model.blocks.rules.rule import USE_TOLERANCE
from pitcontrol.model.horizon import Horizon

_FORGIVEN = 1 + USE_TOLERANCE / 2  # the other half is for the evaluator's own rounding


def fill_steps(problem: BlockProblem, sequence: Ints) -> Ints:
    """A step for each block."""
    sequence, steps, needed = _filled(problem, sequence)
    dug = _best_cut(problem, sequence, _running_use(problem, sequence), steps, needed)
    step_of = np.full(problem.size, problem.horizon.steps)
    step_of[sequence[:dug]] = steps[:dug]
    return step_of


def fill_all_steps(problem: BlockProblem, sequence: Ints) -> Ints:
    """The same, but a tail that loses money is dug too."""
    sequence, steps, _ = _filled(problem, sequence)
    step_of = np.full(problem.size, problem.horizon.steps)
    step_of[sequence[: len(steps)]] = steps
    return step_of


def _filled(problem: BlockProblem, sequence: Ints) -> tuple[Ints, Ints, int]:
    waits = Waits.of(problem)
    if waits.binds:
        return _fill_within_reach(problem, sequence, waits)
    return sequence, *_fill(problem, _running_use(problem, sequence))


def _running_use(problem: BlockProblem, sequence: Ints) -> Floats:
    """[resource, layer, cut]"""
    uses = problem.layers[1:, :, 0][..., sequence]
    return np.pad(np.cumsum(uses, axis=-1), ((0, 0), (0, 0), (1, 0)))


def _fill(problem: BlockProblem, running_use: Floats) -> tuple[Ints, int]:
    """The steps of the blocks that fit, and how many of them the minimums need."""
    horizon = problem.horizon
    counts = np.zeros(horizon.steps, int)
    start = needed = 0
    for step, layer in enumerate(problem.layer_of_step):
        counts[step], least = _cuts_of_step(horizon, step, running_use[:, layer, start:])
        needed = needed if least is None else start + least
        start += counts[step]
    return np.repeat(np.arange(horizon.steps), counts), needed


def _fill_within_reach(problem: BlockProblem, sequence: Ints, waits: Waits) -> tuple[Ints, Ints, int]:
    """The same, after the blocks that fit in their new order: a step passes over those that must still wait."""
    horizon = problem.horizon
    step_of = np.zeros(problem.size, np.int64)
    dug = sequence[:0]
    needed = 0
    for step, layer in enumerate(problem.layer_of_step):
        step_of[sequence] = step
        is_in_reach = waits.delayed(problem.graph, step_of)[sequence] == step
        ahead = np.r_[sequence[is_in_reach], sequence[~is_in_reach]]
        count, least = _cuts_of_step(horizon, step, _running_use(problem, ahead)[:, layer], int(is_in_reach.sum()))
        needed = needed if least is None else len(dug) + least
        dug = np.r_[dug, ahead[:count]]
        sequence = sequence[~np.isin(sequence, ahead[:count])]
    return dug, step_of[dug], needed


def _cuts_of_step(horizon: Horizon, step: int, ahead: Floats, most: int | None = None) -> tuple[int, int | None]:
    """How many blocks it takes, and how many its minimums need if it has any. `ahead` is [resource, cut]."""
    taken = ahead - ahead[:, :1]
    within_limits = (taken <= horizon.limit[:, step, None] * _FORGIVEN).all(axis=0)
    if most is not None:
        within_limits &= np.arange(taken.shape[1]) <= most
    feasible = within_limits & (taken >= horizon.minimum[:, step, None]).all(axis=0)
    later_minimums = horizon.minimum[:, step + 1 :].sum(axis=1, keepdims=True)
    leaves_enough = (ahead[:, -1:] - ahead >= later_minimums).all(axis=0)
    least = int(feasible.argmax()) if (horizon.minimum[:, step] > 0).any() else None
    return _last_cut(feasible & leaves_enough, feasible, within_limits), least


def _last_cut(*preferences: Mask | np.bool_) -> int:
    """The last that passes the first of these tests which any does."""
    for passes in preferences:
        if passes.any():
            return int(np.flatnonzero(passes)[-1])
    return 0


def _best_cut(problem: BlockProblem, sequence: Ints, running_use: Floats, steps: Ints, needed: int) -> int:
    """The most valuable of those at which the step that is cut short still keeps to its limits."""
    horizon = problem.horizon
    cuts = np.arange(len(steps) + 1)
    last_step = np.r_[0, steps]
    layer = problem.layer_of_step[last_step]
    taken = running_use[:, layer, cuts] - running_use[:, layer, np.searchsorted(steps, last_step)]
    fits = (taken <= horizon.limit[:, last_step] * _FORGIVEN) & (taken >= horizon.minimum[:, last_step])
    is_allowed = fits.all(axis=0) & (cuts >= needed)
    if not is_allowed.any():
        return len(steps)
    values = problem.amounts_at(steps, sequence[: len(steps)])[0]
    npv = np.r_[0, np.cumsum(values * horizon.discount[steps])]
    return int(np.where(is_allowed, npv, -np.inf).argmax())
