"""Upper bounds on a block schedule that need no linear program.

A schedule is worth Σ_k w_k·(value of the pit at the end of step k). So with U(m) any bound on the value of a pit that
uses at most m of a resource, it is worth at most

    Σ_k w_k·U(C_1 + … + C_k).

U drops all precedence ("sorted values"), or the slopes but not the order down a column ("gittins"), or only the
wholeness of blocks ("nested pits"). Amounts that change by period are taken at their most favourable.

Nested pits can do better there. In place of w_k times the value, the pit of step k counts for the g_k of `step_gains`.
On a large mine, steps share the greatest g_k/w_k of their neighbours, so that fewer pits are needed.
"""

from itertools import groupby

import numpy as np

from pitcontrol.blocks.floating_point import rounding_of
from pitcontrol.blocks.indices.strategies import gittins_index
from pitcontrol.blocks.pits.capacity_shells import CapacityShells
from pitcontrol.blocks.pits.closure import Closure
from pitcontrol.blocks.pits.nested_pits import NestedPits
from pitcontrol.blocks.pits.step_gains import gains_from_the_last_step
from pitcontrol.core.arrays import Floats, Ints, inlined, kernel
from pitcontrol.model.blocks.columns import levels, tops_and_depths
from pitcontrol.model.blocks.problem import BlockProblem

# Limits are met to a tolerance, and each bound is concave in them, so it can rise by no greater share.
_MARGIN = 1 + 1e-8
_MOST_BLOCKS_IN_ALL = 300_000  # over the steps that have nested pits of their own: some seconds
_WORK_PER_BLOCK = 1e-5  # for one such set of pits
_GEOMETRIC = 1e-12  # discount factors that are this near to ρ^t differ by rounding alone


def upper_bounds(shells: CapacityShells) -> dict[str, float]:
    """By name, the loosest first. The problem has no forbidden block."""
    problem = shells.problem
    horizon = problem.horizon
    pit = shells.pit
    most = {name: np.full(horizon.steps, value) for name, value in _most_without_limits(problem, pit).items()}
    for resource in shells.by_resource:
        within = _most_within(shells, resource)
        most = {name: np.minimum(most[name], within[name]) for name in most}

    bounds = {name: float(horizon.discount_drop @ values) for name, values in most.items()}
    bounds["gittins"] = min(bounds["gittins"], _gittins_strategy(problem))
    rounding = 2 * float(horizon.discount[0]) * rounding_of(problem.value[pit])
    bounds = {name: bound * _MARGIN + rounding for name, bound in bounds.items()}
    if shells.as_given.varies_by_step:
        bounds["nested pits"] = min(bounds["nested pits"], _by_each_steps_gains(shells))
    return bounds


def _by_each_steps_gains(shells: CapacityShells) -> float:
    """inf if time runs out."""
    problem = shells.as_given
    horizon = problem.horizon
    steps_together = 1 + problem.size * horizon.steps // _MOST_BLOCKS_IN_ALL
    if steps_together > 1 and not horizon.discount_drop.all():
        return np.inf
    weight = np.where(horizon.discount_drop > 0, horizon.discount_drop, 1.0)
    closure = Closure(problem.graph)
    bound = 0.0
    for _, neighbours in groupby(gains_from_the_last_step(problem), lambda pair: pair[0] // steps_together):
        if shells.monitor.out_of_time:
            return np.inf
        steps, gains = zip(*neighbours, strict=True)
        value = np.max([gain / weight[step] for step, gain in zip(steps, gains, strict=True)], axis=0)
        pit = np.flatnonzero(closure(value))
        most = np.full(len(steps), value[pit].sum())
        for resource in np.flatnonzero(problem.use_is_never_negative):
            nested = NestedPits(problem.graph, value, problem.use[resource], pit)
            capacities = shells.capacities[resource, list(steps)]
            nested.split_at(capacities, shells.monitor)
            most = np.minimum(most, [nested.most_without_splitting(capacity) for capacity in capacities])
        shells.monitor.spend(_WORK_PER_BLOCK * problem.size)
        bound += float(weight[list(steps)] @ (most * _MARGIN + 2 * rounding_of(value[pit]) + closure.shortfall))
    return bound


def _most_without_limits(problem: BlockProblem, pit: Ints) -> dict[str, float]:
    """U(∞)"""
    value = problem.value
    pieces, _ = _column_envelopes(value, np.ones(problem.size), problem.below, problem.column_tops)
    return {
        "sorted values": value[value > 0].sum(),
        "gittins": pieces[pieces > 0].sum(),
        "nested pits": value[pit].sum(),
    }


def _most_within(shells: CapacityShells, resource: int) -> dict[str, Floats]:
    """U at each running capacity."""
    problem = shells.problem
    value = problem.value
    use = problem.use[resource]
    capacities = shells.capacities[resource]
    return {
        "sorted values": _richest_first(value, use, capacities),
        "gittins": _richest_first(*_column_envelopes(value, use, problem.below, problem.column_tops), capacities),
        "nested pits": shells.most_within(resource),
    }


def _richest_first(value: Floats, use: Floats, capacities: Floats) -> Floats:
    """The most value that each capacity can hold, taking parts of the pieces too."""
    free = value[(value > 0) & (use <= 0)].sum()
    paid = np.flatnonzero((value > 0) & (use > 0))
    order = paid[np.argsort(use[paid] / value[paid])]
    return np.asarray(free + np.interp(capacities, np.r_[0, use[order].cumsum()], np.r_[0, value[order].cumsum()]))


def _gittins_strategy(problem: BlockProblem) -> float:
    """With one block a step at ρ^t, Gittins's rule is optimal once slopes are dropped. Otherwise inf.

    The rule is for an endless horizon, which can only be worth more.
    """
    factors = problem.horizon.discount
    rho = float(factors[min(1, len(factors) - 1)] / factors[0])
    is_geometric = rho < 1 and np.allclose(factors, factors[0] * rho ** np.arange(len(factors)), _GEOMETRIC, 0)
    if not is_geometric or not _has_one_block_a_step(problem):
        return np.inf
    # A block is reached when the lowest index above it is the best on offer.
    index = gittins_index(problem, rho)
    for upper, lower in levels(problem.below):
        index[lower] = np.minimum(index[lower], index[upper])
    column, depth = tops_and_depths(problem.below)
    order = np.lexsort((depth, column, -index))[: np.sum(index > 0)]
    return float(factors[0] * problem.value[order] @ rho ** np.arange(len(order)))


def _has_one_block_a_step(problem: BlockProblem) -> bool:
    least_for_two = 2 * problem.use.min(axis=1, initial=np.inf)
    return bool((least_for_two > problem.horizon.limit.max(axis=1) * _MARGIN).any())


@kernel
def _column_envelopes(value: Floats, use: Floats, below: Ints, tops: Ints) -> tuple[Floats, Floats]:
    """The straight pieces of the concave envelope of each column's running value against its running use."""
    values = np.empty(len(value))
    uses = np.empty(len(value))
    count = 0
    for block in tops:
        first = count
        while block >= 0:
            values[count] = value[block]
            uses[count] = use[block]
            while count > first and _is_steeper(values[count], uses[count], values[count - 1], uses[count - 1]):
                values[count - 1] += values[count]
                uses[count - 1] += uses[count]
                count -= 1
            count += 1
            block = below[block]
    return values[:count], uses[:count]


@inlined
def _is_steeper(value: float, use: float, value_before: float, use_before: float) -> bool:
    if use == 0 and use_before == 0:
        return value >= 0 or value_before <= 0
    return value * use_before >= value_before * use
