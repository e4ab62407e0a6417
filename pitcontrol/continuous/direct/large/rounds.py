"""From a start to a locally optimal plan, where IPOPT alone would take minutes.

Rounds of the ascent follow the plan until it gains no more, and IPOPT then finishes it. Where the KKT conditions fail,
they say which further depths must become variables, and the rounds go on from that plan and its multipliers. With
destinations each round holds the routing of the last plan.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from pitcontrol.continuous.direct.large.ascent import Footing, Reached, climb
from pitcontrol.continuous.direct.large.finish import finish
from pitcontrol.continuous.direct.large.links import Loads, NotLinksError
from pitcontrol.continuous.direct.large.neighbourhood import Neighbourhood
from pitcontrol.continuous.direct.plans import salvaged_plan
from pitcontrol.continuous.direct.run import Found, Run
from pitcontrol.continuous.direct.trust_region import TrustRegion
from pitcontrol.continuous.pmp.checker import check_at_prices
from pitcontrol.core.arrays import Floats
from pitcontrol.core.errors import NoPlanError
from pitcontrol.model.continuous.plan import Multipliers
from pitcontrol.model.continuous.repair import as_a_start
from pitcontrol.model.continuous.routing.near import near

_RADIUS = 0.45  # of the gentlest wall's reach: a wall that is level at the centre cannot bind, and needs no link
_MOST_ROUNDS = 80
_MOST_FINISHES = 8
_AT_REST = 1e-6  # of the value: a round that gains less is followed by IPOPT
_SETTLING_ROUNDS = 3  # in which the value may fall, as the first multipliers take up their loads
_SHORT_ASCENT = 7  # rounds
_ROUNDS_BETWEEN_LOOKS = 4
_MOST_LOOKS_AT_REST = 5  # in a row, since the ascent's own noise may fail them too
_ROUNDS_TO_FINISH = 5  # about the time that finishing takes


def polish_large(run: Run, start: Floats) -> Found | None:
    """None where no plan is reached, or a rule is not for the ascent."""
    rounds = _Rounds(run, start)
    for done in range(1, _MOST_ROUNDS + 1):
        if not rounds.climb():
            break
        if not run.monitor.out_of_time:
            rounds.look_round_or_finish(must_finish=done == _MOST_ROUNDS)
        if rounds.is_optimal or rounds.finishes == _MOST_FINISHES:
            break
        if run.monitor.out_of_time:
            return rounds.salvaged()
    if rounds.best is None and rounds.finishes:
        with suppress(NoPlanError):
            return rounds.salvaged()
    return rounds.best


class _Rounds:
    _reached: Reached  # by the last round

    def __init__(self, run: Run, start: Floats) -> None:
        self._run = run
        self._region = TrustRegion(run.problem, start, _RADIUS * run.problem.walls.gentlest_reach)
        self._footing = Footing(start)
        self._value = -np.inf  # of the footing
        self._best_value = -np.inf
        self._climbs = 0
        self._looks_at_rest = 0
        self.finishes = 0
        self.best: Found | None = None
        self._is_at_rest = False
        self._is_short_of_time = False

    @property
    def is_optimal(self) -> bool:
        return self.best is not None and self.best.plan.status == "optimal"

    def climb(self) -> bool:
        """Says whether the ascent could."""
        monitor = self._run.monitor
        started = monitor.elapsed
        neighbourhood = self._neighbourhood()
        if neighbourhood is None:
            return False
        reached = climb(neighbourhood, self._footing, monitor)
        if not np.isfinite(reached.value):
            return False
        monitor.say(f"climbing: value {reached.value:,.9g}")

        self._climbs += 1
        gain = reached.value - self._value
        has_settled = self._climbs > _SETTLING_ROUNDS
        self._is_at_rest = (gain if has_settled else abs(gain)) <= _AT_REST * abs(reached.value)
        self._is_at_rest &= not reached.is_astray
        self._is_short_of_time = monitor.remaining < _ROUNDS_TO_FINISH * (monitor.elapsed - started)
        self._reached = reached
        self._footing = reached.footing
        self._value = -np.inf if reached.is_astray else reached.value
        return True

    def _neighbourhood(self) -> Neighbourhood | None:
        problem = self._run.problem
        centre = as_a_start(problem, self._footing.surfaces)
        unknowns = self._region.move_to(centre)
        if unknowns.count == 0:
            return None
        try:
            return Neighbourhood(near(problem, centre, self._footing.prices, unknowns.upper.max(axis=0)), unknowns)
        except NotLinksError:
            return None

    def look_round_or_finish(self, must_finish: bool) -> None:
        """A long ascent is often held back by depths that are not its variables, and a check costs less than IPOPT."""
        if must_finish or self._is_short_of_time:
            self._finish()
            return
        is_long = self._climbs > _SHORT_ASCENT and not self._reached.is_astray
        is_due = is_long and (self._is_at_rest or self._climbs % _ROUNDS_BETWEEN_LOOKS == 0)
        would_fail = is_due and self._looks_at_rest < _MOST_LOOKS_AT_REST and self._look()
        if self._is_at_rest and would_fail:
            self._looks_at_rest += 1
        elif self._is_at_rest:
            self._finish()

    def _look(self) -> bool:
        """Whether the ascent's own plan and prices fail the conditions. If so, the region widens as they ask."""
        problem = self._run.problem
        if problem.walls.varies_with_depth:  # the check is then no flow, and is slow
            return False
        profiles = np.maximum(as_a_start(problem, self._reached.surfaces), problem.mesh.ground)
        optimality = check_at_prices(problem, profiles, self._reached.prices, self._run.monitor.allowance)
        self._region.widen_for(optimality)
        return not optimality.passed

    def _finish(self) -> None:
        self._looks_at_rest = 0
        self.finishes += 1
        found = finish(self._run, self._reached)
        if found is None:
            return
        value = self._run.problem.npv(found.plan.profiles)
        if found.plan.status == "optimal" or value > self._best_value:
            self.best = found
            self._best_value = value
        self._region.widen_for(found.optimality)
        if found.optimality and (fitted := found.optimality.multipliers):
            self._footing = Footing(found.plan.profiles, Loads.of(fitted.by_rule), fitted.prices, self._footing.ease)
            self._value = value

    def salvaged(self) -> Found:
        """The ascent's own plan, cut back to the limits, once time is up or IPOPT has failed."""
        seen = [self._reached.surfaces, *([self.best.plan.profiles] if self.best else [])]
        plan = salvaged_plan(self._run, seen, "it could not finish the ascent's plan")
        return Found(replace(plan, multipliers=Multipliers(self._reached.prices)))
