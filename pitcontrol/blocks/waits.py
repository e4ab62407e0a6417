"""The rate of sinking, as the block methods take it: precedence with a lag.

A block that lies more than `sinking` under the ground waits for one block of its column, as the rule says:

    step[block] ≥ the first step of the period after that of step[the block that it waits for]

Blocks that are never dug have the step after the last, and so does the period after the last.
"""

from typing import NamedTuple

import numpy as np

from pitcontrol.core.arrays import Floats, Ints, inlined, kernel
from pitcontrol.deposit.slopes.precedence_graph import Arcs, Graph
from pitcontrol.model.blocks.problem import BlockProblem
from pitcontrol.model.blocks.rules.sinking import AT_ONCE, SinkingRule

_SHARE_NOISE = 1e-9  # of a block


class Waits(NamedTuple):
    binds: bool  # whether any block waits
    waits_for: Ints  # [block], or AT_ONCE
    waiting: Arcs  # the blocks that wait for each
    next_period: Ints  # [step]: its first step

    @classmethod
    def of(cls, problem: BlockProblem) -> "Waits":
        rule = SinkingRule(problem)
        waits_for = rule.waits_for if rule.applies else np.full(problem.size, AT_ONCE)
        lower = np.flatnonzero(waits_for != AT_ONCE)
        first = np.r_[0, np.bincount(waits_for[lower], minlength=problem.size).cumsum()]
        horizon = problem.horizon
        next_period = np.minimum(np.arange(horizon.steps + 1) // horizon.substeps + 1, horizon.periods)
        waiting = first, lower[np.argsort(waits_for[lower])]
        return cls(bool(len(lower)), waits_for, waiting, next_period * horizon.substeps)

    @property
    def pairs(self) -> tuple[Ints, Ints]:
        """The blocks that wait, and those that they wait for."""
        lower = np.flatnonzero(self.waits_for != AT_ONCE)
        return lower, self.waits_for[lower]

    def delayed(self, graph: Graph, step: Ints) -> Ints:
        """The earliest steps, from these on, that keep to precedence and to the waits."""
        return _delayed(self, graph.order, graph.predecessors, step.copy())

    def are_kept_by(self, dug_by: Floats) -> bool:
        """By the shares [step, block] that are dug by then."""
        lower, upper = self.pairs
        by_period = dug_by[np.unique(self.next_period) - 1]
        before = np.vstack([np.zeros(len(upper)), by_period[:-1, upper]])
        return bool((by_period[:, lower] <= before + _SHARE_NOISE).all())


@inlined
def end_of_wait(waits: Waits, step: Ints, block: int) -> int:
    """The first step in which the block may go, with the others at their steps."""
    upper = waits.waits_for[block]
    if upper == AT_ONCE:
        return 0
    return int(waits.next_period[-1 if upper == block else np.int64(step[upper])])


@inlined
def keeps_to_waits(waits: Waits, step: Ints, block: int, target: int) -> bool:
    """Whether the block may go in the target step, with the others at theirs."""
    first, waiting = waits.waiting
    is_kept = target >= end_of_wait(waits, step, block)
    for arc in range(first[block], first[block + 1]):
        is_kept &= step[waiting[arc]] >= waits.next_period[target]
    return bool(is_kept)


@kernel
def _delayed(waits: Waits, order: Ints, predecessors: Arcs, step: Ints) -> Ints:
    first, needed = predecessors
    for block in order:
        step[block] = max(step[block], end_of_wait(waits, step, block))
        for other in needed[first[block] : first[block + 1]]:
            step[block] = max(step[block], step[other])
    return step
