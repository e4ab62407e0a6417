"""Exact dynamic programming over profiles.

A state x is the depth of each column. Each step has as many slots as it can take blocks. Slot t, in step k, digs the
top block of one column c if that is free, or is let go:

    V(t, x) = max(V(t+1, x), max_c d_k·v_k(c, x_c) + V(t+1, x + e_c))

Letting all the rest go is retirement. With one slot a period this is the classic recursion, at d_k = ρ^t.
"""

import numpy as np

from pitcontrol.blocks.exact.profiles import Profiles, profiles_of
from pitcontrol.core.arrays import Floats, Ints, kernel
from pitcontrol.core.monitor import Monitor
from pitcontrol.model.blocks.problem import BlockProblem
from pitcontrol.model.blocks.rules.rule import USE_TOLERANCE

_LET_GO = -1  # in a policy, in place of a column


def solve_dp(problem: BlockProblem, monitor: Monitor) -> tuple[Ints, Ints]:
    """The optimal step of each block, and the order of digging. There are blocks, and no rule has refused them."""
    step_of_slot = _slots(problem)
    profiles = profiles_of(problem, len(step_of_slot), monitor)
    values = np.ascontiguousarray(problem.layers[0, :, 0][:, profiles.stacks])  # no move reads a stack's end
    discounts = problem.horizon.discount[step_of_slot]
    policy = np.empty((len(step_of_slot), len(profiles.depths)), np.int16)
    best = np.zeros(len(profiles.depths))
    for slot in reversed(range(len(step_of_slot))):
        monitor.require_time()
        _step_back(profiles, values[problem.layer_of_step[step_of_slot[slot]]], discounts[slot], best, policy[slot])
    slots, sequence = _forward_pass(profiles, policy)
    step = np.full(problem.size, problem.horizon.steps)
    step[sequence] = step_of_slot[slots]
    return step, sequence


def _slots(problem: BlockProblem) -> Ints:
    """The step of each slot. Within a step all blocks use each resource alike."""
    horizon = problem.horizon
    use = problem.layers[1:].max(axis=(2, 3))[:, problem.layer_of_step]
    ratio = np.divide(horizon.limit, use, out=np.full(use.shape, np.inf), where=use > 0)
    fitting = np.floor(ratio * (1 + USE_TOLERANCE / 2)).min(axis=0, initial=problem.size)
    return np.repeat(np.arange(horizon.steps), fitting.astype(int))


@kernel
def _step_back(profiles: Profiles, value: Floats, discount: float, best: Floats, policy: Ints) -> None:
    """Turns `best` from V(t+1, ·) into V(t, ·), and fills in the column to dig in each state.

    `value` is by [column, depth]. A move leads to a later state, so V(t, ·) can overwrite V(t+1, ·) from the first
    state on.
    """
    depths = profiles.depths
    for state in range(len(depths)):
        policy[state] = _LET_GO
        for column in range(depths.shape[1]):
            following = profiles.after_digging[state, column]
            if following >= 0:
                total = discount * value[column, depths[state, column]] + best[following]
                if total >= best[state] and total > 0:
                    best[state] = total
                    policy[state] = column


def _forward_pass(profiles: Profiles, policy: Ints) -> tuple[Ints, Ints]:
    """From the untouched ground, which is state 0: the slots that dig, and their blocks."""
    slots = []
    blocks = []
    state = 0
    for slot, column_by_state in enumerate(policy):
        column = column_by_state[state]
        if column != _LET_GO:
            slots.append(slot)
            blocks.append(profiles.stacks[column, profiles.depths[state, column]])
            state = profiles.after_digging[state, column]
    return np.array(slots, np.int64), np.array(blocks, np.int64)
