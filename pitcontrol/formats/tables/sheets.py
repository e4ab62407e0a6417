"""The sheet of a workbook that holds the blocks, with each cell in its own type."""

import io
import re
import warnings
import zipfile
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from pitcontrol.core.errors import InputError, suggestion
from pitcontrol.core.size_limits import MAX_TABLE_COLUMNS
from pitcontrol.formats.columns.names import coordinate_columns
from pitcontrol.formats.unpack import require_small

Row = tuple[Any, ...]

_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_NEVER_CALCULATED = re.compile(rb'fullCalcOnLoad="(?:1|true)"')
_MERGED_DOWN = re.compile(rb'mergeCell ref="([A-Z]+)\d+:\1\d')
_HEADER_WITHIN = 50  # rows


@dataclass(frozen=True, eq=False)
class Sheet:
    title: str
    rows: list[Row]  # of one width, but an empty row may have no cells
    uncalculated: dict[int, list[int]]  # for a column's place, the lines whose formula has no stored value
    notes: list[str]
    merged: list[tuple[int, int, int]]  # cells merged down one column: its place, and the first and the last line


def read_sheet(content: bytes, wanted: str | None) -> Sheet:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions, which hold no data
            return _read_sheet(content, wanted)
    except InputError:
        raise
    except Exception as error:  # openpyxl lets out whatever its XML parser raises
        raise InputError(f"the workbook cannot be opened ({error}); save it again, or as CSV") from None


def _read_sheet(content: bytes, wanted: str | None) -> Sheet:
    sheets = _worksheets(content, stored_values=True)
    candidates = {
        title: _rows(sheet) for title, sheet in sheets.items() if wanted is None or title.lower() == wanted.lower()
    }
    if not candidates:
        raise InputError(f"deposit.sheet: there is no '{wanted}'; {suggestion(wanted or '', sheets)}")
    title = _of_blocks(candidates)
    notes = [
        f"read the sheet '{title}' alone, though '{other}' has coordinates too; deposit.sheet chooses"
        for other, rows in candidates.items()
        if other != title and _has_coordinates(rows)
    ]
    return Sheet(title, candidates[title], _uncalculated(content, title, sheets[title]), notes, _merged(content, title))


def _worksheets(content: bytes, stored_values: bool) -> dict[str, Any]:
    """With each formula's stored value, or else with the formula itself."""
    import openpyxl  # slow to import, and seldom needed

    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=stored_values)
    for sheet in book.worksheets:
        getattr(sheet, "reset_dimensions", lambda: None)()  # some writers state a wrong size
    return {sheet.title: sheet for sheet in book.worksheets}


def _rows(sheet: Any) -> list[Row]:
    rows = [tuple(row[: MAX_TABLE_COLUMNS + 1]) for row in sheet.iter_rows(values_only=True)]
    width = max(map(len, rows), default=0)
    require_small(width * sum(map(bool, rows)))
    return [row + (None,) * (width - len(row)) if row else () for row in rows]


def _of_blocks(sheets: dict[str, list[Row]]) -> str:
    """The largest by far, or of several large ones the only one with coordinates."""
    if len(sheets) == 1:
        return next(iter(sheets))
    sizes = {title: sum(map(_length, rows)) for title, rows in sheets.items()}
    large = [title for title, size in sizes.items() if 2 * size >= max(sizes.values())]
    if len(large) == 1:
        return large[0]
    headed = [title for title in large if _has_coordinates(sheets[title])]
    if len(headed) != 1:
        raise InputError(f"several sheets could hold the blocks ({', '.join(large)}); name one in deposit.sheet")
    return headed[0]


def _length(row: Row) -> int:
    return len(row) + 1 + sum(len(str(cell)) for cell in row if cell is not None)


def _has_coordinates(rows: list[Row]) -> bool:
    return any(coordinate_columns([cell for cell in row if isinstance(cell, str)]) for row in rows[:_HEADER_WITHIN])


def _is_in_a_sheet(pattern: re.Pattern[bytes], archive: zipfile.ZipFile) -> bool:
    return any(pattern.search(archive.read(name)) for name in archive.namelist() if "worksheets/" in name)


def _merged(content: bytes, title: str) -> list[tuple[int, int, int]]:
    """Only the slow way of loading a workbook tells them."""
    if not _is_in_a_sheet(_MERGED_DOWN, zipfile.ZipFile(io.BytesIO(content))):
        return []
    import openpyxl

    ranges = openpyxl.load_workbook(io.BytesIO(content))[title].merged_cells.ranges
    return [(each.min_col - 1, each.min_row, each.max_row) for each in ranges if each.min_col == each.max_col]


def _uncalculated(content: bytes, title: str, stored: Any) -> dict[int, list[int]]:
    """A program that writes formulas stores no value with them, or stores 0 and asks for a calculation."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    if not _is_in_a_sheet(_FORMULA, archive):
        return {}
    empty = defaultdict(list)
    zero = defaultdict(list)
    has_any_value = False
    written = _worksheets(content, stored_values=False)[title]
    for line, (formulas, values) in enumerate(zip(written.iter_rows(), stored.iter_rows(), strict=True), 1):
        for place, (formula, cell) in enumerate(zip(formulas, values, strict=True)):
            if formula.data_type != "f":
                continue
            if cell.value is None and cell.data_type != "str":  # "str" is a stored, empty text
                empty[place].append(line)
            elif cell.value == 0:
                zero[place].append(line)
            else:
                has_any_value = True
    if not has_any_value and _NEVER_CALCULATED.search(archive.read("xl/workbook.xml")):
        return {**zero, **empty}
    return dict(empty)
