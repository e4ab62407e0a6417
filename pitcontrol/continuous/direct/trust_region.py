"""Which depths a reduced NLP may move, and how far.

A step has variables of its own only where it digs, just beyond, and where the KKT conditions asked for them. Elsewhere
it shares those of the step before.
"""

import numpy as np

from pitcontrol.continuous.direct.unknowns import Unknowns
from pitcontrol.continuous.pmp.checker import Optimality
from pitcontrol.core.arrays import Floats, Mask, greatest_within
from pitcontrol.model.continuous.problem import Problem

# The radius, as a share of the depth range or of the gentlest wall's reach.
_SECTION_RADIUS = 0.08  # of the depth range
_CAUTIOUS_RADIUS = 0.015  # of the depth range
_RADIUS = 0.5  # of the reach: a wall that is level at the centre cannot bind
_LARGE_RADIUS = 0.25  # of the reach

_LARGE = 2500  # depths that dig in 2D: past this, IPOPT takes seconds for a round
_DUG = 1e-2  # of the radius: a step that digs less at a node is idle there
_AT_THE_EDGE = 0.01  # of a variable's range: IPOPT stops this far inside a bound that it leans on


def is_large(problem: Problem, start: Floats) -> bool:
    digging = int(_digs(problem, start, _DUG * problem.walls.gentlest_reach).sum())
    return not problem.mesh.grid.is_section and digging > _LARGE


def radius_for_ipopt(problem: Problem, start: Floats, is_cautious: bool) -> float:
    """In 2D, its time follows the number of walls that could bind within the region."""
    reach = problem.walls.gentlest_reach
    if problem.mesh.grid.is_section:
        radius = max(_SECTION_RADIUS * problem.mesh.depth_scale, _RADIUS * reach)
    else:
        radius = (_LARGE_RADIUS if is_large(problem, start) else _RADIUS) * reach
    return min(radius, _CAUTIOUS_RADIUS * problem.mesh.depth_scale) if is_cautious else radius


class TrustRegion:
    _unknowns: Unknowns  # around the last centre

    def __init__(self, problem: Problem, start: Floats, radius: float) -> None:
        self._problem = problem
        self._radius = radius
        self._is_own = np.zeros(start.shape, bool)
        self._was_asked_for = np.zeros(start.shape, bool)

    def move_to(self, centre: Floats) -> Unknowns:
        # As many nodes as a wall's rim moves when the wall sinks by the radius.
        rim = int(np.ceil(self._radius / self._problem.walls.gentlest_reach))
        is_own = self._nearby(_digs(self._problem, centre, _DUG * self._radius) | self._was_asked_for, rim)
        if self._problem.mesh.grid.is_section:
            # That is cheap, and every step then has its own costate.
            is_own = np.logical_or.accumulate(is_own)
        self._is_own = is_own
        self._unknowns = Unknowns.around(self._problem, centre, self._radius, is_own)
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

    def widen_for(self, optimality: Optimality | None) -> bool:
        """Gives variables, from now on, to the depths that failed conditions would dig. Says whether any had none."""
        if optimality is None or optimality.passed or optimality.multipliers is None:
            return False
        is_new = optimality.multipliers.wants_to_dig & ~self._is_own
        self._was_asked_for |= is_new
        return bool(is_new.any())

    def _nearby(self, places: Mask, nodes: int) -> Mask:
        """Within so many nodes of them, in the same step."""
        maps = places.reshape(-1, *self._problem.mesh.grid.shape).astype(float)
        return greatest_within(greatest_within(maps, nodes, 1), nodes, 2).reshape(places.shape) > 0


def _digs(problem: Problem, surfaces: Floats, least: float) -> Mask:
    return np.asarray(np.diff(surfaces, axis=0, prepend=[problem.shallowest]) > least)
