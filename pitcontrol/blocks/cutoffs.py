"""The cut-off values of a block schedule.

For the blocks that a step digs, routing is a linear program:

    maximise    Σ value[destination, block]·u[destination, block]
    subject to  minimum ≤ Σ use·u + what is reclaimed ≤ limit,    for each resource
                Σ u = 1 over a block's destinations, and u ≥ 0

Where one limit binds at a destination, that takes the richest blocks first, down to the limit's price for a unit of it.
This is its cut-off value. A pile counts as a dump here, so the cut-off is what the poorest rock from the pit earns.
"""

import numpy as np
from scipy import sparse

from pitcontrol.core.arrays import Floats, Ints, Mask
from pitcontrol.core.linear_program import minimise
from pitcontrol.model.account import Account
from pitcontrol.model.blocks.problem import BlockProblem

# Limits are cut by this share of a mean block, so that one which whole blocks fill has the price of the last one in.
_SLIVER = 1e-5
_LEAST_PRICE = 1e-9  # in mean values for a mean use; less is a solver's noise


def cutoff_values(problem: BlockProblem, option: Ints, account: Account) -> Floats:
    """[destination, step], undiscounted; NaN unless the pit feeds the destination and one limit binds there."""
    cutoffs = np.full((problem.choices, problem.horizon.steps), np.nan)
    has_choice = problem.allowed.sum(axis=0) > 1
    for step, layer in enumerate(problem.layer_of_step):
        blocks = np.flatnonzero(has_choice & (option // problem.choices == step))
        amounts = problem.layers[:, layer][..., blocks]
        depends_on_routing = np.ptp(amounts[1:], axis=1).any(axis=1)
        if not depends_on_routing.any():
            continue
        use_of_the_rest = account.use[:, step] - problem.amounts_at(option[blocks], blocks)[1:].sum(axis=1)
        limit = _limits_as_filled(problem.horizon.limit[:, step], account.use[:, step], amounts[1:])
        bounds = np.array([problem.horizon.minimum[:, step], limit]) - use_of_the_rest
        amounts = amounts[np.r_[True, depends_on_routing]]
        allowed = problem.allowed[:, blocks]
        prices = _prices(amounts, allowed, bounds[:, depends_on_routing])
        binds = (prices != 0)[:, None] & (amounts[1:] * allowed).any(axis=2)
        price = prices @ binds
        takes_rock = np.isin(np.arange(problem.choices), option[blocks] % problem.choices)
        cutoffs[:, step] = np.where((binds.sum(axis=0) == 1) & (price > 0) & takes_rock, price, np.nan)
    return cutoffs


def _limits_as_filled(limit: Floats, used: Floats, uses: Floats) -> Floats:
    """Whole blocks leave a little room, so a limit binds once a mean block would not fit. It then stands at its use."""
    mean_block = np.abs(uses).sum(axis=(1, 2)) / np.maximum(np.count_nonzero(uses, axis=(1, 2)), 1)
    return np.where(used + mean_block > limit, used, limit)


def _prices(amounts: Floats, allowed: Mask, bounds: Floats) -> Floats:
    """[resource], from amounts [value then each resource, destination, block] and [minimum then limit, resource]."""
    _, block = np.nonzero(allowed)
    columns = amounts[:, allowed]
    unit = np.abs(columns).sum(axis=1) / np.maximum(np.count_nonzero(columns, axis=1), 1)
    unit[unit == 0] = 1
    value, *use = columns / unit[:, None]
    whole = np.ones(allowed.shape[1])
    matrix = sparse.vstack([sparse.csr_matrix(np.array(use)), sparse.eye(len(whole), format="csc")[:, block]])
    least, most = bounds / unit[1:]
    for sliver in (_SLIVER, 0.0):  # there may be nowhere else to send it
        rows = np.r_[least - sliver, whole], np.r_[most - sliver, whole]
        if solution := minimise(-value, matrix, rows, (np.zeros(len(value)), np.full(len(value), np.inf))):
            prices = -solution.row_duals[: len(use)]
            return np.where(np.abs(prices) > _LEAST_PRICE, prices * unit[0] / unit[1:], 0.0)
    return np.zeros(len(use))
