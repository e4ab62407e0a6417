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
"""

from dataclasses import replace

import numpy as np

from pitcontrol.blocks.pits.closure import Closure
from pitcontrol.continuous.bound.lattice import DepthLattice
from pitcontrol.continuous.bound.proof import lattice_bound, with_margin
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


def routed_bound(problem: Problem, depth_step: float, relaxation: Relaxation | None, monitor: Monitor) -> float:
    """The best bound that is reached in the time."""
    assert problem.destinations is not None
    lattice = DepthLattice.whole(problem, depth_step)
    by_prices = np.inf if relaxation is None else _by_prices(lattice, problem.destinations, relaxation, monitor)
    if by_prices < np.inf and not problem.mesh.grid.is_section:
        return by_prices
    at_best = DepthLattice.of(_at_best_values(problem, problem.destinations), depth_step)
    return min(by_prices, lattice_bound(at_best, monitor))


def _by_prices(lattice: DepthLattice, destinations: Destinations, relaxation: Relaxation, monitor: Monitor) -> float:
    """inf if time runs out."""
    horizon = _limits_as_judged(lattice.problem, destinations)
    prices = horizon.signed(relaxation.prices)
    worth = destinations.relaxed.worth(prices)
    closure = Closure(lattice.graph)
    bound = float((prices * horizon.priced_limits(prices)).sum())
    after: Floats | float = 0.0
    for step in reversed(range(horizon.steps)):
        if monitor.out_of_time:
            return np.inf
        classes = relaxation.classes
        nesting = destinations.parcels.spread(relaxation.nesting[step, classes.label] * classes.weight)
        surplus = destinations.ceiling(np.array([step]), worth[[step]]) + nesting
        own = lattice.with_values_of(_final_pit_of(lattice.problem, destinations, surplus - after))
        gain = np.where(lattice.first_step <= step, own.gain, -np.inf)
        bound += own.undug_gain + gain[closure(gain)].sum()
        after = surplus
    return with_margin(bound)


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
