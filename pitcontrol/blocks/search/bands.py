"""Improve a schedule a few boundaries at a time, where there is time for many attempts.

A schedule is a nest of pits, and a boundary is the wall of one. Annealing them all at once leaves two losses.

- Each pit freezes in one of several shapes, and seldom do all of them freeze well. So bands of boundaries are melted
  again under soft limits, and the better shape is kept.
- Room that a step leaves unused delays all that follows, but no shift at its own boundary sees that while the next
  step is full. So the limits turn hard one step at a time. The later ones stay soft, and their prices pay for room.

Schedules are compared by their merit: the NPV, less the penalty of `soft_limits` at the relaxation's prices. Of each
attempt, `recombining` keeps the patches that add to it. Every lane goes its own way for a while, and then they too are
recombined.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from pitcontrol.blocks.search.band_annealing import BandAnnealer
from pitcontrol.blocks.search.topping_up import topped_up
from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.core.monitor import Monitor
from pitcontrol.model.blocks.problem import BlockProblem

_LEAST_SECONDS_PER_BLOCK = 0.001  # with less, not every step is filled
_WITH_MORE_TO_FILL = 3  # times that, with destinations or several limits that bind
_FOR_SHAPES = 0.4  # the share of the time; the rest fills the steps
_TURNS_AT_SHAPES = 5
_STEPS_IN_A_TURN = 2  # since how one step is filled decides how well the next can be
_FOR_ANNEALING = 0.7  # the share of a step's time, before binary programs top it up
_PROGRAMS = ((1, 200), (2, 150))  # in turn: how many steps one fills, and the blocks freed for each
_LEAST_FOR_A_PROGRAM = 0.2  # seconds


def suits_bands(problem: BlockProblem, prices: Floats, seconds: float) -> bool:
    """Under blends or minimums, pits shaped at the relaxation's prices lose too much as the limits turn hard."""
    has_only_capacities = problem.use_is_never_negative.all() and (problem.horizon.minimum <= 0).all()
    has_more_to_fill = problem.choices > 1 or np.count_nonzero(prices.any(axis=1)) > 1
    least = _LEAST_SECONDS_PER_BLOCK * problem.size * (_WITH_MORE_TO_FILL if has_more_to_fill else 1)
    return bool(has_only_capacities and problem.exposure is None and seconds > least)


def search_by_bands(problem: BlockProblem, start: Ints, prices: Floats, seeds: Sequence[int], monitor: Monitor) -> Ints:
    """With a lane for each seed. What it gives may break limits, above all if time ran out."""
    last_step = int(start[start < problem.never].max(initial=0)) // problem.choices
    steps = min(last_step + 2, problem.horizon.steps)
    lanes = [_Lane(problem, prices, BandAnnealer(problem, seed, prices, steps)) for seed in seeds]

    best = start
    shaping = monitor.part(_FOR_SHAPES)
    for turn in range(_TURNS_AT_SHAPES):
        reshaped = partial(_Lane.reshaped, option=best, is_first=turn == 0)
        best = _recombined(lanes, reshaped, best, 0, shaping.part(1 / (_TURNS_AT_SHAPES - turn)))

    for first in range(0, steps, _STEPS_IN_A_TURN):
        filling = range(first, min(first + _STEPS_IN_A_TURN, steps))
        best = _recombined(lanes, partial(_Lane.filled, option=best, steps=filling), best, filling.stop, monitor)
    return best


def _recombined(
    lanes: list["_Lane"], turn: Callable[["_Lane", Monitor], Ints], best: Ints, hard_steps: int, monitor: Monitor
) -> Ints:
    """What all lanes find in one turn."""
    if monitor.out_of_time:
        return best
    pool = ThreadPoolExecutor(len(lanes))
    try:
        with monitor.lanes(len(lanes)) as monitors:
            best, *others = pool.map(turn, lanes, monitors)
    finally:
        pool.shutdown(wait=False)
    for other in others:
        best = lanes[0].kept(best, other, hard_steps, monitor)
    return best


class _Lane:
    def __init__(self, problem: BlockProblem, prices: Floats, annealer: BandAnnealer) -> None:
        self._problem = problem
        self._prices = prices
        self._annealer = annealer

    def kept(self, option: Ints, attempt: Ints, hard_steps: int, monitor: Monitor) -> Ints:
        """The better patches of each. It also counts the work of the attempt."""
        option = self._annealer.recombined(option, attempt, hard_steps)
        monitor.spend(self._annealer.work)
        self._annealer.work = 0.0
        return option

    def reshaped(self, monitor: Monitor, option: Ints, is_first: bool) -> Ints:
        if is_first:
            option = self.kept(option, self._annealer.softened(option), 0, monitor)
        while not monitor.out_of_time:
            option = self.kept(option, self._annealer.reshaped(option), 0, monitor)
        return option

    def filled(self, monitor: Monitor, option: Ints, steps: range) -> Ints:
        shares = self._annealer.shares
        for step in steps:
            if not monitor.out_of_time:
                turn = monitor.part(shares[step] / shares[step:].sum())
                option = self._annealed(option, step, turn.part(_FOR_ANNEALING))
                option = self._topped_up(option, step, turn, monitor)
        return option

    def _annealed(self, option: Ints, step: int, monitor: Monitor) -> Ints:
        """At least once, for the step to keep to its limits."""
        while True:
            option = self.kept(option, self._annealer.filled(option, step), step + 1, monitor)
            if monitor.out_of_time:
                return option

    def _topped_up(self, option: Ints, step: int, turn: Monitor, monitor: Monitor) -> Ints:
        for count, size in _PROGRAMS:
            if turn.remaining > _LEAST_FOR_A_PROGRAM:
                steps = range(max(step + 1 - count, 0), step + 1)
                attempt = topped_up(self._problem, option, self._prices, steps, size, turn, monitor)
                option = self.kept(option, self._annealer.eased(attempt, step), step + 1, monitor)
        return option
