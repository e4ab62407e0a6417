"""From a plan's file to its table. The block reader will not do, since a plan need have no coordinates."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice
from operator import itemgetter

import numpy as np

from pitcontrol.core.errors import InputError
from pitcontrol.formats.plans.plan_table import HOW_BLOCKS_ARE_NAMED, axes_among, naming_columns
from pitcontrol.formats.tables.cell_types import Words
from pitcontrol.formats.tables.layout import SEPARATORS, SPACES, Layout, lines_of, split
from pitcontrol.formats.tables.parquet import parse_parquet
from pitcontrol.formats.tables.plain_rows import plain_rows
from pitcontrol.formats.tables.sheets import read_sheet
from pitcontrol.formats.tables.table import Table, listed
from pitcontrol.formats.unpack import is_parquet, is_workbook, text_of, unpacked
from pitcontrol.settings.deposit import DepositSettings

_READ = ("period", "mine", "substep", "destination", "pushback")
_IN_WORDS = ("mine", "destination")
_HEADER_WITHIN = 200  # lines
_COMMENT = re.compile(r"[#%](\s|$)")

Row = tuple[int, list[str]]  # its line, and its cells


def parse_plan(content: bytes) -> Table:
    """The cells of text stay text. Whatever stands above the header is a title."""
    content = unpacked(content, None, {})
    if is_parquet(content):
        return parse_parquet(content, None, {})
    if is_workbook(content):
        return _of_rows(_of_a_sheet(content))
    text = text_of(content, DepositSettings(file=""), {})
    return _if_plain(text) or _of_rows(_of_text(text))


def _if_plain(text: bytes) -> Table | None:
    """The quick way, for a large file like blocks.csv: a header, then full rows of plain numbers. Else None."""
    if any(mark in text for mark in (b'"', b"\n#", b"\n%", b"share.")):
        return None
    lines = list(islice(lines_of(text), _HEADER_WITHIN))
    rows = [split(line.text, ",") for line in lines]
    if len(rows) < _HEADER_WITHIN or not _is_header(rows[0]):
        return None
    header = _names(rows[0])
    frame = plain_rows(text, Layout(",", len(header), header, lines[1], [], rows[1:], [], [], ()), ".")
    if frame is None or len(frame) != text.count(b"\n") - 1 or len(set(header)) < len(header):
        return None
    axes = axes_among(header)
    wanted = {name: frame[place] for place, name in enumerate(header) if name in ("id", *axes, *_READ)}
    for name, cells in wanted.items():
        is_a_coordinate = name in axes and cells.dtype == np.float64
        if not is_a_coordinate and cells.dtype != ("category" if name in _IN_WORDS else np.int64):
            return None
    columns = [Words.of(cells) if name in _IN_WORDS else cells.to_numpy() for name, cells in wanted.items()]
    return Table.of(list(wanted), columns, find_lines=lambda: np.arange(len(frame)) + lines[1].number)


def _of_rows(rows: Iterator[Row]) -> Table:
    header = next((_names(cells) for _, cells in rows if _is_header(cells)), None)
    if header is None:
        raise InputError(f"has no header with the columns {HOW_BLOCKS_ARE_NAMED}; name them in a first line")
    read = ("id", *axes_among(header), *_READ)
    names = [name for name in header if name in read or name.startswith("share.")]
    if len(set(names)) < len(names):
        raise InputError(f"two columns are named '{max(names, key=names.count)}'; rename one")
    wanted = itemgetter(*(header.index(name) for name in names))

    lines: list[int] = []
    kept: list[str] = []
    overlong = []
    for line, cells in rows:
        is_usual = len(cells) == len(header) and cells[0].isalnum()
        if not is_usual:
            if not "".join(cells).strip() or _COMMENT.match(cells[0]):
                continue
            overlong += [line] if "".join(cells[len(header) :]).strip() else []
            cells.extend([""] * (len(header) - len(cells)))
        lines.append(line)
        kept += wanted(cells)
    if overlong:
        raise InputError(f"{listed('line', overlong)}: more fields than the header has names; quote or remove them")
    columns = np.array(kept, object).reshape(len(lines), len(names)).T
    return Table.of(names, [Words.of(cells) for cells in columns], find_lines=lambda: np.array(lines))


def _names(cells: list[str]) -> list[str]:
    return [cell.strip().lstrip("#% ").lower() for cell in cells]


def _is_header(cells: list[str]) -> bool:
    names = _names(cells)
    return "period" in names and bool(naming_columns(names))


def _of_a_sheet(content: bytes) -> Iterator[Row]:
    for line, row in enumerate(read_sheet(content, None).rows, 1):
        yield line, ["" if cell is None else str(cell) for cell in row]


def _of_text(text: bytes) -> Iterator[Row]:
    first_lines = islice(lines_of(text), _HEADER_WITHIN)
    separators = (each for line in first_lines for each in SEPARATORS if _is_header(split(line.text, each)))
    separator = next(separators, ",")
    if separator == SPACES:
        yield from ((line.number, split(line.text, SPACES)) for line in lines_of(text))
        return
    reader = csv.reader(io.StringIO(text.decode()), delimiter=separator, skipinitialspace=True, strict=True)
    try:
        yield from ((reader.line_num, cells) for cells in reader)
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: cannot be read ({error}); check the quotes up to there") from None
