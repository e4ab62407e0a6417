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

    @cached_property
    def top(self) -> Floats:
        """[pushback]: the level at which its floor starts."""
        return np.asarray(self.roofs.min(axis=1, where=self.has_rock, initial=self.surfaces.max(initial=-np.inf)))

    @cached_property
    def bottom(self) -> Floats:
        deepest = self.surfaces.max(axis=1, where=self.has_rock, initial=-np.inf)
        return np.asarray(np.maximum(deepest, self.top))

    def with_rock(self) -> "Pushbacks":
        return Pushbacks(self.ground, self.surfaces[self.has_rock.any(axis=1)])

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

    def levels(self, profiles: Floats) -> Floats:
        """h [pushback, step]: the deepest that each profile reaches into each pushback."""
        levels = np.empty((len(self), len(profiles)))
        for pushback, roof in enumerate(self.roofs):
            reached = self.within(pushback, profiles)
            levels[pushback] = reached.max(axis=1, where=reached > roof, initial=self.top[pushback])
        return levels
