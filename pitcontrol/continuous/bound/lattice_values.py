"""Step 3 of the `proof`: values on the depth levels whose interpolants bracket the gain Γ and the uses Ē.

Each fitted density is first shifted by the proven error of its fit, so that the bracket holds for the user's own
formulas. `envelopes` then lifts the values of its primitive clear of the curve between the levels.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pitcontrol.continuous.bound.envelopes import Spans, upper_envelope
from pitcontrol.core.arrays import Floats
from pitcontrol.deposit.densities.piecewise import Piecewise
from pitcontrol.model.continuous.fields import GAIN
from pitcontrol.model.continuous.problem import Problem
from pitcontrol.model.continuous.rules.rule import TOLERANCE

ABOVE = 1
UNDER = -1
_WORST_LOSS = 1e6  # in units of gain: a greater penalty is cut to this, or its rounding would swamp the rock under it


@dataclass(frozen=True, eq=False)
class LatticeValues:
    problem: Problem
    depth: Floats  # [level]

    @cached_property
    def gain(self) -> Floats:
        """[node, level]. It also covers a plan that lies as far under a stable one as the evaluator allows."""
        envelope = self.envelope(GAIN, ABOVE)
        rises = np.pad(np.maximum(np.diff(envelope), 0), ((0, 0), (1, 2)))
        # A depth beside a level lies in the cell above it or under it, and may slip into the next.
        richest_near = np.maximum.reduce([rises[:, :-2], rises[:, 1:-1], rises[:, 2:]])
        return np.asarray(envelope + TOLERANCE * len(self.depth) * richest_near)

    def envelope(self, quantity: int, side: int) -> Floats:
        """[node, level]: ABOVE or UNDER the quantity's primitive, times the node's area."""
        problem = self.problem
        mesh = problem.mesh
        primitive = self._upper_primitive if side == ABOVE else self._lower_primitive
        spans = Spans(self.depth, mesh.ground, mesh.bottom)
        curve = primitive.table(quantity, factor=side)
        values = side * upper_envelope(curve, spans, problem.units[quantity], is_zero_at_ground=quantity != GAIN)
        if side == UNDER and problem.use_is_never_negative[quantity - 1]:
            values = self._giving_nothing_back(values, quantity)
        return np.asarray(values * mesh.area[:, None])

    def _giving_nothing_back(self, values: Floats, quantity: int) -> Floats:
        """A lower envelope that rises from 0 and never falls, so that no cell has a negative use."""
        nodes = np.arange(len(values))[:, None]
        exact = self._lower_primitive(nodes, np.minimum(self.depth, self.problem.mesh.bottom[:, None]))[quantity]
        values = _never_falling(values)
        # Lifting a level to 0 lifts the line under it too, so the next level is held to the use above that line.
        is_lifted = values[:, :-1] < 0
        values[:, 1:] = np.where(is_lifted, np.minimum(values[:, 1:], exact[:, :-1]), values[:, 1:])
        return _never_falling(np.maximum(values, 0))

    @cached_property
    def _upper_primitive(self) -> Piecewise:
        floors = np.full(len(self.problem.units), -np.inf)
        floors[GAIN] = -_WORST_LOSS * self.problem.units[GAIN]
        return self.problem.density.shifted_by_error(ABOVE).no_less_than(floors).primitive

    @cached_property
    def _lower_primitive(self) -> Piecewise:
        return self.problem.density.shifted_by_error(UNDER).primitive


def _never_falling(values: Floats) -> Floats:
    """Each value, lowered to the least of those under it."""
    return np.asarray(np.minimum.accumulate(values[:, ::-1], axis=1)[:, ::-1])
