"""Cut a block model at a surveyed surface."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pitcontrol.core.arrays import Floats
from pitcontrol.core.errors import InputError
from pitcontrol.deposit.block_model import BlockModel, Parts
from pitcontrol.deposit.mesh import UNTURNED, Grid
from pitcontrol.formats.topography.terrain import Columns, Heights
from pitcontrol.formats.topography.terrain_files import Reading, readings_of

_SLIVER = 1e-6  # of a block
_MOST_OUTSIDE = 0.5  # of the columns
_TRIMMED = 0.5 + 1e-3  # of a bench: a model that keeps the blocks with centres under the ground lacks up to half
_THIN_COVER = 0.05  # of a bench
_CRATER = 100.0  # length units under the floor; or the model's height, if that is more


def under_surface(model: BlockModel, content: bytes, notes: list[str]) -> BlockModel:
    """Blocks above the surface go, and one that it cuts keeps the share of its height that is under it."""
    nodes, column = np.unique(model.column, return_inverse=True)
    columns = Columns(model.grid, model.rotation, nodes, float(model.size[:2].max()))
    z = _surface_over(model, columns, content, notes)
    ground = _as_elevations(model, z, notes)
    cut = _cut(model, ground[column], notes)
    if note := _rock_without_blocks(model, ground, columns):
        notes.append(note)
    bottom, top = _elevation_range(model)
    if sunken := np.count_nonzero(ground < bottom - max(top - bottom, _CRATER)):
        notes.append(
            f"the topography lies far under the model's floor at {sunken:,} column(s), down to {ground.min():.8g}; "
            "if a void or a stray point is the cause, remove it from the file"
        )
    return cut


def _elevation_range(model: BlockModel) -> tuple[float, float]:
    return float(model.datum - model.shape[2] * model.size[2]), model.datum


def _surface_over(model: BlockModel, columns: Columns, content: bytes, notes: list[str]) -> Floats:
    """Each column's z, by the first reading of the file that covers the model."""
    bottom, top = _elevation_range(model)
    if model.unit[2] < 0:
        bottom, top = min(bottom, -top), max(top, -bottom)
    if model.shift[2]:
        bottom = min(bottom, bottom - model.shift[2])
        top = max(top, top - model.shift[2])
    readings = readings_of(content, (bottom, top))
    for frame, lift, remarks in _frames(model, columns):
        if found := _covering(readings, frame):
            reading, heights = found
            notes += [*reading.notes, *remarks, *heights.notes]
            if outside := np.count_nonzero(heights.is_outside):
                notes.append(f"{outside:,} column(s) lie outside the topography, and take its nearest point")
            return heights.z + lift
    raise InputError(
        f"covers less than half of the model: it spans {_extent(readings[0].terrain.points)}, "
        f"and the blocks {_extent(columns.places)}; use the blocks' own coordinates"
    )


def _frames(model: BlockModel, columns: Columns) -> Iterator[tuple[Columns, float, list[str]]]:
    """The columns in the world, and then in the file's local coordinates, with what z lacks there and a note."""
    yield columns, 0.0, []
    if any(model.shift):
        east, north, lift = model.shift
        local = replace(columns, grid=Grid(model.grid.x - east, model.grid.y - north), rotation=UNTURNED)
        yield local, lift, ["the topography is read in the blocks' local coordinates, where it covers them"]


def _covering(readings: list[Reading], columns: Columns) -> tuple[Reading, Heights] | None:
    """The first reading that covers the model; or, of equally likely ones, that which covers most."""
    found: list[tuple[Reading, Heights]] = []
    for reading in readings:
        if found and not reading.is_order_open:
            break
        heights = reading.terrain.over(columns)
        if (heights.bare_share if reading.must_cover else heights.is_outside.mean()) <= _MOST_OUTSIDE:
            found.append((reading, heights))
            if not reading.is_order_open:
                break
    return min(found, key=lambda pair: int(pair[1].is_outside.sum()), default=None)


def _extent(points: Floats) -> str:
    (west, south) = points[:, :2].min(axis=0)
    (east, north) = points[:, :2].max(axis=0)
    return f"x from {west:.8g} to {east:.8g} and y from {south:.8g} to {north:.8g}"


def _as_elevations(model: BlockModel, z: Floats, notes: list[str]) -> Floats:
    """The surface's z runs as the blocks' does, unless it meets them only as an elevation, as our own surfaces do."""
    if model.unit[2] > 0:
        return z
    bottom, top = _elevation_range(model)
    hair = _SLIVER * model.size[2]
    meets_downwards = ((-z > bottom + hair) & (-z < top - hair)).any()
    meets_upwards = ((z > bottom + hair) & (z < top + hair)).any()
    if meets_downwards or not meets_upwards or not z.any():
        return -z
    notes.append("the topography's z is read upwards, unlike the blocks', because only so does it meet them")
    return z


def _cut(model: BlockModel, ground: Floats, notes: list[str]) -> BlockModel:
    """`ground` is the elevation over each block."""
    count = len(model.columns["x"])
    height = model.size[2]
    centre = np.zeros(count)
    above = np.zeros(count)
    ones = np.ones(count)
    centre[model.rows] = model.origin[2] + model.cell[2] * height
    above[model.rows] = ground
    parts = model.parts or Parts(np.arange(count), ones * model.size.prod(), centre, ones * height, ones, ones)
    rock = _share_under(above, centre, height)
    parts = replace(parts, share=_share_under(above[parts.lead], parts.elevation, parts.height), rock=rock)
    kept = rock[model.rows] > 0
    if not kept.any():
        raise InputError(f"lies under every block, at elevations up to {ground.max():.8g}; use the blocks' own datum")
    notes.append(f"the topography removes {np.sum(~kept):,} block(s) and cuts {np.sum(rock[model.rows][kept] < 1):,}")
    cell = model.cell[:, kept]
    shape = (*model.shape[:2], int(cell[2].max()) + 1)
    return replace(model, rows=model.rows[kept], cell=cell, shape=shape, parts=parts)


def _share_under(surface: Floats, centre: Floats, height: Floats | float) -> Floats:
    share = (surface - centre) / height + 0.5
    return np.where(share < _SLIVER, 0.0, np.where(share > 1 - _SLIVER, 1.0, share))


def _rock_without_blocks(model: BlockModel, ground: Floats, columns: Columns) -> str | None:
    """A note, where the ground lies above a column's highest block: that rock is dug for nothing."""
    height = model.size[2]
    top_bench = np.full(model.grid.size, model.shape[2])
    np.minimum.at(top_bench, model.column, model.bench)
    cover = ground - (model.datum - top_bench[columns.nodes] * height)
    is_covered = cover > _THIN_COVER * height
    if cover.max() <= _TRIMMED * height and not is_covered.all():
        return None
    return (
        f"{is_covered.sum():,} column(s) lie under rock that has no blocks, up to {cover.max():.4g} thick, "
        "and the plan pays nothing to remove it; extend the model up to the topography"
    )
