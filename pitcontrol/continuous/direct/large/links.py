"""The rules on depths near some surfaces, as links between pairs of variables.

To first order each constraint reads

    c = room − x_tail + ratio·x_head ≥ 0.

The ratio is 1, except on a wall whose slope varies with depth. A constraint on one variable becomes a bound, and of
those on the same pair only the tightest is kept. Depths are in units of the depth range.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pitcontrol.continuous.direct.unknowns import Unknowns
from pitcontrol.core.arrays import Floats, Ints, Mask, least_of_pairs
from pitcontrol.model.continuous.problem import Problem
from pitcontrol.model.continuous.rules.registry import rules_of
from pitcontrol.model.continuous.rules.rule import DepthRule


class NotLinksError(Exception):
    """Some rule ties more than two depths together, or pushes two the same way."""


class Loads(NamedTuple):
    """The multipliers of some constraints, in the case's own units."""

    number: Ints
    size: Floats

    @classmethod
    def of(cls, by_rule: dict[str, Floats]) -> "Loads":
        every = np.concatenate([multipliers.ravel() for multipliers in by_rule.values()])
        return cls(np.flatnonzero(every), every[every != 0])


@dataclass(frozen=True, eq=False)
class Links:
    tail: Ints
    head: Ints
    ratio: Floats
    room: Floats
    lower: Floats  # [variable]
    upper: Floats
    # Constraints are numbered through all the rules, and no region changes their numbers.
    number: Ints  # [link]: of its own constraint
    members: Ints  # the numbers of all those on linked pairs, in order
    link_of_member: Ints

    @classmethod
    def of(cls, problem: Problem, unknowns: Unknowns) -> "Links":
        """Those that can bind within the unknowns' bounds."""
        assert unknowns.centre is not None
        scale = problem.mesh.depth_scale
        centre, lower, upper = (
            unknowns.gather(each) / scale for each in (unknowns.centre, unknowns.lower, unknowns.upper)
        )
        rows, slack, constraint = _near_constraints(problem, unknowns)
        tail, pull = _end(rows, rows.data < 0)
        head, push = _end(rows, rows.data > 0)
        slack = slack / scale

        is_cap = (tail >= 0) & (head < 0)
        is_prop = (tail < 0) & (head >= 0)
        np.minimum.at(upper, tail[is_cap], centre[tail[is_cap]] + slack[is_cap] / pull[is_cap])
        np.maximum.at(lower, head[is_prop], centre[head[is_prop]] - slack[is_prop] / push[is_prop])

        members = np.flatnonzero((tail >= 0) & (head >= 0))
        kept, link_of_member = least_of_pairs(tail[members], head[members], slack[members])
        pairs = members[kept]
        tail, head = tail[pairs], head[pairs]
        ratio = push[pairs] / pull[pairs]
        room = slack[pairs] / pull[pairs] + centre[tail] - ratio * centre[head]
        return cls(
            tail,
            head,
            ratio,
            room,
            np.minimum(lower, upper),
            upper,
            constraint[pairs],
            constraint[members],
            link_of_member,
        )

    def slack(self, depths: Floats) -> Floats:
        return np.asarray(self.room - depths[self.tail] + self.ratio * depths[self.head])

    def loads_from(self, loads: Loads) -> Floats:
        """[link]: each bears those of all its pair's constraints."""
        place = np.searchsorted(self.members, loads.number)
        is_member = np.append(self.members, -1)[place] == loads.number
        return np.bincount(self.link_of_member[place[is_member]], loads.size[is_member], len(self.tail)).astype(float)

    def among(self, kept: Ints) -> "Links":
        own = ("tail", "head", "ratio", "room", "number")
        return replace(self, **{name: getattr(self, name)[kept] for name in own})


def _near_constraints(problem: Problem, unknowns: Unknowns) -> tuple[sparse.csr_matrix, Floats, Ints]:
    """Their gradients [constraint, variable], their slack at the centre, and their numbers."""
    centre = unknowns.centre
    assert centre is not None
    both_ends_move = 2 * np.maximum(unknowns.upper - centre, centre - unknowns.lower).max()
    gradients, slacks, numbers = [], [], []
    before = 0
    for rule in rules_of(problem):
        if isinstance(rule, DepthRule):
            slack = rule.slack(centre).ravel()
            near = np.flatnonzero(slack < both_ends_move)
            gradients.append(sparse.csr_matrix(rule.gradient(centre, near).T) @ unknowns.scatter)
            slacks.append(slack[near])
            numbers.append(before + near)
            before += len(slack)
    rows = sparse.vstack(gradients, format="csr")
    rows.eliminate_zeros()
    return rows, np.concatenate(slacks), np.concatenate(numbers)


def _end(rows: sparse.csr_matrix, is_this_end: Mask) -> tuple[Ints, Floats]:
    """Each row's variable, or −1, and the size of its entry."""
    count = rows.shape[0]
    row = np.repeat(np.arange(count), np.diff(rows.indptr))[is_this_end]
    if (np.diff(row) == 0).any():
        raise NotLinksError
    variable = np.full(count, -1)
    size = np.zeros(count)
    variable[row] = rows.indices[is_this_end]
    size[row] = np.abs(rows.data[is_this_end])
    return variable, size
