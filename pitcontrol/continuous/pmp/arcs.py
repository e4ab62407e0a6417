"""The arcs of a section's profiles, and the points at which they switch.

Each interval has a control u, with Q_{i+1} − Q_i = u·κ·Δx. The interval is

    constrained     where both its ends lie on the profile before, on the floor, on what is kept out, or at the
                    limit of sinking;
    bang            where u = ±1;
    singular        elsewhere.

An arc is a run of intervals of one kind. A switch seldom falls on a node, so the interval that holds it looks singular.
Such a lone interval is no arc: the switching point is where the tangents of the arcs beside it cross.
"""

from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.model.continuous.plan import Arc, Constraint
from pitcontrol.model.continuous.problem import Problem
from pitcontrol.model.continuous.rules.sinking import SinkingRule

# The kinds of interval. A bang's is its control.
DOWN = 1
UP = -1
SINGULAR = 0
ON_SURFACE = 2
ON_FLOOR = 3
AT_SINKING = 4
_CONSTRAINTS: dict[int, Constraint] = {ON_SURFACE: "surface", ON_FLOOR: "floor", AT_SINKING: "sinking"}

# An interior-point method stops just short of a constraint, so this near is on it.
_TOUCHING = 1e-4  # of the depth range
_TOUCHING_ON_A_FINE_MESH = 0.02  # of a wall's reach, if that is less
_SATURATED = 2e-3  # of a wall's reach
_SHORT_OF_A_STEP = 1 - 1e-6  # so that rounding does not take a whole step of a grid for less


@dataclass(frozen=True, eq=False)
class ControlStructure:
    """What each interval [step, interval] of a section is doing."""

    control: Floats
    kappa: Floats
    kind: Ints

    @classmethod
    def of(cls, problem: Problem, profiles: Floats, resolution: float = 0.0) -> "ControlStructure":
        """`resolution` is the depth step of a profile found on a grid, which comes no nearer to a constraint."""
        problem = problem.with_walls_for(profiles)
        walls = problem.walls.smoothed
        slack = walls.slack(problem.surfaces_of(profiles))
        to_descend, to_climb = (slack[:, edges] for edges in walls.section_edges)
        reach = (to_descend + to_climb) / 2
        control = (to_climb - to_descend) / 2 / reach

        within_a_step = resolution * _SHORT_OF_A_STEP
        is_saturated = np.minimum(to_descend, to_climb) <= np.maximum(_SATURATED * reach, within_a_step)
        kind = np.where(is_saturated, np.sign(control), SINGULAR).astype(int)
        _mark_the_constrained(kind, problem, profiles, within_a_step)
        return cls(control, reach / np.diff(problem.mesh.grid.along), kind)


def _mark_the_constrained(kind: Ints, problem: Problem, profiles: Floats, within_a_step: float) -> None:
    mesh = problem.mesh
    touching = min(_TOUCHING * mesh.depth_scale, _TOUCHING_ON_A_FINE_MESH * problem.walls.smoothed.gentlest_reach)
    if problem.sinking is not None:
        is_at_the_rate = SinkingRule(problem).room(profiles) <= touching
        kind[is_at_the_rate[:, 1:] & is_at_the_rate[:, :-1]] = AT_SINKING
    is_on_floor = mesh.allowed_floor - profiles <= max(touching, within_a_step)
    kind[is_on_floor[:, 1:] & is_on_floor[:, :-1]] = ON_FLOOR
    is_undug = np.diff(profiles, axis=0, prepend=[mesh.ground]) <= touching
    kind[is_undug[:, 1:] & is_undug[:, :-1]] = ON_SURFACE


class _Run(NamedTuple):
    kind: int
    first: int  # interval
    last: int

    @property
    def length(self) -> int:
        return self.last - self.first + 1


def find_arcs(problem: Problem, profiles: Floats, resolution: float = 0.0) -> tuple[Arc, ...]:
    mesh = problem.mesh
    x = mesh.grid.along
    structure = ControlStructure.of(problem, profiles, resolution)
    room = np.zeros(profiles.shape) if problem.sinking is None else SinkingRule(problem).room(profiles)
    arcs = []
    for step, (before, profile) in enumerate(pairwise([mesh.ground, *profiles])):
        runs = _without_slivers(structure.kind[step])
        reach = structure.kappa[step] * np.diff(x)
        descents = {
            ON_SURFACE: np.diff(profile - before),
            ON_FLOOR: np.diff(profile - mesh.allowed_floor),
            AT_SINKING: -np.diff(room[step]),
            SINGULAR: np.diff(profile),
        }
        switches = [_switch(left, right, descents, reach) for left, right in pairwise(runs)]
        ends = np.interp([0, *switches, len(x) - 1], np.arange(len(x)), x)
        for run, (start, end) in zip(runs, pairwise(ends), strict=True):
            arcs.append(_arc(step, run.kind, float(start), float(end)))
    return tuple(arcs)


def _arc(step: int, kind: int, start: float, end: float) -> Arc:
    if kind in (DOWN, UP):
        return Arc(step, "bang", start, end, control=kind)
    if kind == SINGULAR:
        return Arc(step, "singular", start, end)
    return Arc(step, "constrained", start, end, on=_CONSTRAINTS[kind])


def _runs(kinds: Ints) -> list[_Run]:
    runs = []
    for kind, group in groupby(range(len(kinds)), key=kinds.__getitem__):
        intervals = list(group)
        runs.append(_Run(int(kind), intervals[0], intervals[-1]))
    return runs


def _without_slivers(kinds: Ints) -> list[_Run]:
    """A lone singular interval is where two arcs meet."""
    runs = _runs(_without_lone_bangs(kinds))
    kept: list[_Run] = []
    for run in runs:
        if run.kind == SINGULAR and run.length == 1 and len(runs) > 1:
            continue
        if kept and kept[-1].kind == run.kind:
            kept[-1] = kept[-1]._replace(last=run.last)
        else:
            kept.append(run)
    return kept


def _without_lone_bangs(kinds: Ints) -> Ints:
    """A lone bang inside a singular arc is part of it. Between two lone intervals it is an arc, with its junctions."""
    kinds = kinds.copy()
    runs = _runs(kinds)
    for before, run, after in zip(runs, runs[1:], runs[2:], strict=False):
        is_lone_bang = run.kind in (DOWN, UP) and run.length == 1
        if is_lone_bang and before.kind == after.kind == SINGULAR and max(before.length, after.length) > 1:
            kinds[run.first] = SINGULAR
    return kinds


def _switch(left: _Run, right: _Run, descents: dict[int, Floats], reach: Floats) -> float:
    """Where the two arcs' tangents cross, as a node number with a fraction."""
    junction = _junction(left, right)
    if junction is None:
        return right.first
    # Beside a constrained arc, measure from the constraint, which may itself be curved.
    constraint = max(left.kind, right.kind)
    is_constrained = constraint in _CONSTRAINTS
    before, within, after = descents[constraint if is_constrained else SINGULAR][junction - 1 : junction + 2]
    if not is_constrained and left.kind != SINGULAR:
        before = left.kind * reach[junction]
    if not is_constrained and right.kind != SINGULAR:
        after = right.kind * reach[junction]
    if before == after:
        return junction + 0.5
    return junction + float(np.clip((within - after) / (before - after), 0, 1))


def _junction(left: _Run, right: _Run) -> int | None:
    """The interval that holds the switch: one left out between the runs, or the end of a long singular run."""
    if right.first > left.last + 1 or (left.kind == SINGULAR and left.length > 2):
        return right.first - 1
    if right.kind == SINGULAR and right.length > 2:
        return right.first
    return None
