"""Lines that start with # or %: comments, blocks that were commented out, or blocks with a code like '#2 Seam'."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from pitcontrol.formats.tables.spelling import BLANKS, is_number, is_spreadsheet_error
from pitcontrol.formats.tables.table import counted_places

_MARKS = "#%"
_CODE_AFTER_MARK = re.compile(r"[#%]+\S")


def is_marked(text: str) -> bool:
    start = text.lstrip(' \t"')
    return start.startswith(tuple(_MARKS)) and not is_spreadsheet_error(start)


def starts_with_code(text: str) -> bool:
    """As '#2 Seam' does, and '# a remark' does not."""
    return _CODE_AFTER_MARK.match(text.lstrip(' \t"')) is not None


@dataclass
class MarkedLines:
    """Judges the marked lines among a table's rows, and keeps count for the notes."""

    rows: Sequence[Sequence[str]]  # the first few that are known to be blocks
    width: int
    is_spaced: bool = False  # then any prose of the right length has a row's count of fields
    numbers_may_be_marked: bool = False  # whether '#2' is a code even in a column of numbers
    _kept: list[int] = field(default_factory=list)
    _left_out: list[int] = field(default_factory=list)

    def __post_init__(self) -> None:
        full = [row for row in self.rows if len(row) == self.width]
        self._first_cells = {row[0] for row in full}
        self._is_numeric = [all(_is_number_or_blank(row[place]) for row in full) for place in range(self.width)]

    def is_block(self, fields: Sequence[str], line: int) -> bool:
        if self._fits(fields) and not self._is_commented_out(fields[0]):
            self._kept.append(line)
            return True
        if self._was_a_block(fields):
            self._left_out.append(line)
        return False

    @property
    def notes(self) -> list[str]:
        notes = []
        if self._kept:
            notes.append(f"read as blocks {counted_places(self._kept, 'that start with # or %')}")
        if self._left_out:
            notes.append(f"took for comments {counted_places(self._left_out, 'that start with # or %')}")
        return notes

    def _fits(self, fields: Sequence[str]) -> bool:
        if len(fields) != self.width or sum(map(is_number, fields)) < 2:
            return False
        if not self.is_spaced:
            return True
        pairs = zip(fields[1:], self._is_numeric[1:], strict=True)
        return starts_with_code(fields[0]) and all(_is_number_or_blank(word) for word, numeric in pairs if numeric)

    def _is_commented_out(self, first: str) -> bool:
        rest = first.lstrip(_MARKS + " \t")
        if first in self._first_cells:
            return False
        if self._is_numeric[0] and any(map(is_number, self._first_cells)):
            return not starts_with_code(first) or (is_number(rest) and not self.numbers_may_be_marked)
        return bool(rest) and rest in self._first_cells

    def _was_a_block(self, fields: Sequence[str]) -> bool:
        words = [fields[0].lstrip(_MARKS + " \t"), *fields[1:]]
        if self.is_spaced and sum(map(bool, words)) < self.width:
            return False
        return sum(map(is_number, words)) >= 3


def _is_number_or_blank(word: str) -> bool:
    return word.lower() in BLANKS or is_number(word)
