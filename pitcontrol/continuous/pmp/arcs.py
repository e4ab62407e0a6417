"""The arcs of a section's profiles, and the points at which they switch."""

from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import Any, NamedTuple

import numpy as np

from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.model.continuous.plan import Arc
from pitcontrol.model.continuous.problem import Problem

DOWN, UP, SINGULAR, ON_SURFACE, ON_FLOOR = 1, -1, 0, 2, 3
_TOUCHING = 1e-4  # of the depth range
_SATURATED = 2e-3


@dataclass(frozen=True, eq=False)
class ControlStructure:
    """What each interval [step, interval] of a section is doing."""

    control: Floats
    kappa: Floats
    kind: Ints

    @classmethod
    def of(cls, problem: Problem, profiles: Floats, resolution: float = 0.0) -> "ControlStructure":
        """`resolution` is the depth step of a profile that was found on a grid."""
        mesh, walls = problem.mesh, problem.walls.smoothed
        surfaces = problem.surfaces_of(profiles)
        slack = walls.slack(surfaces)
        down, up = (slack[:, edges] for edges in walls.section_edges)
        reach = (down + up) / 2
        control = (up - down) / 2 / reach
        # Short of a whole step, a grid's wall is as steep as it can be.
        saturated = np.minimum(down, up) <= np.maximum(_SATURATED * reach, resolution * (1 - 1e-6))
        kind = np.where(saturated, np.sign(control), SINGULAR).astype(int)
        touching = min(_TOUCHING * mesh.depth_scale, 0.02 * walls.gentlest_reach)
        on_floor = mesh.floor - profiles <= max(touching, resolution * (1 - 1e-6))
        kind[on_floor[:, 1:] & on_floor[:, :-1]] = ON_FLOOR
        undug = np.diff(profiles, axis=0, prepend=[mesh.ground]) <= touching
        kind[undug[:, 1:] & undug[:, :-1]] = ON_SURFACE
        return cls(control, reach / np.diff(mesh.grid.along), kind)


class _Run(NamedTuple):
    kind: int
    first: int  # interval
    last: int


def find_arcs(problem: Problem, profiles: Floats, resolution: float = 0.0) -> tuple[Arc, ...]:
    mesh, x = problem.mesh, problem.mesh.grid.along
    structure = ControlStructure.of(problem, profiles, resolution)
    arcs = []
    for step, (before, profile) in enumerate(pairwise([mesh.ground, *profiles])):
        runs = _without_slivers(structure.kind[step])
        reach = structure.kappa[step] * np.diff(x)
        rises = {
            ON_SURFACE: np.diff(profile - before),
            ON_FLOOR: np.diff(profile - mesh.floor),
            SINGULAR: np.diff(profile),
        }
        places = [0, *(_switch(left, right, rises, reach) for left, right in pairwise(runs)), len(x) - 1]
        for run, (start, end) in zip(runs, pairwise(np.interp(places, np.arange(len(x)), x)), strict=True):
            name: Any = "bang" if run.kind in (DOWN, UP) else "singular" if run.kind == SINGULAR else "constrained"
            control = run.kind if name == "bang" else None
            arcs.append(Arc(step, name, float(start), float(end), control, on_floor=run.kind == ON_FLOOR))
    return tuple(arcs)


def _runs(kinds: Ints) -> list[_Run]:
    groups = ((int(kind), list(members)) for kind, members in groupby(range(len(kinds)), kinds.__getitem__))
    return [_Run(kind, members[0], members[-1]) for kind, members in groups]


def _without_slivers(kinds: Ints) -> list[_Run]:
    """A lone unsaturated interval is where two arcs meet, and a lone bang inside a singular arc is part of it."""
    kinds = kinds.copy()
    inside = (kinds[:-2] == SINGULAR) & (kinds[2:] == SINGULAR) & (np.abs(kinds[1:-1]) == 1)
    runs = _runs(kinds)
    for before, run, after in zip(runs, runs[1:], runs[2:], strict=False):
        if run.first == run.last and inside[run.first - 1] and after.last - before.first > 2:
            kinds[run.first] = SINGULAR
    runs = _runs(kinds)
    kept: list[_Run] = []
    for run in runs:
        if run.kind == SINGULAR and run.first == run.last and len(runs) > 1:
            continue
        if kept and kept[-1].kind == run.kind:
            kept[-1] = kept[-1]._replace(last=run.last)
        else:
            kept.append(run)
    return kept


def _switch(left: _Run, right: _Run, rises: dict[int, Floats], reach: Floats) -> float:
    """Where the two arcs' tangents cross, as a node number with a fraction."""
    if right.first > left.last + 1 or (left.kind == SINGULAR and left.last - left.first > 1):
        junction = right.first - 1
    elif right.kind == SINGULAR and right.last - right.first > 1:
        junction = right.first
    else:
        return right.first
    # Beside a constrained arc, measure from the constraint, which may itself be curved.
    constraint = max(left.kind, right.kind)
    before, within, after = rises[constraint if constraint >= ON_SURFACE else SINGULAR][junction - 1 : junction + 2]
    if constraint < ON_SURFACE:
        before, after = left.kind * reach[junction] or before, right.kind * reach[junction] or after
    return junction + (float(np.clip((within - after) / (before - after), 0, 1)) if before != after else 0.5)
