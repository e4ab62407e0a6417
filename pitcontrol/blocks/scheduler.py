"""Choose the block method, and let no plan out that the evaluator has not passed."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from pitcontrol.blocks.bounds.closure_bounds import upper_bounds
from pitcontrol.blocks.bounds.linear_relaxation import relax
from pitcontrol.blocks.exact.dynamic_programming import solve_dp
from pitcontrol.blocks.exact.milp import Answer, solve_milp
from pitcontrol.blocks.floating_point import checked_bound, is_closed
from pitcontrol.blocks.indices.sequence import fill_steps, sequence_by
from pitcontrol.blocks.indices.strategies import INDICES, index_sequence, successor_values_within
from pitcontrol.blocks.pits.nested_pits import earliest_steps, final_pit, worth_scheduling
from pitcontrol.blocks.search.local_search import anneal_steadily, repair, search
from pitcontrol.blocks.search.shifts import delay_waste, earliest_fit
from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.core.errors import InputError, NoPlanError, suggestion
from pitcontrol.core.monitor import Monitor, Status
from pitcontrol.model.blocks.evaluator import discounted_values, evaluate_blocks, value_if_feasible
from pitcontrol.model.blocks.plan import BlockPlan
from pitcontrol.model.blocks.problem import BlockProblem
from pitcontrol.settings.tables import SolverSettings

BLOCK_METHODS = ("auto", "bridge", "toposort", *INDICES, "dp", "milp")
_SMALL_PROGRAM = 2000  # variables, up to which `auto` tries the whole binary program
_STEADY_REPAIRS = 60
_QUICK_CONES = 20_000  # blocks, up to which sums over cones take well under a second
# The shares of the time left that `auto` allows each step before its search.
_FOR_RELAXATION, _FOR_BRIDGE, _FOR_PROGRAM, _FOR_REPAIR = 0.4, 0.1, 0.5, 0.4

# The blocks of a problem in the order of a continuous plan, found within the monitor's time.
Bridge = Callable[[BlockProblem, Monitor], Ints]


@dataclass(frozen=True, eq=False)
class _Candidate:
    option: Ints
    sequence: Ints | None = None
    bound: float = np.inf  # what the method itself proved
    timed_out: bool = False
    doubt: str | None = None  # why an exact method may have proved no optimum


class Scheduler:
    """The methods, on the blocks of `whole` that some best schedule lies in."""

    def __init__(
        self, whole: BlockProblem, solver: SolverSettings, monitor: Monitor, bridge: Bridge | None = None
    ) -> None:
        self.whole, self._solver, self._monitor, self._bridge = whole, solver, monitor, bridge
        self._kept = worth_scheduling(whole)
        self._problem = whole.among(self._kept)
        self._at_best = self._problem.sent_to(self._problem.best_destination)
        self.bounds = upper_bounds(self._problem)
        self._likely = final_pit(self._problem)  # grows by what the relaxation digs
        self.prices: Floats | None = None
        self.interrupted = False
        self._relaxation_failure: str | None = None

    def by_method(self, method: str) -> BlockPlan:
        if method not in BLOCK_METHODS:
            raise InputError(f"unknown method '{method}'; {suggestion(method, BLOCK_METHODS)}")
        if not self._problem.size:
            return self._finished(method, _Candidate(self._kept, self._kept))
        return self._finished(method, self._candidate(method, self._monitor))

    def by_index(self, index: Floats) -> BlockPlan:
        return self._finished("index", self._filled(sequence_by(self._problem, index[self._kept])))

    def steadily(self, effort: float, start: Ints | None = None) -> BlockPlan:
        """Toposort and annealing, by a count of moves and not by the clock. `start` is a schedule of the whole."""
        problem, monitor, seed = self._problem, self._monitor, self._solver.seed
        if not problem.size:
            return self._finished("auto", _Candidate(self._kept))
        starts = [self._toposort(monitor).option, *([] if start is None else [start[self._kept]])]
        best = max(starts, key=self._value).copy()
        near = np.flatnonzero(self._likely | (best < problem.never))
        for blocks in (near, np.arange(problem.size)):
            if len(blocks) and self._value(best) == -np.inf:
                best[blocks] = repair(problem.among(blocks), best[blocks], self.prices, seed, monitor, _STEADY_REPAIRS)
        near = np.flatnonzero(self._likely | (best < problem.never))
        if effort and len(near) and not self._is_proven(best):
            best[near] = anneal_steadily(problem.among(near), best[near], self.prices, effort, seed, monitor)
        return self._finished("search", _Candidate(best))

    def _candidate(self, method: str, monitor: Monitor) -> _Candidate:
        monitor.say(f"scheduling by {method} (a first run also compiles it)")
        if method in INDICES:
            return self._filled(index_sequence(self._at_best, method, self._solver.lookahead))
        if method == "toposort":
            return self._toposort(monitor)
        if method == "bridge":
            if self._bridge is None:
                raise InputError("method 'bridge' needs a case file, for its slope and block size")
            return self._delayed(self._filled(self._bridge(self._problem, monitor)))
        if method == "dp":
            step, sequence = solve_dp(self._problem)
            return _Candidate(step, sequence, self._value(step))
        return self._milp(self._best_start(), monitor) if method == "milp" else self._auto()

    def _filled(self, sequence: Ints, destination: Ints | None = None) -> _Candidate:
        problem = self._problem
        settled, destination = (
            (self._at_best, problem.best_destination)
            if destination is None
            else (problem.sent_to(destination), destination)
        )
        return _Candidate(problem.options(fill_steps(settled, sequence), destination), sequence)

    def _delayed(self, candidate: _Candidate) -> _Candidate:
        step, destination = np.divmod(candidate.option, self._problem.choices)
        delayed = self._problem.options(delay_waste(self._problem.sent_to(destination), step), destination)
        return _Candidate(max(delayed, candidate.option, key=self._value))

    def _value(self, option: Ints) -> float:
        return value_if_feasible(self._problem, option)

    def _is_proven(self, option: Ints, bound: float = np.inf) -> bool:
        return is_closed(self._value(option), min(bound, *self.bounds.values()))

    def _toposort(self, monitor: Monitor) -> _Candidate:
        """The relaxation leaves whole shells tied. Within one, blocks go by their successors' value."""
        problem, relaxed = self._problem, relax(self._problem, monitor)
        self.prices = relaxed.prices
        if relaxed.failure:
            self._relaxation_failure = f"the linear relaxation stopped early: {relaxed.failure}"
        if np.isfinite(relaxed.bound):
            self.bounds["linear relaxation"] = relaxed.bound
        expected = relaxed.expected_step.round(6)
        ties = successor_values_within(problem, expected) if problem.size <= _QUICK_CONES else problem.value
        sequence = sequence_by(problem, np.lexsort((ties, -expected)).argsort().astype(float))
        self._likely |= expected < problem.horizon.steps
        fitted = earliest_fit(problem.sent_to(relaxed.destination), sequence[self._likely[sequence]])
        both = _Candidate(problem.options(fitted, relaxed.destination)), self._filled(sequence, relaxed.destination)
        return max(map(self._delayed, both), key=lambda candidate: self._value(candidate.option))

    def _best_start(self) -> Ints:
        """The most valuable that keeps to the limits, or else toposort's."""
        monitor, size = self._monitor, self._problem.size
        starts = [self._toposort(monitor.part(_FOR_RELAXATION)).option]
        methods = ["greedy", "gittins", *["cone", "gershon", "ferland"] * (size <= _QUICK_CONES)]
        for method in methods + ["bridge"] * (self._bridge is not None and size * self._problem.never > _SMALL_PROGRAM):
            if monitor.out_of_time or self._is_proven(starts[-1]):
                break
            # The continuous model does not take every case that blocks do.
            with suppress(InputError, NoPlanError):
                starts.append(self._delayed(self._candidate(method, monitor.part(_FOR_BRIDGE))).option)
        return max(starts, key=self._value)

    def _auto(self) -> _Candidate:
        problem, monitor = self._problem, self._monitor
        best = _Candidate(self._best_start())
        if problem.size * problem.never <= _SMALL_PROGRAM and not self._is_proven(best.option):
            best = self._milp(best.option, monitor.part(_FOR_PROGRAM))
            if self._is_proven(best.option, best.bound):
                return best
        # Blocks that no good plan digs only slow the search, unless the limits cannot be met without them.
        start, near = best.option.copy(), np.flatnonzero(self._likely | (best.option < problem.never))
        if len(near):
            start[near] = repair(
                problem.among(near), start[near], self.prices, self._solver.seed, monitor.part(_FOR_REPAIR)
            )
        if not len(near) or self._value(start) == -np.inf:
            near = np.arange(problem.size)
        bound = min(best.bound, *self.bounds.values())
        found = search(problem.among(near), start[near], self.prices, bound, self._solver, monitor)
        start[near] = found.option
        self.interrupted = found.interrupted
        return replace(best, option=start, timed_out=monitor.out_of_time)

    def _milp(self, start: Ints, monitor: Monitor) -> _Candidate:
        monitor.say("HiGHS is solving the binary program")
        problem = self._problem
        earliest = earliest_steps(problem) * problem.choices
        latest = np.full(problem.size, problem.never)
        known = start if self._value(start) > -np.inf else None
        answer = solve_milp(problem, earliest, latest, known, monitor.remaining)
        best = start if answer.option is None else max(answer.option, start, key=self._value)
        if answer.bound == -np.inf:
            if self._value(best) == -np.inf:
                raise NoPlanError("the limits cannot be met by any schedule")
            return _Candidate(best, doubt="HiGHS ended with the status 'Infeasible', which this plan disproves")
        return _Candidate(best, bound=answer.bound, timed_out=answer.timed_out, doubt=_doubt_about(answer))

    def _finished(self, method: str, candidate: _Candidate) -> BlockPlan:
        option = np.full(self.whole.size, self.whole.never)
        option[self._kept] = self._problem.allowed_options(candidate.option)
        evaluation = evaluate_blocks(self.whole, option)
        for violation in evaluation.violations:
            raise NoPlanError(_why_no_plan(method, candidate, violation))

        objective = evaluation.objective
        terms = discounted_values(self.whole, option)
        bound, defect = checked_bound(min(candidate.bound, *self.bounds.values()), objective, terms)
        if defect:
            self.bounds = {}
        status: Status = "time_limit" if candidate.timed_out else "feasible"
        warnings = [defect, candidate.doubt, self._relaxation_failure]
        if is_closed(objective, bound):
            status = "optimal"
            warnings = []
        order = candidate.sequence
        dug = None if order is None else self._kept[order[candidate.option[order] < self.whole.never]]
        return BlockPlan(method, status, option, bound, dug, tuple(filter(None, warnings)))


def _doubt_about(answer: Answer) -> str | None:
    """What to say if the binary program, with time to spare, leaves a gap."""
    if answer.timed_out:
        return None
    return answer.failure or (
        "HiGHS finished, but the values or uses differ too widely in size for its tolerances to prove an optimum; "
        "bring the largest ones nearer to the rest"
    )


def _why_no_plan(method: str, candidate: _Candidate, violation: str) -> str:
    if candidate.timed_out:
        return f"no schedule within the limits was found in time; in the nearest, {violation}"
    if method not in ("auto", "milp"):
        return f"'{method}' found no schedule within the limits; try 'auto'. In its own, {violation}"
    if candidate.doubt:
        return f"no schedule within the limits was found: {candidate.doubt}. In the nearest, {violation}"
    return f"the limits cannot be met: {violation}"
