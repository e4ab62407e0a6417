"""Cuts that follow a sequence of blocks and keep every floor wide, for a width without pushbacks.

Each block of the sequence is dug with its cone, and with whatever it takes to put them all in squares. Each bench of
that is a cut, from the top down. The cuts make one chain.
"""

import numpy as np

from pitcontrol.core.arrays import Ints, kernel
from pitcontrol.model.blocks.problem import BlockProblem
from pitcontrol.pushbacks.cuts import NO_CUT, Cuts
from pitcontrol.pushbacks.layout import (
    CHANGES,
    INWARD,
    Layout,
    Rock,
    Way,
    keep,
    layout_of,
    relabel,
    repair,
    rock_of,
    undo,
)

_DUG = 0
_UNDUG = 1


def cuts_along(problem: BlockProblem, sequence: Ints) -> Cuts:
    rock = rock_of(problem, pushbacks=1)
    turn = _turns(rock, layout_of(rock, np.full(problem.size, _UNDUG)), sequence)
    dug = np.flatnonzero(turn != NO_CUT)
    distinct, cut = np.unique(turn[dug] * rock.shape[0] + rock.bench[dug], return_inverse=True)
    of_block = np.full(problem.size, NO_CUT)
    of_block[dug] = cut
    return Cuts.of(problem, of_block, np.zeros(len(distinct), np.int64), chains=1)


@kernel
def _turns(rock: Rock, layout: Layout, sequence: Ints) -> Ints:
    """[block]: the place in the sequence at which it is dug. A block that no square can hold is passed over."""
    turn = np.full(len(layout.label), NO_CUT)
    way = Way(INWARD, True, len(layout.changes))
    for place, block in enumerate(sequence):
        if relabel(rock, layout, block, _DUG, way) and repair(rock, layout, way):
            for change in range(layout.counts[CHANGES]):
                turn[layout.changes[change, 0]] = place
            keep(layout)
        else:
            undo(rock, layout)
    return turn
