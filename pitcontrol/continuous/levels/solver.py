"""A continuous plan in pushbacks.

1. Pushbacks are designed on the blocks, unless they are the user's own.
2. Stable surfaces are laid round them.
3. The levels of their floors are annealed in thin slices, and then polished by IPOPT.
4. The surfaces are reshaped at the prices of those levels, and the levels polished again, while that gains.

With destinations, steps 3 and 4 are first taken on the guide, which holds one routing. The best of those plans is then
reshaped together with its routing, in rough trials, and the last of them is polished.

A width alone is kept by pushbacks too, since each has a wide floor.
"""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from pitcontrol.continuous.direct.run import Found, Run
from pitcontrol.continuous.levels.conditions import check_levels
from pitcontrol.continuous.levels.polish import Polished, polished, without_noise
from pitcontrol.continuous.levels.problem import LevelsProblem
from pitcontrol.continuous.levels.rerouting import rerouted
from pitcontrol.continuous.levels.reshaping import Move, reshaped
from pitcontrol.continuous.levels.start import Slices
from pitcontrol.continuous.pmp.checker import Optimality
from pitcontrol.core.arrays import Floats
from pitcontrol.core.errors import NoPlanError
from pitcontrol.core.monitor import Status
from pitcontrol.model.blocks.mining import NOTHING_PAYS
from pitcontrol.model.continuous.evaluator import evaluate
from pitcontrol.model.continuous.plan import Multipliers, Plan
from pitcontrol.model.continuous.problem import Problem
from pitcontrol.model.continuous.pushbacks import Floors, Pushbacks
from pitcontrol.model.continuous.routing.near import near
from pitcontrol.pushbacks.surface_design import designed_surfaces

_FOR_DESIGN = 0.75  # of the time left
_STARTS = 3
_RESHAPED = 2  # of the designs, where there are several
_RADII = (1.0, 0.5, 0.3, 0.2, 0.1, 0.05)  # in benches, of each reshaping
_RADII_WITH_ROUTES = (0.5, 0.3, 0.1)  # each takes many times as long
_FOR_THE_GUIDE = 0.4  # of the time left
_CREEP = 5e-6  # of the depth range, in a step
_SAME_VALUE = 1e-6  # of the value: two solves that end at one optimum agree to this


@dataclass(frozen=True, eq=False)
class _Candidate:
    floors: Floors
    prices: Floats  # IPOPT's
    value: float  # with any violation, less IPOPT's charge for that
    violations: tuple[str, ...]
    optimality: Optimality

    @classmethod
    def of(cls, run: Run, pushbacks: Pushbacks, found: Polished) -> "_Candidate":
        """`found` is for the pushbacks that have rock."""
        floors = Floors.of_those_with_rock(pushbacks, found.levels)
        evaluation = evaluate(run.problem.in_pushbacks(floors), floors.profiles)
        if not evaluation.feasible:
            return cls(floors, found.prices, found.value, evaluation.violations, Optimality({}))
        return cls(floors, found.prices, evaluation.objective, (), check_levels(run.problem, floors, found.prices))

    @classmethod
    def from_levels(cls, run: Run, pushbacks: Pushbacks, start: Floats, to_beat: float | None = None) -> "_Candidate":
        """Polished from these levels [pushback, step]."""
        start = start[pushbacks.has_any_rock]
        if run.problem.destinations is None:
            return cls.of(run, pushbacks, polished(LevelsProblem(run.problem, pushbacks.with_rock()), start, run))
        return cls.of(run, pushbacks, rerouted(pushbacks.with_rock(), start, run, to_beat))

    def polished_again(self, run: Run, to_beat: float | None = None) -> "_Candidate":
        return self.from_levels(run, self.floors.pushbacks, self.floors.levels, to_beat)

    def merit(self) -> tuple[bool, float]:
        """Among plans of one value, those that meet the conditions come first."""
        return not self.violations, self.value + (_SAME_VALUE * abs(self.value) if self.optimality.passed else 0.0)


def solve_in_pushbacks(run: Run, seed: int, guide: Problem | None) -> Found:
    choices, warnings, was_hurried = designed_surfaces(run.problem, seed, run.monitor.part(_FOR_DESIGN))
    if run.monitor.cancelled.is_set():
        raise KeyboardInterrupt
    plain = run
    if guide is not None:
        guide = replace(guide, sinking=run.problem.sinking)
        plain = replace(run, problem=guide, monitor=run.monitor.part(_FOR_THE_GUIDE))
    scheduled = [_scheduled(plain, pushbacks, seed) for pushbacks in choices if len(pushbacks.with_rock())]
    likeliest = sorted(scheduled, key=_Candidate.merit, reverse=True)[:_RESHAPED]
    candidates = [_reshaped(plain, candidate, _RADII) for candidate in likeliest]
    if guide is not None and candidates:
        run.monitor.say("routing the pushbacks' rock")
        routed = (each.polished_again(run, to_beat=-np.inf) for each in candidates)
        rough = _reshaped(run, max(routed, key=_Candidate.merit), _RADII_WITH_ROUTES)
        candidates = [rough, rough.polished_again(run)]
    timed_out = was_hurried or run.monitor.out_of_time
    best = _without_creep(run, max([*candidates, _digging_nothing(run, choices[0])], key=_Candidate.merit))
    if best.violations:
        raise NoPlanError(
            "no plan was found that meets the limits and the rules of [mining]; ease one of them, or use the command "
            f"schedule, which can choose its rock within a bench. In the nearest, {best.violations[0]}"
        )
    floors = _without_the_undug(run, best.floors)
    if (floors.profiles == floors.pushbacks.ground).all():
        warnings.append(NOTHING_PAYS)
    optimality = check_levels(run.problem, floors, best.prices)
    prices = Multipliers(optimality.levels.prices if optimality.levels and optimality.passed else best.prices)
    status: Status = "optimal" if optimality.passed else "feasible"
    if timed_out:
        status = "time_limit"
    plan = Plan(run.formulation, status, floors.profiles, prices, "; ".join(warnings) or None, floors=floors)
    return Found(plan, optimality)


def _scheduled(run: Run, pushbacks: Pushbacks, seed: int) -> _Candidate:
    run.monitor.say("searching for a start for the pushbacks' levels")
    levels = LevelsProblem(run.problem, pushbacks.with_rock())
    slices = Slices(levels)
    candidates = []
    for rng in np.random.default_rng(seed).spawn(_STARTS):
        candidates.append(_Candidate.of(run, pushbacks, polished(levels, slices.annealed_levels(rng), run)))
        if run.monitor.out_of_time:
            break
    return max(candidates, key=_Candidate.merit)


def _reshaped(run: Run, best: _Candidate, radii: tuple[float, ...]) -> _Candidate:
    assert run.problem.block_reading is not None
    reading = run.problem.block_reading
    ways = (True,) if reading.blocks.mining.has_own_pushbacks else (False, True)
    for radius, keeps_the_blocks in product(radii * (2 if best.violations else 1), ways):
        if run.monitor.out_of_time:
            break
        run.monitor.say(f"reshaping the pushbacks' surfaces: value {best.value:,.6g}")
        move = Move(radius * reading.model.size[2], keeps_the_blocks)
        best = max(best, _reshaped_once(run, best, move), key=_Candidate.merit)
    return best


def _reshaped_once(run: Run, last: _Candidate, move: Move) -> _Candidate:
    before = last.floors.pushbacks
    is_unbegun = last.floors.levels <= before.top[:, None]
    is_finished = last.floors.levels >= before.bottom[:, None]
    reached = np.select([is_unbegun, is_finished], [-np.inf, np.inf], last.floors.levels)
    view = near(run.problem, last.floors.profiles, last.prices, before.surfaces[-1] + move.radius)
    pushbacks = reshaped(view, before, reached, last.prices, move)
    if not len(pushbacks.with_rock()):
        return last
    start = np.clip(reached, pushbacks.top[:, None], pushbacks.bottom[:, None])
    return _Candidate.from_levels(run, pushbacks, start, -np.inf if last.violations else last.value)


def _without_creep(run: Run, best: _Candidate) -> _Candidate:
    """Where a floor stops because its gain ends, IPOPT lets it creep on, which would read as work."""
    pushbacks = best.floors.pushbacks
    levels = without_noise(pushbacks, best.floors.levels, _CREEP * run.problem.mesh.depth_scale)
    still = _Candidate.of(run, pushbacks, Polished(levels[pushbacks.has_any_rock], best.prices, best.value))
    return still if still.optimality.passed else best


def _digging_nothing(run: Run, pushbacks: Pushbacks) -> _Candidate:
    horizon = run.problem.horizon
    if run.problem.destinations is not None:
        horizon = run.problem.destinations.relaxed.horizon
    at_their_tops = np.repeat(pushbacks.with_rock().top[:, None], horizon.steps, axis=1)
    return _Candidate.of(run, pushbacks, Polished(at_their_tops, np.full(horizon.limit.shape, np.nan), -np.inf))


def _without_the_undug(run: Run, floors: Floors) -> Floors:
    """Designed pushbacks after the last that is dug are no part of the plan."""
    assert run.problem.block_reading is not None
    if run.problem.block_reading.blocks.mining.has_own_pushbacks:
        return floors
    pushbacks = floors.pushbacks
    needed = np.flatnonzero(floors.levels[:, -1] > pushbacks.top).max(initial=-1) + 1
    return Floors(Pushbacks(pushbacks.ground, pushbacks.surfaces[:needed]), floors.levels[:needed])
