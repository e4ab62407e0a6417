"""A table of blocks, placed on its regular grid."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.core.errors import InputError
from pitcontrol.deposit.mesh import UNTURNED, Grid, Rotation
from pitcontrol.settings.deposit import SectionSettings
from pitcontrol.settings.quantity import Quantity


@dataclass(frozen=True, eq=False)
class Parts:
    """The table's rows, where they are not just whole blocks: sub-blocks, or blocks cut by the topography."""

    lead: Ints  # the row that stands for each row's block
    volume: Floats
    elevation: Floats  # of the centre
    height: Floats
    share: Floats  # of each row that is under the ground
    rock: Floats  # the same of its whole block, for a row that leads


@dataclass(frozen=True, eq=False)
class BlockModel:
    columns: Mapping[str, NDArray[Any]]  # of the whole table as formulas read it, under lower-case names
    given: Mapping[str, NDArray[Any]]  # the same table as the user gave it
    rows: Ints  # each block's row
    cell: Ints  # [axis, block], with z upwards
    shape: tuple[int, int, int]
    size: Floats
    origin: Floats  # the centre of cell (0, 0, 0)
    unit: Floats  # the length of one of the table's coordinate units: a block's, for indices; negative for z down
    rotation: Rotation = UNTURNED
    parts: Parts | None = None
    shift: tuple[float, float, float] = (0.0, 0.0, 0.0)  # from the table's local coordinates to those along the grid

    def section(self, section: SectionSettings) -> "BlockModel":
        """The row of blocks that holds the given coordinate, under the same datum."""
        axis = 0 if section.x is not None else 1
        wanted = section.x if section.x is not None else section.y or 0.0
        along_grid = wanted * self.unit[axis] + self.shift[axis]
        index = np.floor((along_grid - self.origin[axis]) / self.size[axis] + 0.5)
        inside = self.cell[axis] == index
        if not inside.any():
            name = "xy"[axis]
            values = ((self.grid.x, self.grid.y)[axis] - self.shift[axis]) / self.unit[axis]
            raise InputError(
                f"deposit.section: {name} = {wanted:.10g} is outside the model, "
                f"whose blocks have {name} from {values.min():.10g} to {values.max():.10g}"
            )
        cell = self.cell[:, inside]
        corner = np.array([*cell[:2].min(axis=1), 0])
        cell = cell - corner[:, None]
        shape = (int(cell[0].max()) + 1, int(cell[1].max()) + 1, self.shape[2])
        return replace(self, rows=self.rows[inside], cell=cell, shape=shape, origin=self.origin + corner * self.size)

    @property
    def datum(self) -> float:
        """The elevation of the top of the highest bench, which is depth 0."""
        return float(self.origin[2] + (self.shape[2] - 0.5) * self.size[2])

    @cached_property
    def grid(self) -> Grid:
        """The column centres."""
        return Grid(*(self.origin[axis] + self.size[axis] * np.arange(self.shape[axis]) for axis in (0, 1)))

    @cached_property
    def column(self) -> Ints:
        return np.asarray(self.cell[0] * self.shape[1] + self.cell[1])

    @cached_property
    def bench(self) -> Ints:
        """Each block's level, from 0 at the datum."""
        return np.asarray(self.shape[2] - 1 - self.cell[2])

    @property
    def gaps(self) -> int:
        """How many cells lack a block between a column's top and its bottom."""
        if len(self.rows) == np.prod(self.shape):
            return 0
        top = np.full(self.grid.size, self.shape[2])
        bottom = np.full(self.grid.size, -1)
        np.minimum.at(top, self.column, self.bench)
        np.maximum.at(bottom, self.column, self.bench)
        return int(np.maximum(bottom - top + 1, 0).sum()) - len(self.rows)

    @property
    def tallest_gap(self) -> int:
        """In benches."""
        if not self.gaps:
            return 0
        downwards = np.lexsort((self.bench, self.column))
        return int(np.diff(self.bench[downwards])[np.diff(self.column[downwards]) == 0].max()) - 1

    @property
    def rock(self) -> Floats:
        """The share of each block that is under the ground."""
        return np.ones(len(self.rows)) if self.parts is None else self.parts.rock[self.rows]

    @cached_property
    def members(self) -> Ints:
        """The rows that make up the blocks."""
        return self.rows if self.parts is None else np.flatnonzero(np.isin(self.parts.lead, self.rows))

    @cached_property
    def variables(self) -> dict[str, Any]:
        """What a formula of one block may read. A parent reads its leading sub-block's columns."""
        return self._variables(self.rows, (self.bench + 0.5) * self.size[2], float(np.prod(self.size)))

    @cached_property
    def member_variables(self) -> dict[str, Any]:
        members = self.members
        parts = self.parts
        if parts is None:
            return self.variables
        return self._variables(members, self.datum - parts.elevation[members], parts.volume[members])

    def _variables(self, rows: Ints, depth: Floats, volume: Floats | float) -> dict[str, Any]:
        """The table's own columns win."""
        is_whole = np.array_equal(rows, np.arange(len(self.columns["x"])))
        own = {name: values if is_whole else values[rows] for name, values in self.columns.items()}
        derived = {"depth": depth, "volume": volume}
        return own | {name: values for name, values in derived.items() if name not in own}

    def of_members(self, key: str, quantity: Quantity | None) -> Floats:
        """An array has one value for each row of the table. None stands for the volume."""
        members = self.members
        parts = self.parts
        if quantity is None:
            return np.full(len(members), np.prod(self.size)) if parts is None else parts.volume[members]
        if isinstance(quantity.given, np.ndarray):
            return quantity.evaluate(key, {"x": self.columns["x"]})[members]
        return quantity.evaluate(key, self.member_variables)

    def total(self, key: str, quantity: Quantity | None) -> Floats:
        """An amount, summed over each block's parts under the ground."""
        return self.by_block(self.of_members(key, quantity))

    def by_block(self, amounts: Floats) -> Floats:
        """From an amount for each of the members."""
        parts = self.parts
        if parts is None:
            return amounts
        return np.asarray(np.bincount(parts.lead[self.members], amounts * parts.share[self.members])[self.rows])

    def by_column(self, values: NDArray[Any], absent: float = 0.0) -> Floats:
        """Values [..., block] as [..., column, bench]."""
        dense = np.full((*values.shape[:-1], self.grid.size, self.shape[2]), absent)
        dense[..., self.column, self.bench] = values
        return dense
