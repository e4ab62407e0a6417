"""A proven upper bound on the NPV of every plan and every routing, with destinations and stockpiles.

1. Let rock leave a pile in any order. A mixed pile is one such order, so no plan is lost.

2. Price the limits and the piles' capacities by any λ, as in step 4 of `bound.proof`. Rock that step k digs then adds
   at most the surplus of its best route,

       π_k = max over its allowed routes of [the discounted value − Σ λ·use].

3. Add to π_k any density that is nowhere negative, ν_k. Profiles are nested, so that takes nothing from any plan. With
   π̃_k = π_k + ν_k, and 0 after the last step, summing by parts gives

       NPV ≤ Σ λ·C + Σ_k ∫ from P_{k−1} to P_k of π̃_k = Σ λ·C + Σ_k ∫ down to P_k of (π̃_k − π̃_{k+1}).

4. Drop the nesting. Each term is now a final pit's value, which steps 1 to 3 of `bound.proof` bound by a closure.

The `relaxation` supplies λ and ν. A second bound needs neither: it gives all rock its best value, and drops the limits
that a routing might keep to. That is a plain problem.

In 2D, `branching` then lowers the terms. It reads only the limits that no routing can change, such as the mine's.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pitcontrol.blocks.pits.closure import Closure
from pitcontrol.continuous.bound.branching.terms import Terms, mean_excess, price_drops, running_part
from pitcontrol.continuous.bound.lattice import DepthLattice
from pitcontrol.continuous.bound.proof import lattice_bound, lower_bounds, with_margin
from pitcontrol.continuous.bound.routed.relaxation import Relaxation
from pitcontrol.core.arrays import Floats
from pitcontrol.core.monitor import Monitor
from pitcontrol.model.continuous.fields import Fields
from pitcontrol.model.continuous.problem import Problem
from pitcontrol.model.continuous.routing.destinations import Destinations
from pitcontrol.model.continuous.rules.limits import with_tolerances
from pitcontrol.model.continuous.rules.rule import TOLERANCE
from pitcontrol.model.horizon import Horizon

_ONE_PIT = Horizon(np.ones(1), (), np.empty((0, 1)), np.empty((0, 1)))


def routed_bounds(
    problem: Problem, depth_step: float, relaxation: Relaxation | None, monitor: Monitor
) -> Iterator[float]:
    """The best bound that is reached in the time without branching, and then each lower one."""
    assert problem.destinations is not None
    lattice = DepthLattice.whole(problem, depth_step)
    terms = None if relaxation is None else _ByPrices(lattice, problem.destinations, relaxation).terms(monitor)
    by_prices = np.inf if terms is None else with_margin(terms.bound)
    if terms is not None and by_prices < np.inf and not problem.mesh.grid.is_section:
        yield by_prices
        yield from lower_bounds(by_prices, terms, monitor)
    else:
        at_best = DepthLattice.of(_at_best_values(problem, problem.destinations), depth_step)
        yield min(by_prices, lattice_bound(at_best, monitor))


class _ByPrices:
    def __init__(self, lattice: DepthLattice, destinations: Destinations, relaxation: Relaxation) -> None:
        self._lattice = lattice
        self._destinations = destinations
        self._relaxation = relaxation
        self._horizon = _limits_as_judged(lattice.problem, destinations)
        self._prices = self._horizon.signed(relaxation.prices)
        self._worth = destinations.relaxed.worth(self._prices)

    def terms(self, monitor: Monitor) -> Terms | None:
        """None if time runs out."""
        horizon = self._horizon
        closure = Closure(self._lattice.graph)
        constant = float((self._prices * horizon.priced_limits(self._prices)).sum())
        closures = np.zeros(horizon.steps)
        after: Floats | float = 0.0
        for step in reversed(range(horizon.steps)):
            if monitor.out_of_time:
                return None
            surplus = self._surplus(step)
            own = self._valued_at(surplus - after)
            gain = np.where(self._lattice.first_step <= step, own.gain, -np.inf)
            constant += own.undug_gain
            closures[step] = gain[closure(gain)].sum()
            after = surplus
        return self._without_running_prices(constant, closures)

    def _without_running_prices(self, constant: float, closures: Floats) -> Terms:
        problem = self._lattice.problem.unrouted
        lattice = self._lattice.with_values_of(problem)
        prices = self._prices[: len(problem.horizon.resources)]
        moved, charges = running_part(prices, problem)

        def gain(step: int) -> Floats:
            own = self._valued_at(self._surplus(step) - self._surplus(step + 1))
            return np.asarray(own.gain + price_drops(moved)[:, step] @ lattice.most_use)

        excess = mean_excess(self._relaxation.shares, problem.totals(self._relaxation.pits)[1:])
        return Terms(lattice, constant - charges.sum(), closures + charges, gain, prices, excess)

    def _surplus(self, step: int) -> Floats:
        """π̃_k"""
        if step == self._horizon.steps:
            return np.zeros(())
        destinations, classes = self._destinations, self._relaxation.classes
        nesting = destinations.parcels.spread(self._relaxation.nesting[step, classes.label] * classes.weight)
        return np.asarray(destinations.ceiling(np.array([step]), self._worth[[step]]) + nesting)

    def _valued_at(self, gain: Floats) -> DepthLattice:
        return self._lattice.with_values_of(_final_pit_of(self._lattice.problem, self._destinations, gain))


def _limits_as_judged(problem: Problem, destinations: Destinations) -> Horizon:
    """With the piles' holdings, and widened by the evaluator's tolerances."""
    routes = destinations.routes
    horizon = routes.with_holdings(with_tolerances(problem))
    tonnes = destinations.parcels.amounts[routes.tonnes[routes.limited_piles]].sum(axis=1)
    leeway = np.append(np.zeros(len(routes.is_routed)), TOLERANCE * tonnes)
    return replace(horizon, limit=horizon.limit + leeway[:, None])


def _final_pit_of(problem: Problem, destinations: Destinations, gain: Floats) -> Problem:
    densities = destinations.parcels.cells.with_polynomials(gain[None])
    return replace(problem.unrouted, field_densities=densities, fields=Fields.constant(0, 1), horizon=_ONE_PIT)


def _at_best_values(problem: Problem, destinations: Destinations) -> Problem:
    """Rock that is dug in step k earns at most d_k times this gain, however late it leaves a pile."""
    ledger = destinations.relaxed
    discount = problem.horizon.discount
    worth = ledger.worth(ledger.no_prices)
    steps = np.flatnonzero(discount > 0)
    gain = destinations.ceiling(steps, worth[steps] / discount[steps, None, None])
    cells = destinations.parcels.cells
    uses = slice(1, 1 + len(problem.horizon.resources))
    error = None if cells.error is None else np.vstack([np.zeros(len(gain)), cells.error[uses]])
    densities = replace(cells, coefficients=np.concatenate([[gain], cells.coefficients[uses]]), error=error)
    fields = Fields.constant(len(problem.horizon.resources), problem.horizon.steps)
    return replace(problem.unrouted, field_densities=densities, fields=fields)
