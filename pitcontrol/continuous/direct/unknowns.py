"""Which depths of a plan are variables of the NLP."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from pitcontrol.core.arrays import Floats, Ints, Mask
from pitcontrol.model.continuous.problem import Problem

_NO_ROOM = 1e-10  # of the depth range


@dataclass(frozen=True, eq=False)
class Unknowns:
    """Each depth [step, node] is fixed or is a variable. A node's successive steps may share one."""

    lower: Floats
    upper: Floats  # equal to `lower` where the depth is fixed
    index: Ints  # −1 where the depth is fixed

    @classmethod
    def of(cls, problem: Problem) -> "Unknowns":
        """Every depth that can move."""
        lower = np.tile(problem.shallowest, (problem.horizon.steps, 1))
        index = _numbered(_can_dig(problem))
        return cls(lower, np.where(index >= 0, problem.mesh.bottom, lower), index)

    @classmethod
    def around(cls, problem: Problem, surfaces: Floats, radii: Floats, own: Mask) -> "Unknowns":
        """Within `radii` of the surfaces. A step shares the depths of the one before, except at `own`."""
        own = own & _can_dig(problem)
        # A depth that fixed neighbours leave no room has no interior, and its multipliers would run away.
        room = problem.walls.smoothed.stable_above(
            np.where(np.logical_or.accumulate(own), problem.deepest, problem.shallowest)
        )
        own &= room - problem.shallowest > _NO_ROOM * problem.mesh.depth_scale
        index = _numbered(own)
        centre = np.where(index >= 0, np.append(surfaces[own], 0.0)[index], problem.shallowest)
        radius = np.append(radii[own], 0.0)[index]
        lower = np.maximum(centre - radius, problem.shallowest)
        return cls(lower, np.where(index >= 0, np.minimum(centre + radius, problem.mesh.bottom), lower), index)

    @cached_property
    def _owner(self) -> Ints:
        """Each variable's first place in the flattened [step, node]."""
        values, places = np.unique(self.index, return_index=True)
        return np.asarray(places[values >= 0])

    @property
    def count(self) -> int:
        return len(self._owner)

    @cached_property
    def node(self) -> Ints:
        return np.asarray(self._owner % self.index.shape[1])

    @cached_property
    def constant(self) -> Floats:
        """The fixed depths, with 0 for the variables."""
        return np.where(self.index < 0, self.lower, 0.0)

    @cached_property
    def scatter(self) -> Any:
        """The sparse matrix from the variables to the flattened [step, node]."""
        places = np.flatnonzero(self.index >= 0)
        entries = (np.ones(len(places)), (places, self.index.flat[places]))
        return sparse.csr_matrix(entries, shape=(self.index.size, self.count))

    def presses(self, problem: Problem, surfaces: Floats) -> bool:
        """Whether some depth in the rock has reached the edge of the trust region."""
        margin = 0.01 * (self.upper - self.lower)
        up = (surfaces < self.lower + margin) & (self.lower > np.maximum(problem.shallowest, problem.mesh.ground))
        down = (surfaces > self.upper - margin) & (self.upper < problem.mesh.bottom)
        return bool(((up | down) & (self.index >= 0)).any())

    def gather(self, surfaces: Floats) -> Floats:
        return np.asarray(surfaces.flat[self._owner])

    def surfaces(self, variables: Floats) -> Floats:
        return np.asarray(self.constant + (self.scatter @ variables).reshape(self.index.shape))


def _can_dig(problem: Problem) -> Mask:
    """[step, node]"""
    movable = problem.deepest - problem.shallowest > _NO_ROOM * problem.mesh.depth_scale
    # A step with a zero limit on something that all rock uses has no interior for IPOPT to move in.
    closed = ((problem.horizon.limit == 0) & (problem.least_use > 0)[:, None]).any(axis=0)
    return np.asarray(~closed[:, None] & movable)


def _numbered(own: Mask) -> Ints:
    return np.maximum.accumulate(np.where(own, own.cumsum().reshape(own.shape) - 1, -1))
