"""What each block brings on leaving a stockpile, in the form that the methods price."""

from dataclasses import dataclass

import numpy as np

from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.model.blocks.problem import BlockProblem


@dataclass(frozen=True, eq=False)
class Delivery:
    """All is 0 for a block that a pile does not take. A problem without piles has arrays with none."""

    amounts: Floats  # [value less rehandling then each resource, layer, pile, block]
    tonnes: Floats  # [pile, block]
    capacity: Floats  # [pile]
    places: Ints  # [pile]: among the destinations

    @classmethod
    def of(cls, problem: BlockProblem) -> "Delivery":
        piles = problem.piles
        if piles is None:
            return cls(problem.layers[:, :, :0], np.empty((0, problem.size)), np.empty(0), np.empty(0, int))
        is_taken = problem.allowed[piles.places]
        amounts = np.concatenate([[problem.reclaimed_value * is_taken], problem.at_feed[1:]])
        capacity = np.array([pile.capacity for pile in piles.stockpiles])
        return cls(amounts, piles.tonnes * is_taken, capacity, np.array(piles.places))
