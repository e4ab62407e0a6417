"""Improve a schedule a few boundaries at a time, where there is time for many attempts.

A schedule is a nest of pits, and a boundary is the wall of one. Annealing them all at once leaves two losses.

- Each pit freezes in one of several shapes, and seldom do all of them freeze well. So bands of boundaries are melted
  again under soft limits, and the better shape is kept.
- Room that a step leaves unused delays all that follows, but no shift at its own boundary sees that while the next
  step is full. So the limits turn hard one step at a time. The later ones stay soft, and their prices pay for room.

Schedules are compared by their merit: the NPV, less the penalty of `soft_limits` at the relaxation's prices. Every lane
makes one attempt from the best, and then they compare.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from pitcontrol.blocks.search.band_annealing import BandAnnealer
from pitcontrol.blocks.search.topping_up import topped_up
from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.core.monitor import Monitor
from pitcontrol.model.blocks.problem import BlockProblem

_FOR_SHAPES = 0.35  # the share of the time; the rest fills the steps
_FOR_ANNEALING = 0.5  # the share of a step's time, before binary programs top it up
_PROGRAMS = ((1, 200), (2, 150), (1, 100), (2, 250))  # in turn: how many steps one fills, and the blocks freed for each
_LEAST_FOR_A_PROGRAM = 0.2  # seconds


def search_by_bands(problem: BlockProblem, start: Ints, prices: Floats, seeds: Sequence[int], monitor: Monitor) -> Ints:
    """With a lane for each seed. What it gives may break limits, above all if time ran out."""
    pool = ThreadPoolExecutor(len(seeds))
    try:
        search = _Search(problem, start, prices, seeds, pool)
        search.reshape(monitor.part(_FOR_SHAPES))
        search.fill(monitor)
    finally:
        pool.shutdown(wait=False)
    return search.best


class _Search:
    def __init__(
        self, problem: BlockProblem, start: Ints, prices: Floats, seeds: Sequence[int], pool: ThreadPoolExecutor
    ) -> None:
        self.best = start
        self._problem = problem
        self._prices = prices
        self._pool = pool
        last_step = int(start[start < problem.never].max(initial=0)) // problem.choices
        steps = min(last_step + 2, problem.horizon.steps)
        self._annealers = [BandAnnealer(problem, seed, prices, steps) for seed in seeds]
        self._hard_steps = 0

    def reshape(self, monitor: Monitor) -> None:
        self._anneal(BandAnnealer.softened, monitor)
        while not monitor.out_of_time:
            self._anneal(BandAnnealer.reshaped, monitor)

    def fill(self, monitor: Monitor) -> None:
        shares = self._annealers[0].shares
        for step, share in enumerate(shares):
            if monitor.out_of_time:
                return
            self._hard_steps = step + 1
            turn = monitor.part(share / shares[step:].sum())
            annealing = turn.part(_FOR_ANNEALING)
            self._anneal(partial(BandAnnealer.filled, step=step), monitor)
            while not annealing.out_of_time:
                self._anneal(partial(BandAnnealer.filled, step=step), monitor)
            if turn.remaining > _LEAST_FOR_A_PROGRAM:
                self._top_up(step, turn.remaining, monitor)

    def _anneal(self, change: Callable[[BandAnnealer, Ints], Ints], monitor: Monitor) -> None:
        found = list(self._pool.map(lambda annealer: change(annealer, self.best), self._annealers))
        self._keep_best(found, monitor)

    def _top_up(self, step: int, seconds: float, monitor: Monitor) -> None:
        def solve(number: int, lane: Monitor) -> Ints:
            count, size = _PROGRAMS[number % len(_PROGRAMS)]
            steps = range(max(step + 1 - count, 0), step + 1)
            option = topped_up(self._problem, self.best, self._prices, steps, size, lane.within(seconds), lane)
            return self._annealers[number].eased(option, step)

        with monitor.lanes(len(self._annealers)) as lanes:
            found = list(self._pool.map(solve, range(len(lanes)), lanes))
        self._keep_best(found, monitor)

    def _keep_best(self, found: list[Ints], monitor: Monitor) -> None:
        monitor.spend(max(annealer.work for annealer in self._annealers))
        for annealer in self._annealers:
            annealer.work = 0.0
        self.best = max(self.best, *found, key=partial(self._annealers[0].merit, hard_steps=self._hard_steps))
