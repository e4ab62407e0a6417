"""A continuous plan in pushbacks.

1. Pushbacks are designed on the blocks, unless they are the user's own.
2. Stable surfaces are laid round them.
3. The levels of their floors are annealed in thin slices, and then polished by IPOPT.
4. The surfaces are reshaped at the prices of those levels, and the levels polished again, while that gains.

A width alone is kept by pushbacks too, since each has a wide floor.
"""

from dataclasses import dataclass

import numpy as np

from pitcontrol.continuous.direct.run import Found, Run
from pitcontrol.continuous.levels.conditions import check_levels
from pitcontrol.continuous.levels.polish import polished
from pitcontrol.continuous.levels.problem import LevelsProblem
from pitcontrol.continuous.levels.reshaping import reshaped
from pitcontrol.continuous.levels.start import Slices
from pitcontrol.continuous.pmp.checker import Optimality
from pitcontrol.core.arrays import Floats
from pitcontrol.core.errors import NoPlanError
from pitcontrol.core.monitor import Status
from pitcontrol.model.continuous.evaluator import evaluate
from pitcontrol.model.continuous.plan import Multipliers, Plan
from pitcontrol.model.continuous.pushbacks import Pushbacks
from pitcontrol.pushbacks.surface_design import designed_surfaces

_FOR_DESIGN = 0.75  # of the time left
_STARTS = 3
_RADII = (1, 1 / 2, 1 / 4, 1 / 4, 1 / 8, 1 / 16)  # in benches, of each reshaping
_SAME_VALUE = 1e-6  # of the value: two solves that end at one optimum agree to this
_NOTHING_PAYS = "nothing is dug: no pit was found that pays under the rules of [mining], within the limits"


@dataclass(frozen=True, eq=False)
class _Candidate:
    pushbacks: Pushbacks
    profiles: Floats
    violations: tuple[str, ...]
    value: float  # −inf with any violation
    optimality: Optimality

    @classmethod
    def of(cls, run: Run, pushbacks: Pushbacks, profiles: Floats) -> "_Candidate":
        evaluation = evaluate(run.problem.in_pushbacks(pushbacks), profiles)
        if not evaluation.feasible:
            return cls(pushbacks, profiles, evaluation.violations, -np.inf, Optimality({}))
        return cls(pushbacks, profiles, (), evaluation.objective, check_levels(run.problem, pushbacks, profiles))

    @property
    def merit(self) -> float:
        """Among plans of one value, those that meet the conditions come first."""
        return self.value + (_SAME_VALUE * abs(self.value) if self.optimality.passed else 0.0)


def solve_in_pushbacks(run: Run, seed: int) -> Found:
    pushbacks, warnings = designed_surfaces(run.problem, seed, run.monitor.part(_FOR_DESIGN))
    if run.monitor.cancelled.is_set():
        raise KeyboardInterrupt
    best = _reshaped(run, _without_the_undug(run, _scheduled(run, pushbacks, seed)))
    if (best.profiles == pushbacks.ground).all():
        warnings.append(_NOTHING_PAYS)
    extremal = best.optimality.levels
    prices = Multipliers(extremal.prices) if extremal and best.optimality.passed else None
    status: Status = "optimal" if best.optimality.passed else "feasible"
    plan = Plan(run.formulation, status, best.profiles, prices, "; ".join(warnings) or None, pushbacks=best.pushbacks)
    return Found(plan, best.optimality)


def _scheduled(run: Run, pushbacks: Pushbacks, seed: int) -> _Candidate:
    candidates: list[_Candidate] = []
    if len(pushbacks.with_rock()):
        run.monitor.say("searching for a start for the pushbacks' levels")
        levels = LevelsProblem(run.problem, pushbacks.with_rock())
        slices = Slices(levels)
        for rng in np.random.default_rng(seed).spawn(_STARTS):
            if not (candidates and run.monitor.out_of_time):
                reached = polished(levels, slices.annealed_levels(rng), run)
                candidates.append(_Candidate.of(run, pushbacks, levels.pushbacks.profiles(reached)))
    candidates.append(_Candidate.of(run, pushbacks, np.tile(pushbacks.ground, (run.problem.horizon.steps, 1))))
    best = max(candidates, key=lambda candidate: candidate.merit)
    if best.violations:
        raise NoPlanError(
            "no plan was found that meets the limits and the rules of [mining]; ease one of them. In the nearest, "
            f"{best.violations[0]}"
        )
    return best


def _without_the_undug(run: Run, best: _Candidate) -> _Candidate:
    """Designed pushbacks after the last that is dug are no part of the plan."""
    assert run.problem.block_reading is not None
    if run.problem.block_reading.blocks.mining.has_own_pushbacks:
        return best
    is_dug = best.pushbacks.levels(best.profiles)[:, -1] > best.pushbacks.top
    needed = np.flatnonzero(is_dug).max(initial=-1) + 1
    return _Candidate.of(run, Pushbacks(best.pushbacks.ground, best.pushbacks.surfaces[:needed]), best.profiles)


def _reshaped(run: Run, best: _Candidate) -> _Candidate:
    assert run.problem.block_reading is not None
    bench = run.problem.block_reading.model.size[2]
    for radius in _RADII:
        if run.monitor.out_of_time or not len(best.pushbacks.with_rock()):
            break
        run.monitor.say(f"reshaping the pushbacks' surfaces: value {best.value:,.6g}")
        best = max(best, _reshaped_once(run, best, radius * bench), key=lambda candidate: candidate.merit)
    return best


def _reshaped_once(run: Run, last: _Candidate, radius: float) -> _Candidate:
    assert last.optimality.levels is not None
    reached = last.pushbacks.levels(last.profiles)
    is_unbegun = reached <= last.pushbacks.top[:, None]
    is_finished = reached >= last.pushbacks.bottom[:, None]
    reached = np.select([is_unbegun, is_finished], [-np.inf, np.inf], reached)
    pushbacks = reshaped(run.problem, last.pushbacks, reached, last.optimality.levels.prices, radius)
    if not len(pushbacks.with_rock()):
        return last
    levels = LevelsProblem(run.problem, pushbacks.with_rock())
    start = np.clip(reached, pushbacks.top[:, None], pushbacks.bottom[:, None])[pushbacks.has_rock.any(axis=1)]
    return _Candidate.of(run, pushbacks, levels.pushbacks.profiles(polished(levels, start, run)))
