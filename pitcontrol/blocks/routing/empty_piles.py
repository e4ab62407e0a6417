"""The shares to reclaim in steps that find a pile empty.

They change nothing of a plan, but they decide what a block would be worth if it were piled, and so whether the pile is
ever started. For a typical block the best ones follow backwards from the last step: all is reclaimed where that earns
more at the prices than staying does. A few blocks from poor to rich are tried as the typical one.
"""

import numpy as np

from pitcontrol.blocks.routing.dig import Dig, Mixing
from pitcontrol.core.arrays import Floats, Mask

_TYPICAL = (0.2, 0.5, 0.8, 0.97)  # quantiles of the value of a tonne, among the blocks that pay for reclaiming


def inviting_shares(dig: Dig, share: Floats, is_empty: Mask, rates: Floats) -> Floats:
    """The shares [pile, step], with those of the empty steps set to make the dug blocks worth most."""
    for pile in np.flatnonzero(is_empty.any(axis=1)).tolist():
        value = dig.delivered[:, pile, 0].max(axis=1)
        paying = np.flatnonzero(value > 0)
        by_grade = paying[np.argsort(value[paying] / dig.tonnes[paying, pile])]
        typical = [by_grade[int(part * len(paying))] for part in _TYPICAL if len(paying)]
        trials = [_best_for(dig, block, pile, share, is_empty[pile], rates) for block in typical]
        share = max(trials, key=lambda trial: dig.worth(rates, Mixing.of(trial)).max(axis=1).sum(), default=share)
    return share


def _best_for(dig: Dig, block: int, pile: int, share: Floats, is_empty: Mask, rates: Floats) -> Floats:
    share = share.copy()
    if_reclaimed = (rates[: dig.first_pile_row] * dig.delivered[block, pile][:, dig.problem.layer_of_step]).sum(axis=0)
    for_holding = rates[dig.first_pile_row + pile] * dig.tonnes[block, pile]
    worth = 0.0
    for step in reversed(range(len(is_empty))):
        if_kept = worth + for_holding[step]
        if is_empty[step]:
            share[pile, step] = if_reclaimed[step] > if_kept
        worth = if_kept + share[pile, step] * (if_reclaimed[step] - if_kept)
    return share
