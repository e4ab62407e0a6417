"""The whole NLP at once, with no trust region."""

import numpy as np

from pitcontrol.continuous.direct.ipopt import Outcome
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
from pitcontrol.core.arrays import Floats
from pitcontrol.model.continuous.plan import Multipliers, Plan
from pitcontrol.model.continuous.repair import as_a_start


def solve_cold(run: Run, start: Floats | None = None) -> Found:
    """From the ground, or from a start that may be far from meeting the limits."""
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


def rough_surfaces(run: Run, start: Floats | None = None) -> Floats:
    """Where one smoothed solve leads. With destinations that is only a start, since it holds one routing."""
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
