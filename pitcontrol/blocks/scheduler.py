"""Choose the block method, and let no plan out that the evaluator has not passed.

The blocks are pruned to those that some best schedule lies in. A method gives a candidate on these, which is then
judged on the whole problem, beside the least of the bounds. With stockpiles, a method that builds one schedule gives
the dig, and the router the rest.
"""

from dataclasses import replace

import numpy as np

from pitcontrol.blocks.candidate import Candidate
from pitcontrol.blocks.coarse.annealed_start import annealed_steps
from pitcontrol.blocks.coarse.merging import can_be_merged
from pitcontrol.blocks.exact.dynamic_programming import solve_dp
from pitcontrol.blocks.exact.milp import solve_whole
from pitcontrol.blocks.floating_point import checked_bound, is_closed
from pitcontrol.blocks.indices.strategies import INDICES
from pitcontrol.blocks.pits.pruning import keeps_the_final_pit, worth_scheduling
from pitcontrol.blocks.routing.pile_search import PileSearch
from pitcontrol.blocks.routing.router import routed
from pitcontrol.blocks.search.annealing import Annealer
from pitcontrol.blocks.search.local_search import search
from pitcontrol.blocks.search.steady_search import anneal_steadily, repair
from pitcontrol.blocks.starts import FOR_RELAXATION, Bridge, Starts, announce
from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.core.errors import InputError, NoPlanError, OutOfTimeError, suggestion
from pitcontrol.core.monitor import Monitor, Status
from pitcontrol.model.blocks.evaluator import discounted_values, evaluate_blocks, value_if_feasible
from pitcontrol.model.blocks.plan import BlockPlan
from pitcontrol.model.blocks.problem import BlockProblem
from pitcontrol.model.blocks.rules.registry import refuse_unless_obeyed
from pitcontrol.settings.tables import SolverSettings

BLOCK_METHODS = ("auto", "bridge", "toposort", *INDICES, "dp", "milp")
_STEADY_REPAIRS = 60  # tries, where no clock ends a repair; the limits are at their stiffest after 13
_TINY = 300  # variables, up to which binary programs are quicker than annealing, with no clock to end them
# The shares of the time left that `auto` allows each step before its search.
_FOR_NESTED_PITS = 0.4
_FOR_MERGED_BLOCKS = 0.25
_FOR_PROGRAM = 0.5
_FOR_REPAIR = 0.4
_WORTH_MERGING = 0.005  # a start with a smaller gap has its pits in the right places already
_UNRESOLVED = (
    "HiGHS finished, but the values or uses differ too widely in size for its tolerances to prove an optimum; "
    "bring the largest ones nearer to the rest"
)


class Scheduler:
    def __init__(
        self, whole: BlockProblem, solver: SolverSettings, monitor: Monitor, bridge: Bridge | None = None
    ) -> None:
        self.whole = whole
        self.interrupted = False
        self._solver = solver
        self._monitor = monitor
        self._given: Candidate | None = None
        self._kept = worth_scheduling(whole)
        self._problem = whole.among(self._kept)
        self._starts = Starts(
            self._problem, solver.lookahead, bridge, monitor.part(_FOR_NESTED_PITS), keeps_the_final_pit(whole)
        )

    @property
    def bounds(self) -> dict[str, float]:
        return self._starts.bounds

    @property
    def prices(self) -> Floats | None:
        """[resource, step], where the linear relaxation was solved."""
        return self._starts.prices

    def prove_bounds(self) -> None:
        """Without looking for a plan."""
        if self._problem.size:
            self._starts.relaxed(self._monitor)

    def improving(self, method: str, start: Ints, share: Floats | None) -> BlockPlan:
        """By "auto" or "milp". It is no worse than `start`, a schedule of the whole, if that obeys the rules."""
        self._given = Candidate(start[self._kept], reclaimed_share=share)
        return self.by_method(method)

    def by_method(self, method: str) -> BlockPlan:
        if method not in BLOCK_METHODS:
            raise InputError(f"unknown method '{method}'; {suggestion(method, BLOCK_METHODS)}")
        if not self._problem.size:
            return self._judged(method, Candidate(self._kept, sequence=self._kept))
        refuse_unless_obeyed(self._problem, method)
        announce(method, self._monitor)
        try:
            return self._judged(method, self._candidate(method))
        except OutOfTimeError:
            return self._in_place_of(method)

    def _in_place_of(self, method: str) -> BlockPlan:
        """For one that has no plan until its end."""
        doubt = f"'{method}' did not end in time, so this plan is by 'greedy'; raise the time limit"
        quickest = self._starts.by_method("greedy", self._monitor)
        return self._judged("greedy", replace(quickest, timed_out=True, doubt=doubt))

    def by_index(self, index: Floats) -> BlockPlan:
        refuse_unless_obeyed(self._problem, "index")
        return self._judged("index", self._starts.by_index(index[self._kept]))

    def steadily(self, effort: float, start: Ints | None = None, share: Floats | None = None) -> BlockPlan:
        """Toposort and annealing, by a count of moves and not by the clock.

        `start` is a schedule of the whole, and `share` what it reclaims.
        """
        starts = self._starts
        if not self._problem.size:
            return self._judged("auto", Candidate(self._kept))
        refuse_unless_obeyed(self._problem, "search")
        best = starts.by_toposort(self._monitor).option
        if self._problem.piles:
            given = [] if start is None else [(start[self._kept], share)]
            search, blocks = self._pile_search((best, None), *given)
            if effort and self._problem.size * self._problem.never <= _TINY:
                search.exactly()
            else:
                search.steadily(effort)
            return self._judged("search", self._found_by(search, blocks))
        if start is not None:
            best = max(best, start[self._kept], key=starts.value)
        for blocks in (starts.likely_blocks(best), np.arange(self._problem.size)):
            if len(blocks) and starts.value(best) == -np.inf:
                best[blocks] = repair(self._annealer(blocks), best[blocks], self._monitor, _STEADY_REPAIRS)
        blocks = starts.likely_blocks(best)
        if effort and len(blocks) and not starts.is_proven(best):
            best[blocks] = anneal_steadily(self._annealer(blocks), best[blocks], effort, self._monitor)
        return self._judged("search", Candidate(best))

    def _annealer(self, blocks: Ints) -> Annealer:
        return Annealer(self._problem.among(blocks), self._solver.seed, self.prices)

    def _candidate(self, method: str) -> Candidate:
        if method == "auto":
            return self._or_the_given(self._auto_with_piles() if self._problem.piles else self._auto())
        if method == "milp":
            return self._milp(self._best_start(), share=1.0)
        if method == "dp":
            step, sequence = solve_dp(self._problem, self._monitor)
            return Candidate(step, sequence, bound=self._starts.value(step))
        return self._starts.by_method(method, self._monitor)

    def _best_start(self) -> Ints:
        """A given one that breaks a rule still lends its order."""
        starts = self._starts
        own = starts.best(self._monitor)
        if self._given is None:
            return own
        step, destination = np.divmod(self._given.option, self._problem.choices)
        destination = np.where(step < self._problem.horizon.steps, destination, self._problem.best_destination)
        in_its_order = starts.by_expected_step(step.astype(float), destination).option
        return max(own, self._given.option.copy(), in_its_order, key=starts.value)

    def _or_the_given(self, found: Candidate) -> Candidate:
        def value(candidate: Candidate) -> float:
            return value_if_feasible(self._problem.reclaiming(candidate.reclaimed_share), candidate.option)

        given = self._given
        if given is None or value(given) <= value(found):
            return found
        return replace(found, option=given.option, reclaimed_share=given.reclaimed_share)

    def _auto(self) -> Candidate:
        """The best start, then the binary program if it is small, then local search."""
        starts = self._starts
        best = Candidate(self._best_start())
        if can_be_merged(self._problem):
            best = Candidate(max(self._from_merged_blocks(best.option), best.option, key=starts.value))
        if starts.is_small and not starts.is_proven(best.option):
            best = self._milp(best.option, _FOR_PROGRAM)
            if starts.is_proven(best.option, best.bound):
                return best
        option, blocks = self._repaired(best.option)
        bound = min(best.bound, *self.bounds.values())
        found = search(self._problem.among(blocks), option[blocks], self.prices, bound, self._solver, self._monitor)
        option[blocks] = found.option
        self.interrupted = self._monitor.cancelled.is_set()
        return replace(best, option=option, timed_out=found.timed_out)

    def _from_merged_blocks(self, start: Ints) -> Ints:
        problem = self._problem
        bound = min(self.bounds.values())
        if self._monitor.out_of_time or bound - self._starts.value(start) < _WORTH_MERGING * abs(bound):
            return start
        step, destination = np.divmod(start, problem.choices)
        destination = np.where(start < problem.never, destination, problem.best_destination)
        turn = self._monitor.part(_FOR_MERGED_BLOCKS)
        expected_step = annealed_steps(problem.sent_to(destination), step, self.prices, self._solver, turn)
        return self._starts.by_expected_step(expected_step, destination).option

    def _auto_with_piles(self) -> Candidate:
        starts = self._starts
        start = starts.by_toposort(self._monitor.part(FOR_RELAXATION)).option
        given = [] if self._given is None else [(self._given.option, self._given.reclaimed_share)]
        search, blocks = self._pile_search((start, None), *given)
        bound = min(self.bounds.values())
        if starts.is_small:
            unmixed = search.exactly()
            if unmixed.bound == -np.inf and search.best.value == -np.inf:
                raise NoPlanError("the limits cannot be met by any schedule")
            bound = min(bound, unmixed.bound) if unmixed.bound > -np.inf else bound
            if unmixed.is_solved and search.best.value > -np.inf:
                return replace(self._found_by(search, blocks), bound=bound)
        if can_be_merged(self._problem):
            search.among_merged_blocks()
        timed_out = search.by_the_clock(bound)
        self.interrupted = self._monitor.cancelled.is_set()
        return replace(self._found_by(search, blocks), bound=bound, timed_out=timed_out)

    def _pile_search(self, *starts: tuple[Ints, Floats | None]) -> tuple[PileSearch, Ints]:
        """From the best of these schedules and shares, and the blocks that it works on: see `_repaired`."""
        every = np.arange(self._problem.size)
        likely = self._starts.likely_blocks(np.min([option for option, _ in starts], axis=0))
        for blocks in (every,) if self._starts.is_small or len(likely) in (0, len(every)) else (likely, every):
            search = PileSearch(self._problem.among(blocks), self.prices, self._solver, self._monitor)
            search.start_from(*((option[blocks], share) for option, share in starts))
            if search.best.value > -np.inf:
                break
        return search, blocks

    def _found_by(self, search: PileSearch, blocks: Ints) -> Candidate:
        option = np.full(self._problem.size, self._problem.never)
        option[blocks] = search.best.option
        return Candidate(option, reclaimed_share=search.best.share)

    def _repaired(self, start: Ints) -> tuple[Ints, Ints]:
        """The start brought within the limits if time allows, and the blocks to search from there.

        Blocks that no good plan digs only slow the search, unless the limits cannot be met without them.
        """
        option = start.copy()
        blocks = self._starts.likely_blocks(start)
        if len(blocks):
            option[blocks] = repair(self._annealer(blocks), option[blocks], self._monitor.part(_FOR_REPAIR))
        if not len(blocks) or self._starts.value(option) == -np.inf:
            blocks = np.arange(self._problem.size)
        return option, blocks

    def _milp(self, start: Ints, share: float) -> Candidate:
        value = self._starts.value
        feasible_start = start if value(start) > -np.inf else None
        answer = solve_whole(self._problem, feasible_start, self._monitor, share)
        best = start if answer.option is None else max(answer.option, start, key=value)
        if answer.bound == -np.inf:
            if value(best) == -np.inf:
                raise NoPlanError("the limits cannot be met by any schedule")
            return Candidate(best, doubt="HiGHS ended with the status 'Infeasible', which this plan disproves")
        if answer.timed_out:
            return Candidate(best, bound=answer.bound, timed_out=True)
        return Candidate(best, bound=answer.bound, doubt=answer.failure or _UNRESOLVED)

    def _judged(self, method: str, candidate: Candidate) -> BlockPlan:
        if self._problem.piles and self._problem.size and candidate.reclaimed_share is None:
            plan = routed(self._problem, candidate.option, None, self._monitor)
            candidate = replace(candidate, option=plan.option, reclaimed_share=plan.share)
        share = candidate.reclaimed_share
        option = np.full(self.whole.size, self.whole.never)
        option[self._kept] = self._problem.allowed_options(candidate.option)
        evaluation = evaluate_blocks(self.whole.reclaiming(share), option)
        if not evaluation.feasible:
            raise NoPlanError(candidate.why_no_plan(method, evaluation.violations[0]))

        least_bound = min(candidate.bound, *self.bounds.values())
        bound, defect = checked_bound(least_bound, evaluation.objective, discounted_values(self.whole, option))
        if defect:
            self.bounds.clear()
        sequence = self._dug_in_order(candidate)
        if is_closed(evaluation.objective, bound):
            return BlockPlan(method, "optimal", option, bound, sequence, reclaimed_share=share)
        status: Status = "time_limit" if candidate.timed_out else "feasible"
        warnings = filter(None, [defect, candidate.doubt, self._starts.warning])
        return BlockPlan(method, status, option, bound, sequence, tuple(warnings), share)

    def _dug_in_order(self, candidate: Candidate) -> Ints | None:
        if candidate.sequence is None:
            return None
        is_dug = candidate.option[candidate.sequence] < self.whole.never
        return self._kept[candidate.sequence[is_dug]]
