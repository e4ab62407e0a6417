"""Precedence graphs, with implicit or explicit arcs."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pitcontrol.core.arrays import Floats, Ints, Mask, inlined, kernel
from pitcontrol.core.monitor import Monitor

Arcs = tuple[Ints, Ints]  # CSR: where each node's list starts, and the lists


class ImplicitArcs(NamedTuple):
    """A graph as kernels take it. They read it through `arcs_from` and `needed_by`."""

    cell: Ints
    pattern: Ints
    first: Ints
    offsets: Ints
    node_at: Ints


@dataclass(frozen=True, eq=False)
class Graph:
    """Node v needs node_at[cell[v] + o] for each offset o of its pattern; −1 marks an empty cell.

    A grid's nodes share a few patterns. With explicit arcs, each node has its own.
    """

    cell: Ints
    pattern: Ints
    first: Ints  # where each pattern's offsets start
    offsets: Ints
    node_at: Ints
    bench_offset: int = 0  # from a cell to the one above it, in the graph of a whole block model

    @classmethod
    def on_cells(cls, cell: Ints, pattern: Ints, first: Ints, offsets: Ints, cells: int) -> "Graph":
        node_at = np.full(cells, -1, np.int32)
        node_at[cell] = np.arange(len(cell))
        return cls(
            cell.astype(np.int32), pattern.astype(np.int32), first.astype(np.int64), offsets.astype(np.int32), node_at
        )

    @classmethod
    def explicit(cls, first: Ints, needed: Ints) -> "Graph":
        nodes = np.arange(len(first) - 1)
        return cls.on_cells(nodes, nodes, first, needed - np.repeat(nodes, np.diff(first)), len(nodes))

    @property
    def size(self) -> int:
        return len(self.cell)

    @property
    def tables(self) -> ImplicitArcs:
        return ImplicitArcs(self.cell, self.pattern, self.first, self.offsets, self.node_at)

    def among(self, nodes: Ints) -> "Graph":
        """The given nodes, renumbered in that order. Arcs to all others count as satisfied."""
        return Graph.on_cells(self.cell[nodes], self.pattern[nodes], self.first, self.offsets, len(self.node_at))

    def deepened(self, nodes: Ints) -> "Graph":
        """With a further node one bench under each of these, whose arcs have the same pattern."""
        cell = np.r_[self.cell + self.bench_offset, self.cell[nodes]]
        pattern = np.r_[self.pattern, self.pattern[nodes]]
        return Graph.on_cells(cell, pattern, self.first, self.offsets, len(self.node_at) + self.bench_offset)

    def in_layers(self, binding: Mask) -> "Graph":
        """A copy of the nodes in each layer. Each needs itself in the next, and in a binding layer its predecessors."""
        span = len(self.node_at)
        patterns = len(self.first) - 1
        # Every pattern gains the arc to the next layer, and a last pattern has only that.
        offsets = np.append(np.insert(self.offsets, self.first[1:], span), span)
        first = np.append(self.first + np.arange(patterns + 1), len(offsets))
        cell = np.add.outer(span * np.arange(len(binding)), self.cell).ravel()
        pattern = np.where(binding[:, None], self.pattern, patterns).ravel()
        return Graph.on_cells(cell, pattern, first, offsets, span * (len(binding) + 1))

    def with_arcs(self, nodes: Ints, needed: Ints) -> "Graph":
        """Each of these distinct nodes needs one more. Those that shared a pattern and gain one offset still share."""
        span = len(self.node_at)
        offset = self.cell[needed].astype(np.int64) - self.cell[nodes]
        kinds, kind = np.unique(self.pattern[nodes].astype(np.int64) * 2 * span + offset + span, return_inverse=True)
        olds, gains = np.divmod(kinds, 2 * span)
        added = [
            np.append(self.offsets[self.first[old] : self.first[old + 1]], gain - span)
            for old, gain in zip(olds, gains, strict=True)
        ]
        pattern = self.pattern.copy()
        pattern[nodes] = len(self.first) - 1 + kind
        first = np.r_[self.first, self.first[-1] + np.cumsum([len(offsets) for offsets in added])]
        return Graph.on_cells(self.cell, pattern, first, np.concatenate([self.offsets, *added]), span)

    @cached_property
    def predecessors(self) -> Arcs:
        return _listed(self.tables)

    @cached_property
    def successors(self) -> Arcs:
        return _reversed(*self.predecessors)

    @property
    def pairs(self) -> tuple[Ints, Ints]:
        """Each arc's node, and the node that it needs."""
        first, needed = self.predecessors
        return np.repeat(np.arange(self.size, dtype=np.int32), np.diff(first)), needed

    @cached_property
    def order(self) -> Ints:
        """Predecessors first. Nodes on or below a cycle are left out."""
        return _topological(np.diff(self.predecessors[0]), self.successors)

    def cone_sums(self, amounts: Floats, monitor: Monitor | None = None) -> Floats:
        """[field, node]: the sum over each node and all that it needs, directly or not."""
        return _reach_sums(self.predecessors, amounts, monitor or Monitor())

    def successor_sums(self, amounts: Floats, monitor: Monitor | None = None) -> Floats:
        """[field, node]: the sum over each node and all that need it."""
        return _reach_sums(self.successors, amounts, monitor or Monitor())

    def first_broken(self, rank: Ints) -> tuple[int, int] | None:
        """A node of lower rank than one that it needs, with that one."""
        node, needed = _first_broken(self.tables, rank, int(rank.max(initial=0)))
        return None if node < 0 else (node, needed)


@inlined
def arcs_from(arcs: ImplicitArcs, node: int) -> range:
    pattern = arcs.pattern[node]
    return range(arcs.first[pattern], arcs.first[pattern + 1])


@inlined
def needed_by(arcs: ImplicitArcs, node: int, arc: int) -> int:
    """Where one of the node's arcs leads, or −1."""
    return int(arcs.node_at[arcs.cell[node] + arcs.offsets[arc]])


@kernel
def _listed(arcs: ImplicitArcs) -> Arcs:
    nodes = len(arcs.cell)
    starts = np.zeros(nodes + 1, np.int64)
    needed = np.empty((arcs.first[arcs.pattern + 1] - arcs.first[arcs.pattern]).sum(), np.int32)
    count = 0
    for node in range(nodes):
        for arc in arcs_from(arcs, node):
            needed[count] = needed_by(arcs, node, arc)
            count += needed[count] >= 0
        starts[node + 1] = count
    return starts, needed[:count].copy()


@kernel
def _reversed(first: Ints, needed: Ints) -> Arcs:
    """By a counting sort."""
    starts = np.zeros(len(first), np.int64)
    for other in needed:
        starts[other + 1] += 1
    for node in range(1, len(starts)):
        starts[node] += starts[node - 1]
    next_free = starts.copy()
    needing = np.empty_like(needed)
    for node in range(len(first) - 1):
        for other in needed[first[node] : first[node + 1]]:
            needing[next_free[other]] = node
            next_free[other] += 1
    return starts, needing


@kernel
def _topological(waiting: Ints, successors: Arcs) -> Ints:
    """By Kahn's algorithm. `waiting` counts each node's predecessors that are not yet in the order."""
    first, needing = successors
    order = np.empty(len(waiting), np.int64)
    count = 0
    for node in range(len(waiting)):
        if waiting[node] == 0:
            order[count] = node
            count += 1
    done = 0
    while done < count:
        for other in needing[first[order[done]] : first[order[done] + 1]]:
            waiting[other] -= 1
            if waiting[other] == 0:
                order[count] = other
                count += 1
        done += 1
    return order[:count]


@inlined
def reach(arcs: Arcs, source: int, seen: Mask, found: Ints) -> int:
    """Put `source` and all that its arcs lead to in `found`, and count them. `seen` is left clear."""
    first, targets = arcs
    found[0] = source
    count = 1
    done = 0
    while done < count:
        for arc in range(first[found[done]], first[found[done] + 1]):
            if not seen[targets[arc]]:
                seen[targets[arc]] = True
                found[count] = targets[arc]
                count += 1
        done += 1
    for place in range(count):
        seen[found[place]] = False
    return count


def _reach_sums(arcs: Arcs, amounts: Floats, monitor: Monitor) -> Floats:
    by_node = np.ascontiguousarray(amounts.T)
    sums = np.zeros_like(by_node)
    for start, stop in monitor.batches(len(by_node)):
        _add_reached(arcs, by_node, sums, start, stop)
    return sums.T


@kernel
def _add_reached(arcs: Arcs, amounts: Floats, sums: Floats, start: int, stop: int) -> None:
    seen = np.zeros(len(amounts), np.bool_)
    found = np.empty(len(amounts), np.int32)
    for node in range(start, stop):
        for place in range(reach(arcs, node, seen, found)):
            for field in range(amounts.shape[1]):
                sums[node, field] += amounts[found[place], field]


@kernel
def _first_broken(arcs: ImplicitArcs, rank: Ints, last: int) -> tuple[int, int]:
    for node in range(len(arcs.cell)):
        if rank[node] < last:
            for arc in arcs_from(arcs, node):
                other = needed_by(arcs, node, arc)
                if other >= 0 and rank[other] > rank[node]:
                    return node, other
    return -1, -1
