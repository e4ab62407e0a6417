"""The states of the dynamic program: every profile that keeps to precedence, and the moves between them.

A profile is the depth of each column. They are counted before they are stored, so that too many can be refused.

Each is labelled by its increments from column to column, in the smallest bases that hold them: base 3 for a section at
one bench a column. Digging a column then adds a constant to the label, which finds the next state without a table.
"""

import math
from typing import NamedTuple

import numpy as np

from pitcontrol.core.arrays import Ints, inlined, kernel
from pitcontrol.core.errors import InputError
from pitcontrol.core.memory import require_memory
from pitcontrol.core.monitor import Monitor
from pitcontrol.model.blocks.problem import BlockProblem

MAX_STATES = 4_000_000
_LARGEST_LABEL = 2**62  # so that a label and a move's change to it still sum within 64 bits
_BYTES_PER_DEPTH = 2.0  # and per entry of the policy
_BYTES_PER_STATE_AND_COLUMN = 16.0  # its depth and its move, and the arrays that labelling makes
_CURE = "use method 'milp' or an index, or larger blocks"


class Profiles(NamedTuple):
    stacks: Ints  # [column, depth]: the next block to dig there, or −1 at the bottom
    depths: Ints  # [state, column], in lexical order
    after_digging: Ints  # [state, column]: the next state, or −1 where the column's top block is not free


def profiles_of(problem: BlockProblem, slots: int, monitor: Monitor) -> Profiles:
    """Refused unless they fit in memory beside a policy for so many slots."""
    _refuse_if_too_wide(problem)
    stacks = _stacks(problem)
    needs = _needed_depths(problem, stacks)
    columns = len(stacks)
    heights = (stacks >= 0).sum(axis=1)

    count = _enumerate(needs, heights, np.empty((0, columns), np.int16))
    if count > MAX_STATES:
        raise InputError(f"method 'dp': this mine has more than the limit of {MAX_STATES:,} states; {_CURE}")
    bytes_per_state = _BYTES_PER_DEPTH * slots + _BYTES_PER_STATE_AND_COLUMN * columns
    require_memory(count * bytes_per_state, f"method 'dp': {count:,} states × {slots:,} slots", _CURE)
    monitor.require_time()
    depths = np.empty((count, columns), np.int16)
    _enumerate(needs, heights, depths)

    monitor.require_time()
    labels, changes = label_states(depths)
    monitor.require_time()
    return Profiles(stacks, depths, _moves(depths, labels, changes, needs, heights))


def label_states(depths: Ints) -> tuple[Ints, Ints]:
    """The labels, which rise as the states do in lexical order, and what digging each column adds."""
    increments = np.diff(depths, axis=1, prepend=np.zeros((len(depths), 1), depths.dtype))
    bases = (np.ptp(increments, axis=0) + 1).tolist()
    if math.prod(bases) >= _LARGEST_LABEL:
        raise InputError(f"method 'dp': the labels of {len(bases)} columns do not fit in 64 bits; {_CURE}")
    places = np.array([math.prod(bases[column + 1 :]) for column in range(len(bases))])
    labels = sum((digits - digits.min()) * place for digits, place in zip(increments.T, places, strict=True))
    return np.asarray(labels), places - np.append(places[1:], 0)


def _refuse_if_too_wide(problem: BlockProblem) -> None:
    """Blocks as far from the surface as each other are independent, so any subset of them makes a state."""
    widest = int(np.bincount(_longest_chains(problem.graph.order, *problem.graph.predecessors)).max())
    if widest > math.log2(MAX_STATES):
        raise InputError(f"method 'dp': this mine has over 2^{widest} states, and the limit is {MAX_STATES:,}; {_CURE}")


@kernel
def _longest_chains(order: Ints, first: Ints, needed: Ints) -> Ints:
    """Of predecessors, above each block."""
    length = np.zeros(len(order), np.int64)
    for block in order:
        for other in needed[first[block] : first[block + 1]]:
            length[block] = max(length[block], length[other] + 1)
    return length


def _stacks(problem: BlockProblem) -> Ints:
    """Neighbours stand side by side, which keeps the increments small."""
    level = problem.column_tops
    if problem.model is not None:
        level = level[np.argsort(problem.model.column[level], kind="stable")]
    levels = [level]
    while (level >= 0).any():
        level = np.where(level >= 0, problem.below[level], -1)
        levels.append(level)
    return np.array(levels).T.copy()


def _needed_depths(problem: BlockProblem, stacks: Ints) -> Ints:
    """[column, depth, other column]: the least depth of the other that lets the column be so deep."""
    require_memory(_BYTES_PER_DEPTH * stacks.size * len(stacks), "method 'dp': the table of columns", _CURE)
    columns, levels = np.nonzero(stacks >= 0)
    by_block = np.argsort(stacks[columns, levels])
    column = columns[by_block]
    depth_when_dug = levels[by_block] + 1

    first, needed = problem.graph.predecessors
    needs = np.zeros((*stacks.shape, len(stacks)), np.int16)
    for block in problem.graph.order:
        above = needed[first[block] : first[block + 1]]
        own = needs[column[block], depth_when_dug[block]]
        own[:] = needs[column[above], depth_when_dug[above]].max(axis=0, initial=0)
        own[column[block]] = depth_when_dug[block]
    return needs


@kernel
def _enumerate(needs: Ints, heights: Ints, states: Ints) -> int:
    """Count the profiles by backtracking, stopping past the limit. List them too if `states` has room."""
    columns = len(heights)
    depth = np.full(columns, -1)
    count = 0
    column = 0
    while column >= 0 and count <= MAX_STATES:
        if not _deepen(needs, heights, depth, column):
            depth[column] = -1
            column -= 1
        elif column < columns - 1:
            column += 1
        else:
            if len(states):
                for each in range(columns):
                    states[count, each] = depth[each]
            count += 1
    return count


@inlined
def _deepen(needs: Ints, heights: Ints, depth: Ints, column: int) -> bool:
    """Give the column the next depth that those before it call for, and say whether they also allow it."""
    depth[column] += 1
    for other in range(column):
        depth[column] = max(depth[column], needs[other, depth[other], column])
    fits = depth[column] <= heights[column]
    for other in range(column):
        fits = fits and needs[column, depth[column], other] <= depth[other]
    return bool(fits)


@kernel
def _moves(depths: Ints, labels: Ints, changes: Ints, needs: Ints, heights: Ints) -> Ints:
    """For one column the labels after a move rise with those before it, so one scan finds them all."""
    after_digging = np.full(depths.shape, -1, np.int32)
    for column in range(depths.shape[1]):
        following = 0
        for state in range(len(depths)):
            if _can_dig(needs, heights, depths, state, column):
                while labels[following] < labels[state] + changes[column]:
                    following += 1
                after_digging[state, column] = following
    return after_digging


@inlined
def _can_dig(needs: Ints, heights: Ints, depths: Ints, state: int, column: int) -> bool:
    deeper = depths[state, column] + 1
    is_free = deeper <= heights[column]
    for other in range(len(heights)):
        is_free = is_free and (other == column or needs[column, deeper, other] <= depths[state, other])
    return bool(is_free)
