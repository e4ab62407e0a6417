"""Surfaces as XYZ points, DXF faces and OBJ meshes, at full precision."""

import re
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.model.world_surfaces import Surfaces

FOLDER = "surfaces"
_MOST_MESHED = 2_000_000  # points × periods; past this the meshes would take gigabytes

Texts = NDArray[np.object_]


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
    """Release 12, which every package reads."""
    header = "0\nSECTION\n2\nHEADER\n9\n$ACADVER\n1\nAC1009\n0\nENDSEC\n"
    return f"{header}{tables}0\nSECTION\n2\nENTITIES\n{''.join(entities)}0\nENDSEC\n0\nEOF\n"


def _files(surfaces: Surfaces, elevations: dict[str, Floats], prefix: str) -> dict[str, bytes]:
    files: dict[str, bytes] = {}
    x, y = (_printed(axis) for axis in surfaces.plan)
    joins = _obj_joins(surfaces.elements.tolist())
    # What the surfaces share is printed once.
    in_plan = x + " " + y + " "
    corners = [f"1{nth}\n" + x + f"\n2{nth}\n" + y + f"\n3{nth}\n" for nth in range(4)]
    for name, elevation in elevations.items():
        z = _printed(elevation[surfaces.nodes]) + "\n"
        texts = {"xyz": _joined(in_plan, z)}
        if surfaces.elevation.size <= _MOST_MESHED:
            texts |= {
                "dxf": _dxf(corners, z, surfaces.elements, name.upper()),
                "obj": _joined("v ", in_plan, z) + joins,
            }
        files |= {f"{FOLDER}/{prefix}{name}.{ending}": text.encode() for ending, text in texts.items()}
    return files


def _printed(numbers: Floats) -> Texts:
    """Printing a number is slow, and a surface of blocks repeats most of its own."""
    distinct, index = np.unique(np.asarray(numbers, float).view(np.int64), return_inverse=True)  # −0 is not 0
    return np.array(list(map(repr, distinct.view(float).tolist())), object)[index]


def _joined(*columns: Texts | str) -> str:
    """Row after row. A single text stands in every row."""
    return "".join(np.stack(np.broadcast_arrays(*(np.asarray(each, object) for each in columns)), 1).ravel().tolist())


def _dxf(corners: list[Texts], z: Texts, elements: Ints, layer: str) -> str:
    """`corners` are all but the z of each node as an element's nth. A triangle is a face whose last corner repeats."""
    is_line = elements.shape[1] == 2
    nodes = elements.T if is_line else elements.T[[0, 1, 2, 2]]
    parts = [texts[node] for nth, node in enumerate(nodes) for texts in (corners[nth], z)]
    return dxf_drawing([_joined(f"0\n{'LINE' if is_line else '3DFACE'}\n8\n{layer}\n", *parts)])


def _obj_joins(elements: list[list[int]]) -> str:
    return "".join(
        f"f {at[0] + 1} {at[1] + 1} {at[2] + 1}\n" if len(at) == 3 else f"l {at[0] + 1} {at[1] + 1}\n"
        for at in elements
    )
