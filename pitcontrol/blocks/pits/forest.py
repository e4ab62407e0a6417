"""The forest of the pseudoflow algorithm: rooted trees, whose arcs alone carry flow."""

from typing import NamedTuple

import numpy as np

from pitcontrol.core.arrays import Ints, inlined

NONE = -1
# The columns of the table of nodes, so that a node's fields share a cache line.
PARENT = 0
CHILD = 1  # the first
SIBLING = 2  # the next
PREVIOUS = 3  # the sibling before
NEXT_CHILD = 4  # that a search will visit
NEXT_ARC = 5  # of the node's own, that a search will try
NEXT_IN_QUEUE = 6
NEEDS_PARENT = 7  # 1 if the arc to the parent is one of precedence, and 0 if the parent needs this node
_FIELDS = 8


class Forest(NamedTuple):
    nodes: Ints  # [node, field]
    mass: Ints  # a root's excess, or what another node's subtree sends to its parent
    label: Ints
    found: Ints  # scratch, for lists of nodes

    @classmethod
    def of_single_nodes(cls, size: int) -> "Forest":
        nodes = np.full((size, _FIELDS), NONE, np.int32)
        return cls(nodes, np.empty(0, np.int64), np.empty(size, np.int32), np.empty(size, np.int32))


@inlined
def is_root(forest: Forest, node: int) -> bool:
    return bool(forest.nodes[node, PARENT] == NONE)


@inlined
def hang(forest: Forest, root: int, parent: int) -> None:
    nodes = forest.nodes
    sibling = nodes[parent, CHILD]
    nodes[root, PARENT] = parent
    nodes[root, SIBLING] = sibling
    nodes[root, PREVIOUS] = NONE
    nodes[parent, CHILD] = root
    if sibling != NONE:
        nodes[sibling, PREVIOUS] = root


@inlined
def cut(forest: Forest, node: int) -> None:
    """Make it the root of its subtree."""
    nodes = forest.nodes
    previous = nodes[node, PREVIOUS]
    sibling = nodes[node, SIBLING]
    if previous != NONE:
        nodes[previous, SIBLING] = sibling
    else:
        nodes[nodes[node, PARENT], CHILD] = sibling
    if sibling != NONE:
        nodes[sibling, PREVIOUS] = previous
    nodes[node, PARENT] = NONE


@inlined
def list_tree(forest: Forest, root: int, count: int) -> int:
    """Append the root's tree to the `count` nodes in `found`, parents first, and return the new count."""
    done = count
    forest.found[count] = root
    count += 1
    while done < count:
        child = forest.nodes[forest.found[done], CHILD]
        while child != NONE:
            forest.found[count] = child
            count += 1
            child = forest.nodes[child, SIBLING]
        done += 1
    return count
