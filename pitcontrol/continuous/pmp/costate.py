"""The costate equation of a section.

Γ and Ē_r are the gain G and the use E_r, integrated down from the ground. w_k = d_k − d_{k+1} is the drop in the
discount factor, λ_rk the price of resource r, and κ the tangent of the slope.

Profile k has the state P, the control u in [−1, 1] with dP/dx = u·κ, and the Hamiltonian

    H_k = p·u·κ + Σ_r (λ_rk − λ_r,k+1)·Ē_r − w_k·Γ,

which u minimises. So the switching function is ψ = κ·p, and with the surplus
S = w_k·G − Σ_r (λ_rk − λ_r,k+1)·E_r of `kkt`,

    dp/dx = S + μ̇_k − μ̇_{k+1} − ν̇ − p·u·∂κ/∂P.

The dotted terms are the state constraints': the nesting, the floor, and any further rule on the depths. A rate of
sinking, with the multiplier σ, adds σ̇_{k+1} − σ̇_k.
The costate lives on the intervals, where it is the multiplier of the climb's wall less that of the descent's.
"""

import numpy as np

from pitcontrol.continuous.pmp.kkt import KktConditions, KktMultipliers
from pitcontrol.core.arrays import Floats
from pitcontrol.model.continuous.problem import Problem
from pitcontrol.model.continuous.rules.slope import SlopeRule


def costate_of_walls(problem: Problem, wall_multipliers: Floats) -> Floats:
    """p [step, interval] from multipliers [step, edge]."""
    descents, climbs = problem.walls.section_edges
    return np.asarray(wall_multipliers[:, climbs] - wall_multipliers[:, descents])


def integrated_costate(conditions: KktConditions, multipliers: KktMultipliers) -> Floats:
    """p [step, interval], by the implicit midpoint rule from the first interval, where its value is free."""
    problem = conditions.problem
    source = problem.mesh.area * multipliers.surplus
    for rule in conditions.rules:
        if rule != SlopeRule.name:
            source = source + conditions.push(rule, multipliers)

    costate = costate_of_walls(problem, multipliers.by_rule[SlopeRule.name])
    damping = _damping(conditions, costate)
    for node in range(1, costate.shape[1]):
        carried = costate[:, node - 1] * (1 - damping[:, node - 1])
        costate[:, node] = (carried + source[:, node]) / (1 + damping[:, node])
    return costate


def size_of(costate: Floats, conditions: KktConditions) -> Floats:
    """[step, 1]: what to measure a costate against. It is never less than one node's a·S."""
    return np.asarray(np.maximum(np.abs(costate).max(axis=1), conditions.scale))[:, None]


def _damping(conditions: KktConditions, costate: Floats) -> Floats:
    """u·(∂κ/∂P)·Δx/2 on bang arcs. Elsewhere p is 0, and the term would only blow up its rounding."""
    descents, climbs = conditions.problem.walls.section_edges
    tilt = SlopeRule(conditions.problem).tilt(conditions.surfaces)
    return np.select([costate < 0, costate > 0], [tilt[:, descents], -tilt[:, climbs]], 0.0)
