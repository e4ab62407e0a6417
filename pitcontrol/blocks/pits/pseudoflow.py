"""Maximum closure by Hochbaum's pseudoflow algorithm, highest label first, on whole numbers.

Nodes form a forest. Only a root holds excess, and its tree is strong if that is positive. A strong
node that needs a node of lower label is hung on it, and the root's excess is pushed along the new
path, which breaks wherever an arc would have to carry negative flow. Precedence arcs have no upper
capacity, so only tree arcs carry flow and no other arc needs any storage.
"""

import numpy as np

from pitcontrol.core.arrays import Ints, Mask, kernel

# Columns of the table of nodes. A node's fields share a cache line.
PARENT, CHILD, SIBLING, PREVIOUS, SCAN, ARC, QUEUED, NEEDS_PARENT = range(8)
FIELDS = 8
LARGEST = 2**61  # no sum of positive weights may pass this

_Tables = tuple[Ints, Ints, Ints, Ints, Ints]


@kernel
def _hang(nodes: Ints, node: int, parent: int) -> None:
    sibling = nodes[parent, CHILD]
    nodes[node, PARENT], nodes[node, SIBLING], nodes[node, PREVIOUS] = parent, sibling, -1
    nodes[parent, CHILD] = node
    if sibling >= 0:
        nodes[sibling, PREVIOUS] = node


@kernel
def _cut(nodes: Ints, node: int) -> None:
    previous, sibling = nodes[node, PREVIOUS], nodes[node, SIBLING]
    if previous >= 0:
        nodes[previous, SIBLING] = sibling
    else:
        nodes[nodes[node, PARENT], CHILD] = sibling
    if sibling >= 0:
        nodes[sibling, PREVIOUS] = previous
    nodes[node, PARENT] = -1


@kernel
def _tree(nodes: Ints, root: int, found: Ints, count: int) -> int:
    """Append the root's tree to `found`, parents first, and return the new count."""
    done = count
    found[count] = root
    count += 1
    while done < count:
        child = nodes[found[done], CHILD]
        while child >= 0:
            found[count] = child
            count += 1
            child = nodes[child, SIBLING]
        done += 1
    return count


@kernel
def renormalise(nodes: Ints, mass: Ints, label: Ints, found: Ints) -> None:
    """Fit an earlier forest to new weights, given in `mass`.

    Afterwards `mass` is a root's excess, or what another node's subtree sends to its parent.
    """
    count = 0
    for node in range(len(mass)):
        if nodes[node, PARENT] < 0:
            count = _tree(nodes, node, found, count)
    for place in range(count - 1, -1, -1):
        node = found[place]
        parent = nodes[node, PARENT]
        if parent >= 0:
            carried = mass[node] > 0 if nodes[node, NEEDS_PARENT] else mass[node] <= 0
            if carried and mass[parent] + mass[node] > -2 * LARGEST:
                mass[parent] += mass[node]
            else:
                _cut(nodes, node)
    for place in range(count):
        node = found[place]
        label[node] = (mass[node] > 0) if nodes[node, PARENT] < 0 else label[nodes[node, PARENT]]
        nodes[node, ARC] = 0


@kernel
def _enqueue(nodes: Ints, queues: Ints, root: int, level: int) -> None:
    nodes[root, QUEUED] = -1
    if queues[level, 0] < 0:
        queues[level, 0] = root
    else:
        nodes[queues[level, 1], QUEUED] = root
    queues[level, 1] = root


@kernel
def _merge(nodes: Ints, mass: Ints, label: Ints, queues: Ints, root: int, node: int, needed: int) -> None:
    """Hang `node` on `needed`, turning its path to the root over, and push the root's excess."""
    excess = mass[root]
    parent, carried, needs_parent = needed, 0, 1
    while node >= 0:
        former, former_mass, former_needs = nodes[node, PARENT], mass[node], nodes[node, NEEDS_PARENT]
        if former >= 0:
            _cut(nodes, node)
        _hang(nodes, node, parent)
        mass[node], nodes[node, NEEDS_PARENT] = carried, needs_parent
        parent, node, carried, needs_parent = node, former, -former_mass, 1 - former_needs
    node = root
    while nodes[node, PARENT] >= 0 and excess > 0:
        parent = nodes[node, PARENT]
        mass[node] += excess
        if not nodes[node, NEEDS_PARENT] and mass[node] > 0:
            excess -= mass[node]
            _cut(nodes, node)
            _enqueue(nodes, queues, node, label[node])
        node = parent
    if excess > 0:
        was_weak = mass[node] <= 0
        mass[node] += excess
        if was_weak and mass[node] > 0:
            _enqueue(nodes, queues, node, label[node])


@kernel
def maximise(tables: _Tables, nodes: Ints, mass: Ints, label: Ints, found: Ints) -> None:
    """Merge until no strong node needs a weak one."""
    cell, pattern, first, offsets, node_at = tables
    size = len(mass)
    settled = size + 2  # the label of a tree that can reach no deficit
    counts, queues = np.zeros(size + 3, np.int32), np.full((size + 3, 2), -1, np.int32)
    for node in range(size):
        counts[label[node]] += 1
        if nodes[node, PARENT] < 0 and mass[node] > 0:
            _enqueue(nodes, queues, node, 1)
    level = 1
    while level >= 0:
        root = queues[level, 0]
        if root < 0:
            level -= 1
            continue
        queues[level, 0] = nodes[root, QUEUED]
        if level > 0 and counts[level - 1] == 0:
            for place in range(_tree(nodes, root, found, 0)):
                if label[found[place]] != settled:
                    counts[label[found[place]]] -= 1
                    label[found[place]] = settled
            continue
        # Depth first through the root's nodes of its own label, each relabelled once it is spent.
        node, needed, is_new = root, -1, True
        while node >= 0:
            if is_new:
                nodes[node, SCAN] = nodes[node, CHILD]
                begin = first[pattern[node]]
                for arc in range(begin + nodes[node, ARC], first[pattern[node] + 1] if level else 0):
                    other = node_at[cell[node] + offsets[arc]]
                    if other >= 0 and label[other] == level - 1:
                        needed, nodes[node, ARC] = other, arc - begin
                        break
                if needed >= 0:
                    break
                nodes[node, ARC] = first[pattern[node] + 1] - begin
            child = nodes[node, SCAN]
            while child >= 0 and label[child] != level:
                child = nodes[child, SIBLING]
            is_new = child >= 0
            if is_new:
                nodes[node, SCAN] = nodes[child, SIBLING]
                node = child
            else:
                label[node], nodes[node, ARC] = level + 1, 0
                counts[level] -= 1
                counts[level + 1] += 1
                node = nodes[node, PARENT]
        if needed >= 0:
            _merge(nodes, mass, label, queues, root, node, needed)
        else:
            level += 1
            _enqueue(nodes, queues, root, level)


@kernel
def smallest_closure(tables: _Tables, nodes: Ints, mass: Ints, found: Ints) -> Mask:
    """All that the remaining excess can reach, along precedence and against flow."""
    cell, pattern, first, offsets, node_at = tables
    inside, count = np.zeros(len(mass), np.bool_), 0
    for node in range(len(mass)):
        if nodes[node, PARENT] < 0 and mass[node] > 0:
            inside[node], found[count] = True, node
            count += 1
    done = 0
    while done < count:
        node = found[done]
        done += 1
        for arc in range(first[pattern[node]], first[pattern[node] + 1]):
            other = node_at[cell[node] + offsets[arc]]
            if other >= 0 and not inside[other]:
                inside[other], found[count] = True, other
                count += 1
        other = nodes[node, PARENT]
        if other >= 0 and mass[node] != 0 and not inside[other]:
            inside[other], found[count] = True, other
            count += 1
        other = nodes[node, CHILD]
        while other >= 0:
            if mass[other] != 0 and not inside[other]:
                inside[other], found[count] = True, other
                count += 1
            other = nodes[other, SIBLING]
    return inside
