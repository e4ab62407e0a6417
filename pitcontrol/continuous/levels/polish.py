"""From rough levels to locally optimal ones, by IPOPT.

The spline is made finer in stages. On the last, each limit is then moved by what the plan truly uses beyond what the
spline says, until the two agree. A stage is solved again whenever its answer calls for other choices of `leaning`.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pitcontrol.continuous.direct.ipopt import Ipopt, Tuning
from pitcontrol.continuous.direct.nlp import Point
from pitcontrol.continuous.direct.run import Run
from pitcontrol.continuous.levels.nlp import LevelsNlp
from pitcontrol.continuous.levels.problem import SLICES, LevelsProblem, Linear
from pitcontrol.core.arrays import Floats
from pitcontrol.model.continuous.pushbacks import Pushbacks

# The spline's slices, and the first barrier, of each stage.
Stages = tuple[tuple[int, float], ...]
EXACT: Stages = ((SLICES // 32, 1e-5), (SLICES // 8, 1e-7), (SLICES, 1e-8))
ROUGH: Stages = ((SLICES // 16, 1e-5),)  # a finer spline is so bumpy that IPOPT crawls along it
_MOST_SOLVES = 20  # in a stage
_MOST_ITERATIONS = 300
_AGREEMENT = 1e-10  # of all the use: well inside the evaluator's tolerance
_NOISE = 2e-8  # of the depth range; removing it keeps a plan inside the evaluator's tolerance
_COMPLEMENTARITY = 1e-12  # so that a pushback which waits is left within that of its level
_LEEWAY = 1e-11  # of every bound: a finished pushback, or a limit of 0, would leave IPOPT no interior


class _Careful(Tuning):
    """A pushback that waits or is finished leaves the constraints no interior. Without exact steps IPOPT is lost."""

    def options(self) -> dict[str, Any]:
        scaled = {"mumps_scaling": 77, "mumps_permuting_scaling": 7}  # MUMPS's own defaults
        return (
            super().options() | scaled | {"mumps_pivtol": 1e-2, "min_refinement_steps": 1, "perturb_always_cd": "yes"}
        )


class Polished(NamedTuple):
    levels: Floats  # [pushback, step]. The evaluator has still to pass them
    prices: Floats  # [resource, step]
    value: float  # less the charge for any breach


def polished(
    levels: LevelsProblem, start: Floats, run: Run, radius: float = np.inf, stages: Stages = EXACT
) -> Polished:
    """Within a radius of the start."""
    region = (start, radius)
    for slices, barrier in stages:
        found = _Stage(levels, slices, barrier, run, is_last=slices == stages[-1][0]).solved(start, region)
        start = found.levels
    return found


class _Stage:
    def __init__(self, levels: LevelsProblem, slices: int, barrier: float, run: Run, is_last: bool) -> None:
        self._levels = levels
        self._spline = levels.spline(slices)
        self._is_last = is_last
        self._run = run
        self._tuning = _Careful(
            run.tolerance, barrier, complementarity=_COMPLEMENTARITY, leeway=_LEEWAY, most_iterations=_MOST_ITERATIONS
        )

    def solved(self, reached: Floats, region: tuple[Floats, float]) -> Polished:
        constraints = self._levels.state_constraints(reached)
        nlp, ipopt = self._program(constraints)
        unseen = self._unseen_use(reached)
        noise = _NOISE * self._levels.problem.mesh.depth_scale
        for _ in range(_MOST_SOLVES):
            outcome = ipopt.solve(Point(nlp.point_of(reached)), nlp.bounds(unseen, *region))
            reached = without_noise(self._levels.pushbacks, nlp.levels(outcome.point.x), noise)
            assert outcome.point.row_multipliers is not None
            found = Polished(reached, nlp.prices(outcome.point.row_multipliers), outcome.value)
            before, unseen = unseen, self._unseen_use(reached)
            chosen = self._levels.state_constraints(reached)
            if not outcome.converged:
                break
            if (chosen.matrix != constraints.matrix).nnz:
                constraints = chosen
                nlp, ipopt = self._program(constraints)
            elif (np.abs(unseen - before) <= _AGREEMENT * self._levels.sizes[1:, None]).all():
                break
        return found

    def _program(self, constraints: Linear) -> tuple[LevelsNlp, Ipopt]:
        """It takes moments, and is of no use unfinished, so the clock does not stop it."""
        nlp = LevelsNlp(self._levels, self._spline, constraints, self._run.formulation)
        untimed = replace(self._run, monitor=replace(self._run.monitor, time_limit=None))
        return nlp, Ipopt(nlp, untimed, self._tuning)

    def _unseen_use(self, reached: Floats) -> Floats:
        """[resource, step]"""
        problem = self._levels.problem
        if not self._is_last:
            return np.zeros(problem.horizon.limit.shape)
        seen = problem.fields.amounts(self._spline(np.arange(len(reached))[:, None], reached).sum(axis=1))
        return np.asarray(problem.account(self._levels.pushbacks.profiles(reached)).use - seen[1:])


def without_noise(pushbacks: Pushbacks, reached: Floats, noise: float) -> Floats:
    """So that a pushback which waits, or is finished, is exactly that."""
    clean = [pushbacks.top]
    for level in np.where(pushbacks.bottom - noise < reached.T, pushbacks.bottom, reached.T):
        clean.append(np.where(level > clean[-1] + noise, level, clean[-1]))
    return np.array(clean[1:]).T
