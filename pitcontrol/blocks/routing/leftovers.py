"""Rock that is piled too late ever to be reclaimed is waste, and should be sent where waste goes."""

import numpy as np

from pitcontrol.core.arrays import Ints
from pitcontrol.model.blocks.evaluator import evaluate_blocks
from pitcontrol.model.blocks.problem import BlockProblem
from pitcontrol.model.stockpiles import passage


def without_leftovers(problem: BlockProblem, option: Ints) -> Ints:
    """Each such block goes to a destination where it earns no less and uses just the same, if it has one."""
    if problem.piles is None:
        return option
    step, destination = np.divmod(option, problem.choices)
    tidy = option.copy()
    for place, share in zip(problem.piles.places, problem.piles.reclaimed_share, strict=True):
        too_late = np.flatnonzero(~passage(share)[0].any(axis=1))
        blocks = np.flatnonzero((destination == place) & np.isin(step, too_late))
        for other in range(min(problem.piles.places)):
            elsewhere = step[blocks] * problem.choices + other
            change = problem.amounts_at(elsewhere, blocks) - problem.amounts_at(tidy[blocks], blocks)
            is_as_good = problem.allowed[other, blocks] & (change[0] >= 0) & ~change[1:].any(axis=0)
            tidy[blocks[is_as_good]] = elsewhere[is_as_good]
    return tidy if evaluate_blocks(problem, tidy).feasible else option
