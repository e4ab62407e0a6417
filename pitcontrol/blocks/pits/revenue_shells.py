"""The nested pits of revenue factors, and the NPV of digging each in the best and the worst order (Whittle, 1988).

The pit of a factor f is the final pit of the values v(f), in which a price is f times its own. Where no value falls as
f rises, these pits are nested, so each is sought inside the next.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pitcontrol.blocks.indices.filling import fill_all_steps
from pitcontrol.blocks.pits.closure import Closure
from pitcontrol.core.arrays import Floats, Ints, Mask
from pitcontrol.core.errors import InputError
from pitcontrol.model.blocks.evaluator import value_if_feasible
from pitcontrol.model.blocks.problem import BlockProblem

_ROUNDING = 1e-9  # of a block's value: a smaller fall is no fall


class Dug(NamedTuple):
    npv: float | None  # None where the order breaks a rule, such as a minimum
    is_finished: bool  # by the last period


def revenue_shells(
    problem: BlockProblem, pit: Mask, count: int, values_at: Callable[[float], Floats]
) -> dict[float, Ints]:
    """The blocks that each of the factors 1/count, 2/count, … 1 adds, where it adds any. `pit` is that of factor 1."""
    shells = {}
    outer = np.flatnonzero(pit)
    higher = problem.value
    for place in range(count, 1, -1):
        values = values_at((place - 1) / count)
        _require_no_fall(problem, values, higher)
        if not len(outer):
            break
        is_inner = Closure(problem.graph.among(outer))(values[outer])
        shells[place / count] = outer[~is_inner]
        outer = outer[is_inner]
        higher = values
    shells[1 / count] = outer
    return {factor: blocks for factor, blocks in sorted(shells.items()) if len(blocks)}


def _require_no_fall(problem: BlockProblem, lower: Floats, higher: Floats) -> None:
    falls = (lower > higher + _ROUNDING * np.abs(higher)) & ~problem.forbidden
    for block in np.flatnonzero(falls):
        raise InputError(
            f"revenue: block {problem.id_of(block)} loses value as this parameter rises, so the pits would not be "
            "nested; name a price, and let it multiply nothing negative"
        )


def best_and_worst_case(problem: BlockProblem, shells: list[Ints], bench: Ints) -> tuple[Dug, Dug]:
    """The pit that these shells make: dug shell by shell, and bench by bench across them all."""
    blocks = np.concatenate(shells)
    shell = np.repeat(np.arange(len(shells)), list(map(len, shells)))
    problem = replace(problem, mining=problem.mining.without_pushbacks())
    by_shell = blocks[np.lexsort((blocks, bench[blocks], shell))]
    by_bench = blocks[np.lexsort((blocks, bench[blocks]))]
    return _dug(problem, by_shell), _dug(problem, by_bench)


def _dug(problem: BlockProblem, sequence: Ints) -> Dug:
    step = fill_all_steps(problem.sent_to(problem.best_destination), sequence)
    npv = value_if_feasible(problem, problem.options(step, problem.best_destination))
    return Dug(npv if npv > -np.inf else None, is_finished=bool((step[sequence] < problem.horizon.steps).all()))
