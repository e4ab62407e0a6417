"""The master program of `column_generation`: each step's best mixture of the known pits p.

    maximise    Σ_k w_k Σ_p x_kp·g_p − (a high cost) × (the breaches)
    such that   minimum_rk ≤ U_rk − U_r,k−1 + shortfall_rk − excess_rk ≤ limit_rk        with the dual λ_rk
                Σ_p x_kp·e⁻_rp ≤ U_rk ≤ Σ_p x_kp·e⁺_rp
                Σ_p x_kp = 1,   x ≥ 0,   and x_kp = 0 before the rate of sinking allows the pit.

The breaches, shortfall and excess, see that there is always a mixture. Money and each use are scaled to about 1.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.core.linear_program import minimise
from pitcontrol.model.horizon import Horizon

_BREACH_COST = 100  # and so the highest price tried, in the best pit's gain for each unit of the largest use
_NO_USE = 1e-300  # stands for the unit of a use that is 0 in every pit


@dataclass(frozen=True, eq=False)
class Mixture:
    value: float
    prices: Floats  # [resource, step]
    use: Floats  # [resource, step]
    shares: Floats  # [step, pit]


def best_mixture(horizon: Horizon, totals: Floats, first_steps: Ints) -> Mixture | None:
    """`totals` is [pit, g then each e⁻ then each e⁺]. None where the program could not be solved."""
    gain = totals[:, 0]
    least, most = (side.T for side in np.hsplit(totals[:, 1:], 2))
    money = float(np.abs(gain).max() * horizon.discount[0]) or 1.0
    unit = np.maximum(np.abs(np.hstack([least, most])).max(axis=1, keepdims=True), _NO_USE)

    # The variables are x, U, the shortfalls and the excesses.
    shares = horizon.steps * len(gain)
    uses = horizon.limit.size
    worth = np.outer(horizon.discount_drop, gain).ravel()
    cost = np.concatenate([-worth / money, np.zeros(uses), np.full(2 * uses, _BREACH_COST)])
    lowest = np.concatenate([np.zeros(shares), np.full(uses, -np.inf), np.zeros(2 * uses)])
    is_allowed = np.arange(horizon.steps)[:, None] >= first_steps
    highest = np.concatenate([np.where(is_allowed, np.inf, 0).ravel(), np.full(3 * uses, np.inf)])
    matrix = _matrix(least / unit, most / unit, horizon.steps)
    solution = minimise(cost, matrix, _row_bounds(horizon, unit), (lowest, highest))
    if solution is None:
        return None

    prices = -solution.row_duals[:uses].reshape(horizon.limit.shape) * money / unit
    running = solution.x[shares : shares + uses].reshape(horizon.limit.shape) * unit
    return Mixture(
        value=-float(cost @ solution.x) * money,
        prices=horizon.signed(prices),
        use=np.diff(running, prepend=0.0, axis=1),
        shares=solution.x[:shares].reshape(horizon.steps, -1),
    )


def _matrix(least: Floats, most: Floats, steps: int) -> Any:
    """From the pits' uses [resource, pit]."""
    resources, pits = least.shape
    each_step = sparse.eye(steps)
    each_use = sparse.eye(resources * steps)
    in_the_step = sparse.kron(sparse.eye(resources), each_step - sparse.eye(steps, k=-1))

    def mixed(uses: Floats) -> Any:
        return sparse.vstack([sparse.kron(each_step, use[None]) for use in uses])

    limits = [None, in_the_step, each_use, -each_use]
    over_the_least = [-mixed(least), each_use, None, None]
    under_the_most = [mixed(most), -each_use, None, None]
    whole = [mixed(np.ones((1, pits))), None, None, None]
    return sparse.bmat([limits, over_the_least, under_the_most, whole])


def _row_bounds(horizon: Horizon, unit: Floats) -> tuple[Floats, Floats]:
    envelopes = 2 * horizon.limit.size
    lower = np.concatenate([(horizon.minimum / unit).ravel(), np.zeros(envelopes), np.ones(horizon.steps)])
    upper = np.concatenate([(horizon.limit / unit).ravel(), np.full(envelopes, np.inf), np.ones(horizon.steps)])
    return lower, upper
