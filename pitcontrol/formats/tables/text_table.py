"""Delimited text, to a table."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pitcontrol.core.errors import InputError
from pitcontrol.core.size_limits import MAX_TABLE_ROWS
from pitcontrol.formats.tables.cell_types import Text, Words
from pitcontrol.formats.tables.decimals import decimal_marks
from pitcontrol.formats.tables.headed import headed_table
from pitcontrol.formats.tables.layout import SEPARATORS, Layout, split
from pitcontrol.formats.tables.plain_rows import plain_rows
from pitcontrol.formats.tables.spelling import COMMA, POINT, is_ambiguous, is_number, marks_shown
from pitcontrol.formats.tables.table import Table, require_few_rows
from pitcontrol.formats.tables.text_rows import TextRows

_LONG_NUMBER = re.compile(r"(?:\d[.,]?){16}")
_SHORTEST_ROW = 6  # bytes: three digits, two separators and a line end


def parse_rows(
    text: bytes, layout: Layout, names: Sequence[str] | None, decimal: str | None, facts: dict[str, str]
) -> Table:
    """`names` stand in for a header, or replace it."""
    if len(text) > _SHORTEST_ROW * MAX_TABLE_ROWS:
        require_few_rows(text.count(b"\n", layout.first.offset) - 1)
    rows = TextRows(text, layout)
    sample = {word for row in layout.rows for word in row}
    shown = marks_shown(sample)
    mark = decimal or (COMMA if shown == {COMMA} and layout.separator != COMMA else POINT)

    is_doubtful = not decimal and layout.separator == ";" and not shown and any(map(is_ambiguous, sample))
    columns = None if is_doubtful else _read_with_mark(text, layout, rows, mark)
    if columns is None:
        columns, mark = _read_word_by_word(rows, decimal, layout.separator)
    for column in columns:
        if isinstance(column, Words):
            _require_no_swallowed_rows(column, rows, layout)

    def find_text(place: int) -> Text:
        return Words.of(rows.frame(dtype=object)[place]).text()

    facts["fields"] = (
        f"parted by {SEPARATORS[layout.separator]}, with a decimal {'comma' if mark == COMMA else 'point'}"
    )
    return headed_table(columns, layout, names, facts, rows.marked.notes, find_lines=rows.lines, find_text=find_text)


def _read_with_mark(text: bytes, layout: Layout, rows: TextRows, mark: str) -> list[Any] | None:
    """The usual way. None where some numbers are not spelled plainly with this mark."""
    frame = plain_rows(text, layout, mark)
    if frame is None:
        frame = _frame_with_codes(rows, layout, mark)
    columns = []
    for _, cells in frame.items():
        if pd.api.types.is_numeric_dtype(cells):
            columns.append(cells.to_numpy())
            continue
        if cells.dtype == object and pd.api.types.infer_dtype(cells) != "string":
            return None  # pandas read it in pieces, of different types
        words = Words.of(cells)
        if words.are_numbers and words.have_decimal_marks:
            return None
        columns.append(words.typed(mark))
    return columns


def _frame_with_codes(rows: TextRows, layout: Layout, mark: str) -> pd.DataFrame:
    """Pandas takes 010 and 2E1 for numbers, so a column that may hold such codes is read again as text."""
    has_long_numbers = any(_LONG_NUMBER.search(word) for row in layout.rows for word in row)
    options = {"decimal": mark, "float_precision": "round_trip" if has_long_numbers else None}
    frame = rows.frame(**options)
    whole = [place for place, cells in frame.items() if _are_whole(cells)]
    is_rounded = any(frame[place].dtype.kind == "f" and frame[place].abs().max() >= 2.0**53 for place in whole)
    if not whole or not (is_rounded or _may_hold_codes(rows.body, layout.separator)):
        return frame
    typed = rows.frame(**options, dtype=dict.fromkeys(whole, object))
    for place in whole:
        if Words.of(typed[place]).are_codes:
            frame[place] = typed[place]
    return frame


def _are_whole(cells: "pd.Series[Any]") -> bool:
    values = cells.to_numpy()
    return values.dtype.kind in "iu" or (values.dtype.kind == "f" and not (np.floor(values) < values).any())


def _may_hold_codes(body: bytes, separator: str) -> bool:
    """Whether a field starts with 0 and another digit, or an E stands between digits."""
    data = np.frombuffer(b"\n" + body, np.uint8)
    is_digit = (data >= ord("0")) & (data <= ord("9"))
    before = data[:-2]
    starts_field = (before == ord(separator)) | (before <= ord(" ")) | (before == ord('"'))
    is_padding = starts_field & (data[1:-1] == ord("0"))
    is_letter = is_digit[:-2] & (data[1:-1] == ord("E"))
    return bool(((is_padding | is_letter) & is_digit[2:]).any())


def _read_word_by_word(rows: TextRows, decimal: str | None, separator: str) -> tuple[list[Any], str]:
    """The columns, and the file's decimal mark."""
    columns = dict(enumerate(Words.of(cells) for _, cells in rows.frame(dtype=object).items()))
    marks = decimal_marks(columns, decimal, separator, rows.line_of)
    typed = [column.typed(marks.get(place, POINT)) for place, column in columns.items()]
    in_use = (mark for place, mark in marks.items() if columns[place].have_decimal_marks)
    return typed, decimal or max(in_use, default=POINT)


def _require_no_swallowed_rows(column: Words, rows: TextRows, layout: Layout) -> None:
    """Two stray quotes, such as ditto marks, make one cell of all the rows between them."""
    separator = layout.separator
    for place, word in enumerate(column.words):
        if word.count(separator) < layout.width - 2:
            continue
        fields = split(word.replace("\n", separator), separator)
        if len(fields) >= layout.width - 1 and sum(map(is_number, fields)) >= 3:
            row = int(np.argmax(column.index == place))
            if rows.runs_over_lines(row):
                raise InputError(
                    f"line {rows.line_of(row)}: a quote opens here and takes in the next row(s); close it or remove it"
                )
