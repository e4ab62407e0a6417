"""Search for a block plan under a width or pushbacks.

Pushbacks are designed, unless they are the user's own. Each bench is then split into cuts, and the order of the cuts is
annealed. For a width alone, cuts that follow the relaxation's order are tried too, and the better plan is kept.
"""

from dataclasses import dataclass

import numpy as np

from pitcontrol.blocks.indices.strategies import toposort_sequence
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
from pitcontrol.pushbacks.routing import with_room_used
from pitcontrol.pushbacks.starts import within_reach
from pitcontrol.pushbacks.wide_floors import cuts_along
from pitcontrol.settings.tables import SolverSettings

# The shares of the time left that each step may take.
_FOR_WIDE_FLOORS = 0.2
_FOR_DESIGN = 0.85
_FOR_ORDER = 0.9
_FOR_EACH_TRY = 0.5

_NEAR_ITS_DESIGN = 0.005  # the share of a design's NPV that its schedule may lose
_ROOM_LEFT = (0.3, 0.6, 1.2)  # in turn, in squares for each step


@dataclass(frozen=True, eq=False)
class Candidate:
    problem: BlockProblem
    option: Ints
    bound: float = np.inf  # what a binary program proved of every plan under the rules
    timed_out: bool = False

    @property
    def value(self) -> float:
        return value_if_feasible(self.problem, self.option)


class BlockSearch:
    """It works on the blocks that a good plan may dig, with their destinations settled."""

    def __init__(self, whole: BlockProblem, guide: Guide, solver: SolverSettings, monitor: Monitor) -> None:
        self.timed_out = False
        self._whole = whole
        self._destination = guide.destination
        self._seed = solver.seed
        bound = min(guide.bounds.values())
        self._enough = bound - solver.gap * abs(bound)
        self._monitor = monitor
        if whole.mining.pushback is None:
            self._blocks = within_reach(whole, guide.expected_step < whole.horizon.steps)
        else:
            self._blocks = np.flatnonzero(whole.mining.pushback)
        self._expected_step = guide.expected_step[self._blocks]
        self._problem = whole.sent_to(guide.destination).among(self._blocks).frozen_at(self._expected_step.astype(int))

    def best(self) -> Candidate:
        problem = self._problem
        mining = problem.mining
        if not problem.size:
            return self._candidate(self._blocks, self._blocks)
        if mining.pushback is not None:
            numbers, label = np.unique(mining.pushback, return_inverse=True)
            design = DesignSearch(problem, len(numbers), self._seed).valued(label)
            return self._scheduled(design, len(numbers), self._monitor.part(_FOR_ORDER))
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
        candidates = [self._scheduled(each, pushbacks, monitor.part(share)) for each in (design, *lenient)]
        best = max(candidates, key=lambda candidate: candidate.value)
        for squares in _ROOM_LEFT:
            if monitor.out_of_time or best.value >= design.npv - _NEAR_ITS_DESIGN * abs(design.npv):
                break
            roomier = search.leaving_room(design, squares, monitor.part(_FOR_EACH_TRY / 2))
            scheduled = self._scheduled(roomier, pushbacks, monitor.part(_FOR_EACH_TRY / 2))
            best = max(best, scheduled, key=lambda candidate: candidate.value)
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
        of_whole = np.full(whole.size, whole.horizon.steps)
        of_whole[self._blocks] = step
        option = with_room_used(whole, whole.allowed_options(whole.options(of_whole, self._destination)))
        if whole.mining.most_pushbacks is None:
            return Candidate(whole, option)
        designed = np.zeros(whole.size, int)
        designed[self._blocks] = pushback
        return Candidate(whole.in_pushbacks(designed), option)
