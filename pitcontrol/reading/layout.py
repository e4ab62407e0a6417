"""Where a text table's header and rows are, and how its fields part."""

import csv
import io
import re
import shlex
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from pitcontrol.model.errors import InputError
from pitcontrol.model.limits import MAX_TABLE_COLUMNS
from pitcontrol.reading.micromine import definition_length
from pitcontrol.reading.names import coordinate_columns
from pitcontrol.reading.spelling import is_number

SPACES = " "
SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", SPACES: "spaces"}
_SAMPLE_LINES, _LONGEST_LINE, _MOST_PREAMBLE = 120, 100_000, 100_000
_VULCAN = re.compile(r"\W*variable\s*(description|type|default)", re.IGNORECASE)
_TYPES = {"float", "double", "integer", "int", "short", "byte", "name", "predefined", "string", ""}


@dataclass(frozen=True)
class Line:
    number: int
    offset: int
    text: str


@dataclass(frozen=True)
class Layout:
    separator: str
    width: int
    header: list[str] | None
    first: Line  # of the rows
    skipped: list[int]  # the lines before it that are neither the header nor comments
    rows: list[list[str]]  # the first few
    preamble: tuple[str, ...] = ()  # the comments and the skipped lines, which may state the grid


def lines_of(text: bytes) -> Iterator[Line]:
    """Those that are not blank."""
    offset = 0
    for number, line in enumerate(io.BytesIO(text), 1):
        if len(line) > _LONGEST_LINE:
            raise InputError(
                f"line {number} is longer than the limit of {_LONGEST_LINE:,} bytes; put one block on a line"
            )
        if line.strip(b" \t\r\n"):
            yield Line(number, offset, line.decode().rstrip("\r\n"))
        offset += len(line)


def is_comment(line: Line) -> bool:
    return line.text.lstrip(' \t"').startswith(("#", "%")) and not line.text.lstrip(' "').startswith("#N/A")


def split(text: str, separator: str) -> list[str]:
    try:
        if separator == SPACES:
            return shlex.split(text.replace("'", "’")) if '"' in text else text.split()
        return [field.strip() for field in next(csv.reader([text], delimiter=separator, skipinitialspace=True))]
    except (ValueError, csv.Error):
        return [text]


def _numbers(fields: list[str]) -> int:
    return sum(map(is_number, fields))


def find_layout(text: bytes, headless: bool = False) -> Layout:
    """`headless` says that the names are known, and that what looks like a header is a faulty row."""
    comments: list[Line] = []
    sample: list[Line] = []
    for line in islice(lines_of(text), _MOST_PREAMBLE):
        if line.text.strip(',;|\t "'):
            (comments if is_comment(line) else sample).append(line)
        if len(sample) == _SAMPLE_LINES:
            break
    if not sample:
        raise InputError("the file is empty")
    separator = _separator(sample)
    rows = [split(line.text, separator) for line in sample]
    if max(map(len, rows)) > MAX_TABLE_COLUMNS:
        raise InputError(f"has more than the limit of {MAX_TABLE_COLUMNS:,} columns; export fewer")
    start = next((at for at, row in enumerate(rows) if _is_row(row, sample[at], rows[at + 1 : at + 4])), len(rows))
    named = None if headless else next((at for at, row in enumerate(rows[:start]) if coordinate_columns(row)), None)
    header_at = named if named is not None else None if headless else _other_header(rows, start)
    if named is not None:
        start = _after_metadata(sample, rows, named + 1)
        start = max(start, named + 1 + definition_length(rows[named], rows[named + 1 :]))
    if start == len(rows):
        raise InputError(
            "the file has a header but no blocks"
            if named is not None
            else "found no rows with three coordinates; a file of bare values needs deposit.shape"
        )
    header = None if header_at is None else rows[header_at]
    if header is None and not headless:
        commented = (
            split(line.text.lstrip(" \t#%"), separator) for line in comments if line.number < sample[start].number
        )
        header = next((row for row in commented if len(row) == len(rows[start]) and coordinate_columns(row)), None)
    widths = Counter(map(len, rows[start:]))
    width = len(header) if header and len(header) in widths else widths.most_common(1)[0][0]
    skipped = [line.number for at, line in enumerate(sample[:start]) if at != header_at]
    preamble = [line.text for line in comments if line.number < sample[start].number]
    preamble += [line.text for line in sample[:start] if line.number in skipped]
    return Layout(separator, width, header, sample[start], skipped, rows[start:], tuple(preamble))


def _separator(sample: list[Line]) -> str:
    """The first that gives most of the later lines three numbers, or else the one that gives most fields."""
    later = [line.text for line in sample[len(sample) // 2 :][-20:]]
    for separator in SEPARATORS:
        rows = [split(text, separator) for text in later]
        if 2 * sum(_numbers(row) >= 3 for row in rows) > len(rows):
            # Tabs that only align columns part them as spaces do.
            is_aligned = (
                separator == "\t"
                and len({len(row) for row in rows}) > 1
                and len({len(text.split()) for text in later}) == 1
            )
            return SPACES if is_aligned else separator
    return max(SEPARATORS, key=lambda separator: sum(len(split(text, separator)) for text in later))


def _is_row(row: list[str], line: Line, following: list[list[str]]) -> bool:
    """Titles hold numbers too, but among words, and in another count of fields than the lines after them."""
    numbers = _numbers(row)
    if numbers < 3 or _VULCAN.match(line.text) or any(map(coordinate_columns, [row, *following])):
        return False
    return numbers == len(row) or not following or len(row) in map(len, following)


def _other_header(rows: list[list[str]], start: int) -> int | None:
    width = len(rows[start]) if start < len(rows) else 0
    fitting = (at for at, row in enumerate(rows[:start]) if len(row) == width and 2 * len(set(row)) > width + 1)
    return next((at for at in fitting if not _numbers(rows[at])), None)


def _after_metadata(sample: list[Line], rows: list[list[str]], start: int) -> int:
    """Past rows of units, descriptions, types and defaults."""
    while start < len(rows):
        follows_types = {word.lower() for word in rows[start - 1]} <= _TYPES and len(set(rows[start][:3])) == 1
        if not (_VULCAN.match(sample[start].text) or follows_types or not _numbers(rows[start])):
            break
        start += 1
    return start
