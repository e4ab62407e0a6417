"""The global start of a section, from the HJB recursion.

The NPV is Σ_k w_k·Γ(Q_k), so each step would like the best pit within its running capacity C_1 + … + C_k. One sweep
gives all of those, but they need not nest. So one of them is taken as an anchor, and the others are found again,
from the outside in, each inside the next and within one step's capacity of it. The first anchor is the last pit.
Each later one is the pit that nesting has cost the most.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from pitcontrol.continuous.hjb.capacity import best_within, recursion_up_to
from pitcontrol.continuous.hjb.forward_pass import best_paths
from pitcontrol.continuous.hjb.grid import StateGrid
from pitcontrol.continuous.starts.coarsening import coarse_step, on_fewer_nodes, stages_of
from pitcontrol.continuous.starts.ranking import most_valuable_first
from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.core.monitor import Monitor
from pitcontrol.model.continuous.problem import Problem
from pitcontrol.model.continuous.repair import within_limits

# These sizes keep the search under a second. A sequence needs many sweeps, so each is smaller.
_MOST_NODES = 257
_FINAL_PIT_LEVELS = 400
_FINAL_PIT_STATES = 2e7
_SEQUENCE_LEVELS = 310
_SEQUENCE_STATES = 1e6
_ROOM = 2**24  # values of a sweep, most of them outside its grid; a larger one takes memory of its own
_MOST_REFINEMENT = 8  # times those levels
_MOST_STAGES = 24
_MOST_ANCHORS = 4
_USES_TRIED = 50  # for a pit inside another, between the least and the most that the limits allow
_WORTH_AN_ANCHOR = 2e-3  # the share of the value that nesting must have cost


def section_starts(problem: Problem, monitor: Monitor) -> list[Floats]:
    """Nested, stable surfaces [step, node] within the upper limits; the most valuable first."""
    if problem.mesh.grid.size > _MOST_NODES:
        rough = on_fewer_nodes(problem, _MOST_NODES, lambda coarse: section_starts(coarse, monitor))
        return [within_limits(problem, surfaces) for surfaces in rough]
    starts = [np.tile(problem.shallowest, (problem.horizon.steps, 1))]
    for surfaces in _sequences(problem):
        starts.append(within_limits(problem, surfaces))
        if monitor.out_of_time:
            break
    return most_valuable_first(problem, starts)


@dataclass(frozen=True, eq=False)
class Pits:
    """The pits of a grid, under one resource. A pit is the levels [node] of its surface."""

    grid: StateGrid
    use: Floats  # [node, level]
    states: float  # in one sweep
    room: Floats = field(default_factory=lambda: np.empty(_ROOM, np.float32))  # for one sweep at a time

    def use_of(self, pit: Ints) -> float:
        return float(self.grid.total(self.use, pit))

    def gains_of(self, pits: Ints) -> Floats:
        return self.grid.total(self.grid.gain, pits)

    def inside(self, pit: Ints) -> "Pits":
        return replace(self, grid=self.grid.between(self.grid.top, pit))

    def outside(self, pit: Ints) -> "Pits":
        """With the use counted from that pit on."""
        used = self.use[np.arange(len(pit)), pit, None]
        return replace(self, grid=self.grid.between(pit, self.grid.bottom), use=self.use - used)

    def best_within_each(self, capacities: Floats) -> Ints:
        """The best pit for each of the rising capacities, from one sweep."""
        most = capacities[-1]
        recursion = recursion_up_to(self.grid.affordable(self.use, most), self.use, most, self.states)
        recursion = replace(recursion, room=self.room)
        return np.array([best_within(recursion, capacity) for capacity in capacities])

    def best_using(self, least: float, most: float, limit: float = np.inf) -> Ints:
        """The best pit whose use lies between the two, or nearly, and never passes the limit."""
        recursion = replace(recursion_up_to(self.grid, self.use, most, self.states), uses_all=most > 0, room=self.room)
        uses = np.linspace(max(least, 0), most, _USES_TRIED)
        best = np.interp(uses, recursion.capacities, recursion.at_start()).argmax()
        return np.asarray(best_paths(recursion, uses[[best]], limits=np.full(1, limit))[0])


def _sequences(problem: Problem) -> Iterator[Floats]:
    is_final_pit = problem.horizon.steps == 1
    levels = _FINAL_PIT_LEVELS if is_final_pit else _SEQUENCE_LEVELS
    states = _FINAL_PIT_STATES if is_final_pit else _SEQUENCE_STATES
    grid = StateGrid.of(problem, coarse_step(problem, levels, _MOST_REFINEMENT * levels))
    for use, limits in single_resources(problem, grid):
        for chain in chains(Pits(grid, use, states), limits, problem.horizon.discount_drop):
            yield grid.depth[chain]


def single_resources(problem: Problem, grid: StateGrid) -> Iterator[tuple[Floats, Floats]]:
    """The recursion carries one use, with its limits [step]: each in turn, then their sum in shares of the limits."""
    limit = problem.horizon.limit
    usable = np.flatnonzero(problem.use_is_never_negative & np.isfinite(limit).all(axis=1))
    if not len(usable):
        yield 0 * grid.gain, np.full(problem.horizon.steps, np.inf)
    for resource in usable:
        yield grid.uses[resource], limit[resource]
    if len(usable) > 1 and limit[usable].sum(axis=1).all():
        shares = 1 / limit[usable].sum(axis=1)
        yield np.tensordot(shares, grid.uses[usable], 1), shares @ limit[usable]


def chains(pits: Pits, limits: Floats, discount_drop: Floats) -> Iterator[Ints]:
    """Nested pits [step, node], once for each anchor. Steps between stages aim at the next stage's pit."""
    steps = len(limits)
    last_steps = stages_of(steps, _MOST_STAGES)
    stage_of = np.searchsorted(last_steps, np.arange(steps))
    running = np.cumsum(limits)[last_steps]
    ultimate_pit = pits.best_within_each(np.array([np.inf]))[0]
    if pits.use_of(ultimate_pit) <= running[0]:
        yield np.tile(ultimate_pit, (steps, 1))
        return

    if pits.grid.moves.is_sliding:  # then two pits have a stable overlap, so no best pit leaves the ultimate one
        pits = pits.inside(ultimate_pit)
    unnested = pits.best_within_each(running)
    best_gains = pits.gains_of(unnested)
    stage_drop = np.bincount(stage_of, discount_drop)
    loss = np.full(len(running), np.inf)
    anchor = len(running) - 1
    for _ in range(_MOST_ANCHORS):
        chain = _chain_through(pits, unnested[anchor], anchor, running)
        yield chain[stage_of]
        loss = np.minimum(loss, stage_drop * (best_gains - pits.gains_of(chain)))
        anchor = int(loss.argmax())
        if loss[anchor] <= _WORTH_AN_ANCHOR * (stage_drop @ best_gains):
            return


def _chain_through(pits: Pits, anchor: Ints, stage: int, running: Floats) -> Ints:
    """A pit for each running capacity, with the anchor at its stage."""
    chain = _chain_to(pits, anchor, running[: stage + 1])
    if stage < len(running) - 1:
        outer = pits.outside(anchor)
        later = running[stage + 1 :] - running[stage]
        chain += _chain_to(outer, outer.best_within_each(later[-1:])[0], later)
    return np.array(chain)


def _chain_to(pits: Pits, last: Ints, running: Floats) -> list[Ints]:
    """Pits for the running capacities that end in `last`, each within a stage's capacity of the next."""
    chain = [last]
    for stage in range(len(running) - 2, -1, -1):
        next_use = pits.use_of(chain[-1])
        most = min(running[stage], next_use)
        least = min(next_use - (running[stage + 1] - running[stage]), most)
        chain.append(pits.inside(chain[-1]).best_using(least, most))
    return chain[::-1]
