"""Densities from blocks.

Down a column, density is linear between block centres and constant in the half blocks at its top
and bottom, so the column keeps its exact total. Between columns, primitives are linear.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
from scipy import sparse

from pitcontrol.core.arrays import Floats, Ints, Mask
from pitcontrol.core.errors import InputError
from pitcontrol.core.size_limits import MAX_DEPTH_CELLS
from pitcontrol.deposit.barring import BARRING, barred_depth, barred_depth_at_nodes
from pitcontrol.deposit.block_model import BlockModel
from pitcontrol.deposit.densities.piecewise import Piecewise
from pitcontrol.deposit.mesh import Grid, Mesh, Rotation
from pitcontrol.settings.quantity import Quantity
from pitcontrol.settings.tables import Settings


@dataclass(frozen=True, eq=False)
class BlockDeposit:
    model: BlockModel
    amounts: Floats  # [field, block]: value, then each resource's use
    barred: Mask  # the blocks that their value bars; their amounts stand as 0

    @classmethod
    def from_settings(cls, settings: Settings, whole: BlockModel) -> "BlockDeposit":
        return cls.on(settings, whole.section(settings.deposit.section) if settings.deposit.section else whole)

    @classmethod
    def on(cls, settings: Settings, model: BlockModel) -> "BlockDeposit":
        uses = {f"capacity.{name}.use": capacity.use for name, capacity in settings.capacity.items()}
        fields = {"deposit.value": settings.deposit.value or Quantity.of(0), **uses}
        amounts = np.array([model.total(key, field) for key, field in fields.items()])
        barred = amounts[0] <= BARRING
        amounts[:, barred] = 0
        return cls(model, amounts, barred)

    @property
    def rotation(self) -> Rotation:
        return self.model.rotation

    @property
    def default_grid(self) -> Grid:
        return self.model.grid

    def place(self, x: Floats, y: Floats, depth: Floats) -> Mapping[str, Any]:
        """In the table's own units, as a formula of one block reads them."""
        unit, (x, y) = self.model.unit, self.model.rotation.to_world(x, y)
        return {"x": x / unit[0], "y": y / unit[1], "z": (self.model.datum - depth) / unit[2], "depth": depth}

    @cached_property
    def column_mesh(self) -> Mesh:
        model = self.model
        occupied = model.by_column(np.ones(len(model.rows))) > 0
        present = occupied.sum(axis=1) > 0
        floor = (model.shape[2] - occupied[:, ::-1].argmax(axis=1)) * model.size[2]
        top = occupied.argmax(axis=1)
        ground = (top + 1 - model.by_column(model.rock)[np.arange(len(top)), top]) * model.size[2]
        ground[~present] = floor[~present] = floor[present].max()
        floor = np.clip(barred_depth(model, self.barred), ground, floor)
        area = np.full(model.grid.size, model.size[0] * model.size[1])
        return Mesh(model.grid, model.datum, area, ground, floor, present)

    @cached_property
    def _column_density(self) -> Piecewise:
        return self.on_grid(self.model.grid)[1]

    def _columns_around(self, x: Floats, y: Floats) -> Iterator[tuple[Ints, Floats]]:
        """The columns between which each point lies, with their bilinear shares."""
        model = self.model
        sides = []
        for axis, values in enumerate((x, y)):
            place = np.clip((values - model.origin[axis]) / model.size[axis], 0, model.shape[axis] - 1)
            low, share = place.astype(int), place % 1
            sides.append([(low, 1 - share), (np.ceil(place).astype(int), share)][: model.shape[axis]])
        return ((i * model.shape[1] + j, across * along) for (i, across), (j, along) in product(*sides))

    def bounds_at(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        depths = np.array([self.column_mesh.ground, self.column_mesh.floor])
        ground, floor = np.sum([share * depths[:, column] for column, share in self._columns_around(x, y)], axis=0)
        return ground, floor

    def densities_at(self, x: Floats, y: Floats, depth: Floats) -> Floats:
        mesh, hair = self.column_mesh, 1e-9 * self.model.size[2]
        total = np.zeros(1)
        for column, share in self._columns_around(x, y):
            in_rock = (depth > mesh.ground[column] - hair) & (depth < mesh.floor[column] + hair)
            total = total + share * in_rock * self._column_density(column, depth)
        return total

    def primitives_at(self, grid: Grid, depths: Floats) -> Floats:
        primitive, around = self._column_density.primitive, self._columns_around(*grid.places)
        return np.asarray(sum(share[:, None] * primitive(column[:, None], depths) for column, share in around))

    def on_grid(self, grid: Grid) -> tuple[Mesh, Piecewise]:
        benches, half = self.model.shape[2], self.model.size[2] / 2
        if 2 * benches * max(grid.size, self.model.grid.size) > MAX_DEPTH_CELLS:
            raise InputError(
                f"nodes × benches is past the limit of {MAX_DEPTH_CELLS // 2:,}; use fewer nodes or a section"
            )
        mix = _mixing(self.model.grid, grid)
        mesh = self.column_mesh if grid.shape == self.model.grid.shape else self._mixed_mesh(grid, mix)
        if mesh.depth_scale <= 0:
            raise InputError("deposit.value: bars the top block of every column, so no profile can dig; correct it")
        top, bottom = (np.array([mix @ field for field in ends]) for ends in self._half_bench_densities())
        levels = half * np.arange(2 * benches + 1)
        # Rounding must not leave a sliver of a cell under the ground or over the floor.
        sliver = 1e-9 * half
        inside = (levels[1:] > mesh.ground[:, None] + sliver) & (levels[:-1] < mesh.floor[:, None] - sliver)
        inside[~inside.any(axis=1), 0] = True
        node, level = np.nonzero(inside)
        is_first, is_last = np.diff(node, prepend=-1) > 0, np.diff(node, append=grid.size) > 0
        start = np.where(is_first, mesh.ground[node], levels[level])
        end = np.where(is_last, mesh.floor[node], levels[level + 1])
        gradient = (bottom - top)[:, node, level] / half
        at_start = top[:, node, level] + gradient * (start - levels[level])
        coefficients = np.stack([at_start, gradient], axis=-1) * mesh.present[node, None]
        return mesh, Piecewise(node, start, end, np.ascontiguousarray(coefficients))

    def _half_bench_densities(self) -> tuple[Floats, Floats]:
        """Densities [field, column, half bench] at the top and at the bottom of each half bench."""
        model, mesh = self.model, self.column_mesh
        centre = model.by_column(self.amounts / np.prod(model.size) / model.rock)
        depth = (np.arange(model.shape[2]) + 0.5) * model.size[2]
        # A block that the ground cuts has one density, so that its total is kept too.
        inside = (depth - (0.5 - 1e-9) * model.size[2] > mesh.ground[:, None]) & (depth < mesh.floor[:, None])
        paired = inside[:, :-1] & inside[:, 1:]
        between = (centre[..., :-1] + centre[..., 1:]) / 2
        upper, lower = centre.copy(), centre.copy()
        upper[..., 1:] = np.where(paired, between, centre[..., 1:])
        lower[..., :-1] = np.where(paired, between, centre[..., :-1])
        shape = (*centre.shape[:2], -1)
        return np.stack([upper, centre], axis=-1).reshape(shape), np.stack([centre, lower], axis=-1).reshape(shape)

    def _mixed_mesh(self, grid: Grid, mix: Any) -> Mesh:
        columns = self.column_mesh
        cover = mix @ columns.present.astype(float)
        present = cover > 0.5 - 1e-9

        def mixed(depth: Floats) -> Floats:
            mean = mix @ (depth * columns.present) / np.where(present, cover, 1)
            # Equal columns must give exactly their depth, or flat ground would be rough.
            level = np.round(mean / self.model.size[2]) * self.model.size[2]
            mean = np.where(np.abs(mean - level) < 1e-9 * self.model.size[2], level, mean)
            return np.asarray(np.where(present, mean, columns.floor.max()))

        weight = grid.trapezoid_areas(self.model.size[1 if grid.section_axis == "x" else 0])
        ground, floor = mixed(columns.ground), mixed(columns.floor)
        if self.barred.any():
            reading = _mixing(grid, self.model.grid, average=False)
            floor = np.clip(barred_depth_at_nodes(barred_depth(self.model, self.barred), reading), ground, floor)
        return replace(columns, grid=grid, area=weight, ground=ground, floor=floor, present=present)

    def totals_on_blocks(self, mesh: Mesh, profiles: Floats) -> Floats:
        """[field, step]: all that lies above each profile, read at the column centres, on the raw blocks."""
        return np.array([self.amounts @ share for share in self.shares_dug(mesh, profiles)]).T

    def shares_dug(self, mesh: Mesh, profiles: Floats) -> Iterator[Floats]:
        """For each profile, the share of each block that lies above it."""
        model = self.model
        read = _mixing(mesh.grid, model.grid, average=False)
        cover = np.maximum(read @ mesh.present.astype(float), 1e-300)
        depth = read @ (profiles * mesh.present).T / cover[:, None]
        # Ground interpolated twice can dip under a column's top where nothing was dug.
        is_dug = read @ (profiles - mesh.ground).T > 1e-7 * mesh.depth_scale
        benches_deep = np.where(is_dug, depth / model.size[2], 0).T
        rock = model.rock
        return (np.clip((deep[model.column] - model.bench - 1) / rock + 1, 0, 1) for deep in benches_deep)


def _mixing(source: Grid, target: Grid, average: bool = True) -> Any:
    """The sparse matrix that carries values between grids of the same extent."""
    axes = (_axis_mixing(*counts, average) for counts in zip(source.shape, target.shape, strict=True))
    return sparse.kron(*axes, format="csr")


def _axis_mixing(sources: int, targets: int, average: bool) -> Any:
    """The overlap of a window round each target with each source's cell.

    A window one cell wide is linear interpolation. It widens to the targets' spacing to average.
    """
    centre, step = np.linspace(0, sources - 1, targets, retstep=True)
    width = step if average and targets < sources else 1.0
    near = np.floor(centre - width / 2 + 0.5).astype(int)[:, None] + np.arange(int(width) + 2)
    overlap = np.minimum(near + 0.5, centre[:, None] + width / 2) - np.maximum(near - 0.5, centre[:, None] - width / 2)
    overlap[(near < 0) | (near >= sources) | (overlap < 1e-12)] = 0
    target, slot = np.nonzero(overlap)
    share = overlap / overlap.sum(axis=1, keepdims=True)
    return sparse.csr_matrix((share[target, slot], (target, near[target, slot])), shape=(targets, sources))
