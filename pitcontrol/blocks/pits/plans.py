"""The final pit and nested pits, as block plans."""

from dataclasses import replace

import numpy as np

from pitcontrol.blocks.pits.nested_pits import NestedPits, Shell
from pitcontrol.core.arrays import Floats, Mask
from pitcontrol.core.monitor import Monitor
from pitcontrol.model.blocks.evaluator import exact_sum
from pitcontrol.model.blocks.plan import BlockPlan
from pitcontrol.model.blocks.problem import BlockProblem
from pitcontrol.model.blocks.rules.registry import refuse_unless_obeyed


def plan_of_pit(problem: BlockProblem, pit: Mask) -> BlockPlan:
    """The final pit as a plan of one period."""
    one_period = problem.as_final_pit()
    refuse_unless_obeyed(one_period, "closure")
    option = one_period.options(np.where(pit, 0, 1), problem.best_destination)
    return BlockPlan("closure", "optimal", option, exact_sum(problem.value[pit]))


def find_nested_pits(
    problem: BlockProblem, pit: Mask, count: int, weight: Floats, monitor: Monitor
) -> tuple[BlockPlan, list[Shell]]:
    """Each block's phase within the final pit. There are fewer than `count` where no price gives more."""
    refuse_unless_obeyed(problem.as_final_pit(count), "nested")
    nested = NestedPits(problem.graph, problem.value, weight, np.flatnonzero(pit))
    is_finished = nested.split_into(count, monitor)
    plan = plan_of_shells(problem, nested.shells)
    if not is_finished:
        plan = replace(plan, status="time_limit", warnings=("the time limit left fewer nested pits; raise it",))
    return plan, nested.shells


def plan_of_shells(problem: BlockProblem, shells: list[Shell]) -> BlockPlan:
    """With each shell as a period."""
    phases = max(len(shells), 1)
    phase = np.full(problem.size, phases)
    for number, shell in enumerate(shells):
        phase[shell.nodes] = number
    option = problem.as_final_pit(phases).options(phase, problem.best_destination)
    return BlockPlan("nested", "optimal", option, sum(shell.value for shell in shells))
