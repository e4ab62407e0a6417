"""How far a plan and its multipliers are from each optimality condition, as shares of that condition's own scale.

At the nodes:   stationarity      a·S + Σ ∇c·m = 0
                complementarity   m·c = 0
                transversality    λ·(limit − use) = 0: a capacity's costate vanishes where some is left over
                routing           with destinations, no other route gains at λ, as `routed` says
On the arcs:    bang              ψ ≤ 0 where u = +1, and ψ ≥ 0 where u = −1
                singular          ψ = 0, the profile follows the level set S = 0, and u = −S_x / (κ·S_P)
"""

import numpy as np

from pitcontrol.continuous.pmp.costate import costate_of_walls, integrated_costate, size_of
from pitcontrol.continuous.pmp.kkt import KktConditions, KktMultipliers
from pitcontrol.core.arrays import Floats, Mask
from pitcontrol.model.continuous.plan import Multipliers

_FLAT = 0.1  # of the gain's scale over the depth range: a flatter S has no level set to follow


def at_the_nodes(conditions: KktConditions, multipliers: KktMultipliers) -> dict[str, float]:
    money = conditions.money
    of_slack = sum((multipliers.by_rule[name] * np.maximum(slack, 0)).sum() for name, slack in conditions.slack.items())
    left_over = conditions.problem.horizon.priced_limits(multipliers.prices) - conditions.use
    return {
        "stationarity": _largest(np.abs(multipliers.residual)),
        "complementarity": of_slack / money,
        "transversality": np.abs(multipliers.prices * left_over).sum() / money,
    }


def on_the_arcs(conditions: KktConditions, multipliers: KktMultipliers) -> dict[str, float]:
    problem = conditions.problem
    costate = integrated_costate(conditions, multipliers)
    switching = costate / size_of(costate, conditions)  # κ > 0 changes no sign
    to_descent, to_climb = (conditions.slack["slope"][:, edges] for edges in problem.walls.section_edges)
    is_descending = to_descent < conditions.active_slack
    is_climbing = to_climb < conditions.active_slack
    is_free = ~np.any([conditions.is_held_by(rule) for rule in conditions.rules], axis=0)

    surplus_scale = conditions.scale[:, None] / problem.mesh.area.max()
    to_level_set = _distance_to_the_level_set(conditions, multipliers, is_free, surplus_scale)
    reach = (to_descent + to_climb) / 2
    return {
        "bang_sign": max(_largest(switching, is_descending), _largest(-switching, is_climbing)),
        "singular_switching": _largest(np.abs(switching), ~is_descending & ~is_climbing),
        "singular_level_set": _largest(np.abs(multipliers.surplus) / surplus_scale, is_free),
        # The level set's own control differs from the plan's by the change of that distance.
        "singular_control": _largest(np.abs(np.diff(to_level_set)) / reach),
    }


def from_the_solver(conditions: KktConditions, multipliers: KktMultipliers, solver: Multipliers) -> dict[str, float]:
    """How far IPOPT's multipliers are from these."""
    problem = conditions.problem
    differences = {}
    if solver.prices.size:
        natural_price = conditions.gain_scale * problem.horizon.discount[0] / problem.units[1:]
        scale = np.maximum(natural_price, np.abs(multipliers.prices).max(axis=1))[:, None]
        differences["solver_prices"] = _largest(np.abs(multipliers.prices - solver.prices) / scale)
    if problem.mesh.grid.is_section and solver.walls is not None:
        ours = integrated_costate(conditions, multipliers)
        theirs = costate_of_walls(problem, solver.walls)
        differences["solver_costate"] = _largest(np.abs(ours - theirs) / size_of(ours, conditions))
    return differences


def _distance_to_the_level_set(
    conditions: KktConditions, multipliers: KktMultipliers, is_free: Mask, surplus_scale: Floats
) -> Floats:
    """[step, node]: the Newton step S / S_P; NaN where a node is held, or S is flat."""
    problem = conditions.problem
    derivatives = problem.field_densities.derivative(np.arange(problem.mesh.grid.size), conditions.surfaces)
    by_depth = conditions.surplus(multipliers.prices, derivatives)
    has_a_level_set = is_free & (np.abs(by_depth) > _FLAT * surplus_scale / problem.mesh.depth_scale)
    return multipliers.surplus / np.where(has_a_level_set, by_depth, np.nan)


def _largest(values: Floats, where: Mask | bool = True) -> float:
    return float(np.max(values, initial=0.0, where=where & np.isfinite(values)))
