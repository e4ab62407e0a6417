"""GSLIB and SGeMS files, and files of bare values. On a grid, x runs fastest, then y, then z upwards."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from pitcontrol.core.arrays import Floats
from pitcontrol.core.errors import InputError
from pitcontrol.core.size_limits import MAX_TABLE_COLUMNS
from pitcontrol.formats.tables.spelling import (
    BLANKS,
    COMMA,
    POINT,
    is_ambiguous,
    is_number,
    marks_shown,
    readings,
    value_of,
)
from pitcontrol.formats.tables.table import Box, Table, boxed, require_few_rows
from pitcontrol.settings.deposit import DepositSettings

Shape = tuple[int, int, int]

_LONGEST_HEADER = 200_000  # bytes
_FARTHEST = 1e15  # past which a header's number is no coordinate
# SGeMS writes "name (nx x ny x nz)". Its training images start with "nx ny nz" alone.
_SHAPE_IN_NAME = re.compile(r"(\d{1,9})\s*[x×]\s*(\d{1,9})(?:\s*[x×]\s*(\d{1,9}))?", re.IGNORECASE)
_SHAPE_AS_TITLE = re.compile(r"\s*(\d{1,9})\s+(\d{1,9})\s+(\d{1,9})(?:\s|$)")


@dataclass(frozen=True)
class Header:
    title: str
    names: list[str]
    grid: list[float]  # nx ny nz; perhaps the first centre and the block size; perhaps the number of realisations
    length: int  # in bytes

    @property
    def shape(self) -> Shape | None:
        """From the second line."""
        if len(self.grid) < 3 or not all(1 <= count < 1e9 and count % 1 == 0 for count in self.grid[:3]):
            return None
        return int(self.grid[0]), int(self.grid[1]), int(self.grid[2])

    @property
    def shape_in_title(self) -> Shape | None:
        """The last one, as a name may hold the block size too."""
        found = _SHAPE_IN_NAME.findall(self.title) or _SHAPE_AS_TITLE.findall(self.title)[:1]
        if not found:
            return None
        nx, ny, nz = (int(count or 1) for count in found[-1])
        return (nx, ny, nz) if nx * ny * nz else None

    @property
    def realisations(self) -> float | None:
        if len(self.grid) == 4:
            return self.grid[3]
        return self.grid[9] if len(self.grid) > 9 else None


def gslib_header(text: bytes) -> Header | None:
    """A title; the number of variables, perhaps with the grid; and a name on each of that many lines."""
    lines = text[:_LONGEST_HEADER].split(b"\n", MAX_TABLE_COLUMNS + 3)[: MAX_TABLE_COLUMNS + 3]
    words = [line.decode(errors="replace").split() for line in lines]
    if len(words) < 4 or not words[1] or not all(POINT in readings(word) for word in words[1]):
        return None
    count, *grid = (value_of(word, POINT) for word in words[1])
    if not 1 <= count <= len(words) - 3 or count % 1:
        return None
    end = 2 + int(count)
    first_row = next((row for row in words[end:] if row), [""])
    if not all(map(_is_name, words[2:end])) or not (is_number(first_row[0]) or first_row[0].lower() == "nan"):
        return None
    names = [" ".join(name) for name in words[2:end]]
    return Header(" ".join(words[0]), names, grid, sum(len(line) + 1 for line in lines[:end]))


def _is_name(words: list[str]) -> bool:
    return bool(words) and not is_number(words[0]) and words[0][0] not in "#%" and words[0].lower() not in BLANKS


def parse_grid(text: bytes, header: Header | None, given: DepositSettings, facts: dict[str, str]) -> Table:
    """Several realisations of the grid become columns with _1, _2 and so on."""
    notes: list[str] = []
    names = list(given.columns or (header.names if header else ["value"]))
    shape = _shape(header, given, notes)
    cells = math.prod(shape)
    require_few_rows(cells)
    first_line = 3 + len(header.names) if header else 1
    values = _values(text[header.length if header else 0 :].decode(), first_line, given.decimal)
    copies = _realisations(len(values), cells * len(names), header, given, notes)

    columns: list[Any] = list(values.reshape(copies, cells, -1).transpose(0, 2, 1).reshape(-1, cells))
    if copies > 1:
        names = [f"{name}_{copy}" for copy in range(1, copies + 1) for name in names]
    elif len(names) == 1 and names[0].lower() != "value":
        names.append("value")
        columns *= 2
    facts |= {"header": "GSLIB", "fields": "a GSLIB grid"} if header else {"fields": "bare values"}
    return boxed(names, columns, _box(shape, header, given, notes), facts=facts, notes=notes)


def _shape(header: Header | None, given: DepositSettings, notes: list[str]) -> Shape:
    stated = (header.shape or header.shape_in_title) if header else None
    shape = given.shape or stated
    if shape is None:
        raise InputError("this GSLIB file has neither coordinates nor a grid; give deposit.shape = [nx, ny, nz]")
    if stated and stated != shape and math.prod(stated) == math.prod(shape):
        notes.append(f"deposit.shape, {_spelled(shape)}, replaces the header's {_spelled(stated)}")
    return shape


def _realisations(count: int, in_one: int, header: Header | None, given: DepositSettings, notes: list[str]) -> int:
    """How many times the file's `count` values fill the grid."""
    copies, rest = divmod(count, in_one)
    stated = header.realisations if header else 1
    # A title's numbers may be a block size, so they must fit the values exactly.
    is_open = header is not None and stated is None and bool(header.shape or given.shape)
    if rest or not 0 < copies <= MAX_TABLE_COLUMNS or not (is_open or copies in (1, stated)):
        if given.shape:
            raise InputError(f"the file has {count:,} values, but deposit.shape asks for {in_one:,}")
        raise InputError(
            f"the file has {count:,} values, but its header asks for {in_one * int(stated or 1):,}; "
            "correct the file, or give deposit.shape = [nx, ny, nz]"
        )
    if copies != (stated or 1):
        notes.append(f"the file holds {copies} realisation(s) of the grid, where its header states {stated or 0:g}")
    return copies


def _box(shape: Shape, header: Header | None, given: DepositSettings, notes: list[str]) -> Box:
    grid = np.array(header.grid if header else [])
    origin = grid[3:6]
    size = grid[6:9]
    if len(size) < 3 or not (np.abs(grid) < _FARTHEST).all() or (size <= 0).any():
        return Box(shape)
    if given.block_size and not np.allclose(given.block_size, size):
        notes.append(
            f"deposit.block_size, {_spelled(given.block_size)}, replaces the header's {_spelled(size)}; "
            "the first centre stays"
        )
        size = np.array(given.block_size, float)
    return Box(shape, size, origin)


def _spelled(numbers: Any) -> str:
    return " × ".join(f"{number:.10g}" for number in numbers)


def _values(text: str, first_line: int, decimal: str | None) -> Floats:
    if decimal != COMMA:
        with suppress(ValueError):
            # The added 0 keeps NumPy from warning of an empty file.
            one_line = text.replace("\n", " ").replace("\r", " ") + " 0"
            return np.loadtxt([one_line], comments=None, ndmin=1)[:-1]
    lines = [line.partition("#")[0].partition("%")[0].split() for line in text.replace("#N/A", "NA").split("\n")]
    shown = {decimal} if decimal else marks_shown({word for line in lines for word in line})
    mark = max(shown, default=POINT)
    for number, line in enumerate(lines, first_line):
        for word in line:
            if word.lower() not in BLANKS and mark not in readings(word):
                raise InputError(
                    f"line {number}: '{word[:40]}' is not a number; with deposit.shape the file holds bare values"
                )
            # Bare values come from programs, which do not part thousands: so 1.234 beside 0,5 is a doubt too.
            is_doubtful = POINT in word if mark == COMMA else COMMA in word and not shown
            if is_doubtful and not decimal and is_ambiguous(word):
                raise InputError(f'line {number}: \'{word}\' could be two numbers; set deposit.decimal = "." or ","')
    return np.array([value_of(word, mark) for line in lines for word in line], float)
