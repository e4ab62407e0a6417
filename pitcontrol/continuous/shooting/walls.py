"""A wall: one path at the steepest slope, which the profiles of one or more steps follow for a stretch.

Places on a wall are given as t = u·x, which grows downhill. A profile that is on the wall at some t is, by the slope
rule, no shallower than the wall uphill of t, and no deeper downhill.

A pinned wall starts from a corner that no profile may pass: a closed border, or the edge of a step in the floor, of
what is kept out, or of a barrier. It bounds every step downhill of its corner, and it does not move.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pitcontrol.continuous.shooting.numerics import last_that_holds
from pitcontrol.continuous.shooting.section import BARRIER, Section
from pitcontrol.continuous.shooting.wall_paths import Path, path_through
from pitcontrol.core.arrays import Floats, Mask

_NUDGE = 1e-5  # of the depth range, for a central difference
_INTO_A_BARRIER = 1e-6  # of the depth range
_EDGE_PRECISION = 1e-13  # of the width: far less than the depth by which a corner clears its barrier


@dataclass(frozen=True, eq=False)
class Wall:
    section: Section
    control: int
    along: float  # a point that it passes through
    depth: float
    extent: Floats  # [first then last, step]: the t over which each step follows it; (inf, −inf) for none
    is_pinned: bool = False  # at that point

    @classmethod
    def through(cls, section: Section, control: int, along: float, depth: float) -> "Wall":
        """One that no step follows yet."""
        return cls(section, control, along, depth, nowhere(section.problem.horizon.steps))

    def followed_by(self, step: int, start: float, end: float) -> "Wall":
        """Also by that step, between two places x."""
        added = nowhere(self.extent.shape[1])
        added[:, step] = sorted([self.control * start, self.control * end])
        return self.over(hull(self.extent, added))

    def over(self, extent: Floats) -> "Wall":
        wall = replace(self, extent=extent)
        vars(wall).update({name: path for name, path in vars(self).items() if name in ("at", "_neighbours")})
        return wall

    def lowered(self, by: float) -> "Wall":
        return replace(self, depth=self.depth + by, is_pinned=False)

    @cached_property
    def at(self) -> Path:
        """Its depth at any x."""
        return path_through(self.section, self.control, self.along, self.depth)

    def spread(self, along: Floats) -> Floats:
        """m = exp ∫ u·∂κ/∂P dx: how far the wall moves at each x, as its own point moves by 1."""
        if not self.section.problem.slope.varies_with_depth:
            return np.ones(np.shape(along))
        above, below = self._neighbours
        return np.asarray((below(along) - above(along)) / (2 * _NUDGE * self.section.depth_scale))

    @cached_property
    def _neighbours(self) -> tuple[Path, Path]:
        nudge = _NUDGE * self.section.depth_scale
        return self.lowered(-nudge).at, self.lowered(nudge).at

    @property
    def corner(self) -> float:
        """The t from which it bounds every step."""
        return self.control * self.along if self.is_pinned else np.inf

    @property
    def length(self) -> float:
        return max(float(self.extent[1].max() - self.extent[0].min()), 0.0)

    def is_followed(self, along: Floats) -> Mask:
        """[step, point]"""
        place = self.control * along
        return np.asarray((self.extent[0, :, None] <= place) & (place <= self.extent[1, :, None]))


def nowhere(steps: int) -> Floats:
    return np.repeat([[np.inf], [-np.inf]], steps, axis=1)


def hull(one: Floats, other: Floats) -> Floats:
    """Of two extents."""
    return np.array([np.minimum(one[0], other[0]), np.maximum(one[1], other[1])])


def pinned_walls(section: Section) -> list[Wall]:
    """Those of every corner, but for any that the walls of the others hide."""
    pinned: list[Wall] = []
    for control in (1, -1):
        own: list[Wall] = []
        for along, depth in sorted(_corners(section, control), key=lambda corner: (control * corner[0], corner[1])):
            if not own or depth < own[-1].at(np.array(along)) - _INTO_A_BARRIER * section.depth_scale:
                own.append(replace(Wall.through(section, control, along, depth), is_pinned=True))
        pinned += own
    return pinned


def _corners(section: Section, control: int) -> list[tuple[float, float]]:
    mesh = section.problem.mesh
    nodes = mesh.grid.along
    columns = section.problem.deposit.default_grid.along
    corners = _crests(section, control, columns, section.rock(columns)[1])
    corners += _crests(section, control, nodes, section.ledge)
    corners += _crests(section, control, nodes, np.where(mesh.border, section.rock(nodes)[0], np.inf))
    if mesh.barrier is not None:
        corners += [
            _edge_of_barrier(section, control, *crest) for crest in _crests(section, control, nodes, mesh.barrier)
        ]
    return corners


def _crests(section: Section, control: int, along: Floats, depths: Floats) -> list[tuple[float, float]]:
    """The points beyond which a bound falls away faster than a wall can follow."""
    along, depths = along[::control], depths[::control]
    reach = np.abs(np.diff(along)) * section.kappa(along[:-1], depths[:-1], control)
    crests = np.flatnonzero(depths[1:] > depths[:-1] + reach)
    return [(float(along[crest]), float(depths[crest])) for crest in crests]


def _edge_of_barrier(section: Section, control: int, along: float, depth: float) -> tuple[float, float]:
    """A barrier is a property of the rock, so it ends between the nodes."""
    within = np.array(depth + _INTO_A_BARRIER * section.depth_scale)

    def is_barred(places: Floats) -> Mask:
        return np.asarray(np.abs(section.nearest_densities(places, within)).max(axis=0) >= BARRIER)

    next_node = along + control * max(section.problem.mesh.grid.spacing)
    edge = last_that_holds(is_barred, np.array([along]), np.array([next_node]), _EDGE_PRECISION * section.width)
    return float(edge[0]), depth
