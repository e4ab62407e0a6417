"""A problem with destinations as a plain one, for the searches that know a single gain.

Each parcel is given one route for good: its best, at the relaxation's prices, in the step that the relaxation digs it.
So the cut-off falls from the first pits to the last. What it reclaims from the piles is taken off the limits.
"""

from dataclasses import dataclass, replace

import numpy as np

from pitcontrol.continuous.bound.routed.relaxation import Relaxation
from pitcontrol.core.arrays import Floats, Ints, ranges
from pitcontrol.deposit.mesh import Grid
from pitcontrol.model.continuous.fields import Fields
from pitcontrol.model.continuous.problem import Problem
from pitcontrol.model.continuous.routing.destinations import Destinations
from pitcontrol.model.continuous.surrogate import Surrogate


@dataclass(frozen=True, eq=False)
class Guide(Surrogate):
    def on_grid(self, grid: Grid) -> Problem:
        """Each node takes the rock of the nearest one."""
        coarse = super().on_grid(grid)
        own = self.mesh.grid
        i, j = (np.abs(np.subtract.outer(new, old)).argmin(axis=1) for new, old in ((grid.x, own.x), (grid.y, own.y)))
        nearest = np.add.outer(i * len(own.y), j).ravel()
        first = self.field_densities.first
        row, cells = ranges(first[nearest], first[nearest + 1])
        depths = {name: getattr(self.mesh, name)[nearest] for name in ("ground", "floor", "present")}
        barrier = None if self.mesh.barrier is None else self.mesh.barrier[nearest]
        densities = replace(self.field_densities.among(cells), row=row)
        return replace(coarse, mesh=replace(coarse.mesh, barrier=barrier, **depths), field_densities=densities)


def guide_of(problem: Problem, relaxation: Relaxation | None) -> Problem:
    """Without a relaxation, every parcel goes where it is worth most."""
    destinations = problem.destinations
    assert destinations is not None
    horizon = problem.horizon
    resources = len(horizon.resources)
    if relaxation is None:
        densities = problem.density
    else:
        worth, share = _routes(destinations, relaxation)
        coefficients = [destinations.parcels.mixed(own, share) for own in worth]
        densities = destinations.parcels.cells.with_polynomials(np.array(coefficients))
        reclaimed = relaxation.use_from_piles[:resources]
        horizon = replace(horizon, limit=horizon.limit - reclaimed, minimum=horizon.minimum - reclaimed)
    fields = Fields.constant(resources, horizon.steps)
    return Guide.standing_for(problem, field_densities=densities, fields=fields, horizon=horizon)


def _routes(destinations: Destinations, relaxation: Relaxation) -> tuple[Floats, Floats]:
    """The worth [quantity, route, field] of each route that is taken, and the parcels' shares [route, parcel] of them.

    A route here is a step and a route of the ledger. Its gain is all that it earns, in the money of that step.
    """
    ledger = destinations.relaxed
    step = relaxation.step_of_parcels
    best = _best_routes(destinations, step, relaxation.prices)
    taken, of_parcel = np.unique(step * len(ledger.destination) + best, return_inverse=True)
    step, route = np.divmod(taken, len(ledger.destination))
    discount = ledger.horizon.discount[step, None]
    worth = destinations.routes.when_dug[:, destinations.routes.layer_of_step[step], ledger.destination[route]]
    worth[0] = ledger.worth(ledger.no_prices)[step, route] / np.where(discount > 0, discount, 1)
    return worth, np.arange(len(taken))[:, None] == of_parcel


def _best_routes(destinations: Destinations, step: Ints, prices: Floats) -> Ints:
    """[parcel]"""
    ledger = destinations.relaxed
    best = np.zeros(len(step), np.int64)
    for own_step, worth in enumerate(ledger.worth(prices)):
        own = np.flatnonzero(step == own_step)
        allowed = destinations.allowed[:, own][ledger.destination] & ledger.is_open[own_step, :, None]
        best[own] = np.where(allowed, worth @ destinations.parcels.amounts[:, own], -np.inf).argmax(axis=0)
    return best
