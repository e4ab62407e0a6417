"""The costates along one wall, from the trace alone.

With I_k(t) = ∫ m·S_k dt from the wall's top, and M_k(t) ≥ 0 all that step k − 1 has pressed on step k so far,

    m·u·p_k = I_k + M_k − M_{k+1}.

The least M_{k+1} that keeps this at or under 0, as a bang needs, is the running maximum of I_k + M_k. The last step on
the wall has none to press on, but for a pinned wall's corner, which takes up the whole force. If its u·p is positive
somewhere, then the part of the wall uphill of there would gain by going down alone: that is where the wall must part.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pitcontrol.continuous.shooting.shot import along_walls
from pitcontrol.continuous.shooting.trace import Pieces, Trace
from pitcontrol.continuous.shooting.walls import Wall
from pitcontrol.core.arrays import Floats, Ints

_PRECISION = 1e-12  # of the width


@dataclass(frozen=True, eq=False)
class WallCostate:
    """In units of the gain × distance. Arrays run downhill."""

    wall: Wall
    samples: Ints  # of the trace
    places: Floats  # their t
    loads: Floats  # I_k + M_k [step, sample], up to the last step on the wall

    @classmethod
    def of(cls, trace: Trace, label: int) -> "WallCostate":
        wall = trace.walls[label]
        samples = np.flatnonzero(wall.is_followed(trace.along).any(axis=0))
        samples = np.arange(samples[0], samples[-1] + 1)
        along = trace.along[samples]
        is_on_it = trace.labels[:, samples] == label
        is_on_it = is_on_it[:, 1:] & is_on_it[:, :-1]
        cells = np.flatnonzero(is_on_it.any(axis=0))
        between = Pieces(0 * cells, 0 * cells, along[cells], along[cells + 1])
        surplus = np.zeros(is_on_it.shape)
        surplus[:, cells] = trace.pointwise.worth.T @ along_walls([wall], between, _PRECISION * trace.section.width, 1)

        last_step = np.flatnonzero(np.isfinite(wall.extent[0]))[-1]
        downhill = (surplus * is_on_it)[: last_step + 1, :: wall.control]
        loads = np.cumsum(np.pad(downhill, ((0, 0), (1, 0))), axis=1)
        for step in range(1, len(loads)):
            loads[step] += np.maximum.accumulate(loads[step - 1])
        return cls(wall, samples[:: wall.control], wall.control * along[:: wall.control], loads)

    @cached_property
    def signed(self) -> Floats:
        """m·u·p [step, sample]"""
        pressed = np.maximum.accumulate(self.loads, axis=1)
        pressed[-1] = max(self.loads[-1, -1], 0.0) * (self.places >= self.wall.corner)
        return np.asarray(self.loads - pressed)

    @property
    def costate(self) -> Floats:
        """p [step, sample]"""
        wall = self.wall
        return np.asarray(wall.control * self.signed / wall.spread(wall.control * self.places))

    @property
    def wrong_sign(self) -> float:
        """The most that a part of the wall would gain by moving alone."""
        return float(self._gains.max())

    @cached_property
    def _gains(self) -> Floats:
        """[sample]: of the last step's parting there. Beyond a corner, the part downhill goes up."""
        whole = self.loads[-1, -1]
        return np.asarray(self.loads[-1] - whole * (self.places >= self.wall.corner))

    def parted(self, gap: float) -> list[Wall]:
        """The part uphill, and the part downhill, of which one is moved by `gap`."""
        wall = self.wall
        sample = int(self._gains.argmax())
        goes_down = self.places[sample] < wall.corner
        cuts = np.full(wall.extent.shape[1], np.inf)
        cuts[len(self.loads) - 1] = self.places[sample]
        for step in range(len(self.loads) - 2, -1, -1):
            sample = int(self.loads[step, : sample + 1].argmax())
            cuts[step] = self.places[sample]
        uphill = wall.over(_or_nowhere(wall.extent[0], np.minimum(wall.extent[1], cuts)))
        downhill = wall.over(_or_nowhere(np.maximum(wall.extent[0], cuts), wall.extent[1]))
        return [uphill.lowered(gap), downhill] if goes_down else [uphill, downhill.lowered(-gap)]


def _or_nowhere(first: Floats, last: Floats) -> Floats:
    return np.where(first < last, [first, last], [[np.inf], [-np.inf]])


def wall_costates(trace: Trace) -> dict[int, WallCostate]:
    """By label, for the walls that some step follows."""
    return {label: WallCostate.of(trace, label) for label, wall in enumerate(trace.walls) if wall.length}
