"""The steepest wall of a plan, between any two nodes and not just neighbours."""

import numpy as np

from pitcontrol.core.arrays import Floats, Mask, kernel
from pitcontrol.core.kernel_cache import early
from pitcontrol.model.continuous.problem import Problem
from pitcontrol.model.continuous.rules.rule import TOLERANCE

_LEVEL = 1e-9  # the tangent that stands for no slope at all
_NO_WIDTH = 1e-300  # stands for the spacing across a section


def steepest_wall(problem: Problem, profiles: Floats) -> float:
    """The steepest angle, in degrees, from any dug node up to any other node."""
    mesh = problem.mesh
    shape = mesh.grid.shape
    dug = profiles > mesh.ground + TOLERANCE * mesh.depth_scale
    tangent = 0.0
    for profile, is_dug in zip(np.where(mesh.present, profiles, np.inf), dug, strict=True):
        tangent = _steepest(profile.reshape(shape), is_dug.reshape(shape), *mesh.grid.spacing, tangent)
    return float(np.degrees(np.arctan(tangent)))


@early
@kernel
def _steepest(profile: Floats, dug: Mask, dx: float, dy: float, steepest: float) -> float:
    """The greatest tangent, or `steepest` if that is greater."""
    nx, ny = profile.shape
    highest = profile.min()
    for i in range(nx):
        for j in range(ny):
            if not dug[i, j]:
                continue
            # No node farther than this can give a steeper wall.
            radius = (profile[i, j] - highest) / max(steepest, _LEVEL)
            across = int(min(nx, radius / max(dx, _NO_WIDTH)))
            along = int(min(ny, radius / max(dy, _NO_WIDTH)))
            for k in range(max(i - across, 0), min(i + across + 1, nx)):
                for m in range(max(j - along, 0), min(j + along + 1, ny)):
                    rise = profile[i, j] - profile[k, m]
                    if rise > 0:
                        steepest = max(steepest, rise / np.sqrt(((i - k) * dx) ** 2 + ((j - m) * dy) ** 2))
    return steepest
