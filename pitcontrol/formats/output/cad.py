"""Surfaces as XYZ points, DXF faces and OBJ meshes, at full precision."""

import re
from collections.abc import Iterable

from pitcontrol.core.arrays import Floats
from pitcontrol.model.world_surfaces import Surfaces

FOLDER = "surfaces"
_MOST_MESHED = 2_000_000  # points × periods; past this the meshes would take gigabytes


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
    x, y = (list(map(repr, axis)) for axis in surfaces.plan.tolist())
    elements = surfaces.elements.tolist()
    joins = _obj_joins(elements)
    for name, elevation in elevations.items():
        points = list(zip(x, y, map(repr, elevation[surfaces.nodes].tolist()), strict=True))
        texts = {"xyz": "".join(f"{x} {y} {z}\n" for x, y, z in points)}
        if surfaces.elevation.size <= _MOST_MESHED:
            texts |= {"dxf": _dxf(points, elements, name.upper()), "obj": _obj_points(points) + joins}
        files |= {f"{FOLDER}/{prefix}{name}.{ending}": text.encode() for ending, text in texts.items()}
    return files


def _dxf(points: list[tuple[str, str, str]], elements: list[list[int]], layer: str) -> str:
    """A triangle is a face whose last corner repeats."""
    corners = [[f"1{nth}\n{x}\n2{nth}\n{y}\n3{nth}\n{z}\n" for x, y, z in points] for nth in range(4)]
    first, second, third, fourth = corners
    entities = [
        f"0\n3DFACE\n8\n{layer}\n{first[at[0]]}{second[at[1]]}{third[at[2]]}{fourth[at[2]]}"
        if len(at) == 3
        else f"0\nLINE\n8\n{layer}\n{first[at[0]]}{second[at[1]]}"
        for at in elements
    ]
    return dxf_drawing(entities)


def _obj_points(points: list[tuple[str, str, str]]) -> str:
    return "".join(f"v {x} {y} {z}\n" for x, y, z in points)


def _obj_joins(elements: list[list[int]]) -> str:
    return "".join(
        f"f {at[0] + 1} {at[1] + 1} {at[2] + 1}\n" if len(at) == 3 else f"l {at[0] + 1} {at[1] + 1}\n"
        for at in elements
    )
