"""Which blocks and steps a best schedule can do without.

Let W_{b,k} be the most that block b can add to the NPV if step k digs it: at its best destination, or reclaimed from a
pile in the best later step. With S_k the pit at the end of step k, any part of a schedule earns at most

    Σ_k Σ_{b in S_k} g_{b,k},    g_{b,k} = W_{b,k} − W_{b,k+1}.

Take any u with g_{b,k} ≤ w_k·u_b, and let F be the final pit of u. The part of a pit that lies outside F has Σu ≤ 0,
or F would hold it. So leaving that part in the ground loses nothing, and if the rules survive it, some best schedule
lies inside F. Where values do not change, u is the greatest value. Otherwise u_b = max_k g_{b,k}/w_k, which needs
every w_k > 0.
"""

import numpy as np

from pitcontrol.blocks.floating_point import EPSILON
from pitcontrol.blocks.pits.closure import Closure
from pitcontrol.blocks.waits import Waits
from pitcontrol.core.arrays import Floats, Ints, Mask
from pitcontrol.core.monitor import Monitor
from pitcontrol.model.blocks.binary_program import Window
from pitcontrol.model.blocks.delivery import Delivery
from pitcontrol.model.blocks.problem import BlockProblem
from pitcontrol.model.blocks.rules.registry import rules_survive_pruning
from pitcontrol.model.blocks.rules.rule import USE_TOLERANCE

_ROUNDINGS = 8  # more than the operations in g/w, each of which may lose a last digit


def worth_scheduling(problem: BlockProblem) -> Ints:
    """A closed set of blocks that holds some best schedule."""
    value = np.where(problem.forbidden | _fits_no_step(problem), -np.inf, _pruning_values(problem))
    # The limits may put the pit's richest blocks out of reach, so nothing is small enough to round away.
    return np.flatnonzero(Closure(problem.graph)(value, tolerance=0.0))


def _fits_no_step(problem: BlockProblem) -> Mask:
    largest_limit = problem.horizon.limit.max(axis=1, keepdims=True)
    is_too_large = problem.use > largest_limit * (1 + USE_TOLERANCE)
    return np.asarray(is_too_large[problem.use_is_never_negative].any(axis=0))


def _pruning_values(problem: BlockProblem) -> Floats:
    """u. Where the proof does not hold it is 1, which keeps every block that can be reached."""
    if rules_survive_pruning(problem):
        if not problem.varies_by_step:
            return problem.optimistic().value
        if (problem.horizon.discount_drop > 0).all():
            return _greatest_gain_per_discount_drop(problem)
    return np.ones(problem.size)


def _greatest_gain_per_discount_drop(problem: BlockProblem) -> Floats:
    """max_k g_k/w_k, rounded up."""
    horizon = problem.horizon
    greatest = np.full(problem.size, -np.inf)
    later = np.zeros(problem.size)
    delivery = Delivery.of(problem)
    if_reclaimed = np.zeros(delivery.tonnes.shape)  # in the best later step, or never
    for step in reversed(range(horizon.steps)):
        layer = problem.layer_of_step[step]
        worth = horizon.discount[step] * problem.layers[0, layer]
        worth[delivery.places] += if_reclaimed
        if_reclaimed = np.maximum(if_reclaimed, horizon.discount[step] * delivery.amounts[0, layer])
        now = worth.max(axis=0)
        gain = now - later + _ROUNDINGS * EPSILON * (np.abs(now) + np.abs(later))
        greatest = np.maximum(greatest, gain / horizon.discount_drop[step])
        later = now
    return greatest


def earliest_steps(problem: BlockProblem, monitor: Monitor | None = None) -> Ints:
    """The first that the limits and the rate of sinking allow each block; the number of steps if they allow none."""
    earliest = _first_covering_steps(problem, monitor)
    waits = Waits.of(problem)
    return waits.delayed(problem.graph, earliest) if waits.binds else earliest


def _first_covering_steps(problem: BlockProblem, monitor: Monitor | None) -> Ints:
    """The first step whose running capacity covers each block's cone."""
    earliest = np.zeros(problem.size, np.int64)
    counted = problem.use_is_never_negative
    if not counted.any():
        return earliest
    cone_uses = problem.graph.cone_sums(problem.use[counted], monitor)
    for cone_use, limit in zip(cone_uses, problem.horizon.limit[counted], strict=True):
        first_covered = np.searchsorted(np.cumsum(limit), cone_use * (1 - 2 * USE_TOLERANCE))
        earliest = np.maximum(earliest, first_covered)
    return earliest


def reachable_window(problem: BlockProblem, monitor: Monitor | None = None) -> Window:
    """Every option that the limits and the rate of sinking do not rule out."""
    return Window(earliest_steps(problem, monitor) * problem.choices, np.full(problem.size, problem.never))
