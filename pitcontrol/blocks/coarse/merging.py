"""Merge f × f × f blocks into one, and carry a schedule of the merged blocks back.

A merged block earns and uses what its members do, so ore and waste stay as well parted as they were. Growing every
block f times keeps every angle. So where a central member needs the block d cells away, its merged block needs the
merged one d cells away. The coarse mine is a guide and no relaxation: nothing is proven from it.
"""

from dataclasses import dataclass

import numpy as np

from pitcontrol.blocks.bounds.unmixed_piles import UnmixedPiles
from pitcontrol.blocks.waits import Waits
from pitcontrol.core.arrays import Floats, Ints, kernel
from pitcontrol.deposit.block_model import BlockModel
from pitcontrol.deposit.slopes.precedence_graph import Arcs, Graph
from pitcontrol.model.blocks.problem import BlockProblem

_FEWEST_BLOCKS = 30_000  # fewer are planned as they are
_MERGED_BLOCKS = 12_000  # about the most that annealing freezes well in half a minute


def can_be_merged(problem: BlockProblem) -> bool:
    """The rate of sinking shapes a schedule too much to be left out of its guide."""
    return problem.model is not None and problem.size > _FEWEST_BLOCKS and not Waits.of(problem).binds


def best_destinations(problem: BlockProblem, step: Ints, prices: Floats) -> Ints:
    """[block]: where each earns most in its step, at these prices [resource, step]."""
    amounts = problem.frozen_at(step).amounts
    earned = problem.horizon.discount[step] * amounts[0] - (prices[:, None, step] * amounts[1:]).sum(axis=0)
    if piles := UnmixedPiles.of(problem):
        earned[piles.places] += piles.worth(prices, piles.free_holding)[step, :, np.arange(problem.size)].T
    return np.asarray(np.where(problem.suited, earned, -np.inf).argmax(axis=0))


@dataclass(frozen=True, eq=False)
class Merged:
    problem: BlockProblem  # with the same limits, and no mining rule
    merged_of: Ints  # [fine block]

    @classmethod
    def of(cls, fine: BlockProblem, routes: Ints) -> "Merged":
        """`routes` is [merged destination, block]: where each member then goes."""
        model = fine.model
        assert model is not None
        factor = int(np.ceil(np.cbrt(fine.size / _MERGED_BLOCKS)))
        top = model.cell.max(axis=1, keepdims=True)
        from_top, within = np.divmod(top - model.cell, factor)
        shape = tuple(from_top.max(axis=1) + 1)
        cells, merged_of = np.unique(np.ravel_multi_index(tuple(from_top), shape), return_inverse=True)
        off_centre = np.abs(within - (factor - 1) / 2).sum(axis=0)
        by_merged = np.lexsort((off_centre, merged_of))
        central = by_merged[np.searchsorted(merged_of[by_merged], np.arange(len(cells)))]

        merged_at = np.full(shape, -1)
        merged_at.flat[cells] = np.arange(len(cells))
        graph = _grown_graph(fine.graph, model, central, from_top[:, central], merged_at)
        members = fine.layers[:, :, routes, np.arange(fine.size)]
        sums = [np.bincount(merged_of, amounts) for amounts in members.reshape(-1, fine.size)]
        layers = np.array(sums, float).reshape((*members.shape[:-1], -1))
        coarse = BlockProblem.of(layers[:, 0], np.ones(layers.shape[2:], bool), graph, fine.horizon, model=None)
        return cls(coarse.with_layers(layers, fine.layer_of_step), merged_of)

    def steps_from(self, fine_step: Ints) -> Ints:
        """[merged block]: its members' mean, or later where precedence asks."""
        graph = self.problem.graph
        mean = np.bincount(self.merged_of, fine_step) / np.bincount(self.merged_of)
        return _greatest_so_far(graph.order, graph.predecessors, mean.round()).astype(np.int64)

    def expected_step(self, fine: Graph, merged_step: Floats | Ints) -> Floats:
        """[fine block], never before a predecessor's.

        The walls of a merged pit have steps, which no fine wall follows. Cutting them back, and filling them in, each
        gives a stable wall; the mean of the two lies where the merged one did.
        """
        step = merged_step[self.merged_of].astype(float)
        filled_in = _greatest_so_far(fine.order, fine.predecessors, step)
        cut_back = -_greatest_so_far(fine.order[::-1].copy(), fine.successors, -step)
        return np.asarray((filled_in + cut_back) / 2)


def _grown_graph(fine: Graph, model: BlockModel, central: Ints, from_top: Ints, merged_at: Ints) -> Graph:
    first, needed = fine.predecessors
    counts = first[central + 1] - first[central]
    merged = np.repeat(np.arange(len(central)), counts)
    arcs = np.arange(len(merged)) + np.repeat(first[central] - (np.cumsum(counts) - counts), counts)
    place = from_top[:, merged] - (model.cell[:, needed[arcs]] - model.cell[:, central[merged]])
    is_inside = ((place >= 0) & (place < np.array(merged_at.shape)[:, None])).all(axis=0)
    target = np.full(len(merged), -1)
    target[is_inside] = merged_at[tuple(place[:, is_inside])]
    starts = np.r_[0, np.bincount(merged[target >= 0], minlength=len(central)).cumsum()]
    return Graph.explicit(starts, target[target >= 0])


@kernel
def _greatest_so_far(order: Ints, arcs: Arcs, values: Floats) -> Floats:
    """Over each node and all that its arcs lead to, which come before it in the order."""
    first, listed = arcs
    greatest = values.copy()
    for node in order:
        for other in listed[first[node] : first[node + 1]]:
            greatest[node] = max(greatest[node], greatest[other])
    return greatest
