"""A problem with stockpiles, as an ordinary one near a given plan, for the search to change the dig by.

The plan's reclaiming is taken as settled, and the limits are what it leaves. A pile becomes a destination where one
more block is worth what the plan's shares would reclaim of it, at the plan's prices λ and μ:

    Σ_j P[k, j]·(d_j·value_j − λ_j·use)  −  tonnes·Σ_j (the part still held after j)·μ_j

The reclaiming may also yield: each step then has its whole limits again, and pays λ for what it uses of those that the
reclaiming draws on.
"""

from dataclasses import replace

import numpy as np

from pitcontrol.blocks.routing.dig import Mixing, rates_of_piling
from pitcontrol.blocks.routing.router import Routed
from pitcontrol.core.arrays import Floats
from pitcontrol.model.blocks.delivery import Delivery
from pitcontrol.model.blocks.evaluator import account_of
from pitcontrol.model.blocks.problem import BlockProblem


def linearised(problem: BlockProblem, plan: Routed, yielding: float = 0.0) -> tuple[BlockProblem, Floats]:
    """The problem, with options numbered as before, and the prices [resource, step] of its limits.

    `yielding` is the share of the reclaiming that may give way.
    """
    horizon = problem.horizon
    delivery = Delivery.of(problem)
    amounts = len(problem.layers)
    per_money = np.divide(1, horizon.discount, out=np.zeros(horizon.steps), where=horizon.discount > 0)
    of_delivery, of_tonne = rates_of_piling(problem, plan.rates, Mixing.of(plan.share))
    layers = problem.layers[:, problem.layer_of_step]
    for pile, place in enumerate(delivery.places):
        worth = np.tensordot(of_delivery[:, pile, :amounts], delivery.amounts[:, :, pile], 2)
        layers[0, :, place] += (worth + np.outer(of_tonne[:, pile], delivery.tonnes[pile])) * per_money[:, None]

    as_dug = account_of(problem.reclaiming(np.zeros(plan.share.shape)), plan.option).use
    reclaimed = account_of(problem.reclaiming(plan.share), plan.option).use - as_dug
    prices = -plan.rates[1:amounts]
    yields = (reclaimed > 0) & problem.use_is_never_negative[:, None] & (yielding > 0)
    layers[0] -= np.einsum("rk,rkdb->kdb", prices * yields * per_money, layers[1:])
    limit = horizon.limit - reclaimed * (1 - yielding * yields)
    minimum = horizon.minimum - reclaimed
    if plan.value > -np.inf:  # rounding must not shut the plan itself out
        limit, minimum = np.maximum(limit, as_dug), np.minimum(minimum, as_dug)
    limit = np.where(problem.use_is_never_negative[:, None], np.maximum(limit, 0), limit)
    ordinary = replace(problem, horizon=replace(horizon, limit=limit, minimum=minimum), piles=None, destinations=())
    return ordinary.with_layers(layers, np.arange(horizon.steps)), prices * ~yields
