"""Free part of a schedule and solve it exactly, after Amaya and others (2009).

A neighbourhood grows from blocks that follow a predecessor of an earlier step. It is the cone above one, or the cone
below one, whose blocks may each move by a step. Or it is patches of two neighbouring steps, whose blocks may take
either. Each kind finds the size that HiGHS can just solve.
"""

from typing import NamedTuple

import numpy as np

from pitcontrol.blocks.exact.milp import Answer, solve_by_the_clock, solve_milp
from pitcontrol.blocks.exact.objectives import RiskObjective
from pitcontrol.core.arrays import Ints, Mask, kernel
from pitcontrol.core.monitor import Monitor
from pitcontrol.deposit.slopes.precedence_graph import Arcs
from pitcontrol.model.blocks.binary_program import Window
from pitcontrol.model.blocks.problem import BlockProblem

_KINDS = ("cone above", "cone below", "patches")
_SECONDS = 1.5  # for one neighbourhood: many small ones gain more than a few large ones
_BRIEFLY = {"mip_max_nodes": 50, "mip_allow_restart": False, "mip_pscost_minreliable": 0}  # the same without a clock
# These factors balance where about seven neighbourhoods in ten are solved.
_GROWTH = 1.15
_SHRINKAGE = 0.7
_WORK_PER_ARC = 2e-8  # of the whole mine, to choose a neighbourhood and write its program
_FIRST_SIZE = 200.0  # blocks
_SMALLEST = 20  # blocks; fewer can hardly trade places
_SIZE_PER_PATCH = 30  # so that patches are several, and can trade capacity across the pit


class Freed(NamedTuple):
    blocks: Ints
    earliest_step: Ints
    latest_step: Ints


class Neighbourhoods:
    def __init__(self, problem: BlockProblem, seed: int, size: float = _FIRST_SIZE) -> None:
        self._problem = problem
        self._random = np.random.default_rng(seed)
        self._sizes = dict.fromkeys(_KINDS, size)

    def improve(self, option: Ints, seconds: float, risk: RiskObjective | None = None) -> Ints | None:
        """With `risk` as in `solve_milp`. The work is limited by nodes."""
        kind, window = self._drawn(option)
        return self._noted(kind, solve_milp(self._problem, window, option, seconds, risk, None, **_BRIEFLY))

    def improve_in_time(self, option: Ints, monitor: Monitor) -> Ints | None:
        """What is found as time runs out is dropped, since HiGHS's own clock may have stopped it."""
        kind, window = self._drawn(option)
        monitor.spend(_WORK_PER_ARC * len(self._problem.graph.predecessors[1]))
        answer = solve_by_the_clock(self._problem, window, option, monitor.within(_SECONDS), monitor)
        return None if monitor.out_of_time else self._noted(kind, answer)

    def _drawn(self, option: Ints) -> tuple[str, Window]:
        kind = _KINDS[self._random.integers(len(_KINDS))]
        return kind, window_of(self._problem, option, self._free(kind, option // self._problem.choices))

    def _noted(self, kind: str, answer: Answer) -> Ints | None:
        size = self._sizes[kind] * (_GROWTH if answer.is_solved else _SHRINKAGE)
        self._sizes[kind] = np.clip(size, _SMALLEST, self._problem.size + _SMALLEST)
        return answer.option

    def _free(self, kind: str, step: Ints) -> Freed:
        graph = self._problem.graph
        size = int(self._sizes[kind])
        block, needed = graph.pairs
        seeds = block[step[block] != step[needed]]
        if not len(seeds):
            seeds = np.arange(graph.size)
        seed = self._random.choice(seeds, 1)
        if kind == "patches":
            return self._patches(step, seeds, max(int(step[seed[0]]), 1), size)
        arcs = graph.predecessors if kind == "cone above" else graph.successors
        cone = _spread(seed, (arcs, arcs), np.ones(graph.size, bool), size)
        return Freed(cone, step[cone] - 1, step[cone] + 1)

    def _patches(self, step: Ints, seeds: Ints, later: int, size: int) -> Freed:
        """A block there has two steps to choose from and not three, so twice as many are freed."""
        graph = self._problem.graph
        is_near = (step == later) | (step == later - 1)
        seeds = np.unique(self._random.choice(seeds[is_near[seeds]], max(size // _SIZE_PER_PATCH, 1)))
        blocks = _spread(seeds, (graph.predecessors, graph.successors), is_near, 2 * size)
        return Freed(blocks, np.full(len(blocks), later - 1), np.full(len(blocks), later))


def window_of(problem: BlockProblem, option: Ints, freed: Freed) -> Window:
    """A freed block may go to any destination, in those of its steps that the fixed blocks allow."""
    graph = problem.graph
    free = freed.blocks
    earliest = option // problem.choices
    latest = earliest.copy()
    earliest[free] = np.maximum(freed.earliest_step, 0)
    latest[free] = np.minimum(freed.latest_step, problem.horizon.steps)
    free_in_order = graph.order[np.isin(graph.order, free)]
    _keep_to_precedence(free_in_order, graph.predecessors, graph.successors, earliest, latest)

    window = Window(option.copy(), option.copy())
    window.earliest[free] = earliest[free] * problem.choices
    window.latest[free] = problem.options(latest[free], np.array(problem.choices - 1))
    return window


@kernel
def _spread(seeds: Ints, arcs: tuple[Arcs, Arcs], allowed: Mask, most: int) -> Ints:
    """Breadth first from the seeds, along both sets of arcs."""
    found = np.empty(max(most, len(seeds)), np.int64)
    is_open = allowed.copy()
    count = 0
    for seed in seeds:
        found[count] = seed
        is_open[seed] = False
        count += 1
    done = 0
    while done < count:
        for first, targets in arcs:
            for other in targets[first[found[done]] : first[found[done] + 1]]:
                if is_open[other] and count < most:
                    found[count] = other
                    is_open[other] = False
                    count += 1
        done += 1
    return found[:count]


@kernel
def _keep_to_precedence(order: Ints, predecessors: Arcs, successors: Arcs, earliest: Ints, latest: Ints) -> None:
    first, needed = predecessors
    for block in order:
        for other in needed[first[block] : first[block + 1]]:
            earliest[block] = max(earliest[block], earliest[other])
    first, needing = successors
    for block in order[::-1]:
        for other in needing[first[block] : first[block + 1]]:
            latest[block] = min(latest[block], latest[other])
