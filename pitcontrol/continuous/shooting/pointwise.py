"""Where each profile lies at any x, given the walls and the prices.

Off a wall p = 0, so the slope has no hold, and the maximum principle leaves a problem in depth alone: each profile goes
down while its surplus S is positive, and up while it is not. It stops

    at a zero of S, or a jump of S across 0:      a singular arc
    at the ground or the floor:                   a constrained arc
    at the bound that a wall sets:                a bang arc.

Steps that would cross each other move as one, by the sum of their S.

Along a wall p is least where S turns positive. A step is held to the wall from the first such turn to the last: its
core. Uphill of the core S < 0 draws it up against the wall, and downhill S > 0 draws it down against it. So the wall's
ends, and the arcs between walls, need not be known beforehand.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pitcontrol.continuous.shooting.numerics import last_that_holds
from pitcontrol.continuous.shooting.section import INSET, Section
from pitcontrol.continuous.shooting.walls import Wall, nowhere
from pitcontrol.core.arrays import Floats, Ints, Mask

# What a profile lies on. A wall's label is its number, from 0.
GROUND = -1
FLOOR = -2
AIR = -3  # a wall that passes above the ground
LEVEL_SET = -4  # and less: see `level_label`

_CORE_SAMPLES = 257
# These are shares of the depth range.
_ROOT_PRECISION = 1e-14
_SAME_LEVEL = 1e-11
_RUNGS = np.r_[0, 1e-7, np.geomspace(1e-5, 1 / 32, 22), np.arange(3, 67) / 64]  # so that the nearest zero is found
_RUNGS_AT_ONCE = 8


def level_label(first: Ints, last: Ints, steps: int) -> Ints:
    """Of the level set that the steps from `first` to `last` share."""
    return LEVEL_SET - (first * steps + last)


def steps_sharing(label: Ints, steps: int) -> tuple[Ints, Ints]:
    first, last = np.divmod(LEVEL_SET - label, steps)
    return first, last


def pooled(worth: Floats, first: Ints, last: Ints) -> Floats:
    """[field, group, ...]: the sums of [field, step, ...] over groups of steps."""
    running = np.cumsum(np.insert(worth, 0, 0.0, axis=1), axis=1)
    return np.asarray(running[:, last + 1] - running[:, first])


class Position(NamedTuple):
    depth: Floats
    label: Ints


@dataclass(frozen=True, eq=False)
class Guess:
    """Surfaces [step, point] near those that are sought, which tell one level set from another."""

    along: Floats
    surfaces: Floats

    def at(self, along: Floats) -> Floats:
        return np.array([np.interp(along, self.along, surface) for surface in self.surfaces])


@dataclass(frozen=True, eq=False)
class Pointwise:
    section: Section
    walls: list[Wall]
    prices: Floats  # [resource, step]
    guess: Guess

    @cached_property
    def worth(self) -> Floats:
        return self.section.worth(self.prices)

    @cached_property
    def cores(self) -> list[Floats]:
        """Like each wall's extent."""
        return [self._core(wall) for wall in self.walls]

    def __call__(self, along: Floats) -> Position:
        """[step, point]"""
        top, bottom, start = self._bounds_and_start(along)
        found = Position(np.empty(start.shape), np.empty(start.shape, int))
        is_joined = np.zeros(start.shape, bool)  # to the step before
        live = np.arange(len(along))
        while len(live):
            first, last = _groups(is_joined[:, live])
            head, column = np.nonzero(~is_joined[:, live])
            tail, point = last[head, column], live[column]
            above = Position(top.depth[tail, point], top.label[tail, point])
            below = Position(bottom.depth[head, point], bottom.label[head, point])
            middle = (start[head, point] + start[tail, point]) / 2
            found.depth[head, point], found.label[head, point] = self._settled(
                along[point], head, tail, middle, above, below
            )
            for values in found:
                values[:, live] = values[first, live]
            joins = self._crossings(found.depth[:, live], found.label[:, live]) & ~is_joined[1:, live]
            is_joined[1:, live] |= joins
            live = live[joins.any(axis=0)]
        return found

    def _crossings(self, depth: Floats, label: Ints) -> Mask:
        """[step − 1, point]: where a step lies under the next, or on the same level set."""
        are_free = (label[:-1] <= LEVEL_SET) & (label[1:] <= LEVEL_SET)
        return np.asarray(depth[:-1] > depth[1:] - are_free * _SAME_LEVEL * self.section.depth_scale)

    def _settled(
        self, along: Floats, first: Ints, last: Ints, start: Floats, top: Position, bottom: Position
    ) -> Position:
        """For each group of steps."""
        depth = self.level(along, pooled(self.worth, first, last), start, top.depth, bottom.depth)
        free = level_label(first, last, self.worth.shape[1])
        # Where the bounds meet, the ground comes before a wall, and a wall before the floor.
        is_on_top = (depth <= top.depth) & (
            (depth < bottom.depth) | (top.depth == bottom.depth) & (bottom.label != AIR)
        )
        label = np.select([is_on_top, depth >= bottom.depth], [top.label, bottom.label], free)
        return Position(depth, label)

    def level(self, along: Floats, worth: Floats, start: Floats, top: Floats, bottom: Floats) -> Floats:
        """The depths at which S stops profiles that set out from `start`, or the bounds that they reach."""

        def pays(points: Ints, depths: Floats) -> Mask:
            densities = self.section.densities(along[points, None], depths)
            return np.asarray(np.einsum("fp,fpd->pd", worth[:, points], densities) > 0)

        return _climb(pays, start, top, bottom, self.section.depth_scale)

    def _bounds_and_start(self, along: Floats) -> tuple[Position, Position, Floats]:
        """[step, point]: the shallowest and the deepest that each step may lie, and where it sets out from."""
        start = self.guess.at(along)
        ground, floor = self.section.bounds(along)
        top = Position(np.tile(ground, (len(start), 1)), np.full(start.shape, GROUND))
        bottom = Position(np.tile(floor, (len(start), 1)), np.full(start.shape, FLOOR))
        for label, (wall, core) in enumerate(zip(self.walls, self.cores, strict=True)):
            depth = wall.at(along)
            place = wall.control * along
            # By the nesting, a bound from above holds for the later steps too, and one from below for the earlier.
            until = np.maximum.accumulate(core[1])
            since = np.minimum(np.minimum.accumulate(core[0][::-1])[::-1], wall.corner)
            _put(top, (place <= until[:, None]) & (depth > top.depth), depth, label)
            _put(bottom, (place >= since[:, None]) & (depth < bottom.depth), depth, label)
            np.copyto(start, depth, where=wall.is_followed(along))
        bottom.label[bottom.depth < ground - INSET * self.section.depth_scale] = AIR
        _put(top, top.depth > bottom.depth, bottom.depth, np.where(bottom.depth < ground, GROUND, bottom.label))
        return top, bottom, start

    def _core(self, wall: Wall) -> Floats:
        core = nowhere(self.worth.shape[1])
        if not wall.length:
            return core
        ends = wall.extent[np.isfinite(wall.extent)]
        samples = wall.control * self.guess.along
        places = np.r_[np.linspace(ends.min(), ends.max(), _CORE_SAMPLES), samples]
        places = np.unique(places[(ends.min() <= places) & (places <= ends.max())])
        along = wall.control * places
        depth = wall.at(along)
        ground, floor = self.section.rock(along)
        is_on_it = wall.is_followed(along) & (ground < depth) & (depth < floor)
        pays = _pays_when_pooled(self.worth.T @ self.section.nearest_densities(along, depth) * is_on_it)
        for step, own in enumerate(map(np.flatnonzero, is_on_it)):
            turns = np.flatnonzero(~pays[step, own[:-1]] & pays[step, own[1:]])
            if len(turns):
                core[:, step] = places[own[[turns[0], turns[-1] + 1]]]
        return core


def _put(bound: Position, where: Mask, depth: Floats, label: Ints | int) -> None:
    np.copyto(bound.label, label, where=where)
    np.copyto(bound.depth, depth, where=where)


def _groups(is_joined: Mask) -> tuple[Ints, Ints]:
    """[step, point]: the first and the last step of each one's group."""
    steps = np.arange(len(is_joined))[:, None]
    first = np.maximum.accumulate(np.where(is_joined, 0, steps))
    goes_on = np.roll(is_joined, -1, axis=0)
    return first, np.minimum.accumulate(np.where(goes_on, len(steps), steps)[::-1])[::-1]


def _pays_when_pooled(surplus: Floats) -> Mask:
    """[step, point]: the sign of S for steps that lie together, of which none can go down without the later ones."""
    through = np.cumsum(surplus, axis=0)
    before = np.vstack([np.zeros_like(through[:1]), through[:-1]])
    return np.asarray(np.minimum.accumulate(through[::-1])[::-1] > np.minimum.accumulate(before))


def _climb(pays: Callable[[Ints, Floats], Mask], start: Floats, top: Floats, bottom: Floats, scale: float) -> Floats:
    """Down from the start while the rock pays, or up while it does not."""
    inset = INSET * scale
    depth = np.clip(start, top, bottom)
    live = np.flatnonzero(bottom - top > 2 * inset)
    depth[bottom - top <= 2 * inset] = top[bottom - top <= 2 * inset]
    low, high = top + inset, bottom - inset
    origin = np.clip(start, low, high)
    goes_down = np.zeros(len(start), bool)
    goes_down[live] = pays(live, origin[live, None])[:, 0]
    direction = np.where(goes_down, 1.0, -1.0)
    depth[live] = np.where(goes_down, bottom, top)[live]

    passed, stopped = origin.copy(), np.full(len(start), np.nan)
    for rungs in np.split(_RUNGS * scale, len(_RUNGS) // _RUNGS_AT_ONCE):
        live = live[np.isnan(stopped[live]) & (passed != np.where(goes_down, high, low))[live]]
        if not len(live):
            break
        tried = np.clip(origin[live, None] + direction[live, None] * rungs, low[live, None], high[live, None])
        count = np.logical_and.accumulate(pays(live, tried) == goes_down[live, None], axis=1).sum(axis=1)
        ladder = np.column_stack([passed[live], tried, stopped[live]])
        passed[live], stopped[live] = (ladder[np.arange(len(live)), rung] for rung in (count, count + 1))

    free = np.flatnonzero(~np.isnan(stopped))
    shallow, deep = np.minimum(passed, stopped)[free], np.maximum(passed, stopped)[free]
    depth[free] = last_that_holds(lambda depths: pays(free, depths), shallow, deep, _ROOT_PRECISION * scale)
    return depth
