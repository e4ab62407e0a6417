"""ESRI's ASCII raster: a header of keys and numbers, and then the heights, row by row from the north."""

import re

import numpy as np

from pitcontrol.core.arrays import Floats
from pitcontrol.core.errors import InputError
from pitcontrol.formats.topography.terrain import Raster

_KEYS = rb"ncols|nrows|[xy]ll(?:corner|center|centre)|cellsize|[xy]cellsize|d[xy]|nodata(?:_?value)?|byteorder"
_HEADER_LINE = re.compile(rb"\s*(" + _KEYS + rb")[ \t:=]+(\S+)[ \t\r]*\n", re.IGNORECASE)
_SAME_CODE = 1e-6  # relative, because a code such as −3.4028235e38 is printed with more or fewer digits


def is_esri_grid(text: bytes) -> bool:
    return not {"ncols", "nrows"}.isdisjoint(_header(text)[0])


def read_esri_grid(text: bytes) -> Raster:
    header, length = _header(text)
    columns = _number(header, "ncols")
    rows = _number(header, "nrows")
    cell_size = np.array([_number(header, f"d{axis}", f"{axis}cellsize", "cellsize") for axis in "xy"])
    if min(columns, rows) < 1 or columns % 1 or rows % 1 or cell_size.min() <= 0:
        raise InputError("ncols and nrows must be whole numbers, and they and cellsize above 0; correct the header")
    first = np.array([_first_centre(header, axis, size) for axis, size in zip("xy", cell_size, strict=True)])
    z = _heights(text, length)
    if len(z) != columns * rows:
        raise InputError(f"has {len(z):,} heights, but ncols × nrows is {columns * rows:,.0f}; export the grid again")
    for key, code in header.items():
        if key.startswith("nodata"):
            z[np.isclose(z, _parsed(code), rtol=_SAME_CODE, atol=0)] = np.nan
    return Raster(z.reshape(int(rows), int(columns))[::-1].T, first, cell_size)


def _header(text: bytes) -> tuple[dict[str, bytes], int]:
    """The words by their keys, and the header's length in bytes."""
    header = {}
    length = 0
    while match := _HEADER_LINE.match(text, length):
        header[match[1].decode().lower().replace("centre", "center")] = match[2]
        length = match.end()
    return header, length


def _parsed(word: bytes) -> float:
    try:
        return float(word.replace(b",", b"."))
    except ValueError:
        return np.nan


def _number(header: dict[str, bytes], *keys: str) -> float:
    """Under the first of the keys that is there."""
    value = next((_parsed(header[key]) for key in keys if key in header), np.nan)
    if not abs(value) < 1e15:
        raise InputError(f"the grid's header needs a number for {keys[-1]}; add it, or export the grid again")
    return value


def _first_centre(header: dict[str, bytes], axis: str, size: float) -> float:
    if f"{axis}llcenter" in header:
        return _number(header, f"{axis}llcenter")
    return _number(header, f"{axis}llcorner") + size / 2


def _heights(text: bytes, start: int) -> Floats:
    """Rows may be wrapped over several lines."""
    lines = []
    for number, line in enumerate(text[start:].split(b"\n"), text.count(b"\n", 0, start) + 1):
        try:
            lines.append(np.array(line.replace(b",", b".").split(), float))
        except ValueError:
            raise InputError(f"line {number}: the heights must be numbers, parted by spaces; correct it") from None
    return np.concatenate(lines)
