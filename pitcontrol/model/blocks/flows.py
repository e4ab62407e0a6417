"""Where a block plan sends its rock, and what that earns and uses once it is reclaimed."""

from dataclasses import replace

import numpy as np

from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.model.blocks.problem import BlockProblem
from pitcontrol.model.flows import Flows
from pitcontrol.model.stockpiles import passage


def flows_of(problem: BlockProblem, option: Ints, amounts: Floats) -> Flows:
    """`amounts` [value then each resource, block] are those of each block's option."""
    if problem.split is None:
        sums = _by_option(problem, option, amounts)
    else:
        sums = _by_option_of_parts(problem, option, problem.split)
    flows = Flows.as_dug(problem.destinations, sums.reshape(len(sums), -1, problem.choices).transpose(0, 2, 1))
    piles = problem.piles
    if piles is None:
        return flows
    added = added_to_piles(problem, option, piles.tonnes)
    at_feed = added_to_piles(problem, option, problem.at_feed)
    return flows.through(piles.stockpiles, added, at_feed, problem.layer_of_step, piles.reclaimed_share)


def _by_option(problem: BlockProblem, option: Ints, amounts: Floats) -> Floats:
    return np.array([np.bincount(option, amount, problem.never + 1)[:-1] for amount in amounts], float)


def _by_option_of_parts(problem: BlockProblem, option: Ints, split: Floats) -> Floats:
    destination, block = np.nonzero(split)
    of_part = problem.options(option[block] // problem.choices, destination)
    whole = replace(problem, split=None).amounts_at(of_part, block)
    return _by_option(problem, of_part, whole * split[destination, block])


def added_to_piles(problem: BlockProblem, option: Ints, amounts: Floats) -> Floats:
    """Amounts [..., pile, block], summed over the blocks that each step adds to each pile: [..., pile, step]."""
    assert problem.piles is not None
    step, destination = np.divmod(option, problem.choices)
    sums = np.zeros((*amounts.shape[:-1], problem.horizon.steps))
    for nth, place in enumerate(problem.piles.places):
        piled = np.flatnonzero(destination == place)
        np.add.at(sums[..., nth, :].T, step[piled], amounts[..., nth, piled].T)
    return sums


def earned(problem: BlockProblem, option: Ints) -> Floats:
    """[block], undiscounted: its value when dug, and for a piled one what its reclaimed parts earn later."""
    value = problem.amounts_at(option)[0]
    if problem.piles is None:
        return np.asarray(value)
    step, destination = np.divmod(option, problem.choices)
    later = np.zeros(problem.size)
    for nth, place in enumerate(problem.piles.places):
        piled = np.flatnonzero(destination == place)
        parts, _ = passage(problem.piles.reclaimed_share[nth])
        by_step = problem.reclaimed_value[:, nth, piled][problem.layer_of_step]
        later[piled] = (parts[step[piled]].T * by_step).sum(axis=0)
    return np.asarray(value + later)
