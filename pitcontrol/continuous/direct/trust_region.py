"""Which depths a reduced NLP may move, and how far."""

import numpy as np
from scipy import ndimage

from pitcontrol.continuous.direct.unknowns import Unknowns
from pitcontrol.core.arrays import Floats, Mask
from pitcontrol.model.continuous.problem import Problem

_SECTION_RADIUS = 0.08  # of the depth range
_CAUTIOUS_RADIUS = 0.015
_DUG = 1e-2  # of the radius
# Depths that dig. Past the first a round takes seconds, past the second the radius shrinks, past the third minutes.
_LARGE, _CROWDED, _HUGE = 2500, 16_000, 32_000
_ROOM = 2.5  # a depth's next radius, over the last move near it
_NARROWEST, _WIDEST = 0.25, 3.0  # of the first radius


class TrustRegion:
    """A step has depths of its own only where it digs, just beyond, and where it was set free.

    In 2D, time follows the number of walls that could bind within the region. So on a large
    problem each depth has its own radius, which narrows where the plan has come to rest.
    """

    def __init__(self, problem: Problem, start: Floats, is_cautious: bool = False) -> None:
        self._problem = problem
        reach, is_section = problem.walls.gentlest_reach, problem.mesh.grid.is_section
        digging = 0 if is_section else int(self._digs(start, _DUG * reach).sum())
        self.is_large, self.is_huge = digging > _LARGE, digging > _HUGE
        if is_section:
            self._radius = max(_SECTION_RADIUS * problem.mesh.depth_scale, 0.5 * reach)
        else:
            self._radius = 0.25 * reach * min(1, _CROWDED / digging) if self.is_large else 0.5 * reach
        if is_cautious:
            self._radius = min(self._radius, _CAUTIOUS_RADIUS * problem.mesh.depth_scale)
        self._radii = np.full(start.shape, self._radius)
        self._centre = start
        self._own, self._freed = np.zeros(start.shape, bool), np.zeros(start.shape, bool)

    def around(self, surfaces: Floats) -> Unknowns:
        # As many nodes as a wall's rim moves when the wall sinks by the radius.
        rim = int(np.ceil(self._radius / self._problem.walls.gentlest_reach))
        own = self._widened(self._digs(surfaces, _DUG * self._radius) | self._freed, rim) > 0
        # Cheap in a section, and every step then has its own costate.
        self._own = np.logical_or.accumulate(own) if self._problem.mesh.grid.is_section else own
        self._centre = surfaces
        return Unknowns.around(self._problem, surfaces, self._radii, self._own)

    def follow(self, reached: Floats) -> None:
        """Sets the next radii from the last move. A huge problem's are so narrow already that IPOPT would crawl."""
        if self.is_large and not self.is_huge:
            room = _ROOM * self._widened(np.abs(reached - self._centre), 1)
            self._radii = np.clip(room, _NARROWEST * self._radius, _WIDEST * self._radius)

    def free(self, wanted: Mask) -> bool:
        """Gives these depths [step, node] variables from now on. Says whether any had none."""
        new = wanted & ~self._own
        self._freed |= new
        return bool(new.any())

    def _digs(self, surfaces: Floats, least: float) -> Mask:
        return np.asarray(np.diff(surfaces, axis=0, prepend=[self._problem.shallowest]) > least)

    def _widened(self, values: Floats | Mask, nodes: int) -> Floats:
        """The greatest value within so many nodes, in the same step."""
        maps = values.reshape(-1, *self._problem.mesh.grid.shape)
        return np.asarray(ndimage.maximum_filter(maps, (1, 2 * nodes + 1, 2 * nodes + 1)), float).reshape(values.shape)
