"""From a start to a locally optimal plan, by small NLPs in a trust region that follows it.

Each round solves the NLP in the region around the last plan. While the plan reaches the region's edge and still gains,
another round follows. Once it is at rest it is solved exactly, and tested against the KKT conditions of the whole
problem. Where they fail, they say which further depths must become variables, and the rounds go on.
"""

from dataclasses import dataclass, replace

import numpy as np

from pitcontrol.continuous.direct.cold import solve_cold
from pitcontrol.continuous.direct.finishing import checked, finished
from pitcontrol.continuous.direct.ipopt import Outcome
from pitcontrol.continuous.direct.nlp import Nlp
from pitcontrol.continuous.direct.plans import converged_plan, salvaged_plan
from pitcontrol.continuous.direct.run import Found, Run
from pitcontrol.continuous.direct.stages import (
    BARRIER_FROM_A_START,
    MOST_CROSSINGS,
    solve_exactly,
    solve_smoothed,
    solve_unsmoothed,
)
from pitcontrol.continuous.direct.trust_region import TrustRegion
from pitcontrol.continuous.pmp.checker import check_optimality
from pitcontrol.core.arrays import Floats
from pitcontrol.model.continuous.evaluator import evaluate
from pitcontrol.model.continuous.plan import Multipliers, Plan
from pitcontrol.model.continuous.repair import as_a_start

_MOST_ROUNDS = 40
_ROUNDS_REMEMBERED = 3  # for a plan to fall back on
# A round must gain these shares of the value: the first at once, and the second too after much work.
_LEAST_GAIN = 1e-8
_GAIN_AFTER_MUCH_WORK = 1e-5
_MUCH_WORK = 8e6  # rows × iterations: some tens of seconds


def polish(run: Run, start: Floats, is_cautious: bool = False) -> Found:
    """Newton's steps can overshoot a thin seam and lose it. A cautious polish takes short ones, with no smoothing."""
    region = TrustRegion(run.problem, start, is_cautious)
    rounds = _Rounds(run, region, start, is_cautious)
    for _ in range(_MOST_ROUNDS):
        if not rounds.solve_next():
            return _from_nothing(run)
        if rounds.is_still_moving():
            continue
        plan = rounds.exact_plan()
        if plan is None:
            break
        found = checked(run, plan)
        has_new_variables = region.widen_for(found.optimality)
        if not rounds.is_worth_going_on(found, has_new_variables):
            return finished(run, found, region)
    return Found(rounds.salvaged())


@dataclass
class _Progress:
    value: float = -np.inf
    work: int = 0
    has_stalled: bool = False

    def record(self, nlp: Nlp, outcome: Outcome) -> None:
        """The more work has gone in, the more a round must gain to earn another."""
        self.work += outcome.iterations * nlp.row_count
        share_needed = _LEAST_GAIN + _GAIN_AFTER_MUCH_WORK * (self.work / _MUCH_WORK) ** 3
        self.has_stalled = outcome.value - self.value <= abs(outcome.value) * share_needed
        self.value = outcome.value


class _Rounds:
    _nlp: Nlp  # of the last round
    _outcome: Outcome

    def __init__(self, run: Run, region: TrustRegion, start: Floats, is_cautious: bool) -> None:
        self._run = run
        self._region = region
        self._is_cautious = is_cautious
        self._start = start
        self._surfaces = start
        self._seen = [start]
        self._progress = _Progress()

    def solve_next(self) -> bool:
        """Says whether the region held any variable."""
        run = self._run
        centre = as_a_start(run.problem, self._surfaces)
        unknowns = self._region.move_to(centre)
        if unknowns.count == 0:
            return False
        self._nlp = Nlp(run.problem, run.formulation, unknowns)
        if self._is_cautious:
            self._outcome = solve_unsmoothed(run, self._nlp, centre)
        else:
            self._outcome = solve_smoothed(run, self._nlp, centre, BARRIER_FROM_A_START, self._region.is_large)
        self._surfaces = self._nlp.surfaces(self._outcome.point)
        self._seen = [*self._seen, self._surfaces][-_ROUNDS_REMEMBERED:]
        self._region.resize_for(self._surfaces)
        self._progress.record(self._nlp, self._outcome)
        return True

    def is_still_moving(self) -> bool:
        return self._outcome.converged and not self._progress.has_stalled and self._region.is_active_at(self._surfaces)

    def exact_plan(self) -> Plan | None:
        """None if IPOPT fails."""
        if self._outcome.converged and not self._is_cautious:
            most_crossings = 1 if self._region.is_large else MOST_CROSSINGS
            self._outcome = solve_exactly(self._run, self._nlp, self._outcome, most_crossings)
            self._surfaces = self._nlp.surfaces(self._outcome.point)
        return converged_plan(self._run, self._nlp, self._outcome)

    def is_worth_going_on(self, found: Found, has_new_variables: bool) -> bool:
        """On a large problem, smoothing again would undo more than it mends."""
        if found.plan.status == "optimal" or self._region.is_large or self._progress.has_stalled:
            return False
        return has_new_variables or self._region.is_active_at(self._surfaces)

    def salvaged(self) -> Plan:
        plan = salvaged_plan(self._run, [self._surfaces, *self._seen, self._start], self._outcome.status)
        if self._run.monitor.out_of_time and np.isfinite(self._progress.value):
            prices = self._nlp.multipliers(self._outcome.point).prices
            return replace(plan, multipliers=Multipliers(prices))
        return plan


def _from_nothing(run: Run) -> Found:
    """The start digs nothing. That may be optimal, or a minimum may call for more."""
    problem = run.problem
    ground = np.tile(problem.mesh.ground, (problem.horizon.steps, 1))
    if evaluate(problem, ground).feasible:
        optimality = check_optimality(problem, ground, None, run.monitor.allowance)
        if optimality.passed:
            return Found(Plan(run.formulation, "optimal", ground), optimality)
    return solve_cold(run)
