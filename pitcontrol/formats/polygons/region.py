"""From the bytes of a drawing or a table to the region that its outlines enclose. The form is told by the content.

Outlines that overlap are united. One that lies within another is a hole in it, and one within a hole an island.
"""

from typing import Any

import numpy as np
import shapely

from pitcontrol.core.arrays import Floats
from pitcontrol.core.errors import InputError
from pitcontrol.formats.polygons.drawn import drawn_outlines
from pitcontrol.formats.polygons.listed import listed_outlines
from pitcontrol.formats.polygons.rows import rows_of_sheet, rows_of_text
from pitcontrol.formats.topography.dxf import BINARY_DXF, is_dxf
from pitcontrol.formats.unpack import is_workbook, text_of, unpacked
from pitcontrol.settings.deposit import DepositSettings

_FORMS = "give one DXF file, or one table of x and y"
_UNREAD = {b"AC10": "DWG", b"\0\0\x27\x0a": "shape", b"SQLi": "GeoPackage", b"<?xm": "KML or XML"}
_FARTHEST = 1e15  # of a coordinate; past it are the codes for a missing number
_SAME_AREA = 0.01  # relative: a curve and the hatch that fills it are not cut into the same chords
_NO_AREA = 1e-9  # of the perimeter's square


def read_region(content: bytes, notes: list[str]) -> Any:
    """A shapely geometry. What was guessed or left out is added to `notes`."""
    try:
        outlines = _outlines(unpacked(content, None, {}), notes)
    except InputError as error:
        cause, _, cure = str(error).rpartition("; ")
        if "deposit." not in cure:
            raise
        # The keys that say how the blocks' file is read do not reach this one.
        raise InputError(f"{cause}; {_FORMS}") from None
    if not all((np.abs(outline) < _FARTHEST).all() for outline in outlines):
        raise InputError("has a point that lies nowhere on a map; remove it")
    return _with_holes(_distinct(_shapes(outlines, notes)), notes)


def polygons_in(geometry: Any) -> list[Any]:
    """Without the lines and points that a repair may leave."""
    parts = shapely.get_parts(shapely.get_parts(geometry))
    return [part for part in parts if part.area > 0]


def _outlines(content: bytes, notes: list[str]) -> list[Floats]:
    """Each is [point, x y]."""
    if form := _UNREAD.get(content[:4]):
        raise InputError(f"is a {form} file; export the polygons as DXF, or as a table of x and y")
    if content.startswith(BINARY_DXF):
        return drawn_outlines(content, notes)
    if is_workbook(content):
        return listed_outlines(rows_of_sheet(content), notes)
    text = text_of(content, DepositSettings(file=""), {})
    return drawn_outlines(text, notes) if is_dxf(text) else listed_outlines(rows_of_text(text), notes)


def _shapes(outlines: list[Floats], notes: list[str]) -> list[Any]:
    shapes = []
    crossing = []
    flat = []
    for outline in outlines:
        polygon = shapely.Polygon(outline if len(outline) >= 3 else None)
        shape = shapely.union_all(polygons_in(shapely.make_valid(polygon)))
        if shape.area <= _NO_AREA * shape.length**2:
            flat.append(outline)
            continue
        shapes.append(shape)
        if not polygon.is_valid:
            crossing.append(outline)
    if not shapes:
        raise InputError("has no outline that encloses an area; give three or more corners that are not in line")
    if flat:
        notes.append(f"left out {_counted(flat)}, which enclose no area")
    if crossing:
        notes.append(f"{_counted(crossing)} cross or touch themselves, and each loop counts; check the points' order")
    return shapes


def _counted(outlines: list[Floats]) -> str:
    x, y = outlines[0][0]
    return f"{len(outlines):,} outline(s) (the first starts at {x:.8g}, {y:.8g})"


def _distinct(shapes: list[Any]) -> list[Any]:
    """The largest first. An outline that is drawn twice must not become a hole in itself."""
    shapes = sorted(shapes, key=lambda shape: -shape.area)
    copies = set()
    for first, second in shapely.STRtree(shapes).query(shapes).T:
        larger, smaller = shapes[first], shapes[second]
        slack = _SAME_AREA * larger.area
        if first < second and larger.area - smaller.area <= slack and (larger ^ smaller).area <= slack:
            copies.add(second)
    return [shape for place, shape in enumerate(shapes) if place not in copies]


def _with_holes(shapes: list[Any], notes: list[str]) -> Any:
    """`shapes` come largest first, so the last that covers a shape is the one next round it."""
    around = np.full(len(shapes), -1)
    outer, inner = shapely.STRtree(shapes).query(shapes, predicate="covers")
    np.maximum.at(around, inner[outer < inner], outer[outer < inner])
    solid: dict[int, Any] = {}
    holes = []
    for place, shape in enumerate(shapes):
        if around[place] in solid:
            solid[around[place]] -= shape
            holes.append(shapely.get_coordinates(shape))
        else:
            solid[place] = shape
    if holes:
        notes.append(f"{_counted(holes)} lie within another, and are holes in it; remove any that is not one")
    return shapely.union_all(list(solid.values()))
