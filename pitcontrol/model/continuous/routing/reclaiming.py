"""What to reclaim from the stockpiles, for given lots.

Mixing makes this bilinear: in the routes x, and in the share s_k of each pile that step k reclaims. The start is the
relaxation in which rock leaves a pile in any order. From there, linear programs in x and Δs follow one another within a
trust region. Each proposal is judged by the exact program for its shares, and kept only if it gains.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from pitcontrol.core.arrays import Floats, Mask
from pitcontrol.deposit.parcels.parcels import Lots
from pitcontrol.model.continuous.adjustments import Adjustments
from pitcontrol.model.continuous.routing.ledger import Ledger, on_leaving
from pitcontrol.model.continuous.routing.program import Routed, best_routes
from pitcontrol.model.continuous.routing.routes import Routes
from pitcontrol.model.continuous.routing.routing import Choices, Routing
from pitcontrol.model.horizon import Horizon
from pitcontrol.model.stockpiles import reclaimed_and_held, shares_of

_FIRST_RADIUS = 0.5  # of a share
_MOST_PROPOSALS = 25
_WORTH_TRYING = 1e-8  # of the NPV: the least gain that a proposal must promise
_KEPT_PROMISE = 0.25  # the radius shrinks by this factor when a smaller part of the promised gain is had


class Reclaiming:
    def __init__(self, routes: Routes, horizon: Horizon, lots: Lots, allowed_at: Mask) -> None:
        self._routes = routes
        self._horizon = horizon
        self._lots = lots
        self._allowed_at = allowed_at

    def at(self, reclaimed_share: Floats, prices: Floats | None = None) -> tuple[Routing, float]:
        """The best routing for these shares [pile, step], and its merit."""
        choices = Choices(Ledger.mixed(self._routes, self._horizon, reclaimed_share), self._lots, self._allowed_at)
        routed = best_routes(choices, prices)
        return Routing(choices, routed.share, reclaimed_share, routed.prices), routed.merit

    def best_shares(self, relaxed: Ledger) -> Floats:
        best, merit = self.at(*self._as_if_unmixed(relaxed))
        radius = _FIRST_RADIUS
        for _ in range(_MOST_PROPOSALS):
            proposal = best_routes(best.choices, best.prices, share_adjustments(best, radius))
            promised = proposal.merit - merit
            if promised <= _WORTH_TRYING * abs(merit):
                break
            trial, trial_merit = self.at(_proposed_shares(best, proposal), proposal.prices)
            if trial_merit - merit < _KEPT_PROMISE * promised:
                radius = _KEPT_PROMISE * min(radius, np.abs(proposal.adjusted).max())
            if trial_merit > merit:
                best, merit = trial, trial_merit
        return shares_of(best.flows.added, best.flows.reclaimed)

    def _as_if_unmixed(self, relaxed: Ledger) -> tuple[Floats, Floats]:
        """The shares that reclaim the relaxation's tonnes, and its prices."""
        routes = self._routes
        choices = Choices(relaxed, self._lots, self._allowed_at)
        routed = best_routes(choices)
        sent = choices.sent(routed.share, self._lots.amounts[routes.tonnes])
        # [pile, step reclaimed, step dug]
        piled = np.array([sent[nth, relaxed.destination == pile.place] for nth, pile in enumerate(routes.piles)])
        reclaimed = piled.sum(axis=2)
        reclaimed[:, 0] = 0
        return shares_of(piled.sum(axis=1), reclaimed), routed.prices


def share_adjustments(routing: Routing, radius: float) -> Adjustments:
    """A change of each share [pile × step]. Amounts are linear in any one share, so differences give gradients."""
    ledger = routing.choices.ledger
    routes = ledger.routes
    horizon = ledger.horizon
    effects = np.zeros((len(routes.piles), horizon.steps, 1 + len(horizon.resources), horizon.steps))
    for nth, pile in enumerate(routes.piles):
        reclaimed, held = _gradients(routing.sent[:, pile.place], routing.reclaimed_share[nth])
        effects[nth, :, : len(routes.when_dug)] = np.einsum("qkf,sfk->sqk", on_leaving(routes, nth), reclaimed)
        if nth in routes.limited_piles:
            effects[nth, :, len(routes.when_dug) + routes.limited_piles.index(nth)] = held[:, routes.tonnes[nth]]
    share = routing.reclaimed_share.ravel()
    gain = (effects[:, :, 0] @ horizon.discount).ravel()
    use = sparse.csc_matrix(effects[:, :, 1:].reshape(len(share), horizon.limit.size).T)
    has_effect = effects.any(axis=(2, 3)).ravel()
    return Adjustments(gain, use, -np.minimum(share, radius) * has_effect, np.minimum(1 - share, radius) * has_effect)


def _gradients(added: Floats, share: Floats) -> tuple[Floats, Floats]:
    """[share's step, field, step]: of what is reclaimed, and of what is held, from what is added [field, step]."""
    steps = len(share)
    reclaimed, held = reclaimed_and_held(added, share)
    raised = reclaimed_and_held(np.broadcast_to(added, (steps, *added.shape)), (share + np.eye(steps))[:, None])
    return raised[0] - reclaimed, raised[1] - held


def _proposed_shares(routing: Routing, proposal: Routed) -> Floats:
    """Those that reclaim the very tonnes that the proposal counts on, so that a limit on tonnes is still met."""
    routes = routing.choices.ledger.routes
    added = replace(routing, share=proposal.share).flows.added
    reclaimed, _ = reclaimed_and_held(added, routing.reclaimed_share)
    for nth, change in enumerate(proposal.adjusted.reshape(len(routes.piles), -1)):
        reclaimed[nth] += change @ _gradients(routing.flows.added[[nth]], routing.reclaimed_share[nth])[0][:, 0]
    return shares_of(added, reclaimed)
