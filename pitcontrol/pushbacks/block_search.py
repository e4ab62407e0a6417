"""Search for a block plan under a width or pushbacks.

Pushbacks are designed, unless they are the user's own. Each bench is then split into cuts, and the order of the cuts is
annealed. For a width alone, cuts that follow the relaxation's order are tried too, and the better plan is kept.
Where there are destinations, every schedule is routed anew, and the best design is scheduled again for other cut-offs.
"""

from dataclasses import dataclass, replace

import numpy as np

from pitcontrol.blocks.indices.strategies import toposort_sequence
from pitcontrol.blocks.routing.router import Routed, routed
from pitcontrol.core.arrays import Ints
from pitcontrol.core.monitor import Monitor
from pitcontrol.model.blocks.evaluator import value_if_feasible
from pitcontrol.model.blocks.problem import BlockProblem
from pitcontrol.pushbacks.cuts import cuts_of_pushbacks
from pitcontrol.pushbacks.design import Design
from pitcontrol.pushbacks.design_search import IN_PLACE_OF_FLOORS, DesignSearch
from pitcontrol.pushbacks.filling import steps_of
from pitcontrol.pushbacks.guide import Guide
from pitcontrol.pushbacks.order_search import best_steps
from pitcontrol.pushbacks.ordering import in_turn
from pitcontrol.pushbacks.routing import BLENDS, Settled
from pitcontrol.pushbacks.starts import within_reach
from pitcontrol.pushbacks.wide_floors import cuts_along
from pitcontrol.settings.tables import SolverSettings

# The shares of the time left that each step may take.
_FOR_WIDE_FLOORS = 0.2
_FOR_DESIGN = 0.85
_FOR_ORDER = 0.9
_FOR_EACH_TRY = 0.5
_BEFORE_OTHER_CUTOFFS = 0.88

_NEAR_ITS_DESIGN = 0.005  # the share of a design's NPV that its schedule may lose
_ROOM_LEFT = (0.3, 0.6, 1.2)  # in turn, in squares for each step


@dataclass(frozen=True, eq=False)
class Candidate:
    problem: BlockProblem  # with the plan's pushbacks, and what it reclaims
    option: Ints
    bound: float = np.inf  # what a binary program proved of every plan under the rules
    timed_out: bool = False
    routing: Routed | None = None  # where there are destinations

    @classmethod
    def routed(cls, problem: BlockProblem, option: Ints, monitor: Monitor) -> "Candidate":
        """With the best destinations and reclaiming for this dig."""
        if problem.choices == 1:
            return cls(problem, option)
        plan = routed(problem.without_mining_rules(), option, None, monitor)  # those do not depend on the routing
        return cls(problem.reclaiming(plan.share), plan.option, routing=plan)

    @property
    def value(self) -> float:
        return value_if_feasible(self.problem, self.option)


class BlockSearch:
    """It works on the blocks that a good plan may dig, with their destinations settled."""

    def __init__(self, whole: BlockProblem, guide: Guide, solver: SolverSettings, monitor: Monitor) -> None:
        self.timed_out = False
        self._whole = whole
        self._prices = guide.prices
        self._seed = solver.seed
        bound = min(guide.bounds.values())
        self._enough = bound - solver.gap * abs(bound)
        self._whole_time = monitor
        self._monitor = monitor.part(_BEFORE_OTHER_CUTOFFS) if whole.choices > 1 else monitor
        if whole.mining.pushback is None:
            self._blocks = within_reach(whole, guide.expected_step < whole.horizon.steps)
        else:
            self._blocks = np.flatnonzero(whole.mining.pushback)
        self._expected_step = guide.expected_step[self._blocks]
        self._unsettled = whole.among(self._blocks)
        self._settled = Settled.at_first(self._unsettled, guide.among(self._blocks), monitor)

    @property
    def _problem(self) -> BlockProblem:
        return self._settled.problem

    def best(self) -> Candidate:
        problem = self._problem
        mining = problem.mining
        if not problem.size:
            return self._candidate(self._blocks, self._blocks)
        if mining.pushback is not None:
            numbers, label = np.unique(mining.pushback, return_inverse=True)
            design = DesignSearch(problem, len(numbers), self._seed).valued(label)
            first = self._scheduled(design, len(numbers), self._monitor.part(_FOR_ORDER))
            return self._with_other_cutoffs(first, design, len(numbers))
        if mining.most_pushbacks is not None:
            return self._designed(mining.most_pushbacks)
        if not problem.has_periods:
            as_it_is = self._candidate(self._expected_step.astype(int))
            return as_it_is if as_it_is.value > -np.inf else self._designed(1)
        by_floors = self._with_wide_floors()
        if by_floors.value >= self._enough:
            return by_floors
        is_one_pit = problem.horizon.steps == 1 and problem.mining.sinking is None
        designed = self._designed(1 if is_one_pit else IN_PLACE_OF_FLOORS)
        return max(by_floors, designed, key=lambda candidate: candidate.value)

    def _designed(self, pushbacks: int) -> Candidate:
        """A design fills each step exactly, but whole cuts cannot. Where that costs much, it is made to leave room."""
        monitor = self._monitor
        search = DesignSearch(self._problem, pushbacks, self._seed)
        design, *lenient = search.best(self._expected_step, monitor.part(_FOR_DESIGN), self._enough)
        self.timed_out = search.timed_out
        share = _FOR_EACH_TRY / (1 + len(lenient))
        tried = [(self._scheduled(each, pushbacks, monitor.part(share)), each) for each in (design, *lenient)]
        for squares in _ROOM_LEFT:
            value = max(candidate.value for candidate, _ in tried)
            if monitor.out_of_time or value >= design.npv - _NEAR_ITS_DESIGN * abs(design.npv):
                break
            roomier = search.leaving_room(design, squares, monitor.part(_FOR_EACH_TRY / 2))
            tried.append((self._scheduled(roomier, pushbacks, monitor.part(_FOR_EACH_TRY / 2)), roomier))
        return self._with_other_cutoffs(*max(tried, key=lambda pair: pair[0].value), pushbacks)

    def _with_other_cutoffs(self, best: Candidate, design: Design, pushbacks: int) -> Candidate:
        monitor = self._whole_time
        for done, blend in enumerate(BLENDS):
            if best.routing is None or monitor.out_of_time or best.value >= self._enough:
                break
            plan = replace(best.routing, option=best.option[self._blocks])
            self._settled = Settled.after(self._unsettled, plan, self._prices, blend)
            again = self._scheduled(design, pushbacks, monitor.part(_FOR_EACH_TRY / (len(BLENDS) - done)))
            best = max(best, again, key=lambda candidate: candidate.value)
        return best

    def _scheduled(self, design: Design, pushbacks: int, monitor: Monitor) -> Candidate:
        problem = self._problem
        cuts, panel = cuts_of_pushbacks(problem, design.label, pushbacks)
        step = best_steps(problem, cuts, design.order_of_cuts(panel), self._seed, monitor)
        return self._candidate(step, np.where(design.label < pushbacks, design.label + 1, 0))

    def _with_wide_floors(self) -> Candidate:
        problem = self._problem
        sequence = toposort_sequence(problem, self._expected_step)
        cuts = cuts_along(problem, sequence[self._expected_step[sequence] < problem.horizon.steps])
        order = in_turn(cuts.chains, steps_of(problem))
        return self._candidate(best_steps(problem, cuts, order, self._seed, self._monitor.part(_FOR_WIDE_FLOORS)))

    def _candidate(self, step: Ints, pushback: Ints | None = None) -> Candidate:
        """On the whole problem."""
        whole = self._whole
        option = np.full(whole.size, whole.never)
        option[self._blocks] = whole.options(step, self._settled.destination)
        if whole.mining.most_pushbacks is not None:
            designed = np.zeros(whole.size, int)
            designed[self._blocks] = pushback
            whole = whole.in_pushbacks(designed)
        return Candidate.routed(whole, option, self._whole_time)
