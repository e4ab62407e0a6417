"""Decisions besides the depths, such as moving a cut-off, as they act near a plan.

Each is a variable z between two bounds, and is 0 in that plan. It adds gain·z to the NPV, and use·z to what each step
uses of each resource.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from pitcontrol.core.arrays import Floats
from pitcontrol.model.horizon import Horizon

_NO_ROOM = 1e-7  # in a solver's units: a smaller range would have no interior


@dataclass(frozen=True, eq=False)
class Adjustments:
    gain: Floats  # discounted
    use: Any  # sparse [resource × step, adjustment]
    lower: Floats
    upper: Floats

    @classmethod
    def none(cls, horizon: Horizon) -> "Adjustments":
        return cls(np.empty(0), sparse.csc_matrix((horizon.limit.size, 0)), np.empty(0), np.empty(0))

    def __len__(self) -> int:
        return len(self.gain)

    def __add__(self, other: "Adjustments") -> "Adjustments":
        use = sparse.hstack([self.use, other.use], format="csc")
        return Adjustments(
            np.append(self.gain, other.gain),
            use,
            np.append(self.lower, other.lower),
            np.append(self.upper, other.upper),
        )

    def in_units(self, money: float, use: Floats) -> "Adjustments":
        """Of money, and of each resource [resource]. Each variable is scaled so that its greatest effect is 1."""
        gain = self.gain / money
        steps = self.use.shape[0] // max(len(use), 1)
        scaled = sparse.csc_matrix(self.use.multiply(1 / np.repeat(use, steps)[:, None]))
        size = abs(sparse.vstack([sparse.csr_matrix(gain[None]), scaled])).max(axis=0).toarray().ravel()
        kept = np.flatnonzero(size * (self.upper - self.lower) > _NO_ROOM)
        size = size[kept]
        use_of_kept = sparse.csc_matrix(scaled[:, kept].multiply(1 / size))
        return Adjustments(gain[kept] / size, use_of_kept, self.lower[kept] * size, self.upper[kept] * size)

    def one_way_rows(self) -> tuple[Floats, Any, Floats]:
        """Gain, use and room, for each way in which one can move. None gains where gain ≤ use·λ."""
        which = np.r_[np.flatnonzero(self.upper > 0), np.flatnonzero(self.lower < 0)]
        room = np.r_[self.upper[self.upper > 0], self.lower[self.lower < 0]]
        return np.sign(room) * self.gain[which], sparse.diags(np.sign(room)) @ self.use.T.tocsr()[which], np.abs(room)

    def surplus(self, prices: Floats) -> Floats:
        """What a unit of each adds to the NPV less the use at these prices [resource, step]."""
        return np.asarray(self.gain - prices.ravel() @ self.use)

    def gain_forgone(self, prices: Floats) -> float:
        """What they could all add at these prices. It is 0 where the plan is the best for them."""
        surplus = self.surplus(prices)
        return float(np.maximum(surplus * self.lower, surplus * self.upper).sum())
