"""VTK's unstructured grids, for ParaView: the blocks as hexahedra, and each surface."""

from collections.abc import Mapping
from html import escape
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from pitcontrol.deposit.block_model import BlockModel
from pitcontrol.formats.exports.choice import library_for
from pitcontrol.formats.exports.placed_blocks import PlacedBlocks, coded, world_points
from pitcontrol.formats.output.cad import FOLDER, prefixes
from pitcontrol.formats.output.spreadsheet import csv_file
from pitcontrol.model.world_surfaces import Surfaces

# A hexahedron's corners in VTK's order: anticlockwise round its base, and then round its top.
_CORNERS = np.array([(x, y, z) for z in (0, 1) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1))]).T


def vtk_files(blocks: PlacedBlocks | None, mines: Mapping[str, Surfaces]) -> dict[str, bytes]:
    prefix = prefixes(mines)
    files: dict[str, bytes] = {}
    for mine, model, rows in blocks.by_mine() if blocks else ():
        files |= _blocks(f"{prefix[mine]}blocks", model, rows)
    for mine, surfaces in mines.items():
        cells = [("line" if surfaces.grid.is_section else "triangle", surfaces.elements)]
        for name, elevation in surfaces.named.items() if len(surfaces.elements) else ():
            files[f"{FOLDER}/{prefix[mine]}{name}.vtu"] = _written(surfaces.points(elevation), cells, {})
    return files


def _blocks(stem: str, model: BlockModel, rows: pd.DataFrame) -> dict[str, bytes]:
    """ParaView colours by numbers, so text is coded, with its words in a file beside it."""
    shape = np.add(model.shape, 1)
    of_blocks = np.ravel_multi_index(tuple(model.cell[:, :, None] + _CORNERS[:, None]), tuple(shape))
    corners, hexahedra = np.unique(of_blocks, return_inverse=True)
    points = world_points(model, np.array(np.unravel_index(corners, shape)) - 0.5).T
    data, legend = {}, []
    for name, cells in rows.items():
        values, words = coded(cells)
        data[_in_xml(str(name))] = [values]
        legend += [(name, code, word) for code, word in enumerate(words or ())]
    files = {f"{stem}.vtu": _written(points, [("hexahedron", hexahedra.reshape(of_blocks.shape))], data)}
    if legend:
        files[f"{stem}-vtu-codes.csv"] = csv_file(pd.DataFrame(legend, columns=["column", "code", "text"]))
    return files


def _in_xml(name: str) -> str:
    """meshio writes a name as it is, in the machine's own encoding."""
    printable = "".join(letter if letter.isprintable() else " " for letter in name)
    return escape(printable).encode("ascii", "xmlcharrefreplace").decode()


def _written(points: Any, cells: Any, data: Mapping[str, Any]) -> bytes:
    meshio = library_for("vtk")
    with TemporaryDirectory() as folder:
        path = Path(folder, "mesh.vtu")
        meshio.write(path, meshio.Mesh(np.ascontiguousarray(points), cells, cell_data=data))
        return path.read_bytes()
