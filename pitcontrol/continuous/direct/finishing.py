"""Test a polished plan against the KKT conditions, and mend a large one that fails them in a few places.

The rounds that mend it use no smoothing, which would undo what is already exact.
"""

from dataclasses import replace

from pitcontrol.continuous.direct.plans import converged_plan, value_reached
from pitcontrol.continuous.direct.run import Found, Run
from pitcontrol.continuous.direct.stages import solve_unsmoothed
from pitcontrol.continuous.direct.trust_region import TrustRegion
from pitcontrol.continuous.pmp.checker import check_optimality
from pitcontrol.model.continuous.evaluator import evaluate
from pitcontrol.model.continuous.plan import Plan
from pitcontrol.model.continuous.repair import as_a_start

# A round and a check each take seconds on a large problem, and those that come later seldom help.
_MOST_ROUNDS = 16
_MOST_CHECKS = 4
_MOST_CROSSINGS = 4
_STILL_GAINING = 1e-7  # of the value: a round that gains more, up to the region's edge, is not yet worth a check
_WITH_ROUTES = 30  # times that: cut-offs that give way let the depths creep on for longer


def checked(run: Run, plan: Plan) -> Found:
    """With the status `feasible` if it fails the conditions."""
    run.monitor.say("checking the optimality conditions")
    # Multipliers of a reduced problem need not be the whole one's, but a section's are.
    multipliers = plan.multipliers if run.problem.mesh.grid.is_section else None
    optimality = check_optimality(run.problem, plan.profiles, multipliers, run.monitor.allowance, plan.prices)
    return Found(plan if optimality.passed else replace(plan, status="feasible"), optimality)


def finished(run: Run, found: Found, region: TrustRegion) -> Found:
    """A small problem has had its rounds, and a huge one would take too long."""
    if (found.optimality and found.plan.status == "optimal") or not region.is_large or region.is_huge:
        return found
    finishing = _Finishing(run, found, region)
    for _ in range(_MOST_ROUNDS):
        has_gained = finishing.solve_next()
        if has_gained and finishing.is_still_moving:
            continue
        if not has_gained and (finishing.best.optimality or run.monitor.out_of_time):
            break
        finishing.check()
        if finishing.best.plan.status == "optimal" or finishing.checks == _MOST_CHECKS:
            return finishing.best
    best = finishing.best
    if run.monitor.out_of_time:
        return replace(best, plan=replace(best.plan, status="time_limit"))
    return best if best.optimality else checked(run, best.plan)


class _Finishing:
    def __init__(self, run: Run, found: Found, region: TrustRegion) -> None:
        self._run = run
        self._region = region
        self._value = evaluate(run.problem, found.plan.profiles).objective
        self.best = found
        self.checks = 0
        self.is_still_moving = False

    def solve_next(self) -> bool:
        """Says whether the round gave a better plan."""
        run = self._run
        centre = as_a_start(run.problem, run.problem.surfaces_of(self.best.plan.profiles))
        nlp = run.nlp(self._region.move_to(centre), centre, self.best.plan.prices)
        outcome = solve_unsmoothed(run, nlp, centre, _MOST_CROSSINGS)
        value = value_reached(run, nlp, outcome)
        gain = value - self._value
        plan = converged_plan(run, nlp, outcome) if gain > 0 else None
        if plan is None:
            return False
        self.best = Found(plan)
        self._value = value
        surfaces = nlp.surfaces(outcome.point)
        self._region.resize_for(surfaces)
        still_gaining = _STILL_GAINING * (1 if run.problem.destinations is None else _WITH_ROUTES)
        self.is_still_moving = gain > still_gaining * abs(value) and self._region.is_active_at(surfaces)
        return True

    def check(self) -> None:
        self.best = checked(self._run, self.best.plan)
        self._region.widen_for(self.best.optimality)
        self.checks += 1
