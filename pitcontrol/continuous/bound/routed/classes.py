"""Parcels in a few classes that are routed alike, such as the ore between two cut-offs.

Parcels first part by where they may go, and where they are worth most. The largest classes are then halved, each by
whichever of its values and uses varies most. That is judged by rank, so that rich ore does not take all the classes.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import sparse

from pitcontrol.core.arrays import Floats, Ints, Mask
from pitcontrol.model.continuous.fields import GAIN
from pitcontrol.model.continuous.routing.destinations import Destinations
from pitcontrol.model.continuous.routing.routing import bulk_of, labels_of, summed_by

_CLASSES = 32
_TRACE = 1e-3  # of its size in all fields, which is added to a parcel's bulk, so that all rock has some weight
_DIGITS = 6  # to which a field must agree between parcels for them to be of one rank
_OUT_OF_PLAY = 1e-6  # what a parcel counts for, if no pit is likely to reach it


@dataclass(frozen=True, eq=False)
class Classes:
    label: Ints  # [parcel]
    weight: Floats  # [parcel]
    mean: Floats  # [field, class], for a unit of weight
    allowed: Mask  # [destination, class]
    base: Ints  # [class]: the destination, not a pile, at which its parcels are worth most

    @classmethod
    def of(cls, destinations: Destinations, in_play: Floats) -> Self:
        """`in_play` [parcel] is the share of each that a good plan might dig."""
        routes = destinations.routes
        amounts = destinations.parcels.amounts
        allowed = destinations.allowed
        counts_for = np.maximum(in_play, _OUT_OF_PLAY)
        weight = bulk_of(amounts[routes.routed_fields], in_play) + _TRACE * bulk_of(amounts, in_play)
        direct = slice(len(routes.values))
        base = destinations.best_shares(routes.when_dug[GAIN, 0, direct], allowed[direct]).argmax(axis=0)

        label = labels_of(base, *np.packbits(allowed, axis=0))
        has_choice = (allowed.sum(axis=0) > 1) | (len(allowed) == 1)
        per_weight = np.divide(amounts, weight, out=np.zeros(amounts.shape), where=weight > 0)
        label = _halved(label, per_weight, weight * counts_for * has_choice)

        first = np.unique(label, return_index=True)[1]
        totals = np.bincount(label, weight * counts_for)
        mean = summed_by(label, amounts * counts_for) / np.where(totals > 0, totals, 1)
        return cls(label, weight, mean, allowed[:, first], base[first])

    def __len__(self) -> int:
        return len(self.base)

    def weights(self) -> Any:
        """Sparse [class, parcel]."""
        return sparse.csr_matrix((self.weight, (self.label, np.arange(len(self.label)))))


def _halved(label: Ints, fields: Floats, weight: Floats) -> Ints:
    parcels = np.flatnonzero(weight > 0)
    weight = weight[parcels]
    ranks = np.array([_ranks(field[parcels], weight) for field in fields])
    own = label[parcels]
    for new in range(label.max() + 1, _CLASSES if len(parcels) else 0):
        totals = np.maximum(np.bincount(own, weight), np.finfo(float).tiny)
        apart = ranks - (summed_by(own, ranks * weight) / totals)[:, own]
        spread = summed_by(own, apart**2 * weight)
        field, widest = np.unravel_index(spread.argmax(), spread.shape)
        is_above = (own == widest) & (apart[field] > 10.0**-_DIGITS)
        if not is_above.any():
            break
        own[is_above] = new
    label[parcels] = own
    return labels_of(label)


def _ranks(values: Floats, weight: Floats) -> Floats:
    """The share of the weight that lies under each value."""
    size = np.abs(values) @ weight / (weight.sum() or 1.0) or 1.0
    distinct = np.unique(np.round(values / size, _DIGITS), return_inverse=True)[1]
    of_each = np.bincount(distinct, weight) / (weight.sum() or 1.0)
    return np.asarray((np.cumsum(of_each) - of_each / 2)[distinct])
