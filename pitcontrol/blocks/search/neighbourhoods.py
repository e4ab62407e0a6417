"""Free part of a schedule and solve it exactly, after Amaya and others (2009)."""

import numpy as np

from pitcontrol.blocks.exact.milp import Aim, solve_milp
from pitcontrol.core.arrays import Ints, Mask, kernel
from pitcontrol.deposit.slopes.precedence_graph import Arcs
from pitcontrol.model.blocks.problem import BlockProblem

_SECONDS = 1.5  # for one neighbourhood
_BRIEFLY = {"mip_max_nodes": 50, "mip_allow_restart": False, "mip_pscost_minreliable": 0}


class Neighbourhoods:
    """The cone above a block, the cone below one, or patches of two near steps. Each kind finds its own size."""

    def __init__(self, problem: BlockProblem, seed: int, size: float = 200.0) -> None:
        self._problem, self._random = problem, np.random.default_rng(seed)
        self._sizes = np.full(3, size)

    def improve(self, option: Ints, seconds: float, aim: Aim | None = None) -> Ints | None:
        """With an `aim`, as in `solve_milp`, the work is limited by nodes and not by the clock."""
        problem, graph = self._problem, self._problem.graph
        steps, choices, kind = problem.horizon.steps, problem.choices, int(self._random.integers(3))
        step, (block, needed) = option // choices, graph.pairs
        edges = np.flatnonzero(step[block] != step[needed])
        seeds = block[edges] if len(edges) else np.arange(problem.size)
        seed, size = self._random.choice(seeds, 1), int(self._sizes[kind])
        if kind < 2:
            arcs = graph.successors if kind else graph.predecessors
            free = _spread(seed, (arcs, arcs), np.ones(problem.size, bool), size)
            low, high = step[free] - 1, step[free] + 1
        else:
            later = max(int(step[seed[0]]), 1)
            near = (step == later) | (step == later - 1)
            seeds = np.unique(self._random.choice(seeds[near[seeds]], max(size // 30, 1)))
            free = _spread(seeds, (graph.predecessors, graph.successors), near, 2 * size)
            low, high = np.full(len(free), later - 1), np.full(len(free), later)
        earliest, latest = step.copy(), step.copy()
        earliest[free], latest[free] = np.maximum(low, 0), np.minimum(high, steps)
        _keep_to_precedence(
            graph.order[np.isin(graph.order, free)], graph.predecessors, graph.successors, earliest, latest
        )
        first, last = option.copy(), option.copy()
        first[free], last[free] = earliest[free] * choices, problem.options(latest[free], np.array(choices - 1))
        if aim is None:
            answer = solve_milp(problem, first, last, option, min(seconds, _SECONDS))
        else:
            answer = solve_milp(problem, first, last, option, seconds, aim, **_BRIEFLY)
        self._sizes[kind] = np.clip(self._sizes[kind] * (1.15 if answer.is_solved else 0.7), 20, problem.size + 20)
        return answer.option


@kernel
def _spread(seeds: Ints, arcs: tuple[Arcs, Arcs], allowed: Mask, most: int) -> Ints:
    """Breadth first from the seeds."""
    found, open_ = np.empty(max(most, len(seeds)), np.int64), allowed.copy()
    count, done = 0, 0
    for seed in seeds:
        found[count], open_[seed] = seed, False
        count += 1
    while done < count:
        for first, targets in arcs:
            for other in targets[first[found[done]] : first[found[done] + 1]]:
                if open_[other] and count < most:
                    found[count], open_[other] = other, False
                    count += 1
        done += 1
    return found[:count]


@kernel
def _keep_to_precedence(order: Ints, predecessors: Arcs, successors: Arcs, earliest: Ints, latest: Ints) -> None:
    for block in order:
        for other in predecessors[1][predecessors[0][block] : predecessors[0][block + 1]]:
            earliest[block] = max(earliest[block], earliest[other])
    for block in order[::-1]:
        for other in successors[1][successors[0][block] : successors[0][block + 1]]:
            latest[block] = min(latest[block], latest[other])
