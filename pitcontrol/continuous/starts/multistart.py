"""Polish global starts with IPOPT until a plan is near its bound, or the problem's size allows no more."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from pitcontrol.continuous.bound.lattice import DepthLattice
from pitcontrol.continuous.direct.polish import Found, polish, solve_cold
from pitcontrol.continuous.starts.cone_annealing import annealed_starts
from pitcontrol.continuous.starts.nested_closures import lattice_start
from pitcontrol.continuous.starts.nested_hjb import section_starts
from pitcontrol.continuous.starts.pit_mixtures import priced_starts
from pitcontrol.continuous.starts.use_windows import window_starts
from pitcontrol.core.arrays import Floats
from pitcontrol.core.errors import NoPlanError
from pitcontrol.core.monitor import Monitor, Status
from pitcontrol.core.size_limits import WIDE_GAP
from pitcontrol.model.continuous.evaluator import evaluate
from pitcontrol.model.continuous.plan import Plan
from pitcontrol.model.continuous.problem import Problem

# In edges × steps. A small problem is polished in a tenth of a second, and a quick one in a few seconds.
_SMALL_WALLS = 1_000
_QUICK_WALLS = 20_000
_SMALL_STARTS, _QUICK_STARTS, _LARGE_STARTS = 8, 4, 2
_ANNEALED_STARTS = 3
_ANNEALED_DEPTHS = 20_000  # nodes × steps, past which a few seconds of annealing seldom help
_POLISH_GAINS = 0.03  # about the most, as a share of the value
_NEAR_THE_BOUND = 5e-3
_SAME_VALUE = 1e-6
_SAME_START = 1e-3  # of the depth range


def global_starts(problem: Problem, lattice: DepthLattice | None, monitor: Monitor) -> Iterator[Floats]:
    """Surfaces [step, node], the most promising first. Each kind is searched for only when it is reached."""
    monitor.say("searching for a global start (a first run also compiles the search)")
    has_limits = bool(problem.horizon.resources)
    if problem.mesh.grid.is_section and _suits_the_first_start(problem):
        yield from section_starts(problem, monitor)
        yield from window_starts(problem, monitor) if has_limits else ()
    elif problem.mesh.grid.is_section:
        by_windows = window_starts(problem, monitor)
        yield from by_windows[:1]
        yield section_starts(problem, monitor)[0]
        yield from by_windows[1:]
    elif lattice is not None and _suits_the_first_start(problem):
        yield lattice_start(lattice, monitor)
        yield from priced_starts(lattice, monitor) if has_limits else ()
    elif lattice is not None:
        by_prices = priced_starts(lattice, monitor)
        yield from islice(by_prices, 2)
        yield lattice_start(lattice, monitor)
        yield from by_prices


def _suits_the_first_start(problem: Problem) -> bool:
    """HJB carries one upper limit, and nested pits in 2D any number of them."""
    return problem.has_only_upper_limits and (len(problem.horizon.resources) <= 1 or not problem.mesh.grid.is_section)


@dataclass(frozen=True, eq=False)
class _Candidate:
    found: Found
    value: float


class Multistart:
    """`bound` waits for the upper bound. Without one, a plan that converges is taken."""

    def __init__(
        self, problem: Problem, formulation: str, tolerance: float, monitor: Monitor, bound: Callable[[], float] | None
    ) -> None:
        self._problem = problem
        self._formulation = formulation
        self._tolerance = tolerance
        self._monitor = monitor
        self._bound = bound
        walls = len(problem.walls.deep) * problem.horizon.steps
        self._is_small = walls <= _SMALL_WALLS and bound is not None
        self._is_quick = walls <= _QUICK_WALLS
        self._candidates: list[_Candidate] = []
        self._tried: list[Floats] = []
        self._failure = NoPlanError("no plan was found")

    def best_from(self, starts: Iterator[Floats]) -> Found:
        self._polish_some(starts, self._most_starts(), patience=2)
        if not self._tried or (self._is_quick and not self._can_stop()):
            self._attempt(solve_cold)
        if self._deserves_annealing():
            self._polish_some(self._annealed_starts(), _ANNEALED_STARTS if self._is_small else 1, patience=1)
        if not self._candidates:
            raise self._failure
        return self._best().found

    def _polish_some(self, starts: Iterator[Floats], most: int, patience: int) -> None:
        """At most so many, and until `patience` of them have ended at the best plan that was known before."""
        margin = _SAME_START * self._problem.mesh.depth_scale
        for start in starts:
            if any(np.abs(start - other).max() < margin for other in self._tried):
                continue
            self._tried.append(start)
            known = self._best().value if self._candidates else np.nan
            patience -= abs(self._polish(start) - known) < _SAME_VALUE * abs(known)
            most -= 1
            if most == 0 or patience == 0 or self._can_stop():
                return

    def _gap(self) -> float:
        """Of the best plan so far; inf where there is none, or no bound."""
        if self._bound is None or not self._candidates:
            return np.inf
        bound, value = self._bound(), self._best().value
        return (bound - value) / max(abs(bound), abs(value), 1e-300)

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
        for start in annealed_starts(problem, at_stake, self._monitor):
            value = problem.horizon.discount_drop @ problem.totals(start)[0]
            if not self._candidates or value > self._best().value - _POLISH_GAINS * at_stake:
                yield start

    def _most_starts(self) -> int:
        if self._is_small:
            return _SMALL_STARTS
        if _suits_the_first_start(self._problem):
            return 1
        return _QUICK_STARTS if self._is_quick else _LARGE_STARTS

    def _can_stop(self) -> bool:
        if self._monitor.out_of_time:
            return True
        if not self._candidates or self._best().found.plan.status != "optimal":
            return False
        if self._bound is None or (_suits_the_first_start(self._problem) and not self._is_small):
            return _suits_the_first_start(self._problem)
        return self._gap() <= _NEAR_THE_BOUND

    def _polish(self, start: Floats) -> float:
        """The value that IPOPT reaches from this start, or −inf."""
        problem = self._problem
        unpolished = np.maximum(start, problem.mesh.ground)
        evaluation = evaluate(problem, unpolished)
        reached = self._attempt(polish, start=start)
        if self._is_quick and not self._monitor.out_of_time:
            has_lost_value = reached < evaluation.objective - _SAME_VALUE * abs(evaluation.objective)
            if has_lost_value and (evaluation.feasible or self._is_small):
                reached = max(reached, self._attempt(polish, start=start, is_cautious=True))
            if reached == -np.inf:
                reached = self._attempt(solve_cold, start=start)
        if evaluation.feasible and (self._candidates or (unpolished > problem.mesh.ground).any()):
            status: Status = "time_limit" if self._monitor.out_of_time else "feasible"
            plan = Plan(self._formulation, status, unpolished, warning="IPOPT did not improve on the global start")
            self._candidates.append(_Candidate(Found(plan), evaluation.objective))
        return reached

    def _attempt(self, method: Callable[..., Found], **options: object) -> float:
        """The value that the method reaches, or −inf."""
        try:
            found = method(
                self._problem, self._formulation, tolerance=self._tolerance, monitor=self._monitor, **options
            )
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
