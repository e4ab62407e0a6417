"""The global start of a section, from HJB sweeps.

One sweep gives the best pit for every total capacity. Those pits need not nest, so one of them is
taken as an anchor and the others are found again, each inside the next. A few anchors are tried.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from pitcontrol.continuous.hjb.capacity import best_within, capacity_sweep
from pitcontrol.continuous.hjb.grid import StateGrid, depth_step
from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.core.monitor import Monitor
from pitcontrol.deposit.mesh import Grid
from pitcontrol.model.continuous.problem import Problem
from pitcontrol.model.continuous.repair import nested_and_stable, within_limits

_MOST_NODES = 257
# Levels and states for a final pit, and for each of the many sweeps of a sequence.
_FINE, _COARSE = (400, 2e7), (310, 1e6)
_MOST_STAGES, _MOST_ANCHORS = 24, 4
_WORTH_AN_ANCHOR = 2e-3  # the share of the value that nesting must have cost


def section_starts(problem: Problem, monitor: Monitor) -> list[Floats]:
    """Nested, stable surfaces [step, node] within the upper limits; the most valuable first."""
    if problem.mesh.grid.size > _MOST_NODES:
        rough = on_fewer_nodes(problem, _MOST_NODES, lambda coarse: section_starts(coarse, monitor))
        return [within_limits(problem, surfaces) for surfaces in rough]
    starts = [np.tile(problem.shallowest, (problem.horizon.steps, 1))]
    for surfaces in _sweeps(problem):
        starts.append(within_limits(problem, surfaces))
        if monitor.out_of_time:
            break
    return sorted(starts, key=lambda surfaces: -problem.horizon.discount_drop @ problem.totals(surfaces)[0])


def on_fewer_nodes(problem: Problem, nodes: int, search: Callable[[Problem], list[Floats]]) -> list[Floats]:
    """The starts of a coarser problem, read at this one's nodes."""
    grid = problem.mesh.grid
    axes = (np.linspace(axis[0], axis[-1], min(len(axis), nodes)) for axis in (grid.x, grid.y))
    coarse = problem.on_grid(Grid(*axes)).clear_of_barriers
    return [
        nested_and_stable(problem, np.array([np.interp(grid.along, coarse.mesh.grid.along, row) for row in surfaces]))
        for surfaces in search(coarse)
    ]


def stages_of(steps: int, most: int) -> Ints:
    """The last step of each stage, where many steps are planned in a few."""
    return np.unique(np.ceil(np.linspace(0, steps, min(steps, most) + 1)[1:]).astype(int) - 1)


def _sweeps(problem: Problem) -> Iterator[Floats]:
    levels, states = _FINE if problem.horizon.steps == 1 else _COARSE
    lattice = StateGrid.of(problem, max(depth_step(problem, levels), problem.mesh.depth_scale / (8 * levels)))
    for use, capacity in _single_resources(problem, lattice):
        for paths in _chains(lattice, use, capacity, problem.horizon.discount_drop, states):
            yield lattice.depth[paths]


def _single_resources(problem: Problem, lattice: StateGrid) -> Iterator[tuple[Floats, Floats]]:
    """A sweep carries one resource: each in turn, then their sum in shares of their limits."""
    limit = problem.horizon.limit
    usable = np.flatnonzero(problem.use_is_never_negative & np.isfinite(limit).all(axis=1))
    if not len(usable):
        yield 0 * lattice.amounts[0], np.full(problem.horizon.steps, np.inf)
    for resource in usable:
        yield lattice.amounts[resource + 1], limit[resource]
    if len(usable) > 1 and limit[usable].sum(axis=1).all():
        shares = 1 / limit[usable].sum(axis=1)
        yield np.tensordot(shares, lattice.amounts[usable + 1], 1), shares @ limit[usable]


def _chains(lattice: StateGrid, use: Floats, capacity: Floats, weight: Floats, states: float) -> Iterator[Ints]:
    """Nested paths [step, node]. Steps between stages aim at the next stage's pit."""
    steps = len(capacity)
    stages = stages_of(steps, _MOST_STAGES)
    stage_of, total = np.searchsorted(stages, np.arange(steps)), np.cumsum(capacity)[stages]
    free = _best_pits(lattice, use, np.array([np.inf]), states)[0]
    # No best pit within a capacity leaves the best one without.
    lattice = lattice.between(lattice.top, free)
    if lattice.total(use, free) <= total[0]:
        yield np.tile(free, (steps, 1))
        return
    alone = _best_pits(lattice, use, total, states)
    worth, shares = lattice.total(lattice.amounts[0], alone), np.bincount(stage_of, weight)
    loss, anchor = np.full(len(stages), np.inf), len(stages) - 1
    for _ in range(_MOST_ANCHORS):
        chain = _inside(lattice, alone[anchor], use, total[: anchor + 1], states)
        if anchor < len(stages) - 1:
            outer, later = lattice.between(alone[anchor], free), total[anchor + 1 :] - total[anchor]
            extra = use - use[np.arange(len(use)), alone[anchor], None]
            chain += _inside(outer, _best_pits(outer, extra, later[-1:], states)[0], extra, later, states)
        yield np.array(chain)[stage_of]
        loss = np.minimum(loss, shares * (worth - lattice.total(lattice.amounts[0], np.array(chain))))
        anchor = int(loss.argmax())
        if loss[anchor] <= _WORTH_AN_ANCHOR * (shares @ worth):
            return


def _best_pits(lattice: StateGrid, use: Floats, capacities: Floats, states: float) -> Ints:
    """The best pit for each of the rising capacities, from one sweep."""
    sweep = capacity_sweep(lattice.affordable(use, capacities[-1]), use, capacities[-1], states)
    return np.array([best_within(sweep, capacity) for capacity in capacities])


def _inside(lattice: StateGrid, last: Ints, use: Floats, total: Floats, states: float) -> list[Ints]:
    """Pits for the running capacities `total`, ending in `last`, each within a stage's work of the next."""
    chain = [last]
    for stage in range(len(total) - 2, -1, -1):
        inner = lattice.between(lattice.top, chain[-1])
        used = float(lattice.total(use, chain[-1]))
        most = min(total[stage], used)
        least = min(used - (total[stage + 1] - total[stage]), most)
        sweep = replace(capacity_sweep(inner, use, most, states), exact=most > 0)
        allowed = np.linspace(max(least, 0), most, 50)
        best = allowed[[np.interp(allowed, sweep.capacities, sweep.at_start()).argmax()]]
        chain.append(sweep.paths(best, limits=np.full(1, np.inf))[0])
    return chain[::-1]
