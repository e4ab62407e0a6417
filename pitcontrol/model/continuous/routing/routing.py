"""Lots, and the shares in which they take each route."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from pitcontrol.core.arrays import Floats, Ints, Mask
from pitcontrol.deposit.parcels.parcels import Lots
from pitcontrol.model.continuous.routing.ledger import Ledger
from pitcontrol.model.flows import Flows


@dataclass(frozen=True, eq=False)
class Choices:
    """What there is to decide for some lots."""

    ledger: Ledger
    lots: Lots
    allowed_at: Mask  # [destination, lot]

    @cached_property
    def allowed(self) -> Mask:
        """[route, lot]"""
        return np.asarray(self.allowed_at[self.ledger.destination] & self.ledger.is_open[self.lots.step].T)

    @cached_property
    def by_step(self) -> list[slice]:
        """Of the lots."""
        starts = np.searchsorted(self.lots.step, np.arange(self.ledger.horizon.steps + 1))
        return [slice(*ends) for ends in pairwise(starts)]

    @cached_property
    def bulk(self) -> Floats:
        """[lot]: its share of all that the routing can shift between the limits. With one limit, that is its use."""
        return bulk_of(self.lots.amounts[self.ledger.routes.routed_fields], np.ones(len(self.lots.step)))

    def are_like(self, other: "Choices") -> bool:
        """Whether the lots are the same ones, and may go the same ways."""
        own, others = ((each.lots.step, each.lots.parcel, each.allowed_at) for each in (self, other))
        return all(map(np.array_equal, own, others))

    def surplus(self, prices: Floats) -> Floats:
        """[route, lot]: its discounted gain less its priced use; −inf where it is not allowed."""
        worth = self.ledger.worth(prices)
        surplus = np.hstack([worth[step] @ self.lots.amounts[:, own] for step, own in enumerate(self.by_step)])
        return np.where(self.allowed, surplus, -np.inf)

    def sent(self, share: Floats, amounts: Floats) -> Floats:
        """[field, route, step]: the sums of the lots' amounts [field, lot], for these shares [route, lot]."""
        return np.stack([amounts[:, own] @ share[:, own].T for own in self.by_step], axis=-1)


@dataclass(frozen=True, eq=False)
class Routing:
    """On a `mixed` ledger, whose routes are the destinations."""

    choices: Choices
    share: Floats  # [destination, lot]
    reclaimed_share: Floats  # [pile, step]
    prices: Floats  # [resource, step], at which it is the best. They are 0 for a use that no routing changes

    @cached_property
    def sent(self) -> Floats:
        """[field, destination, step]"""
        return self.choices.sent(self.share, self.choices.lots.amounts)

    @cached_property
    def flows(self) -> Flows:
        """Worked out apart from the ledger, by mixing each pile."""
        routes = self.choices.ledger.routes
        layer = routes.layer_of_step
        flows = Flows.as_dug(routes.names, np.einsum("qkdf,fdk->qdk", routes.when_dug[:, layer], self.sent))
        if not routes.piles:
            return flows
        piled = self.sent[:, [pile.place for pile in routes.piles]]
        added = piled[routes.tonnes, np.arange(len(routes.piles))]
        at_feed = np.einsum("qlpf,fpk->qlpk", routes.when_reclaimed, piled)
        return flows.through(routes.piles, added, at_feed, layer, self.reclaimed_share)

    def gain_forgone(self, prices: Floats) -> float:
        """At these prices, by the lots that do not take their best route."""
        return float(forgone(self.choices.surplus(prices), self.share).sum())


def bulk_of(amounts: Floats, counted: Floats) -> Floats:
    """[lot]: its shares of each field's total, summed. The totals are over the `counted` part of each lot."""
    sizes = np.abs(amounts)
    totals = sizes @ counted
    return np.asarray((1 / totals[totals > 0]) @ sizes[totals > 0])


def forgone(surplus: Floats, share: Floats) -> Floats:
    """[lot]"""
    behind = np.where(share > 0, surplus.max(axis=0, initial=-np.inf) - surplus, 0)
    return np.asarray((share * behind).sum(axis=0))


def summed_by(label: Ints, amounts: Floats) -> Floats:
    """[field, label], from amounts [field, lot]."""
    return np.array([np.bincount(label, field) for field in amounts], float)


def labels_of(*keys: Ints) -> Ints:
    """From 0, alike where all the keys are. Keys are whole numbers that are not negative."""
    label = np.zeros(len(keys[0]), np.int64)
    for key in keys:
        label = np.unique(label * (key.max(initial=0) + 1) + key, return_inverse=True)[1]
    return label
