"""Upper bounds on a block schedule that need no linear program.

A schedule is worth Σ_k w_k·(value of the pit at the end of step k), so any bound on the best pit
within the running capacity bounds it.
"""

import numpy as np

from pitcontrol.blocks.floating_point import rounding_of
from pitcontrol.blocks.indices.strategies import gittins_index
from pitcontrol.blocks.pits.nested_pits import NestedPits, final_pit
from pitcontrol.core.arrays import Floats, Ints, kernel
from pitcontrol.model.blocks.problem import BlockProblem

# Limits are met to a tolerance, and each bound is concave in them, so it can rise by no greater share.
_MARGIN = 1 + 1e-8


def upper_bounds(problem: BlockProblem) -> dict[str, float]:
    """By name, the loosest first. `problem` has no forbidden block."""
    weight, value = problem.horizon.discount_drop, problem.value
    pit = np.flatnonzero(final_pit(problem))
    tops, plain = problem.column_tops, problem.use_is_never_negative
    by_column = _column_envelopes(value, np.ones(problem.size), problem.below, tops)[0]
    unlimited = {"sorted values": value[value > 0], "gittins": by_column[by_column > 0], "nested pits": value[pit]}
    pits = {name: np.full(len(weight), values.sum()) for name, values in unlimited.items()}
    for use, limit in zip(problem.use[plain], problem.horizon.limit[plain], strict=True):
        running, nested = np.cumsum(limit), NestedPits(problem.graph, value, use, pit)
        within = {
            "sorted values": _richest_first(value, use, running),
            "gittins": _richest_first(*_column_envelopes(value, use, problem.below, tops), running),
            "nested pits": np.array([nested.most_within(capacity) for capacity in running]),
        }
        pits = {name: np.minimum(pits[name], within[name]) for name in pits}
    bounds = {name: float(weight @ values) for name, values in pits.items()}
    bounds["gittins"] = min(bounds["gittins"], _gittins_strategy(problem))
    rounding = 2 * float(problem.horizon.discount[0]) * rounding_of(value[pit])
    return {name: bound * _MARGIN + rounding for name, bound in bounds.items()}


def _richest_first(value: Floats, use: Floats, capacities: Floats) -> Floats:
    """The most value that each capacity can hold, taking parts of the pieces too."""
    free = value[(value > 0) & (use <= 0)].sum()
    paid = np.flatnonzero((value > 0) & (use > 0))
    order = paid[np.argsort(use[paid] / value[paid])]
    return np.asarray(free + np.interp(capacities, np.r_[0, use[order].cumsum()], np.r_[0, value[order].cumsum()]))


def _gittins_strategy(problem: BlockProblem) -> float:
    """With one block a step at ρ^t, Gittins's rule is optimal once slopes are dropped. Otherwise inf."""
    horizon = problem.horizon
    discount = float(horizon.discount[min(1, horizon.steps - 1)] / horizon.discount[0])
    one_a_step = (2 * problem.use.min(axis=1, initial=np.inf) > horizon.limit.max(axis=1) * _MARGIN).any()
    # The rule is for an endless horizon, which can only be worth more.
    if (
        not one_a_step
        or discount >= 1
        or not np.allclose(horizon.discount, horizon.discount[0] * discount ** np.arange(horizon.steps), 1e-12, 0)
    ):
        return np.inf
    index, depth, column = gittins_index(problem, discount), np.zeros(problem.size), np.arange(problem.size)
    level = problem.column_tops
    while len(level := level[problem.below[level] >= 0]):
        # A block is reached when the lowest index above it is the best on offer.
        lower = problem.below[level]
        index[lower], depth[lower], column[lower] = (
            np.minimum(index[lower], index[level]),
            depth[level] + 1,
            column[level],
        )
        level = lower
    order = np.lexsort((depth, column, -index))[: np.sum(index > 0)]
    return float(horizon.discount[0] * problem.value[order] @ discount ** np.arange(len(order)))


@kernel
def _column_envelopes(value: Floats, use: Floats, below: Ints, tops: Ints) -> tuple[Floats, Floats]:
    """The straight parts of the concave envelope of each column's running value against its running use."""
    values, uses, count = np.empty(len(value)), np.empty(len(value)), 0
    for block in tops:
        first = count
        while block >= 0:
            values[count], uses[count] = value[block], use[block]
            while count > first and _steeper(values[count], uses[count], values[count - 1], uses[count - 1]):
                values[count - 1] += values[count]
                uses[count - 1] += uses[count]
                count -= 1
            count += 1
            block = below[block]
    return values[:count], uses[:count]


@kernel
def _steeper(value: float, use: float, before_value: float, before_use: float) -> bool:
    if use == 0 and before_use == 0:
        return value >= 0 or before_value <= 0
    return value * before_use >= before_value * use
