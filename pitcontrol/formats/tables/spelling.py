"""Numbers as they are spelled: decimal points or commas, and thousands separators."""

import re
from collections.abc import Iterable

POINT = "."
COMMA = ","
BLANKS = frozenset(
    {"", "-", "--", "?", "*", ".", "na", "n/a", "#n/a", "#n/d", "#nv", "<na>", "<null>", "nan", "null", "none"}
)
_SPREADSHEET_ERROR = re.compile(r"#(?:N/[AD]|NV\b|DIV/0!|¡?[A-ZÀ-Ý]+!|¿?[A-Z]+\?)")
_SPACERS = " '’\xa0\u202f\u2009"


def _pattern(decimal: str, grouping: str) -> re.Pattern[str]:
    whole = rf"[1-9]\d{{0,2}}(?:[{grouping}{_SPACERS}]\d{{3}})+|\d+"
    return re.compile(rf"[-+−]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eEdD][-+]?\d+)?", re.ASCII)


_PATTERNS = {POINT: _pattern(POINT, COMMA), COMMA: _pattern(COMMA, POINT)}
_PLAIN = {
    decimal: str.maketrans({**dict.fromkeys(_SPACERS + grouping), decimal: ".", "−": "-", "d": "e", "D": "e"})
    for decimal, grouping in ((POINT, COMMA), (COMMA, POINT))
}


def readings(word: str) -> frozenset[str]:
    """The decimal marks under which the word is a number."""
    return frozenset(decimal for decimal, pattern in _PATTERNS.items() if len(word) < 400 and pattern.fullmatch(word))


def is_number(word: str) -> bool:
    return bool(readings(word))


def is_spreadsheet_error(text: str) -> bool:
    """Whether it starts with one, such as #REF!, #N/A or the Spanish #¡VALOR!."""
    return _SPREADSHEET_ERROR.match(text) is not None


def is_ambiguous(word: str) -> bool:
    """Like 1,234, which is two different numbers."""
    return (POINT in word or COMMA in word) and len(readings(word)) == 2


def marks_shown(words: Iterable[str]) -> set[str]:
    """The decimal marks without which some word would be no number."""
    return {mark for found in set(map(readings, words)) if len(found) == 1 for mark in found}


def value_of(word: str, decimal: str) -> float:
    return float("nan") if word.lower() in BLANKS else float(word.translate(_PLAIN[decimal]))
