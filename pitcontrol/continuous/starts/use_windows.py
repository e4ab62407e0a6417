"""Global starts for a section with blends, minimums or several limits.

Once the pits of some stages are fixed, the limits leave every other stage a window for the running use U of each
resource. With the nearest fixed stages a before it and b after it, stage k must have

    U_a + Σ_{a<s≤k} minimum_s  ≤  U_k  ≤  U_a + Σ_{a<s≤k} limit_s
    U_b − Σ_{k<s≤b} limit_s    ≤  U_k  ≤  U_b − Σ_{k<s≤b} minimum_s

and its pit must lie between theirs. So pits are found one at a time, by `labels`, in a few orders: from the first stage
on, and from an anchor outwards. Each is then found again between its neighbours.
"""

from collections.abc import Iterator

import numpy as np

from pitcontrol.continuous.hjb.grid import StateGrid
from pitcontrol.continuous.hjb.labels import best_pit_between
from pitcontrol.continuous.starts.coarsening import coarse_step, on_fewer_nodes, stages_of
from pitcontrol.continuous.starts.ranking import most_valuable_first
from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.core.monitor import Monitor
from pitcontrol.model.continuous.problem import Problem

# These sizes keep the search to about a second.
_MOST_NODES = 65
_LEVELS = 120
_MOST_LEVELS = 480
_LABELS = 3e6  # for a final pit; the stages of a sequence share them
_FEWEST_LABELS = 3e5
_MOST_STAGES = 12
_ANCHORS = 3
# The grid may have no pit inside a narrow window. IPOPT closes the rest of the way from one that is near.
_WIDENINGS = (0.0, 0.02, 0.2)  # of a stage's typical use
_TYPICAL_SHARE = 0.1  # of all that can be dug: the typical use of a blend, whose limit of 0 gives no size

Chain = dict[int, Ints]  # the levels of each stage that has a pit so far


def window_starts(problem: Problem, monitor: Monitor) -> list[Floats]:
    """Nested surfaces [step, node] that keep to the limits, or nearly; the most valuable first."""
    if problem.mesh.grid.size > _MOST_NODES:
        return on_fewer_nodes(problem, _MOST_NODES, lambda coarse: window_starts(coarse, monitor))
    search = _Search(problem)
    starts: list[Floats] = []
    for order in _orders(search.stage_count):
        if starts and monitor.out_of_time:
            break
        if chain := search.chain(order):
            starts.append(search.surfaces(chain))
    return most_valuable_first(problem, starts)


def _orders(stages: int) -> Iterator[list[int]]:
    """An anchor comes first, then the stages before it back to the first, then the rest in both directions."""
    anchors = np.unique(np.linspace(0, stages - 1, _ANCHORS).round().astype(int))
    seen = []
    for anchor in anchors[::-1]:
        inwards = list(range(anchor, -1, -1))
        later = list(range(anchor + 1, stages))
        for order in (inwards + later[::-1], inwards + later):
            if order not in seen:
                seen.append(order)
                yield order


class _Search:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        horizon = problem.horizon
        self._last_steps = stages_of(horizon.steps, _MOST_STAGES)
        self.stage_count = len(self._last_steps)
        first_steps = np.r_[0, self._last_steps[:-1] + 1]
        self._limit = np.add.reduceat(horizon.limit, first_steps, axis=1)
        self._minimum = np.add.reduceat(horizon.minimum, first_steps, axis=1)
        self._labels = max(_LABELS / self.stage_count**2, _FEWEST_LABELS)

        grid = StateGrid.of(problem, coarse_step(problem, _LEVELS, _MOST_LEVELS))
        for resource in np.flatnonzero(problem.use_is_never_negative):
            grid = grid.affordable(grid.uses[resource], horizon.limit[resource].sum())
        self._grid = grid

    def chain(self, order: list[int]) -> Chain | None:
        """A pit for every stage, found in this order; None if some stage is left with none."""
        grid = self._grid
        chain: Chain = {}
        for stage in order:
            pit = self._best_pit(stage, chain, _WIDENINGS)
            if pit is None:
                return None
            chain[stage] = pit
        for stage in order[:-1]:
            pit = self._best_pit(stage, chain, widenings=(0.0,))
            if pit is not None and grid.total(grid.gain, pit) > grid.total(grid.gain, chain[stage]):
                chain[stage] = pit
        return chain

    def surfaces(self, chain: Chain) -> Floats:
        """[step, node]. Between stages, each depth sinks evenly."""
        levels = np.array([self._grid.top, *(chain[stage] for stage in range(self.stage_count))])
        depths = np.maximum(self._grid.depth[levels], self._problem.shallowest)
        steps = np.arange(self._problem.horizon.steps)
        return np.array([np.interp(steps, np.r_[-1, self._last_steps], column) for column in depths.T]).T

    def _best_pit(self, stage: int, chain: Chain, widenings: tuple[float, ...]) -> Ints | None:
        """Between the nearest stages that have one."""
        before = max((other for other in chain if other < stage), default=-1)
        after = min((other for other in chain if other > stage), default=None)
        inner = chain.get(before, self._grid.top)
        outer = self._grid.bottom if after is None else chain[after]

        since = slice(before + 1, stage + 1)
        least = self._uses(inner) + self._minimum[:, since].sum(axis=1)
        most = self._uses(inner) + self._limit[:, since].sum(axis=1)
        if after is not None:
            until = slice(stage + 1, after + 1)
            least = np.maximum(least, self._uses(outer) - self._limit[:, until].sum(axis=1))
            most = np.minimum(most, self._uses(outer) - self._minimum[:, until].sum(axis=1))

        for widening in widenings:
            slack = widening * self._typical_use()
            pit = best_pit_between(self._grid.between(inner, outer), least - slack, most + slack, self._labels)
            if pit is not None:
                return pit
        return None

    def _uses(self, pit: Ints) -> Floats:
        return np.array([self._grid.total(use, pit) for use in self._grid.uses])

    def _typical_use(self) -> Floats:
        """[resource], in one stage: its limit or minimum, or for a blend a share of all that can be dug."""
        grid = self._grid
        bounds = np.abs(np.hstack([self._limit, self._minimum]))
        stated = np.where(np.isfinite(bounds), bounds, 0).max(axis=1)
        gross = np.array([grid.total(np.abs(use), grid.bottom) for use in grid.uses])
        return np.where(stated > 0, stated, _TYPICAL_SHARE * gross / self.stage_count)
