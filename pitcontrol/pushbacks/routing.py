"""Send blocks to better destinations where a schedule has left room."""

import numpy as np

from pitcontrol.core.arrays import Ints
from pitcontrol.model.blocks.evaluator import account_of
from pitcontrol.model.blocks.problem import BlockProblem


def with_room_used(problem: BlockProblem, option: Ints) -> Ints:
    """The greatest gains first. Each block keeps its step, and no limit or minimum is made worse."""
    if problem.choices == 1:
        return option
    horizon = problem.horizon
    option = option.copy()
    step = option // problem.choices
    use = account_of(problem, option).use.copy()
    # [value then each resource, destination, block]
    change = problem.frozen_at(step).amounts - problem.amounts_at(option)[:, None]
    destinations, blocks = np.nonzero((change[0] > 0) & problem.allowed & (step < horizon.steps))
    has_moved = np.zeros(problem.size, bool)
    for place in np.argsort(-change[0, destinations, blocks], kind="stable"):
        block = blocks[place]
        own = step[block]
        after = use[:, own] + change[1:, destinations[place], block]
        if not has_moved[block] and ((horizon.minimum[:, own] <= after) & (after <= horizon.limit[:, own])).all():
            use[:, own] = after
            option[block] = own * problem.choices + destinations[place]
            has_moved[block] = True
    return option
