"""Pushbacks between nested surfaces, and the pit that the levels of their floors give.

Pushback j lies between the stable surfaces F_{j−1} ≤ F_j, where F_0 is the ground. With its floor at the level h_j,

    P = the greatest of F_0 and those min(F_j, h_j) that are deeper than F_{j−1}.

Here pushbacks are numbered from 0.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pitcontrol.core.arrays import Floats, Mask


@dataclass(frozen=True, eq=False)
class Pushbacks:
    ground: Floats  # [node]
    surfaces: Floats  # [pushback, node]

    def __len__(self) -> int:
        return len(self.surfaces)

    @cached_property
    def roofs(self) -> Floats:
        """F_{j−1} [pushback, node]"""
        return np.vstack([self.ground, self.surfaces])[:-1]

    @cached_property
    def has_rock(self) -> Mask:
        """[pushback, node]"""
        return self.surfaces > self.roofs

    @property
    def has_any_rock(self) -> Mask:
        """[pushback]"""
        return np.asarray(self.has_rock.any(axis=1))

    @cached_property
    def top(self) -> Floats:
        """[pushback]: the level at which its floor starts."""
        return np.asarray(self.roofs.min(axis=1, where=self.has_rock, initial=self.surfaces.max(initial=-np.inf)))

    @cached_property
    def bottom(self) -> Floats:
        deepest = self.surfaces.max(axis=1, where=self.has_rock, initial=-np.inf)
        return np.asarray(np.maximum(deepest, self.top))

    def with_rock(self) -> "Pushbacks":
        return Pushbacks(self.ground, self.surfaces[self.has_any_rock])

    def within(self, pushback: int, depths: Floats) -> Floats:
        """[..., node]: how far down the pushback these depths reach."""
        return np.clip(depths, self.roofs[pushback], self.surfaces[pushback])

    def profiles(self, levels: Floats) -> Floats:
        """P [step, node], from h [pushback, step]."""
        profiles = np.tile(self.ground, (levels.shape[1], 1))
        for pushback, level in enumerate(levels):
            floor = self.within(pushback, level[:, None])
            profiles = np.where(floor > self.roofs[pushback], floor, profiles)
        return profiles


@dataclass(frozen=True, eq=False)
class Floors:
    """A plan in pushbacks. Its profiles cannot stand for it: a floor may be passing a level that has no rock."""

    pushbacks: Pushbacks
    levels: Floats  # h [pushback, step]

    @classmethod
    def of_those_with_rock(cls, pushbacks: Pushbacks, levels: Floats) -> "Floors":
        """The others stay at their tops."""
        of_all = np.repeat(pushbacks.top[:, None], levels.shape[1], axis=1)
        of_all[pushbacks.has_any_rock] = levels
        return cls(pushbacks, of_all)

    @property
    def profiles(self) -> Floats:
        return self.pushbacks.profiles(self.levels)
