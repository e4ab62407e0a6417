"""A continuous problem's destinations: its parcels, their routes, and the best routing of any profiles."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from pitcontrol.core.arrays import Floats, Ints, Mask
from pitcontrol.deposit.densities.piecewise import Piecewise
from pitcontrol.deposit.deposit import Deposit
from pitcontrol.deposit.parcels.parcels import Lots, Parcels
from pitcontrol.model.continuous.fields import GAIN
from pitcontrol.model.continuous.routing.ledger import Ledger
from pitcontrol.model.continuous.routing.reclaiming import Reclaiming
from pitcontrol.model.continuous.routing.routes import Routes
from pitcontrol.model.continuous.routing.routing import Choices, Routing, bulk_of
from pitcontrol.model.horizon import Horizon

_PENALTY = 10  # times the most that a parcel earns
_REMEMBERED = 8  # routings: a plan is evaluated several times on its way out of a solver


@dataclass(frozen=True, eq=False)
class Destinations:
    routes: Routes
    parcels: Parcels
    allowed: Mask  # [destination, parcel]
    horizon: Horizon
    reclaimed_share: Floats | None = None  # [pile, step], of a saved plan; else the best that can be found

    def routing(self, profiles: Floats) -> Routing:
        """The best for these profiles [step, node]."""
        return self._routing_of_bytes(np.maximum(profiles, self.parcels.mesh.ground).tobytes())

    @cached_property
    def _routing_of_bytes(self) -> Callable[[bytes], Routing]:
        def routing(profiles: bytes) -> Routing:
            lots = self.parcels.dug(np.frombuffer(profiles).reshape(self.horizon.steps, -1))
            return self.routing_of(lots, self.reclaimed_share)

        return lru_cache(_REMEMBERED)(routing)

    def __getstate__(self) -> dict[str, object]:
        return {key: value for key, value in vars(self).items() if key != "_routing_of_bytes"}

    def routing_of(self, lots: Lots, reclaimed_share: Floats | None) -> Routing:
        reclaiming = Reclaiming(self.routes, self.horizon, lots, self.allowed[:, lots.parcel])
        if reclaimed_share is None and self.routes.piles:
            reclaimed_share = reclaiming.best_shares(self.relaxed)
        # Afresh, so that the same shares always give the same routing.
        return reclaiming.at(np.empty((0, self.horizon.steps)) if reclaimed_share is None else reclaimed_share)[0]

    def part(self, profiles: Floats, roof: Floats, floor: Floats, deposit: Deposit | None = None) -> Routing:
        """Of the rock between two surfaces [node] alone. With another deposit, the lots hold its fields."""
        whole = self.routing(profiles)
        lots = self.parcels.dug(np.vstack([roof, np.clip(profiles, roof, floor)]), deposit)
        count = self.allowed.shape[1]
        keys, own_keys = (each.step * count + each.parcel for each in (whole.choices.lots, lots))
        _, in_whole, own = np.intersect1d(keys, own_keys - count, assume_unique=True, return_indices=True)
        lots = Lots(lots.step[own] - 1, lots.parcel[own], lots.amounts[:, own])
        choices = Choices(whole.choices.ledger, lots, self.allowed[:, lots.parcel])
        return replace(whole, choices=choices, share=whole.share[:, in_whole])

    def taken_from(self, profiles: Floats, node: Ints, top: Floats, bottom: Floats) -> Floats:
        """[destination, cut]: in proportion to what each takes of the rock under some nodes, between two depths."""
        routing = self.routing(profiles)
        lots = routing.choices.lots
        taken = np.zeros(self.allowed.shape[::-1])
        np.add.at(taken, lots.parcel, (routing.share * bulk_of(lots.amounts, np.ones(len(lots.step)))).T)
        return np.asarray(self.parcels.shares_between(node, top, bottom) @ taken).T

    @cached_property
    def relaxed(self) -> Ledger:
        return Ledger.relaxed(self.routes, self.horizon)

    def without_penalties(self) -> "Destinations":
        """For a search that averages parcels: one is not allowed where it would lose many times what any earns."""
        routes = self.routes
        amounts = self.parcels.amounts.copy()
        allowed = self.allowed.copy()
        direct = slice(len(routes.values))
        values = np.where(allowed[direct], routes.when_dug[GAIN, :, direct] @ amounts, -np.inf).max(axis=0)
        best = values.max(axis=0)
        is_penalised = allowed[direct] & (values < best - _PENALTY * (best.max(initial=0) or np.inf))
        allowed[direct] &= ~is_penalised
        for fields, is_allowed in zip(routes.values, allowed, strict=False):
            amounts[fields] *= is_allowed
        for pile in routes.piles:
            allowed[pile.place] &= allowed[pile.feeds]
        return replace(self, parcels=self.parcels.with_amounts(amounts), allowed=allowed)

    def best_shares(self, worth: Floats, allowed: Mask) -> Floats:
        """[route, parcel]: 1 at each one's best allowed route, for a worth [route, field]. A tie goes to the first."""
        best = np.where(allowed, worth @ self.parcels.amounts, -np.inf).argmax(axis=0)
        return np.asarray(np.arange(len(worth))[:, None] == best, float)

    def ceiling(self, steps: Ints, worth: Floats) -> Floats:
        """A density that no route passes in any of these steps, for the relaxed worth [step, route, field]."""
        step, route = np.nonzero(self.relaxed.is_open[steps])
        distinct = np.unique(np.c_[self.relaxed.destination[route], worth[step, route]], axis=0)
        return self.parcels.ceiling(distinct[:, 1:], self.allowed[distinct[:, 0].astype(int)])

    def unrouted_densities(self) -> Piecewise:
        """The gain at each parcel's best destination, and what it could use, as `Fields.with_gain_by_layer`."""
        routes = self.routes
        direct = slice(len(routes.values))
        first, *later = (
            self.parcels.mixed(worth, self.best_shares(worth, self.allowed[direct]))
            for worth in routes.when_dug[GAIN, :, direct]
        )
        uses = []
        for worth in routes.when_dug[1:, 0]:
            may_count = self.allowed[worth.any(axis=1)].any(axis=0)
            uses.append(self.parcels.mixed(worth.max(axis=0, keepdims=True), may_count[None].astype(float)))
        return self.parcels.cells.with_polynomials(np.array([first, *uses, *later]))
