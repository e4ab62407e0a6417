"""Which density gives the gain, and each resource's use, of rock that is dug in a step and sent to a destination.

A deposit holds its distinct densities once each, as fields. A table f(q, destination, k) names the field of
quantity q, where q = 0 is the gain and q = r is the use of resource r. With T_f(P) the integral of field f above
a profile, step k yields

    amount_qk = T_f(P_k) − T_f(P_{k−1}),    f = f(q, destination, k).

Where nothing differs by step or destination, field q is quantity q, and there are no others.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from pitcontrol.core.arrays import Floats, Ints, Mask
from pitcontrol.core.errors import InputError

GAIN = 0  # the quantity that comes before the resources


@dataclass(frozen=True, eq=False)
class Fields:
    """Every field serves one quantity, though perhaps in no step."""

    table: Ints  # [quantity, destination, step]
    quantity: Ints  # [field]

    @classmethod
    def constant(cls, resources: int, steps: int) -> "Fields":
        quantity = np.arange(1 + resources)
        return cls(np.broadcast_to(quantity[:, None, None], (len(quantity), 1, steps)), quantity)

    @classmethod
    def with_gain_by_layer(cls, resources: int, layer_of_step: Ints) -> "Fields":
        """The gains of the layers after the first follow the resources."""
        constant = cls.constant(resources, len(layer_of_step))
        if not layer_of_step.any():
            return constant
        table = constant.table.copy()
        table[GAIN] = np.where(layer_of_step > 0, resources + layer_of_step, GAIN)
        return cls(table, np.append(constant.quantity, np.full(layer_of_step.max(), GAIN)))

    @property
    def destinations(self) -> int:
        return int(self.table.shape[1])

    @cached_property
    def is_constant(self) -> bool:
        """Whether field q is quantity q everywhere, and there are no others."""
        own = np.arange(len(self.table))
        return len(self.quantity) == len(own) and bool((self.table == own[:, None, None]).all())

    @property
    def differ_by_step(self) -> bool:
        return bool((self.table != self.table[..., :1]).any())

    @property
    def uses_differ_by_step(self) -> bool:
        return bool((self.table[1:] != self.table[1:, :, :1]).any())

    def sent_to(self, destination: int) -> "Fields":
        return Fields(self.table[:, [destination]], self.quantity)

    def as_in(self, step: int) -> "Fields":
        """With that step's fields in every step."""
        return Fields(np.broadcast_to(self.table[..., [step]], self.table.shape), self.quantity)

    def of(self, quantity: int) -> Ints:
        """The fields that serve it."""
        return np.flatnonzero(self.quantity == quantity)

    @property
    def by_step(self) -> Ints:
        """[quantity, step], once the rock has one place to go."""
        if self.destinations > 1:
            raise InputError("destinations are for block schedules; use the command schedule")
        return self.table[:, 0]

    def amounts(self, totals: Floats) -> Floats:
        """[quantity, step] from each field's total above each profile, [field, step]."""
        dug = np.diff(totals, prepend=0.0, axis=1)
        return np.take_along_axis(dug, self.by_step, axis=0)

    def amount_matrix(self, field: int) -> Any:
        """The sparse matrix from one field's totals [step] to its part in `amounts`."""
        steps = self.table.shape[-1]
        dug = sparse.eye(steps) - sparse.eye(steps, k=-1)
        matrix = sparse.csr_matrix(sparse.diags(self._counts[field].astype(float)) @ dug)
        matrix.eliminate_zeros()
        return matrix

    def worth(self, discount: Floats, prices: Floats) -> Floats:
        """[field, step]: what a unit of each total above profile k adds to the NPV less the priced use.

        It counts in step k, and against step k + 1. For constant fields that is w_k, and −(λ_rk − λ_r,k+1).
        """
        in_its_step = np.vstack([discount, -prices])[self.quantity] * self._counts
        return -np.diff(in_its_step, append=0.0, axis=1)

    @cached_property
    def _counts(self) -> Mask:
        """[field, step]: whether the field is its quantity's in that step."""
        return np.asarray(self.by_step[self.quantity] == np.arange(len(self.quantity))[:, None])
