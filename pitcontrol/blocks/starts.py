"""Quick schedules, each from an order of the blocks. They are methods themselves, and starts for the others.

All keep to precedence and to the rate of sinking, but may break any other rule.
"""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from pitcontrol.blocks.bounds.closure_bounds import upper_bounds
from pitcontrol.blocks.bounds.linear_relaxation import Relaxation, relax
from pitcontrol.blocks.candidate import Candidate
from pitcontrol.blocks.exact.milp import SMALL_PROGRAM
from pitcontrol.blocks.floating_point import is_closed
from pitcontrol.blocks.indices.filling import fill_steps
from pitcontrol.blocks.indices.sequence import sequence_by
from pitcontrol.blocks.indices.strategies import INDICES, QUICK_CONES, index_sequence, toposort_sequence
from pitcontrol.blocks.pits.capacity_shells import CapacityShells
from pitcontrol.blocks.search.shifts import delay_waste, earliest_fit
from pitcontrol.blocks.waits import Waits
from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.core.errors import InputError, OutOfTimeError
from pitcontrol.core.monitor import Monitor
from pitcontrol.model.blocks.evaluator import value_if_feasible
from pitcontrol.model.blocks.problem import BlockProblem

STEP_DECIMALS = 6  # of an expected step: the digits after these are a solver's noise, and must break no ties
# The shares of the time left that the search for the best start allows.
FOR_RELAXATION = 0.4
_FOR_ONE_START = 0.1
_FOR_COST_OF_SINKING = 0.15

WITH_SINKING = "relaxation with sinking"  # the one bound that does not leave the mining rules out
_WITHOUT_SINKING = "linear relaxation"

# The blocks of a problem in the order of a continuous plan, found within the monitor's time.
Bridge = Callable[[BlockProblem, Monitor], Ints]


class Starts:
    """It also keeps what is learnt on the way: bounds, prices, and which blocks are likely to be dug."""

    def __init__(
        self,
        problem: BlockProblem,
        lookahead: int | None,
        bridge: Bridge | None,
        monitor: Monitor | None = None,
        is_a_final_pit: bool = False,
    ) -> None:
        """Only a large mine's first bounds heed the monitor."""
        self._problem = problem
        self._lookahead = lookahead
        self._bridge = bridge
        self._at_best_destinations = problem.sent_to(problem.best_destination)
        self._has_waits = Waits.of(problem).binds
        self._shells = CapacityShells(problem, monitor, is_a_final_pit)
        self._is_likely = np.isin(np.arange(problem.size), self._shells.pit)  # grows by what the relaxation digs
        self.bounds = upper_bounds(self._shells)
        self.prices: Floats | None = None
        self.warning: str | None = None

    @property
    def is_small(self) -> bool:
        return self._problem.size * self._problem.never <= SMALL_PROGRAM

    def value(self, option: Ints) -> float:
        return value_if_feasible(self._problem, option)

    def is_proven(self, option: Ints, bound: float = np.inf) -> bool:
        return is_closed(self.value(option), min(bound, *self.bounds.values()))

    def likely_blocks(self, option: Ints) -> Ints:
        """Those that a good plan may dig, with those that this one does."""
        return np.flatnonzero(self._is_likely | (option < self._problem.never))

    def by_index(self, index: Floats) -> Candidate:
        return self._filled(sequence_by(self._problem, index))

    def by_method(self, method: str, monitor: Monitor) -> Candidate:
        if method == "toposort":
            return self.by_toposort(monitor)
        if method in INDICES:
            return self._filled(index_sequence(self._at_best_destinations, method, self._lookahead, monitor))
        if self._bridge is None:
            raise InputError("method 'bridge' needs a case file, for its slope and block size")
        return Candidate(self._delayed(self._filled(self._bridge(self._problem, monitor)).option))

    def by_toposort(self, monitor: Monitor) -> Candidate:
        """In the order of the linear relaxation."""
        relaxed = self.relaxed(monitor)
        return self.by_expected_step(relaxed.expected_step.round(STEP_DECIMALS), relaxed.destination)

    def by_expected_step(self, expected_step: Floats, destination: Ints) -> Candidate:
        """The best of a few ways to place the blocks in that order."""
        problem = self._problem
        self._is_likely |= expected_step < problem.horizon.steps
        sequence = toposort_sequence(problem, expected_step)

        routed = problem.sent_to(destination)
        likely = sequence[self._is_likely[sequence]]
        placings = [earliest_fit(routed, likely), fill_steps(routed, sequence)]
        if self._has_waits or problem.varies_by_step:  # there may be room to dig long before it pays to
            placings.append(earliest_fit(routed, likely, not_before=expected_step.astype(np.int64)))
        schedules = [self._delayed(problem.options(step, destination)) for step in placings]
        return Candidate(max(schedules, key=self.value))

    def best(self, monitor: Monitor) -> Ints:
        """The most valuable start that obeys the rules, or else toposort's."""
        starts = [self.by_toposort(monitor.part(FOR_RELAXATION)).option]
        if self._has_waits and not monitor.out_of_time:
            self._relax_without_sinking(monitor.part(_FOR_COST_OF_SINKING))
        for method in self._quick_methods():
            if monitor.out_of_time or self.is_proven(starts[-1]):
                break
            announce(method, monitor)
            with suppress(OutOfTimeError):
                starts.append(self._delayed(self.by_method(method, monitor.part(_FOR_ONE_START)).option))
        return max(starts, key=self.value)

    def _quick_methods(self) -> list[str]:
        methods = ["greedy", "gittins"]
        if self._problem.size <= QUICK_CONES:
            methods += ["cone", "gershon", "ferland"]
        return methods

    def relaxed(self, monitor: Monitor) -> Relaxation:
        relaxed = relax(self._problem, monitor, self._shells)
        self.prices = relaxed.prices
        if relaxed.failure:
            self.warning = f"the linear relaxation stopped early: {relaxed.failure}"
        if np.isfinite(relaxed.bound):
            self.bounds[WITH_SINKING if self._has_waits else _WITHOUT_SINKING] = relaxed.bound
        return relaxed

    def _relax_without_sinking(self, monitor: Monitor) -> None:
        """Only to tell what the rule costs."""
        bound = relax(self._problem.without_mining_rules(), monitor, self._shells).bound
        if np.isfinite(bound):
            self.bounds[_WITHOUT_SINKING] = bound

    def _filled(self, sequence: Ints) -> Candidate:
        step = fill_steps(self._at_best_destinations, sequence)
        as_dug = sequence[np.argsort(step[sequence], kind="stable")]  # a block that waited has lost its place
        return Candidate(self._problem.options(step, self._problem.best_destination), as_dug)

    def _delayed(self, option: Ints) -> Ints:
        """With its waste dug later, if that is no worse."""
        problem = self._problem
        step, destination = np.divmod(option, problem.choices)
        delayed = problem.options(delay_waste(problem.sent_to(destination), step), destination)
        return max(delayed, option, key=self.value)


def announce(method: str, monitor: Monitor) -> None:
    monitor.say(f"scheduling by {method} (a first run also compiles it)")
