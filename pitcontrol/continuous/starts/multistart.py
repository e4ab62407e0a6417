"""Polish global starts with IPOPT until a plan is near its bound, or the problem's size allows no more."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from pitcontrol.continuous.direct.polish import from_afar, polish
from pitcontrol.continuous.direct.run import Found, Run
from pitcontrol.continuous.starts.cone_annealing import annealed_starts
from pitcontrol.continuous.starts.order import suits_nested_pits
from pitcontrol.core.arrays import Floats
from pitcontrol.core.errors import NoPlanError
from pitcontrol.core.monitor import Status
from pitcontrol.core.size_limits import WIDE_GAP
from pitcontrol.model.continuous.evaluator import evaluate
from pitcontrol.model.continuous.plan import Plan
from pitcontrol.model.continuous.problem import Problem

# In edges × steps. A small problem is polished in a tenth of a second, and a quick one in a few seconds.
_SMALL_WALLS = 1_000
_QUICK_WALLS = 20_000
# How many starts that leaves time for.
_SMALL_STARTS = 8
_QUICK_STARTS = 4
_LARGE_STARTS = 2
_ANNEALED_STARTS = 3
_ANNEALED_DEPTHS = 20_000  # nodes × steps, past which a few seconds of annealing seldom help

_POLISH_GAINS = 0.03  # about the most, as a share of the value
_NEAR_THE_BOUND = 5e-3  # a gap that the bound's own lattice may account for
_SAME_VALUE = 1e-6  # of the value: two solves that end at one optimum agree to this
_SAME_START = 1e-3  # of the depth range: starts so near each other end at one optimum


@dataclass(frozen=True, eq=False)
class _Candidate:
    found: Found
    value: float


class Multistart:
    """`bound` waits for the upper bound. Without one, a plan that converges is taken. The `guide` is annealed."""

    def __init__(self, run: Run, bound: Callable[[], float] | None, guide: Problem | None = None) -> None:
        self._guide = guide or run.problem
        self._run = run
        self._problem = run.problem
        self._monitor = run.monitor
        self._bound = bound
        walls = len(run.problem.walls.deep) * run.problem.horizon.steps
        self._is_routed = run.problem.destinations is not None  # which makes a polish several times longer
        self._is_small = walls <= _SMALL_WALLS and bound is not None and not self._is_routed
        self._is_quick = walls <= _QUICK_WALLS
        self._one_start_will_do = suits_nested_pits(run.problem) and run.problem.sinking is None
        self._one_start_will_do &= not (self._is_routed and self._is_quick)
        self._candidates: list[_Candidate] = []
        self._tried: list[Floats] = []
        self._failure = NoPlanError("no plan was found")

    def best_from(self, starts: Iterator[Floats]) -> Found:
        self._polish_some(starts, self._most_starts(), most_repeats=1 if self._is_routed else 2)
        if not self._tried or (self._is_quick and not self._can_stop()):
            self._attempt(lambda: from_afar(self._run))
        if self._deserves_annealing():
            self._polish_some(self._annealed_starts(), _ANNEALED_STARTS if self._is_small else 1, most_repeats=1)
        if not self._candidates:
            raise self._failure
        return self._best().found

    def nearest_to(self, start: Floats) -> Found:
        """The optimum that a user's own start leads to, however good others are."""
        self._polish(start)
        if not self._candidates:
            self._attempt(lambda: from_afar(self._run, start))
        if not self._candidates:
            raise self._failure
        return self._best().found

    def _polish_some(self, starts: Iterator[Floats], most: int, most_repeats: int) -> None:
        """A repeat is a start that ends at the best plan that was known before it."""
        repeats = 0
        for count, start in enumerate(filter(self._is_new, starts), 1):
            self._tried.append(start)
            known = self._best().value if self._candidates else np.nan
            reached = self._polish(start)
            if abs(reached - known) < _SAME_VALUE * abs(known):
                repeats += 1
            if count == most or repeats == most_repeats or self._can_stop():
                return

    def _is_new(self, start: Floats) -> bool:
        margin = _SAME_START * self._problem.mesh.depth_scale
        return not any(np.abs(start - other).max() < margin for other in self._tried)

    def _polish(self, start: Floats) -> float:
        """The value that IPOPT reaches from this start, or −inf."""
        ground = self._problem.mesh.ground
        unpolished = np.maximum(start, ground)
        evaluation = evaluate(self._problem, unpolished)
        is_a_plan = evaluation.feasible and (unpolished > ground).any()
        is_too_late = self._monitor.out_of_time and not self._is_quick  # even to build the NLP
        reached = -np.inf if is_a_plan and is_too_late else self._attempt(lambda: polish(self._run, start))
        if self._is_quick and not self._monitor.out_of_time:
            has_lost_value = reached < evaluation.objective - _SAME_VALUE * abs(evaluation.objective)
            if has_lost_value and (evaluation.feasible or self._is_small):
                reached = max(reached, self._attempt(lambda: polish(self._run, start, is_cautious=True)))
            if reached == -np.inf:
                reached = self._attempt(lambda: from_afar(self._run, start))
        if evaluation.feasible and (self._candidates or (unpolished > ground).any()):
            status: Status = "time_limit" if self._monitor.out_of_time else "feasible"
            warning = f"IPOPT {'had no time to' if is_too_late else 'did not'} improve on the global start"
            plan = Plan(self._run.formulation, status, unpolished, warning=warning)
            self._candidates.append(_Candidate(Found(plan), evaluation.objective))
        return reached

    def _attempt(self, solve: Callable[[], Found]) -> float:
        """The value that it reaches, or −inf."""
        try:
            found = solve()
        except NoPlanError as error:
            self._failure = error
            return -np.inf
        value = evaluate(self._problem, found.plan.profiles).objective
        self._candidates.append(_Candidate(found, value))
        return value

    def _best(self) -> _Candidate:
        """The most valuable; among equals, the first that converged."""
        values = np.array([candidate.value for candidate in self._candidates])
        margin = _SAME_VALUE * np.abs(values).max()
        equals = [candidate for candidate in self._candidates if candidate.value >= values.max() - margin]
        return min(equals, key=lambda candidate: candidate.found.plan.status != "optimal")

    def _gap(self) -> float:
        """Of the best plan so far; inf where there is none, or no bound."""
        if self._bound is None or not self._candidates:
            return np.inf
        bound = self._bound()
        value = self._best().value
        return (bound - value) / (max(abs(bound), abs(value)) or 1.0)

    def _most_starts(self) -> int:
        if self._is_small:
            return _SMALL_STARTS
        if self._one_start_will_do:
            return 1
        return _QUICK_STARTS if self._is_quick else _LARGE_STARTS

    def _can_stop(self) -> bool:
        if self._monitor.out_of_time:
            return True
        if not self._candidates or self._best().found.plan.status != "optimal":
            return False
        if self._one_start_will_do and not self._is_small:
            return True
        return self._gap() <= _NEAR_THE_BOUND

    def _deserves_annealing(self) -> bool:
        problem = self._problem
        if self._bound is None or self._monitor.out_of_time or not problem.horizon.resources:
            return False
        if problem.mesh.grid.size * problem.horizon.steps > _ANNEALED_DEPTHS:
            return self._gap() >= 1  # the plan earns nothing
        return self._gap() > (_NEAR_THE_BOUND if self._is_small else WIDE_GAP)

    def _annealed_starts(self) -> Iterator[Floats]:
        """Those that promise to beat the best plan so far."""
        assert self._bound is not None
        problem = self._problem
        best = self._best().value if self._candidates else 0.0
        at_stake = max(abs(self._bound()), abs(best)) or float(np.abs(problem.totals(problem.deepest)[0])) or 1.0
        self._monitor.say("annealing for a better start")
        for start in annealed_starts(self._guide, at_stake, self._monitor):
            value = problem.npv(start)
            if not self._candidates or value > self._best().value - _POLISH_GAINS * at_stake:
                yield start
