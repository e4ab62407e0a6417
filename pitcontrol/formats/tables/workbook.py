"""A workbook's sheet, to a table. A cell that holds a number is that number, whatever text stands near it."""

import csv
import io
from bisect import bisect_left, bisect_right
from itertools import islice
from typing import Any

import numpy as np

from pitcontrol.core.errors import InputError
from pitcontrol.formats.columns.names import coordinate_columns
from pitcontrol.formats.tables.cell_types import TRUTHS, Coded, Text, Words, has_truths_among_numbers
from pitcontrol.formats.tables.comments import MarkedLines, is_marked
from pitcontrol.formats.tables.decimals import decimal_marks
from pitcontrol.formats.tables.headed import headed_table
from pitcontrol.formats.tables.layout import Layout, find_layout
from pitcontrol.formats.tables.sheets import Row, Sheet
from pitcontrol.formats.tables.spelling import BLANKS, COMMA, POINT
from pitcontrol.formats.tables.table import Table, listed
from pitcontrol.settings.deposit import DepositSettings

_LAYOUT_ROWS = 1000  # enough to hold the titles, the header and the first blocks
_LONGEST_TITLE = 1000
_TRUTH_WORDS = BLANKS | TRUTHS.keys()


def parse_sheet(sheet: Sheet, given: DepositSettings, facts: dict[str, str]) -> Table:
    layout = _layout(sheet)
    names = given.columns or layout.header or []
    axes = {name.lower() for name in given.coordinates or coordinate_columns(names) or ()}
    starts_with_coordinate = not names or names[0].lower() in axes
    marked = MarkedLines(layout.rows, layout.width, numbers_may_be_marked=not starts_with_coordinate)
    lines = [
        line
        for line, row in enumerate(sheet.rows, 1)
        if line >= layout.first.number and not _is_empty(row) and not _is_comment(row, line, marked)
    ]
    cells = [np.array(column, object) for column in zip(*(sheet.rows[line - 1] for line in lines), strict=True)]
    _spread_merged(cells, lines, sheet)
    texts = dict(enumerate(map(_text_cells, cells)))
    marks = decimal_marks(texts, given.decimal, COMMA, lines.__getitem__)
    columns = [_typed(cells[place], words, marks.get(place, POINT)) for place, words in texts.items()]

    def find_text(place: int) -> Text:
        return _all_words(cells[place]).text()

    notes = [*sheet.notes, *marked.notes]
    table = headed_table(
        columns, layout, given.columns, facts, notes, find_lines=lambda: np.array(lines), find_text=find_text
    )
    _set_aside_uncalculated(table, sheet, layout, axes)
    return table


def is_one_column(sheet: Sheet) -> bool:
    """Then it holds bare values, or the lines of a text file."""
    return all(len(row) <= 1 for row in sheet.rows)


def as_lines(sheet: Sheet) -> bytes:
    """A sheet of one column. A fraction is spelled with an exponent, which has only one reading."""
    if sheet.uncalculated:
        raise InputError(_recalculate(sheet))
    cells = (row[0] if row else None for row in sheet.rows)
    return "\n".join(f"{cell:.17e}" if isinstance(cell, float) else _spelled(cell) for cell in cells).encode()


def _layout(sheet: Sheet) -> Layout:
    """The first rows are spelled out only to find the header among them."""
    text = io.StringIO()
    filled = (line for line, row in enumerate(sheet.rows, 1) if not _is_empty(row))
    last = max(islice(filled, _LAYOUT_ROWS), default=0)
    csv.writer(text, lineterminator="\n").writerows(map(_fields, sheet.rows[:last]))
    try:
        return find_layout(text.getvalue().encode(), separator=COMMA)
    except InputError:
        if sheet.uncalculated:
            raise InputError(_recalculate(sheet)) from None
        raise


def _spread_merged(cells: list[Any], lines: list[int], sheet: Sheet) -> None:
    """A merged cell shows its value beside every row, but stores it in the first."""
    for place, first, last in sheet.merged:
        start = bisect_left(lines, first)
        end = bisect_right(lines, last)
        if place < len(cells) and start < end and lines[start] == first:
            cells[place][start:end] = cells[place][start]


def _fields(row: Row) -> list[str]:
    return [" ".join(_spelled(cell).split())[:_LONGEST_TITLE] for cell in row]


def _spelled(cell: Any) -> str:
    if isinstance(cell, bool):
        return str(cell).upper()
    return "" if cell is None else str(cell).strip()


def _is_empty(row: Row) -> bool:
    return all(cell is None or (isinstance(cell, str) and not cell.strip()) for cell in row)


def _is_comment(row: Row, line: int, marked: MarkedLines) -> bool:
    return isinstance(row[0], str) and is_marked(row[0]) and not marked.is_block(_fields(row), line)


def _all_words(cells: Any) -> Words:
    return Words.of(np.array([_spelled(cell) or None for cell in cells], object))


def _text_cells(cells: Any) -> Words:
    return _all_words([None if isinstance(cell, int | float) else cell for cell in cells])


def _typed(cells: Any, words: Words, mark: str) -> Any:
    """`words` are the cells that hold no number."""
    is_number = np.array([isinstance(cell, int | float) for cell in cells])
    if not is_number.any():
        return words.typed(mark)
    if {type(cell) for cell in cells[is_number]} == {bool} and {word.lower() for word in words.words} <= _TRUTH_WORDS:
        return _all_words(cells).typed(mark)
    if has_truths_among_numbers(cells):
        return _all_words(cells)
    if is_number.all():
        column = np.array(cells.tolist())
        return column if column.dtype.kind in "if" else cells.astype(float)
    if not words.are_numbers and any(word.lower() not in BLANKS for word in words.words):
        return _all_words(cells)
    numbers = words.numbers(mark)
    numbers[is_number] = cells[is_number].astype(float)
    return Coded(_all_words(cells).text(), numbers) if words.are_codes else numbers


def _set_aside_uncalculated(table: Table, sheet: Sheet, layout: Layout, axes: set[str]) -> None:
    """A column of formulas without values is a fault only if something reads it."""
    for place, name in enumerate(table.columns):
        if lines := [line for line in sheet.uncalculated.get(place, []) if line >= layout.first.number]:
            table.unusable[name] = _recalculate(sheet, f"'{name}'", lines)
            if name in axes:
                raise InputError(table.unusable[name])


def _recalculate(sheet: Sheet, where: str = "the sheet", lines: list[int] | None = None) -> str:
    lines = lines or sorted(set[int]().union(*sheet.uncalculated.values()))
    return (
        f"{where} has formulas with no stored value ({listed('line', lines)}); "
        "open the workbook in a spreadsheet program, recalculate it and save it"
    )
