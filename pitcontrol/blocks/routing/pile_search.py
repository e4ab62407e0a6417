"""Search for a schedule with stockpiles, by changing the dig and the routing in turn.

In each round an ordinary search changes the dig and the cut-offs of the `linearised` problem. The `router` then finds
the routing and the reclaiming for that dig. A round's plan is kept if the evaluator finds its true mixture worth more.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from pitcontrol.blocks.coarse.annealed_start import annealed_steps
from pitcontrol.blocks.exact.milp import Answer, solve_whole
from pitcontrol.blocks.floating_point import CLOSED_GAP
from pitcontrol.blocks.routing.linearised import linearised
from pitcontrol.blocks.routing.router import Routed, routed
from pitcontrol.blocks.search.annealing import Annealer
from pitcontrol.blocks.search.local_search import search
from pitcontrol.blocks.search.shifts import delay_waste, in_order_of
from pitcontrol.blocks.search.steady_search import anneal_steadily, repair
from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.core.monitor import Monitor
from pitcontrol.model.blocks.evaluator import value_if_feasible
from pitcontrol.model.blocks.problem import BlockProblem
from pitcontrol.settings.tables import SolverSettings

# The shares of the reclaiming that may give way, in turn. The first prices are too rough for any.
_YIELDING = (0.0, 0.2, 0.1, 0.05)
_ROUND_SECONDS_PER_BLOCK = 0.002  # in which a schedule can be melted and frozen again
_FEWEST_ROUNDS = 2
_MOST_ROUNDS = 8  # with more time, they grow longer
_UNTIMED_SECONDS = 10.0  # of the first round, where there is no time limit
_UNTIMED_GROWTH = 1.3
_STEADY_EFFORTS = (0.3, 0.7)
_REPAIR_ROUNDS = 6
_REPAIRS = 20  # tries in each
# The shares of the time left.
_FOR_PROGRAM = 0.3
_FOR_MERGED_BLOCKS = 0.3

# From a linearised problem, a schedule and the limits' prices, to another schedule.
Change = Callable[[BlockProblem, Ints, Floats], Ints]


class PileSearch:
    """Nothing changes before `first_step`. `prices` are the relaxation's, where it was solved."""

    def __init__(
        self,
        problem: BlockProblem,
        prices: Floats | None,
        solver: SolverSettings,
        monitor: Monitor,
        first_step: int = 0,
    ) -> None:
        self.best: Routed
        self._problem = problem
        self._prices = prices
        self._solver = solver
        self._monitor = monitor
        self._first_step = first_step
        self._rounds = 0
        self._routing_seconds = 0.0

    def start_from(self, *starts: tuple[Ints, Floats | None]) -> None:
        """Each is a schedule and perhaps its shares. The best is brought within the limits, if a few tries can."""
        self.best = max((self._routed(*start) for start in starts), key=lambda plan: plan.value)
        for _ in range(_REPAIR_ROUNDS):
            if self.best.value == -np.inf and not self._monitor.out_of_time:
                self._round(self._repaired, 0.0)

    def exactly(self) -> Answer:
        """For a small mine. The answer is the binary program's in which piles are not mixed, so its bound is true."""
        problem = self._problem
        unmixed = solve_whole(problem, None, self._monitor, _FOR_PROGRAM)
        if unmixed.option is not None:
            self._offer(unmixed.option, None)
        if not unmixed.is_solved or unmixed.option is None or self._is_near(unmixed.bound):
            return unmixed
        direct = problem.without_piles()
        without_piles = solve_whole(direct, None, self._monitor, _FOR_PROGRAM).option
        if without_piles is not None:
            self._offer(problem.options(*np.divmod(direct.allowed_options(without_piles), direct.choices)), None)
        for _ in range(_MOST_ROUNDS):
            if self._is_near(unmixed.bound) or not any(self._round(self._solved, share) for share in (0.0, 1.0)):
                break
        return unmixed

    def among_merged_blocks(self) -> None:
        """One round for a large mine, in which its pits can move far."""
        if not self._monitor.out_of_time:
            self._round(partial(self._searched_coarsely, self._monitor.part(_FOR_MERGED_BLOCKS)), 0.0)

    def by_the_clock(self, bound: float) -> bool:
        """On every core, until the time limit, the target gap or Ctrl-C. Says whether time ran out."""
        monitor = self._monitor
        is_timed = monitor.remaining < np.inf
        affordable = monitor.remaining / (_ROUND_SECONDS_PER_BLOCK * self._problem.size)
        rounds = int(np.clip(affordable, _FEWEST_ROUNDS, _MOST_ROUNDS))
        done = 0
        try:
            while not (monitor.out_of_time or self._is_near(bound) or (is_timed and done == rounds)):
                share = monitor.remaining / (rounds - done) if is_timed else _UNTIMED_SECONDS * _UNTIMED_GROWTH**done
                turn = monitor.within(max(share - self._routing_seconds, share / 2))
                is_last = is_timed and done == rounds - 1
                self._round(partial(self._searched, turn), 0.0 if is_last else _YIELDING[done % len(_YIELDING)])
                done += 1
        except KeyboardInterrupt:
            if self.best.value == -np.inf:
                raise
            monitor.cancelled.set()
        return not monitor.cancelled.is_set() and not self._is_near(bound)

    def steadily(self, effort: float) -> None:
        """On one core, by a count of moves."""
        for share in _STEADY_EFFORTS:
            if effort and not self._monitor.out_of_time:
                self._round(partial(self._annealed, share * effort), 0.0)

    def _is_near(self, bound: float) -> bool:
        return self.best.value >= bound - max(self._solver.gap, CLOSED_GAP) * abs(bound)

    def _round(self, change: Change, yielding: float) -> bool:
        """Says whether it gained."""
        self._rounds += 1
        plan = self.best.at_prices(self._prices, weight=0.0)
        ordinary, prices = linearised(self._problem, plan, yielding)
        first = self._first_step
        past = first * ordinary.choices
        left = np.flatnonzero(plan.option >= past)
        if not len(left):
            return False
        if first:
            ordinary = ordinary.among(left).from_step(first)
        option = plan.option.copy()
        changed = change(ordinary, option[left] - past, prices[:, first:])
        option[left] = past + ordinary.allowed_options(_ended_sooner(ordinary, changed))
        return self._offer(option, plan.share)

    def _offer(self, option: Ints, share: Floats | None) -> bool:
        plan = self._routed(option, share)
        has_gained = plan.value - CLOSED_GAP * abs(plan.value) > self.best.value
        if plan.value >= self.best.value:
            self.best = plan
        return has_gained

    def _routed(self, option: Ints, share: Floats | None) -> Routed:
        started = self._monitor.elapsed
        plan = routed(self._problem, option, share, self._monitor, self._first_step)
        self._routing_seconds = max(self._routing_seconds, self._monitor.elapsed - started)
        return plan

    @property
    def _seed(self) -> int:
        return self._solver.seed * _MOST_ROUNDS**2 + self._rounds

    def _repaired(self, problem: BlockProblem, option: Ints, prices: Floats) -> Ints:
        return repair(Annealer(problem, self._seed, prices), option, self._monitor, _REPAIRS)

    def _annealed(self, effort: float, problem: BlockProblem, option: Ints, prices: Floats) -> Ints:
        return anneal_steadily(Annealer(problem, self._seed, prices), option, effort, self._monitor)

    def _solved(self, problem: BlockProblem, option: Ints, _prices: Floats) -> Ints:
        start = option if value_if_feasible(problem, option) > -np.inf else None
        found = None if self._monitor.out_of_time else solve_whole(problem, start, self._monitor, _FOR_PROGRAM).option
        return option if found is None else found

    def _searched_coarsely(self, turn: Monitor, problem: BlockProblem, option: Ints, prices: Floats) -> Ints:
        step, destination = np.divmod(option, problem.choices)
        destination = np.where(option < problem.never, destination, problem.best_destination)
        settled = problem.sent_to(destination)
        expected_step = annealed_steps(settled, step, prices, self._solver, turn)
        return problem.options(delay_waste(settled, in_order_of(settled, expected_step)), destination)

    def _searched(self, turn: Monitor, problem: BlockProblem, option: Ints, prices: Floats) -> Ints:
        """The linearised values are not the plan's, so they have no target, and are not shown."""
        solver = self._solver.model_copy(update={"seed": self._seed})
        so_far = f"value {self.best.value:,.0f}" if self.best.value > -np.inf else "no schedule within the limits yet"
        turn.say(f"searching with the stockpiles, round {self._rounds}: {so_far}")
        found = search(problem, option, prices, np.inf, solver, replace(turn, say=lambda _: None))
        return found.option


def _ended_sooner(problem: BlockProblem, option: Ints) -> Ints:
    """With the last steps joined while that pays. They are worth so little that annealing leaves rock strewn there."""
    step, destination = np.divmod(option, problem.choices)
    is_dug = option < problem.never
    value = value_if_feasible(problem, option)
    for last in reversed(range(step[is_dug].max(initial=0))):
        joined = np.where(is_dug, problem.options(np.minimum(step, last), destination), option)
        reached = value_if_feasible(problem, joined)
        if reached <= value:
            break
        option, value = joined, reached
    return option
