"""The conditions of a plan with destinations.

At prices λ, a step's gain is the surplus of the best route, so the conditions of `kkt` are those of the plain problem
`near` the plan at λ. The routing must be the best at those same prices too: no transfer, and no change of what is
reclaimed, may gain. So the fit of λ also minds those, and is repeated where its λ would route undug rock otherwise.
"""

import time

import numpy as np

from pitcontrol.continuous.pmp.kkt import KktConditions, KktMultipliers
from pitcontrol.continuous.pmp.multiplier_fit import fit_multipliers
from pitcontrol.core.arrays import Floats
from pitcontrol.model.continuous.problem import Problem
from pitcontrol.model.continuous.routing.near import NearPlan, near

_MOST_FITS = 4
_BEYOND_THE_PIT = 0.02  # of the depth range: how far under it the conditions may look


def fitted_with_routes(
    problem: Problem, profiles: Floats, guess: Floats | None, tolerances: dict[str, float], seconds: float
) -> tuple[KktConditions, KktMultipliers]:
    """A `guess` is a solver's prices. Where the plan is not stationary at its routes, no others are tried."""
    deadline = time.perf_counter() + seconds
    conditions = at_prices(problem, profiles, guess)
    for _ in range(_MOST_FITS):
        fitted = fit_multipliers(conditions, tolerances["stationarity"], max(deadline - time.perf_counter(), 0))
        before, conditions = conditions, at_prices(problem, profiles, fitted.prices)
        multipliers = conditions.balanced(fitted.prices, fitted.by_rule, fitted.move)
        was_stationary, is_stationary = (
            np.abs(each.residual).max() <= tolerances["stationarity"] for each in (fitted, multipliers)
        )
        if is_stationary and routing_residual(conditions, multipliers) <= tolerances["routing"]:
            break
        if not was_stationary and (guess is not None or np.array_equal(before.densities, conditions.densities)):
            break
    return conditions, multipliers


def routing_residual(conditions: KktConditions, multipliers: KktMultipliers) -> float:
    """What other routes and other reclaiming would gain at the prices, as a share of the plan's money."""
    view = conditions.problem
    assert isinstance(view, NearPlan)
    return view.gain_forgone(multipliers.prices) / conditions.money


def at_prices(problem: Problem, profiles: Floats, prices: Floats | None) -> KktConditions:
    mesh = problem.mesh
    down_to = mesh.floor if mesh.grid.is_section else profiles.max(axis=0) + _BEYOND_THE_PIT * mesh.depth_scale
    return KktConditions(near(problem, profiles, prices, down_to), profiles)
