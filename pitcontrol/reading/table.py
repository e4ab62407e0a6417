"""A table of blocks, however it was given."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any
from unicodedata import normalize

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pitcontrol.model.arrays import Floats, Ints
from pitcontrol.model.errors import InputError
from pitcontrol.model.limits import MAX_TABLE_ROWS

Columns = dict[str, NDArray[Any]]
_MOST_NAMED, _LONGEST_TEXT = 5, 1000


@dataclass(frozen=True, eq=False)
class Box:
    """A full grid, with x running fastest. Its size and first centre are known only from a GSLIB header."""

    shape: tuple[int, int, int]
    size: Floats | None = None
    origin: Floats | None = None


@dataclass(frozen=True, eq=False)
class Table:
    given: Columns  # under their own names: whole numbers, floats or text
    facts: dict[str, str] = field(default_factory=dict)  # how the file was read
    find_lines: Callable[[], Ints] | None = None  # each row's line in the file; slow, so left until needed
    box: Box | None = None
    preamble: tuple[str, ...] = ()  # the lines above the first row, but for the header; they may state the grid

    @classmethod
    def of(cls, names: Sequence[str], columns: Sequence[Any], **rest: Any) -> "Table":
        names = [normalize("NFC", " ".join(name.split())) or f"column {place}" for place, name in enumerate(names, 1)]
        for name, count in Counter(map(str.lower, names)).most_common(1):
            if count > 1:
                raise InputError(f"two columns are named '{name}'; rename one, or name them all in deposit.columns")
        require_few_rows(len(columns[0]))
        return cls(dict(zip(names, map(_numbers_or_text, columns), strict=True)), **rest)

    def __getstate__(self) -> dict[str, Any]:
        """A worker process has no use for line numbers, which hold on to the whole file."""
        return {"given": self.given, "facts": self.facts, "find_lines": None, "box": self.box}

    @cached_property
    def columns(self) -> Columns:
        """As formulas read them: floats or text, under lower-case names."""
        return {
            name.lower(): values if values.dtype.kind == "U" else np.asarray(values, float)
            for name, values in self.given.items()
        }

    @cached_property
    def _lines(self) -> Ints | None:
        lines = self.find_lines and self.find_lines()
        return lines if lines is not None and len(lines) == len(next(iter(self.given.values()))) else None

    def places(self, rows: Sequence[int] | Ints) -> str:
        """'line 7', or 'lines 7, 9, … and 3 more'. Rows that come from no file count from 0."""
        shown = np.asarray(rows[:_MOST_NAMED])
        word, numbers = ("row", shown) if self._lines is None else ("line", self._lines[shown])
        more = f" and {len(rows) - len(shown):,} more" if len(rows) > len(shown) else ""
        return f"{word}{'s' * (len(rows) > 1)} {', '.join(map(str, numbers))}{more}"


def require_few_rows(rows: int) -> None:
    if rows > MAX_TABLE_ROWS:
        raise InputError(f"has {rows:,} rows; the limit is {MAX_TABLE_ROWS:,}. Export larger blocks, or a smaller area")


def table_of(blocks: Any) -> Table:
    """From a DataFrame or a mapping of columns, or from arrays [x, y, z]; a bare one is named `value`."""
    if isinstance(blocks, np.ndarray):
        blocks = {name: blocks[name] for name in blocks.dtype.names} if blocks.dtype.names else {"value": blocks}
    if not isinstance(blocks, Mapping | pd.DataFrame):
        raise InputError("must be a DataFrame, a dictionary of arrays, or a 3D array")
    names, columns = [str(name) for name in blocks], [np.asarray(values) for _, values in blocks.items()]
    shapes = {values.shape for values in columns}
    shape = shapes.pop() if len(shapes) == 1 else ()
    if len(shape) not in (1, 3) or 0 in shape:
        raise InputError("needs columns of one length, or 3D arrays [x, y, z] of one shape")
    if len(shape) == 1:
        return Table.of(names, [values.copy() for values in columns])
    return boxed(names, [values.flatten(order="F") for values in columns], Box((shape[0], shape[1], shape[2])))


def boxed(names: Sequence[str], columns: Sequence[Any], box: Box, **rest: Any) -> Table:
    """With the columns x, y and z put first."""
    require_few_rows(len(columns[0]))
    places: Any = np.indices(box.shape[::-1], np.int32).reshape(3, -1)[::-1]
    if box.size is not None and box.origin is not None:
        places = box.origin[:, None] + places * box.size[:, None]
    return Table.of([*"xyz", *names], [*places, *columns], box=box, **rest)


def _numbers_or_text(values: Any) -> NDArray[Any]:
    if isinstance(values, pd.Categorical):
        codes, words = values.codes, values.categories.to_numpy(object)
    elif (values := np.asarray(values)).dtype.kind in "biuf":
        return np.asarray(values)
    else:
        codes, words = pd.factorize(values.astype(object, copy=False))
    if all(isinstance(word, int | float | np.number) for word in words):
        return np.asarray(np.append(words.astype(float), np.nan)[codes])
    # Fixed-width text would let one long cell fill the memory.
    return np.asarray(np.array([*(normalize("NFC", str(word).strip())[:_LONGEST_TEXT] for word in words), ""])[codes])
