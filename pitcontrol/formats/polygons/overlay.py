"""Lay a region over block models, to find the columns that it keeps out.

A column is inside if its centre is, or lies on the outline. The world is that of the topography and of a result's
surfaces: lengths, so index × block size for a model on indices, and after any rotation.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely

from pitcontrol.core.arrays import Floats, Mask
from pitcontrol.core.errors import InputError
from pitcontrol.deposit.block_model import BlockModel
from pitcontrol.formats.polygons.region import polygons_in
from pitcontrol.settings.deposit import DepositSettings

_ROUNDING = 1e-6  # of a block's width: a centre so near an outline is on it, and a block so near only touches it
_LARGEST_LEASE = 10  # times the model's area
_CURE = "use the blocks' own coordinates and units"
_ARC_CHORDS = 32  # to a quarter of the circle that a margin draws round a corner


@dataclass(frozen=True, eq=False)
class Footprint:
    """A model in plan."""

    model: BlockModel
    box: Any  # along the grid: all of the deposit, even where only a section is planned
    is_local: bool = False  # whether polygons are in the file's local coordinates, and not the world's

    @classmethod
    def of(cls, model: BlockModel, given: DepositSettings) -> "Footprint":
        low = model.origin[:2] - model.size[:2] / 2
        high = low + model.size[:2] * model.shape[:2]
        if given.x and given.y:
            low, high = np.transpose([given.x, given.y])
        return cls(model, shapely.box(*low, *high))

    def on_grid(self, region: Any) -> Any:
        if self.is_local:
            return shapely.transform(region, lambda points: points + self.model.shift[:2])
        return shapely.transform(region, lambda points: np.transpose(self.model.rotation.to_grid(*points.T)))

    def meets(self, region: Any) -> bool:
        return bool((shapely.make_valid(self.on_grid(region)) & self.box).area > 0)

    @property
    def corners(self) -> Floats:
        """[corner, x y], in the world."""
        return np.transpose(self.model.rotation.to_world(*shapely.get_coordinates(self.box).T))

    @property
    def is_on_indices(self) -> bool:
        return bool((self.model.unit[:2] != 1).any())

    def may_be_in_indices(self, region: Any) -> bool:
        """Whether it would meet the model if it were, and be of about its size at most."""
        in_lengths = shapely.transform(region, lambda points: points * self.model.unit[:2])
        return self.is_on_indices and self.meets(in_lengths) and in_lengths.area < _LARGEST_LEASE * self.box.area


def columns_kept_out(region: Any, side: str, margin: float, mines: list[Footprint], notes: list[str]) -> list[Mask]:
    """[column] for each mine. `side` is that of the outlines on which nothing may be dug."""
    widened = region.buffer(margin if side == "inside" else -margin, quad_segs=_ARC_CHORDS) if margin else region
    if widened.is_empty:
        raise InputError(f"a margin of {margin:g} leaves nothing of its polygons; lower it")
    mines = _where_they_meet(widened, region, mines, notes)
    if any(mine.may_be_in_indices(region) for mine in mines):
        notes.append(f"is read in lengths, not in indices: {_both_extents(region, mines)}")
    columns = [_kept_out(mine.on_grid(widened), side, mine.model, notes) for mine in mines]
    if side == "outside" and all(own[mine.model.column].all() for own, mine in zip(columns, mines, strict=True)):
        raise InputError(f"holds no block's centre: {_both_extents(region, mines)}; {_CURE}")
    return columns


def _where_they_meet(widened: Any, region: Any, mines: list[Footprint], notes: list[str]) -> list[Footprint]:
    """In the world, or else in a lone model's local coordinates. Of several mines, one must be met."""
    if not any(mine.meets(widened) for mine in mines):
        local = replace(mines[0], is_local=True)
        if len(mines) > 1 or not any(local.model.shift) or not local.meets(widened):
            raise InputError(_missing(region, mines))
        notes.append("it is read in the blocks' local coordinates, where it meets them")
        mines = [local]
    parts = polygons_in(widened)
    if beside := sum(not any(mine.meets(part) for mine in mines) for part in parts):
        notes.append(f"{beside:,} of its {len(parts):,} polygons lie beside the model")
    return mines


def _missing(region: Any, mines: list[Footprint]) -> str:
    swapped = shapely.transform(region, lambda points: points[:, ::-1])
    cure = _CURE
    if any(mine.meets(swapped) for mine in mines):
        cure += ". With x and y swapped it would meet them; if a table has the northing first, head it y,x"
    return f"misses the model: {_both_extents(region, mines)}; {cure}"


def _both_extents(region: Any, mines: list[Footprint]) -> str:
    blocks = "the blocks, at index × block_size," if any(mine.is_on_indices for mine in mines) else "the blocks"
    corners = np.vstack([mine.corners for mine in mines])
    return f"it spans {_extent(shapely.get_coordinates(region))}, and {blocks} {_extent(corners)}"


def _extent(points: Floats) -> str:
    west, south = points.min(axis=0)
    east, north = points.max(axis=0)
    return f"x from {west:.8g} to {east:.8g} and y from {south:.8g} to {north:.8g}"


def _kept_out(region: Any, side: str, model: BlockModel, notes: list[str]) -> Mask:
    """`region` is along the grid."""
    hair = _ROUNDING * model.size[:2].min()
    is_inside = shapely.intersects_xy(region.buffer(hair), *model.grid.places)
    parts = polygons_in(region)
    if side == "inside":
        return np.asarray(is_inside | _touched_by_the_small(parts, model, notes))
    holes = [shapely.Polygon(ring) for part in parts for ring in part.interiors]
    return np.asarray(~is_inside | _touched_by_the_small(holes, model, notes))


def _touched_by_the_small(areas: list[Any], model: BlockModel, notes: list[str]) -> Mask:
    """[column]: an area that holds no centre, such as a shaft's, must not be lost between them."""
    grid = model.grid
    half = model.size[:2] * (0.5 - _ROUNDING)
    is_touched = np.zeros(grid.shape, bool)
    count = 0
    for area in areas:
        west, south, east, north = area.bounds
        near = np.ix_(
            (grid.x > west - half[0]) & (grid.x < east + half[0]),
            (grid.y > south - half[1]) & (grid.y < north + half[1]),
        )
        x, y = grid.x[near[0]], grid.y[near[1]]
        if not shapely.contains_xy(area, x, y).any():
            touched = shapely.intersects(area, shapely.box(x - half[0], y - half[1], x + half[0], y + half[1]))
            is_touched[near] |= touched
            count += bool(touched.any())
    if count:
        notes.append(f"{count:,} area(s) hold no block's centre, so every column that they touch is kept out")
    return is_touched.ravel()
