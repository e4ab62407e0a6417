"""Large files of text, put together quickly.

Printing a number is slow, and a block model or a surface repeats most of its own. So each distinct text is printed
once, and a kernel copies its bytes wherever it stands.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pitcontrol.core.arrays import Ints, kernel

_ROWS_AT_ONCE = 20_000  # so that their places stay in the processor's cache


@dataclass(frozen=True, eq=False)
class Texts:
    """A column."""

    characters: bytes  # of the distinct texts, one after another
    lengths: Ints  # [text]
    index: Ints | None = None  # [row]; None where the one text stands in every row

    @classmethod
    def of(cls, distinct: Sequence[str], index: Ints | None = None) -> "Texts":
        together = "".join(distinct)
        each = distinct if together.isascii() else [text.encode(errors="replace") for text in distinct]
        return cls(together.encode(errors="replace"), np.fromiter(map(len, each), np.int64, len(each)), index)

    @classmethod
    def of_items(cls, values: NDArray[Any]) -> "Texts":
        """As Python prints them."""
        if values.dtype not in (np.float64, np.int64):
            return cls.of(list(map(str, values.tolist())), np.arange(len(values)))
        index, distinct = pd.factorize(values.view(np.int64))  # by their bits, so that −0 stays apart from 0
        return cls.of(list(map(repr, distinct.view(values.dtype).tolist())), index)

    @classmethod
    def of_rows(cls, *columns: "Texts | str") -> "Texts":
        """One text for each row of these."""
        by_column = (each.lengths[0 if each.index is None else each.index] for each in _as_texts(columns))
        lengths = np.asarray(sum(by_column))
        return cls(joined(*columns), lengths, np.arange(len(lengths)))

    def __getitem__(self, rows: Ints) -> "Texts":
        return Texts(self.characters, self.lengths, None if self.index is None else self.index[rows])


def joined(*columns: Texts | str, head: str = "", tail: str = "") -> bytes:
    """Row after row. A single text stands in every row."""
    texts = _as_texts(columns)
    characters = np.frombuffer(b"".join(each.characters for each in texts), np.uint8)
    starts = np.cumsum(np.concatenate([[0], *(each.lengths for each in texts)]))
    first_texts = np.cumsum([0, *(len(each.lengths) for each in texts)])
    rows = max(len(each.index) for each in texts if each.index is not None)
    parts: list[bytes | memoryview] = [head.encode(errors="replace")]
    for row in range(0, rows, _ROWS_AT_ONCE):
        chosen = np.empty((len(texts), min(_ROWS_AT_ONCE, rows - row)), np.int64)
        for column, each in enumerate(texts):
            chosen[column] = first_texts[column] + (0 if each.index is None else each.index[row : row + _ROWS_AT_ONCE])
        parts.append(_copied(characters, starts, chosen).data)
    return b"".join([*parts, tail.encode()])


def _as_texts(columns: Sequence[Texts | str]) -> list[Texts]:
    return [Texts.of([each]) if isinstance(each, str) else each for each in columns]


@kernel
def _copied(characters: NDArray[np.uint8], starts: Ints, chosen: Ints) -> NDArray[np.uint8]:
    """`chosen` [column, row] are places in `starts`."""
    size = 0
    for text in chosen.ravel():
        size += starts[text + 1] - starts[text]
    copy = np.empty(size, np.uint8)
    at = np.uint64(0)  # an index without a sign is not tested for counting from the end
    for row in range(chosen.shape[1]):
        for column in range(chosen.shape[0]):
            text = chosen[column, row]
            for place in range(np.uint64(starts[text]), np.uint64(starts[text + 1])):
                copy[at] = characters[place]
                at += np.uint64(1)
    return copy
