"""A start for any limits, in a section or in 2D, by simulated annealing over cones.

Prices cannot choose a part of a deep ore body that is too large to dig whole: the relaxation takes a
share of all of it. This search can. Its surfaces lie on a lattice. A move sinks one node of one step to a new
level, with the cone that its walls need and every later step; or it raises one, with the cone under it and
every earlier step. Limits are soft: the search maximises

    Σ_k w_k·Γ(Q_k) − Σ_r ρ_r·(the excess of resource r over its limits and minimums),

and ρ rises as the temperature falls. The number of moves is fixed, so a search repeats exactly.
"""

import numpy as np

from pitcontrol.continuous.hjb.grid import depth_step, lattice_depths
from pitcontrol.core.arrays import Floats, Ints, Mask, kernel
from pitcontrol.core.monitor import Monitor
from pitcontrol.model.continuous.problem import Problem
from pitcontrol.model.continuous.repair import nested_and_stable

_LEVELS = 150
_RUNS = 12
_MOVES_PER_DEPTH = 600  # in one run
_MOST_WORK = 2e7  # edges visited in one run
_TEMPERATURES = ((0.1, 2e-4), (0.01, 2e-4))  # first and last, as shares of the value at stake
_PENALTIES = ((0.3, 10.0), (1.0, 10.0), (3.0, 10.0))  # first and last ρ, in value at stake for each limit's worth

_Walls = tuple[Ints, Ints, Ints, Ints, Ints]


def annealed_starts(problem: Problem, at_stake: float, monitor: Monitor) -> list[Floats]:
    """Nested, stable surfaces [step, node] that keep to the limits, or nearly; the best first.

    `at_stake` is about the size of the optimum.
    """
    mesh, horizon = problem.mesh, problem.horizon
    depth = lattice_depths(problem, max(depth_step(problem, _LEVELS), mesh.depth_scale / (4 * _LEVELS)))
    above = problem.density.primitive(np.arange(mesh.grid.size)[:, None], depth) * mesh.area[:, None]
    top = np.maximum(np.searchsorted(depth, problem.shallowest, side="right") - 1, 0)
    bottom = np.maximum(np.searchsorted(depth, problem.deepest + 1e-9 * mesh.depth_scale, side="right") - 1, top)
    sizes = np.r_[at_stake, _typical_uses(problem, above[1:], bottom)]
    amounts = np.moveaxis(above, 0, -1) / sizes
    windows = np.array([horizon.minimum.T, horizon.limit.T]) / sizes[1:]
    walls = _lattice_walls(problem, depth)
    moves = _MOVES_PER_DEPTH * mesh.grid.size * horizon.steps

    found = []
    for run in range(_RUNS):
        if monitor.out_of_time:
            break
        levels = np.tile(top, (horizon.steps, 1))
        cooling = np.array([_TEMPERATURES[run % len(_TEMPERATURES)], _PENALTIES[run % len(_PENALTIES)]])
        score = _anneal(
            levels, (top, bottom), amounts.copy(), horizon.discount_drop, windows, walls, cooling, moves, run
        )
        found.append((score, nested_and_stable(problem, depth[levels])))
    return [surfaces for _, surfaces in sorted(found, key=lambda pair: -pair[0])]


def _typical_uses(problem: Problem, uses: Floats, bottom: Ints) -> Floats:
    """[resource], over all steps: its limits or minimums, or for a blend its share of what they let be dug."""
    horizon = problem.horizon
    bounds = np.abs([horizon.limit, horizon.minimum])
    stated = np.where(np.isfinite(bounds), bounds, 0).max(axis=0).sum(axis=1)
    can_be_dug = np.arange(1, uses.shape[-1]) <= bottom[:, None]
    gross = np.maximum((np.abs(np.diff(uses)) * can_be_dug).sum(axis=(1, 2)), 1e-300)
    share = np.min(stated / gross, where=stated > 0, initial=0.3)
    return np.asarray(np.where(stated > 0, stated, share * gross))


def _lattice_walls(problem: Problem, depth: Floats) -> _Walls:
    """Each node's first edge; each edge's other node, and its rows for a climb and a descent; their reach in levels."""
    walls = problem.walls.smoothed
    first = np.searchsorted(walls.shallow, np.arange(problem.mesh.grid.size + 1))
    rows = np.arange(walls.row.max() + 1)[:, None]
    reach = np.floor(walls.reach(rows, depth)[0] / (depth[1] - depth[0]) + 1e-9).astype(np.int64)
    return first, walls.deep, walls.row[walls.opposite], walls.row, reach


@kernel
def _anneal(
    levels: Ints,
    span: tuple[Ints, Ints],
    amounts: Floats,
    weight: Floats,
    windows: Floats,
    walls: _Walls,
    cooling: Floats,
    moves: int,
    seed: int,
) -> float:
    """Change `levels` [step, node] in place, and give their last score. `amounts` is [node, level, field]."""
    np.random.seed(seed)  # noqa: NPY002 (compiled code has no other generator)
    steps, nodes = levels.shape
    totals = np.zeros((steps, amounts.shape[2]))
    trial = totals.copy()
    before = levels.copy()
    changed = np.empty(levels.size, np.int64)
    pending = np.empty(nodes, np.int64)
    is_pending = np.zeros(nodes, np.bool_)
    work = 0
    for move in range(moves):
        progress = max(move / moves, work / _MOST_WORK)
        if progress >= 1:
            break
        temperature = cooling[0, 0] * (cooling[0, 1] / cooling[0, 0]) ** progress
        penalty = cooling[1, 0] * (cooling[1, 1] / cooling[1, 0]) ** progress
        step = _random_below(steps)
        node = _random_below(nodes)
        target = _proposal(levels, step, node, span, amounts, walls)
        count = _shift(levels, before, step, node, target, span, walls, changed, pending, is_pending)
        work += 1 + count * len(walls[1]) // nodes

        trial[:] = totals
        for place in changed[:count]:
            step, node = divmod(place, nodes)
            for field in range(amounts.shape[2]):
                trial[step, field] += (
                    amounts[node, levels[step, node], field] - amounts[node, before[step, node], field]
                )
        gain = _score(trial, weight, windows, penalty) - _score(totals, weight, windows, penalty)
        is_accepted = gain >= temperature * np.log(_random())
        if is_accepted:
            totals[:] = trial
        source, copy = (levels, before) if is_accepted else (before, levels)
        for place in changed[:count]:
            step, node = divmod(place, nodes)
            copy[step, node] = source[step, node]
    return _score(totals, weight, windows, cooling[1, 1])


@kernel
def _random() -> float:
    return np.random.random()  # noqa: NPY002


@kernel
def _random_below(count: int) -> int:
    return int(_random() * count)


@kernel
def _proposal(levels: Ints, step: int, node: int, span: tuple[Ints, Ints], amounts: Floats, walls: _Walls) -> int:
    """A new level for the node: near its own, a neighbour's, that of the step before, or the base of some ore."""
    top = span[0][node]
    bottom = span[1][node]
    first, other = walls[0], walls[1]
    kind = _random()
    if kind < 0.3:
        target = levels[step, node] + _random_below(7) - 3
    elif kind < 0.4:
        target = levels[step, other[first[node] + _random_below(first[node + 1] - first[node])]]
    elif kind < 0.6:
        target = levels[step - 1, node] if step > 0 else top
    else:
        target = top + _random_below(bottom - top + 1)
        while kind < 0.85 and target < bottom and amounts[node, target + 1, 0] > amounts[node, target, 0]:
            target += 1
        while kind < 0.85 and target > top and amounts[node, target - 1, 0] > amounts[node, target, 0]:
            target -= 1
    return int(min(max(target, top), bottom))


@kernel
def _shift(
    levels: Ints,
    before: Ints,
    step: int,
    node: int,
    target: int,
    span: tuple[Ints, Ints],
    walls: _Walls,
    changed: Ints,
    pending: Ints,
    is_pending: Mask,
) -> int:
    """Move the node to `target` with its cone. List the changed places, step × nodes + node, and give their count."""
    first, other, climb_row, descent_row, reach = walls
    steps, nodes = levels.shape
    sign = 1 if target > levels[step, node] else -1
    rows = climb_row if sign > 0 else descent_row
    count = 0
    while 0 <= step < steps and sign * (target - levels[step, node]) > 0:
        surface = levels[step]
        surface[node] = target
        changed[count] = step * nodes + node
        count += 1
        pending[0] = node
        taken, queued = 0, 1
        while taken < queued:
            here = pending[taken % nodes]
            is_pending[here] = False
            taken += 1
            for edge in range(first[here], first[here + 1]):
                there = other[edge]
                needed = surface[here] - sign * reach[rows[edge], surface[here]]
                needed = min(max(needed, span[0][there]), span[1][there])
                if sign * (needed - surface[there]) <= 0:
                    continue
                if surface[there] == before[step, there]:
                    changed[count] = step * nodes + there
                    count += 1
                surface[there] = needed
                if not is_pending[there]:
                    is_pending[there] = True
                    pending[queued % nodes] = there
                    queued += 1
        step += sign
    return count


@kernel
def _score(totals: Floats, weight: Floats, windows: Floats, penalty: float) -> float:
    """From the running totals [step, field] and the minimums and limits [side, step, resource]."""
    score = 0.0
    for step in range(len(totals)):
        score += weight[step] * totals[step, 0]
        for resource in range(windows.shape[2]):
            use = totals[step, resource + 1] - (totals[step - 1, resource + 1] if step > 0 else 0.0)
            score -= penalty * max(windows[0, step, resource] - use, use - windows[1, step, resource], 0.0)
    return score
