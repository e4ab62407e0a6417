"""A line above the gain of every pit in a box, as a function of the pit's weight.

At any price μ, a maximum closure of gain − μ·weight gives such a line, of slope μ. The one that is lowest at the limit
joins two nested pits, one on each side of it. Each price tried is the slope between the two that are known so far. The
best pit at that price lies between them, so each closure is smaller than the last.
"""

from dataclasses import dataclass

import numpy as np

from pitcontrol.blocks.pits.closure import Closure
from pitcontrol.continuous.bound.branching.cones import Box, Cones
from pitcontrol.core.arrays import Floats
from pitcontrol.core.monitor import Monitor

_MOST_PRICES = 8
_ROUNDING = 1e-3  # of the tolerance: what a closure may fall short by


@dataclass(frozen=True, eq=False)
class Knapsack:
    gain: Floats  # [cell]
    weight: Floats  # [cell], never negative
    limit: float
    prices: tuple[float, float]  # the least and the greatest that may be tried
    tolerance: float  # how far above the lowest line one may end


@dataclass(frozen=True, eq=False)
class Tangent:
    knapsack: Knapsack
    height: float  # at the limit
    price: float
    shell: Box  # between the two pits
    mixing: float  # what the line owes to mixing them: the mean excess of the outer one's gain
    work: int  # the cells of all its closures


def lowest_tangent(cones: Cones, knapsack: Knapsack, box: Box, price: float, monitor: Monitor) -> Tangent:
    """From a guess at its price. Raises `OutOfTimeError` once time is up."""
    least, greatest = knapsack.prices
    inner = box.top
    dug = cones.cells_between(cones.top, inner)
    earned, room = knapsack.gain[dug].sum(), knapsack.limit - knapsack.weight[dug].sum()
    shell = cones.cells_between(*box)
    lines = []
    shortfall = 0.0
    work = 0
    for _ in range(_MOST_PRICES):
        monitor.require_time()
        gain, weight = knapsack.gain[shell], knapsack.weight[shell]
        surplus = gain - price * weight
        closure = Closure(cones.lattice.graph.among(shell))
        is_taken = closure(surplus, _ROUNDING * knapsack.tolerance)
        shortfall += closure.shortfall
        work += len(shell)
        lines.append((float(earned + price * room + surplus[is_taken].sum() + shortfall), price))

        if weight[is_taken].sum() <= room:
            greatest = price
            earned, room = earned + gain[is_taken].sum(), room - weight[is_taken].sum()
            inner = cones.deepened(inner, shell[is_taken])
            is_taken = ~is_taken
        else:
            least = price
        shell = shell[is_taken]
        more_gain, more_weight = gain[is_taken].sum(), weight[is_taken].sum()
        share = min(room / more_weight, 1.0) if more_weight > 0 else 1.0
        tried, price = price, float(np.clip(more_gain / more_weight if more_weight > 0 else 0.0, least, greatest))
        if share == 1 and least == 0:  # the whole shell fits, and the limit may need no price
            price = 0.0
        mixed = earned + price * room + max(more_gain - price * more_weight, 0)
        if price == tried or not len(shell) or min(lines)[0] - mixed <= knapsack.tolerance:
            break
    height, price = min(lines)
    mixing = abs(price) * max(share, 0) * (1 - share) * more_weight
    return Tangent(knapsack, height, price, Box(inner, cones.deepened(inner, shell)), float(mixing), work)
