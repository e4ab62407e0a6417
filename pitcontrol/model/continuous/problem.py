"""A continuous problem on its nodes: all that a method or the evaluator needs.

With Γ the integral of the gain down from the ground, a_i a node's area and d_k the discount factor,

    maximise the NPV   Σ_k d_k Σ_i a_i [Γ_i(P_ik) − Γ_i(P_i,k−1)]

over the profiles P that obey the `rules`. Methods solve for surfaces Q that are stable everywhere, air included,
and P = max(Q, ground). The gain and the uses may differ by step, as `fields` says.

With `destinations`, profiles are worth what their best `routing` earns. The densities here are then the gain at the
best destination and the most that rock could use, which serve for units, barriers and pictures.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pitcontrol.core.arrays import Floats, Ints, Mask
from pitcontrol.core.errors import InputError
from pitcontrol.deposit.block_deposit import BlockDeposit
from pitcontrol.deposit.densities.piecewise import Piecewise
from pitcontrol.deposit.deposit import Deposit
from pitcontrol.deposit.mesh import Grid, Mesh
from pitcontrol.deposit.quadrature import Quadrature
from pitcontrol.deposit.slopes.slope import Slope
from pitcontrol.deposit.slopes.walls import Walls
from pitcontrol.model.account import Account
from pitcontrol.model.continuous.adjustments import Adjustments
from pitcontrol.model.continuous.block_reading import BlockReading
from pitcontrol.model.continuous.fields import GAIN, Fields
from pitcontrol.model.continuous.nodes import node_grid, on_nodes
from pitcontrol.model.continuous.penalties import Penalties
from pitcontrol.model.continuous.pushbacks import Floors
from pitcontrol.model.continuous.routing.destinations import Destinations
from pitcontrol.model.continuous.routing.rock import parcels_of, rock_of
from pitcontrol.model.continuous.routing.routes import Routes
from pitcontrol.model.horizon import Horizon
from pitcontrol.settings.tables import Settings

_SOLVER_NOISE = 1e-6  # of the depth range: how far past a smoothed wall a solver may leave a depth
_ROUNDED_ZERO = 1e-9  # of a use's size: how far under 0 a fit may put a use that is never negative


@dataclass(frozen=True, eq=False)
class Problem:
    deposit: Deposit
    mesh: Mesh
    field_densities: Piecewise  # a row for each node, air included
    fields: Fields
    slope: Slope
    walls: Walls
    horizon: Horizon
    directions: int | None
    sinking: float | None = None  # the most in one period; None too for a final pit, which has no periods
    block_reading: BlockReading | None = None  # where there is a width, or there are pushbacks
    floors: Floors | None = None  # a plan's pushbacks and levels, for the rules to judge it by
    destinations: Destinations | None = None

    @classmethod
    def from_settings(cls, settings: Settings, deposit: Deposit, fields: Fields | None = None) -> "Problem":
        """Without `fields`, the deposit's are the gain, each resource, and the gains of later periods."""
        if settings.exposed:
            raise InputError("exposed: is for blocks; use the command schedule")
        horizon = Horizon.from_settings(settings)
        layer_of_step = np.repeat(settings.layer_of_period, horizon.substeps)
        fields = fields or Fields.with_gain_by_layer(len(horizon.resources), layer_of_step)
        grid = node_grid(deposit.default_grid, settings.solver.nodes, horizon.steps)
        destinations = None
        if settings.destination:
            routes = Routes.of(settings)
            deposit, parcels, allowed = rock_of(settings, deposit, routes, grid)
            destinations = Destinations(routes, parcels, allowed, horizon)
            mesh, densities = parcels.mesh, destinations.unrouted_densities()
        else:
            mesh, densities = on_nodes(deposit, grid, is_open=settings.slope.border == "open")
        slope = Slope.of(settings.slope.angle, deposit)
        directions = settings.slope.directions
        walls = Walls.on_mesh(mesh, slope, directions)
        sinking = settings.mining.sinking if settings.schedule.has_periods else None
        return cls(
            deposit, mesh, densities, fields, slope, walls, horizon, directions, sinking, destinations=destinations
        )

    def on_grid(self, grid: Grid) -> "Problem":
        assert self.destinations is None
        mesh, densities = on_nodes(self.deposit, grid, self.mesh.is_open)
        walls = Walls.on_mesh(mesh, self.slope, self.directions)
        return replace(self, mesh=mesh, field_densities=densities, walls=walls)

    def in_pushbacks(self, floors: Floors | None) -> "Problem":
        return self if floors is None else replace(self, floors=floors)

    def reclaiming(self, shares: Floats) -> "Problem":
        """With these shares [pile, step] of its stockpiles reclaimed, whatever the profiles."""
        assert self.destinations is not None
        return replace(self, destinations=replace(self.destinations, reclaimed_share=shares))

    @cached_property
    def unrouted(self) -> "Problem":
        """Without its destinations, and without the limits that a routing might keep to."""
        if self.destinations is None:
            return self
        return replace(self, destinations=None, horizon=self.horizon.without_limits(self.destinations.routes.is_routed))

    def with_one_destination(self) -> "Problem":
        """The same problem in the form of one with destinations, whose bound can price a gain that differs by step."""
        parcels = parcels_of(self.deposit, self.mesh, self.field_densities)
        allowed = np.ones((1, parcels.amounts.shape[1]), bool)
        return replace(self, destinations=Destinations(Routes.of_one(self.fields), parcels, allowed, self.horizon))

    def with_gain(self, weights: Floats, horizon: Horizon) -> "Problem":
        """With this weighted sum of the fields of gain, and the first step's uses, in every step of a horizon.

        The deposit stays as it was, so this is for a bound on these nodes, and not for valuing a plan.
        """
        whole = self.field_densities
        gains = self.fields.of(GAIN)
        uses = self.fields.by_step[1:, 0]
        gain = np.tensordot(weights, whole.coefficients[gains], 1)
        densities = replace(whole, coefficients=np.concatenate([[gain], whole.coefficients[uses]]), error=None)
        if whole.error is not None:
            error = np.tensordot(np.abs(weights[weights != 0]), whole.error[gains[weights != 0]], 1)
            densities = replace(densities, error=np.concatenate([[error], whole.error[uses]]))
        fields = Fields.constant(len(uses), horizon.steps)
        return replace(self, field_densities=densities, fields=fields, horizon=horizon)

    @property
    def adjustments(self) -> Adjustments:
        return Adjustments.none(self.horizon)

    @cached_property
    def density(self) -> Piecewise:
        """The gain and then each resource, in the first step. Starts and figures go by these alone."""
        return self._densities_of(self.fields.by_step[:, 0])

    def _densities_of(self, fields: Ints) -> Piecewise:
        whole = self.field_densities
        if self.fields.is_constant:
            return whole
        error = None if whole.error is None else whole.error[fields]
        return replace(whole, coefficients=whole.coefficients[fields], error=error)

    @cached_property
    def _penalties(self) -> Penalties:
        return Penalties.of(self.mesh, self.density, self.unrouted.horizon)

    @cached_property
    def units(self) -> Floats:
        """[quantity]: the size of each density, penalties apart."""
        if self.fields.is_constant:
            return self._penalties.units
        distinct = np.unique(self.fields.by_step, axis=1).T
        horizon = self.unrouted.horizon
        each = [Penalties.of(self.mesh, self._densities_of(fields), horizon).units for fields in distinct]
        return np.asarray(np.max(each, axis=0))

    @property
    def field_units(self) -> Floats:
        return self.units[self.fields.quantity]

    @cached_property
    def clear_of_barriers(self) -> "Problem":
        """The problem that solvers are given: a floor takes the place of rock that no plan would dig.

        Where fields differ by step, rock that is barred in one step may pay in another, so none is removed.
        """
        if self.mesh.barrier is not None or not self.fields.is_constant or np.isinf(self._penalties.barrier).all():
            return self
        mesh = replace(self.mesh, barrier=self._penalties.floor_of(self.mesh))
        return replace(self, mesh=mesh, field_densities=self._penalties.removed_from(self.density))

    @cached_property
    def least_use(self) -> Floats:
        """Each resource's least density in the rock and in any step, in its unit."""
        densities = self.field_densities
        is_use = self.fields.quantity != GAIN
        at_starts = densities.at_starts[is_use]
        at_ends = densities.at_ends[is_use]
        # Beside a huge use, what should be 0 may be rounded to less.
        size = np.maximum(np.maximum(at_starts, at_ends), self.field_units[is_use, None])
        is_rock = densities.end > self.mesh.ground[densities.row]
        by_field = (np.minimum(at_starts, at_ends) / size).min(axis=1, where=is_rock, initial=np.inf)
        least = np.full(len(self.horizon.resources), np.inf)
        np.minimum.at(least, self.fields.quantity[is_use] - 1, by_field)
        if self.destinations is not None:  # rock may go where it uses nothing
            least = np.where(self.destinations.routes.is_routed, np.minimum(least, 0), least)
        return least

    @property
    def use_is_never_negative(self) -> Mask:
        return self.least_use > -_ROUNDED_ZERO

    @property
    def has_only_upper_limits(self) -> bool:
        """Whether digging less always keeps to the limits."""
        return bool(self.use_is_never_negative.all() and (self.horizon.minimum <= 0).all())

    @cached_property
    def shallowest(self) -> Floats:
        """The deepest stable surface that digs nothing."""
        return self.walls.smoothed.stable_above(self.mesh.ground)

    @cached_property
    def deepest(self) -> Floats:
        """The largest pit that the floor and the border allow."""
        return self.walls.smoothed.stable_above(self.mesh.bottom)

    def field_totals(self, surfaces: Floats) -> Floats:
        """[field, ...]: each field's integral above surfaces [..., node]."""
        nodes = np.arange(self.mesh.grid.size)
        return np.asarray(self.field_densities.primitive(nodes, surfaces) @ self.mesh.area)

    def totals(self, surfaces: Floats, step: int = 0) -> Floats:
        """[quantity, ...]: the gain and use of everything above surfaces [..., node], were it dug in that step."""
        return self.field_totals(surfaces)[self.fields.by_step[:, step]]

    def npv(self, surfaces: Floats) -> float:
        """Of surfaces [step, node], on the fitted densities."""
        if self.destinations is not None:
            return self.account(surfaces).objective
        if self.fields.is_constant:
            return float(self.horizon.discount_drop @ self.totals(surfaces)[GAIN])
        return float(self.horizon.discount @ self.fields.amounts(self.field_totals(surfaces))[GAIN])

    def account(self, profiles: Floats) -> Account:
        """What profiles [step, node] earn and use, from the deposit's own formulas where it has any."""
        if self.destinations is not None:
            return Account.from_flows(self.horizon, self.destinations.routing(profiles).flows)
        is_exact = isinstance(self.deposit, BlockDeposit)
        totals = self.field_totals(profiles) if is_exact else self._quadrature.totals(profiles)
        return Account.from_amounts(self.horizon, self.fields.amounts(totals))

    @cached_property
    def _quadrature(self) -> Quadrature:
        return Quadrature(self.deposit, self.mesh, self.field_densities)

    @cached_property
    def as_stated(self) -> "Problem":
        """With no smoothing of the slope's jumps."""
        return replace(self, walls=replace(self.walls, keeps_jumps=True))

    def with_walls_for(self, profiles: Floats) -> "Problem":
        """The smoothed walls if the profiles keep to them, and else the stated ones."""
        if self.walls.smoothed is self.walls:
            return self
        too_deep = profiles - np.maximum(self.surfaces_of(profiles), self.mesh.ground)
        return self.as_stated if too_deep.max() > _SOLVER_NOISE * self.mesh.depth_scale else self

    def surfaces_of(self, profiles: Floats) -> Floats:
        """The stable surfaces Q behind profiles max(Q, ground), as deep in the air as they can be."""
        return self.walls.smoothed.stable_above(profiles)
