"""Exact dynamic programming over profiles.

A state is the depth of each column. Each period has as many slots as it can take blocks, and a slot
digs one free block or is let go; letting all the rest go is retirement. With one slot a period this
is the classic recursion V(t, x) = max(V(t+1, x), max_c ρ^t·v + V(t+1, x + e_c)).

States are labelled by their increments from column to column, in the smallest bases that hold them:
base 3 for a section at one bench a column. Digging a column then adds a constant to the label.
"""

import math

import numpy as np

from pitcontrol.core.arrays import Floats, Ints, kernel
from pitcontrol.core.errors import InputError
from pitcontrol.core.memory import require_memory
from pitcontrol.model.blocks.evaluator import USE_TOLERANCE
from pitcontrol.model.blocks.problem import BlockProblem

MAX_STATES = 4_000_000
_CURE = "use method 'milp' or an index, or larger blocks"


def solve_dp(problem: BlockProblem) -> tuple[Ints, Ints]:
    """The optimal step of each block, and the order of digging."""
    slots = _slots(problem)
    step_of = np.full(problem.size, problem.horizon.steps)
    if not problem.size:
        return step_of, step_of
    stacks, needs = _columns(problem)
    count = _enumerate(needs, (stacks >= 0).sum(axis=1), np.empty((0, len(stacks)), np.int16))
    if count > MAX_STATES:
        raise InputError(f"method 'dp': this mine has more than the limit of {MAX_STATES:,} states; {_CURE}")
    require_memory(
        count * (2.0 * len(slots) + 16 * len(stacks)), f"method 'dp': {count:,} states × {len(slots):,} slots", _CURE
    )
    states = np.empty((count, len(stacks)), np.int16)
    _enumerate(needs, (stacks >= 0).sum(axis=1), states)
    labels, changes = label_states(states)
    moves = _moves(states, labels, changes, needs, stacks)
    policy = _backwards(states, moves, np.append(problem.value, 0.0)[stacks], problem.horizon.discount[slots])
    state, order = 0, []
    for step, choices in zip(slots, policy, strict=True):
        if (column := choices[state]) >= 0:
            order.append(stacks[column, states[state, column]])
            step_of[order[-1]], state = step, moves[state, column]
    return step_of, np.array(order, dtype=np.int64)


def label_states(states: Ints) -> tuple[Ints, Ints]:
    """The labels, which rise as the states do in lexical order, and what digging each column adds."""
    increments = np.diff(states, axis=1, prepend=np.zeros((len(states), 1), states.dtype))
    bases = (np.ptp(increments, axis=0) + 1).tolist()
    if math.prod(bases) >= 2**62:
        raise InputError(f"method 'dp': the labels of {len(bases)} columns do not fit in 64 bits; {_CURE}")
    places = np.array([math.prod(bases[column + 1 :]) for column in range(len(bases))])
    labels = sum((column - column.min()) * place for column, place in zip(increments.T, places, strict=True))
    return np.asarray(labels), places - np.append(places[1:], 0)


def _slots(problem: BlockProblem) -> Ints:
    """The step of each slot."""
    horizon, use = problem.horizon, problem.use
    if problem.choices > 1:
        raise InputError("method 'dp': cannot choose destinations; use method 'milp'")
    each = use.max(axis=1, initial=0.0)
    if not problem.has_only_upper_limits or (each[:, None] - use > USE_TOLERANCE / 2 * each[:, None]).any():
        raise InputError("method 'dp': every block must use each capacity equally, with no minimum; use method 'milp'")
    fitting = np.floor(horizon.limit[each > 0] / each[each > 0, None] * (1 + USE_TOLERANCE / 2))
    return np.repeat(np.arange(horizon.steps), fitting.min(axis=0, initial=problem.size).astype(int))


def _columns(problem: BlockProblem) -> tuple[Ints, Ints]:
    """The blocks [column, level], ending in −1, and the depths [column, depth, column] that each depth needs."""
    graph = problem.graph
    first, needed = graph.predecessors
    # Blocks as far from the surface as each other are independent, so the widest such layer counts states.
    widest = int(np.bincount(_layers(graph.order, first, needed)).max())
    if widest > math.log2(MAX_STATES):
        raise InputError(f"method 'dp': this mine has over 2^{widest} states, and the limit is {MAX_STATES:,}; {_CURE}")
    tops = problem.column_tops
    levels = [tops if problem.model is None else tops[np.argsort(problem.model.column[tops], kind="stable")]]
    while (levels[-1] >= 0).any():
        levels.append(np.where(levels[-1] >= 0, problem.below[levels[-1]], -1))
    stacks = np.array(levels).T.copy()
    require_memory(2.0 * stacks.size * len(stacks), "method 'dp': the table of columns", _CURE)
    column, level = np.nonzero(stacks >= 0)
    place = np.argsort(stacks[column, level])
    needs = np.zeros((*stacks.shape, len(stacks)), np.int16)
    for block in graph.order:
        above = place[needed[first[block] : first[block + 1]]]
        own = needs[column[place[block]], level[place[block]] + 1]
        own[:] = needs[column[above], level[above] + 1].max(axis=0, initial=0)
        own[column[place[block]]] = level[place[block]] + 1
    return stacks, needs


@kernel
def _layers(order: Ints, first: Ints, needed: Ints) -> Ints:
    layer = np.zeros(len(order), np.int64)
    for block in order:
        for other in needed[first[block] : first[block + 1]]:
            layer[block] = max(layer[block], layer[other] + 1)
    return layer


@kernel
def _enumerate(needs: Ints, heights: Ints, states: Ints) -> int:
    """Count the profiles, stopping past the limit, and list them in lexical order if `states` has room."""
    columns = len(heights)
    depth, count, column = np.full(columns, -1), 0, 0
    while column >= 0 and count <= MAX_STATES:
        depth[column] += 1
        for other in range(column):
            depth[column] = max(depth[column], needs[other, depth[other], column])
        fits = depth[column] <= heights[column]
        for other in range(column):
            fits = fits and needs[column, depth[column], other] <= depth[other]
        if not fits:
            depth[column] = -1
            column -= 1
        elif column < columns - 1:
            column += 1
        else:
            for other in range(columns if len(states) else 0):
                states[count, other] = depth[other]
            count += 1
    return count


@kernel
def _moves(states: Ints, labels: Ints, changes: Ints, needs: Ints, stacks: Ints) -> Ints:
    """[state, column]: the state after digging that column, or −1 where its top block is not free."""
    moves = np.full(states.shape, -1, np.int32)
    for column in range(states.shape[1]):
        target = 0
        for state in range(len(states)):
            depth = states[state, column]
            is_free = stacks[column, depth] >= 0
            for other in range(states.shape[1]):
                is_free = is_free and (other == column or needs[column, depth + 1, other] <= states[state, other])
            if is_free:
                while labels[target] < labels[state] + changes[column]:
                    target += 1
                moves[state, column] = target
    return moves


@kernel
def _backwards(states: Ints, moves: Ints, values: Floats, discounts: Floats) -> Ints:
    """The column to dig in each [slot, state], or −1. A move leads to a later state, so one table serves."""
    policy = np.full((len(discounts), len(states)), -1, np.int16)
    best = np.zeros(len(states))
    for slot in range(len(discounts) - 1, -1, -1):
        for state in range(len(states)):
            for column in range(states.shape[1]):
                if moves[state, column] >= 0:
                    value = discounts[slot] * values[column, states[state, column]] + best[moves[state, column]]
                    if value >= best[state] and value > 0:
                        best[state], policy[slot, state] = value, column
    return policy
