"""Local search on every core: annealing, then exact neighbourhoods, from the best schedule so far."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from pitcontrol.blocks.floating_point import CLOSED_GAP
from pitcontrol.blocks.search.annealing import Annealer
from pitcontrol.blocks.search.neighbourhoods import Neighbourhoods
from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.core.memory import cores
from pitcontrol.core.monitor import Monitor
from pitcontrol.model.account import relative_gap
from pitcontrol.model.blocks.evaluator import value_if_feasible
from pitcontrol.model.blocks.problem import BlockProblem
from pitcontrol.settings.tables import SolverSettings

_MOST_WORKERS = 8
_ROUND_SECONDS = 0.003  # for each block, unless the time limit is many times that
_SOFT, _HARD, _QUENCH = 0.55, 0.27, 0.06  # the shares of a round; neighbourhoods get the rest
# A schedule may be melted only as far as there is time to freeze it again.
_HEAT_PER_SECOND_AND_BLOCK, _HOTTEST = 800.0, 2.0
_HEATS = (1.0, 0.4)  # workers take turns at these shares of it
_FREEZING, _COOLING = 0.15, 8.0  # where limits turn hard, and the factor by which it cools from there
_QUENCHING = 100.0  # late periods are worth so little that they are still molten when the early ones have frozen
_CHUNK_SECONDS = 0.1
_STEADY_MOVES, _MOST_STEADY_MOVES, _STEADY_CHUNKS = 4000, 1e8, 50  # moves for each block, and at most


@dataclass(frozen=True, eq=False)
class Searched:
    option: Ints
    value: float  # −inf if no schedule kept to the limits
    interrupted: bool = False


class _Search:
    def __init__(
        self, problem: BlockProblem, start: Ints, prices: Floats | None, target: float, monitor: Monitor
    ) -> None:
        self._problem, self._prices, self._target, self._monitor = problem, prices, target, monitor
        self._lock, self.stop = threading.Lock(), threading.Event()
        self.best = Searched(start, value_if_feasible(problem, start))

    @property
    def is_over(self) -> bool:
        return self.stop.is_set() or self._monitor.out_of_time or self.best.value >= self._target

    def _offer(self, option: Ints) -> float:
        value = value_if_feasible(self._problem, option)
        with self._lock:
            if value > self.best.value or self.best.value == -np.inf:
                self.best = Searched(option, value)
        return value

    def work(self, worker: int, seed: int) -> None:
        annealer, neighbourhoods = Annealer(self._problem, seed, self._prices), Neighbourhoods(self._problem, seed)
        monitor = self._monitor
        rounds = int(np.clip(monitor.remaining / (_ROUND_SECONDS * self._problem.size), 1, 4))
        for left in range(rounds, 0, -1):
            seconds = min(monitor.remaining / left, 1e6)
            end = monitor.elapsed + seconds
            hot = min(_HEAT_PER_SECOND_AND_BLOCK * seconds / self._problem.size, _HOTTEST)
            hot *= _HEATS[(worker + rounds - left) % len(_HEATS)]
            freezing = min(_FREEZING, hot / 3)
            option = self._cool(annealer.melt, self.best.option, hot, freezing, _SOFT * seconds)
            cold = freezing / _COOLING
            option = self._cool(annealer.settle, option, freezing, cold, _HARD * seconds)
            self._cool(annealer.settle, option, cold, cold / _QUENCHING, _QUENCH * seconds)
            while not self.is_over and monitor.elapsed < end:
                start = self.best
                found = neighbourhoods.improve(start.option, end - monitor.elapsed)
                if found is not None:
                    # Another worker may have moved on meanwhile, and both changes may fit together.
                    if self.best is not start and self.best.value > -np.inf:
                        self._offer(np.where(found != start.option, found, self.best.option))
                    self._offer(found)

    def _cool(
        self, run: Callable[[Ints, float, int], Ints], option: Ints, hot: float, cold: float, seconds: float
    ) -> Ints:
        monitor, started, moves = self._monitor, self._monitor.elapsed, 100_000
        chunk = min(_CHUNK_SECONDS * (1 + self._problem.size / 5e4), seconds / 50)
        while not self.is_over and (share := (monitor.elapsed - started) / seconds) < 1:
            before = monitor.elapsed
            option = run(option, hot * (cold / hot) ** share, moves)
            moves = int(moves * np.clip(chunk / (monitor.elapsed - before), 0.5, 1.5)) + 10_000
            self._offer(option)
        return option


def repair(
    problem: BlockProblem, option: Ints, prices: Floats | None, seed: int, monitor: Monitor, tries: int = 10**9
) -> Ints:
    """Towards the limits, until they are met or time is up."""
    annealer = Annealer(problem, seed, prices)
    for _ in range(tries):
        if value_if_feasible(problem, option) > -np.inf or monitor.out_of_time:
            break
        monitor.say("searching for a schedule within the limits")
        option = annealer.settle(option, _FREEZING, 100_000 + 30 * problem.size)
    return option


def anneal_steadily(
    problem: BlockProblem, start: Ints, prices: Floats | None, effort: float, seed: int, monitor: Monitor
) -> Ints:
    """One round of a set number of moves, on one core, so that a seed always gives the same schedule."""
    annealer, option = Annealer(problem, seed, prices), start
    moves = effort * min(_STEADY_MOVES * problem.size, _MOST_STEADY_MOVES)
    hot = min(moves / problem.size / _STEADY_MOVES, _HOTTEST)
    freezing = min(_FREEZING, hot / 3)
    best = Searched(start, value_if_feasible(problem, start))
    stages = pairwise([hot, freezing, freezing / _COOLING, freezing / _COOLING / _QUENCHING])
    for run, share, span in zip(
        (annealer.melt, annealer.settle, annealer.settle), (_SOFT, _HARD, _QUENCH), stages, strict=True
    ):
        for temperature in np.geomspace(*span, int(share * _STEADY_CHUNKS) + 2):
            if monitor.out_of_time:
                return best.option
            option = run(option, temperature, int(moves / _STEADY_CHUNKS) + 1)
            if run == annealer.settle and (value := value_if_feasible(problem, option)) > best.value:
                best = Searched(option, value)
    return best.option


def search(
    problem: BlockProblem, start: Ints, prices: Floats | None, bound: float, solver: SolverSettings, monitor: Monitor
) -> Searched:
    """Until the time limit, the target gap or Ctrl-C. `start` keeps to precedence, but may break limits."""
    shared = _Search(problem, start, prices, bound - max(solver.gap, CLOSED_GAP) * abs(bound), monitor)
    _ = problem.graph.order  # worked out once, before the workers share it
    workers = min(cores(), _MOST_WORKERS)
    pool = ThreadPoolExecutor(workers)
    try:
        tasks = [pool.submit(shared.work, worker, solver.seed * _MOST_WORKERS + worker) for worker in range(workers)]
        while wait(tasks, timeout=0.1).not_done and not shared.is_over:
            value = shared.best.value
            progress = f"value {value:,.0f}, bound {bound:,.0f}, gap {relative_gap(value, bound) or 0:.3%}"
            monitor.say(f"searching: {progress if value > -np.inf else 'no schedule within the limits yet'}")
        for task in tasks:
            if task.done():
                task.result()
    except KeyboardInterrupt:
        if shared.best.value == -np.inf:
            raise
        return replace(shared.best, interrupted=True)
    finally:
        shared.stop.set()
        pool.shutdown(wait=False)
    return shared.best
