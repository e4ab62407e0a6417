"""The KKT conditions of a plan, at its nodes. They hold in sections and in 2D.

A unit of volume at node i of step k is worth the surplus

    S = w_k·G − Σ_r (λ_rk − λ_r,k+1)·E_r.

Each rule on the depths is c(Q) ≥ 0, with multipliers m ≥ 0 that vanish where it is not active. Stationarity is

    a·S + Σ ∇c·m = 0.

For the nesting (μ), the floor (ν) and the walls, that reads  a·S + μ_k − μ_{k+1} − ν = the walls' net outflow.
Where a density jumps, any S between its two limits will do.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from pitcontrol.core.arrays import Floats, Ints, Mask
from pitcontrol.model.continuous.fields import GAIN
from pitcontrol.model.continuous.problem import Problem
from pitcontrol.model.continuous.rules.registry import rules_of
from pitcontrol.model.continuous.rules.rule import DepthRule

# A constraint with less slack than this share of a wall's reach may bear a multiplier. What that slack costs is tested
# as complementarity. On a coarse mesh the reach is no measure of detail, so it is cut to a share of the depth range.
_NEARLY_ACTIVE = 0.02
_LONGEST_REACH = 0.1
_AT_A_JUMP = 1e-4  # of the depth range: how near a depth must be for both sides of a jump to count
_A_MOVE = 1e-3  # less is noise
_LEAST_GAIN = 1e-3  # of the deposit's: the scale for a plan that runs through barren rock or follows G = 0
_LEAST_PIT = 0.1  # of the depth range, at one node: the pit whose worth is the scale for one that digs less
_LEAST_DISCOUNT_DROP = 0.1  # of the mean: a step that barely counts is not held to its own small w_k


@dataclass(frozen=True, eq=False)
class KktMultipliers:
    """In discounted money, for each unit of a resource or of depth."""

    prices: Floats  # λ [resource, step]
    by_rule: dict[str, Floats]  # m [step, constraint]
    surplus: Floats  # S [step, node]
    residual: Floats  # [step, node]: what stationarity leaves over, in units of `KktConditions.scale`
    move: Floats  # [step, node]: a move of the depths that gains to first order, with entries near 1; or 0

    @property
    def wants_to_dig(self) -> Mask:
        """[step, node]: where that move parts a step from the one before."""
        return np.asarray(np.diff(self.move, axis=0, prepend=0.0) > _A_MOVE)


class KktConditions:
    """All that the conditions take from the profiles and the case."""

    def __init__(self, problem: Problem, profiles: Floats) -> None:
        mesh = problem.mesh
        horizon = problem.horizon
        self.problem = problem
        self.surfaces = problem.surfaces_of(profiles)
        self.use = problem.fields.amounts(problem.field_totals(self.surfaces))[1:]

        self.rules = {rule.name: rule for rule in rules_of(problem) if isinstance(rule, DepthRule)}
        self.slack = {name: rule.slack(self.surfaces) for name, rule in self.rules.items()}
        reach = min(problem.walls.smoothed.gentlest_reach, _LONGEST_REACH * mesh.depth_scale)
        self.active_slack = _NEARLY_ACTIVE * reach
        # Places in each rule's flattened slack.
        self.active: dict[str, Ints] = {
            name: np.flatnonzero(slack < self.active_slack) for name, slack in self.slack.items()
        }

        self.densities = self._densities_on_each_side()
        gains = self.densities[:, problem.fields.of(GAIN)]
        self.gain_scale = max(float(np.abs(gains).max()), _LEAST_GAIN * problem.units[GAIN])
        discount_drop = np.maximum(horizon.discount_drop, _LEAST_DISCOUNT_DROP * horizon.discount[0] / horizon.steps)
        self.scale: Floats = discount_drop * self.gain_scale * mesh.area.max()  # [step]: the size of a·S

    @cached_property
    def gradients(self) -> dict[str, Any]:
        """∇c of each rule, sparse [step × node, active constraint]."""
        return {name: rule.gradient(self.surfaces, self.active[name]) for name, rule in self.rules.items()}

    @cached_property
    def all_gradients(self) -> Any:
        return sparse.hstack(list(self.gradients.values()), format="csr")

    @cached_property
    def slack_of_active(self) -> Floats:
        """In the order of `all_gradients`."""
        return np.concatenate([self.slack[name].flat[active] for name, active in self.active.items()])

    def by_rule(self, of_active: Floats) -> dict[str, Floats]:
        """Each rule's multipliers [step, constraint], from those of the active constraints."""
        by_rule: dict[str, Floats] = {}
        for name, active in self.active.items():
            own, of_active = np.split(of_active, [len(active)])
            by_rule[name] = np.zeros(self.slack[name].shape)
            by_rule[name].flat[active] = own
        return by_rule

    @cached_property
    def money(self) -> float:
        """The size of the plan's value."""
        mesh = self.problem.mesh
        dug = np.maximum(self.surfaces - mesh.ground, 0) @ mesh.area / mesh.area.max()
        return float(self.scale @ np.maximum(dug, _LEAST_PIT * mesh.depth_scale))

    def balanced(self, prices: Floats, by_rule: dict[str, Floats], move: Floats) -> KktMultipliers:
        """With the surplus that best balances these multipliers, and what is then left over."""
        area = self.problem.mesh.area
        of_depths = np.concatenate([by_rule[name].flat[active] for name, active in self.active.items()])
        pushed = (self.all_gradients @ of_depths).reshape(self.surfaces.shape)
        surplus = np.clip(-pushed / area, *self.surplus_range(prices))
        return KktMultipliers(prices, by_rule, surplus, (area * surplus + pushed) / self.scale[:, None], move)

    def surplus_range(self, prices: Floats) -> tuple[Floats, Floats]:
        """The least and the greatest S [step, node], which differ only on a jump."""
        above, below = self.surplus(prices, self.densities)
        greatest = np.maximum(above, below)
        return np.where(self.is_open_ground & (below > above), greatest, np.minimum(above, below)), greatest

    def surplus(self, prices: Floats, densities: Floats) -> Floats:
        """S [..., step, node] from densities [..., field, step, node]."""
        worth = self.problem.fields.worth(self.problem.horizon.discount, prices)
        return np.asarray((worth[:, :, None] * densities).sum(axis=-3))

    def push(self, rule: str, multipliers: KktMultipliers) -> Floats:
        """∇c·m [step, node] of one rule: positive where it holds a depth down."""
        pushed = self.gradients[rule] @ multipliers.by_rule[rule].flat[self.active[rule]]
        return np.reshape(pushed, self.surfaces.shape)

    def is_held_by(self, rule: str) -> Mask:
        """[step, node]: whether an active constraint of the rule bears on each depth."""
        gradient = abs(self.gradients[rule])
        return np.reshape(gradient @ np.ones(gradient.shape[1]) > 0, self.surfaces.shape)

    @cached_property
    def is_open_ground(self) -> Mask:
        """[step, node]: undug, with no wall in the way. Ore here cannot hide behind the air's S = 0."""
        is_open = self.surfaces < self.problem.mesh.ground + self.active_slack
        step, edge = np.unravel_index(self.active["slope"], self.slack["slope"].shape)
        is_open[step, self.problem.walls.deep[edge]] = False
        return np.asarray(is_open)

    def _densities_on_each_side(self) -> Floats:
        """[above then below, field, step, node]: the same on both sides, except at a jump."""
        problem = self.problem
        densities = problem.field_densities
        depth = self.surfaces
        nodes = np.arange(depth.shape[1])
        margin = min(_AT_A_JUMP * problem.mesh.depth_scale, self.active_slack)
        above = densities.cells(nodes, depth - margin)
        here = densities.cells(nodes, depth)
        below = densities.cells(nodes, depth + margin)
        jumps = densities.jumps[0]
        is_at_a_jump = np.searchsorted(jumps, below, side="right") > np.searchsorted(jumps, above, side="right")
        # Air is no side of a jump where the surface cannot rise into it.
        is_at_a_jump &= (problem.shallowest < problem.mesh.ground) | (depth > problem.mesh.ground + margin)
        return np.array([densities.in_cells(np.where(is_at_a_jump, side, here), depth) for side in (above, below)])
