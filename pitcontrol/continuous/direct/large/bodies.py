"""Depths that tight links join move as one rigid body, so an NLP needs only one variable for each body.

The ascent leaves its loaded links tight to a few digits. They are made exactly so along a forest of the most loaded,
and depths are then raised until every other link holds too.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy
from scipy import sparse

from pitcontrol.continuous.direct.large.links import Links
from pitcontrol.core.arrays import Floats, Ints, Mask, least_of_pairs

# Of the depth range.
_ROUNDING = 1e-13
_NO_ROOM = 1e-8


class Moves(NamedTuple):
    """How the bodies may move: up ≤ z ≤ down, and z_tail − z_head ≤ slack."""

    up: Floats  # [body]
    down: Floats
    tail: Ints  # [row]
    head: Ints
    slack: Floats


@dataclass(frozen=True, eq=False)
class Bodies:
    depths: Floats  # [variable]: they keep to all the links, and those within a body do so wherever it goes
    body: Ints  # [variable]
    count: int

    @classmethod
    def of(cls, links: Links, depths: Floats, loads: Floats, nearly_tight: float) -> "Bodies":
        """Of links whose gradients are −1 and 1."""
        loaded = np.flatnonzero((loads > 0) & (np.abs(links.slack(depths)) < nearly_tight))
        depths = _tightened(links.among(loaded), depths, loads[loaded])
        depths = _raised_until_all_hold(links.tail, links.head, links.room, np.clip(depths, links.lower, links.upper))

        return cls._joined(links, depths, loads > 0)

    def split(self, links: Links, depths: Floats, move: Floats) -> "Bodies":
        """At new depths, with each body cut where `move` [variable] differs."""
        is_inside = (self.body[links.tail] == self.body[links.head]) & (move[links.tail] == move[links.head])
        return self._joined(links, depths, is_inside)

    @classmethod
    def _joined(cls, links: Links, depths: Floats, may_join: Mask) -> "Bodies":
        """By those that are tight. A ring of tight links leaves no room either, whether they may join or not."""
        tight = np.flatnonzero(links.slack(depths) < 2 * _ROUNDING)
        held = tight[may_join[tight]]
        ends = np.r_[links.tail[tight], links.head[held]], np.r_[links.head[tight], links.tail[held]]
        graph = sparse.csr_matrix((np.ones(len(ends[0])), ends), shape=(len(depths), len(depths)))
        count, body = scipy.sparse.csgraph.connected_components(graph, connection="strong")
        return cls(depths, body, count)

    def moves_within(self, links: Links, lower: Floats, upper: Floats, radius: float) -> Moves:
        """From the bounds [variable] of their depths. A body with no room is held, or IPOPT would have no interior."""
        up = np.full(self.count, -radius)
        down = np.full(self.count, radius)
        np.maximum.at(up, self.body, np.minimum(lower - self.depths, 0))
        np.minimum.at(down, self.body, np.maximum(upper - self.depths, 0))

        tail = self.body[links.tail]
        head = self.body[links.head]
        slack = np.maximum(links.slack(self.depths), 0)
        between = np.flatnonzero((tail != head) & (slack < 2 * radius))
        between = between[least_of_pairs(tail[between], head[between], slack[between])[0]]
        tail, head, slack = tail[between], head[between], slack[between]
        has_room = (
            _raised_until_all_hold(tail, head, slack, down) + _raised_until_all_hold(head, tail, slack, -up) > _NO_ROOM
        )
        up *= has_room
        down *= has_room
        can_bind = down[tail] - up[head] > slack
        return Moves(up, down, tail[can_bind], head[can_bind], slack[can_bind])


def _tightened(links: Links, depths: Floats, loads: Floats) -> Floats:
    """With no slack on a spanning forest of the links, and each tree's mean depth as it was."""
    count = len(depths)
    most_loaded_first = np.argsort(-loads)
    ends = links.tail[most_loaded_first], links.head[most_loaded_first]
    ranks = sparse.csr_matrix((1.0 + np.arange(len(loads)), ends), shape=(count, count))
    forest = scipy.sparse.csgraph.minimum_spanning_tree(ranks)
    kept = links.among(most_loaded_first[forest.data.astype(int) - 1])
    trees, tree = scipy.sparse.csgraph.connected_components(forest, directed=False)

    # One equation for each link of the forest, and one that holds a depth of each tree.
    identity = sparse.eye(count, format="csr")
    roots = np.unique(tree, return_index=True)[1]
    equations = sparse.vstack([identity[kept.tail] - identity[kept.head], identity[roots]], format="csc")
    moves = scipy.sparse.linalg.spsolve(equations, np.append(kept.slack(depths), np.zeros(trees)))
    return np.asarray(depths + moves - (np.bincount(tree, moves) / np.bincount(tree))[tree])


def _raised_until_all_hold(tail: Ints, head: Ints, room: Floats, depths: Floats) -> Floats:
    """The deepest that nowhere pass these, and in which no tail lies more than `room` under its head."""
    depths = depths.copy()
    while len(broken := np.flatnonzero(depths[tail] - depths[head] > room + _ROUNDING)):
        np.minimum.at(depths, tail[broken], room[broken] + depths[head[broken]])
    return depths
