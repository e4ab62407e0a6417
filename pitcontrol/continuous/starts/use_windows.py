"""Global starts for a section with blends, minimums or several limits.

Once the pits of some steps are fixed, the limits leave every other step a window for the running use
of each resource, and its pit must lie between its fixed neighbours. So pits are found one at a time, by
`labels`, in a few orders: from the first step on, and from an anchor outwards. Each is then found again
between its neighbours.
"""

from collections.abc import Iterator

import numpy as np

from pitcontrol.continuous.hjb.grid import StateGrid, depth_step
from pitcontrol.continuous.hjb.labels import best_pit_between
from pitcontrol.continuous.starts.nested_hjb import on_fewer_nodes, stages_of
from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.core.monitor import Monitor
from pitcontrol.model.continuous.problem import Problem

_MOST_NODES = 65
_LEVELS = 120
_LABELS = 3e6  # for a final pit; the stages of a sequence share them
_FEWEST_LABELS = 3e5
_MOST_STAGES = 12
_ANCHORS = 3
# The lattice may have no pit inside a narrow window. IPOPT closes the rest of the way from one that is near.
_WIDENINGS = (0.0, 0.02, 0.2)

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
    return sorted(starts, key=lambda surfaces: -problem.horizon.discount_drop @ problem.totals(surfaces)[0])


def _orders(stages: int) -> Iterator[list[int]]:
    """An anchor comes first, then the stages before it from the inside out, then the rest in both directions."""
    seen = []
    for anchor in np.unique(np.linspace(0, stages - 1, _ANCHORS).round().astype(int))[::-1]:
        later = list(range(anchor + 1, stages))
        for order in ([*range(anchor, -1, -1), *later[::-1]], [*range(anchor, -1, -1), *later]):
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

        lattice = StateGrid.of(problem, max(depth_step(problem, _LEVELS), problem.mesh.depth_scale / (4 * _LEVELS)))
        for resource in np.flatnonzero(problem.use_is_never_negative):
            lattice = lattice.affordable(lattice.amounts[resource + 1], horizon.limit[resource].sum())
        self._lattice = lattice

    def chain(self, order: list[int]) -> Chain | None:
        chain: Chain = {}
        for stage in order:
            pit = self._pit(stage, chain, _WIDENINGS)
            if pit is None:
                return None
            chain[stage] = pit
        for stage in order[: len(order) - 1]:
            pit = self._pit(stage, chain, widenings=(0.0,))
            if pit is not None and self._totals(pit)[0] > self._totals(chain[stage])[0]:
                chain[stage] = pit
        return chain

    def surfaces(self, chain: Chain) -> Floats:
        """[step, node]. Between stages, each depth sinks evenly."""
        lattice = self._lattice
        depths = lattice.depth[np.array([lattice.top, *(chain[stage] for stage in range(self.stage_count))])]
        depths = np.maximum(depths, self._problem.shallowest)
        steps = np.arange(self._problem.horizon.steps)
        return np.array([np.interp(steps, np.r_[-1, self._last_steps], column) for column in depths.T]).T

    def _totals(self, pit: Ints) -> Floats:
        return np.array([self._lattice.total(amounts, pit) for amounts in self._lattice.amounts])

    def _pit(self, stage: int, chain: Chain, widenings: tuple[float, ...]) -> Ints | None:
        """The best pit for a stage, between the nearest stages that have one."""
        before = max((other for other in chain if other < stage), default=-1)
        after = min((other for other in chain if other > stage), default=None)
        top = chain.get(before, self._lattice.top)
        bottom = self._lattice.bottom if after is None else chain[after]

        used_before = self._totals(top)[1:]
        least = used_before + self._minimum[:, before + 1 : stage + 1].sum(axis=1)
        most = used_before + self._limit[:, before + 1 : stage + 1].sum(axis=1)
        if after is not None:
            used_after = self._totals(bottom)[1:]
            least = np.maximum(least, used_after - self._limit[:, stage + 1 : after + 1].sum(axis=1))
            most = np.minimum(most, used_after - self._minimum[:, stage + 1 : after + 1].sum(axis=1))

        lattice = self._lattice.between(top, bottom)
        for widening in widenings:
            slack = widening * self._typical_use()
            pit = best_pit_between(lattice, least - slack, most + slack, np.zeros(len(least)), self._labels)
            if pit is not None:
                return pit
        return None

    def _typical_use(self) -> Floats:
        """[resource], in one stage: its limit or minimum, or for a blend a share of all that can be dug."""
        bounds = np.abs(np.hstack([self._limit, self._minimum]))
        stated = np.where(np.isfinite(bounds), bounds, 0).max(axis=1)
        lattice = self._lattice
        gross = np.array([lattice.total(np.abs(use), lattice.bottom) for use in lattice.amounts[1:]])
        return np.where(stated > 0, stated, 0.1 * gross / self.stage_count)
