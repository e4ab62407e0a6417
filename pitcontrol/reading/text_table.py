"""Delimited text, to a table."""

import io
import re
import warnings
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from pitcontrol.model.arrays import Ints
from pitcontrol.model.errors import CurableError, InputError
from pitcontrol.model.limits import MAX_TABLE_ROWS
from pitcontrol.reading.layout import SEPARATORS, SPACES, Layout, Line, split
from pitcontrol.reading.plain_rows import plain_rows
from pitcontrol.reading.spelling import BLANKS, COMMA, POINT, is_ambiguous, is_number, marks_shown, readings, value_of
from pitcontrol.reading.table import Table, require_few_rows

_COMMENT = re.compile(rb'^[ \t"]*(?:%|#(?!N/A))[^\n]*', re.MULTILINE)
_LONG_NUMBER = re.compile(r"(?:\d[.,]?){16}")


def parse_rows(
    text: bytes, layout: Layout, names: Sequence[str] | None, decimal: str | None, facts: dict[str, str]
) -> Table:
    """`names` stand in for a header, or replace it."""
    if len(text) > 6 * MAX_TABLE_ROWS:
        require_few_rows(text.count(b"\n", layout.first.offset) - 1)
    body = cache(lambda: _without_comments(text[layout.first.offset :]))
    records = cache(lambda: _records(body(), layout))

    def find_lines() -> Ints:
        return np.array([line.number for line in records()])

    words = {word for row in layout.rows for word in row}
    shown, separator = marks_shown(words), layout.separator
    mark = decimal or (COMMA if shown == {COMMA} and separator != COMMA else POINT)
    frame = plain_rows(text, layout, mark)
    if frame is None:
        frame = _frame(
            body(),
            layout,
            records,
            decimal=mark,
            float_precision="round_trip" if any(map(_LONG_NUMBER.search, words)) else None,
        )
    is_doubtful = not decimal and separator == ";" and not shown and any(map(is_ambiguous, words))
    if is_doubtful or any(_is_spelled(frame[column]) for column in frame):
        frame = _frame(body(), layout, records, dtype=object)
        columns, mark = _respelled(frame, decimal, separator, find_lines)
    else:
        columns = [frame[column].array for column in frame]

    names = list(names or layout.header or _guessed_names(columns, layout))
    # A separator at the end of each line adds an empty column.
    while len(columns) > 1 and not "".join(names[len(columns) - 1 :]) and pd.isna(columns[-1]).all():
        columns, names = columns[:-1], names[: len(columns) - 1]
    while len(names) > len(columns) and not names[-1]:
        names.pop()
    if len(names) != len(columns):
        source = "the header" if layout.header and names == layout.header[: len(names)] else "deposit.columns"
        raise InputError(
            f"{source} has {len(names)} names, but line {layout.first.number} has {len(columns)} fields; "
            "name each in deposit.columns"
        )
    if "workbook" not in facts:
        facts["fields"] = f"parted by {SEPARATORS[separator]}, with a decimal {'comma' if mark == COMMA else 'point'}"
    if layout.skipped:
        facts["skipped"] = f"line(s) {', '.join(map(str, layout.skipped[:12]))}, as titles or metadata"
    return Table.of(names, columns, facts=facts, find_lines=find_lines, preamble=layout.preamble)


def _guessed_names(columns: list[Any], layout: Layout) -> list[str]:
    """Refuses, with MineLib's order as the likely cure."""
    numbered = len(columns) > 4 and len(pd.unique(columns[0])) == len(columns[0])
    names = [*["id"] * numbered, "x", "y", "z"]
    names += [f"column_{place + 1}" for place in range(len(names), len(columns))]
    raise CurableError(
        f"the file has no header; name its {len(columns)} columns with deposit.columns", {"columns": names}
    )


def _without_comments(body: bytes) -> bytes:
    return _COMMENT.sub(b"", body) if b"#" in body or b"%" in body else body


def _records(body: bytes, layout: Layout) -> list[Line]:
    """The rows, with a quoted line break kept inside its own."""
    found: list[Line] = []
    is_quoted, nothing = False, ' \t\r"' + layout.separator
    for number, text in enumerate(body.decode().split("\n"), layout.first.number):
        if is_quoted:
            found[-1] = Line(found[-1].number, 0, f"{found[-1].text[:10_000]} {text}")
        elif text.strip(nothing):
            found.append(Line(number, 0, text.rstrip("\r")))
        is_quoted ^= bool(found) and text.count('"') % 2 == 1
    return found


def _frame(body: bytes, layout: Layout, records: Callable[[], list[Line]], **options: Any) -> pd.DataFrame:
    separator, width = layout.separator, layout.width
    options |= {"header": None, "skipinitialspace": True, "keep_default_na": False, "na_values": [""]}
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of mixed types, which are dealt with here
            frame = pd.DataFrame(
                pd.read_csv(io.BytesIO(body), sep=r"\s+" if separator == SPACES else separator, **options)
            )
    except (ValueError, OverflowError):
        frame = pd.DataFrame()
    # The parser fills a short row with blanks, so blanks in the last column need a second look.
    has_blanks = frame.shape[1] == width and bool(frame.iloc[:, -1].isna().any())
    if frame.shape[1] != width or (
        has_blanks and (separator == SPACES or body.count(separator.encode()) != len(frame) * (width - 1))
    ):
        for line in records():
            if (count := len(split(line.text, separator))) != width:
                raise InputError(f"line {line.number} has {count} fields, not {width}; correct it or remove it")
        if frame.shape[1] != width:
            raise InputError("the rows cannot be told apart; look for a quote that is not closed")
    return frame.dropna(how="all") if has_blanks else frame


def _words(column: "pd.Series[Any]") -> tuple[Ints, list[str]]:
    codes, words = pd.factorize(column)
    return codes, [str(word).strip() for word in words]


def _are_numbers(words: list[str]) -> bool:
    return all(word.lower() in BLANKS or is_number(word) for word in words) and any(map(is_number, words))


def _is_spelled(column: "pd.Series[Any]") -> bool:
    """Whether a column that came as text holds numbers, or came in pieces of different types."""
    if pd.api.types.is_numeric_dtype(column):
        return False
    words = column.cat.categories if column.dtype == "category" else pd.unique(column.dropna())
    return not all(isinstance(word, str) for word in words) or _are_numbers([str(word).strip() for word in words])


def _respelled(
    frame: pd.DataFrame, decimal: str | None, separator: str, find_lines: Callable[[], Ints]
) -> tuple[list[Any], str]:
    """Each column of numbers takes the decimal mark that it shows, or else the one that the file shows."""
    columns = [frame[column].to_numpy() for column in frame]
    numeric = {place: found for place in range(len(columns)) if _are_numbers((found := _words(frame[place]))[1])}
    marks = {place: marks_shown(words) for place, (_, words) in numeric.items()}
    in_file = set().union(*marks.values())
    for place, (codes, words) in numeric.items():
        shown = {decimal} if decimal else marks[place] or in_file
        doubtful = [word for word in words if is_ambiguous(word)]
        # Outside files with semicolons, a point that nothing contradicts is a decimal point.
        if not shown and separator != ";" and not any(COMMA in word for word in doubtful):
            shown = {POINT}
        mark = max(shown, default=POINT)
        unread = [word for word in words if is_number(word) and mark not in readings(word)]
        for word in (unread or (doubtful if len(shown) != 1 else []))[:1]:
            lines, row = find_lines(), int(np.argmax(codes == words.index(word)))
            cure = (
                f"is no number with the decimal mark '{mark}'; correct it, or deposit.decimal"
                if unread
                else 'could hold a decimal mark or a thousands separator; set deposit.decimal = "." or ","'
            )
            raise InputError(f"line {lines[min(row, len(lines) - 1)]}: '{word}' {cure}")
        columns[place] = np.array([*(value_of(word, mark) for word in words), np.nan])[codes]
    return columns, decimal or max(in_file, default=POINT)
