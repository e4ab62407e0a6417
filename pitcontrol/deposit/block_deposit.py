"""The deposit that is given by blocks.

Each column has the densities of `densities.from_blocks`. Between columns, the ground, the floor and the primitives are
linear; where nodes are fewer than columns, they are averaged.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from pitcontrol.core.arrays import Floats, Ints, Mask
from pitcontrol.core.errors import InputError
from pitcontrol.core.size_limits import MAX_DEPTH_CELLS
from pitcontrol.deposit.barring import BARRING, BARS_FOR_A_WHILE, barred_depth, barred_depth_at_nodes
from pitcontrol.deposit.block_model import BlockModel
from pitcontrol.deposit.densities.from_blocks import ROUNDING, HalfBenches, from_ground_to_floor, half_bench_densities
from pitcontrol.deposit.densities.piecewise import Piecewise
from pitcontrol.deposit.keep_out import KeepOut
from pitcontrol.deposit.mesh import Grid, Mesh, Rotation
from pitcontrol.deposit.mixing import averaging, interpolating
from pitcontrol.settings.quantity import Quantity
from pitcontrol.settings.tables import Settings

_HALF_COVERED = 0.5 - 1e-9  # a node with this share of columns has rock; rounding must not decide a tie
_NO_COVER = 1e-300  # stands for the share of nodes at a column that has none round it
_DUG = 1e-7  # of the depth range, as the evaluator's tolerance is


@dataclass(frozen=True, eq=False)
class BlockDeposit:
    model: BlockModel
    amounts: Floats  # [field, block]: value, each resource's use, and then the value in each further layer of periods
    barred: Mask  # the blocks that their value bars; their amounts stand as 0
    keep_out: KeepOut | None = None

    @classmethod
    def from_settings(cls, settings: Settings, whole: BlockModel) -> "BlockDeposit":
        section = settings.deposit.section
        return cls.on(settings, whole.section(section) if section else whole)

    @classmethod
    def on(cls, settings: Settings, model: BlockModel) -> "BlockDeposit":
        uses = {f"capacity.{name}.use": capacity.use for name, capacity in settings.capacity.items()}
        first, *later = (
            ("deposit.value", each) for each in settings.by_layer(settings.deposit.value or Quantity.of(0))
        )
        amounts = np.array([model.total(key, field) for key, field in (first, *uses.items(), *later)])
        barred = amounts[0] <= BARRING
        if ((amounts[1 + len(uses) :] <= BARRING) != barred).any():
            raise InputError(f"deposit.value: {BARS_FOR_A_WHILE}")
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
        unit = self.model.unit
        x, y = self.model.rotation.to_world(x, y)
        return {"x": x / unit[0], "y": y / unit[1], "z": (self.model.datum - depth) / unit[2], "depth": depth}

    @cached_property
    def column_mesh(self) -> Mesh:
        """With a node at the centre of each column."""
        model = self.model
        is_block = model.by_column(np.ones(len(model.rows))) > 0
        present = np.asarray(is_block.any(axis=1))
        top_bench = is_block.argmax(axis=1)
        rock_in_top_block = model.by_column(model.rock)[np.arange(len(top_bench)), top_bench]
        ground = (top_bench + 1 - rock_in_top_block) * model.size[2]
        floor = (model.shape[2] - is_block[:, ::-1].argmax(axis=1)) * model.size[2]
        ground[~present] = floor[~present] = floor[present].max()
        floor = np.clip(barred_depth(model, self.barred), ground, floor)
        area = np.full(model.grid.size, model.size[0] * model.size[1])
        return Mesh(model.grid, model.datum, area, ground, floor, present)

    def on_grid(self, grid: Grid) -> tuple[Mesh, Piecewise]:
        model = self.model
        if 2 * model.shape[2] * max(grid.size, model.grid.size) > MAX_DEPTH_CELLS:
            raise InputError(
                f"nodes × benches is past the limit of {MAX_DEPTH_CELLS // 2:,}; use fewer nodes or a section"
            )
        to_nodes = averaging(model.grid, grid)
        mesh = self.column_mesh if grid.shape == model.grid.shape else self._mesh_between_columns(grid, to_nodes)
        if mesh.depth_scale <= 0:
            raise InputError("deposit.value: bars the top block of every column, so no profile can dig; correct it")
        in_columns = half_bench_densities(model, self.amounts, self.column_mesh)
        top = np.array([to_nodes @ field for field in in_columns.top])
        bottom = np.array([to_nodes @ field for field in in_columns.bottom])
        return mesh, from_ground_to_floor(HalfBenches(top, bottom), mesh, model.size[2])

    def _mesh_between_columns(self, grid: Grid, to_nodes: Any) -> Mesh:
        model = self.model
        columns = self.column_mesh
        cover = to_nodes @ columns.present.astype(float)
        present = cover > _HALF_COVERED

        def at_nodes(depth: Floats) -> Floats:
            mean = to_nodes @ (depth * columns.present) / np.where(present, cover, 1)
            # Equal columns must give exactly their depth, or flat ground would be rough.
            bench = np.round(mean / model.size[2]) * model.size[2]
            mean = np.where(np.abs(mean - bench) < ROUNDING * model.size[2], bench, mean)
            return np.asarray(np.where(present, mean, columns.floor.max()))

        area = grid.trapezoid_areas(thickness=model.size[1 if grid.section_axis == "x" else 0])
        ground = at_nodes(columns.ground)
        floor = at_nodes(columns.floor)
        if self.barred.any():
            barred = barred_depth_at_nodes(barred_depth(model, self.barred), interpolating(grid, model.grid))
            floor = np.clip(barred, ground, floor)
        return replace(columns, grid=grid, area=area, ground=ground, floor=floor, present=present)

    def bounds_at(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        depths = np.array([self.column_mesh.ground, self.column_mesh.floor])
        ground, floor = np.sum([share * depths[:, column] for column, share in self._columns_around(x, y)], axis=0)
        return ground, floor

    def densities_at(self, x: Floats, y: Floats, depth: Floats) -> Floats:
        columns = self.column_mesh
        margin = ROUNDING * self.model.size[2]
        total = np.zeros(1)
        for column, share in self._columns_around(x, y):
            is_rock = (depth > columns.ground[column] - margin) & (depth < columns.floor[column] + margin)
            total = total + share * is_rock * self._column_density(column, depth)
        return total

    def primitives_at(self, grid: Grid, depths: Floats) -> Floats:
        primitive = self._column_density.primitive
        around = self._columns_around(*grid.places)
        return np.asarray(sum(share[:, None] * primitive(column[:, None], depths) for column, share in around))

    @cached_property
    def _column_density(self) -> Piecewise:
        return self.on_grid(self.model.grid)[1]

    def _columns_around(self, x: Floats, y: Floats) -> Iterator[tuple[Ints, Floats]]:
        """The columns between which each point lies, with their bilinear shares."""
        model = self.model
        sides = []
        for axis, values in enumerate((x, y)):
            place = np.clip((values - model.origin[axis]) / model.size[axis], 0, model.shape[axis] - 1)
            share = place % 1
            side = [(place.astype(int), 1 - share)]
            if model.shape[axis] > 1:
                side.append((np.ceil(place).astype(int), share))
            sides.append(side)
        for (i, across), (j, along) in product(*sides):
            yield i * model.shape[1] + j, across * along

    def totals_on_blocks(self, mesh: Mesh, profiles: Floats) -> Floats:
        """[field, step]: all that lies above each profile, read at the column centres, on the raw blocks."""
        return np.array([self.amounts @ share for share in self.shares_dug(mesh, profiles)]).T

    def shares_dug(self, mesh: Mesh, profiles: Floats) -> Iterator[Floats]:
        """For each profile, the share of each block that lies above it."""
        model = self.model
        to_columns = interpolating(mesh.grid, model.grid)
        cover = np.maximum(to_columns @ mesh.present.astype(float), _NO_COVER)
        depth = to_columns @ (profiles * mesh.present).T / cover[:, None]
        # Ground interpolated twice can dip under a column's top where nothing was dug.
        is_dug = to_columns @ (profiles - mesh.ground).T > _DUG * mesh.depth_scale
        if self.keep_out is not None:
            # It can dip into a block that is kept out too, where a node that is not dug lies lower.
            depth = np.minimum(depth, self.keep_out.top[:, None])
        rock = model.rock
        for benches_deep in np.where(is_dug, depth / model.size[2], 0).T:
            past_the_base = benches_deep[model.column] - model.bench - 1
            yield np.clip(past_the_base / rock + 1, 0, 1)
