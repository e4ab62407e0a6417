"""Prices for the limits and minimums of a lattice problem, by Dantzig–Wolfe column generation.

Each step takes a mixture of known pits, and the `master_program` finds the best mixtures. Its duals λ price the
resources. At those prices each step's best pit is a maximum closure of

    w_k·g − Σ_r (λ_rk − λ_r,k+1)·e_r,

which joins the known pits. The closures' values, with Σ λ·C, are the bound of step 5 of the `proof`. It is valid
in every round, and no prices can take it under the mixtures' value.
"""

from functools import cached_property

import numpy as np

from pitcontrol.blocks.pits.closure import Closure
from pitcontrol.continuous.bound.branching.terms import Terms, mean_excess, price_drops, running_part
from pitcontrol.continuous.bound.lattice import DepthLattice
from pitcontrol.continuous.bound.master_program import Mixture, best_mixture
from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.core.monitor import Monitor
from pitcontrol.model.horizon import Horizon

_CLOSE = 2e-4  # a bound this near the mixtures' value is good enough: the lattice itself costs more
_MOST_ROUNDS = 25
_OVER_THE_CLEAR_ROCK = 2  # so that a barred pit still looks worse than any other
_MOST_WORK = 6e7  # cells × closures, so that the bound is ready about when the plan is


class ColumnGeneration:
    def __init__(self, lattice: DepthLattice, horizon: Horizon) -> None:
        self._lattice = lattice
        self._horizon = horizon
        self._amounts = np.vstack([lattice.gain, lattice.least_use, lattice.most_use])
        self._totals: list[Floats] = []  # of those amounts, in each known pit
        self.levels: list[Ints] = []  # of each known pit
        self._first_steps: list[int] = []  # in which the rate of sinking allows each
        self._best_round: tuple[Floats, Floats] | None = None  # its prices, and each step's closure
        is_in_reach = lattice.depth[lattice.level - 1] < lattice.problem.clear_of_barriers.deepest[lattice.node]
        self._add(np.empty(0, np.int64))
        self._add(lattice.pit)
        self._add(np.flatnonzero(is_in_reach))

    def _add(self, cells: Ints) -> None:
        self._totals.append(self._amounts[:, cells].sum(axis=1))
        self.levels.append(self._lattice.levels_of(cells))
        self._first_steps.append(self._lattice.first_step[cells].max(initial=0))

    def add_shells(self, shells: list[Ints]) -> None:
        """The nested pits that these shells make."""
        totals = self._totals[0]
        levels = self.levels[0]
        first_step = 0
        for cells in shells:
            first_step = self._lattice.first_step[cells].max(initial=first_step)
            totals = totals + self._amounts[:, cells].sum(axis=1)
            levels = levels + self._lattice.levels_of(cells) - self._lattice.top
            self._totals.append(totals)
            self.levels.append(levels)
            self._first_steps.append(first_step)

    def best_mixture(self) -> Mixture | None:
        totals = np.array(self._totals)
        totals[:, 1:] = np.clip(totals[:, 1:], -self._most_use, self._most_use)
        return best_mixture(self._horizon, totals, np.array(self._first_steps))

    @cached_property
    def _most_use(self) -> Floats | float:
        """What the master is told of a pit that runs into a barrier, whose true use would set the master's units."""
        lattice = self._lattice
        clear = lattice.problem.clear_of_barriers
        if clear is lattice.problem:
            return np.inf
        is_clear = lattice.depth[lattice.level] <= clear.deepest[lattice.node]
        of_clear_rock = np.abs(self._amounts[1:, is_clear]).sum(axis=1)
        limits = np.nan_to_num(self._horizon.limit.sum(axis=1), posinf=0.0)
        return np.asarray(_OVER_THE_CLEAR_ROCK * np.maximum(of_clear_rock, np.tile(limits, 2)))

    def tightened(self, bound: float, monitor: Monitor) -> float:
        """Add pits until the mixtures come close to a bound on the cells' value, and give the least such bound."""
        horizon = self._horizon
        cells = len(self._lattice.node)
        closure = Closure(self._lattice.graph)
        work = 0
        for _ in range(_MOST_ROUNDS if horizon.resources and cells else 0):
            mixture = self.best_mixture()
            if mixture is None or bound - mixture.value <= _CLOSE * abs(bound) < np.inf:
                break
            worth = self._worth(mixture.prices)
            objectives, objective_of_step = self._distinct(worth)
            work += len(objectives) * cells
            if work > _MOST_WORK or not self._add_best_pits(closure, objectives, monitor):
                break
            best_pits = np.array(self._totals[-len(objectives) :])[objective_of_step]
            priced_limits = mixture.prices * horizon.priced_limits(mixture.prices)
            closures = (worth * best_pits).sum(axis=1)
            if (priced := float(closures.sum() + priced_limits.sum())) < bound:
                bound, self._best_round = priced, (mixture.prices, closures)
        return bound

    def terms(self, by_step: Floats) -> tuple[Terms | None, Terms | None]:
        """For branching: those of these bounds on each step's g, and those of the best round, if there are any."""
        lattice = self._lattice
        horizon = self._horizon
        mixture = self.best_mixture() if horizon.resources and len(lattice.node) else None
        if mixture is None:
            return None, None
        excess = mean_excess(mixture.shares, np.array(self._totals).T[1 : 1 + len(horizon.resources)])
        drop = horizon.discount_drop
        unpriced = Terms(lattice, 0.0, drop * by_step, lambda step: drop[step] * lattice.gain, mixture.prices, excess)
        if self._best_round is None:
            return unpriced, None

        prices, closures = self._best_round
        moved, charges = running_part(prices, lattice.problem)
        kept = prices - moved
        constant = float((kept * horizon.priced_limits(kept)).sum())
        worth = self._worth(kept)
        return unpriced, Terms(
            lattice, constant, closures + charges, lambda step: worth[step] @ self._amounts, prices, excess
        )

    def _worth(self, prices: Floats) -> Floats:
        """[step, amount]. A price is charged on the lower envelope of use, and a reward is paid on the upper."""
        price_drop = price_drops(prices)
        return np.vstack([self._horizon.discount_drop, -np.maximum(price_drop, 0), -np.minimum(price_drop, 0)]).T

    def _distinct(self, worth: Floats) -> tuple[Floats, Ints]:
        """Steps of a stage whose worths are in proportion share a best pit.

        Gives the distinct worths, scaled and each followed by its stage, and which is each step's.
        """
        size = np.abs(worth) @ np.abs(self._totals).max(axis=0)
        scaled = worth / np.where(size > 0, size, 1)[:, None]
        objectives, of_step = np.unique(np.c_[scaled, self._lattice.stage], axis=0, return_inverse=True)
        return objectives, of_step.ravel()

    def _add_best_pits(self, closure: Closure, objectives: Floats, monitor: Monitor) -> bool:
        """Whether there was time for them all."""
        for objective in objectives:
            if monitor.out_of_time:
                return False
            is_in_reach = self._lattice.first_step <= objective[-1]
            self._add(np.flatnonzero(closure(np.where(is_in_reach, objective[:-1] @ self._amounts, -np.inf))))
        return True
