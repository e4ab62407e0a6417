"""The outlines of a DXF drawing, in plan: closed curves, hatches, and lines that join end to end."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from pitcontrol.core.arrays import Floats
from pitcontrol.core.errors import InputError
from pitcontrol.formats.topography.dxf import CHORD_ERROR, CURVES, visit_entities

_JOINED = 0.01  # length units: ends so near each other are one point
_NEARLY_CLOSED = 0.05  # of a line's length: a gap so short between its ends is a slip of the hand
_MOST_NAMED = 8


@dataclass(eq=False)
class _Drawing:
    lines: list[Floats] = field(default_factory=list)  # each [point, x y]
    layers: set[str] = field(default_factory=set)  # of the lines
    others: Counter[str] = field(default_factory=Counter)  # what has no outline, by kind

    def add(self, entity: Any) -> None:
        paths = _paths(entity)
        if paths is None:
            self.others[entity.dxftype()] += 1
            return
        self.lines += [np.array([(at.x, at.y) for at in path.flattening(CHORD_ERROR)]) for path in paths if len(path)]
        self.layers.add(entity.dxf.layer)


def drawn_outlines(content: bytes, notes: list[str]) -> list[Floats]:
    """Each is [point, x y]."""
    drawing = _Drawing()
    visit_entities(content, drawing.add)
    if not all(np.isfinite(line).all() for line in drawing.lines):
        raise InputError("has a point that is not a number; export it again")
    others = ", ".join(f"{count:,} {kind}" for kind, count in sorted(drawing.others.items()))
    closed = [line[:-1] for line in drawing.lines if _gap(line) <= _JOINED]  # an end just past the start would cross
    joined, loose = _joined([line for line in drawing.lines if _gap(line) > _JOINED])
    outlines = closed + joined + _closed_by_a_line(loose, bool(closed or joined), notes)
    if not outlines:
        only = f", only {others}" if others and not loose else ""
        raise InputError(f"has no closed outline{only}; draw each area as a closed polyline")
    if others:
        notes.append(f"its {others} are not read")
    if len(drawing.layers) > 1:
        named = ", ".join(sorted(drawing.layers)[:_MOST_NAMED]) + ", …" * (len(drawing.layers) > _MOST_NAMED)
        notes.append(f"all its {len(drawing.layers)} layers are read ({named}); export only those that bound the pit")
    return outlines


def _paths(entity: Any) -> list[Any] | None:
    from ezdxf.path import from_hatch, make_path  # slow to import, and seldom needed

    kind = entity.dxftype()
    if kind in ("HATCH", "MPOLYGON"):
        return [part for path in from_hatch(entity) for part in path.sub_paths()]
    if kind == "POLYLINE" and (entity.is_poly_face_mesh or entity.is_polygon_mesh):
        return None
    return [make_path(entity)] if kind in (*CURVES, "LINE") else None


def _gap(line: Floats) -> float:
    return float(np.hypot(*(line[-1] - line[0])))


def _joined(lines: list[Floats]) -> tuple[list[Floats], list[Floats]]:
    """The outlines that open lines make together, and the chains of them that are left over."""
    if not lines:
        return [], []
    ends = np.array([line[[0, -1]] for line in lines]).reshape(-1, 2)
    shared = ends[[min(near) for near in KDTree(ends).query_ball_point(ends, _JOINED)]].reshape(-1, 2, 2)
    snapped = [np.vstack([start, line[1:-1], end]) for line, (start, end) in zip(lines, shared, strict=True)]
    distinct = dict.fromkeys(shapely.normalize(shapely.LineString(line)) for line in snapped)
    faces, bridges, dangles, crossing = map(shapely.get_parts, shapely.polygonize_full(list(distinct)))
    chains = shapely.get_parts(shapely.line_merge(shapely.MultiLineString([*bridges, *dangles])))
    rings = [*(face.exterior for face in faces), *crossing]
    return list(map(shapely.get_coordinates, rings)), list(map(shapely.get_coordinates, chains))


def _closed_by_a_line(chains: list[Floats], has_outlines: bool, notes: list[str]) -> list[Floats]:
    """Beside closed outlines, a line that is wide open is a road or a leader. Without any, it must be the outline."""
    closed: list[Floats] = []
    left_out: list[Floats] = []
    for chain in chains:
        is_meant = not has_outlines or _gap(chain) <= _NEARLY_CLOSED * shapely.LineString(chain).length
        (closed if is_meant and len(chain) >= 3 else left_out).append(chain)
    if closed:
        notes.append(f"closed {_counted(closed)} with a straight line, up to {max(map(_gap, closed)):.4g} long")
    if left_out:
        notes.append(f"left out {_counted(left_out)}; close any that bounds an area")
    return closed


def _counted(chains: list[Floats]) -> str:
    x, y = chains[0][0]
    return f"{len(chains):,} open line(s) (the first ends at {x:.8g}, {y:.8g})"
