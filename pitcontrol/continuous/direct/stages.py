"""The stages in which IPOPT solves one NLP whose densities jump.

A rough solve finds which smooth piece each depth belongs in: with the jumps smoothed, depths cross them freely.
The exact solve then holds each depth in its piece, and moves those that gain by it to the next, until none does.
"""

from dataclasses import replace

import numpy as np

from pitcontrol.continuous.direct.ipopt import Ipopt, Outcome, Tuning
from pitcontrol.continuous.direct.nlp import Nlp
from pitcontrol.continuous.direct.run import Run
from pitcontrol.core.arrays import Floats

# Where IPOPT's barrier parameter starts. The better the start, the smaller, so that IPOPT stays near it.
BARRIER_FROM_THE_GROUND = 1e-1
BARRIER_FROM_A_START = 1e-4
_BARRIER_BESIDE_AN_OPTIMUM = 1e-5
_BARRIER_WITH_MULTIPLIERS = 1e-6

ROUGH_TOLERANCE = 1e-5  # enough to tell the pieces; more would be spent on a problem that is not yet the true one
MOST_CROSSINGS = 30  # exact solves of one NLP
_SMOOTHING = 2e-3  # of the depth range: the half-width of the ramp that stands for a jump
_NO_GAIN = 1e-9  # of the value: less is IPOPT's own noise
_IDLE_CROSSINGS = 2  # in a row, after which depths are only crossing to and fro
_FEW_DEPTHS = 2500  # up to which a few more iterations are not felt
_TIGHTEST_COMPLEMENTARITY = 1e-4  # of the tolerance: past this, IPOPT works on rounding
_FINE_REACH = 1e-2  # of the depth range: a shorter wall needs a smaller barrier, for its control to be as exact


def solve_smoothed(run: Run, nlp: Nlp, start: Floats, barrier: float) -> Outcome:
    """To the run's own tolerance only where there is nothing to smooth."""
    tolerance = max(run.tolerance, ROUGH_TOLERANCE) if nlp.pieces.has_jumps else run.tolerance
    complementarity = _for_the_controls(run) if tolerance == run.tolerance else tolerance
    ipopt = Ipopt(nlp, run, Tuning(tolerance, barrier, complementarity=complementarity))
    smoothing = _SMOOTHING * nlp.problem.mesh.depth_scale
    return ipopt.solve(nlp.point(start), nlp.arguments(nlp.pieces.whole, smoothing))


def solve_unsmoothed(run: Run, nlp: Nlp, start: Floats, most_crossings: int = MOST_CROSSINGS) -> Outcome:
    """Both stages, with each depth held from the first in the piece that it starts in."""
    point = nlp.point(start)
    ipopt = Ipopt(nlp, run, Tuning(max(run.tolerance, ROUGH_TOLERANCE), _BARRIER_BESIDE_AN_OPTIMUM))
    rough = ipopt.solve(point, nlp.arguments(nlp.pieces.around(nlp.depths(point))))
    return solve_exactly(run, nlp, rough, most_crossings) if rough.converged else rough


def solve_exactly(run: Run, nlp: Nlp, rough: Outcome, most_crossings: int = MOST_CROSSINGS) -> Outcome:
    is_exact_already = rough.tolerance <= run.tolerance and not nlp.pieces.has_jumps
    if is_exact_already or run.monitor.out_of_time:
        return rough
    complementarity = min(_complementarity(run, nlp, rough.value), _for_the_controls(run))
    tuning = Tuning(run.tolerance, _BARRIER_WITH_MULTIPLIERS, is_warm=True, complementarity=complementarity)
    ipopt = Ipopt(nlp, run, tuning)
    outcome = rough
    box = nlp.pieces.around(nlp.depths(rough.point))
    best = -np.inf
    idle = 0
    for _ in range(most_crossings):
        outcome = ipopt.solve(outcome.point, nlp.arguments(box))
        next_box = nlp.crossed(box, outcome.point) if outcome.converged else None
        if next_box is None:
            return outcome
        # A depth that walls hold on a jump would cross to and fro for ever.
        idle = idle + 1 if outcome.value <= best + _NO_GAIN * abs(outcome.value) else 0
        if idle == _IDLE_CROSSINGS:
            break
        best = max(best, outcome.value)
        box = next_box
    return replace(outcome, leans_on_its_box=True)


def _complementarity(run: Run, nlp: Nlp, value: float) -> float:
    """Each depth that the barrier holds off its bound costs about this. A thin seam's value must not feel the sum."""
    if nlp.unknowns.count > _FEW_DEPTHS:
        return run.tolerance
    value_of_a_depth = abs(value) / nlp.sums.money_unit / nlp.unknowns.count
    return run.tolerance * float(np.clip(value_of_a_depth, _TIGHTEST_COMPLEMENTARITY, 1))


def _for_the_controls(run: Run) -> float:
    """A wall whose toe is on a node has no multiplier, and a barrier μ holds it √μ short, however fine the mesh.

    In a section that is an error in the control, as a share of the wall's reach.
    """
    mesh = run.problem.mesh
    fineness = run.problem.walls.gentlest_reach / mesh.depth_scale / _FINE_REACH if mesh.grid.is_section else 1.0
    return run.tolerance * float(np.clip(fineness**2, _TIGHTEST_COMPLEMENTARITY, 1))
