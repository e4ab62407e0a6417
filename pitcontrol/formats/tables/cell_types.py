"""One column's cells: numbers, text, or codes that could be either."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from numbers import Real
from typing import Any
from unicodedata import normalize

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pitcontrol.core.arrays import Floats, Ints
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

Text = NDArray[np.str_]

TRUTHS = {"true": 1.0, "false": 0.0}
_LONGEST_TEXT = 1000  # text has a fixed width, so one long cell could fill the memory
_EXACT_DIGITS = 15  # of a whole number that a float holds exactly
# A number would not keep these: leading zeros, a letter between digits, or too many digits.
_CODE = re.compile(rf"0\d+|\d+[EDd]\d+|\d{{{_EXACT_DIGITS + 1},}}")
_WHOLE = re.compile(rf"[-+]?\d{{1,{_EXACT_DIGITS}}}")


@dataclass(frozen=True, eq=False)
class Coded:
    """A column such as 010, 1D1 or TRUE: it stays as typed, and also reads as numbers."""

    text: Text
    numbers: Floats


@dataclass(frozen=True, eq=False)
class Words:
    """A column of text, with each distinct word held once."""

    words: list[str]
    index: Ints  # of each row's word; −1 for an empty cell

    @classmethod
    def of(cls, cells: Any) -> "Words":
        index, distinct = _factorized(cells)
        return cls([str(word).strip() for word in distinct], index)

    @cached_property
    def marks(self) -> list[frozenset[str]]:
        """The decimal marks under which each word is a number."""
        return [readings(word) for word in self.words]

    @cached_property
    def are_numbers(self) -> bool:
        """Whether some are numbers, and the others blanks."""
        filled = [word for word in self.words if word.lower() not in BLANKS]
        return bool(filled) and all(map(is_number, filled))

    @property
    def have_decimal_marks(self) -> bool:
        return any(POINT in word or COMMA in word for word in self.words)

    @property
    def are_codes(self) -> bool:
        return not self.have_decimal_marks and any(map(is_code, self.words))

    @property
    def are_truths(self) -> bool:
        filled = {word.lower() for word in self.words} - BLANKS
        return bool(filled) and filled <= TRUTHS.keys()

    def text(self) -> Text:
        words = [normalize("NFC", word)[:_LONGEST_TEXT] for word in self.words]
        return np.array([*words, ""]).take(self.index)

    def numbers(self, decimal: str) -> Floats:
        return self._spread([value_of(word, decimal) for word in self.words])

    def typed(self, decimal: str) -> Any:
        """As the column of a file: numbers, truths, codes, or else these words."""
        if self.are_truths:
            truths = self._spread([TRUTHS.get(word.lower(), np.nan) for word in self.words])
            return Coded(self.text(), truths) if np.isnan(truths).any() else truths.astype(bool)
        if all(word.lower() in BLANKS for word in self.words):
            nothing = np.full(len(self.index), np.nan)
            return Coded(self.text(), nothing) if any(self.words) else nothing
        if not self.are_numbers:
            return self
        numbers = self.numbers(decimal)
        if self.are_codes:
            return Coded(self.text(), numbers)
        is_whole = all(map(_WHOLE.fullmatch, self.words)) and not np.isnan(numbers).any()
        return numbers.astype(np.int64) if is_whole else numbers

    def _spread(self, values: Sequence[float]) -> Floats:
        return np.array([*values, np.nan]).take(self.index)


def is_code(word: str) -> bool:
    return _CODE.fullmatch(word) is not None


def is_numeric(cell: Any) -> bool:
    return isinstance(cell, Real | Decimal | np.bool_)


def _is_truth(cell: Any) -> bool:
    return isinstance(cell, bool | np.bool_)


def has_truths_among_numbers(cells: NDArray[Any]) -> bool:
    """Python would take TRUE for 1, but there it is a slip. Such a column is text, as it would be in a CSV file."""
    if cells.dtype != object or {bool, np.bool_}.isdisjoint(map(type, cells.flat)):
        return False
    return any(is_number(str(cell).strip()) for cell in cells.flat)


def from_objects(cells: Any) -> Any:
    """A column from Python. Its numbers stay exact, and text stays text unless it only stands among numbers."""
    if not isinstance(cells, pd.Categorical) and np.asarray(cells).dtype.kind in "biuf":
        return np.asarray(cells)
    if isinstance(cells, np.ndarray) and has_truths_among_numbers(cells):
        return Words.of(np.array([str(cell).upper() if _is_truth(cell) else cell for cell in cells], object))
    index, distinct = _factorized(cells)
    words = Words([str(cell).strip() for cell in distinct], index)
    texts = [word for cell, word in zip(distinct, words.words, strict=True) if not is_numeric(cell)]
    mark = COMMA if COMMA in marks_shown(texts) else POINT
    if texts and (len(texts) == len(distinct) or not all(_is_plain_number_or_blank(word, mark) for word in texts)):
        return words
    values = [
        float(cell) if is_numeric(cell) else value_of(word, mark)
        for cell, word in zip(distinct, words.words, strict=True)
    ]
    numbers = np.array([*values, np.nan]).take(index)
    return Coded(words.text(), numbers) if texts or words.are_codes else numbers


def _is_plain_number_or_blank(word: str, mark: str) -> bool:
    is_doubtful = is_ambiguous(word) and (COMMA in word or mark == COMMA)
    return word.lower() in BLANKS or (mark in readings(word) and not is_doubtful)


def _factorized(cells: Any) -> tuple[Ints, Any]:
    if isinstance(cells, pd.Series):
        cells = cells.array
    if isinstance(cells, pd.Categorical):
        return cells.codes, cells.categories.to_numpy(object)
    objects = np.asarray(cells).astype(object, copy=False)
    try:
        return pd.factorize(objects)
    except TypeError:  # cells such as lists, which cannot be hashed
        return pd.factorize(np.array([str(cell) for cell in objects], object))
