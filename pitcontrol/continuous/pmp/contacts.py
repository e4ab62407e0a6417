"""Where the arcs of a section's final pit rest on rock that is kept out: along a ledge, or against a corner.

Both are read at the nodes, since that is where the rule is stated.
"""

from typing import NamedTuple

import numpy as np

from pitcontrol.continuous.pmp.arcs import ControlStructure
from pitcontrol.core.arrays import Floats
from pitcontrol.model.continuous.plan import Arc
from pitcontrol.model.continuous.problem import Problem

_TOUCHING = 1e-5  # of the depth range: what the direct solver may leave between a depth and its bound


class Corner(NamedTuple):
    along: float
    depth: float

    def depth_past(self, along: Floats, depths: Floats) -> float:
        """How far under the corner a wall passes. It goes on straight beyond its ends, which keeps this smooth."""
        place = (self.along - along[0]) / (along[1] - along[0])
        before = int(np.clip(place, 0, len(along) - 2))
        return float(depths[before] + (place - before) * (depths[before + 1] - depths[before]) - self.depth)


def corner_under(arc: Arc, problem: Problem, profile: Floats) -> Corner | None:
    """The node at which a wall touches what is kept out, and from which it goes on down at its steepest."""
    mesh = problem.mesh
    if mesh.kept_out is None or not arc.control:
        return None
    x = mesh.grid.along
    middles = (x[:-1] + x[1:]) / 2
    is_steepest = ControlStructure.of(problem, profile[None]).kind[0] == arc.control
    intervals = np.flatnonzero(is_steepest & (arc.start < middles) & (middles < arc.end))
    crests = intervals if arc.control > 0 else intervals + 1
    is_touching = mesh.kept_out[crests] - profile[crests] < _TOUCHING * mesh.depth_scale
    for node in crests[is_touching]:
        return Corner(float(x[node]), float(mesh.kept_out[node]))
    return None


def ledge_under(arc: Arc, problem: Problem, along: Floats) -> Floats:
    """The depth of what is kept out under an arc, or infinity. It goes on level beyond the arc's own nodes."""
    mesh = problem.mesh
    x = mesh.grid.along
    is_own = (arc.start <= x) & (x <= arc.end)
    if not (mesh.allowed_floor < mesh.floor)[is_own].any():
        return np.full(len(along), np.inf)
    return np.asarray(np.interp(along, x[is_own], mesh.allowed_floor[is_own]))
