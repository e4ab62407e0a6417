"""Local search on every core, by the clock.

In each round a worker anneals the best schedule so far, and then solves exact neighbourhoods of the best.
"""

import threading
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, replace

import numpy as np

from pitcontrol.blocks.floating_point import CLOSED_GAP
from pitcontrol.blocks.search.annealing import Annealer
from pitcontrol.blocks.search.cooling import Stage, stages
from pitcontrol.blocks.search.neighbourhoods import Neighbourhoods
from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.core.memory import cores
from pitcontrol.core.monitor import Monitor
from pitcontrol.model.account import relative_gap
from pitcontrol.model.blocks.evaluator import value_if_feasible
from pitcontrol.model.blocks.problem import BlockProblem
from pitcontrol.settings.tables import SolverSettings

_MOST_WORKERS = 8  # each holds its own copy of the amounts and of the frontier
_POLL_SECONDS = 0.1  # between reports of progress
_ROUND_SECONDS_PER_BLOCK = 0.003  # the least that makes a further round worth starting
_MOST_ROUNDS = 4  # with more time, longer rounds do more than further ones
_LONGEST_ROUND = 1e6  # seconds: keeps the cooling finite where there is no time limit
_HEAT_PER_SECOND_AND_BLOCK = 800.0  # that can be frozen out again
_SHARES_OF_HEAT = (1.0, 0.4)  # workers take turns at exploring and at refining

# The annealer runs at one temperature for a set number of moves, which is adjusted to take a short time.
_RUN_SECONDS = 0.1
_BLOCKS_TO_DOUBLE_A_RUN = 5e4  # each run also sets up its state, and is evaluated
_FEWEST_RUNS = 50  # in a stage, so that it cools smoothly
_FIRST_MOVES = 100_000
_FEWEST_MOVES = 10_000
_CHANGE_IN_MOVES = (0.5, 1.5)  # at most, since one timing is noisy


@dataclass(frozen=True, eq=False)
class Searched:
    option: Ints
    value: float  # −inf if no schedule kept to the limits
    interrupted: bool = False


def search(
    problem: BlockProblem, start: Ints, prices: Floats | None, bound: float, solver: SolverSettings, monitor: Monitor
) -> Searched:
    """Until the time limit, the target gap or Ctrl-C. `start` may break limits, but no other rule."""
    target = bound - max(solver.gap, CLOSED_GAP) * abs(bound)
    shared = _Search(problem, start, prices, target, monitor)
    _ = problem.graph.order  # worked out once, before the workers share it
    workers = min(cores(), _MOST_WORKERS)
    pool = ThreadPoolExecutor(workers)
    try:
        tasks = [pool.submit(shared.work, worker, solver.seed * _MOST_WORKERS + worker) for worker in range(workers)]
        _watch(tasks, shared, bound, monitor)
    except KeyboardInterrupt:
        if shared.best.value == -np.inf:
            raise
        return replace(shared.best, interrupted=True)
    finally:
        shared.stop.set()
        pool.shutdown(wait=False)
    return shared.best


class _Search:
    """What the workers share."""

    def __init__(
        self, problem: BlockProblem, start: Ints, prices: Floats | None, target: float, monitor: Monitor
    ) -> None:
        self._problem = problem
        self._prices = prices
        self._target = target
        self._monitor = monitor
        self._lock = threading.Lock()
        self.stop = threading.Event()
        self.best = Searched(start, value_if_feasible(problem, start))

    @property
    def is_over(self) -> bool:
        return self.stop.is_set() or self._monitor.out_of_time or self.best.value >= self._target

    def work(self, worker: int, seed: int) -> None:
        monitor = self._monitor
        blocks = self._problem.size
        annealer = Annealer(self._problem, seed, self._prices)
        neighbourhoods = Neighbourhoods(self._problem, seed)
        rounds = int(np.clip(monitor.remaining / (_ROUND_SECONDS_PER_BLOCK * blocks), 1, _MOST_ROUNDS))
        for done in range(rounds):
            seconds = min(monitor.remaining / (rounds - done), _LONGEST_ROUND)
            end = monitor.elapsed + seconds
            share_of_heat = _SHARES_OF_HEAT[(worker + done) % len(_SHARES_OF_HEAT)]
            option = self.best.option
            for stage in stages(_HEAT_PER_SECOND_AND_BLOCK * seconds / blocks, share_of_heat):
                option = self._cool(annealer, option, stage, stage.share * seconds)
            while not self.is_over and monitor.elapsed < end:
                self._solve_a_neighbourhood(neighbourhoods, end - monitor.elapsed)

    def _cool(self, annealer: Annealer, option: Ints, stage: Stage, seconds: float) -> Ints:
        monitor = self._monitor
        run = annealer.melt if stage.has_soft_limits else annealer.settle
        run_seconds = min(_RUN_SECONDS * (1 + self._problem.size / _BLOCKS_TO_DOUBLE_A_RUN), seconds / _FEWEST_RUNS)
        moves = _FIRST_MOVES
        started = monitor.elapsed
        while not self.is_over and (share := (monitor.elapsed - started) / seconds) < 1:
            before = monitor.elapsed
            option = run(option, stage.hot * (stage.cold / stage.hot) ** share, moves)
            moves = int(moves * np.clip(run_seconds / (monitor.elapsed - before), *_CHANGE_IN_MOVES)) + _FEWEST_MOVES
            self._offer(option)
        return option

    def _solve_a_neighbourhood(self, neighbourhoods: Neighbourhoods, seconds: float) -> None:
        start = self.best
        found = neighbourhoods.improve(start.option, seconds)
        if found is None:
            return
        # Another worker may have moved on meanwhile, and both changes may fit together.
        if self.best is not start and self.best.value > -np.inf:
            self._offer(np.where(found != start.option, found, self.best.option))
        self._offer(found)

    def _offer(self, option: Ints) -> None:
        value = value_if_feasible(self._problem, option)
        with self._lock:
            if value > self.best.value or self.best.value == -np.inf:
                self.best = Searched(option, value)


def _watch(tasks: list[Future[None]], shared: _Search, bound: float, monitor: Monitor) -> None:
    """Report progress until the search is over, and raise what any worker raised."""
    while wait(tasks, timeout=_POLL_SECONDS).not_done and not shared.is_over:
        value = shared.best.value
        progress = f"value {value:,.0f}, bound {bound:,.0f}, gap {relative_gap(value, bound) or 0:.3%}"
        monitor.say(f"searching: {progress if value > -np.inf else 'no schedule within the limits yet'}")
    for task in tasks:
        if task.done():
            task.result()
