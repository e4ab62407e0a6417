"""The Lagrangian of a plan, in problems that differ a little from its own.

    L = NPV − Σ λ·use + Σ m·c(Q),    over the limits, and the rules on depths of `kkt`.

L is stationary in the plan, so the optimum's derivative by anything is that of L, with the plan and the
multipliers held. The one exception is a depth that rests on a jump in density, where L has a kink. It is moved
with its jump.

With destinations the routing is held too. Where the change redraws the lots or their routes, each takes its best one.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pitcontrol.continuous.pmp.checker import as_checked
from pitcontrol.continuous.pmp.kkt import KktMultipliers
from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.model.continuous.problem import Problem
from pitcontrol.model.continuous.routing.ledger import Ledger
from pitcontrol.model.continuous.routing.routing import Choices
from pitcontrol.model.continuous.rules.registry import rules_of
from pitcontrol.model.continuous.rules.rule import DepthRule

_ON_A_JUMP = 1e-4  # of the depth range


@dataclass(frozen=True, eq=False)
class Lagrangian:
    stated: Problem
    profiles: Floats
    multipliers: KktMultipliers

    @cached_property
    def problem(self) -> Problem:
        """The one that the multipliers belong to."""
        return as_checked(self.stated, self.profiles)

    def of_the_rules(self, changed: Problem, surfaces: Floats | None = None) -> float:
        """Σ m·c, which is all that differs where the rock is the same."""
        surfaces = self._surfaces if surfaces is None else surfaces
        total = 0.0
        for rule in rules_of(changed):
            if isinstance(rule, DepthRule):
                multiplier = self.multipliers.by_rule[rule.name]
                total += float(multiplier[multiplier != 0] @ rule.slack(surfaces)[multiplier != 0])
        return total

    def __call__(self, changed: Problem) -> float:
        """Less a constant. NaN where the changed problem has other walls or nodes."""
        own = self.problem
        if not (
            np.array_equal(changed.walls.offsets, own.walls.offsets) and changed.mesh.grid.shape == own.mesh.grid.shape
        ):
            return np.nan
        changed = changed if own.mesh.barrier is None else changed.clear_of_barriers
        changed = changed.as_stated if own.walls.keeps_jumps else changed
        surfaces = self._with_their_jumps(changed)
        return self._of_the_rock(changed, surfaces) + self.of_the_rules(changed, surfaces)

    def _of_the_rock(self, changed: Problem, surfaces: Floats) -> float:
        """NPV − Σ λ·use"""
        prices = self.multipliers.prices
        if changed.destinations is None or self.stated.destinations is None:
            worth = changed.fields.worth(changed.horizon.discount, prices)
            return float((worth * changed.field_totals(surfaces)).sum())
        routing = self.stated.destinations.routing(self.profiles)
        ledger = Ledger.mixed(changed.destinations.routes, changed.horizon, routing.reclaimed_share)
        lots = changed.destinations.parcels.dug(surfaces)
        choices = Choices(ledger, lots, changed.destinations.allowed[:, lots.parcel])
        surplus = choices.surplus(prices)
        if choices.are_like(routing.choices):
            return float(surplus[routing.share > 0] @ routing.share[routing.share > 0])
        return float(surplus.max(axis=0).sum())

    @cached_property
    def _surfaces(self) -> Floats:
        return self.problem.surfaces_of(self.profiles)

    def _with_their_jumps(self, changed: Problem) -> Floats:
        surfaces = self._surfaces
        before, after = (_nearest_jumps(problem, surfaces) for problem in (self.problem, changed))
        is_on_it = (np.abs(surfaces - before) < _ON_A_JUMP * self.problem.mesh.depth_scale) & np.isfinite(after)
        return surfaces + np.subtract(after, before, out=np.zeros(surfaces.shape), where=is_on_it)


def _nearest_jumps(problem: Problem, surfaces: Floats) -> Floats:
    """[step, node]: their depths, with the ground as one."""
    densities = problem.field_densities
    cells: Ints = densities.jumps[0]
    nearest = np.tile(problem.mesh.ground, (len(surfaces), 1))
    if not len(cells):
        return nearest
    nodes = np.arange(surfaces.shape[1])
    following = np.searchsorted(cells, densities.cells(nodes, surfaces), side="right")
    for jump in (following - 1, following):
        cell = cells[np.clip(jump, 0, len(cells) - 1)]
        is_nearer = np.abs(densities.start[cell] - surfaces) < np.abs(nearest - surfaces)
        nearest = np.where(is_nearer & (densities.row[cell] == nodes), densities.start[cell], nearest)
    return nearest
