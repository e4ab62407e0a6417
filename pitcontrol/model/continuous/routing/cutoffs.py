"""The cut-off values of a routing.

Where one limit binds at a destination, rock goes there only if it earns λ/d more than elsewhere, for a unit of that
limit. That is the cut-off value. A stockpile holds back richer rock than that. So in a step that piles any, the cut-off
is what the poorest rock that goes straight there earns over its next best destination that is no pile.
"""

import numpy as np

from pitcontrol.core.arrays import Floats, Mask
from pitcontrol.model.continuous.routing.routing import Routing

_NOISE = 1e-5  # of what a mean step digs: how far short of a limit a solver may stop, and the least rock that counts


def cutoff_values(routing: Routing, prices: Floats) -> Floats:
    """[destination, step], undiscounted. NaN unless just one limit binds there, and it gets rock from the pit.

    The routing's own prices stand in for any of these [resource, step] that are NaN.
    """
    ledger = routing.choices.ledger
    routes = ledger.routes
    own = slice(len(prices))
    prices = np.vstack([np.where(np.isnan(prices), routing.prices[own], prices), routing.prices[len(prices) :]])
    taken = np.abs(routing.sent[routes.use_fields[own]])  # [resource, destination, step]
    noise = _NOISE * taken.sum(axis=1).mean(axis=1, keepdims=True)
    is_full = routing.flows.amounts[1:].sum(axis=1) >= ledger.horizon.limit[own] - noise
    counts_at = routes.when_dug[1:, 0].any(axis=-1) & routes.is_routed[:, None]
    binds = counts_at[:, :, None] & (is_full & (prices[own] > 0))[:, None]
    has_a_cutoff = (binds.sum(axis=0) == 1) & (binds & (taken > noise[:, None])).any(axis=0)

    cutoffs = (binds * prices[own, None]).sum(axis=0)
    for place, step in np.argwhere(has_a_cutoff & _is_piled_for(routing)).tolist():
        resource = binds[:, place, step].argmax()
        cutoffs[place, step] += _least_margin(routing, prices, place, step, resource, noise[resource, 0])
    discount = np.where(ledger.horizon.discount > 0, ledger.horizon.discount, np.nan)
    return np.where(has_a_cutoff, cutoffs / discount, np.nan)


def _is_piled_for(routing: Routing) -> Mask:
    """[destination, step]"""
    flows = routing.flows
    is_piled = np.zeros(flows.cutoff_value.shape, bool)
    for pile, added in zip(flows.stockpiles, flows.added, strict=True):
        is_piled[pile.feeds] |= added > _NOISE * added.mean()
    return is_piled


def _least_margin(routing: Routing, prices: Floats, place: int, step: int, resource: int, noise: float) -> float:
    """Of surplus over the other destinations that are no piles, for a unit of the resource."""
    choices = routing.choices
    routes = choices.ledger.routes
    own = choices.by_step[step]
    surplus = choices.surplus(prices)[: len(routes.values), own]
    elsewhere = np.delete(surplus, place, axis=0).max(axis=0, initial=-np.inf)
    use = choices.lots.amounts[routes.use_fields[resource], own]
    counts = (use * routing.share[place, own] > noise) & np.isfinite(elsewhere)
    margins = (surplus[place, counts] - elsewhere[counts]) / use[counts]
    return max(float(margins.min()), 0.0) if len(margins) else 0.0
