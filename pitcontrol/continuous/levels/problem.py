"""The schedule of given pushbacks, as an optimal control problem.

The state h_j(t) is the level of pushback j's floor after step t, and h_j(0) is its top. The control u_j is its rate of
sinking. With A_j the value above a level, and A_rj the use of resource r (see `amounts`),

    maximise    Σ_t d_t Σ_j [A_j(h_j(t)) − A_j(h_j(t − 1))]
    subject to  h_j(t) = h_j(t − 1) + u_j(t),    0 ≤ u_j(t) ≤ sinking × the step's length
                minimum_rt ≤ Σ_j [A_rj(h_j(t)) − A_rj(h_j(t − 1))] ≤ limit_rt
                h_j(T) ≤ its bottom, and the rules of `leaning`.

Leaning is a choice among three inequalities. Near given levels, one that holds there stands for the choice.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from pitcontrol.continuous.levels.amounts import amounts_above, spline_of
from pitcontrol.continuous.levels.leaning import Lean, leans_of
from pitcontrol.core.arrays import Floats
from pitcontrol.deposit.densities.piecewise import Piecewise
from pitcontrol.model.continuous.adjustments import Adjustments
from pitcontrol.model.continuous.problem import Problem
from pitcontrol.model.continuous.pushbacks import Pushbacks

SLICES = 1024  # of each pushback's height, for the spline
TOUCHING = 1e-6  # of the depth range: what an interior-point method leaves between a level and the bound that it means


class Linear(NamedTuple):
    """matrix·h + offset, with h [pushback, step] flattened."""

    matrix: Any
    offset: Floats

    def __call__(self, levels: Floats) -> Floats:
        return np.asarray(self.matrix @ levels.ravel() + self.offset)

    def less(self, other: "Linear") -> "Linear":
        return Linear(self.matrix - other.matrix, self.offset - other.offset)


@dataclass(frozen=True, eq=False)
class LevelsProblem:
    """Each of its pushbacks has some rock."""

    problem: Problem
    pushbacks: Pushbacks

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.pushbacks), self.problem.horizon.steps

    @property
    def rate(self) -> float:
        """The greatest control."""
        sinking = self.problem.sinking
        return np.inf if sinking is None else sinking / self.problem.horizon.substeps

    @cached_property
    def leans(self) -> list[Lean]:
        return leans_of(self.problem, self.pushbacks)

    @cached_property
    def _table(self) -> tuple[Floats, Floats]:
        levels = np.linspace(self.pushbacks.top, self.pushbacks.bottom, SLICES + 1, axis=1)
        return levels, amounts_above(self.problem, self.pushbacks, levels)

    def spline(self, slices: int = SLICES) -> Piecewise:
        """A, with a row for each pushback. Fewer slices, by a power of 2, make it smoother."""
        levels, amounts = self._table
        return spline_of(levels[:, :: SLICES // slices], amounts[..., :: SLICES // slices])

    @cached_property
    def sizes(self) -> Floats:
        """[quantity]: all the value and use in the pushbacks, level by level without their signs."""
        by_field = np.abs(np.diff(self._table[1])).sum(axis=(1, 2))
        sizes = np.zeros(len(self.problem.fields.by_step))
        np.maximum.at(sizes, self.problem.fields.quantity, by_field)
        return np.where(sizes > 0, sizes, 1.0)

    @cached_property
    def adjustments(self) -> Adjustments:
        """In units of the `sizes`."""
        return self.problem.adjustments.in_units(self.sizes[0] * self.problem.horizon.discount[0], self.sizes[1:])

    @cached_property
    def controls(self) -> Linear:
        """u, flattened as h is."""
        now, before = ([self._level(pushback, lag) for pushback in range(self.shape[0])] for lag in (0, 1))
        return _stacked(now).less(_stacked(before))

    def state_constraints(self, near: Floats) -> Linear:
        """Their slacks, which must not be negative. Each lean takes, in each step, the choice that leaves most room."""
        pushbacks, steps = self.shape
        choices = self._choices
        slack = choices(near)[pushbacks:].reshape(-1, 3, steps) / (TOUCHING * self.problem.mesh.depth_scale)
        follows, is_finished = slack[:, 0], slack[:, 1]
        choice = np.select([follows > 1, is_finished > -1, follows > -1], [0, 1, 0], slack.argmax(axis=1))
        of_leans = (3 * np.arange(len(choice))[:, None] + choice) * steps + np.arange(steps)
        rows = np.append(np.arange(pushbacks), pushbacks + of_leans)
        return Linear(choices.matrix[rows], choices.offset[rows])

    @cached_property
    def _choices(self) -> Linear:
        """Each pushback's room above its bottom; then [lean, choice, step]."""
        pushbacks, steps = self.shape
        last_levels = sparse.eye(pushbacks * steps, format="csr")[steps - 1 :: steps]
        parts = [Linear(-last_levels, self.pushbacks.bottom)]
        for lean in self.leans:
            later = self._level(lean.later)
            earlier = self._level(lean.earlier, lean.lag)
            follows = Linear(earlier.matrix, earlier.offset + lean.allowance).less(later)
            is_finished = Linear(earlier.matrix, earlier.offset - self.pushbacks.bottom[lean.earlier])
            has_not_begun = Linear(-later.matrix, self.pushbacks.top[lean.later] - later.offset)
            parts += [follows, is_finished, has_not_begun]
        return _stacked(parts)

    def _level(self, pushback: int, lag: int = 0) -> Linear:
        """h_j(t − lag) [step]"""
        pushbacks, steps = self.shape
        step = np.arange(lag, steps)
        places = (step, pushback * steps + step - lag)
        matrix = sparse.csr_matrix((np.ones(len(step)), places), (steps, pushbacks * steps))
        return Linear(matrix, np.where(np.arange(steps) < lag, self.pushbacks.top[pushback], 0.0))


def _stacked(parts: list[Linear]) -> Linear:
    matrices, offsets = zip(*parts, strict=True)
    return Linear(sparse.vstack(matrices, format="csr"), np.concatenate(offsets))
