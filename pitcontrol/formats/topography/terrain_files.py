"""From the bytes of a topography file, in any of its forms, to the terrain. The form is told by the content."""

import re
from dataclasses import dataclass, replace

import numpy as np

from pitcontrol.core.arrays import Floats
from pitcontrol.core.errors import InputError
from pitcontrol.formats.omf.surface import ground_in_omf
from pitcontrol.formats.topography.dxf import BINARY_DXF, Drawing, Point, is_dxf, read_dxf
from pitcontrol.formats.topography.esri_grid import is_esri_grid, read_esri_grid
from pitcontrol.formats.topography.obj import is_obj, read_obj
from pitcontrol.formats.topography.survey import FORMS, Survey, read_surveys
from pitcontrol.formats.topography.terrain import Lines, Points, Terrain, Triangles
from pitcontrol.formats.topography.voids import voids_in
from pitcontrol.formats.unpack import is_omf, is_parquet, is_stored_table, is_workbook, text_of, unpacked
from pitcontrol.settings.deposit import DepositSettings

_UNREAD = {
    **dict.fromkeys((b"II*\0", b"MM\0*", b"II+\0"), "GeoTIFF"),
    **dict.fromkeys((b"DSAA", b"DSBB", b"DSRB"), "Surfer grid"),
    b"AC10": "DWG",
    b"LASF": "LAS",
}
_TEXT_STL = re.compile(rb"\s*solid\b[^\r\n]*[\r\n]\s*facet\s+normal", re.IGNORECASE)
_STL_HEADER_BYTES = 84  # of a binary one; the last four count its triangles
_STL_TRIANGLE_BYTES = 50
_FARTHEST = 1e15  # of a coordinate; past it are the codes for a missing number

Range = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Reading:
    """One way to understand a file."""

    terrain: Terrain
    notes: tuple[str, ...] = ()
    is_order_open: bool = False  # whether another reading is just as likely
    must_cover: bool = False  # whether a later reading is better than bridging most of the model


def readings_of(content: bytes, model_range: Range) -> list[Reading]:
    """The likeliest first. `model_range` is the least and the greatest z of the blocks, and helps to tell voids."""
    try:
        return _readings(unpacked(content, None, {}), model_range)
    except InputError as error:
        cause, _, cure = str(error).rpartition("; ")
        if "deposit." not in cure:
            raise
        # The keys that say how the blocks' file is read do not reach this one.
        raise InputError(f"{cause}; {FORMS}") from None


def _readings(content: bytes, model_range: Range) -> list[Reading]:
    if form := _UNREAD.get(content[:4]):
        raise InputError(f"is a {form} file; export the surface as DXF, as an ESRI ASCII grid, or as x, y and z")
    if _is_stl(content):
        raise InputError("is an STL file; export the surface as DXF or OBJ, which keep its triangles")
    if content.startswith(BINARY_DXF):
        return _of_drawing(read_dxf(content), model_range)
    if is_omf(content):
        return [_of_omf(content, model_range)]
    is_binary = is_workbook(content) or is_stored_table(content) or is_parquet(content)
    text = b"" if is_binary else text_of(content, DepositSettings(file=""), {})
    if is_dxf(text):
        return _of_drawing(read_dxf(text), model_range)
    if is_esri_grid(text):
        return [_of_raster(text, model_range)]
    if is_obj(text):
        return _of_drawing(read_obj(text), model_range)
    readings = [_of_survey(survey, model_range) for survey in read_surveys(content, text)]
    # A reading that takes a northing for the height finds only voids.
    if readings := [reading for reading in readings if len(reading.terrain.points)]:
        return readings
    raise InputError("has no points with a height; name their columns x, y and z in a header")


def _is_stl(content: bytes) -> bool:
    """A binary one has no signature, but its length follows from its count."""
    triangles = int.from_bytes(content[_STL_HEADER_BYTES - 4 : _STL_HEADER_BYTES], "little")
    return len(content) == _STL_HEADER_BYTES + _STL_TRIANGLE_BYTES * triangles or bool(_TEXT_STL.match(content))


def _of_survey(survey: Survey, model_range: Range) -> Reading:
    notes = list(survey.notes)
    [points] = _without_voids({"point(s)": survey.points[:, None]}, model_range, notes)
    return Reading(Points(points[:, 0]), tuple(notes), survey.is_order_open)


def _of_omf(content: bytes, model_range: Range) -> Reading:
    notes: list[str] = []
    [corners] = _without_voids({"triangle(s)": ground_in_omf(content, notes)}, model_range, notes)
    if not len(corners):
        raise InputError("has a z that no ground can have in all of its triangles; export it with z up")
    return Reading(Triangles(corners), tuple(notes))


def _of_raster(text: bytes, model_range: Range) -> Reading:
    raster = read_esri_grid(text)
    is_void = voids_in(raster.z, model_range)
    notes = [f"left out {is_void.sum():,} cell(s) of the topography that have no height"] if is_void.any() else []
    return Reading(replace(raster, z=np.where(is_void, np.nan, raster.z)), tuple(notes))


def _of_drawing(drawing: Drawing, model_range: Range) -> list[Reading]:
    """Faces are the surface, and lines beside them its contours or roads; but a few faces are as a rule roofs."""
    notes: list[str] = []
    shapes = {
        "triangle(s)": np.array([each for face in drawing.faces for each in _triangles(face)]).reshape(-1, 3, 3),
        "line segment(s)": np.array(drawing.segments).reshape(-1, 2, 3),
        "point(s)": np.array(drawing.points).reshape(-1, 1, 3),
    }
    corners, segments, points = _without_voids(shapes, model_range, notes)
    others = [f"{count:,} {kind}" for kind, count in sorted(drawing.others.items())]
    counts = dict(zip(shapes, map(len, (corners, segments, points)), strict=True))

    def reading(terrain: Terrain, *unused_kinds: str) -> Reading:
        unused = others + [f"{counts[kind]:,} {kind}" for kind in unused_kinds if counts[kind]]
        remarks = [f"the topography's surface does not use its {', '.join(unused)}"] if unused else []
        return Reading(terrain, (*notes, *remarks))

    readings = []
    if len(segments) or len(points):
        readings = [reading(Lines(segments, points[:, 0]) if len(segments) else Points(points[:, 0]), "triangle(s)")]
    if len(corners):
        of_faces = reading(Triangles(corners), "line segment(s)", "point(s)")
        return [replace(of_faces, must_cover=True), *readings, of_faces] if readings else [of_faces]
    if readings:
        return readings
    if notes:
        raise InputError("has a z that no ground can have in all of its faces, lines and points; export it with z up")
    only = f", only {', '.join(others)}" if others else ""
    raise InputError(f"has no faces, lines or points with a height{only}; export the surface as 3D faces")


def _triangles(face: list[Point]) -> list[tuple[Point, Point, Point]]:
    """A fan from the first corner; but from the hollow corner, if the polygon has one in plan."""
    corners = list(dict.fromkeys(face))
    if len(corners) > 3:
        turns = [_turn(corners[at - 1], corners[at], corners[(at + 1) % len(corners)]) for at in range(len(corners))]
        sense = sum(_turn(corners[0], corners[at], corners[at + 1]) for at in range(1, len(corners) - 1))
        start = next((at for at, turn in enumerate(turns) if turn * sense < 0), 0)
        corners = corners[start:] + corners[:start]
    return [(corners[0], corners[at], corners[at + 1]) for at in range(1, len(corners) - 1)]


def _turn(a: Point, b: Point, c: Point) -> float:
    """Twice the triangle's area in plan, positive where it runs anticlockwise."""
    return (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])


def _without_voids(shapes: dict[str, Floats], model_range: Range, notes: list[str]) -> list[Floats]:
    """Of each kind of shape [shape, corner, x y z], those whose corners all have their three numbers."""
    corners = np.vstack([each.reshape(-1, 3) for each in shapes.values()])
    is_lacking = voids_in(corners[:, 2], model_range) | ~(np.abs(corners[:, :2]) < _FARTHEST).all(axis=1)
    kept = []
    for kind, each in shapes.items():
        own, is_lacking = np.split(is_lacking, [each.size // 3])
        is_void = own.reshape(each.shape[:2]).any(axis=1)
        if is_void.any():
            codes = np.unique(each.reshape(-1, 3)[own, 2])[:3]
            shown = " or ".join("empty" if np.isnan(code) else f"{code:g}" for code in codes)
            notes.append(f"left out {is_void.sum():,} {kind} of the topography that lack a number (z is {shown})")
        kept.append(each[~is_void])
    return kept
