"""Local search on every core, by the clock.

In each round the workers anneal the best schedule so far, and then solve exact neighbourhoods of the best. Where
`bands` suit, they take most of the round, between the two. The workers compare their schedules only after each of those
steps, so that nothing depends on which of them is the quicker.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from pitcontrol.blocks.floating_point import CLOSED_GAP
from pitcontrol.blocks.search.annealing import Annealer
from pitcontrol.blocks.search.bands import search_by_bands, suits_bands
from pitcontrol.blocks.search.cooling import FOR_NEIGHBOURHOODS, QUENCH, Stage, stages
from pitcontrol.blocks.search.neighbourhoods import Neighbourhoods
from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.core.clocks import MOST_LANES
from pitcontrol.core.monitor import Monitor
from pitcontrol.model.account import relative_gap
from pitcontrol.model.blocks.evaluator import value_if_feasible
from pitcontrol.model.blocks.problem import BlockProblem
from pitcontrol.settings.tables import SolverSettings

_POLL_SECONDS = 0.1  # between reports of progress
_ROUND_SECONDS_PER_BLOCK = 0.003  # the least that makes a further round worth starting
_BANDED_SECONDS_PER_BLOCK = 0.008  # the least for a further round with bands
_BEFORE_BANDS = 0.08  # the share of such a round in which all boundaries are annealed at once
_AFTER_BANDS = 0.07  # its share for neighbourhoods
_MOST_ROUNDS = 4  # with more time, longer rounds do more than further ones
_LONGEST_ROUND = 1e6  # seconds: keeps the cooling finite where there is no time limit
_SECONDS_PER_BLOCK = 4e-4  # to freeze a schedule from a temperature of 1; twice the heat takes four times as long
_SEEDS_APART = 2**32  # from one round's to the next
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
    timed_out: bool = False


def search(
    problem: BlockProblem, start: Ints, prices: Floats | None, bound: float, solver: SolverSettings, monitor: Monitor
) -> Searched:
    """Until the time limit, the target gap or Ctrl-C. `start` may break limits, but no other rule."""
    target = bound - max(solver.gap, CLOSED_GAP) * abs(bound) if bound < np.inf else bound
    team = _Team(problem, start, bound, target)
    _ = problem.graph.order  # worked out once, before the workers share it
    workers = [_Worker(team, prices, solver.seed, number) for number in range(monitor.clock.width)]
    has_bands = prices is not None and suits_bands(problem, prices, monitor.remaining)
    seconds_per_block = _BANDED_SECONDS_PER_BLOCK if has_bands else _ROUND_SECONDS_PER_BLOCK
    rounds = int(np.clip(monitor.remaining / (seconds_per_block * problem.size), 1, _MOST_ROUNDS))
    try:
        for done in range(rounds):
            seconds = min(monitor.remaining / (rounds - done), _LONGEST_ROUND)
            if has_bands and prices is not None:
                _round_with_bands(team, workers, prices, done, monitor.within(seconds))
            else:
                _round(team, workers, done, seconds, monitor)
    except KeyboardInterrupt:
        monitor.cancelled.set()
        best = max((worker.best for worker in workers), key=lambda found: found.value)
        if best.value == -np.inf:
            raise
        return replace(best, interrupted=True)
    return replace(team.best, timed_out=team.best.value < team.target)


def _round(team: "_Team", workers: list["_Worker"], turn: int, seconds: float, monitor: Monitor) -> None:
    team.run(workers, partial(_Worker.anneal, turn=turn, seconds=seconds), monitor)
    team.run(workers, partial(_Worker.solve_neighbourhoods, seconds=FOR_NEIGHBOURHOODS * seconds), monitor)


def _round_with_bands(team: "_Team", workers: list["_Worker"], prices: Floats, turn: int, monitor: Monitor) -> None:
    """Bands are no help until some schedule keeps to the limits."""
    seconds = monitor.remaining
    team.run(workers, partial(_Worker.anneal, turn=turn, seconds=_BEFORE_BANDS * seconds), monitor)
    if team.is_done(monitor) or team.best.value == -np.inf:
        _round(team, workers, turn, monitor.remaining, monitor)
        return
    monitor.say(f"searching period by period: {team.progress(team.best.value)}")
    seeds = [worker.seed + turn * _SEEDS_APART for worker in workers]
    banding = monitor.within(monitor.remaining - (QUENCH.share + _AFTER_BANDS) * seconds)
    found = search_by_bands(team.problem, team.best.option, prices, seeds, banding)
    team.run(workers, partial(_Worker.quench, option=found, seconds=QUENCH.share * seconds), monitor)
    team.run(workers, partial(_Worker.solve_neighbourhoods, seconds=seconds), monitor)


class _Team:
    """What the workers share."""

    def __init__(self, problem: BlockProblem, start: Ints, bound: float, target: float) -> None:
        self.problem = problem
        self.target = target
        self.arrivals: list[tuple[float, int]] = []  # at the target: when, by the worker's own clock, and which
        self.best = self.valued(start)
        self._bound = bound

    def valued(self, option: Ints) -> Searched:
        return Searched(option, value_if_feasible(self.problem, option))

    def is_done(self, monitor: Monitor) -> bool:
        return monitor.out_of_time or self.best.value >= self.target

    def run(self, workers: list["_Worker"], step: Callable[["_Worker", Monitor], None], monitor: Monitor) -> None:
        """Each worker takes this step from the best schedule."""
        if self.is_done(monitor):
            return
        for worker in workers:
            worker.best = self.best
        pool = ThreadPoolExecutor(len(workers))
        try:
            with monitor.lanes(len(workers)) as lanes:
                tasks = [pool.submit(step, worker, lane) for worker, lane in zip(workers, lanes, strict=True)]
                while wait(tasks, timeout=_POLL_SECONDS).not_done:
                    monitor.say(f"searching: {self.progress(max(worker.best.value for worker in workers))}")
        finally:
            pool.shutdown(wait=False)
        for task in tasks:
            task.result()
        self.best = workers[min(self.arrivals)[1]].best if self.arrivals else self._best_of(workers)

    def progress(self, value: float) -> str:
        if value == -np.inf:
            return "no schedule within the limits yet"
        return f"value {value:,.0f}, bound {self._bound:,.0f}, gap {relative_gap(value, self._bound) or 0:.3%}"

    def _best_of(self, workers: list["_Worker"]) -> Searched:
        """Their changes may also fit together."""
        best, *others = sorted((worker.best for worker in workers), key=lambda found: -found.value)
        for other in others:
            both = self.valued(np.where(best.option != self.best.option, best.option, other.option))
            best = max(best, both, key=lambda found: found.value)
        return best


class _Worker:
    def __init__(self, team: _Team, prices: Floats | None, seed: int, number: int) -> None:
        self.best = team.best
        self._team = team
        self._prices = prices
        self._number = number
        self.seed = seed * MOST_LANES + number
        self._neighbourhoods = Neighbourhoods(team.problem, self.seed)

    @cached_property
    def _annealer(self) -> Annealer:
        return Annealer(self._team.problem, self.seed, self._prices)

    def anneal(self, monitor: Monitor, turn: int, seconds: float) -> None:
        share_of_heat = _SHARES_OF_HEAT[(self._number + turn) % len(_SHARES_OF_HEAT)]
        option = self.best.option
        for stage in stages(np.sqrt(seconds / (_SECONDS_PER_BLOCK * len(option))), share_of_heat):
            option = self._cool(option, stage, stage.share * seconds, monitor)

    def quench(self, monitor: Monitor, option: Ints, seconds: float) -> None:
        self._offer(option, monitor)
        self._cool(option, QUENCH, seconds, monitor)

    def solve_neighbourhoods(self, monitor: Monitor, seconds: float) -> None:
        turn = monitor.within(seconds)
        while not self._is_over(turn):
            found = self._neighbourhoods.improve_in_time(self.best.option, turn)
            if found is not None:
                self._offer(found, monitor)

    def _cool(self, option: Ints, stage: Stage, seconds: float, monitor: Monitor) -> Ints:
        annealer = self._annealer
        run = annealer.melt if stage.has_soft_limits else annealer.settle
        run_seconds = min(_RUN_SECONDS * (1 + len(option) / _BLOCKS_TO_DOUBLE_A_RUN), seconds / _FEWEST_RUNS)
        moves = _FIRST_MOVES
        started = monitor.elapsed
        while not self._is_over(monitor) and (share := (monitor.elapsed - started) / seconds) < 1:
            before = monitor.elapsed
            option = run(option, stage.hot * (stage.cold / stage.hot) ** share, moves)
            monitor.spend(annealer.work_of(moves))
            moves = int(moves * np.clip(run_seconds / (monitor.elapsed - before), *_CHANGE_IN_MOVES)) + _FEWEST_MOVES
            self._offer(option, monitor)
        return option

    def _offer(self, option: Ints, monitor: Monitor) -> None:
        found = self._team.valued(option)
        if found.value > self.best.value or self.best.value == -np.inf:
            self.best = found
        if found.value >= self._team.target:
            self._team.arrivals.append((monitor.elapsed, self._number))

    def _is_over(self, monitor: Monitor) -> bool:
        """It goes on for as long as it could still be the first at the target."""
        first_arrival, _ = min(self._team.arrivals, default=(np.inf, 0))
        return monitor.out_of_time or monitor.elapsed > first_arrival
