"""Which mark is the decimal one, in each column of numbers that came as text."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from pitcontrol.core.errors import InputError
from pitcontrol.formats.tables.cell_types import Words
from pitcontrol.formats.tables.spelling import COMMA, POINT

# To read 1.234 as a thousand and more, this share of some column must show a decimal comma: one stray 0,5 does not.
_ENOUGH_EVIDENCE = 0.1
_OTHER = {POINT: COMMA, COMMA: POINT}


def decimal_marks(
    columns: Mapping[int, Words], decimal: str | None, separator: str, line_of: Callable[[int], Any]
) -> dict[int, str]:
    """Each column takes the mark that it shows, or else the one that the file shows. A doubt is an error."""
    numeric = {place: column for place, column in columns.items() if column.are_numbers}
    shown = {place: _shown(column) for place, column in numeric.items()}
    in_file = set[str]().union(*shown.values())
    proven = {mark for column in numeric.values() for mark in in_file if _proves(column, mark)}
    if separator == COMMA and POINT in in_file:
        proven.add(POINT)

    marks = {}
    for place, column in numeric.items():
        candidates = {decimal} if decimal else shown[place] or in_file
        doubtful = [] if decimal else _ambiguous(column)
        mark = marks[place] = max(candidates, default=POINT)
        _require_numbers(column, mark, line_of)
        has_thousands = any(_OTHER[mark] in word for word in doubtful)
        if not doubtful or (len(candidates) == 1 and (mark in proven or not has_thousands)):
            continue
        # Outside files with semicolons, a point that nothing contradicts is a decimal point.
        is_contradicted = bool(shown[place]) or (bool(in_file) and (separator != COMMA or COMMA in proven))
        if separator == ";" or is_contradicted or any(COMMA in word for word in doubtful):
            raise InputError(
                f"line {line_of(_row_of(doubtful[0], column))}: '{doubtful[0]}' could hold a decimal mark "
                'or a thousands separator; set deposit.decimal = "." or ","'
            )
        marks[place] = POINT
    return marks


def _require_numbers(column: Words, mark: str, line_of: Callable[[int], Any]) -> None:
    for word, possible in zip(column.words, column.marks, strict=True):
        if possible and mark not in possible:
            raise InputError(
                f"line {line_of(_row_of(word, column))}: '{word}' is no number with the decimal mark '{mark}'; "
                "correct it, or deposit.decimal"
            )


def _shown(column: Words) -> set[str]:
    """The marks without which some word would be no number."""
    return {mark for possible in set(column.marks) if len(possible) == 1 for mark in possible}


def _ambiguous(column: Words) -> list[str]:
    pairs = zip(column.words, column.marks, strict=True)
    return [word for word, possible in pairs if len(possible) == 2 and (POINT in word or COMMA in word)]


def _proves(column: Words, mark: str) -> bool:
    """Whether the column shows that the other mark parts thousands."""
    needs_mark = np.array([*(possible == {mark} for possible in column.marks), False])
    if any(_OTHER[mark] in column.words[place] for place in np.flatnonzero(needs_mark)):
        return True
    return bool(needs_mark[column.index].mean() >= _ENOUGH_EVIDENCE)


def _row_of(word: str, column: Words) -> int:
    return int(np.argmax(column.index == column.words.index(word)))
