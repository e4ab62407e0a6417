"""A problem with destinations, as a plain one that agrees with it to first order near some profiles.

Each step's routing is held: a parcel that the step digs keeps its shares, and any other takes its best route at the
prices. That gives every step its own densities of gain and use, and the surplus at a profile is then

    max over routes of [d_k·value − Σ_r λ_rk·use_r],    less the same for the next step.

The routing itself moves by `transfers` and by the piles' `share_adjustments`. Only their products with the moves of
the depths are left out, so a solver that comes to rest here meets the optimality conditions of the whole problem.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pitcontrol.core.arrays import Floats
from pitcontrol.deposit.densities.piecewise import Piecewise
from pitcontrol.model.continuous.adjustments import Adjustments
from pitcontrol.model.continuous.fields import GAIN, Fields
from pitcontrol.model.continuous.problem import Problem
from pitcontrol.model.continuous.routing.destinations import Destinations
from pitcontrol.model.continuous.routing.reclaiming import share_adjustments
from pitcontrol.model.continuous.routing.routing import Routing
from pitcontrol.model.continuous.routing.transfers import transfers
from pitcontrol.model.continuous.surrogate import Surrogate

_SHARE_RADIUS = 0.05  # of what a pile holds
_SLIVER = 1e-7  # of a mean lot: a smaller one is a solver's noise, and says nothing of where its parcel should go
_FOR_VALUE = 1 - 1e-9  # prices are shaded by this, so that a tie goes to the more valuable route


@dataclass(frozen=True, eq=False, kw_only=True)
class NearPlan(Surrogate):
    """Its horizon has the piles' holdings as further resources."""

    routing: Routing
    changes: Adjustments
    given_units: Floats

    @property
    def adjustments(self) -> Adjustments:
        return self.changes

    @property
    def units(self) -> Floats:
        return self.given_units

    def gain_forgone(self, prices: Floats) -> float:
        """At these prices, by the routes that are not the best and by what is reclaimed."""
        by_routes = self.routing.gain_forgone(prices)
        if not self.routing.reclaimed_share.size:
            return by_routes
        return by_routes + share_adjustments(self.routing, _SHARE_RADIUS).gain_forgone(prices)


def near(problem: Problem, profiles: Floats, prices: Floats | None, down_to: Floats) -> Problem:
    """For surfaces no deeper than `down_to` [node]. Where `prices` are missing or NaN, the routing's own serve."""
    destinations = problem.destinations
    if destinations is None:
        return problem
    routing = destinations.routing(profiles)
    ledger = routing.choices.ledger
    prices = routing.prices if prices is None else np.where(np.isnan(prices), routing.prices, prices)
    changes = transfers(routing, prices)
    if ledger.routes.piles:
        changes += share_adjustments(routing, _SHARE_RADIUS)

    if problem.mesh.barrier is not None:
        down_to = np.minimum(down_to, problem.mesh.barrier)
    table = _Table(destinations, routing, down_to)
    for step, worth in enumerate(ledger.worth(_FOR_VALUE * prices)):
        table.add_step(step, _shares(destinations, routing, step, worth))

    return NearPlan.standing_for(
        problem,
        horizon=ledger.horizon,
        fields=table.fields(),
        field_densities=table.densities(),
        routing=routing,
        changes=changes,
        given_units=_units(problem, destinations),
    )


def _shares(destinations: Destinations, routing: Routing, step: int, worth: Floats) -> Floats:
    """[destination, parcel]"""
    choices = routing.choices
    share = destinations.best_shares(worth, destinations.allowed)
    own = np.arange(len(choices.bulk))[choices.by_step[step]]
    own = own[choices.bulk[own] > _SLIVER / max(len(choices.bulk), 1)]
    share[:, choices.lots.parcel[own]] = routing.share[:, own]
    return share


def _units(problem: Problem, destinations: Destinations) -> Floats:
    routes = destinations.routes
    tonnes = destinations.parcels.amounts[routes.tonnes[routes.limited_piles]]
    of_holdings = [np.abs(destinations.parcels.spread(own)[:, 0]).max() or 1.0 for own in tonnes]
    return np.append(problem.units, of_holdings)


class _Table:
    """Gathers the fields. The gain of a step holds all that its rock will earn, in that step's money."""

    def __init__(self, destinations: Destinations, routing: Routing, down_to: Floats) -> None:
        ledger = routing.choices.ledger
        self._ledger = ledger
        self._parcels = destinations.parcels.above(down_to)
        self._gain = ledger.worth(ledger.no_prices)
        self._coefficients: list[Floats] = []
        self._quantity: list[int] = []
        self._delayed: dict[int, sparse.csr_matrix] = {}
        self._by_step = np.zeros((1 + len(ledger.horizon.resources), ledger.horizon.steps), np.int64)

        everywhere = np.ones((1, destinations.allowed.shape[1]))
        for quantity in (1 + np.flatnonzero(~ledger.routes.depends_on_routing)).tolist():
            self._by_step[quantity] = self._add(quantity, self._field_of(quantity), everywhere)

    def add_step(self, step: int, share: Floats) -> None:
        ledger = self._ledger
        steps, routes, fields = self._gain.shape
        self._by_step[GAIN, step] = self._add(GAIN, self._gain[step] / (ledger.horizon.discount[step] or 1.0), share)
        for quantity in (1 + np.flatnonzero(ledger.routes.depends_on_routing)).tolist():
            field = self._field_of(quantity)
            columns = (step * routes + np.arange(routes)) * fields + field.argmax()
            counts = ledger.effect[quantity * steps : (quantity + 1) * steps][:, columns].toarray()  # [step, route]
            self._by_step[quantity, step] = self._add(quantity, counts[step, :, None] * field, share)
            counts[step] = 0
            for route in np.flatnonzero(counts.any(axis=0)):
                later = np.outer(counts[:, route], np.arange(steps) == step)
                self._delayed[self._add(quantity, field, share[[route]])] = sparse.csr_matrix(later)

    def _field_of(self, quantity: int) -> Floats:
        """[1, field]: the worth that picks a resource's use."""
        return np.eye(self._gain.shape[-1])[self._ledger.routes.use_fields[[quantity - 1]]]

    def _add(self, quantity: int, worth: Floats, share: Floats) -> int:
        self._coefficients.append(self._parcels.mixed(worth, share))
        self._quantity.append(quantity)
        return len(self._quantity) - 1

    def fields(self) -> Fields:
        return Fields(self._by_step, np.array(self._quantity), self._delayed)

    def densities(self) -> Piecewise:
        return self._parcels.cells.with_polynomials(np.array(self._coefficients))
