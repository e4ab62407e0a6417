"""Prices for the limits and minimums of a lattice problem, by Dantzig–Wolfe column generation.

Each step takes a mixture of known pits, and a small linear program finds the best mixtures. Its duals λ
price the resources. At those prices each step's best pit is a maximum closure of

    w_k·gain − Σ_r (λ_rk − λ_r,k+1)·use_r,

which joins the known pits. The closures' values, with Σ λ·limit, bound every plan from above.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pitcontrol.blocks.pits.closure import Closure
from pitcontrol.continuous.bound.lattice import DepthLattice
from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.core.linear_program import minimise
from pitcontrol.core.monitor import Monitor
from pitcontrol.model.horizon import Horizon

_CLOSE = 2e-4  # prices this near their best are good enough
_MOST_ROUNDS = 25
_MOST_WORK = 6e7  # cells × closures
_DEAREST = 100  # the highest price tried, in the final pit's gain for each unit of its use


@dataclass(frozen=True, eq=False)
class Mixture:
    value: float
    prices: Floats  # [resource, step]
    use: Floats  # [resource, step]
    shares: Floats  # [step, pit], of the pits that were known


class Pricing:
    def __init__(self, lattice: DepthLattice, horizon: Horizon) -> None:
        self._lattice = lattice
        self._horizon = horizon
        self._amounts = np.vstack([lattice.gain, lattice.least_use, lattice.most_use])
        self._totals: list[Floats] = []  # of each known pit
        self.levels: list[Ints] = []
        largest = lattice.depth[lattice.level - 1] < lattice.problem.clear_of_barriers.deepest[lattice.node]
        for cells in (np.empty(0, np.int64), lattice.pit, np.flatnonzero(largest)):
            self.add(cells)

    def add(self, cells: Ints) -> None:
        self._totals.append(self._amounts[:, cells].sum(axis=1))
        self.levels.append(self._lattice.levels_of(cells))

    def add_shells(self, shells: list[Ints]) -> None:
        """The nested pits that these shells make."""
        totals, levels = self._totals[0], self.levels[0]
        for cells in shells:
            totals = totals + self._amounts[:, cells].sum(axis=1)
            levels = levels + self._lattice.levels_of(cells) - self._lattice.top
            self._totals.append(totals)
            self.levels.append(levels)

    def bound(self, bound: float, monitor: Monitor) -> float:
        """Add pits until the mixtures come close to a bound on the cells' value, and give the least such bound."""
        horizon, cells = self._horizon, len(self._lattice.node)
        closure = Closure(self._lattice.graph)
        work = 0
        for _ in range(_MOST_ROUNDS if horizon.resources and cells else 0):
            mixture = self.best_mixture()
            if mixture is None or bound - mixture.value <= _CLOSE * abs(bound) < np.inf:
                return bound
            change = -np.diff(mixture.prices, append=0.0, axis=1)
            # A price is charged on the lower envelope of use, and a reward paid on the upper.
            worth = np.vstack([horizon.discount_drop, -np.maximum(change, 0), -np.minimum(change, 0)]).T
            size = np.abs(worth) @ np.abs(self._totals).max(axis=0)
            directions, same = np.unique(worth / np.where(size > 0, size, 1)[:, None], axis=0, return_inverse=True)
            work += len(directions) * cells
            if work > _MOST_WORK:
                return bound
            for direction in directions:
                if monitor.out_of_time:
                    return bound
                self.add(np.flatnonzero(closure(direction @ self._amounts)))
            best = np.array(self._totals[-len(directions) :])[same.ravel()]
            priced = float((worth * best).sum() + (mixture.prices * horizon.priced_limits(mixture.prices)).sum())
            bound = min(bound, priced)
        return bound

    def best_mixture(self) -> Mixture | None:
        """Each step mixes the known pits. Its running use U lies between their two envelopes."""
        horizon, pits = self._horizon, np.array(self._totals)
        steps, resources = horizon.steps, len(horizon.resources)
        money = float(np.abs(pits[:, 0]).max() * horizon.discount[0]) or 1.0
        unit = np.maximum(np.abs(pits[:, 1:]).max(axis=0).reshape(2, -1).max(axis=0), 1e-300)
        each, uses = sparse.eye(steps), sparse.eye(resources * steps)
        least, most = (
            sparse.vstack([sparse.kron(each, use[None]) for use in side.T / unit[:, None]])
            for side in np.hsplit(pits[:, 1:], 2)
        )
        dug = sparse.kron(sparse.eye(resources), each - sparse.eye(steps, k=-1))
        # The last two blocks break a limit at a high cost, so that there is always a mixture.
        matrix = sparse.bmat(
            [
                [None, dug, uses, -uses],
                [-least, uses, None, None],
                [most, -uses, None, None],
                [sparse.kron(each, np.ones((1, len(pits)))), None, None, None],
            ]
        )
        count = resources * steps
        lower = np.concatenate([(horizon.minimum / unit[:, None]).ravel(), np.zeros(2 * count), np.ones(steps)])
        upper = np.concatenate([(horizon.limit / unit[:, None]).ravel(), np.full(2 * count, np.inf), np.ones(steps)])
        cost = np.concatenate(
            [
                -np.outer(horizon.discount_drop, pits[:, 0]).ravel() / money,
                np.zeros(count),
                np.full(2 * count, _DEAREST),
            ]
        )
        least_x = np.concatenate([np.zeros(steps * len(pits)), np.full(count, -np.inf), np.zeros(2 * count)])
        solution = minimise(cost, matrix, (lower, upper), (least_x, np.full(len(cost), np.inf)))
        if solution is None:
            return None
        prices = -solution.row_duals[:count].reshape(resources, steps) * money / unit[:, None]
        shares = solution.x[: steps * len(pits)].reshape(steps, -1)
        running = solution.x[shares.size : shares.size + count].reshape(resources, steps) * unit[:, None]
        use = np.diff(running, prepend=0.0, axis=1)
        return Mixture(-float(cost @ solution.x) * money, horizon.signed(prices), use, shares)
