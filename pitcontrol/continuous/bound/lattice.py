"""A continuous problem relaxed onto a depth lattice, as a closure problem.

A cell (node, level) stands for "the stable surface is at this level or deeper". It needs the cell above it, and at each
neighbour the cell that is a wall's reach higher. Its gain and use are the rise of the envelopes from the level above.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pitcontrol.blocks.pits.closure import Closure
from pitcontrol.continuous.bound.envelopes import level_above
from pitcontrol.continuous.bound.lattice_values import ABOVE, UNDER, LatticeValues
from pitcontrol.continuous.bound.lattice_walls import closed_above, precedence_graph, reach_in_levels
from pitcontrol.continuous.hjb.grid import ON_A_LEVEL, depth_levels
from pitcontrol.core.arrays import Floats, Ints, Mask
from pitcontrol.deposit.slopes.precedence_graph import Graph
from pitcontrol.model.continuous.problem import Problem
from pitcontrol.model.continuous.rules.sinking import SinkingRule


@dataclass(frozen=True, eq=False)
class DepthLattice:
    problem: Problem
    depth: Floats  # [level]
    values: LatticeValues
    reach: Ints  # [row of the walls' table, level]: how many levels the shallow end may lie above
    top: Ints  # [node]: the level of a node with none of its cells dug
    node: Ints  # [cell], in order of node and level
    level: Ints  # [cell]
    graph: Graph

    @classmethod
    def of(cls, problem: Problem, step: float) -> "DepthLattice":
        """The cells that some best plan lies in."""
        lattice = cls.whole(problem, step)
        return lattice.within_its_pit() if problem.has_only_upper_limits else lattice

    @classmethod
    def whole(cls, problem: Problem, step: float) -> "DepthLattice":
        depth = depth_levels(problem, step)
        reach = reach_in_levels(problem.walls, depth)
        top = level_above(depth, problem.shallowest)
        under_the_bottom = np.searchsorted(depth, problem.mesh.bottom - ON_A_LEVEL * step)
        bottom = closed_above(under_the_bottom, problem.walls, reach)
        levels = np.arange(len(depth))
        node, level = np.nonzero((levels > top[:, None]) & (levels <= bottom[:, None]))
        graph = precedence_graph(problem, reach, step, node, level)
        return cls(problem, depth, LatticeValues(problem, depth), reach, top, node, level, graph)

    def with_values_of(self, problem: Problem) -> "DepthLattice":
        """Of a problem with the same mesh and walls."""
        return replace(self, problem=problem, values=LatticeValues(problem, self.depth))

    @property
    def step(self) -> float:
        return float(self.depth[1] - self.depth[0])

    def _lies_within(self, deepest: Floats) -> Mask:
        """[cell]: the closed set that holds every rounding of a stable surface no deeper than this [node]."""
        under_it = np.minimum(np.searchsorted(self.depth, deepest), len(self.depth) - 1)
        return np.asarray(self.level <= closed_above(under_it, self.problem.walls, self.reach)[self.node])

    @cached_property
    def first_step(self) -> Ints:
        """[cell]: the first in which the rate of sinking reaches it; the number of steps if it never does."""
        horizon = self.problem.horizon
        sinking = SinkingRule(self.problem)
        first = np.zeros(len(self.node), np.int64)
        for step in range(0, horizon.steps if sinking.applies else 0, horizon.substeps):
            is_beyond = ~self._lies_within(sinking.deepest(step))
            if not is_beyond.any():
                break
            first[is_beyond] = step + horizon.substeps
        return first

    @cached_property
    def stage(self) -> Ints:
        """[step]: the first step that reaches the same cells."""
        starts = np.union1d([0], self.first_step)
        return np.asarray(starts[np.searchsorted(starts, np.arange(self.problem.horizon.steps), "right") - 1])

    def in_reach(self, step: int) -> "DepthLattice":
        """The cells that may be dug by the end of this step."""
        is_in_reach = self.first_step <= step
        return self if is_in_reach.all() else self._among(np.flatnonzero(is_in_reach))

    def within_its_pit(self) -> "DepthLattice":
        """Cutting a closed set back to the ultimate pit loses no gain, and adds no use that is never negative."""
        within = self._among(self.pit)
        vars(within)["pit"] = np.arange(len(self.pit))  # so that no closure is solved for it
        return within

    def _among(self, cells: Ints) -> "DepthLattice":
        return replace(self, node=self.node[cells], level=self.level[cells], graph=self.graph.among(cells))

    @cached_property
    def pit(self) -> Ints:
        """The cells of the ultimate pit."""
        return np.flatnonzero(Closure(self.graph)(self.gain))

    @cached_property
    def gain(self) -> Floats:
        """g [cell]"""
        return self._by_cell(self.values.gain)

    @property
    def undug_gain(self) -> float:
        """g₀: with no cell dug, the envelope still holds any rich layer at the ground that is thinner than a step."""
        return float(self.values.gain[np.arange(len(self.top)), self.top].sum())

    @cached_property
    def least_use(self) -> Floats:
        """e⁻ [resource, cell]"""
        return self._uses(UNDER)

    @cached_property
    def most_use(self) -> Floats:
        """e⁺ [resource, cell]"""
        return self._uses(ABOVE)

    def levels_of(self, cells: Ints) -> Ints:
        """Each node's level once a closed set of cells is dug."""
        return np.asarray(self.top + np.bincount(self.node[cells], minlength=len(self.top)))

    def _uses(self, side: int) -> Floats:
        uses = np.empty((len(self.problem.horizon.resources), len(self.node)))
        for resource in range(len(uses)):
            uses[resource] = self._by_cell(self.values.envelope(resource + 1, side))
        return uses

    def _by_cell(self, values: Floats) -> Floats:
        return np.asarray(values[self.node, self.level] - values[self.node, self.level - 1])
