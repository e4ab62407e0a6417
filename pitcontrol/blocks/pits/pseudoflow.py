"""Maximum closure by Hochbaum's pseudoflow algorithm, highest label first, on whole numbers.

Nodes form a forest. Only a root holds excess, and its tree is strong if that is positive. A strong node that needs a
node of lower label is hung on it, and the root's excess is pushed along the new path, which breaks wherever an arc
would have to carry negative flow. When no strong node needs a weak one, the strong nodes are a maximum closure.

A label is at most the number of arcs to a deficit. So once no node has some label, those above it are done with.
Precedence arcs have no upper capacity, so only tree arcs carry flow and no other arc needs any storage.
"""

from typing import NamedTuple

import numpy as np

from pitcontrol.blocks.pits.forest import (
    CHILD,
    NEEDS_PARENT,
    NEXT_ARC,
    NEXT_CHILD,
    NEXT_IN_QUEUE,
    NONE,
    PARENT,
    SIBLING,
    Forest,
    cut,
    hang,
    is_root,
    list_tree,
)
from pitcontrol.core.arrays import Ints, Mask, inlined, kernel
from pitcontrol.core.kernel_cache import early
from pitcontrol.deposit.slopes.precedence_graph import ImplicitArcs, arcs_from, needed_by

LARGEST = 2**61  # no sum of positive masses may pass this
_HEAD = 0
_TAIL = 1


class _Buckets(NamedTuple):
    counts: Ints  # [label]: of nodes
    queues: Ints  # [label, head or tail]: of strong roots


@early
@kernel
def renormalise(forest: Forest) -> None:
    """Fit an earlier forest to the nodes' own masses, cutting each arc that would have to carry negative flow."""
    nodes, mass, label, parents_first = forest
    count = 0
    for node in range(len(mass)):
        if is_root(forest, node):
            count = list_tree(forest, node, count)
    for node in parents_first[::-1]:
        parent = nodes[node, PARENT]
        if parent != NONE:
            can_carry = mass[node] > 0 if nodes[node, NEEDS_PARENT] else mass[node] <= 0
            if can_carry and mass[parent] + mass[node] > -2 * LARGEST:
                mass[parent] += mass[node]
            else:
                cut(forest, node)
    for node in parents_first:
        label[node] = (mass[node] > 0) if is_root(forest, node) else label[nodes[node, PARENT]]
        nodes[node, NEXT_ARC] = 0


@early
@kernel
def maximise(arcs: ImplicitArcs, forest: Forest) -> None:
    """Merge until no strong node needs a weak one."""
    labels = len(forest.mass) + 3  # the last is for the nodes that are done with
    buckets = _Buckets(np.zeros(labels, np.int32), np.full((labels, 2), NONE, np.int32))
    for node in range(len(forest.mass)):
        buckets.counts[forest.label[node]] += 1
        if is_root(forest, node) and forest.mass[node] > 0:
            _enqueue(forest, buckets, node)
    _highest_label_first(arcs, forest, buckets)


@inlined
def _highest_label_first(arcs: ImplicitArcs, forest: Forest, buckets: _Buckets) -> None:
    level = 1
    while level >= 0:
        root = buckets.queues[level, _HEAD]
        if root == NONE:
            level -= 1
            continue
        buckets.queues[level, _HEAD] = forest.nodes[root, NEXT_IN_QUEUE]
        if level > 0 and buckets.counts[level - 1] == 0:
            _set_aside(forest, buckets, root)
            continue
        node, needed = _find_merger(arcs, forest, buckets, root, level)
        if needed != NONE:
            excess = forest.mass[root]
            _hang_by(forest, node, needed)
            _push(forest, buckets, root, excess)
        else:
            level += 1
            _enqueue(forest, buckets, root)


@inlined
def _enqueue(forest: Forest, buckets: _Buckets, root: int) -> None:
    level = forest.label[root]
    forest.nodes[root, NEXT_IN_QUEUE] = NONE
    if buckets.queues[level, _HEAD] == NONE:
        buckets.queues[level, _HEAD] = root
    else:
        forest.nodes[buckets.queues[level, _TAIL], NEXT_IN_QUEUE] = root
    buckets.queues[level, _TAIL] = root


@inlined
def _set_aside(forest: Forest, buckets: _Buckets, root: int) -> None:
    """A tree that can reach no deficit."""
    done_with = len(buckets.counts) - 1
    for place in range(list_tree(forest, root, 0)):
        node = forest.found[place]
        if forest.label[node] != done_with:
            buckets.counts[forest.label[node]] -= 1
            forest.label[node] = done_with


@inlined
def _find_merger(arcs: ImplicitArcs, forest: Forest, buckets: _Buckets, root: int, level: int) -> tuple[int, int]:
    """A node of the tree at the root's label, and one that it needs at the label below; or NONE.

    The search is depth first. A node is relabelled once it and its subtree have no such arc.
    """
    nodes = forest.nodes
    node = root
    is_new = True
    while node != NONE:
        if is_new:
            nodes[node, NEXT_CHILD] = nodes[node, CHILD]
            needed = _needed_at(arcs, forest, node, level - 1)
            if needed != NONE:
                return node, needed
        child = nodes[node, NEXT_CHILD]
        while child != NONE and forest.label[child] != level:
            child = nodes[child, SIBLING]
        is_new = child != NONE
        if is_new:
            nodes[node, NEXT_CHILD] = nodes[child, SIBLING]
            node = child
        else:
            _relabel(forest, buckets, node, level)
            node = nodes[node, PARENT]
    return node, NONE


@inlined
def _needed_at(arcs: ImplicitArcs, forest: Forest, node: int, level: int) -> int:
    """The next node of this label that it needs, or NONE."""
    own = arcs_from(arcs, node)
    if level >= 0:
        for arc in range(own.start + forest.nodes[node, NEXT_ARC], own.stop):
            other = needed_by(arcs, node, arc)
            if other != NONE and forest.label[other] == level:
                forest.nodes[node, NEXT_ARC] = arc - own.start
                return other
    forest.nodes[node, NEXT_ARC] = own.stop - own.start
    return NONE


@inlined
def _relabel(forest: Forest, buckets: _Buckets, node: int, level: int) -> None:
    forest.label[node] = level + 1
    forest.nodes[node, NEXT_ARC] = 0
    buckets.counts[level] -= 1
    buckets.counts[level + 1] += 1


@inlined
def _hang_by(forest: Forest, node: int, needed: int) -> None:
    """Hang a tree by one of its nodes. The path from there to the old root is turned over, flows and all."""
    nodes = forest.nodes
    parent = needed
    flow = 0
    needs_parent = 1
    while node != NONE:
        old_parent = nodes[node, PARENT]
        old_flow = forest.mass[node]
        needed_old_parent = nodes[node, NEEDS_PARENT]
        if old_parent != NONE:
            cut(forest, node)
        hang(forest, node, parent)
        forest.mass[node] = flow
        nodes[node, NEEDS_PARENT] = needs_parent
        parent = node
        node = old_parent
        flow = -old_flow
        needs_parent = 1 - needed_old_parent


@inlined
def _push(forest: Forest, buckets: _Buckets, node: int, excess: int) -> None:
    """Towards the root. What an arc cannot carry stays behind, and splits off a strong tree."""
    mass = forest.mass
    while not is_root(forest, node) and excess > 0:
        parent = forest.nodes[node, PARENT]
        mass[node] += excess
        if not forest.nodes[node, NEEDS_PARENT] and mass[node] > 0:
            excess -= mass[node]
            cut(forest, node)
            _enqueue(forest, buckets, node)
        node = parent
    if excess > 0:
        was_weak = mass[node] <= 0
        mass[node] += excess
        if was_weak and mass[node] > 0:
            _enqueue(forest, buckets, node)


@early
@kernel
def smallest_closure(arcs: ImplicitArcs, forest: Forest) -> Mask:
    """All that the remaining excess can reach: along precedence, and along tree arcs that carry flow."""
    nodes, mass, _, found = forest
    inside = np.zeros(len(mass), np.bool_)
    count = 0
    for node in range(len(mass)):
        if is_root(forest, node) and mass[node] > 0:
            count = _include(inside, found, count, node)
    done = 0
    while done < count:
        node = found[done]
        done += 1
        for arc in arcs_from(arcs, node):
            count = _include(inside, found, count, needed_by(arcs, node, arc))
        if mass[node] != 0:
            count = _include(inside, found, count, nodes[node, PARENT])
        child = nodes[node, CHILD]
        while child != NONE:
            if mass[child] != 0:
                count = _include(inside, found, count, child)
            child = nodes[child, SIBLING]
    return inside


@inlined
def _include(inside: Mask, found: Ints, count: int, node: int) -> int:
    if node == NONE or inside[node]:
        return count
    inside[node] = True
    found[count] = node
    return count + 1
