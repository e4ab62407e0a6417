"""The deposit at any point along a section, so that shooting owes nothing to the mesh."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pitcontrol.continuous.pmp.extremal import thickness_of
from pitcontrol.continuous.shooting.numerics import integrals
from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.deposit.block_deposit import BlockDeposit
from pitcontrol.deposit.mesh import Grid
from pitcontrol.model.continuous.problem import Problem

_EAST = 90.0
_NORTH = 0.0
_LEAST_SAMPLES = 1024
_COLUMN_CELLS = 8  # from which the quadrature down a column starts
_ROUNDING = 1e-9  # of the depth range
BARRIER = 1e2  # times a field's unit: no rock that a plan may dig has such a density
INSET = 1e-12  # of the depth range: a density is read this far inside a bound, to get its one-sided limit


@dataclass(frozen=True, eq=False)
class Section:
    """Densities are in the problem's `field_units`, so that all are about 1."""

    problem: Problem

    @cached_property
    def width(self) -> float:
        return float(np.ptp(self.problem.mesh.grid.along))

    @cached_property
    def depth_scale(self) -> float:
        return self.problem.mesh.depth_scale

    @cached_property
    def thickness(self) -> float:
        return thickness_of(self.problem)

    @cached_property
    def units(self) -> Floats:
        return self.problem.field_units

    @cached_property
    def samples(self) -> Floats:
        """The places at which to look for arcs. They hold the nodes, and the points midway."""
        nodes = self.problem.mesh.grid.along
        parts = 2 * int(np.ceil(_LEAST_SAMPLES / 2 / (len(nodes) - 1)))
        return np.linspace(nodes[0], nodes[-1], parts * (len(nodes) - 1) + 1)

    @cached_property
    def depth_range(self) -> tuple[float, float]:
        ground, floor = self.rock(self.samples)
        return float(ground.min()), float(floor.max())

    def worth(self, prices: Floats) -> Floats:
        """[field, step]: the weights that make the surplus S of the densities, in units of the gain."""
        problem = self.problem
        in_money = problem.fields.worth(problem.horizon.discount, prices)
        return np.asarray(in_money * (self.units / problem.units[0])[:, None])

    def rock(self, along: Floats) -> tuple[Floats, Floats]:
        """The deposit's ground and floor."""
        return self.problem.deposit.bounds_at(*self._place(along))

    def bounds(self, along: Floats) -> tuple[Floats, Floats]:
        """The ground, and the floor or what is kept out."""
        ground, floor = self.rock(along)
        if np.isinf(self.ledge).all():
            return ground, floor
        nodes = self.problem.mesh.grid.along
        is_ledge = np.isfinite(self.ledge)
        is_over_it = np.interp(along, nodes, 1.0 - is_ledge) == 0
        ledge = np.interp(along, nodes, np.where(is_ledge, self.ledge, 0))
        return ground, np.where(is_over_it, np.clip(ledge, ground, floor), floor)

    @cached_property
    def ledge(self) -> Floats:
        """[node]: the depth of what is kept out, or infinity. That rule is stated at the nodes."""
        mesh = self.problem.mesh
        floor = self.rock(mesh.grid.along)[1]
        allowed = np.full(len(floor), np.inf) if mesh.kept_out is None else mesh.kept_out
        return np.where(allowed < floor - _ROUNDING * self.depth_scale, allowed, np.inf)

    def densities(self, along: Floats, depth: Floats) -> Floats:
        """[field, ...] at points in the rock."""
        along, depth = np.broadcast_arrays(along, depth)
        densities = self.problem.deposit.densities_at(*self._place(along), depth)
        return np.asarray(densities / self.units.reshape(-1, *[1] * depth.ndim))

    def nearest_densities(self, along: Floats, depth: Floats) -> Floats:
        """The same at any points, which are moved into the rock."""
        ground, floor = self.rock(along)
        inset = np.minimum(INSET * self.depth_scale, (floor - ground) / 2)
        densities = self.densities(along, np.clip(depth, ground + inset, floor - inset))
        # A wall that ends on a barrier passes into it by rounding, which must not count.
        return densities if self.problem.mesh.barrier is None else np.clip(densities, -BARRIER, BARRIER)

    def primitives(self, along: Floats, depth: Floats, fields: Ints, precision: float) -> Floats:
        """[field, point]: these fields' integrals from the ground, each to a share of the depth range."""
        ground = self.rock(along)[0]
        depth = np.maximum(depth, ground)
        deposit = self.problem.deposit
        if isinstance(deposit, BlockDeposit):
            grid = self.problem.mesh.grid
            places = Grid(along, grid.y) if grid.section_axis == "x" else Grid(grid.x, along)
            ends = deposit.primitives_at(places, np.column_stack([ground, depth]))[fields]
            return np.asarray((ends[..., 1] - ends[..., 0]) / self.units[fields, None])

        def integrand(points: Ints, depths: Floats) -> Floats:
            return self.densities(along[points, None], depths)[fields]

        inset = np.minimum(INSET * self.depth_scale, (depth - ground) / 2)
        return integrals(integrand, ground + inset, depth - inset, precision * self.depth_scale, _COLUMN_CELLS)

    def kappa(self, along: Floats, depth: Floats, control: int) -> Floats:
        """The azimuth runs from the deep end to the shallow, and so backwards on a descent."""
        onwards = _EAST if self.problem.mesh.grid.section_axis == "x" else _NORTH
        azimuth = onwards + 180 if control > 0 else onwards
        along, depth = np.broadcast_arrays(along, np.clip(depth, *self.depth_range))
        return np.broadcast_to(self.problem.slope.tangent(*self._place(along), depth, np.array(azimuth)), along.shape)

    def _place(self, along: Floats) -> tuple[Floats, Floats]:
        grid = self.problem.mesh.grid
        along = np.clip(along, grid.along[0], grid.along[-1])
        if grid.section_axis == "x":
            return along, np.full_like(along, grid.y[0])
        return np.full_like(along, grid.x[0]), along
