"""A continuous problem relaxed onto a depth lattice, as a closure problem.

A cell (node, level) stands for "the stable surface is at this level or deeper". Neighbours may
differ by their reach rounded up, so every stable surface, rounded with one shared shift, is closed.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pitcontrol.blocks.pits.closure import Closure
from pitcontrol.continuous.bound.envelopes import ON_A_LEVEL, greatest, level_above, upper_envelope
from pitcontrol.continuous.hjb.grid import depth_levels
from pitcontrol.core.arrays import Floats, Ints, kernel
from pitcontrol.deposit.densities.piecewise import Piecewise
from pitcontrol.deposit.slopes.precedence_graph import Graph
from pitcontrol.model.continuous.problem import Problem
from pitcontrol.model.continuous.rules.rule import TOLERANCE

_WORST_LOSS = 1e6  # in units of gain: a greater penalty is cut to this, or its rounding would swamp the rock under it
_SLOPE_FIT = 1e-6  # covers the error of a fitted reach


@dataclass(frozen=True, eq=False)
class DepthLattice:
    problem: Problem
    depth: Floats  # [level]
    top: Ints  # [node]: the level of a node with none of its cells dug
    node: Ints  # [cell], in order of node and level
    level: Ints
    graph: Graph
    drops: Ints  # [row of the walls' table, level]: how many levels the shallow end may lie above

    @classmethod
    def of(cls, problem: Problem, step: float) -> "DepthLattice":
        """The cells that some best plan lies in."""
        mesh, walls = problem.mesh, problem.walls
        depth = depth_levels(problem, step)
        drops = _drops(problem, depth)
        top = level_above(depth, problem.shallowest)
        under_the_bottom = np.searchsorted(depth, mesh.bottom - ON_A_LEVEL * step)
        bottom = _raised(under_the_bottom, walls.deep, walls.shallow, walls.row, drops)
        levels = np.arange(len(depth))
        node, level = np.nonzero((levels > top[:, None]) & (levels <= bottom[:, None]))
        lattice = cls(problem, depth, top, node, level, _graph(problem, drops, node, level), drops)
        if not problem.has_only_upper_limits:
            return lattice
        pit = lattice.pit
        return replace(lattice, node=node[pit], level=level[pit], graph=lattice.graph.among(pit))

    @cached_property
    def pit(self) -> Ints:
        """The cells of the final pit."""
        return np.flatnonzero(Closure(self.graph)(self.gain))

    @cached_property
    def _upper_primitive(self) -> Piecewise:
        """Above the primitives of the user's own densities, whatever the error of their fit."""
        floors = np.full(len(self.problem.units), -np.inf)
        floors[0] = -_WORST_LOSS * self.problem.units[0]
        return self.problem.density.shifted_by_error(1).no_less_than(floors).primitive

    @cached_property
    def _lower_primitive(self) -> Piecewise:
        return self.problem.density.shifted_by_error(-1).primitive

    def envelope(self, field: int, sign: float) -> Floats:
        """[node, level]: above the field's primitive for sign +1, and below it for −1."""
        mesh, unit = self.problem.mesh, self.problem.units[field]
        primitive = self._upper_primitive if sign > 0 else self._lower_primitive
        values = sign * upper_envelope(primitive, field, sign, self.depth, (mesh.ground, mesh.bottom), unit)
        if sign < 0 and self.problem.use_is_never_negative[field - 1]:
            # No cell may give a resource back. Where that lifts a level to 0, the next is held to the use above it.
            exact = primitive(np.arange(len(values))[:, None], np.minimum(self.depth, mesh.bottom[:, None]))[field]
            values = _never_falling(values)
            values[:, 1:] = np.where(values[:, :-1] < 0, np.minimum(values[:, 1:], exact[:, :-1]), values[:, 1:])
            values = _never_falling(np.maximum(values, 0))
        return np.asarray(values * mesh.area[:, None])

    def by_cell(self, values: Floats) -> Floats:
        return np.asarray(values[self.node, self.level] - values[self.node, self.level - 1])

    @cached_property
    def gain_envelope(self) -> Floats:
        """It also covers a plan that lies as far under a stable one as the evaluator allows."""
        envelope = self.envelope(0, 1)
        rises = np.pad(np.maximum(np.diff(envelope), 0), ((0, 0), (1, 2)))
        # A depth beside a level lies in the cell above it or under it, and may slip into the next.
        richest_near = np.maximum.reduce([rises[:, :-2], rises[:, 1:-1], rises[:, 2:]])
        return np.asarray(envelope + TOLERANCE * len(self.depth) * richest_near)

    @cached_property
    def gain(self) -> Floats:
        return self.by_cell(self.gain_envelope)

    @property
    def undug_gain(self) -> float:
        """What the envelope gives with no cell dug: the worth of any rich skin that is thinner than a step."""
        return float(self.gain_envelope[np.arange(len(self.top)), self.top].sum())

    @cached_property
    def least_use(self) -> Floats:
        """[resource, cell]"""
        return self._uses(-1)

    @cached_property
    def most_use(self) -> Floats:
        return self._uses(1)

    def _uses(self, sign: float) -> Floats:
        resources = len(self.problem.horizon.resources)
        return np.reshape(
            [self.by_cell(self.envelope(r + 1, sign)) for r in range(resources)], (resources, len(self.node))
        )

    def levels_of(self, cells: Ints) -> Ints:
        """Each node's level once a closed set of cells is dug."""
        return np.asarray(self.top + np.bincount(self.node[cells], minlength=len(self.top)))


def _never_falling(values: Floats) -> Floats:
    return np.asarray(np.minimum.accumulate(values[:, ::-1], axis=1)[:, ::-1])


def _drops(problem: Problem, depth: Floats) -> Ints:
    """One column where reach is the same at every depth.

    Otherwise, take a wall no longer than `longest` that passes a level and rises more than `guess`
    above it. Its midpoint lies in a known window, and the largest reach there is a new `longest`.
    """
    reach, step = problem.walls.reach, depth[1] - depth[0]
    longest = greatest(reach, depth[:1], depth[-1:])
    if problem.walls.varies_with_depth:
        guess = longest
        for _ in range(4):
            guess = reach(np.arange(len(longest))[:, None], depth - guess / 2)[0]
        for _ in range(5):
            above = depth - step - longest / 2
            longest = np.minimum(longest, greatest(reach, above, np.maximum(depth - guess + longest / 2, above)))
        longest = np.maximum(longest, guess) * (1 + _SLOPE_FIT)
    return np.asarray(np.ceil(longest / step - ON_A_LEVEL), np.int64)


@kernel
def _raised(level: Ints, deep: Ints, shallow: Ints, row: Ints, drops: Ints) -> Ints:
    """The deepest closed levels that nowhere pass the given ones."""
    changed, last = True, drops.shape[1] - 1
    while changed:
        changed = False
        for turn in range(-len(deep), len(deep)):
            edge = turn if turn >= 0 else -turn - 1
            while level[deep[edge]] - drops[row[edge], min(level[deep[edge]], last)] > level[shallow[edge]]:
                level[deep[edge]] -= 1
                changed = True
    return level


def _graph(problem: Problem, drops: Ints, node: Ints, level: Ints) -> Graph:
    """Cells are numbered on a padded grid, so that all nodes share their offsets."""
    walls, (nx, ny) = problem.walls, problem.mesh.grid.shape
    margin, above = np.abs(walls.offsets).max(axis=0), int(drops.max()) + 1
    height, width = int(level.max(initial=0)) + 1 + above, ny + 2 * int(margin[1])
    i, j = np.divmod(node, ny)
    cell = ((i + margin[0]) * width + j + margin[1]) * height + level + above
    place = walls.deep if problem.slope.varies_in_plan else 0 * walls.deep
    row = np.zeros((place.max() + 1, len(walls.offsets)), np.int64)
    row[place, walls.direction] = walls.row
    kind = node * (len(row) > 1) * drops.shape[1] + level * (drops.shape[1] > 1)
    kinds, pattern = np.unique(kind, return_inverse=True)
    across = (
        walls.offsets @ [width * height, height] - drops[row[kinds // drops.shape[1]], kinds[:, None] % drops.shape[1]]
    )
    offsets = np.pad(across, ((0, 0), (0, 1)), constant_values=-1)
    first = offsets.shape[1] * np.arange(len(kinds) + 1)
    return Graph.on_cells(cell, pattern, first, offsets.ravel(), (nx + 2 * int(margin[0])) * width * height)
