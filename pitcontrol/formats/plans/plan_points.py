"""Which of a block file's rows a plan's points stand for.

A point is read in the world, where it names the block that holds it. If the file has coordinates of another kind
(indices, corners, depths or a local grid), a plan may repeat those instead.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from pitcontrol.core.arrays import Floats, Ints, Mask
from pitcontrol.deposit.block_model import BlockModel
from pitcontrol.formats.columns.names import Triple

NO_ROW = -1
# In blocks.
_ON_A_FACE = 1e-3
_SAME_POINT = 0.1
_OFF_CENTRE = 0.25


@dataclass(frozen=True, eq=False)
class Located:
    row: Ints  # [point]: of the block file, or NO_ROW
    is_on_a_face: Mask  # between two blocks, so that it names neither
    note: str | None = None


def locate(points: Floats, axes: Triple, model: BlockModel) -> Located:
    """`points` [axis, point] are finite, and stand in the plan's columns `axes`."""
    names = axes if all(name in model.columns and model.columns[name].dtype.kind == "f" for name in axes) else "xyz"
    own = np.array([model.columns[name] for name in names], float)
    is_in_the_world = bool((np.abs(_in_blocks(own[:, model.rows], model) - model.cell) < 0.5 - _ON_A_FACE).all())
    if not is_in_the_world:
        row = _same_rows(points, own, model)
        if (row != NO_ROW).mean() > 0.5:
            return Located(row, np.zeros(len(row), bool))

    place = _in_blocks(points, model)
    row = _rows_of_cells(place.round(), model)
    off_centre = np.abs(place - place.round()).max(axis=0) * (row != NO_ROW)
    note = None
    if not is_in_the_world:
        note = f"the plan's {', '.join(axes)} are not the block file's own, so they are read as points in the world"
    elif (is_lost := row == NO_ROW).any():  # the case may have left these rows out, as it does air
        row[is_lost] = _same_rows(points[:, is_lost], own, model)
    if model.parts is None and off_centre.max() > _OFF_CENTRE:
        note = (
            f"the plan's points lie up to {off_centre.max():.0%} of a block off the centres; it may have another grid"
        )
    return Located(row, off_centre > 0.5 - _ON_A_FACE, note)


def _in_blocks(points: Floats, model: BlockModel) -> Floats:
    """[axis, point], along the grid. A block's centre is at a whole number."""
    along_grid = np.array([*model.rotation.to_grid(points[0], points[1]), points[2]])
    return np.asarray((along_grid - model.origin[:, None]) / model.size[:, None])


def _rows_of_cells(cell: Floats, model: BlockModel) -> Ints:
    row_of_cell = np.full(model.shape, NO_ROW)
    row_of_cell[tuple(model.cell)] = model.rows
    is_inside = ((cell >= 0) & (cell < np.array(model.shape)[:, None])).all(axis=0)
    return np.where(is_inside, row_of_cell[tuple(np.where(is_inside, cell, 0).astype(int))], NO_ROW)


def _same_rows(points: Floats, own: Floats, model: BlockModel) -> Ints:
    """Of the rows whose `own` coordinates are these, but for rounding."""
    side = np.abs(model.size / model.unit)
    tree = scipy.spatial.KDTree(own.T / side, balanced_tree=False)
    distance, row = tree.query(points.T / side, distance_upper_bound=_SAME_POINT)
    return np.where(np.isfinite(distance), row, NO_ROW)
