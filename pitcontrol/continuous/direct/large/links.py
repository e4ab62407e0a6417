"""The rules on depths near some surfaces, as links between pairs of variables.

To first order each constraint reads

    c = room + a·x_tail + b·x_head ≥ 0.

Here a = −1 and b = 1, except on a wall whose slope varies with depth. A constraint on one variable becomes a bound, and
of those on the same pair only the tightest is kept. Depths are in units of the depth range.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pitcontrol.continuous.direct.unknowns import Unknowns
from pitcontrol.core.arrays import Floats, Ints, least_of_pairs
from pitcontrol.model.continuous.problem import Problem
from pitcontrol.model.continuous.rules.registry import rules_of
from pitcontrol.model.continuous.rules.rule import DepthRule

_SHAKE = 1e-3  # of the region's width


class NotLinksError(Exception):
    """Some rule ties more than two depths together."""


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
    of_tail: Floats  # a
    of_head: Floats  # b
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
        slack = slack / scale
        entries = np.diff(rows.indptr)
        if entries.max(initial=0) > 2:
            raise NotLinksError

        alone = np.flatnonzero(entries == 1)
        variable = rows.indices[rows.indptr[alone]]
        entry = rows.data[rows.indptr[alone]]
        bound = centre[variable] - slack[alone] / entry
        np.minimum.at(upper, variable[entry < 0], bound[entry < 0])
        np.maximum.at(lower, variable[entry > 0], bound[entry > 0])

        members = np.flatnonzero(entries == 2)
        first = rows.indptr[members]
        is_turned = rows.data[first] > rows.data[first + 1]
        at_tail, at_head = first + is_turned, first + ~is_turned
        kept, link_of_member = least_of_pairs(rows.indices[at_tail], rows.indices[at_head], slack[members])
        tail, of_tail = rows.indices[at_tail[kept]], rows.data[at_tail[kept]]
        head, of_head = rows.indices[at_head[kept]], rows.data[at_head[kept]]
        return cls(
            tail,
            head,
            of_tail,
            of_head,
            room=slack[members[kept]] - of_tail * centre[tail] - of_head * centre[head],
            lower=np.minimum(lower, upper),
            upper=upper,
            number=constraint[members[kept]],
            members=constraint[members],
            link_of_member=link_of_member,
        )

    def slack(self, depths: Floats) -> Floats:
        return np.asarray(self.room + self.of_tail * depths[self.tail] + self.of_head * depths[self.head])

    def loads_from(self, loads: Loads) -> Floats:
        """[link]: each bears those of all its pair's constraints."""
        place = np.searchsorted(self.members, loads.number)
        is_member = np.append(self.members, -1)[place] == loads.number
        return np.bincount(self.link_of_member[place[is_member]], loads.size[is_member], len(self.tail)).astype(float)

    def among(self, kept: Ints) -> "Links":
        own = ("tail", "head", "of_tail", "of_head", "room", "number")
        return replace(self, **{name: getattr(self, name)[kept] for name in own})


def _near_constraints(problem: Problem, unknowns: Unknowns) -> tuple[sparse.csr_matrix, Floats, Ints]:
    """Their gradients [constraint, variable], their slack at the centre, and their numbers."""
    centre = unknowns.centre
    assert centre is not None
    both_ends_move = 2 * np.maximum(unknowns.upper - centre, centre - unknowns.lower).max()
    # Most constraints bear on no variable. They are those that stay as they are when each variable moves differently.
    shaken = centre + _SHAKE * both_ends_move * (unknowns.index + 1) / unknowns.count
    gradients, slacks, numbers = [], [], []
    before = 0
    for rule in rules_of(problem):
        if isinstance(rule, DepthRule):
            slack = rule.slack(centre).ravel()
            near = np.flatnonzero((slack < both_ends_move) & (rule.slack(shaken).ravel() != slack))
            gradients.append(sparse.csr_matrix(rule.gradient(centre, near).T) @ unknowns.scatter)
            slacks.append(slack[near])
            numbers.append(before + near)
            before += len(slack)
    rows = sparse.vstack(gradients, format="csr")
    rows.eliminate_zeros()
    return rows, np.concatenate(slacks), np.concatenate(numbers)
