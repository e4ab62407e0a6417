"""Maximum flow on arcs with no upper capacity, in the manner of Dinic.

Each node has an excess, which is negative for a deficit. Flow goes along an arc without limit, and back along it as far
as the arc already carries any. A phase ranks the nodes by their distance from an excess, and then sends all that it can
down the ranks. The phases end when no excess reaches a deficit.
"""

from typing import NamedTuple

import numpy as np

from pitcontrol.core.arrays import Floats, Ints, Mask, inlined, kernel

_UNREACHED = -1


class Ways(NamedTuple):
    """Both ways of each arc, sorted by the node that they leave."""

    first: Ints  # [node]: its first way; and then the number of ways
    to: Ints  # [way]
    arc: Ints  # [way]
    is_forward: Mask  # [way]

    @classmethod
    def of(cls, tail: Ints, head: Ints, nodes: int) -> "Ways":
        leaves = np.concatenate([tail, head])
        order = np.argsort(leaves, kind="stable")
        first = np.append(0, np.bincount(leaves, minlength=nodes).cumsum())
        return cls(first, np.concatenate([head, tail])[order], order % max(len(tail), 1), order < len(tail))


@kernel
def send(ways: Ways, excess: Floats, flow: Floats, rounding: float) -> Mask:
    """Updates `excess` [node] and `flow` [arc]. Gives the nodes that the remaining excess reaches."""
    rank = np.empty(len(excess), np.int64)
    nodes = np.empty(len(excess), np.int64)  # scratch
    path = np.empty(len(excess), np.int64)
    while _ranks_a_deficit(ways, excess, flow, rounding, rank, nodes):
        next_way = ways.first.copy()
        for source in range(len(excess)):
            while rank[source] == 0 and excess[source] > rounding:
                _augment(ways, excess, flow, rounding, rank, next_way, source, path)
    return np.asarray(rank != _UNREACHED)


@inlined
def _is_open(ways: Ways, flow: Floats, rounding: float, way: int) -> bool:
    return bool(ways.is_forward[way] or flow[ways.arc[way]] > rounding)


@inlined
def _ranks_a_deficit(ways: Ways, excess: Floats, flow: Floats, rounding: float, rank: Ints, queue: Ints) -> bool:
    """Breadth first. A deficit without limit takes all that reaches it, so the search stops there."""
    count = 0
    for node in range(len(excess)):
        rank[node] = _UNREACHED
        if excess[node] > rounding:
            rank[node] = 0
            queue[count] = node
            count += 1
    has_a_deficit = False
    done = 0
    while done < count:
        node = queue[done]
        done += 1
        has_a_deficit |= excess[node] < -rounding
        if excess[node] == -np.inf:
            continue
        for way in range(ways.first[node], ways.first[node + 1]):
            if rank[ways.to[way]] == _UNREACHED and _is_open(ways, flow, rounding, way):
                rank[ways.to[way]] = rank[node] + 1
                queue[count] = ways.to[way]
                count += 1
    return has_a_deficit


@inlined
def _augment(
    ways: Ways, excess: Floats, flow: Floats, rounding: float, rank: Ints, next_way: Ints, source: int, path: Ints
) -> None:
    """Along one path down the ranks. A node from which none leads to a deficit loses its rank."""
    node = source
    length = 0
    while excess[node] >= -rounding:
        way = next_way[node]
        if way == ways.first[node + 1]:
            rank[node] = _UNREACHED
            if length == 0:
                return
            length -= 1
            node = ways.to[path[length - 1]] if length else source
        elif rank[ways.to[way]] == rank[node] + 1 and _is_open(ways, flow, rounding, way):
            path[length] = way
            length += 1
            node = ways.to[way]
        else:
            next_way[node] += 1

    amount = min(excess[source], -excess[node])
    for place in range(length):
        if not ways.is_forward[path[place]]:
            amount = min(amount, flow[ways.arc[path[place]]])
    for place in range(length):
        flow[ways.arc[path[place]]] += amount if ways.is_forward[path[place]] else -amount
    excess[source] -= amount
    excess[node] += amount
