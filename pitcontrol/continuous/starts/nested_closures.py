"""The global start in 2D: nested lattice pits, priced by the resources and cut into steps."""

from bisect import bisect

import numpy as np

from pitcontrol.blocks.pits.nested_pits import NestedPits
from pitcontrol.continuous.bound.lattice import DepthLattice
from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.core.monitor import Monitor
from pitcontrol.model.continuous.repair import raised_to_fit

_SPARE_SHELLS = 20
_SKIN = 0.05  # of the depth range
_SKIN_SPLITS = 2


def lattice_start(lattice: DepthLattice, monitor: Monitor) -> Floats:
    """Nested, stable surfaces [step, node] within the upper limits.

    Each resource in turn sets the price, and then their sum in shares of their limits.
    """
    problem = lattice.problem.clear_of_barriers
    limit = problem.horizon.limit
    usable = np.flatnonzero(problem.use_is_never_negative & np.isfinite(limit).all(axis=1) & limit.any(axis=1))
    shares = np.eye(len(usable)) if len(usable) < 2 else np.vstack([np.eye(len(usable)), np.ones(len(usable))])
    best, best_value = np.tile(problem.shallowest, (problem.horizon.steps, 1)), 0.0
    for share in shares / limit[usable].sum(axis=1) if len(usable) else [np.empty(0)]:
        weight, running = share @ lattice.least_use[usable], np.cumsum(share @ limit[usable])
        layers = layers_of(lattice, lattice.pit, lattice.gain, weight, running) if len(usable) else [lattice.pit]
        surfaces = cut_into_steps(lattice, layers, limit)
        values = problem.totals(surfaces)[0]
        # Rounding can leave a last sliver that loses money.
        last = int(np.cumsum(problem.horizon.discount * np.diff(values, prepend=0.0)).argmax())
        surfaces[last:], values[last:] = surfaces[last], values[last]
        if (value := float(problem.horizon.discount_drop @ values)) > best_value:
            best, best_value = surfaces, value
        if monitor.out_of_time:
            break
    return best


def layers_of(lattice: DepthLattice, pit: Ints, gain: Floats, weight: Floats, running: Floats) -> list[Ints]:
    """A pit in thin layers, those of most gain for their weight first. `running` is the weight dug by each step."""
    nested = NestedPits(lattice.graph, gain, weight, pit)
    nested.split_at(running)
    nested.split_into(len(nested.shells) + _SPARE_SHELLS)
    # Another resource may bind first, so any shell that is large beside a step is peeled.
    large = 0.1 * running[-1] / len(running)
    return [
        layer
        for shell in nested.shells
        for layer in (_peeled(lattice, shell.nodes, gain, weight) if shell.weight > large else [shell.nodes])
    ]


def _peeled(lattice: DepthLattice, cells: Ints, gain: Floats, weight: Floats) -> list[Ints]:
    """No price splits a shell whose best ore lies deepest, but a price does split a thin skin of it.

    So the poorer part of the shell's skin is taken off, again and again, and is dug in reverse order.
    """
    thickness = max(round(_SKIN * len(lattice.depth)), 1)
    layers = []
    while len(cells):
        deepest = np.zeros(len(lattice.top), np.int64)
        np.maximum.at(deepest, lattice.node[cells], lattice.level[cells])
        skin = NestedPits(
            lattice.graph, gain, weight, cells[lattice.level[cells] > deepest[lattice.node[cells]] - thickness]
        )
        for _ in range(_SKIN_SPLITS):
            skin.split(len(skin.shells) - 1)
        layers.append(skin.shells[-1].nodes)
        cells = np.setdiff1d(cells, layers[-1], assume_unique=True)
    return layers[::-1]


def cut_into_steps(lattice: DepthLattice, layers: list[Ints], limits: Floats) -> Floats:
    """Each step digs the layers in order, within `limits` [resource, step]. The last is raised until it fits."""
    problem = lattice.problem.clear_of_barriers
    cells, ends = np.concatenate([np.empty(0, np.int64), *layers]), np.cumsum([0, *map(len, layers)])
    surfaces = [problem.shallowest]

    def after(count: int) -> Floats:
        # The lattice's walls are rounded to be a little too steep.
        target = np.clip(lattice.depth[lattice.levels_of(cells[: ends[count]])], surfaces[-1], problem.deepest)
        return np.maximum(problem.walls.smoothed.stable_above(target), surfaces[-1])

    for limit in limits.T:
        allowed = limit + problem.totals(surfaces[-1])[1:]
        whole = bisect(range(1, len(ends)), False, key=lambda count: (problem.totals(after(count))[1:] > allowed).any())
        reached = after(whole)
        surfaces.append(
            raised_to_fit(problem, after(min(whole + 1, len(layers))), reached, allowed - problem.totals(reached)[1:])
        )
    return np.array(surfaces[1:])
