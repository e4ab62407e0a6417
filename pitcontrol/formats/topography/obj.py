"""The faces, lines and points of a Wavefront OBJ file."""

import re
from itertools import pairwise

from pitcontrol.core.errors import InputError
from pitcontrol.formats.topography.dxf import Drawing, Point

_VERTEX = re.compile(rb"^[ \t]*v[ \t]+[-+.\d]", re.MULTILINE)
_STATEMENT = re.compile(rb"^[ \t]*(?:v|vn|vt|f|l|o|g|s|mtllib|usemtl)[ \t]", re.MULTILINE)
_START = 100_000  # bytes, which show the format


def is_obj(text: bytes) -> bool:
    lines = [line for line in text[:_START].split(b"\n") if line.strip() and not line.lstrip().startswith(b"#")]
    return _VERTEX.search(text[:_START]) is not None and 2 * len(_STATEMENT.findall(text[:_START])) > len(lines)


def read_obj(text: bytes) -> Drawing:
    """Vertices that nothing joins are points."""
    vertices: list[Point] = []
    elements: list[tuple[int, str, list[int]]] = []
    for number, line in enumerate(re.sub(r"\\\r?\n", " ", text.decode()).split("\n"), 1):
        kind, *words = line.partition("#")[0].split() or [""]
        try:
            if kind == "v":
                x, y, z = (float(word.replace(",", ".")) for word in words[:3])
                vertices.append((x, y, z))
            elif kind in ("f", "l"):
                elements.append((number, kind, [_vertex_index(word, len(vertices)) for word in words]))
        except ValueError:
            wanted = "three numbers" if kind == "v" else "the numbers of vertices"
            raise InputError(f"line {number}: '{kind}' needs {wanted}; correct it or remove it") from None
    drawing = Drawing()
    for number, kind, indices in elements:
        if not all(0 <= index < len(vertices) for index in indices):
            raise InputError(f"line {number}: names a vertex that is not among the {len(vertices):,}; correct it")
        corners = [vertices[index] for index in indices]
        if kind == "f":
            drawing.faces.append(corners)
        else:
            drawing.segments += pairwise(corners)
    joined = {index for _, _, indices in elements for index in indices}
    drawing.points = [vertex for index, vertex in enumerate(vertices) if index not in joined]
    return drawing


def _vertex_index(word: str, vertices_so_far: int) -> int:
    """From 0. The file counts from 1, or back from the latest vertex, and may add `/texture/normal`."""
    number = int(word.partition("/")[0])
    return vertices_so_far + number if number < 0 else number - 1
