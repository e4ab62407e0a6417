"""Indirect shooting for a section's final pit.

The direct solution gives the sequence of arcs. Powell's hybrid method then finds a zero of the `shooting_function`:
the switching points and prices at which those arcs meet the maximum principle. The deposit is read between the nodes,
so these are far more exact than the mesh. The plan is that extremal, read at the nodes.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.optimize import root

from pitcontrol.continuous.pmp.arc_integration import LostError
from pitcontrol.continuous.pmp.shooting_function import ShootingFunction, Shot
from pitcontrol.core.arrays import Floats
from pitcontrol.core.errors import InputError, NoPlanError
from pitcontrol.core.monitor import Monitor
from pitcontrol.model.continuous.evaluator import evaluate
from pitcontrol.model.continuous.plan import Multipliers, Plan
from pitcontrol.model.continuous.problem import Problem
from pitcontrol.model.continuous.repair import sunk_to_minimums, within_limits

_CONVERGED = 1e-9  # a scaled residual that the quadrature can still tell from 0
_SAME_EXTREMAL = 0.01  # of the value and of the depth range: the most that reading it at the nodes may change
_SHOTS_PER_UNKNOWN = 30
_SHIFT = 2  # MINPACK sizes its steps by the unknowns themselves, so they are kept away from 0
# It goes on to rounding, and its first step is short, so that it keeps to the guess's arcs.
_MINPACK = {"xtol": 1e-14, "factor": 0.1}


def shoot(problem: Problem, direct: Plan, monitor: Monitor) -> Plan:
    """The extremal with the direct plan's arcs, read at the nodes."""
    monitor.say("shooting")
    try:
        return _extremal(problem, direct, monitor)
    except (LostError, InputError) as error:
        raise NoPlanError(f"shooting did not converge: {error}; use method 'continuous'") from None


def _extremal(problem: Problem, direct: Plan, monitor: Monitor) -> Plan:
    if direct.multipliers is None:
        raise LostError("the direct method gave it no optimum to start from")
    discount = problem.horizon.discount[0]
    prices = np.nan_to_num(direct.multipliers.prices[:, 0]) / discount
    function = ShootingFunction(problem, direct.profiles[0], prices)
    shot = _zero_of(function, monitor)
    profiles = _at_the_nodes(problem, shot, expected=evaluate(problem, direct.profiles).objective)
    arcs = tuple(
        replace(arc, start=float(start), end=float(end))
        for arc, (start, end) in zip(function.arcs, pairwise(shot.ends), strict=True)
    )
    return Plan("shooting", "optimal", profiles, Multipliers(shot.prices[:, None] * discount), arcs=arcs)


def _zero_of(function: ShootingFunction, monitor: Monitor) -> Shot:
    def fire(unknowns: Floats) -> Shot:
        if monitor.out_of_time:
            raise LostError("the time limit was reached")
        return function(unknowns)

    shot = fire(function.guess)
    count = len(function.guess)
    if len(shot.residuals) != count:
        raise LostError("these arcs do not give as many conditions as unknowns")
    if count:
        options = _MINPACK | {"maxfev": _SHOTS_PER_UNKNOWN * (count + 1), "diag": np.ones(count)}
        found = root(lambda shifted: fire(shifted - _SHIFT).residuals, function.guess + _SHIFT, options=options)
        shot = fire(found.x - _SHIFT)
    residual = np.abs(shot.residuals).max(initial=0)
    if not residual < _CONVERGED:
        raise LostError(f"the residual stays at {residual:.1e}")
    if (np.diff(shot.ends) <= 0).any():
        raise LostError("an arc vanished, so the mesh shows the wrong sequence of arcs")
    return shot


def _at_the_nodes(problem: Problem, shot: Shot, expected: float) -> Floats:
    """Profiles that the evaluator passes, and that are worth about what the direct solution is."""
    mesh = problem.mesh
    traced = np.interp(mesh.grid.along, shot.along.ravel(), shot.depths.ravel())[None]
    # The nodes' quadrature differs from the exact one, so the limits are met again on the nodes.
    surface = sunk_to_minimums(problem, within_limits(problem, problem.surfaces_of(traced))[0])
    profiles = np.maximum(surface, mesh.ground)[None]
    evaluation = evaluate(problem, profiles)
    if not evaluation.feasible:
        raise LostError(f"on the nodes, {evaluation.violations[0]}")
    if np.abs(profiles - traced).max() > _SAME_EXTREMAL * mesh.depth_scale:
        raise LostError("its extremal breaks a constraint that these arcs leave out")
    if evaluation.objective < expected - _SAME_EXTREMAL * abs(expected):
        raise LostError("it reached another extremal, of less value")
    return profiles
