"""The whole NLP at once, with no trust region.

On a whole deposit, building it takes seconds and one of IPOPT's iterations may take minutes. Neither can be stopped, so
under a time limit they run in a process of their own, which can be ended.
"""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np

from pitcontrol.continuous.direct.ipopt import Outcome
from pitcontrol.continuous.direct.ipopt_use import Call
from pitcontrol.continuous.direct.nlp import Nlp
from pitcontrol.continuous.direct.plans import converged_plan, salvaged_plan
from pitcontrol.continuous.direct.run import Found, Run
from pitcontrol.continuous.direct.stages import (
    BARRIER_FROM_A_START,
    BARRIER_FROM_THE_GROUND,
    solve_exactly,
    solve_smoothed,
)
from pitcontrol.continuous.direct.unknowns import Unknowns
from pitcontrol.core.apart import in_a_process
from pitcontrol.core.arrays import Floats
from pitcontrol.core.errors import NoPlanError
from pitcontrol.core.monitor import Monitor
from pitcontrol.model.continuous.plan import Multipliers, Plan
from pitcontrol.model.continuous.repair import as_a_start

_PROMPT_DEPTHS = 15_000  # nodes × steps in 2D, up to which an iteration takes a fraction of a second
_UNTIL_ASKED_TO_STOP = 0.85  # of the time left: the rest is to end an iteration, and to repair and send its plan

_Answer = TypeVar("_Answer")


def solve_cold(run: Run, start: Floats | None = None) -> Found:
    """From the ground, or from a start that may be far from meeting the limits."""
    try:
        return _within_the_limit(_solved, run, start)
    except TimeoutError:
        seen = [Unknowns.of(run.problem).lower] + ([] if start is None else [start])
        plan = salvaged_plan(run, seen, "no time")
        return Found(replace(plan, warning="IPOPT was stopped before it had a plan; raise the time limit"))


def rough_surfaces(run: Run, start: Floats | None = None) -> Floats:
    """Where one smoothed solve leads. With destinations that is only a start, since it holds one routing."""
    try:
        return _within_the_limit(_rough_surfaces, run, start)
    except TimeoutError:
        return Unknowns.of(run.problem).lower if start is None else start


def _within_the_limit(solve: Callable[[Run, Floats | None], _Answer], run: Run, start: Floats | None) -> _Answer:
    grid = run.problem.mesh.grid
    seconds = run.monitor.real_remaining
    if seconds == np.inf or grid.is_section or grid.size * run.problem.horizon.steps <= _PROMPT_DEPTHS:
        return solve(run, start)
    run.monitor.say("IPOPT solves the whole problem at once")
    sent = partial(Run, run.problem, run.formulation, run.tolerance, ipopt=replace(run.ipopt, calls=[]))
    end = time.time() + _UNTIL_ASKED_TO_STOP * seconds
    try:
        answer, calls = in_a_process(partial(_until, end, solve, sent, start), seconds)
    except ChildProcessError:
        raise NoPlanError("IPOPT's process died, perhaps for lack of memory; use fewer nodes or periods") from None
    run.ipopt.calls.extend(calls)
    return answer


def _until(
    end: float, solve: Callable[[Run, Floats | None], _Answer], run_with: Callable[[Monitor], Run], start: Floats | None
) -> tuple[_Answer, list[Call]]:
    """In the other process, which shares no clock but the time of day."""
    run = run_with(Monitor(end - time.time()))
    return solve(run, start), run.ipopt.calls


def _solved(run: Run, start: Floats | None) -> Found:
    problem = run.problem
    unknowns = Unknowns.of(problem)
    undug = unknowns.lower
    if unknowns.count == 0:
        unknown = Multipliers(np.full(problem.horizon.limit.shape, np.nan))
        return Found(Plan(run.formulation, "optimal", np.maximum(undug, problem.mesh.ground), unknown))

    nlp, rough = _solved_roughly(run, unknowns, start)
    exact = solve_exactly(run, nlp, rough)
    if plan := converged_plan(run, nlp, exact):
        return Found(plan)
    seen = [nlp.surfaces(exact.point), nlp.surfaces(rough.point), undug]
    return Found(salvaged_plan(run, seen, exact.status))


def _rough_surfaces(run: Run, start: Floats | None) -> Floats:
    unknowns = Unknowns.of(run.problem)
    if unknowns.count == 0:
        return unknowns.lower
    nlp, rough = _solved_roughly(run, unknowns, start)
    surfaces = nlp.surfaces(rough.point)
    return surfaces if np.isfinite(surfaces).all() else unknowns.lower


def _solved_roughly(run: Run, unknowns: Unknowns, start: Floats | None) -> tuple[Nlp, Outcome]:
    centre = unknowns.lower if start is None else as_a_start(run.problem, start)
    nlp = run.nlp(unknowns, centre)
    return nlp, solve_smoothed(run, nlp, centre, BARRIER_FROM_THE_GROUND if start is None else BARRIER_FROM_A_START)
