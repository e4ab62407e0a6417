"""The faces, lines and points of a DXF drawing."""

import io
import logging
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from pitcontrol.core.errors import InputError

BINARY_DXF = b"AutoCAD Binary DXF"
_SECTION = re.compile(rb"^\s*0[ \t]*\r?\n\s*SECTION\s*\n\s*2\s*\n", re.MULTILINE)
CURVES = ("LWPOLYLINE", "POLYLINE", "SPLINE", "ARC", "CIRCLE", "ELLIPSE")
CHORD_ERROR = 0.05  # length units, between a curve and the segments that stand for it
_DEEPEST_NESTING = 8  # of blocks within blocks
_MOST_ENTITIES = 20_000_000

Point = tuple[float, float, float]


@dataclass(eq=False)
class Drawing:
    faces: list[list[Point]] = field(default_factory=list)  # polygons
    segments: list[tuple[Point, Point]] = field(default_factory=list)
    points: list[Point] = field(default_factory=list)
    others: Counter[str] = field(default_factory=Counter)  # what shapes no ground, by kind


def is_dxf(text: bytes) -> bool:
    return _SECTION.search(text[:10_000]) is not None


def read_dxf(content: bytes) -> Drawing:
    drawing = Drawing()
    visit_entities(content, lambda entity: _add(entity, drawing))
    return drawing


def visit_entities(content: bytes, visit: Callable[[Any], None]) -> None:
    """Of the model space, from UTF-8 text or from a binary DXF. Blocks are drawn where they are inserted."""
    try:
        with _quiet_library():
            for count, entity in enumerate(_exploded(_document(content).modelspace(), _DEEPEST_NESTING)):
                if count > _MOST_ENTITIES:
                    raise InputError(f"has more than the limit of {_MOST_ENTITIES:,} entities; export a smaller area")
                visit(entity)
    except InputError:
        raise
    except Exception as error:  # ezdxf lets out whatever a damaged file leads to
        cause = str(error).strip().rstrip(".") or "it ends too soon"
        raise InputError(f"the DXF file cannot be read ({cause:.200}); export it again") from None


@contextmanager
def _quiet_library() -> Iterator[None]:
    """ezdxf logs remarks on fonts and handles, which are nothing to a surface."""
    logger = logging.getLogger("ezdxf")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)


def _document(content: bytes) -> Any:
    # These are slow to import, and seldom needed.
    from ezdxf.document import Drawing as Document
    from ezdxf.lldxf.tagger import binary_tags_loader

    if content.startswith(BINARY_DXF):
        return Document.load(binary_tags_loader(content))
    text = re.sub(rb"[ \t\r]+\n", b"\n", content).decode()  # ezdxf does not know "ENTITIES " for a section
    return Document.read(io.StringIO(text.lstrip()))


def _exploded(entities: Iterable[Any], nesting: int) -> Iterator[Any]:
    for entity in entities:
        if entity.dxftype() != "INSERT":
            yield entity
        elif nesting:
            for insert in entity.multi_insert() if entity.mcount > 1 else [entity]:
                yield from _exploded(insert.virtual_entities(), nesting - 1)
        else:
            raise InputError(f"has blocks nested more than {_DEEPEST_NESTING} deep; explode them, and export it again")


def _add(entity: Any, drawing: Drawing) -> None:
    from ezdxf.path import make_path
    from ezdxf.render.mesh import MeshBuilder

    kind = entity.dxftype()
    if kind == "3DFACE":
        drawing.faces.append(_points(entity.wcs_vertices()))
    elif kind == "MESH":
        drawing.faces += map(_points, MeshBuilder.from_mesh(entity).faces_as_vertices())
    elif kind == "POLYLINE" and (entity.is_poly_face_mesh or entity.is_polygon_mesh):
        drawing.faces += map(_points, MeshBuilder.from_polyface(entity).faces_as_vertices())
    elif kind == "LINE":
        drawing.segments.append((entity.dxf.start.xyz, entity.dxf.end.xyz))
    elif kind in CURVES:
        drawing.segments += pairwise(_points(make_path(entity).flattening(CHORD_ERROR)))
    elif kind == "POINT":
        drawing.points.append(entity.dxf.location.xyz)
    else:
        drawing.others[kind] += 1


def _points(vertices: Iterable[Any]) -> list[Point]:
    return [vertex.xyz for vertex in vertices]
