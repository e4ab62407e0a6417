"""Indices that pose as coordinates, and levels that may count from the top."""

import numpy as np

from pitcontrol.core.arrays import Floats, Mask
from pitcontrol.core.errors import CurableError
from pitcontrol.deposit.block_model import BlockModel
from pitcontrol.formats.columns import names
from pitcontrol.formats.grid.coordinates import EXAMPLE_SIZE, Coordinates
from pitcontrol.formats.grid.spacing import sample_of

SIZE_NOTE = "give deposit.block_size, because slopes and volumes depend on it"
_LARGEST_INDEX = 10_000  # larger numbers are coordinates
_RAGGED_FLOOR = 0.1  # the share of the columns that stop short of the floor


def index_units(rows: Coordinates, size: Floats | None, notes: list[str]) -> tuple[Mask, Floats | None]:
    """Which axes hold indices, and the block size that goes with them."""
    is_named = names.are_indices(rows.axes)
    if is_named and size is None:
        if rows.spare_size is None:
            raise CurableError("the coordinates are indices; give deposit.block_size", EXAMPLE_SIZE)
        size = rows.spare_size
    is_whole = (sample_of(rows.points) % 1 == 0).all(axis=1)
    if is_named or not is_whole.any():
        return np.full(3, is_named and _are_whole(rows.points)), size
    spacing = np.array([axis.spacing for axis in rows.cloud.axes])
    by_one = is_whole & (spacing == 1)
    if not by_one.any():
        return by_one, size
    is_small = np.abs(np.median(sample_of(rows.points), axis=1)) < _LARGEST_INDEX
    could_be = by_one | np.isnan(spacing)
    if size is None and could_be.all() and is_small.all():
        size = rows.spare_size
    if size is None:
        _ask_for_size(rows, spacing, by_one & is_small, notes)
        return np.zeros(3, bool), None
    if (could_be | (spacing < size)).all() and _are_whole(rows.points):
        return np.ones(3, bool), size
    # Beside real coordinates, an axis has indices only if it counts from the start.
    is_index = by_one & (size != 1) & np.isin(rows.points.min(axis=1), (0, 1))
    notes += [
        f"'{rows.axes[axis]}' is read as indices of blocks of {size[axis]:g}" for axis in np.flatnonzero(is_index)
    ]
    return is_index, size


def _are_whole(points: Floats) -> bool:
    return bool((points == np.round(points)).all())


def _ask_for_size(rows: Coordinates, spacing: Floats, is_index: Mask, notes: list[str]) -> None:
    if not (is_index | np.isnan(spacing)).all():
        is_index = is_index & np.isin(rows.points.min(axis=1), (0, 1))
    if is_index.any():
        listed = ", ".join(rows.axes[axis] for axis in np.flatnonzero(is_index))
        notes.append(f"the coordinates ({listed}) look like indices, and are read as blocks of size 1; {SIZE_NOTE}")


def doubt_about_z(name: str, model: BlockModel) -> str | None:
    """A note, if z seems to point down."""
    bottom = model.origin[2] / model.unit[2]
    is_counted = model.unit[2] != 1 or (model.size[2] == 1 and bottom in (0, 1))
    if model.shape[2] == 1:
        return None
    if names.is_depth(name):
        sign = f"'{name}' may be measured downwards"
    elif is_counted and names.is_level(name):
        sign = f"'{name}' may count from the top"
    elif is_counted and _seems_upside_down(model):
        sign = f"the model has a flat top and an uneven floor, so '{name}' may count from the top"
    else:
        return None
    return f"{sign}, but is read upwards; if so, set deposit.z_down = true, and if not, false"


def _seems_upside_down(model: BlockModel) -> bool:
    """Ground is uneven, and a model's floor is flat."""
    if len(model.rows) == np.prod(model.shape):
        return False
    columns = np.count_nonzero(np.bincount(model.column))
    at_top = np.count_nonzero(model.bench == 0)
    at_floor = np.count_nonzero(model.cell[2] == 0)
    return bool(at_top == columns and at_floor < (1 - _RAGGED_FLOOR) * columns)
