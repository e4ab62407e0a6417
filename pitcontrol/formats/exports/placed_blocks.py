"""A plan's table of blocks, with where they stand in the world."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pitcontrol.core.arrays import Floats
from pitcontrol.deposit.block_model import BlockModel
from pitcontrol.formats.columns.names import coordinate_columns
from pitcontrol.formats.omf.blocks import WORLD

_ONCE_FOR_A_PARENT = ("id", "block_value")


@dataclass(frozen=True, eq=False)
class PlacedBlocks:
    table: pd.DataFrame  # as blocks.csv
    models: Mapping[str, BlockModel]  # by mine, whose rows follow each other; none where the geometry is not known

    def by_mine(self) -> Iterator[tuple[str, BlockModel, pd.DataFrame]]:
        """With a row for each whole block. A column in which the sub-blocks of some parent differ is left out."""
        for mine, model, rows in self._rows_by_mine():
            if model.parts is not None:
                members, leads = model.members, model.parts.lead[model.members]
                codes = {name: pd.factorize(cells)[0] for name, cells in rows.items()}
                alike = [name for name, code in codes.items() if np.array_equal(code[members], code[leads])]
                rows = rows[[name for name in rows if name in alike or name in _ONCE_FOR_A_PARENT]]
            yield mine, model, rows.iloc[model.rows]

    def in_the_world(self) -> pd.DataFrame:
        """The table, with each block's centre added where its own coordinates are indices or local."""
        if not self.models or {*WORLD} & {*self.table.columns.str.lower()}:
            return self.table
        centres, are_own = [], True
        for _, model, rows in self._rows_by_mine():
            of_blocks = world_points(model, model.cell)
            own = np.array([pd.to_numeric(_column(rows, axis), errors="coerce")[model.rows] for axis in "xyz"], float)
            are_own &= bool((np.abs(own - of_blocks) <= model.size.max()).all())
            of_rows = np.full((3, len(rows)), np.nan)
            of_rows[:, model.rows] = of_blocks
            centres.append(of_rows if model.parts is None else of_rows[:, model.parts.lead])
        return self.table if are_own else self.table.assign(**dict(zip(WORLD, np.hstack(centres), strict=True)))

    def _rows_by_mine(self) -> Iterator[tuple[str, BlockModel, pd.DataFrame]]:
        start = 0
        for mine, model in self.models.items():
            end = start + len(model.columns["x"])
            yield mine, model, self.table.iloc[start:end]
            start = end


def _column(rows: pd.DataFrame, axis: str) -> NDArray[Any]:
    axes = coordinate_columns(list(rows.columns))
    return np.full(len(rows), np.nan) if axes is None else rows[axes["xyz".index(axis)]].to_numpy()


def world_points(model: BlockModel, cell: NDArray[Any]) -> Floats:
    """[x y z, point], from places [axis, point] counted in blocks. A block's centre is at a whole one."""
    x, y, z = model.origin[:, None] + cell * model.size[:, None]
    return np.array([*model.rotation.to_world(x, y), z])


def coded(cells: "pd.Series[Any]") -> tuple[NDArray[Any], list[str] | None]:
    """Numbers that a float holds exactly; or else each cell's place among the words, and −1 for a blank."""
    values = cells.to_numpy()
    kind = values.dtype.kind
    if kind == "f":
        return values.astype(float), None
    if kind == "b" or (kind in "iu" and np.abs(values).max(initial=0) < 2**53):
        return values.astype(np.int64), None
    index, words = pd.factorize(cells.mask(cells == ""), sort=False)
    return index.astype(np.int64), [str(word) for word in words]
