"""The states of a section's HJB equation, and the moves between them.

A state (i, j) says that the stable surface Q is at depth level j at node i. It holds the gain a_i·Γ_i and the uses
a_i·Ē_ri of the rock above that level, which are 0 in the air. From it, the control u in [−1, 1] reaches a window of
levels at node i + 1:

    |Q_{i+1} − Q_i| ≤ Δx·κ((Q_i + Q_{i+1}) / 2).

The window is rounded inwards, so every path through the grid is stable. As j sinks, so do both ends of its window.
That needs the smoothed slope. Where the stated one allows more, `stated_moves` gives a state several windows.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pitcontrol.core.arrays import Floats, Ints, kernel
from pitcontrol.core.kernel_cache import early
from pitcontrol.deposit.slopes.walls import Walls
from pitcontrol.model.continuous.problem import Problem

ON_A_LEVEL = 1e-9  # of a step: a depth this near a level is on it, but for rounding
_SAME_REACH = 1e-9  # relative: reaches that differ by rounding alone
_FINER_FOR_MIXED_SLOPES = 4  # a wall whose reach the step does not divide loses up to a step at each node
_ROUND_DIVISIONS = 10  # a multiple of this tends to put levels on the benches


class Moves(NamedTuple):
    top: Ints  # [node]: the first level allowed
    bottom: Ints  # [node]: the last
    highest: Ints  # [window, interval, level]: the first level of the next node that a wall reaches
    lowest: Ints  # the last
    is_sliding: bool = True  # whether each state has one window, whose ends sink with it


@dataclass(frozen=True, eq=False)
class StateGrid:
    depth: Floats  # [level], evenly spaced
    amounts: Floats  # [quantity, node, level]: the gain and then each use
    moves: Moves

    @classmethod
    def of(cls, problem: Problem, step: float) -> "StateGrid":
        mesh = problem.mesh
        depth = depth_levels(problem, step)
        bottom = np.minimum(_whole_steps(mesh.bottom - depth[0], step), len(depth) - 1)
        highest, lowest = _windows(problem.walls.smoothed, depth, step)
        return cls(
            depth, amounts_above(problem, depth), Moves(np.zeros_like(bottom), bottom, highest[None], lowest[None])
        )

    @property
    def gain(self) -> Floats:
        return np.asarray(self.amounts[0])

    @property
    def uses(self) -> Floats:
        return self.amounts[1:]

    @property
    def top(self) -> Ints:
        return self.moves.top

    @property
    def bottom(self) -> Ints:
        return self.moves.bottom

    @property
    def state_count(self) -> int:
        return int(np.sum(self.bottom - self.top + 1))

    def between(self, top: Ints, bottom: Ints) -> "StateGrid":
        """With only the states between two paths."""
        return replace(self, moves=self.moves._replace(top=top, bottom=bottom))

    def total(self, amounts: Floats, paths: Ints) -> Floats:
        """The sum of amounts [node, level] along each of the paths [..., node]."""
        return np.asarray(amounts[np.arange(len(self.top)), paths].sum(axis=-1))

    def least_onward(self, use: Floats) -> Floats:
        """[node, level]: the least use from each state to the end, its own included; inf where no path leads there."""
        return _least_onward(use, self.moves)

    def affordable(self, use: Floats, capacity: float) -> "StateGrid":
        """Without the deep levels that no pit within the capacity reaches."""
        return self._down_to(_least_before(use, self.moves) + self.least_onward(use), capacity)

    def affordable_onward(self, use: Floats, capacity: float) -> "StateGrid":
        """Without the deep levels from which the end cannot be reached within the capacity."""
        return self._down_to(self.least_onward(use), capacity)

    def _down_to(self, least_use: Floats, capacity: float) -> "StateGrid":
        is_within = np.isfinite(least_use) & (least_use <= capacity)
        deepest = is_within.shape[1] - 1 - is_within[:, ::-1].argmax(axis=1)
        return self.between(self.top, np.where(is_within.any(axis=1), deepest, self.top))


def depth_step(problem: Problem, levels: int, divisions: int | None = None) -> float:
    """A step that divides the gentlest wall's κΔx, by default to give about `levels` levels."""
    walls = problem.walls.smoothed
    if divisions is None:
        divisions = max(round(levels * walls.gentlest_reach / problem.mesh.depth_scale), 1)
        if walls.reach.at_ends.max() > walls.gentlest_reach * (1 + _SAME_REACH):
            divisions *= _FINER_FOR_MIXED_SLOPES
        elif divisions > _ROUND_DIVISIONS:
            divisions -= divisions % _ROUND_DIVISIONS
    return walls.gentlest_reach / divisions


def depth_levels(problem: Problem, step: float) -> Floats:
    """From the highest ground to the deepest floor or just beyond, through the commonest depth of the ground."""
    mesh = problem.mesh
    grounds, counts = np.unique(mesh.ground[mesh.present], return_counts=True)
    anchor = grounds[counts.argmax()]
    first = np.floor((grounds[0] - anchor) / step + ON_A_LEVEL)
    last = np.ceil((mesh.floor.max() - anchor) / step - ON_A_LEVEL)
    return np.asarray(anchor + step * np.arange(first, max(last, first + 1) + 1))


def amounts_above(problem: Problem, depth: Floats) -> Floats:
    """[quantity, node, level]"""
    nodes = np.arange(problem.mesh.grid.size)[:, None]
    return np.asarray(problem.density.primitive(nodes, depth) * problem.mesh.area[:, None])


def _whole_steps(length: Floats, step: float) -> Ints:
    return np.floor(length / step + ON_A_LEVEL).astype(np.int64)


def _windows(walls: Walls, depth: Floats, step: float) -> tuple[Ints, Ints]:
    """The highest and the lowest level [interval, level] that each state reaches."""
    levels = np.arange(len(depth))
    descents, climbs = walls.section_edges
    reached = levels + _whole_steps(walls.drop(descents, depth), step)
    lowest = np.minimum.accumulate(reached[:, ::-1], axis=1)[:, ::-1].copy()
    # A climb is known from its upper end, at the next node: it may set out from this level or any above.
    set_out_from = np.maximum.accumulate(levels + _whole_steps(walls.drop(climbs, depth), step), axis=1)
    highest = np.array([np.searchsorted(deepest, levels) for deepest in set_out_from])
    return highest, lowest


@kernel
def window(moves: Moves, nth: int, node: int, level: int) -> tuple[int, int]:
    """The first and last level at the next node to which a state may move. If there is none, they cross."""
    first = max(moves.highest[nth, node, level], moves.top[node + 1])
    last = min(moves.lowest[nth, node, level], moves.bottom[node + 1])
    return first, last


@early
@kernel
def _least_before(use: Floats, moves: Moves) -> Floats:
    before = np.full(use.shape, np.inf)
    before[0, moves.top[0] : moves.bottom[0] + 1] = 0.0
    for node in range(len(use) - 1):
        for level in range(moves.top[node], moves.bottom[node] + 1):
            so_far = before[node, level] + use[node, level]
            for nth in range(len(moves.highest)):
                first, last = window(moves, nth, node, level)
                reached = before[node + 1, first : last + 1]
                for place in range(len(reached)):
                    reached[place] = min(reached[place], so_far)
    return before


@early
@kernel
def _least_onward(use: Floats, moves: Moves) -> Floats:
    onward = np.full(use.shape, np.inf)
    end = len(use) - 1
    for level in range(moves.top[end], moves.bottom[end] + 1):
        onward[end, level] = use[end, level]
    for node in range(end - 1, -1, -1):
        for level in range(moves.top[node], moves.bottom[node] + 1):
            least = np.inf
            for nth in range(len(moves.highest)):
                first, last = window(moves, nth, node, level)
                for then in range(first, last + 1):
                    least = min(least, onward[node + 1, then])
            onward[node, level] = use[node, level] + least
    return onward
