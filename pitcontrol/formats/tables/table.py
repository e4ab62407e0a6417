"""A table of blocks, however it was given."""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any
from unicodedata import normalize

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.core.errors import InputError
from pitcontrol.core.size_limits import MAX_TABLE_COLUMNS, MAX_TABLE_ROWS
from pitcontrol.formats.columns.names import coordinate_columns
from pitcontrol.formats.tables.cell_types import Coded, Text, Words, from_objects, has_truths_among_numbers
from pitcontrol.formats.unpack import require_small

Columns = dict[str, NDArray[Any]]
_MOST_NAMED = 5
_MOST_CODES = 1000  # a column with more distinct words holds remarks or names


@dataclass(frozen=True, eq=False)
class Box:
    """A full grid, with x running fastest. Its size and first centre are known only from a GSLIB header."""

    shape: tuple[int, int, int]
    size: Floats | None = None
    origin: Floats | None = None


@dataclass(frozen=True, eq=False)
class Table:
    given: Columns  # under their own names: whole numbers, floats, truths or text
    facts: dict[str, str] = field(default_factory=dict)  # how the file was read
    find_lines: Callable[[], Ints] | None = None  # each row's line in the file; slow, so left until needed
    box: Box | None = None
    preamble: tuple[str, ...] = ()  # the lines above the first row, but for the header; they may state the grid
    notes: tuple[str, ...] = ()  # what was left out, or may surprise
    # These four are under lower-case names.
    numbers: Columns = field(default_factory=dict)  # of the text that also reads as numbers, such as 010
    units: dict[str, str] = field(default_factory=dict)  # from a row under the header
    unusable: dict[str, str] = field(default_factory=dict)  # why no formula may read a column
    texts: Columns = field(default_factory=dict)  # what `as_typed` has found
    find_text: Callable[[int], Text] | None = None  # the column at a place, read again as text

    @classmethod
    def of(cls, names: Sequence[str], columns: Sequence[Any], notes: Sequence[str] = (), **rest: Any) -> "Table":
        """A column is an array, `Words` or `Coded`."""
        names = tidy_names(names)
        axes = coordinate_columns(names) or ()
        given: Columns = {}
        numbers: Columns = {}
        notes = list(notes)
        for name, cells in zip(names, columns, strict=True):
            column = cells if isinstance(cells, Words | Coded) else from_objects(cells)
            if isinstance(column, Words):
                given[name] = column.text()
                notes += _case_notes(name, column)
            elif not isinstance(column, Coded):
                given[name] = column
            elif name in axes:
                given[name] = column.numbers
            else:
                given[name] = column.text
                numbers[name.lower()] = column.numbers
        require_few_rows(len(given[names[0]]))
        return cls(given, notes=tuple(notes), numbers=numbers, **rest)

    def __getstate__(self) -> dict[str, Any]:
        """A worker process has no use for the two finders, which hold on to the whole file."""
        return {each.name: getattr(self, each.name) for each in fields(self)} | {"find_lines": None, "find_text": None}

    @cached_property
    def columns(self) -> Columns:
        """As formulas read them: floats or text, under lower-case names."""
        plain = {
            name.lower(): values if values.dtype.kind == "U" else np.asarray(values, float)
            for name, values in self.given.items()
        }
        return plain | self.numbers

    def is_second_name(self, name: str) -> bool:
        """A grid's one column is also named 'value', whatever it holds."""
        *others, last = self.given.values()
        return name == "value" and self.box is not None and last is others[-1]

    def as_typed(self, name: str) -> Text | None:
        """A column as text, even if it was read as numbers. None for fractions that never were text."""
        place = list(self.columns).index(name)
        values = list(self.given.values())[place]
        if values.dtype.kind == "U":
            return values
        if name not in self.texts:
            text = self.find_text(place) if self.find_text else _whole_numbers_as_text(values)
            if text is None:
                return None
            self.texts[name] = text
        return self.texts[name]

    @cached_property
    def _lines(self) -> Ints | None:
        lines = self.find_lines and self.find_lines()
        return lines if lines is not None and len(lines) == len(next(iter(self.given.values()))) else None

    def places(self, rows: Sequence[int] | Ints) -> str:
        """'line 7', or 'lines 7, 9, … and 3 more'. Rows that come from no file count from 0."""
        return listed("row", rows) if self._lines is None else listed("line", self._lines[np.asarray(rows)])


def listed(word: str, numbers: Sequence[int] | Ints) -> str:
    shown = ", ".join(map(str, numbers[:_MOST_NAMED]))
    more = f" and {len(numbers) - _MOST_NAMED:,} more" if len(numbers) > _MOST_NAMED else ""
    return f"{word}{'s' * (len(numbers) > 1)} {shown}{more}"


def counted_places(lines: Sequence[int], which: str) -> str:
    return f"{len(lines):,} row(s) {which} ({listed('line', lines)})"


def tidy_names(names: Sequence[str]) -> list[str]:
    tidy = [normalize("NFC", " ".join(name.split())) or f"column {place}" for place, name in enumerate(names, 1)]
    for name, count in Counter(map(str.lower, tidy)).most_common(1):
        if count > 1:
            raise InputError(f"two columns are named '{name}'; rename one, or name them all in deposit.columns")
    return tidy


def renamed(names: Sequence[str], given: Sequence[str] | None) -> Sequence[str]:
    """By `deposit.columns`, for a file that always has names of its own."""
    if given is not None and len(given) != len(names):
        own = f"{len(names)} columns ({', '.join(names):.300})"
        raise InputError(f"deposit.columns has {len(given)} names, but the file has {own}; leave the key out")
    return given or names


def require_few_cells(rows: int, columns: int) -> None:
    """Before a packed file is unpacked."""
    require_few_rows(rows)
    if columns > MAX_TABLE_COLUMNS:
        raise InputError(f"has more than the limit of {MAX_TABLE_COLUMNS:,} columns; export fewer")
    require_small(rows * columns * np.dtype(float).itemsize)


def require_few_rows(rows: int) -> None:
    if rows > MAX_TABLE_ROWS:
        raise InputError(f"has {rows:,} rows; the limit is {MAX_TABLE_ROWS:,}. Export larger blocks, or a smaller area")


def table_of(blocks: Any) -> Table:
    """From a DataFrame or a mapping of columns, or from arrays [x, y, z]; a bare one is named `value`."""
    if isinstance(blocks, np.ndarray):
        blocks = {name: blocks[name] for name in blocks.dtype.names} if blocks.dtype.names else {"value": blocks}
    if not isinstance(blocks, Mapping | pd.DataFrame):
        raise InputError("must be a DataFrame, a dictionary of arrays, or a 3D array")
    if isinstance(blocks, pd.DataFrame) and not coordinate_columns([str(name) for name in blocks]):
        blocks = _with_named_index(blocks)
    names = [str(name) for name in blocks]
    columns = [_as_array(values) for _, values in blocks.items()]
    shapes = {values.shape for values in columns}
    shape = shapes.pop() if len(shapes) == 1 else ()
    if len(shape) not in (1, 3) or 0 in shape:
        raise InputError("needs columns of one length, or 3D arrays [x, y, z] of one shape")
    if len(shape) == 1:
        return Table.of(names, [values.copy() for values in columns])
    return boxed(names, [values.flatten(order="F") for values in columns], Box((shape[0], shape[1], shape[2])))


def _with_named_index(blocks: pd.DataFrame) -> pd.DataFrame:
    """A groupby, or xarray's to_dataframe, leaves the coordinates in the index."""
    levels = [name for name in blocks.index.names if name is not None and name not in blocks.columns]
    return blocks.reset_index(levels) if levels else blocks


def boxed(names: Sequence[str], columns: Sequence[Any], box: Box, **rest: Any) -> Table:
    """With the columns x, y and z put first."""
    require_few_rows(len(columns[0]))
    places: Any = np.indices(box.shape[::-1], np.int32).reshape(3, -1)[::-1]
    if box.size is not None and box.origin is not None:
        places = box.origin[:, None] + places * box.size[:, None]
    return Table.of([*"xyz", *names], [*places, *columns], box=box, **rest)


def _as_array(values: Any) -> NDArray[Any]:
    """NumPy would give the cells of a mixed list one type, and hand over what a mask hides."""
    if isinstance(values, np.ma.MaskedArray) and values.dtype.kind in "biuf" and np.ma.is_masked(values):
        return np.asarray(np.ma.filled(values.astype(float), np.nan))
    array = np.asarray(values)
    if not isinstance(values, list | tuple):
        return array
    objects = np.array(values, object)
    return objects if array.dtype.kind == "U" or has_truths_among_numbers(objects) else array


def _whole_numbers_as_text(values: NDArray[Any]) -> Text | None:
    if values.dtype.kind != "f":
        return values.astype(str)
    is_blank = np.isnan(values)
    known = np.where(is_blank, 0, values)
    if not (np.abs(known) < 2.0**53).all() or (known % 1).any():
        return None
    return np.where(is_blank, "", known.astype(np.int64).astype(str))


def _case_notes(name: str, column: Words) -> list[str]:
    if len(column.words) > _MOST_CODES:
        return []
    spellings = defaultdict(set)
    for word in column.words:
        spellings[word.casefold()].add(word)
    mixed = [" and ".join(f"'{word:.40}'" for word in sorted(same)) for same in spellings.values() if len(same) > 1]
    if not mixed:
        return []
    return [f"'{name}' holds {', and '.join(mixed[:_MOST_NAMED])}, which differ in letter case and so are not equal"]
