"""The ground in an OMF file."""

import re

import numpy as np

from pitcontrol.core.arrays import Floats
from pitcontrol.core.errors import InputError
from pitcontrol.core.size_limits import MAX_TABLE_ROWS
from pitcontrol.formats.omf import order
from pitcontrol.formats.omf.container import Container, Entry, opened
from pitcontrol.formats.tables.table import require_few_cells

_GROUND = re.compile(r"topo|(?<![a-z])(ground|terrain|dtm|dem)(?![a-z])", re.IGNORECASE)


def ground_in_omf(content: bytes, notes: list[str]) -> Floats:
    """[triangle, corner, x y z], of its one surface, or of the one that is named as the ground."""
    with opened(content) as file:
        surfaces = file.elements("SurfaceElement")
        if not surfaces:
            raise InputError("holds no surface; export the ground into it as a mesh")
        named = surfaces if len(surfaces) == 1 else [each for each in surfaces if _GROUND.search(each["name"])]
        if len(named) != 1:
            names = ", ".join(each["name"] for each in surfaces)
            raise InputError(f"holds several surfaces ({names:.300}); export the ground alone, or name it 'topography'")
        if len(surfaces) > 1:
            notes.append(
                f"of the {len(surfaces)} surfaces in the topography's file, '{named[0]['name']}' is the ground"
            )
        geometry = file[named[0]["geometry"]]
        if geometry["__class__"] == "SurfaceGridGeometry":
            return _of_a_grid(file, geometry, notes)
        triangles = file.array(geometry["triangles"], MAX_TABLE_ROWS).reshape(-1, 3)
        if triangles.min() < 0:
            raise ValueError("a triangle names no vertex")
        return np.asarray(file.vertices(geometry)[triangles])


def _of_a_grid(file: Container, geometry: Entry, notes: list[str]) -> Floats:
    u, v = (np.cumsum([0.0, *geometry[f"tensor_{axis}"]]) for axis in "uv")
    axis_u, axis_v = np.array([geometry.get("axis_u", (1, 0, 0)), geometry.get("axis_v", (0, 1, 0))], float)
    shape = (len(u), len(v))
    require_few_cells(len(u) * len(v), 2 * 3 * 3)
    w = np.zeros(shape)
    if "offset_w" in geometry:
        offsets = file.array(geometry["offset_w"], w.size)
        w = offsets.reshape(shape, order=order.of_a_surface(offsets, shape, notes))
    at = (
        file.origin(geometry)
        + u[:, None, None] * axis_u
        + v[:, None] * axis_v
        + w[..., None] * np.cross(axis_u, axis_v)
    )
    a, b, c, d = at[:-1, :-1], at[1:, :-1], at[1:, 1:], at[:-1, 1:]
    return np.stack([a, b, c, a, c, d], axis=2).reshape(-1, 3, 3)
