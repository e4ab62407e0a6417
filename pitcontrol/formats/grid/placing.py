"""Put a table's rows on their grid."""

from dataclasses import replace

import numpy as np

from pitcontrol.core.errors import InputError
from pitcontrol.deposit.block_model import BlockModel
from pitcontrol.deposit.mesh import Rotation
from pitcontrol.formats.columns import names
from pitcontrol.formats.grid.cells import Cells, are_stacked
from pitcontrol.formats.grid.coordinates import Coordinates, numbers_of, read_coordinates
from pitcontrol.formats.grid.framework import LocalFrame, stated_framework
from pitcontrol.formats.grid.grid_search import GridSearch, triple
from pitcontrol.formats.grid.indices import SIZE_NOTE, doubt_about_z
from pitcontrol.formats.grid.spacing import sample_of
from pitcontrol.formats.grid.stray_rows import checked_shape, sound_rows
from pitcontrol.formats.grid.sub_blocks import filled_shares, merged
from pitcontrol.formats.tables.table import Box, Table
from pitcontrol.settings.deposit import DepositSettings

_ON_THE_BENCH = 1e-4  # of a block, between its centre and its bench's
_OFF_THE_BENCH = 0.025  # the same; more than rounding to one decimal leaves
_FULL = 0.01  # of a parent's volume, which the rounding of its sub-blocks' sizes may add or take
_TALLEST = 50  # widths of a block


def place(table: Table, given: DepositSettings, notes: list[str]) -> BlockModel:
    """What is left out, and what is read in a way that may surprise, is added to `notes`."""
    model = _in_box(table, table.box, given, notes) if table.box else _by_coordinates(table, given, notes)
    return _turned_over(model) if given.z_down else model


def _in_box(table: Table, box: Box, given: DepositSettings, notes: list[str]) -> BlockModel:
    if box.size is None and given.block_size is None:
        notes.append(f"the grid states no size, so its blocks are read as 1 × 1 × 1; {SIZE_NOTE}")
    size = np.array(given.block_size or (1, 1, 1), float) if box.size is None else box.size
    origin = np.zeros(3) if box.origin is None else box.origin
    unit = size if box.origin is None else np.ones(3)
    if given.corners:
        origin = origin + size / 2
    cell = np.indices(box.shape[::-1]).reshape(3, -1)[::-1].copy()
    rotation = Rotation(given.rotation or 0.0, float(origin[0]), float(origin[1]))
    rows = np.arange(cell.shape[1])
    return BlockModel(table.columns, table.given, rows, cell, box.shape, size, origin, unit, rotation)


def _by_coordinates(table: Table, given: DepositSettings, notes: list[str]) -> BlockModel:
    stated = stated_framework(table)
    search = GridSearch(table, read_coordinates(table, given, stated, notes), given, stated)
    search = _with_unnamed_sizes(search, notes)
    rows = search.rows
    cells, frame = search.run(notes)
    if cells.is_rounded:
        notes.append(f"the coordinates are coarsely rounded, and are read as a grid of {triple(cells.size)}")
    elif note := _doubt_about_heights(rows, cells):
        notes.append(note)
    model = _model(table, rows, cells, given, notes)
    if min(model.shape[:2]) > 1 and cells.size[2] > _TALLEST * cells.size[:2].max():
        notes.append(
            f"the blocks are {triple(cells.size)}, so x and y may be in degrees or kilometres; "
            "slopes and volumes need all three coordinates in one unit"
        )
    if (given.block_size or rows.sizes is not None) and (note := _doubt_about_size(model)):
        notes.append(note)
    if frame is not None:
        model = _in_the_world(model, table, rows, frame)
    if given.z_down is None and (doubt := doubt_about_z(rows.axes[2], model)):
        notes.append(doubt)
    table.facts["coordinates"] = f"{', '.join(dict.fromkeys(rows.axes))}: {_kind(rows, cells)}"
    if rows.size_names:
        table.facts["block sizes"] = ", ".join(rows.size_names)
    return model


def _with_unnamed_sizes(search: GridSearch, notes: list[str]) -> GridSearch:
    """Three columns of unknown names are sizes if, as sub-blocks of these sizes, the rows tile their parents."""
    table = search.table
    if search.rows.sizes is not None:
        return search
    for columns in names.unknown_triples(list(table.columns)):
        sample = np.array([sample_of(table.columns[name]) for name in columns])
        if sample.dtype.kind != "f" or not (sample > 0).all() or (sample == sample[:, :1]).all():
            continue
        try:
            sized = replace(search, rows=replace(search.rows, sizes=numbers_of(table, columns), size_names=columns))
            cells, _ = sized.run([])
        except InputError:
            continue
        if _are_tiled(sized.rows, cells):
            notes.append(f"{', '.join(columns)} are taken for the blocks' sizes, because they fit together")
            return sized
    return search


def _are_tiled(rows: Coordinates, cells: Cells) -> bool:
    """Whether most parents are exactly full."""
    if cells.misfits or rows.sizes is None or rows.sizes.min() <= 0 or not are_stacked(cells.cell):
        return False
    return bool(np.isclose(filled_shares(rows, cells), 1, rtol=_FULL).mean() > 0.5)


def _doubt_about_heights(rows: Coordinates, cells: Cells) -> str | None:
    """Noise moves every centre. If only some are off their bench's, they are likely those of partial blocks."""
    if rows.sizes is not None or cells.unit is not None or cells.misfits:
        return None
    centres = cells.reference[2] + sample_of(cells.cell[2]) * cells.size[2]
    misses = np.abs(sample_of(rows.points[2]) + rows.position * cells.size[2] - centres) / cells.size[2]
    if np.median(misses) > _ON_THE_BENCH or misses.max() < _OFF_THE_BENCH:
        return None
    return (
        f"some centres lie up to {misses.max() * cells.size[2]:.2g} above or below their bench's, but count as whole "
        "blocks; if they are partial, give their heights, "
        f'as in deposit.sizes = [{cells.size[0]:g}, {cells.size[1]:g}, "dz"]'
    )


def _doubt_about_size(model: BlockModel) -> str | None:
    """Blocks that are half as large as their spacing fit a grid too, with every other cell empty."""
    filled = [np.flatnonzero(np.bincount(cell)) for cell in model.cell]
    strides = np.array([np.gcd.reduce(cells) if len(cells) > 2 else 1 for cells in filled])
    if (strides == 1).all():
        return None
    return (
        f"blocks of {triple(model.size)} stand {triple(model.size * strides)} apart, with nothing between them; "
        "check deposit.block_size, and the columns of sizes"
    )


def _model(table: Table, rows: Coordinates, cells: Cells, given: DepositSettings, notes: list[str]) -> BlockModel:
    is_sound = sound_rows(table, cells, rows.are_parents, given.drop, notes)
    kept = np.flatnonzero(is_sound)
    cell = cells.cell if len(kept) == len(is_sound) else cells.cell[:, kept]
    corner = cell.min(axis=1)
    cell -= corner[:, None]
    shape = checked_shape(cell.max(axis=1) + 1)
    origin = cells.reference + corner * cells.size
    unit = np.ones(3) if cells.unit is None else cells.unit
    # Indices stay as they are, and their grid turns about its first block.
    if cells.unit is None or (unit[:2] == 1).all():
        origin[:2] = cells.rotation.to_world(*origin[:2])
    parts = None
    if cells.centres is not None:
        parts = merged(table, rows, cells, kept, np.ravel_multi_index(tuple(cell), shape), bool(given.z_down))
        notes.append(f"{len(kept):,} sub-blocks were merged into parents of {triple(cells.size)}")
        leads = parts.lead[kept] == kept
        kept = kept[leads]
        cell = cell[:, leads]
    columns = dict(zip("xyz", rows.points, strict=True)) | table.columns
    rotation = Rotation(cells.rotation.azimuth, float(origin[0]), float(origin[1]))
    return BlockModel(columns, table.given, kept, cell, shape, cells.size, origin, unit, rotation, parts)


def _in_the_world(model: BlockModel, table: Table, rows: Coordinates, frame: LocalFrame) -> BlockModel:
    """A model that was placed in its local coordinates, moved and turned to where it stands."""
    origin = frame.to_world(model.origin)
    shift = origin - model.origin
    return replace(
        model,
        columns=dict(zip("xyz", frame.to_world(rows.points), strict=True)) | table.columns,
        origin=origin,
        rotation=Rotation(frame.azimuth, float(origin[0]), float(origin[1])),
        parts=model.parts and replace(model.parts, elevation=model.parts.elevation + shift[2]),
        shift=(float(shift[0]), float(shift[1]), float(shift[2])),
    )


def _turned_over(model: BlockModel) -> BlockModel:
    """A model whose z points down, in elevations: each is −z."""
    top = model.shape[2] - 1
    flip = np.array([1, 1, -1])
    return replace(
        model,
        cell=np.array([model.cell[0], model.cell[1], top - model.cell[2]]),
        origin=flip * (model.origin + np.array([0, 0, top]) * model.size),
        unit=flip * model.unit,
        parts=model.parts and replace(model.parts, elevation=-model.parts.elevation),
    )


def _kind(rows: Coordinates, cells: Cells) -> str:
    if rows.are_parents or names.are_indices(rows.axes) or (cells.unit is not None and (cells.unit != 1).any()):
        return "indices"
    return "corners" if rows.position else "centres"
