"""plan.omf: a volume of blocks for each mine, and the surfaces."""

import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from pitcontrol.deposit.block_model import BlockModel
from pitcontrol.deposit.mesh import Rotation
from pitcontrol.formats.exports.choice import library_for
from pitcontrol.formats.exports.placed_blocks import PlacedBlocks, coded, world_points
from pitcontrol.formats.omf.order import Z_FASTEST
from pitcontrol.formats.output.result_folder import OMF
from pitcontrol.model.world_surfaces import Surfaces

_GREY = (150, 150, 150)


def omf_files(name: str, blocks: PlacedBlocks | None, mines: Mapping[str, Surfaces]) -> dict[str, bytes]:
    omf = library_for("omf")
    with warnings.catch_warnings(), TemporaryDirectory() as folder:
        warnings.simplefilter("ignore", DeprecationWarning)  # of the package's own use of NumPy and datetime
        elements = [_volume(omf, *mine) for mine in (blocks.by_mine() if blocks else ())]
        elements += [each for mine, surfaces in mines.items() for each in _surfaces(omf, mine, surfaces)]
        path = Path(folder, OMF)
        omf.OMFWriter(omf.Project(name=name, elements=elements), str(path))
        return {OMF: path.read_bytes()}


def _volume(omf: Any, mine: str, model: BlockModel, rows: pd.DataFrame) -> Any:
    turn = Rotation(model.rotation.azimuth)
    geometry = omf.VolumeGridGeometry(
        origin=world_points(model, np.full((3, 1), -0.5))[:, 0],
        axis_u=[*turn.to_world(1.0, 0.0), 0.0],
        axis_v=[*turn.to_world(0.0, 1.0), 0.0],
        **{f"tensor_{axis}": np.full(model.shape[nth], model.size[nth], float) for nth, axis in enumerate("uvw")},
    )
    place = np.ravel_multi_index(tuple(model.cell), model.shape)
    data = []
    for column, cells in rows.items():
        values, words = coded(cells)
        is_full = len(place) == geometry.num_cells
        array = np.empty_like(values) if is_full else np.full(geometry.num_cells, np.nan if words is None else -1)
        array[place] = values
        about = {"name": str(column), "location": "cells", "array": array}
        if words is None:
            data.append(omf.ScalarData(**about))
        else:
            legend = omf.Legend(name=str(column), values=omf.StringArray(words or [""]))
            data.append(omf.MappedData(**about, legends=[legend]))
    name = f"{mine} blocks".strip()
    return omf.VolumeElement(name=name, description=Z_FASTEST, geometry=geometry, data=data, color=_GREY)


def _surfaces(omf: Any, mine: str, surfaces: Surfaces) -> Iterator[Any]:
    """A section's are lines."""
    if not len(surfaces.elements):
        return
    for name, elevation in surfaces.named.items():
        about = {"name": f"{mine} {name}".strip(), "color": _GREY}
        vertices = surfaces.points(elevation)
        joins = np.ascontiguousarray(surfaces.elements)
        if surfaces.grid.is_section:
            yield omf.LineSetElement(geometry=omf.LineSetGeometry(vertices=vertices, segments=joins), **about)
        else:
            yield omf.SurfaceElement(geometry=omf.SurfaceGeometry(vertices=vertices, triangles=joins), **about)
