"""The global start in 2D: nested lattice pits, priced by the resources and cut into steps.

As a price λ falls to 0, the maximum closures of gain − λ·use grow one inside the next, and each is the best pit for
its use. So their shells, dug in order, are a good sequence. A shell that no price splits is peeled into thinner layers.
Each step then takes layers until a limit is met.
"""

from bisect import bisect
from collections.abc import Iterator

import numpy as np

from pitcontrol.blocks.pits.nested_pits import NestedPits
from pitcontrol.continuous.bound.lattice import DepthLattice
from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.core.monitor import Monitor
from pitcontrol.model.continuous.problem import Problem
from pitcontrol.model.continuous.repair import PRECISION, raised_to_fit

_SPARE_SHELLS = 20  # besides those at the steps' ends, since another resource may bind first
_LARGE_SHELL = 0.1  # of a step's use: the order within a smaller shell matters little
_WITH_ROOM = 0.99  # of a limit
_PEEL = 0.05  # of the depth range: thin enough for a price to split
_PEEL_SPLITS = 2
_FOR_THE_ORDERS = 0.75  # of the time left; the rest is for cutting them into steps
_QUICKLY_ORDERED = 15_000  # cells, up to which that is done even when time is up
_HASTY_PRECISION = 1e-3  # of the depth range, to which a step is filled when time is short


def lattice_start(lattice: DepthLattice, monitor: Monitor) -> Floats:
    """Nested, stable surfaces [step, node] within the upper limits."""
    problem = lattice.problem.clear_of_barriers
    best = np.tile(problem.shallowest, (problem.horizon.steps, 1))
    best_npv = 0.0
    started = monitor.elapsed
    for_the_orders = Monitor() if len(lattice.node) <= _QUICKLY_ORDERED else monitor.part(_FOR_THE_ORDERS)
    for done, layers in enumerate(_orders_of_digging(lattice, for_the_orders), 1):
        precision = _HASTY_PRECISION if monitor.remaining < monitor.elapsed - started else PRECISION
        cut = cut_into_steps(lattice, layers, problem.horizon.limit, precision)
        surfaces, npv = _without_a_losing_tail(problem, cut)
        if npv > best_npv:
            best = surfaces
            best_npv = npv
        if monitor.out_of_time or monitor.remaining < (monitor.elapsed - started) / done:  # too little for another
            break
        if done == 1 and _presses_on_one_limit(lattice, surfaces):
            break
    return best


def _orders_of_digging(lattice: DepthLattice, monitor: Monitor) -> Iterator[list[Ints]]:
    """The ultimate pit in layers. Each resource in turn sets the price, then their sum in shares of their limits."""
    limit = lattice.problem.horizon.limit
    usable = np.empty(0, int) if monitor.out_of_time else _scarcest_first(lattice)
    if not len(usable):
        yield [lattice.pit]
        return
    mixes = np.eye(len(usable))
    if len(usable) > 1:
        mixes = np.vstack([mixes, np.ones(len(usable))])
    for shares in mixes / limit[usable].sum(axis=1):
        use = shares @ lattice.least_use[usable]
        yield layers_of(lattice, lattice.pit, lattice.gain, use, np.cumsum(shares @ limit[usable]), monitor)


def _scarcest_first(lattice: DepthLattice) -> Ints:
    """The resources that can set a price, by how many periods the ultimate pit takes at their limits."""
    problem = lattice.problem.clear_of_barriers
    limit = problem.horizon.limit
    usable = np.flatnonzero(problem.use_is_never_negative & np.isfinite(limit).all(axis=1) & limit.any(axis=1))
    needed = lattice.least_use[usable][:, lattice.pit].sum(axis=1)
    return np.asarray(usable[np.argsort(-needed / limit[usable].sum(axis=1), kind="stable")])


def _presses_on_one_limit(lattice: DepthLattice, surfaces: Floats) -> bool:
    """Whether all but the scarcest resource have room in every step. A price on them would then only mislead."""
    problem = lattice.problem.clear_of_barriers
    others = _scarcest_first(lattice)[1:]
    use = np.diff(problem.totals(surfaces)[1:], axis=1, prepend=0.0)
    return bool((use[others] < _WITH_ROOM * problem.horizon.limit[others]).all())


def _without_a_losing_tail(problem: Problem, surfaces: Floats) -> tuple[Floats, float]:
    """Rounding can leave last steps that lose money. The surfaces without them, and their NPV."""
    gains = problem.totals(surfaces)[0]
    last = int(np.cumsum(problem.horizon.discount * np.diff(gains, prepend=0.0)).argmax())
    surfaces[last:] = surfaces[last]
    gains[last:] = gains[last]
    return surfaces, float(problem.horizon.discount_drop @ gains)


def layers_of(
    lattice: DepthLattice, pit: Ints, gain: Floats, use: Floats, running: Floats, monitor: Monitor
) -> list[Ints]:
    """A pit in thin layers, those of most gain for their use first. `running` is the use by the end of each step.

    Once time is up the layers are left thick, the last ones first.
    """
    nested = NestedPits(lattice.graph, gain, use, pit)
    nested.split_at(running, monitor)
    nested.split_into(len(nested.shells) + _SPARE_SHELLS, monitor)
    large = _LARGE_SHELL * running[-1] / len(running)
    layers = []
    for shell in nested.shells:
        layers += _peeled(lattice, shell.nodes, gain, use, monitor) if shell.weight > large else [shell.nodes]
    return layers


def _peeled(lattice: DepthLattice, cells: Ints, gain: Floats, use: Floats, monitor: Monitor) -> list[Ints]:
    """No price splits a shell whose best ore lies deepest, but a price does split a thin slice off its underside.

    So the poorer part of that slice is taken off, again and again, and the parts are dug in reverse order.
    """
    thickness = max(round(_PEEL * len(lattice.depth)), 1)
    layers = []
    while len(cells) and not monitor.out_of_time:
        node = lattice.node[cells]
        level = lattice.level[cells]
        deepest = np.zeros(len(lattice.top), np.int64)
        np.maximum.at(deepest, node, level)
        underside = NestedPits(lattice.graph, gain, use, cells[level > deepest[node] - thickness])
        for _ in range(_PEEL_SPLITS):
            underside.split(len(underside.shells) - 1)
        layers.append(underside.shells[-1].nodes)
        cells = np.setdiff1d(cells, layers[-1], assume_unique=True)
    return ([cells] if len(cells) else []) + layers[::-1]


def cut_into_steps(lattice: DepthLattice, layers: list[Ints], limits: Floats, precision: float = PRECISION) -> Floats:
    """Surfaces [step, node] that dig the layers in order, within `limits` [resource, step]."""
    cells = np.concatenate([np.empty(0, np.int64), *layers])
    pits = [cells[:end] for end in np.cumsum([0, *map(len, layers)])]
    surfaces = [lattice.problem.clear_of_barriers.shallowest]
    for limit in limits.T:
        surfaces.append(_next_surface(lattice, pits, surfaces[-1], limit, precision))
    return np.array(surfaces[1:])


def _next_surface(lattice: DepthLattice, pits: list[Ints], before: Floats, limit: Floats, precision: float) -> Floats:
    """The largest of the nested pits that the step can reach, and as much of the next as fits."""
    problem = lattice.problem.clear_of_barriers
    allowed = limit + problem.totals(before)[1:]

    def surface_of(pit: Ints) -> Floats:
        # The lattice's walls are rounded to be a little too steep.
        target = np.clip(lattice.depth[lattice.levels_of(pit)], before, problem.deepest)
        return np.maximum(problem.walls.smoothed.stable_above(target), before)

    def is_too_large(pit: Ints) -> bool:
        return bool((problem.totals(surface_of(pit))[1:] > allowed).any())

    largest = bisect(pits[1:], False, key=is_too_large)
    reached = surface_of(pits[largest])
    beyond = surface_of(pits[min(largest + 1, len(pits) - 1)])
    return raised_to_fit(problem, beyond, reached, allowed - problem.totals(reached)[1:], precision=precision)
