"""From a routing of parts of blocks to one of whole blocks, step by step.

The tonnes that are reclaimed stay as they are, so each step is a knapsack of its own. The split blocks take turns at
their destinations. Then one block or two, of those nearest to the cut-offs, change destination for as long as that
lessens the breach of the limits, or else gains value.
"""

import numpy as np

from pitcontrol.blocks.routing.dig import Dig, Mixing
from pitcontrol.blocks.routing.fractions import Fractions
from pitcontrol.core.arrays import Floats, Ints

_WHOLE = 1 - 1e-7  # of a block
_NEAREST = 80  # changes of destination, of which every pair is tried
_MOST_CHANGES = 200  # in a step
_NOISE = 1e-10  # in mean blocks


def whole_blocks(dig: Dig, fractions: Fractions) -> Ints:
    """The destination of each dug block."""
    mixing = Mixing.of(fractions.share)
    priced = dig.worth(fractions.rates, mixing)
    own_uses = dig.amounts[:, 1:]
    gain = (priced - np.einsum("bad,ab->bd", own_uses, fractions.rates[1 : dig.first_pile_row, dig.step])) / dig.unit[0]
    piled = dig.tonnes[..., None] * (dig.places[:, None] == np.arange(dig.problem.choices))
    use = np.concatenate([own_uses, piled], axis=1) / dig.unit[1:, None]  # [block, row but the value, destination]
    total, least, most = (rows / dig.unit[1:, None] for rows in (fractions.outcome[1:], dig.least, dig.most))
    piles = slice(dig.first_pile_row - 1, None)

    destination = np.empty(len(priced), int)
    for step in range(dig.problem.horizon.steps):
        blocks = np.flatnonzero(dig.step == step)
        as_split = np.einsum("brd,bd->r", use[blocks], fractions.part[blocks])
        room = most[:, step] - total[:, step]
        room[piles] = (most - total)[piles, step:].min(axis=1)  # what is added stays
        bounds = as_split + least[:, step] - total[:, step], as_split + room
        destination[blocks] = _fitted(
            _in_turns(fractions.part[blocks]), priced[blocks], gain[blocks], use[blocks], bounds
        )
        total[piles, step:] += (use[blocks, :, destination[blocks]].sum(axis=0) - as_split)[piles, None]
    return destination


def _in_turns(part: Floats) -> Ints:
    """Each split block goes to the one of its destinations that is furthest behind its due."""
    destination = part.argmax(axis=1)
    due = np.zeros(part.shape[1])
    for block in np.flatnonzero(part.max(axis=1) < _WHOLE):
        due += part[block]
        destination[block] = np.where(part[block] > 0, due, -np.inf).argmax()
        due[destination[block]] -= 1
    return np.asarray(destination)


def _fitted(destination: Ints, priced: Floats, gain: Floats, use: Floats, bounds: tuple[Floats, Floats]) -> Ints:
    """`priced` and `gain` are [block, destination], with and without the prices of the step's own uses."""
    every = np.arange(len(destination))
    for _ in range(_MOST_CHANGES):
        block, other = _nearest_changes(destination, priced)
        # The first change is none, so that its pairs are the single changes.
        gains = np.r_[0, gain[block, other] - gain[block, destination[block]]]
        uses = np.pad(use[block, :, other] - use[block, :, destination[block]], [(1, 0), (0, 0)])
        used = use[every, :, destination].sum(axis=0) + uses[:, None] + uses
        breach = np.maximum(np.maximum(used - bounds[1], bounds[0] - used), 0).sum(axis=-1)
        breach[1:, 1:][block[:, None] == block] = np.inf
        gained = np.where(breach <= breach.min() + _NOISE, gains[:, None] + gains, -np.inf)
        pair = np.unravel_index(gained.argmax(), gained.shape)
        if gained[pair] <= gained[0, 0] + _NOISE:
            break
        changes = [change - 1 for change in pair if change]
        destination[block[changes]] = other[changes]
    return destination


def _nearest_changes(destination: Ints, priced: Floats) -> tuple[Ints, Ints]:
    """The blocks and new destinations that lose least at the prices, as many for each kind of change."""
    choices = priced.shape[1]
    block, other = np.nonzero(np.isfinite(priced) & (np.arange(choices) != destination[:, None]))
    kind = destination[block] * choices + other
    order = np.lexsort((priced[block, destination[block]] - priced[block, other], kind))
    rank = np.arange(len(order)) - np.searchsorted(kind[order], kind[order])
    nearest = order[np.argsort(rank, kind="stable")[:_NEAREST]]
    return block[nearest], other[nearest]
