"""outlines.dxf: on each bench, the outline of all that is dug by the end of each period and each pushback.

For blocks it runs along their faces, on the bench's floor. For a continuous plan it is the contour at mid-bench, where
the blocks' centres are. It is closed along the ground where that lies lower, as on a hillside.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from contourpy import contour_generator

from pitcontrol.core.arrays import Floats, Mask
from pitcontrol.deposit.block_model import BlockModel
from pitcontrol.formats.output.cad import dxf_drawing
from pitcontrol.model.world_surfaces import Surfaces

_ROUNDING = 1e-6  # of a bench
_COLOURS = 6  # AutoCAD's first: red, yellow, green, cyan, blue and magenta
_CLOSED_3D_POLYLINE = 9
_3D_VERTEX = 32


def outlines_file(surfaces: Surfaces, model: BlockModel, is_stepped: bool) -> bytes:
    """A period that digs nothing has no layers."""
    layers: dict[str, int] = {}
    entities = []
    named = list(surfaces.named.items())
    for nth, ((_, before), (name, elevation)) in enumerate(pairwise(named)):
        if name.startswith("period") and np.array_equal(before, elevation, equal_nan=True):
            continue
        for floor, ring in _rings(surfaces, elevation, model, is_stepped):
            layer = f"{name.upper()}_BENCH_{round(floor, 2) + 0.0:.10g}".replace(".", "_")
            layers[layer] = 1 + nth % _COLOURS
            entities.append(_polyline(layer, ring))
    rows = "".join(f"0\nLAYER\n2\n{name}\n70\n0\n62\n{colour}\n6\nCONTINUOUS\n" for name, colour in layers.items())
    tables = f"0\nSECTION\n2\nTABLES\n0\nTABLE\n2\nLAYER\n70\n{len(layers)}\n{rows}0\nENDTAB\n0\nENDSEC\n"
    return dxf_drawing(entities, tables).encode()


def _rings(
    surfaces: Surfaces, elevation: Floats, model: BlockModel, is_stepped: bool
) -> Iterator[tuple[float, Floats]]:
    """Each with its bench's floor, as [point, x y z] in the world."""
    grid = surfaces.grid
    height = float(model.size[2])
    ground, pit = (each.reshape(grid.shape) for each in (surfaces.elevation[0], elevation))
    lowest = np.min(pit, where=pit < ground, initial=np.inf)
    for bench in range(model.shape[2]):
        floor = model.datum - (bench + 1) * height
        level = floor + (_ROUNDING if is_stepped else 0.5) * height
        if level <= lowest:
            return
        inside = np.nan_to_num(np.minimum(level - pit, ground - level), nan=-height)
        if inside.max() <= 0:
            continue
        if is_stepped:
            lines = _along_faces(grid.x, grid.y, inside > 0, model.size)
        else:
            lines = _contours(grid.x, grid.y, inside)
        for line in filter(lambda corners: len(corners) > 2, map(_corners, lines)):
            z = np.full(len(line), floor if is_stepped else level)
            yield floor, np.column_stack([*surfaces.rotation.to_world(*line.T), z])


def _along_faces(x: Floats, y: Floats, is_dug: Mask, size: Floats) -> list[Floats]:
    """Each column becomes two nodes, one at either face, so that a contour has no room between two columns."""
    columns, rows = (np.flatnonzero(is_dug.any(axis=other)) for other in (1, 0))
    is_dug = is_dug[columns[0] : columns[-1] + 1, rows[0] : rows[-1] + 1]
    faces = [
        (axis[0] + side * (np.arange(own[0], own[-1] + 2) - 0.5)).repeat(2)[1:-1]
        for axis, own, side in ((x, columns, size[0]), (y, rows, size[1]))
    ]
    return _contours(faces[0], faces[1], is_dug.repeat(2, axis=0).repeat(2, axis=1) - 0.5)


def _contours(x: Floats, y: Floats, inside: Floats) -> list[Floats]:
    """Where `inside` [x, y] is 0, closed along the border."""
    x, y = np.pad(x, 1, "edge"), np.pad(y, 1, "edge")
    in_nodes = contour_generator(z=np.pad(inside, 1, constant_values=-1).T, line_type="Separate").lines(0.0)
    lines = (np.asarray(line).T for line in in_nodes)
    return [np.column_stack([np.interp(i, range(len(x)), x), np.interp(j, range(len(y)), y)]) for i, j in lines]


def _corners(ring: Floats) -> Floats:
    """Without its repeated points, and those on a straight side."""
    ring = ring[(ring != np.concatenate([ring[-1:], ring[:-1]])).any(axis=1)]
    sides = np.diff(np.concatenate([ring[-1:], ring, ring[:1]]), axis=0)
    before, after = sides[:-1], sides[1:]
    return np.asarray(ring[before[:, 0] * after[:, 1] != before[:, 1] * after[:, 0]])


def _polyline(layer: str, ring: Floats) -> str:
    start = f"0\nPOLYLINE\n8\n{layer}\n66\n1\n10\n0\n20\n0\n30\n0\n70\n{_CLOSED_3D_POLYLINE}\n"
    to_x, after_y = f"0\nVERTEX\n8\n{layer}\n10\n", f"\n30\n{float(ring[0, 2])}\n70\n{_3D_VERTEX}\n"  # a ring is level
    vertices = [f"{to_x}{x}\n20\n{y}{after_y}" for x, y in ring[:, :2].tolist()]
    return f"{start}{''.join(vertices)}0\nSEQEND\n8\n{layer}\n"
