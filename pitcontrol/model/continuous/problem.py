"""A continuous problem on its nodes: all that a method or the evaluator needs."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pitcontrol.core.arrays import Floats, Mask
from pitcontrol.core.errors import InputError
from pitcontrol.core.size_limits import MAX_NODE_STEPS, MAX_NODES, MAX_SECTION_NODES
from pitcontrol.deposit.block_deposit import BlockDeposit
from pitcontrol.deposit.densities.piecewise import Piecewise
from pitcontrol.deposit.deposit import Deposit
from pitcontrol.deposit.mesh import Grid, Mesh
from pitcontrol.deposit.quadrature import Quadrature
from pitcontrol.deposit.slopes.slope import Slope
from pitcontrol.deposit.slopes.walls import Walls
from pitcontrol.model.continuous.penalties import Penalties
from pitcontrol.model.horizon import Horizon
from pitcontrol.settings.tables import Settings


@dataclass(frozen=True, eq=False)
class Problem:
    deposit: Deposit
    mesh: Mesh
    density: Piecewise  # a row for each node, air included; gain, then each resource
    slope: Slope
    walls: Walls
    horizon: Horizon
    directions: int | None

    @classmethod
    def from_settings(cls, settings: Settings, deposit: Deposit) -> "Problem":
        if settings.destination or settings.exposed:
            raise InputError("destinations and exposed ore are for block schedules; use the command schedule")
        horizon = Horizon.from_settings(settings)
        grid = node_grid(deposit.default_grid, settings.solver.nodes, horizon.steps)
        mesh, density = _on_grid(deposit, grid, is_open=settings.slope.border == "open")
        slope = Slope.of(settings.slope.angle, deposit)
        walls = Walls.on_mesh(mesh, slope, settings.slope.directions)
        return cls(deposit, mesh, density, slope, walls, horizon, settings.slope.directions)

    def on_grid(self, grid: Grid) -> "Problem":
        mesh, density = _on_grid(self.deposit, grid, self.mesh.is_open)
        return replace(self, mesh=mesh, density=density, walls=Walls.on_mesh(mesh, self.slope, self.directions))

    @cached_property
    def _penalties(self) -> Penalties:
        return Penalties.of(self.mesh, self.density, self.horizon)

    @property
    def units(self) -> Floats:
        """[field]: the size of each density, penalties apart."""
        return self._penalties.units

    @cached_property
    def clear_of_barriers(self) -> "Problem":
        """The problem that solvers are given: a floor takes the place of rock that no plan would dig."""
        penalties = self._penalties
        if self.mesh.barrier is not None or np.isinf(penalties.barrier).all():
            return self
        mesh = replace(self.mesh, barrier=penalties.floor_of(self.mesh))
        return replace(self, mesh=mesh, density=penalties.removed_from(self.density))

    @cached_property
    def least_use(self) -> Floats:
        """Each resource's least density in the rock, in its unit."""
        density = self.density
        rock = density.end > self.mesh.ground[density.row]
        least = np.minimum(density.at_starts[1:], density.at_ends[1:])
        # Beside a huge use, what should be 0 may be rounded to less.
        size = np.maximum(np.maximum(density.at_starts[1:], density.at_ends[1:]), self.units[1:, None])
        return np.asarray((least / size).min(axis=1, where=rock, initial=np.inf))

    @property
    def use_is_never_negative(self) -> Mask:
        return self.least_use > -1e-9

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

    def totals(self, surfaces: Floats) -> Floats:
        """[field, ...]: the gain and use of everything above surfaces [..., node]."""
        return np.asarray(self.density.primitive(np.arange(self.mesh.grid.size), surfaces) @ self.mesh.area)

    def exact_totals(self, profiles: Floats) -> Floats:
        """The same for profiles [step, node], from the deposit's own formulas where it has any."""
        return self.totals(profiles) if isinstance(self.deposit, BlockDeposit) else self._quadrature.totals(profiles)

    @cached_property
    def _quadrature(self) -> Quadrature:
        return Quadrature(self.deposit, self.mesh, self.density)

    def surfaces_of(self, profiles: Floats) -> Floats:
        """The stable surfaces Q behind profiles max(Q, ground), as deep in the air as they can be."""
        return self.walls.smoothed.stable_above(profiles)


def _on_grid(deposit: Deposit, grid: Grid, is_open: bool) -> tuple[Mesh, Piecewise]:
    mesh, density = deposit.on_grid(grid)
    return replace(mesh, is_open=is_open), density.under_air(mesh.ground.min())


def node_grid(default: Grid, nodes: tuple[int, ...] | None, steps: int) -> Grid:
    """The nodes that were asked for, over the same extent as the default ones."""
    if default.size == 1:
        raise InputError("deposit: the model has one column, and a profile needs more; use the command pit")
    wanted = nodes or default.profile_shape
    if len(wanted) != len(default.profile_shape):
        form = "one number for a section" if default.is_section else "[nx, ny] for a 2D deposit"
        raise InputError(f"solver.nodes: must be {form}")
    count, most = wanted[0] * (1 if default.is_section else wanted[1]), MAX_NODES
    if default.is_section:
        most = MAX_SECTION_NODES
    if count > most:
        raise InputError(f"solver.nodes: {count:,} nodes is past the limit of {most:,}; use fewer")
    if count * steps > MAX_NODE_STEPS:
        raise InputError(
            f"solver.nodes: {count:,} nodes × {steps:,} periods is past the limit of {MAX_NODE_STEPS:,}; use fewer"
        )
    counts = iter(wanted)
    x, y = (np.linspace(a[0], a[-1], next(counts)) if len(a) > 1 else a for a in (default.x, default.y))
    return Grid(x, y)
