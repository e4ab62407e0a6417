"""What is kept of the nesting: capacity that one step leaves unused is lost to the later ones too.

For one resource, let t_k be the limits so far less the use so far. No step passes its own limit, so t_k ≥ 0 never
falls. Each term has a ceiling for every range of t. The best choice of ranges that never falls is a dynamic program.
"""

from dataclasses import dataclass

import numpy as np

from pitcontrol.continuous.bound.branching.terms import Terms
from pitcontrol.core.arrays import Floats

_RANGES = 256


@dataclass(frozen=True, eq=False)
class Unused:
    resource: int | None  # None where each has a step without a limit
    edges: Floats  # of the ranges of t, which are narrowest at 0

    @classmethod
    def of(cls, terms: Terms) -> "Unused":
        """Of the resource that is mixed most."""
        in_all = terms.running[:, -1]
        if not np.isfinite(in_all).any():
            return cls(None, np.zeros(2))
        resource = int(np.where(np.isfinite(in_all), terms.mixing.sum(axis=1), -np.inf).argmax())
        return cls(resource, in_all[resource] * np.linspace(0, 1, _RANGES + 1) ** 2)

    @property
    def ranges(self) -> int:
        return len(self.edges) - 1

    def weight_in(self, weights: Floats) -> float:
        return 0.0 if self.resource is None else float(weights[self.resource])

    def under_a_line(self, height: float, price: float) -> Floats:
        """The greatest of height − price·t in each range."""
        return np.asarray(height - price * (self.edges[:-1] if price > 0 else self.edges[1:]))

    def best_sum(self, ceilings: list[Floats]) -> float:
        """Of one ceiling for each step."""
        so_far: Floats = np.zeros(self.ranges)
        for ceiling in ceilings:
            so_far = np.maximum.accumulate(so_far + ceiling)
        return float(so_far[-1])
