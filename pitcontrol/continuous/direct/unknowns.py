"""Which depths of a plan are variables of the NLP.

With x the variables, the depths Q [step, node], flattened, are `constant` + `scatter`·x.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from pitcontrol.core.arrays import Floats, Ints, Mask
from pitcontrol.model.continuous.problem import Problem

# Of the depth range. A depth with less room has no interior for IPOPT to move in, and its multipliers would run away.
_NO_ROOM = 1e-10


@dataclass(frozen=True, eq=False)
class Unknowns:
    """Each depth [step, node] is fixed or is a variable. A node's successive steps may share one."""

    lower: Floats
    upper: Floats  # equal to `lower` where the depth is fixed
    index: Ints  # −1 where the depth is fixed
    centre: Floats | None = None  # of a trust region

    @classmethod
    def of(cls, problem: Problem) -> "Unknowns":
        """Every depth that can move."""
        lower = np.tile(problem.shallowest, (problem.horizon.steps, 1))
        index = _numbered(_can_dig(problem))
        return cls(lower, np.where(index >= 0, problem.mesh.bottom, lower), index)

    @classmethod
    def around(cls, problem: Problem, surfaces: Floats, radius: float, is_own: Mask) -> "Unknowns":
        """Within `radius` of the surfaces. A step shares the depths of the one before, except where `is_own`."""
        is_own = _with_room(problem, is_own & _can_dig(problem))
        index = _numbered(is_own)
        is_variable = index >= 0
        of_its_variable = np.append(surfaces[is_own], 0.0)[index]
        centre = np.where(is_variable, of_its_variable, problem.shallowest)
        lower = np.maximum(centre - radius, problem.shallowest)
        upper = np.minimum(centre + radius, problem.mesh.bottom)
        return cls(lower, np.where(is_variable, upper, lower), index, centre)

    @cached_property
    def _first_place(self) -> Ints:
        """Of each variable, in the flattened [step, node]."""
        values, places = np.unique(self.index, return_index=True)
        return np.asarray(places[values >= 0])

    @property
    def is_own(self) -> Mask:
        """[step, node]: whether a depth has a variable that the step before does not share."""
        return np.asarray(np.diff(self.index, axis=0, prepend=-1) != 0)

    @property
    def count(self) -> int:
        return len(self._first_place)

    @cached_property
    def node(self) -> Ints:
        return np.asarray(self._first_place % self.index.shape[1])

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

    def gather(self, surfaces: Floats) -> Floats:
        return np.asarray(surfaces.flat[self._first_place])

    def surfaces(self, variables: Floats) -> Floats:
        return np.asarray(self.constant + (self.scatter @ variables).reshape(self.index.shape))


def _can_dig(problem: Problem) -> Mask:
    """[step, node]"""
    can_move = problem.deepest - problem.shallowest > _NO_ROOM * problem.mesh.depth_scale
    # A zero limit on something that all rock uses leaves its step no room.
    is_idle = ((problem.horizon.limit == 0) & (problem.least_use > 0)[:, None]).any(axis=0)
    return np.asarray(~is_idle[:, None] & can_move)


def _with_room(problem: Problem, is_own: Mask) -> Mask:
    """Without the depths that the walls tie to fixed neighbours."""
    limit = np.where(np.logical_or.accumulate(is_own), problem.deepest, problem.shallowest)
    room = problem.walls.smoothed.stable_above(limit) - problem.shallowest
    return np.asarray(is_own & (room > _NO_ROOM * problem.mesh.depth_scale))


def _numbered(is_own: Mask) -> Ints:
    """A number for each own depth, carried on through the steps that share it."""
    numbers = is_own.cumsum().reshape(is_own.shape) - 1
    return np.maximum.accumulate(np.where(is_own, numbers, -1))
