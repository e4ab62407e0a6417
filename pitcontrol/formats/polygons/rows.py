"""The cells of a small table of points. The block reader will not do, since it finds rows by their three numbers."""

import re
from typing import NamedTuple

from pitcontrol.formats.tables.layout import SEPARATORS, SPACES, Line, lines_of, split
from pitcontrol.formats.tables.sheets import read_sheet
from pitcontrol.formats.tables.spelling import is_number, is_spreadsheet_error

_SAMPLE_LINES = 200
_UNIT = re.compile(r"[(\[][A-Za-z]+[)\]]")  # after a name in the header


class Row(NamedTuple):
    line: int
    cells: list[str]
    is_comment: bool = False

    @property
    def numbers(self) -> int:
        return sum(map(is_number, self.cells))


def rows_of_text(text: bytes) -> list[Row]:
    """Those that are not empty."""
    lines = list(lines_of(text))
    sample = [line.text for line in lines[:_SAMPLE_LINES]]
    separator = max(sorted(SEPARATORS, key=lambda each: each == ","), key=lambda each: _points(sample, each))
    rows = [_row(line, separator) for line in lines]
    return [row for row in rows if any(row.cells)]


def rows_of_sheet(content: bytes) -> list[Row]:
    """A fraction is spelled with an exponent, which has only one reading."""
    rows = [
        [f"{cell:.17e}" if isinstance(cell, float) else "" if cell is None else str(cell).strip() for cell in row]
        for row in read_sheet(content, None).rows
    ]
    if not any(any(row[1:]) for row in rows):
        return rows_of_text("\n".join("".join(row) for row in rows).encode())
    return [Row(line, cells) for line, cells in enumerate(rows, 1) if any(cells)]


def _row(line: Line, separator: str) -> Row:
    text = line.text.lstrip(' \t"')
    is_comment = text.startswith(("#", "%", "//")) and not is_spreadsheet_error(text)
    cells = split(line.text.lstrip("#%/ ") if is_comment else line.text, separator)
    if separator == SPACES:
        cells = [cell for cell in cells if not _UNIT.fullmatch(cell)]
    return Row(line.number, cells, is_comment)


def _points(lines: list[str], separator: str) -> int:
    """How many lines it parts into two or more numbers. A comma comes last, since it may be the decimal mark."""
    rows = [split(line, separator) for line in lines]
    if separator == SPACES:
        rows = [row for row in rows if all(cell == cell.strip(",") and cell.count(",") < 2 for cell in row)]
    return sum(sum(map(is_number, row)) >= 2 for row in rows)
