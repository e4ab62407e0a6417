"""The deposit at any point along a section, so that shooting owes nothing to the mesh."""

from dataclasses import dataclass

import numpy as np

from pitcontrol.core.arrays import Floats
from pitcontrol.model.continuous.problem import Problem

_EAST = 90.0
_NORTH = 0.0


@dataclass(frozen=True, eq=False)
class Section:
    """Each quantity goes on unchanged beyond the rock, which keeps the shooting function smooth."""

    problem: Problem

    def ground_and_floor(self, along: Floats) -> tuple[Floats, Floats]:
        return self.problem.deposit.bounds_at(*self._place(along))

    def ground(self, along: Floats) -> Floats:
        return self.ground_and_floor(along)[0]

    def floor(self, along: Floats) -> Floats:
        return self.ground_and_floor(along)[1]

    def densities(self, along: Floats, depth: Floats) -> Floats:
        """[quantity, ...]: G, and then each E_r."""
        in_the_rock = np.clip(depth, *self.ground_and_floor(along))
        return self.problem.deposit.densities_at(*self._place(along), in_the_rock)

    def kappa(self, along: Floats, depth: Floats, control: int) -> Floats:
        """The azimuth runs from the deep end to the shallow, and so backwards on a descent."""
        mesh = self.problem.mesh
        onwards = _EAST if mesh.grid.section_axis == "x" else _NORTH
        azimuth = onwards + 180 if control > 0 else onwards
        depth = np.clip(depth, mesh.ground.min(), mesh.floor.max())
        return self.problem.slope.tangent(*self._place(along), depth, np.array(azimuth))

    def clear_of_barriers(self, along: Floats, depth: Floats) -> Floats:
        """A wall that overshoots into a penalty by a rounding error must not feel its size."""
        mesh = self.problem.mesh
        if mesh.barrier is None:
            return depth
        barrier = np.interp(along, mesh.grid.along, np.minimum(mesh.barrier, mesh.floor.max()))
        return np.asarray(np.minimum(depth, barrier))

    def _place(self, along: Floats) -> tuple[Floats, Floats]:
        grid = self.problem.mesh.grid
        along = np.clip(along, grid.along[0], grid.along[-1])
        if grid.section_axis == "x":
            return along, np.full_like(along, grid.y[0])
        return np.full_like(along, grid.x[0]), along
