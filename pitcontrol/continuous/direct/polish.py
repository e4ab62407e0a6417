"""From a start to a locally optimal plan, by small NLPs in a trust region that follows it.

Each round solves the NLP in the region around the last plan. While the plan reaches the region's edge and still gains,
another round follows. Once it is at rest it is solved exactly, and tested against the KKT conditions of the whole
problem. Where they fail, they say which further depths must become variables, and the rounds go on.

With destinations each round holds the routing of the last plan, and the rounds go on until that too is at rest.
A large plan goes by the quicker way of `large`, and comes here only if that fails.
"""

from dataclasses import dataclass, replace

import numpy as np

from pitcontrol.continuous.direct.checking import checked
from pitcontrol.continuous.direct.cold import rough_surfaces, solve_cold
from pitcontrol.continuous.direct.ipopt import Outcome
from pitcontrol.continuous.direct.large.rounds import polish_large
from pitcontrol.continuous.direct.nlp import Nlp
from pitcontrol.continuous.direct.plans import converged_plan, salvaged_plan, value_reached
from pitcontrol.continuous.direct.run import Found, Run
from pitcontrol.continuous.direct.stages import BARRIER_FROM_A_START, solve_exactly, solve_smoothed, solve_unsmoothed
from pitcontrol.continuous.direct.trust_region import TrustRegion, is_large, radius_for_ipopt
from pitcontrol.continuous.pmp.checker import check_optimality
from pitcontrol.core.arrays import Floats
from pitcontrol.model.continuous.evaluator import evaluate
from pitcontrol.model.continuous.plan import Multipliers, Plan
from pitcontrol.model.continuous.repair import as_a_start

_MOST_ROUNDS = 40
_MOST_MENDINGS = 4
_SETTLED_ROUTING = 1e-5  # of the value: by how much the NLP may misjudge it, before the plan is solved exactly
_ROUNDS_REMEMBERED = 3  # for a plan to fall back on
# A round must gain these shares of the value: the first at once, and the second too after much work.
_LEAST_GAIN = 1e-8
_GAIN_AFTER_MUCH_WORK = 1e-5
_MUCH_WORK = 8e6  # rows × iterations: some tens of seconds


def polish(run: Run, start: Floats, is_cautious: bool = False) -> Found:
    """Newton's steps can overshoot a thin seam and lose it. A cautious polish takes short ones, with no smoothing."""
    return _polished(run, start, is_cautious) or _nothing_if_optimal(run) or from_afar(run)


def from_afar(run: Run, start: Floats | None = None) -> Found:
    """From the ground, or from a start that may be far from meeting the limits."""
    if run.problem.destinations is None:
        return solve_cold(run, start)
    return _polished(run, rough_surfaces(run, start)) or _nothing_if_optimal(run) or solve_cold(run, start)


def _polished(run: Run, start: Floats, is_cautious: bool = False) -> Found | None:
    """None where the plan comes to dig nothing."""
    if not is_cautious and is_large(run.problem, start) and (found := polish_large(run, start)):
        return found
    region = TrustRegion(run.problem, start, radius_for_ipopt(run.problem, start, is_cautious))
    rounds = _Rounds(run, region, start, is_cautious)
    for _ in range(_MOST_ROUNDS):
        if not rounds.solve_next():
            return None
        if rounds.is_still_moving():
            continue
        plan = rounds.exact_plan()
        if plan is None and rounds.may_mend_the_routing():
            continue
        if plan is None:
            break
        found = checked(run, plan)
        has_new_variables = region.widen_for(found.optimality)
        if not rounds.is_worth_going_on(found, has_new_variables):
            return found
    return Found(rounds.salvaged())


@dataclass
class _Progress:
    value: float = -np.inf
    work: int = 0
    has_stalled: bool = False

    def record(self, nlp: Nlp, outcome: Outcome, value: float) -> None:
        """The more work has gone in, the more a round must gain to earn another."""
        self.work += outcome.iterations * nlp.row_count
        share_needed = _LEAST_GAIN + _GAIN_AFTER_MUCH_WORK * (self.work / _MUCH_WORK) ** 3
        self.has_stalled = value - self.value <= abs(value) * share_needed
        self.value = value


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
        self._prices: Floats | None = None
        self._is_routed = run.problem.destinations is not None
        self._mendings = 0

    def solve_next(self) -> bool:
        """Says whether the region held any variable."""
        run = self._run
        centre = as_a_start(run.problem, self._surfaces)
        unknowns = self._region.move_to(centre)
        if unknowns.count == 0:
            return False
        self._nlp = run.nlp(unknowns, centre, self._prices)
        if self._is_cautious:
            self._outcome = solve_unsmoothed(run, self._nlp, centre)
        else:
            self._outcome = solve_smoothed(run, self._nlp, centre, BARRIER_FROM_A_START)
        self._surfaces = self._nlp.surfaces(self._outcome.point)
        self._seen = [*self._seen, self._surfaces][-_ROUNDS_REMEMBERED:]
        self._progress.record(self._nlp, self._outcome, value_reached(run, self._nlp, self._outcome))
        self._prices = self._nlp.multipliers(self._outcome.point).prices if self._outcome.converged else None
        return True

    def is_still_moving(self) -> bool:
        if not self._outcome.converged or self._progress.has_stalled:
            return False
        misjudged = abs(self._progress.value - self._outcome.value)
        return misjudged > _SETTLED_ROUTING * abs(self._outcome.value) or self._region.is_active_at(self._surfaces)

    def may_mend_the_routing(self) -> bool:
        """A limit that the NLP met to first order may be missed by a little, which the next round sees."""
        self._mendings += 1
        return self._is_routed and self._outcome.converged and self._mendings <= _MOST_MENDINGS

    def exact_plan(self) -> Plan | None:
        """None if IPOPT fails."""
        if self._outcome.converged and not self._is_cautious:
            self._outcome = solve_exactly(self._run, self._nlp, self._outcome)
            self._surfaces = self._nlp.surfaces(self._outcome.point)
        return converged_plan(self._run, self._nlp, self._outcome)

    def is_worth_going_on(self, found: Found, has_new_variables: bool) -> bool:
        if found.plan.status == "optimal":
            return False
        if self._progress.has_stalled:
            return self.may_mend_the_routing()
        return self._is_routed or has_new_variables or self._region.is_active_at(self._surfaces)

    def salvaged(self) -> Plan:
        plan = salvaged_plan(self._run, [self._surfaces, *self._seen, self._start], self._outcome.status)
        if self._run.monitor.out_of_time and np.isfinite(self._progress.value):
            prices = self._nlp.multipliers(self._outcome.point).prices
            return replace(plan, multipliers=Multipliers(prices))
        return plan


def _nothing_if_optimal(run: Run) -> Found | None:
    """A minimum may call for more."""
    problem = run.problem
    ground = np.tile(problem.mesh.ground, (problem.horizon.steps, 1))
    if evaluate(problem, ground).feasible:
        optimality = check_optimality(problem, ground, None, run.monitor.allowance)
        if optimality.passed:
            return Found(Plan(run.formulation, "optimal", ground), optimality)
    return None
