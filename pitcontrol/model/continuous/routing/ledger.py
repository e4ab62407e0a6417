"""What rock earns and uses in every step, by the step that digs it and the route that it takes.

A route is a destination, and for a pile also the parts of the rock that each later step reclaims. With those fixed,
every amount is linear in the rock's fields a:

    amount[quantity, step] = Σ effect[(quantity, step), (step dug, route, field)] · a[field].

The quantities are the value, each resource, and the tonnes that each limited pile holds. A pile that is `mixed` is one
route. One that is `relaxed` is a route for each step that may reclaim, so that rock may leave in any order.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import sparse

from pitcontrol.core.arrays import Floats, Ints, Mask
from pitcontrol.model.continuous.fields import GAIN
from pitcontrol.model.continuous.routing.routes import Routes
from pitcontrol.model.horizon import Horizon
from pitcontrol.model.stockpiles import passage


class _Route(NamedTuple):
    destination: int
    pile: int | None = None
    reclaimed_share: Floats | None = None  # [step]


@dataclass(frozen=True, eq=False)
class Ledger:
    routes: Routes
    horizon: Horizon  # with the piles' holdings
    destination: Ints  # [route]
    is_open: Mask  # [step, route]
    effect: Any  # sparse

    @classmethod
    def mixed(cls, routes: Routes, horizon: Horizon, reclaimed_share: Floats) -> Self:
        """For these shares [pile, step]. Its routes are the destinations."""
        piles = [_Route(pile.place, nth, reclaimed_share[nth]) for nth, pile in enumerate(routes.piles)]
        return cls._of(routes, horizon, piles, np.ones((horizon.steps, len(piles)), bool))

    @classmethod
    def relaxed(cls, routes: Routes, horizon: Horizon) -> Self:
        """Each pile's route for the first step, which can reclaim nothing, is for rock that stays there."""
        all_at_once = np.eye(horizon.steps)
        piles = [_Route(pile.place, nth, share) for nth, pile in enumerate(routes.piles) for share in all_at_once]
        steps = np.arange(horizon.steps)
        return cls._of(routes, horizon, piles, np.tile((steps > steps[:, None]) | (steps == 0), len(routes.piles)))

    @classmethod
    def _of(cls, routes: Routes, horizon: Horizon, piles: list[_Route], is_open: Mask) -> Self:
        direct = [_Route(place) for place in range(len(routes.values))]
        every = direct + piles
        horizon = routes.with_holdings(horizon)
        steps = horizon.steps
        rows = (1 + len(horizon.resources), steps)
        columns = (steps, len(every), routes.when_dug.shape[-1])
        entries = []
        for nth, route in enumerate(every):
            for timing, table in _parts(routes, route):
                dug, counted = np.nonzero(timing)
                quantity, pair, field = np.nonzero(table[:, counted])
                dug, counted = dug[pair], counted[pair]
                row = np.ravel_multi_index((quantity, counted), rows)
                column = np.ravel_multi_index((dug, nth, field), columns)
                entries.append((table[quantity, counted, field] * timing[dug, counted], row, column))
        values, row, column = map(np.concatenate, zip(*entries, strict=True))
        effect = sparse.csr_matrix((values, (row, column)), shape=(np.prod(rows), np.prod(columns)))
        is_open = np.hstack([np.ones((steps, len(direct)), bool), is_open])
        return cls(routes, horizon, np.array([route.destination for route in every]), is_open, effect)

    def worth(self, prices: Floats) -> Floats:
        """[step dug, route, field]: what a unit adds to the NPV, less its use at these prices [resource, step]."""
        weights = np.vstack([self.horizon.discount, -prices]).ravel()
        return np.reshape(weights @ self.effect, (*self.is_open.shape, -1))

    @cached_property
    def no_prices(self) -> Floats:
        return np.zeros(self.horizon.limit.shape)

    def columns(self, step: Ints, route: Ints, amounts: Floats) -> tuple[Floats, Any]:
        """Of rock with these amounts [field, column]: the NPV, and the use, sparse [resource × step, column]."""
        fields = len(amounts)
        places = (step * len(self.destination) + route)[:, None] * fields + np.arange(fields)
        starts = fields * np.arange(len(step) + 1)
        rock = sparse.csc_matrix((amounts.T.ravel(), places.ravel(), starts), shape=(self.effect.shape[1], len(step)))
        effects = sparse.csr_matrix(self.effect @ rock)
        steps = self.horizon.steps
        return np.asarray(self.horizon.discount @ effects[:steps]), effects[steps:].tocsc()


def _parts(routes: Routes, route: _Route) -> list[tuple[Floats, Floats]]:
    """Each is a timing [step dug, step counted], and what then counts [quantity, step counted, field]."""
    layer = routes.layer_of_step
    parts: list[tuple[Floats, Floats]] = [(np.eye(len(layer)), routes.when_dug[:, layer, route.destination])]
    if route.pile is None or route.reclaimed_share is None:
        return parts
    reclaimed, held = passage(route.reclaimed_share)
    parts.append((reclaimed, on_leaving(routes, route.pile)))
    if route.pile in routes.limited_piles:
        quantities, _, _, fields = routes.when_dug.shape
        holding = np.zeros((quantities + routes.limited_piles.index(route.pile) + 1, len(layer), fields))
        holding[-1, :, routes.tonnes[route.pile]] = 1
        parts.append((held, holding))
    return parts


def on_leaving(routes: Routes, pile: int) -> Floats:
    """[quantity, step, field]: what counts as rock is reclaimed, its rehandling too."""
    table = routes.when_reclaimed[:, routes.layer_of_step, pile].copy()
    table[GAIN, :, routes.tonnes[pile]] = -routes.piles[pile].rehandle
    return table
