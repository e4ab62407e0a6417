"""The most that a block adds to a schedule by being in the pit at the end of each step.

Let W_{b,k} be the most that block b can add to the NPV if step k digs it: at its best destination, or reclaimed from a
pile in the best later step. With S_k the pit at the end of step k, any part of a schedule earns at most

    Σ_k Σ_{b in S_k} g_{b,k},    g_{b,k} = W_{b,k} − W_{b,k+1}.

Where values do not change, g_{b,k} is w_k times the block's greatest value, or less.
"""

from collections.abc import Iterator

import numpy as np

from pitcontrol.blocks.floating_point import EPSILON
from pitcontrol.core.arrays import Floats
from pitcontrol.model.blocks.delivery import Delivery
from pitcontrol.model.blocks.problem import BlockProblem

_ROUNDINGS = 8  # more than the operations in g/w, each of which may lose a last digit


def gains_from_the_last_step(problem: BlockProblem) -> Iterator[tuple[int, Floats]]:
    """Each step, backwards, with its g [block], rounded up. Equal worths gain exactly 0."""
    discount = problem.horizon.discount
    delivery = Delivery.of(problem)
    if_reclaimed = np.zeros(delivery.tonnes.shape)  # in the best later step, or never
    later = np.zeros(problem.size)
    for step in reversed(range(len(discount))):
        layer = problem.layer_of_step[step]
        worth = discount[step] * problem.layers[0, layer]
        worth[delivery.places] += if_reclaimed
        if_reclaimed = np.maximum(if_reclaimed, discount[step] * delivery.amounts[0, layer])
        now = worth.max(axis=0)
        yield step, now - later + _ROUNDINGS * EPSILON * (np.abs(now) + np.abs(later)) * (now != later)
        later = now
