"""An OMF file's block model, or else its set of points, to a table."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pitcontrol.core.arrays import Floats, Mask
from pitcontrol.core.errors import InputError, suggestion
from pitcontrol.core.size_limits import MAX_TABLE_ROWS
from pitcontrol.formats.columns.names import coordinate_columns
from pitcontrol.formats.grid.framework import UPRIGHT_CURE
from pitcontrol.formats.omf import order
from pitcontrol.formats.omf.container import Container, Entry, opened
from pitcontrol.formats.tables.cell_types import Words
from pitcontrol.formats.tables.table import Table, renamed, require_few_cells
from pitcontrol.settings.deposit import DepositSettings

WORLD = ("xworld", "yworld", "zworld")  # the centres' columns, where the data have coordinates of their own
_ALIKE = 1e-6  # of two cells' widths, or two directions

Column = NDArray[Any] | Words


def parse_omf(content: bytes, given: DepositSettings, facts: dict[str, str]) -> Table:
    notes: list[str] = []
    with opened(content) as file:
        member = None if "member" in facts.get("archive", "") else given.member
        element = _chosen(file, member)
        if element["__class__"] == "VolumeElement":
            centres, columns, preamble = _of_a_volume(file, element, given.fastest, facts, notes)
        else:
            centres, columns, preamble = _of_points(file, element, notes)
    names = WORLD if coordinate_columns(list(columns)) or {*"xyz"} & {*map(str.lower, columns)} else tuple("xyz")
    data = {name: cells for name, cells in columns.items() if name.lower() not in names}
    rows = _rows(data, centres.shape[1], notes)
    cells = [*centres[:, rows], *(_at(column, rows) for column in data.values())]
    facts = {"archive": f"OMF, member {element['name']}"} | facts | {"fields": "OMF 1"}
    return Table.of(renamed([*names, *data], given.columns), cells, notes, facts=facts, preamble=preamble)


def _chosen(file: Container, wanted: str | None) -> Entry:
    volumes, points = file.elements("VolumeElement"), file.elements("PointSetElement")
    if wanted is not None:
        named = {element["name"]: element for element in (*points, *volumes)}
        if wanted not in named:
            raise InputError(f"deposit.member: the file has no block model '{wanted}'; {suggestion(wanted, named)}")
        return named[wanted]
    found = volumes or points
    if not found:
        raise InputError("holds no block model; export one into it, or give this file as deposit.topography")
    if len(found) > 1:
        names = ", ".join(element["name"] for element in found)
        raise InputError(f"holds {len(found)} block models ({names:.300}); name one in deposit.member")
    return found[0]


def _of_points(file: Container, element: Entry, notes: list[str]) -> tuple[Floats, dict[str, Column], tuple[str, ...]]:
    centres = file.vertices(file[element["geometry"]]).T
    return centres, _data(file, element, "vertices", centres.shape[1], notes), ()


def _of_a_volume(
    file: Container, element: Entry, fastest: str | None, facts: dict[str, str], notes: list[str]
) -> tuple[Floats, dict[str, Column], tuple[str, ...]]:
    """The centres [axis, cell], the data, and lines that state the grid as a text file's header would."""
    geometry = file[element["geometry"]]
    widths = [np.array(geometry[f"tensor_{axis}"], float) for axis in "uvw"]
    axes = np.array([geometry.get(f"axis_{axis}", usual) for axis, usual in zip("uvw", np.eye(3), strict=True)], float)
    if not np.allclose(axes[:2, 2], 0, atol=_ALIKE) or not np.allclose(axes @ axes.T, np.eye(3), atol=_ALIKE):
        raise InputError(f"the model is tilted or skewed; {UPRIGHT_CURE}")
    if not all(width.min() > 0 and np.ptp(width) <= _ALIKE * width.max() for width in widths):
        raise InputError("the model's blocks differ in size along an axis; regularise it before the export")
    shape = [len(width) for width in widths]
    size = np.array([width[0] for width in widths])
    columns = _data(file, element, "cells", shape[0] * shape[1] * shape[2], notes)

    if fastest is None and element.get("description") == order.Z_FASTEST:
        fastest = "z"
    if fastest is None:
        numbers = [cells for name, cells in columns.items() if not isinstance(cells, Words) and name.lower() != "id"]
        fastest = "x" if order.of_a_volume(numbers, shape, notes) == "F" else "z"
    facts["order"] = f"{fastest} runs fastest"
    cell = np.indices(shape).reshape(3, -1, order="F" if fastest == "x" else "C")
    centres = file.origin(geometry)[:, None] + axes.T @ ((cell + 0.5) * size[:, None])
    azimuth = round(float(np.degrees(np.arctan2(axes[1, 0], axes[1, 1]))), 11)
    return centres, columns, (f"azimuth: {azimuth}", f"block size: {' '.join(map(str, size))}")


def _data(file: Container, element: Entry, location: str, count: int, notes: list[str]) -> dict[str, Column]:
    entries = [file[uid] for uid in element.get("data", ())]
    require_few_cells(count, len(entries) + 3)
    columns: dict[str, Column] = {}
    for entry in entries:
        name = entry.get("name") or f"column {len(columns) + 1}"
        if entry["location"] != location or entry["__class__"] not in ("ScalarData", "StringData", "MappedData"):
            notes.append(f"left out '{name}', which is not one number or word for each block")
            continue
        if name in columns:
            raise InputError(f"two columns are named '{name}'; rename one")
        values = file.array(entry["array"], count)
        if values.shape != (count,):
            raise ValueError(f"'{name}' has {values.size:,} values for {count:,} blocks")
        columns[name] = _mapped(file, entry, values) if entry["__class__"] == "MappedData" else _typed(values)
    return columns


def _typed(values: NDArray[Any]) -> Column:
    return Words.of(values) if values.dtype == object else values


def _mapped(file: Container, entry: Entry, index: NDArray[Any]) -> Column:
    """By its legend of words, or else of numbers. Without either, the indices are codes themselves."""
    legends = [file[uid]["values"] for uid in entry.get("legends", ())]
    by_kind = {file[uid]["__class__"]: uid for uid in reversed(legends)}
    index = index.astype(np.int64).clip(-1)
    if "StringArray" in by_kind:
        words = [str(word).strip() for word in file.array(by_kind["StringArray"], 0)]
        return Words(words, np.append(np.arange(len(words)), -1)[index])
    if "ScalarArray" in by_kind:
        return np.asarray(np.append(file.array(by_kind["ScalarArray"], MAX_TABLE_ROWS), np.nan)[index])
    return np.where(index < 0, np.nan, index)


def _rows(columns: dict[str, Column], count: int, notes: list[str]) -> NDArray[Any]:
    """The cells that have any data, in the order of their ids if those are numbers."""
    rows = np.flatnonzero(np.any([_is_filled(cells) for cells in columns.values()], axis=0))
    if not len(rows):
        raise InputError("the block model has no data; export it with its columns")
    if len(rows) < count:
        notes.append(f"{count - len(rows):,} cell(s) have no data at all, and are no blocks")
    ids = next((cells for name, cells in columns.items() if name.lower() == "id"), None)
    return rows[np.argsort(ids[rows], kind="stable")] if isinstance(ids, np.ndarray) else rows


def _is_filled(cells: Column) -> Mask:
    if isinstance(cells, Words):
        return np.array([*map(bool, cells.words), False])[cells.index]
    return np.asarray(pd.notna(cells))


def _at(cells: Column, rows: NDArray[Any]) -> Column:
    """OMF has to store whole numbers as floats wherever some cell is empty."""
    if isinstance(cells, Words):
        return Words(cells.words, cells.index[rows])
    kept: NDArray[Any] = cells[rows]
    is_whole = len(kept) < len(cells) and (np.abs(kept) < 2.0**53).all() and not (kept % 1).any()
    return kept.astype(np.int64) if is_whole else kept
