"""The profiles that given walls and prices lead to, cut into pieces at the points where they switch.

A switch lies between two samples whose labels differ. That bracket is cut again and again, and every part whose ends
differ is kept, so arcs far shorter than the samples' spacing are found too.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pitcontrol.continuous.shooting.numerics import LostError
from pitcontrol.continuous.shooting.pointwise import FLOOR, LEVEL_SET, Guess, Pointwise, Position, pooled, steps_sharing
from pitcontrol.continuous.shooting.section import Section
from pitcontrol.continuous.shooting.walls import Wall, nowhere
from pitcontrol.core.arrays import Floats, Ints

_PARTS = 16
_CUTS = 8  # they leave 2e-13 of the width
_MOST_SWITCHES = 4000
SLIVER = 1e-9  # of the width: a shorter piece is rounding


class Pieces(NamedTuple):
    """[piece], in order along each step. A piece lies on one thing throughout."""

    step: Ints
    label: Ints
    start: Floats
    end: Floats

    def where(self, chosen: Ints) -> "Pieces":
        return Pieces(self.step[chosen], self.label[chosen], self.start[chosen], self.end[chosen])


@dataclass(frozen=True, eq=False)
class Trace:
    pointwise: Pointwise
    along: Floats  # the samples, with one on each side of every switch
    surfaces: Floats  # [step, sample]
    labels: Ints  # likewise

    @classmethod
    def of(cls, pointwise: Pointwise) -> "Trace":
        along = _samples(pointwise)
        coarse = pointwise(along)
        along = np.union1d(along, _around_switches(pointwise, along, coarse))
        return cls(pointwise, along, *pointwise(along))

    @property
    def section(self) -> Section:
        return self.pointwise.section

    @property
    def guess(self) -> Guess:
        return Guess(self.along, self.surfaces)

    @cached_property
    def pieces(self) -> Pieces:
        step, first = np.nonzero(np.diff(self.labels, axis=1, prepend=len(self.pointwise.walls)))
        last = np.nonzero(np.diff(self.labels, axis=1, append=len(self.pointwise.walls)))[1]
        pieces = Pieces(step, self.labels[step, first], self.along[first], self.along[last])
        return pieces.where(np.flatnonzero(pieces.end - pieces.start > SLIVER * self.section.width))

    @cached_property
    def walls(self) -> list[Wall]:
        """With the extents that they have here."""
        walls = [wall.over(nowhere(len(self.labels))) for wall in self.pointwise.walls]
        for step, label, start, end in zip(*self.pieces, strict=True):
            if label >= 0:
                walls[label] = walls[label].followed_by(step, start, end)
        return walls

    def depths(self, pieces: Pieces, along: Floats) -> Floats:
        """[piece, point], at places [piece, point] within the pieces."""
        ground, floor = self.section.bounds(along)
        depths = np.where(pieces.label[:, None] == FLOOR, floor, ground)
        for label in np.unique(pieces.label[pieces.label >= 0]):
            own = pieces.label == label
            depths[own] = self.walls[label].at(along[own])
        free = pieces.label <= LEVEL_SET
        if free.any():
            depths[free] = self._on_level_sets(
                pieces.where(np.flatnonzero(free)), along[free], ground[free], floor[free]
            )
        return depths

    def worth_of(self, pieces: Pieces) -> Floats:
        """[field, piece]: of the steps that share each piece of a level set."""
        return pooled(self.pointwise.worth, *steps_sharing(pieces.label, len(self.labels)))

    def _on_level_sets(self, pieces: Pieces, along: Floats, ground: Floats, floor: Floats) -> Floats:
        start = np.empty(along.shape)
        for step in np.unique(pieces.step):
            own = pieces.step == step
            start[own] = np.interp(along[own], self.along, self.surfaces[step])
        worth = np.repeat(self.worth_of(pieces), along.shape[1], axis=1)
        depths = self.pointwise.level(along.ravel(), worth, start.ravel(), ground.ravel(), floor.ravel())
        return depths.reshape(along.shape)


def _samples(pointwise: Pointwise) -> Floats:
    """With some on every wall, however short."""
    samples = pointwise.section.samples
    on_walls = [
        wall.control * core[np.isfinite(core)] for wall, core in zip(pointwise.walls, pointwise.cores, strict=True)
    ]
    corners = [wall.along for wall in pointwise.walls if wall.is_pinned]
    return np.unique(np.clip(np.concatenate([samples, corners, *on_walls]), samples[0], samples[-1]))


def _around_switches(pointwise: Pointwise, along: Floats, found: Position) -> Floats:
    places, labels = along[None], found.label[:, None]
    for cuts_left in range(_CUTS, -1, -1):
        bracket, part = np.nonzero(np.diff(labels).any(axis=0))
        if len(bracket) > _MOST_SWITCHES:
            raise LostError("S is 0 over a whole region, so that no one profile is best")
        left, right = places[bracket, part], places[bracket, part + 1]
        if not cuts_left or not len(bracket):
            break
        places = np.linspace(left, right, _PARTS + 1, axis=1)
        labels = pointwise(places.ravel()).label.reshape(-1, *places.shape)
    return np.concatenate([left, right])
