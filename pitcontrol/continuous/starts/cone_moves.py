"""The moves of `cone_annealing`, on surfaces that are depth levels [step, node].

A move sinks one node of one step to a new level, with the cone that its walls need and every later step; or it raises
one, with the cone under it and every earlier step. So the surfaces stay nested and stable.
"""

from typing import NamedTuple

import numpy as np

from pitcontrol.continuous.hjb.grid import ON_A_LEVEL
from pitcontrol.core.arrays import Floats, Ints, Mask, kernel
from pitcontrol.model.continuous.problem import Problem

# A random number under each of these picks that kind of target. Over them all, any level will do.
_NEAR_ITS_OWN = 0.3
_A_NEIGHBOURS = 0.4
_THE_STEP_BEFORES = 0.6
_THE_BASE_OF_ORE = 0.85
_NEAR = 3  # levels either way
_AT_THE_BOTTOM = 1e-9  # of the depth range: a level that rounding puts under the largest pit is still in it


class Cones(NamedTuple):
    """Where a surface may lie."""

    top: Ints  # [node]: its first level
    bottom: Ints  # [node]: its last
    first_edge: Ints  # [node], and then the number of edges
    neighbour: Ints  # [edge]
    climb_row: Ints  # [edge]: the row of `reach` for a neighbour that lies above the node
    descent_row: Ints  # and for one under it
    reach: Ints  # [row, level], in levels


class Trial(NamedTuple):
    """Surfaces with one move on trial."""

    levels: Ints  # [step, node], after the move
    before: Ints
    changed: Ints  # a list of the places, step × nodes + node, at which the two differ
    queue: Ints  # a ring of the nodes whose neighbours may have to follow
    is_queued: Mask


def cones_of(problem: Problem, depth: Floats) -> Cones:
    walls = problem.walls.smoothed
    deepest = problem.deepest + _AT_THE_BOTTOM * problem.mesh.depth_scale
    top = np.maximum(np.searchsorted(depth, problem.shallowest, side="right") - 1, 0)
    bottom = np.maximum(np.searchsorted(depth, deepest, side="right") - 1, top)
    first_edge = np.searchsorted(walls.shallow, np.arange(len(top) + 1))
    rows = np.arange(walls.row.max() + 1)[:, None]
    reach = np.floor(walls.reach(rows, depth)[0] / (depth[1] - depth[0]) + ON_A_LEVEL).astype(np.int64)
    return Cones(top, bottom, first_edge, walls.deep, walls.row[walls.opposite], walls.row, reach)


def undug(cones: Cones, steps: int) -> Trial:
    levels = np.tile(cones.top, (steps, 1))
    nodes = len(cones.top)
    changed = np.empty(levels.size, np.int64)
    return Trial(levels, levels.copy(), changed, np.empty(nodes, np.int64), np.zeros(nodes, np.bool_))


@kernel
def random_share() -> float:
    return np.random.random()  # noqa: NPY002 (compiled code has no other generator)


@kernel
def random_below(count: int) -> int:
    return int(random_share() * count)


@kernel
def random_target(levels: Ints, step: int, node: int, cones: Cones, amounts: Floats) -> int:
    """A new level for the node. `amounts` is [node, level, quantity]."""
    top = cones.top[node]
    bottom = cones.bottom[node]
    kind = random_share()
    if kind < _NEAR_ITS_OWN:
        target = levels[step, node] + random_below(2 * _NEAR + 1) - _NEAR
    elif kind < _A_NEIGHBOURS:
        edges = cones.first_edge[node + 1] - cones.first_edge[node]
        target = levels[step, cones.neighbour[cones.first_edge[node] + random_below(edges)]]
    elif kind < _THE_STEP_BEFORES:
        target = levels[step - 1, node] if step > 0 else top
    else:
        target = top + random_below(bottom - top + 1)
        if kind < _THE_BASE_OF_ORE:
            while target < bottom and amounts[node, target + 1, 0] > amounts[node, target, 0]:
                target += 1
            while target > top and amounts[node, target - 1, 0] > amounts[node, target, 0]:
                target -= 1
    return int(min(max(target, top), bottom))


@kernel
def move(trial: Trial, step: int, node: int, target: int, cones: Cones) -> int:
    """Move the node to `target`, with its cone and the steps that must follow. Give the number of places changed."""
    steps, nodes = trial.levels.shape
    sign = 1 if target > trial.levels[step, node] else -1
    count = 0
    while 0 <= step < steps and sign * (target - trial.levels[step, node]) > 0:
        trial.levels[step, node] = target
        trial.changed[count] = step * nodes + node
        count = _spread(trial, step, node, sign, cones, count + 1)
        step += sign
    return count


@kernel
def _spread(trial: Trial, step: int, apex: int, sign: int, cones: Cones, count: int) -> int:
    """Breadth first from the apex, sink (+1) or raise (−1) each neighbour until its wall is stable."""
    levels = trial.levels
    nodes = levels.shape[1]
    trial.queue[0] = apex
    taken = 0
    queued = 1
    while taken < queued:
        here = trial.queue[taken % nodes]
        trial.is_queued[here] = False
        taken += 1
        for edge in range(cones.first_edge[here], cones.first_edge[here + 1]):
            there = cones.neighbour[edge]
            row = cones.climb_row[edge] if sign > 0 else cones.descent_row[edge]
            needed = levels[step, here] - sign * cones.reach[row, levels[step, here]]
            needed = min(max(needed, cones.top[there]), cones.bottom[there])
            if sign * (needed - levels[step, there]) <= 0:
                continue
            if levels[step, there] == trial.before[step, there]:
                trial.changed[count] = step * nodes + there
                count += 1
            levels[step, there] = needed
            if not trial.is_queued[there]:
                trial.is_queued[there] = True
                trial.queue[queued % nodes] = there
                queued += 1
    return count


@kernel
def settle(trial: Trial, count: int, is_accepted: bool) -> None:
    """Keep the move, or take it back."""
    for index in range(count):
        step, node = divmod(trial.changed[index], trial.levels.shape[1])
        if is_accepted:
            trial.before[step, node] = trial.levels[step, node]
        else:
            trial.levels[step, node] = trial.before[step, node]
