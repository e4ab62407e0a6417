"""Surfaces as XYZ points, DXF faces and OBJ meshes, at full precision."""

import re
from collections.abc import Iterable

import numpy as np

from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.formats.output.texts import Texts, joined
from pitcontrol.model.world_surfaces import Surfaces

FOLDER = "surfaces"
_MOST_MESHED = 2_000_000  # points × periods; past this the meshes would take gigabytes
# Release 12, which every package reads.
_DXF_HEADER = "0\nSECTION\n2\nHEADER\n9\n$ACADVER\n1\nAC1009\n0\nENDSEC\n"
_DXF_ENTITIES = "0\nSECTION\n2\nENTITIES\n"
_DXF_END = "0\nENDSEC\n0\nEOF\n"


def surface_files(mines: dict[str, Surfaces]) -> dict[str, bytes]:
    """`mines` has the one key "" where there is only one."""
    files: dict[str, bytes] = {}
    for mine, prefix in prefixes(mines).items():
        files |= _files(mines[mine], mines[mine].named, prefix)
    return files


def prefixes(mines: Iterable[str]) -> dict[str, str]:
    """How the names of each mine's files start."""
    numbered = enumerate(mines, 1)
    return {mine: mine and f"{number}_{re.sub(r'[^A-Za-z0-9]+', '_', mine)[:40]}_" for number, mine in numbered}


def dxf_drawing(entities: Iterable[str], tables: str = "") -> str:
    return f"{_DXF_HEADER}{tables}{_DXF_ENTITIES}{''.join(entities)}{_DXF_END}"


def _files(surfaces: Surfaces, elevations: dict[str, Floats], prefix: str) -> dict[str, bytes]:
    files: dict[str, bytes] = {}
    # What the surfaces share is printed once.
    x, y = (Texts.of_items(np.asarray(axis, float)) for axis in surfaces.plan)
    elements = surfaces.elements
    is_meshed = surfaces.elevation.size <= _MOST_MESHED
    joins = _obj_joins(elements) if is_meshed else b""
    for name, elevation in elevations.items():
        z = Texts.of_items(np.asarray(elevation[surfaces.nodes], float))
        texts = {"xyz": joined(x, " ", y, " ", z, "\n")}
        if is_meshed:
            texts["dxf"] = _dxf((x, y, z), elements, name.upper())
            texts["obj"] = joined("v ", x, " ", y, " ", z, "\n") + joins
        files |= {f"{FOLDER}/{prefix}{name}.{ending}": text for ending, text in texts.items()}
    return files


def _dxf(axes: tuple[Texts, Texts, Texts], elements: Ints, layer: str) -> bytes:
    """A triangle is a face whose last corner repeats."""
    is_line = elements.shape[1] == 2
    x, y, z = axes
    corners = [
        Texts.of_rows(f"1{nth}\n", x, f"\n2{nth}\n", y, f"\n3{nth}\n", z, "\n")[nodes]
        for nth, nodes in enumerate(elements.T if is_line else elements.T[[0, 1, 2, 2]])
    ]
    entity = f"0\n{'LINE' if is_line else '3DFACE'}\n8\n{layer}\n"
    return joined(entity, *corners, head=_DXF_HEADER + _DXF_ENTITIES, tail=_DXF_END)


def _obj_joins(elements: Ints) -> bytes:
    corners = [part for nodes in elements.T for part in (" ", Texts.of_items(nodes + 1))]
    return joined("l" if elements.shape[1] == 2 else "f", *corners, "\n")
