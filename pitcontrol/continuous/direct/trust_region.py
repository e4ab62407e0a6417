"""Which depths a reduced NLP may move, and how far.

A step has variables of its own only where it digs, just beyond, and where the KKT conditions asked for them. Elsewhere
it shares those of the step before. In 2D, IPOPT's time follows the number of walls that could bind within the region.
So on a large problem each depth has its own radius, which narrows where the plan has come to rest.
"""

import numpy as np

from pitcontrol.continuous.direct.unknowns import Unknowns
from pitcontrol.continuous.pmp.checker import Optimality
from pitcontrol.core.arrays import Floats, Mask, greatest_within
from pitcontrol.model.continuous.problem import Problem

# The first radius, as a share of the depth range or of the gentlest wall's reach.
_SECTION_RADIUS = 0.08  # of the depth range
_CAUTIOUS_RADIUS = 0.015  # of the depth range
_RADIUS = 0.5  # of the reach: a wall that is level at the centre cannot bind
_LARGE_RADIUS = 0.25  # of the reach

# Counts of the depths that dig.
_LARGE = 2500  # past this, a round takes seconds
_CROWDED = 16_000  # past this, the radius shrinks in proportion
_HUGE = 32_000  # past this, a round takes minutes

_DUG = 1e-2  # of the radius: a step that digs less at a node is idle there
_AT_THE_EDGE = 0.01  # of a variable's range: IPOPT stops this far inside a bound that it leans on
_ROOM = 2.5  # a depth's next radius, over the last move near it
_NARROWEST = 0.25  # of the first radius
_WIDEST = 3.0
_WITH_ROUTES = 2 / 3  # of a large problem's radii, since a round's routing holds only near its centre


class TrustRegion:
    _unknowns: Unknowns  # around the last centre

    def __init__(self, problem: Problem, start: Floats, is_cautious: bool = False) -> None:
        self._problem = problem
        digging = 0
        if not problem.mesh.grid.is_section:
            digging = int(self._digs(start, _DUG * problem.walls.gentlest_reach).sum())
        self.is_large = digging > _LARGE
        self.is_huge = digging > _HUGE
        self._radius = _first_radius(problem, digging)
        self._widest = _WIDEST
        if self.is_large and problem.destinations is not None:
            self._radius *= _WITH_ROUTES
            self._widest *= _WITH_ROUTES
        if is_cautious:
            self._radius = min(self._radius, _CAUTIOUS_RADIUS * problem.mesh.depth_scale)
        self._radii = np.full(start.shape, self._radius)
        self._centre = start
        self._is_own = np.zeros(start.shape, bool)
        self._was_asked_for = np.zeros(start.shape, bool)

    def move_to(self, centre: Floats) -> Unknowns:
        # As many nodes as a wall's rim moves when the wall sinks by the radius.
        rim = int(np.ceil(self._radius / self._problem.walls.gentlest_reach))
        is_own = self._greatest_nearby(self._digs(centre, _DUG * self._radius) | self._was_asked_for, rim) > 0
        if self._problem.mesh.grid.is_section:
            # That is cheap, and every step then has its own costate.
            is_own = np.logical_or.accumulate(is_own)
        self._is_own = is_own
        self._centre = centre
        self._unknowns = Unknowns.around(self._problem, centre, self._radii, is_own)
        return self._unknowns

    def is_active_at(self, surfaces: Floats) -> bool:
        """Whether some depth in the rock has reached the region's edge."""
        problem = self._problem
        lower = self._unknowns.lower
        upper = self._unknowns.upper
        margin = _AT_THE_EDGE * (upper - lower)
        at_the_top = (surfaces < lower + margin) & (lower > np.maximum(problem.shallowest, problem.mesh.ground))
        at_the_base = (surfaces > upper - margin) & (upper < problem.mesh.bottom)
        return bool(((at_the_top | at_the_base) & (self._unknowns.index >= 0)).any())

    def resize_for(self, reached: Floats) -> None:
        """Sets the next radii from the last move. A huge problem's are so narrow already that IPOPT would crawl."""
        if self.is_large and not self.is_huge:
            room = _ROOM * self._greatest_nearby(np.abs(reached - self._centre), 1)
            self._radii = np.clip(room, _NARROWEST * self._radius, self._widest * self._radius)

    def widen_for(self, optimality: Optimality | None) -> bool:
        """Gives variables, from now on, to the depths that failed conditions would dig. Says whether any had none."""
        if optimality is None or optimality.passed or optimality.multipliers is None:
            return False
        is_new = optimality.multipliers.wants_to_dig & ~self._is_own
        self._was_asked_for |= is_new
        return bool(is_new.any())

    def _digs(self, surfaces: Floats, least: float) -> Mask:
        return np.asarray(np.diff(surfaces, axis=0, prepend=[self._problem.shallowest]) > least)

    def _greatest_nearby(self, values: Floats | Mask, nodes: int) -> Floats:
        """Within so many nodes, in the same step."""
        maps = values.reshape(-1, *self._problem.mesh.grid.shape)
        return greatest_within(greatest_within(maps.astype(float), nodes, 1), nodes, 2).reshape(values.shape)


def _first_radius(problem: Problem, digging: int) -> float:
    reach = problem.walls.gentlest_reach
    if problem.mesh.grid.is_section:
        return max(_SECTION_RADIUS * problem.mesh.depth_scale, _RADIUS * reach)
    if digging > _LARGE:
        return _LARGE_RADIUS * reach * min(1, _CROWDED / digging)
    return _RADIUS * reach
