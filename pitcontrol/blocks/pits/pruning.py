"""Which blocks and steps a best schedule can do without.

With S_k the pit at the end of step k, and the g of `step_gains`, any part of a schedule earns at most

    Σ_k Σ_{b in S_k} g_{b,k}.

Take any u with g_{b,k} ≤ w_k·u_b, and let F be the final pit of u. The part of a pit that lies outside F has Σu ≤ 0,
or F would hold it. So leaving that part in the ground loses nothing, and if the rules survive it, some best schedule
lies inside F. Where values do not change, u is the greatest value. Otherwise u_b = max_k g_{b,k}/w_k. Where
w_k = 0 < g_{b,k} that is infinite, and F holds the block.
"""

import numpy as np

from pitcontrol.blocks.pits.closure import Closure
from pitcontrol.blocks.pits.step_gains import gains_from_the_last_step
from pitcontrol.blocks.waits import Waits
from pitcontrol.core.arrays import Floats, Ints, Mask
from pitcontrol.core.monitor import Monitor
from pitcontrol.model.blocks.binary_program import Window
from pitcontrol.model.blocks.problem import BlockProblem
from pitcontrol.model.blocks.rules.registry import rules_survive_pruning
from pitcontrol.model.blocks.rules.rule import USE_TOLERANCE


def worth_scheduling(problem: BlockProblem) -> Ints:
    """A closed set of blocks that holds some best schedule."""
    closure = Closure(problem.graph)

    def best_pit(value: Floats) -> Mask:
        # The limits may put the pit's richest blocks out of reach, so nothing is small enough to round away.
        return closure(np.where(problem.forbidden | _fits_no_step(problem), -np.inf, value), tolerance=0.0)

    value = _pruning_values(problem)
    if (is_needed := value == np.inf).any():
        value = np.where(best_pit(is_needed.astype(float)), 1.0, np.where(is_needed, 0.0, value))
    return np.flatnonzero(best_pit(value))


def keeps_the_final_pit(problem: BlockProblem) -> bool:
    """Whether the blocks `worth_scheduling` are their own final pit, at their most favourable values."""
    return rules_survive_pruning(problem) and not problem.varies_by_step


def _fits_no_step(problem: BlockProblem) -> Mask:
    largest_limit = problem.horizon.limit.max(axis=1, keepdims=True)
    is_too_large = problem.use > largest_limit * (1 + USE_TOLERANCE)
    return np.asarray(is_too_large[problem.use_is_never_negative].any(axis=0))


def _pruning_values(problem: BlockProblem) -> Floats:
    """u. Where the proof does not hold it is 1, which keeps every block that can be reached."""
    if not rules_survive_pruning(problem):
        return np.ones(problem.size)
    if not problem.varies_by_step:
        return problem.optimistic().value
    greatest = np.full(problem.size, -np.inf)
    for step, gain in gains_from_the_last_step(problem):
        drop = problem.horizon.discount_drop[step]
        greatest = np.maximum(greatest, gain / drop if drop > 0 else np.where(gain > 0, np.inf, -np.inf))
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
