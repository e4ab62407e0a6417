"""A table of surveyed points: named columns, x y z, or numbered points with descriptions (PENZD and PNEZD)."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pitcontrol.core.arrays import Floats
from pitcontrol.core.errors import InputError
from pitcontrol.formats.columns import names
from pitcontrol.formats.tables.layout import OnlyHeaderError
from pitcontrol.formats.tables.parsing import parse_loosely
from pitcontrol.formats.tables.spelling import is_number
from pitcontrol.formats.tables.table import Table

FORMS = "give one file: a table of x, y and z with decimal points, a DXF or OBJ surface, or an ESRI ASCII grid"
_UNNAMED = re.compile(r"column_\d+")
_SEPARATORS = (b"\t", b";", b",", b" ")
_POINT_FIELDS = 4  # a name and three numbers


@dataclass(frozen=True, eq=False)
class Survey:
    points: Floats  # [point, x y z]
    notes: tuple[str, ...] = ()  # what was guessed or left out
    is_order_open: bool = False  # whether nothing but the model's place tells easting from northing


def read_surveys(content: bytes, text: bytes) -> list[Survey]:
    """The ways in which the table can be read, the likeliest first. `text` is empty for a workbook."""
    table = _table(content, text)
    axes = names.coordinate_columns(list(table.columns))
    is_named = axes is not None and len(set(axes)) == 3 and not _is_headless(table)
    surveys = _by_name(table, axes) if axes and is_named else _by_position(table)
    on_lines = [f"in the topography, {note}" for note in table.notes if "(line" in note]
    return [replace(survey, notes=(*on_lines, *survey.notes)) for survey in surveys]


def _by_name(table: Table, axes: names.Triple) -> list[Survey]:
    """Some surveyors call the northing x."""
    x, y, _ = axes
    rivals = [name for name in names.elevation_columns(list(table.columns), axes) if _has_heights(table, name)]
    z, *others = rivals or [axes[2]]
    notes = tuple(
        f"'{z}' is taken for the topography's height, and not '{other}'; remove the one that is not the ground's"
        for other in others
        if not np.array_equal(table.columns[z], table.columns[other], equal_nan=True)
    )
    swapped = f"the topography's '{y}' is read as the easting and '{x}' as the northing, which fits the blocks"
    return [Survey(_points(table, (x, y, z)), notes), Survey(_points(table, (y, x, z)), (*notes, swapped))]


def _has_heights(table: Table, name: str) -> bool:
    """A GIS writes z = 0 for flat points, whose heights are in another column."""
    values = table.columns[name]
    return values.dtype.kind == "f" and bool(np.nan_to_num(values).any())


def _table(content: bytes, text: bytes) -> Table:
    """Descriptions make rows of unequal length, so where they are in the way, they are cut off."""
    try:
        table = parse_loosely(content)
    except OnlyHeaderError:
        raise InputError("has a header but no points; export the survey with its points") from None
    except InputError:
        if separator := _separator_of_points(text[:100_000].split(b"\n")):
            return parse_loosely(_without_descriptions(text, separator))
        raise
    # A first point with a long description may have passed for a title.
    if "skipped" in table.facts and (separator := _separator_of_points(text.split(b"\n", 1)[:1])):
        return parse_loosely(_without_descriptions(text, separator))
    return table


def _separator_of_points(lines: list[bytes]) -> bytes | None:
    """That by which most of the lines are a name, three numbers, and perhaps more."""
    for separator in _SEPARATORS:
        rows = [_fields(line, separator) for line in lines if line.strip()]
        count = sum(len(row) == _POINT_FIELDS and all(map(_is_number_field, row[1:])) for row in rows)
        if 2 * count > len(rows):
            return separator
    return None


def _fields(line: bytes, separator: bytes) -> list[bytes]:
    return line.split(None if separator == b" " else separator, _POINT_FIELDS)[:_POINT_FIELDS]


def _is_number_field(field: bytes) -> bool:
    return is_number(field.decode(errors="replace").strip(' "\r'))


def _without_descriptions(text: bytes, separator: bytes) -> bytes:
    return b"\n".join(separator.join(_fields(line.rstrip(b"\r"), separator)) for line in text.split(b"\n"))


def _is_headless(table: Table) -> bool:
    """The reader names the columns of such a file x, y, z, column_4 and so on, perhaps after an id."""
    columns = [name for name in table.given if name != "id"]
    return columns[:3] == ["x", "y", "z"] and len(columns) > 3 and all(map(_UNNAMED.fullmatch, columns[3:]))


def _by_position(table: Table) -> list[Survey]:
    columns = list(table.columns)
    is_numeric = [table.columns[name].dtype.kind == "f" for name in columns]
    plain = []
    numbered = []
    if len(columns) >= 3 and all(is_numeric[:3]):
        x, y, z = columns[:3]
        swapped = "the topography is read as northing, easting and height, which fits the blocks"
        doubt = f"'{z}' is taken for the topography's height, by its place; if another column is, name that one z"
        notes = (doubt,) if any(is_numeric[3:]) and not _is_headless(table) else ()
        plain = [Survey(_points(table, (x, y, z)), notes), Survey(_points(table, (y, x, z)), (*notes, swapped))]
    if len(columns) >= 4 and all(is_numeric[1:4]):
        x, y, z = columns[1:4]
        note = "the topography is read as point, {}, {} and height; a header such as P,N,E,Z,D would settle the order"
        numbered = [
            Survey(_points(table, (x, y, z)), (note.format("easting", "northing"),), is_order_open=True),
            Survey(_points(table, (y, x, z)), (note.format("northing", "easting"),), is_order_open=True),
        ]
    if not plain and not numbered:
        _require_numbers(table, columns[:3] if len(columns) < 4 or not is_numeric[3] else columns[1:4])
        raise InputError(f"needs three columns of numbers; {FORMS}")
    return numbered + plain if _are_point_numbers(table.columns[columns[0]]) else plain + numbered


def _are_point_numbers(values: Floats) -> bool:
    if values.dtype.kind != "f":
        return True
    is_whole = np.isfinite(values).all() and not (values % 1).any()
    return bool(is_whole and len(np.unique(values)) == len(values))


def _points(table: Table, columns: Sequence[str]) -> Floats:
    _require_numbers(table, columns)
    return np.column_stack([table.columns[name] for name in columns])


def _require_numbers(table: Table, columns: Sequence[str]) -> None:
    for name in columns:
        values = table.columns[name]
        if values.dtype.kind != "f":
            row = next((row for row, word in enumerate(values) if word and not is_number(word)), 0)
            raise InputError(f"{table.places([row])}: {name} must be a number, not '{values[row]}'; correct it")
