"""Whether the model's own edges, and not the rock, end a pit.

The border holds a pit back if the final pit with an open border is worth more. That pit is found
first: where it takes nothing that a closed border forbids, it is the closed one too, at no further cost.

Nothing is known under the floor. It holds a pit back if one more bench, like the lowest, would pay
for its own stripping.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pitcontrol.blocks.floating_point import rounding_of
from pitcontrol.blocks.pits.closure import Closure
from pitcontrol.blocks.pits.nested_pits import NestedPits, Shell
from pitcontrol.core.arrays import Floats, Ints, Mask
from pitcontrol.deposit.block_model import BlockModel
from pitcontrol.deposit.mesh import border_of
from pitcontrol.model.blocks.evaluator import exact_sum
from pitcontrol.model.blocks.problem import BlockProblem
from pitcontrol.model.blocks.rules.registry import rules_survive_pruning


@dataclass(frozen=True, eq=False)
class FinalPits:
    as_given: Mask
    if_open: Mask  # the same, where the border is open or holds nothing back


def final_pits(problem: BlockProblem) -> FinalPits:
    closure = Closure(problem.graph)
    if_open = closure(np.where(problem.suited.any(axis=0), problem.value, -np.inf))
    if not (if_open & problem.forbidden).any():
        return FinalPits(if_open, if_open)
    return FinalPits(closure(np.where(problem.forbidden, -np.inf, problem.value)), if_open)


def border_warning(problem: BlockProblem, pits: FinalPits) -> str | None:
    """For a problem with limits, only if they leave room to reach the border."""
    held_back = problem.value[pits.if_open & ~pits.as_given]
    if exact_sum(held_back) <= rounding_of(held_back) or not _limits_reach_the_border(problem, pits.if_open):
        return None
    closed = exact_sum(problem.value[pits.as_given])
    opened = exact_sum(problem.value[pits.if_open])
    return (
        f"the closed border holds the pit back: the final pit is worth {_money(closed)}, and with an open border "
        f"{_money(opened)} ({_money(exact_sum(held_back))} more). Extend the model sideways, or set "
        'slope.border = "open" if the rock outside it needs no removing, as when it was trimmed to a pit shell'
    )


def _money(value: float) -> str:
    return f"{value:,.0f}" if 1e3 <= abs(value) < 1e15 else f"{value:.5g}"


def _limits_reach_the_border(problem: BlockProblem, open_pit: Mask) -> bool:
    """Not if the richest nested pits use up some resource, over all periods, before they come to it."""
    if not rules_survive_pruning(problem):
        return True
    for use, capacity in zip(problem.use, problem.horizon.limit.sum(axis=1), strict=True):
        nested = NestedPits(problem.graph, problem.value, use, np.flatnonzero(open_pit))
        if not any(problem.forbidden[shell.nodes].any() for shell in _shells_begun(nested, capacity)):
            return False
    return True


def _shells_begun(nested: NestedPits, capacity: float) -> Iterator[Shell]:
    nested.split_at(np.array([capacity]))
    used = 0.0
    for shell in nested.shells:
        if used < capacity or not shell.weight:
            yield shell
        used += shell.weight


def floor_warning(problem: BlockProblem, pit: Mask, dug: Mask) -> str | None:
    """`pit` is the final pit of one block model, and `dug` what the plan takes."""
    model = problem.model
    if model is None or not problem.graph.bench_offset:
        return None
    lowest = _lowest_blocks(model)
    under = _values_under(problem, model, lowest, dug)
    if not (under > 0).any():
        return None
    values = np.r_[np.where(problem.forbidden, -np.inf, problem.value), under]
    left = np.r_[np.flatnonzero(~pit), problem.size + np.arange(len(lowest))]
    closure = Closure(problem.graph.deepened(lowest).among(left))
    deeper = left[closure(values[left])]
    under_the_floor = deeper[deeper >= problem.size]
    columns = int(np.sum(values[under_the_floor] > 0))
    if not columns or values[deeper].sum() <= rounding_of(problem.value[pit]):
        return None
    return (
        f"the model's floor holds the pit back: it ends in ore in {columns:,} column(s), where one more bench "
        "like the lowest would pay. If the deposit goes deeper, extend the model downwards"
    )


def _lowest_blocks(model: BlockModel) -> Ints:
    bottom = np.full(model.grid.size, -1)
    np.maximum.at(bottom, model.column, model.bench)
    return np.flatnonzero(model.bench == bottom[model.column])


def _values_under(problem: BlockProblem, model: BlockModel, lowest: Ints, dug: Mask) -> Floats:
    """Of one more bench. Ore is supposed to go on only where the plan stands on it."""
    under = np.where(dug[lowest], problem.value[lowest], np.minimum(problem.value[lowest], 0))
    under[problem.forbidden[lowest] | _is_on_closed_border(problem, model, lowest)] = -np.inf
    return under


def _is_on_closed_border(problem: BlockProblem, model: BlockModel, lowest: Ints) -> Mask:
    if problem.allowed_if_open is None:
        return np.zeros(len(lowest), bool)
    present = np.zeros(model.grid.size, bool)
    present[model.column[lowest]] = True
    return np.asarray(border_of(model.grid, present)[model.column[lowest]])
