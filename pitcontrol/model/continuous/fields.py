"""Which density gives the gain, and each resource's use, of rock that is dug in a step.

A deposit holds its distinct densities once each, as fields. A table f(q, k) names the field of quantity q in step k,
where q = 0 is the gain and q = r is the use of resource r. With T_f(P) the integral of field f above a profile,

    amount_qk = T_f(P_k) − T_f(P_{k−1}),    f = f(q, k).

Where nothing differs by step, field q is quantity q, and there are no others. What goes through a stockpile is
`delayed`: shares of it count in later steps.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from pitcontrol.core.arrays import Floats, Ints, Mask

GAIN = 0  # the quantity that comes before the resources


@dataclass(frozen=True, eq=False)
class Fields:
    """Every field serves one quantity, though perhaps in no step."""

    by_step: Ints  # f [quantity, step]
    quantity: Ints  # [field]
    delayed: Mapping[int, Any] = field(default_factory=dict)  # by field: its shares, sparse [step counted, step dug]

    @classmethod
    def constant(cls, resources: int, steps: int) -> "Fields":
        quantity = np.arange(1 + resources)
        return cls(np.broadcast_to(quantity[:, None], (len(quantity), steps)), quantity)

    @classmethod
    def with_gain_by_layer(cls, resources: int, layer_of_step: Ints) -> "Fields":
        """The gains of the layers after the first follow the resources."""
        constant = cls.constant(resources, len(layer_of_step))
        if not layer_of_step.any():
            return constant
        by_step = constant.by_step.copy()
        by_step[GAIN] = np.where(layer_of_step > 0, resources + layer_of_step, GAIN)
        return cls(by_step, np.append(constant.quantity, np.full(layer_of_step.max(), GAIN)))

    @cached_property
    def is_constant(self) -> bool:
        """Whether field q is quantity q everywhere, and there are no others."""
        own = np.arange(len(self.by_step))
        return len(self.quantity) == len(own) and bool((self.by_step == own[:, None]).all())

    @property
    def differ_by_step(self) -> bool:
        return bool((self.by_step != self.by_step[:, :1]).any())

    @property
    def uses_differ_by_step(self) -> bool:
        return bool((self.by_step[1:] != self.by_step[1:, :1]).any())

    def as_in(self, step: int) -> "Fields":
        """With that step's fields in every step."""
        return Fields(np.broadcast_to(self.by_step[:, [step]], self.by_step.shape), self.quantity)

    def of(self, quantity: int) -> Ints:
        """The fields that serve it."""
        return np.flatnonzero(self.quantity == quantity)

    def amounts(self, totals: Floats) -> Floats:
        """[quantity, step] from each field's total above each profile, [field, step]."""
        dug = np.diff(totals, prepend=0.0, axis=1)
        amounts = np.take_along_axis(dug, self.by_step, axis=0)
        for own, shares in self.delayed.items():
            amounts[self.quantity[own]] += shares @ dug[own]
        return amounts

    def amount_matrix(self, own: int) -> Any:
        """The sparse matrix from one field's totals [step] to its part in `amounts`."""
        steps = self.by_step.shape[-1]
        dug = sparse.eye(steps) - sparse.eye(steps, k=-1)
        shares = sparse.diags(self._counts[own].astype(float))
        if own in self.delayed:
            shares = shares + self.delayed[own]
        matrix = sparse.csr_matrix(shares @ dug)
        matrix.eliminate_zeros()
        return matrix

    def amounts_matrix(self) -> Any:
        """Sparse [quantity × step, field × step]: from all the fields' totals to the amounts."""
        of_quantity = sparse.eye(len(self.by_step), format="csc")
        parts = [sparse.kron(of_quantity[:, [own]], self.amount_matrix(nth)) for nth, own in enumerate(self.quantity)]
        matrix = sparse.hstack(parts, format="csr")
        matrix.eliminate_zeros()
        return matrix

    def worth(self, discount: Floats, prices: Floats) -> Floats:
        """[field, step]: what a unit of each total above profile k adds to the NPV less the priced use.

        It counts in step k, and against step k + 1. For constant fields that is w_k, and −(λ_rk − λ_r,k+1).
        """
        when_counted = np.vstack([discount, -prices])[self.quantity]
        when_dug = when_counted * self._counts
        for own, shares in self.delayed.items():
            when_dug[own] += when_counted[own] @ shares
        return -np.diff(when_dug, append=0.0, axis=1)

    @cached_property
    def _counts(self) -> Mask:
        """[field, step]: whether the field is its quantity's in that step."""
        return np.asarray(self.by_step[self.quantity] == np.arange(len(self.quantity))[:, None])
