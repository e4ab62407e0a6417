"""Take from a second schedule just the patches in which it is the better.

The blocks in which two schedules differ fall into patches. Two blocks are in one patch if taking either's new step
without the other's would break precedence or the rate of sinking. So any choice of patches gives a schedule, whose NPV
and uses are sums over them. Only the penalty of `soft_limits` ties them, and changing one or two at a time finds a good
choice.

An attempt that is worse as a whole thus still gives its better parts. This is the iterative partial transcription of
Möbius and others (1999).
"""

from typing import NamedTuple

import numpy as np
import scipy
from scipy import sparse

from pitcontrol.blocks.search.soft_limits import LEAST, MOST, Limits, penalty, penalty_on_all
from pitcontrol.blocks.waits import Waits
from pitcontrol.core.arrays import Floats, Ints, Mask, inlined, kernel, ranges
from pitcontrol.model.blocks.problem import BlockProblem

_MOST_PAIRED = 150  # patches: those that are nearest to being worth a change
_MOST_SWEEPS = 30
_NO_GAIN = 1e-9  # in the annealer's units


class Patches(NamedTuple):
    """What taking each changes, in the annealer's units."""

    gain: Floats  # [patch]
    use: Floats  # [patch, step, resource]
    first: Ints  # [patch]: the first step that it changes
    last: Ints


def patches_between(problem: BlockProblem, waits: Waits, option: Ints, other: Ints) -> tuple[Ints, Ints]:
    """The blocks in which the schedules differ, and the patch of each."""
    old, new = option // problem.choices, other // problem.choices
    blocks = np.flatnonzero(option != other)
    first, listed = problem.graph.predecessors
    which, arc = ranges(first[blocks], first[blocks + 1])
    lower, upper = blocks[which], listed[arc]
    is_tied = (new[lower] < old[upper]) | (old[lower] < new[upper])
    waiting, awaited = waits.pairs
    is_held = (new[waiting] < waits.next_period[old[awaited]]) | (old[waiting] < waits.next_period[new[awaited]])
    is_held &= (option != other)[waiting] & (option != other)[awaited]

    ends = np.searchsorted(blocks, [np.r_[lower[is_tied], waiting[is_held]], np.r_[upper[is_tied], awaited[is_held]]])
    ties = sparse.csr_matrix((np.ones(ends.shape[1]), tuple(ends)), (len(blocks), len(blocks)))
    return blocks, scipy.sparse.csgraph.connected_components(ties, directed=False)[1]


def best_choice(patches: Patches, used: Floats, limits: Limits) -> Mask:
    """[patch]: whether to take it. `used` [step, resource] is the use with none. Both schedules serve as starts."""
    resources = used.shape[1]
    prices = limits.prices[:, MOST, :resources] - limits.prices[:, LEAST, :resources]
    at_the_prices = patches.gain - np.tensordot(patches.use, prices)
    paired = np.argsort(np.abs(at_the_prices), kind="stable")[:_MOST_PAIRED]

    def improved(is_taken: Mask) -> tuple[float, Mask]:
        with_them = used + patches.use[is_taken].sum(axis=0)
        _improve(patches, paired, limits, is_taken, with_them)
        return patches.gain[is_taken].sum() - penalty_on_all(limits, with_them), is_taken

    starts = np.zeros(len(patches.gain), bool), np.ones(len(patches.gain), bool), at_the_prices > 0
    return max(map(improved, starts), key=lambda found: found[0])[1]


@kernel
def _improve(patches: Patches, paired: Ints, limits: Limits, is_taken: Mask, used: Floats) -> None:
    """Changes `is_taken` and `used`, for as long as one patch or two gain by it."""
    for _ in range(_MOST_SWEEPS):
        has_changed = False
        for patch in range(len(is_taken)):
            has_changed |= _change_if_good(patches, limits, is_taken, used, patch, patch)
        for place in range(0 if has_changed else len(paired)):
            for other in paired[:place]:
                has_changed |= _change_if_good(patches, limits, is_taken, used, paired[place], other)
        if not has_changed:
            return


@inlined
def _change_if_good(patches: Patches, limits: Limits, is_taken: Mask, used: Floats, one: int, other: int) -> bool:
    """Of two patches, or of one that is named twice. Says whether it did."""
    if patches.last[one] < patches.first[other] or patches.last[other] < patches.first[one]:
        return False
    of_one = -1.0 if is_taken[one] else 1.0
    of_other = 0.0 if other == one else -1.0 if is_taken[other] else 1.0
    first = min(patches.first[one], patches.first[other])
    last = max(patches.last[one], patches.last[other])

    cost = 0.0
    for step in range(first, last + 1):
        for resource in range(used.shape[1]):
            before = used[step, resource]
            change = of_one * patches.use[one, step, resource] + of_other * patches.use[other, step, resource]
            cost += penalty(limits, step, resource, before + change) - penalty(limits, step, resource, before)
    if of_one * patches.gain[one] + of_other * patches.gain[other] - cost <= _NO_GAIN:
        return False

    for step in range(first, last + 1):
        for resource in range(used.shape[1]):
            change = of_one * patches.use[one, step, resource] + of_other * patches.use[other, step, resource]
            used[step, resource] += change
    is_taken[one] = of_one > 0
    is_taken[other] = of_one > 0 if other == one else of_other > 0
    return True
