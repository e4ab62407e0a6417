"""The shooting function of a section's final pit, for a given sequence of arcs.

    unknowns                                    conditions
    each switching point                        P is continuous where a singular or constrained arc begins
    the price λ of each active resource         p = 0 at the end of each wall, but for one that ends on the ground
    if a wall starts at the first border,           at the last border: that one has P = P₀ there
        p there, or P where it is dug           each active resource is used to its limit or minimum

p is 0 on singular arcs and at the ends of constrained ones, so each wall is integrated on its own. Unknowns and
residuals are all scaled to about 1.

At a corner of what is kept out, p jumps by a free multiplier. So for a wall that leans on one, passing through the
corner takes the place of p = 0.
"""

from typing import NamedTuple

import numpy as np

from pitcontrol.continuous.pmp.arc_integration import SHARES, costate_after_wall, level_set, use_above, wall
from pitcontrol.continuous.pmp.arcs import find_arcs
from pitcontrol.continuous.pmp.between_nodes import Section
from pitcontrol.continuous.pmp.contacts import corner_under, ledge_under
from pitcontrol.core.arrays import Floats
from pitcontrol.model.continuous.plan import Arc
from pitcontrol.model.continuous.problem import Problem

# Anything less is the direct solver's noise.
_DUG = 1e-4  # of the depth range
_ACTIVE = 1e-6  # of a price's unit


class Shot(NamedTuple):
    residuals: Floats
    ends: Floats  # of the arcs
    prices: Floats  # [resource]
    along: Floats  # [arc, point]
    depths: Floats  # [arc, point]


class ShootingFunction:
    """The arcs, the active resources and the first `guess` are those of a direct solution."""

    def __init__(self, problem: Problem, profile: Floats, prices: Floats) -> None:
        mesh = problem.mesh
        self._problem = problem
        self._section = Section(problem)
        self._profile = profile
        self.arcs = find_arcs(problem, profile[None])
        self._corners = [corner_under(arc, problem, profile) for arc in self.arcs]

        self._origin = mesh.grid.along[0]
        self._width = float(np.ptp(mesh.grid.along))
        self._costate_unit = problem.units[0] * self._width
        self._price_unit = problem.units[0] / problem.units[1:]

        self._active = np.flatnonzero(np.abs(prices) > _ACTIVE * self._price_unit)
        self._targets = problem.horizon.priced_limits(prices[:, None])[self._active, 0]
        self._is_dug = profile > mesh.ground + _DUG * mesh.depth_scale
        self.guess = self._guess(prices)

    def __call__(self, unknowns: Floats) -> Shot:
        switches = len(self.arcs) - 1
        ends = self._origin + self._width * np.r_[0, unknowns[:switches], 1]
        prices = np.zeros(len(self._price_unit))
        prices[self._active] = unknowns[switches : switches + len(self._active)] * self._price_unit[self._active]
        along = ends[:-1, None] + np.diff(ends)[:, None] * SHARES

        depth, costate = self._at_the_first_border(unknowns, ends)
        depths, at_junctions = self._follow_the_arcs(along, depth, costate, prices)
        residuals = [*at_junctions, *self._at_the_last_border(ends, depths), *self._of_the_limits(along, depths)]
        return Shot(np.array(residuals), ends, prices, along, depths)

    def _guess(self, prices: Floats) -> Floats:
        guess = [(arc.start - self._origin) / self._width for arc in self.arcs[1:]]
        guess += list((prices / self._price_unit)[self._active])
        if self.arcs[0].kind == "bang":
            guess.append(self._profile[0] / self._problem.mesh.depth_scale if self._is_dug[0] else 0.0)
        return np.array(guess)

    def _at_the_first_border(self, unknowns: Floats, ends: Floats) -> tuple[float, float]:
        """P and p."""
        ground = float(self._section.ground(ends[:1])[0])
        if self.arcs[0].kind != "bang":
            return ground, 0.0
        if self._is_dug[0]:
            return unknowns[-1] * self._problem.mesh.depth_scale, 0.0
        return ground, unknowns[-1] * self._costate_unit

    def _follow_the_arcs(
        self, along: Floats, depth: float, costate: float, prices: Floats
    ) -> tuple[Floats, list[float]]:
        """The depths [arc, point], and the residuals at the junctions."""
        depths = np.empty_like(along)
        residuals = []
        for index, arc in enumerate(self.arcs):
            if arc.control:
                depths[index] = wall(self._section, along[index], depth, arc.control)
                costate = costate_after_wall(self._section, along[index], depths[index], arc.control, costate, prices)
                if arc is not self.arcs[-1] or self._is_dug[-1]:
                    residuals.append(self._of_a_wall(index, along[index], depths[index], costate))
            else:
                depths[index] = self._off_the_walls(arc, along[index], prices)
                if index > 0:
                    residuals.append((depths[index, 0] - depth) / self._problem.mesh.depth_scale)
            depth = float(depths[index, -1])
            costate = 0.0
        return depths, residuals

    def _of_a_wall(self, index: int, along: Floats, depths: Floats, costate: float) -> float:
        corner = self._corners[index]
        if corner is None:
            return float(costate / self._costate_unit)
        return corner.depth_past(along, depths) / self._problem.mesh.depth_scale

    def _off_the_walls(self, arc: Arc, along: Floats, prices: Floats) -> Floats:
        if arc.kind == "singular":
            guess = np.interp(along, self._problem.mesh.grid.along, self._profile)
            return level_set(self._section, along, guess, prices)
        if arc.on != "floor":
            return self._section.ground(along)
        return np.minimum(self._section.floor(along), ledge_under(arc, self._problem, along))

    def _at_the_last_border(self, ends: Floats, depths: Floats) -> list[float]:
        if not self.arcs[-1].control or self._is_dug[-1]:
            return []
        return [(depths[-1, -1] - self._section.ground(ends[-1:])[0]) / self._problem.mesh.depth_scale]

    def _of_the_limits(self, along: Floats, depths: Floats) -> list[float]:
        if not len(self._active):
            return []
        mesh = self._problem.mesh
        used = sum(use_above(self._section, along[arc], depths[arc], self._active) for arc in range(len(along)))
        thickness = mesh.area[1] / (mesh.grid.along[1] - mesh.grid.along[0])
        unit = self._problem.units[1 + self._active] * mesh.depth_scale * self._width
        return list((used - self._targets / thickness) / unit)
