"""Prices for a problem with destinations, by column generation on a coarse lattice.

The `master` mixes known pits and routes their classes. At its duals each step's best pit is a maximum closure, which
joins the known ones. The duals swing from round to round, so the closures are taken part of the way from the best so
far. Nothing here is proven: it only chooses the prices for the `proof`, and shows a start where to dig.
"""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import chain, takewhile
from typing import Any

import numpy as np
from scipy import sparse

from pitcontrol.blocks.pits.closure import Closure
from pitcontrol.blocks.pits.nested_pits import NestedPits
from pitcontrol.continuous.bound.lattice import DepthLattice
from pitcontrol.continuous.bound.lattice_step import lattice_step
from pitcontrol.continuous.bound.routed.classes import Classes
from pitcontrol.continuous.bound.routed.master import Duals, Master, Mixture
from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.core.monitor import Monitor
from pitcontrol.model.continuous.fields import GAIN
from pitcontrol.model.continuous.problem import Problem
from pitcontrol.model.continuous.routing.destinations import Destinations

_COARSER = 8  # times fewer cells than the proof's lattice has
_THREADS = 2  # each takes a run of steps, since a closure starts from the last one
_FIRST_SHELLS = 2  # for each step
_NEIGHBOURS = 1  # a step's new pit is offered to so many steps on either side
_IDLE_ROUNDS = 5  # after which a column that no mixture has used is dropped
_TOWARDS_THE_MASTER = 0.5
_CLOSE = 2e-3  # the lattice and the classes cost more than this
_MOST_ROUNDS = 40
_MOST_WORK = 1e8  # cells × closures
_FEWEST_ROUNDS = 8
_IN_THE_MIXTURE = 1e-9


@dataclass(frozen=True, eq=False)
class Relaxation:
    prices: Floats  # λ [resource, step], with the piles' holdings
    nesting: Floats  # ν [step, class]
    classes: Classes
    # Of the last mixture:
    pits: Floats  # [pit, node], as depths
    shares: Floats  # [step, pit]
    step_of_parcels: Ints  # in which it digs each, on average; the last one if it never does
    use_from_piles: Floats  # [resource, step]


def relaxed(problem: Problem, monitor: Monitor) -> Relaxation | None:
    """None where the lattice would be too large, or there is no time."""
    problem = problem.clear_of_barriers
    step = lattice_step(problem, _COARSER)
    if step is None or monitor.out_of_time:
        return None
    assert problem.destinations is not None
    lattice = DepthLattice.whole(problem, step)
    if not len(lattice.node):
        return None
    return _Generation(lattice, problem.destinations.without_penalties()).run(monitor)


class _Generation:
    def __init__(self, lattice: DepthLattice, destinations: Destinations) -> None:
        self._lattice = lattice
        self._ledger = destinations.relaxed
        self._steps = destinations.horizon.steps
        parcels = destinations.parcels
        base = np.minimum(lattice.depth[lattice.level], lattice.problem.mesh.bottom[lattice.node])
        self._shares = parcels.shares_between(lattice.node, lattice.depth[lattice.level - 1], base)  # [cell, parcel]

        gain = self._shares @ _best_values(destinations)
        pit = np.flatnonzero(Closure(lattice.graph)(gain))
        is_in_play = np.isin(np.arange(len(gain)), pit) | (not len(pit)) | (not lattice.problem.has_only_upper_limits)
        in_play = is_in_play.astype(float) @ self._shares
        self._classes = Classes.of(destinations, in_play)
        self._master = Master(self._ledger, self._classes, np.abs(parcels.amounts) @ in_play)
        self._amounts = sparse.csr_matrix(self._shares @ _totals_of_parcels(destinations, self._classes).T)

        self._totals: list[Floats] = []  # of each known pit
        self._levels: list[Ints] = []
        self._last_used: dict[tuple[int, int], int] = {}  # the round, by each column's step and pit
        self._add_first_pits(gain, pit)

    def _add_first_pits(self, gain: Floats, pit: Ints) -> None:
        """No pit, the whole lattice, and nested pits by their gain for their weight."""
        every_step = range(self._steps)
        self._add(np.empty(0, np.int64), every_step, _MOST_ROUNDS)
        self._add(np.arange(len(gain)), every_step, 0)
        nested = NestedPits(self._lattice.graph, gain, self._shares @ self._classes.weight, pit)
        nested.split_into(_FIRST_SHELLS * self._steps)
        cells = np.empty(0, np.int64)
        for shell in nested.shells:
            cells = np.append(cells, shell.nodes)
            self._add(cells, every_step, 0)

    def _add(self, cells: Ints, steps: range, now: int) -> Floats:
        """Gives the pit's totals."""
        first = self._lattice.first_step[cells].max(initial=0)
        self._last_used |= {(step, len(self._totals)): now for step in steps if first <= step < self._steps}
        self._totals.append(np.bincount(cells, minlength=self._amounts.shape[0]) @ self._amounts)
        self._levels.append(self._lattice.levels_of(cells))
        return self._totals[-1]

    def run(self, monitor: Monitor) -> Relaxation | None:
        closures = [Closure(self._lattice.graph) for _ in range(_THREADS)]
        rounds = int(np.clip(_MOST_WORK / self._steps / len(self._lattice.node), _FEWEST_ROUNDS, _MOST_ROUNDS))
        best = last = None
        bound = np.inf
        for now in range(rounds):
            columns = np.array(list(self._last_used))
            mixture = self._master.best_mixture(columns[:, 0], np.array(self._totals)[columns[:, 1]], monitor.allowance)
            if mixture is None:
                break
            last = mixture, columns
            self._forget_idle_columns(columns[mixture.shares > _IN_THE_MIXTURE], now)
            duals = mixture.duals if best is None else best.towards(mixture.duals, _TOWARDS_THE_MASTER)
            value = self._lagrangian(closures, duals, now, monitor)
            if best is None or value < bound:
                best, bound = duals, value
            if monitor.out_of_time or bound - mixture.value <= _CLOSE * abs(bound):
                break
        return None if best is None or last is None else self._relaxation(best, *last)

    def _forget_idle_columns(self, used: Ints, now: int) -> None:
        for step, pit in used.tolist():
            self._last_used[step, pit] = max(now, self._last_used[step, pit])
        self._last_used = {column: last for column, last in self._last_used.items() if now - last < _IDLE_ROUNDS}

    def _lagrangian(self, closures: list[Closure], duals: Duals, now: int, monitor: Monitor) -> float:
        """Its value, or inf if time runs out. Each step's best pit becomes known."""
        worth = self._master.worth(duals)

        def best_pits(closure: Closure, steps: Ints) -> list[Ints]:
            in_time = takewhile(lambda _: not monitor.out_of_time, steps)
            gains = (
                np.where(self._lattice.first_step <= step, self._amounts @ worth[step], -np.inf) for step in in_time
            )
            return [np.flatnonzero(closure(gain)) for gain in gains]

        with ThreadPoolExecutor(len(closures)) as threads:
            pits = list(chain(*threads.map(best_pits, closures, np.array_split(np.arange(self._steps), len(closures)))))
        if len(pits) < self._steps:
            return np.inf
        value = float((duals.prices * self._ledger.horizon.priced_limits(duals.prices)).sum())
        for step, cells in enumerate(pits):
            value += worth[step] @ self._add(cells, range(step - _NEIGHBOURS, step + _NEIGHBOURS + 1), now)
        return value

    def _relaxation(self, duals: Duals, mixture: Mixture, columns: Ints) -> Relaxation:
        lattice = self._lattice
        is_used = mixture.shares > _IN_THE_MIXTURE
        pits, pit = np.unique(columns[is_used, 1], return_inverse=True)
        shares = np.zeros((self._steps, len(pits)))
        shares[columns[is_used, 0], pit] = mixture.shares[is_used]
        levels = np.array(self._levels)[pits]

        undug = 1 - np.maximum.accumulate(shares @ (levels[:, lattice.node] >= lattice.level))
        covered = np.ones(len(lattice.node)) @ self._shares
        step = np.divide(undug.sum(axis=0) @ self._shares, covered, out=covered + self._steps, where=covered > 0)
        return Relaxation(
            prices=duals.prices,
            nesting=self._master.nesting(duals),
            classes=self._classes,
            pits=np.maximum(lattice.depth[levels], lattice.problem.shallowest),
            shares=shares,
            step_of_parcels=np.clip(np.round(step), 0, self._steps - 1).astype(np.int64),
            use_from_piles=mixture.use_from_piles,
        )


def _best_values(destinations: Destinations) -> Floats:
    """[parcel]: at its best destination, in its best period."""
    direct = slice(len(destinations.routes.values))
    values = destinations.routes.when_dug[GAIN, :, direct] @ destinations.parcels.amounts
    return np.asarray(values.max(axis=(0, 1), where=destinations.allowed[direct], initial=-np.inf))


def _totals_of_parcels(destinations: Destinations, classes: Classes) -> Any:
    """Sparse [total, parcel], in the master's order."""
    amounts = destinations.parcels.amounts
    base = classes.base[classes.label]
    at_base = [sparse.csr_matrix(amounts * (base == place)) for place in range(len(destinations.routes.values))]
    return sparse.vstack([*at_base, classes.weights()], format="csr")
