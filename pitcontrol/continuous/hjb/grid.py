"""The depth levels of a section, and the moves between them that the slope allows."""

from dataclasses import dataclass, replace

import numpy as np

from pitcontrol.core.arrays import Floats, Ints, kernel
from pitcontrol.model.continuous.problem import Problem

Moves = tuple[Ints, Ints, Ints, Ints]


@dataclass(frozen=True, eq=False)
class StateGrid:
    """Evenly spaced depths for the stable surface Q, which may lie in the air."""

    depth: Floats  # [level]
    amounts: Floats  # [field, node, level]: the gain and use above each level
    top: Ints  # [node]: the first and
    bottom: Ints  # the last level allowed
    highest: Ints  # [interval, level]: the first and
    lowest: Ints  # the last level of the next node that a wall reaches

    @classmethod
    def of(cls, problem: Problem, step: float) -> "StateGrid":
        mesh, walls = problem.mesh, problem.walls.smoothed
        depth = lattice_depths(problem, step)

        def whole_steps(length: Floats) -> Ints:
            return np.floor(length / step + 1e-9).astype(np.int64)

        down, up = (whole_steps(walls.drop(edges, depth)) for edges in walls.section_edges)
        levels = np.arange(len(depth))
        lowest = np.minimum.accumulate((levels + down)[:, ::-1], axis=1)[:, ::-1].copy()
        highest = np.array([np.searchsorted(np.maximum.accumulate(levels + climb), levels) for climb in up])
        amounts = problem.density.primitive(np.arange(mesh.grid.size)[:, None], depth) * mesh.area[:, None]
        bottom = np.minimum(whole_steps(mesh.bottom - depth[0]), len(depth) - 1)
        return cls(depth, amounts, np.zeros_like(bottom), bottom, highest, lowest)

    @property
    def moves(self) -> Moves:
        return self.top, self.bottom, self.highest, self.lowest

    def between(self, top: Ints, bottom: Ints) -> "StateGrid":
        return replace(self, top=top, bottom=bottom)

    def total(self, amounts: Floats, paths: Ints) -> Floats:
        return np.asarray(amounts[np.arange(len(self.top)), paths].sum(axis=-1))

    def least_use(self, use: Floats) -> tuple[Floats, Floats]:
        """[node, level]: the least use that leads to each state, and the least from it onwards."""
        return _least_use(use, self.moves)

    def affordable(self, use: Floats, capacity: float, from_the_start: bool = True) -> "StateGrid":
        """Without the levels that no pit within the capacity reaches, or else just those that it cannot leave."""
        before, onward = self.least_use(use)
        least = before + onward if from_the_start else onward
        within = np.isfinite(least) & (least <= capacity)
        last = within.shape[1] - 1 - within[:, ::-1].argmax(axis=1)
        return self.between(self.top, np.where(within.any(axis=1), last, self.top))


def lattice_depths(problem: Problem, step: float) -> Floats:
    """From the highest ground to the deepest floor or just beyond, through the commonest depth of the ground."""
    mesh = problem.mesh
    grounds, counts = np.unique(mesh.ground[mesh.present], return_counts=True)
    anchor = grounds[counts.argmax()]
    first, last = np.floor((grounds[0] - anchor) / step + 1e-9), np.ceil((mesh.floor.max() - anchor) / step - 1e-9)
    return np.asarray(anchor + step * np.arange(first, max(last, first + 1) + 1))


@kernel
def _least_use(use: Floats, moves: Moves) -> tuple[Floats, Floats]:
    top, bottom, highest, lowest = moves
    before, onward = np.full(use.shape, np.inf), np.full(use.shape, np.inf)
    last = len(use) - 1
    for level in range(top[0], bottom[0] + 1):
        before[0, level] = 0.0
    for level in range(top[last], bottom[last] + 1):
        onward[last, level] = use[last, level]
    for node in range(last):
        back = last - 1 - node
        for level in range(top[node], bottom[node] + 1):
            for then in range(max(highest[node, level], top[node + 1]), min(lowest[node, level], bottom[node + 1]) + 1):
                before[node + 1, then] = min(before[node + 1, then], before[node, level] + use[node, level])
        for level in range(top[back], bottom[back] + 1):
            for then in range(max(highest[back, level], top[back + 1]), min(lowest[back, level], bottom[back + 1]) + 1):
                onward[back, level] = min(onward[back, level], use[back, level] + onward[back + 1, then])
    return before, onward


def depth_step(problem: Problem, levels: int, divisions: int | None = None) -> float:
    """A step that divides the gentlest wall's κΔx, by default to give about `levels` levels."""
    walls = problem.walls.smoothed
    if divisions is None:
        divisions = max(round(levels * walls.gentlest_reach / problem.mesh.depth_scale), 1)
        if walls.reach.at_ends.max() > walls.gentlest_reach * (1 + 1e-9):
            divisions *= 4  # every other wall loses up to a step at each node
        elif divisions > 10:
            divisions -= divisions % 10  # round steps tend to land on the benches
    return walls.gentlest_reach / divisions
