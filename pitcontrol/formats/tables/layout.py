"""Where a text table's header and rows are, and how its fields part."""

import csv
import io
import re
import shlex
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from pitcontrol.core.errors import InputError
from pitcontrol.core.size_limits import MAX_TABLE_COLUMNS
from pitcontrol.formats.columns.names import coordinate_columns
from pitcontrol.formats.tables.comments import is_marked, starts_with_code
from pitcontrol.formats.tables.micromine import definition_length
from pitcontrol.formats.tables.spelling import is_number, is_spreadsheet_error

SPACES = " "
SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", SPACES: "spaces"}
_SAMPLE_LINES = 120  # enough to hold the titles, the header and the first blocks
_LONGEST_LINE = 100_000  # bytes
_MOST_PREAMBLE = 100_000  # lines of comments
_VULCAN = re.compile(r"\W*variable\s*(description|type|default)", re.IGNORECASE)
_TYPES = {"float", "double", "integer", "int", "short", "byte", "name", "predefined", "string", ""}


class OnlyHeaderError(InputError):
    """No row follows the header."""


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
    like_blocks: list[int]  # the lines before them that may have been meant as blocks
    units: list[str]  # the row of words under the header, if there is one
    preamble: tuple[str, ...]  # the comments and the skipped lines, which may state the grid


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


def split(text: str, separator: str) -> list[str]:
    try:
        if separator == SPACES:
            return shlex.split(text.replace("'", "’")) if '"' in text else text.split()
        return [field.strip() for field in next(csv.reader([text], delimiter=separator, skipinitialspace=True))]
    except (ValueError, csv.Error):
        return [text]


def _numbers(fields: list[str]) -> int:
    return sum(map(is_number, fields))


def find_layout(text: bytes, headless: bool = False, separator: str | None = None) -> Layout:
    """`headless` says that the names are known, and that what looks like a header is a faulty row."""
    sample, marked = _first_lines(text)
    separator = separator or _separator(sample)
    rows = [split(line.text, separator) for line in sample]
    if max(map(len, rows)) > MAX_TABLE_COLUMNS:
        raise InputError(f"has more than the limit of {MAX_TABLE_COLUMNS:,} columns; export fewer")
    header_at, start = _header_and_start(sample, rows, headless)

    header: list[str] | None
    if header_at is not None:
        header = rows[header_at]
        header_line = sample[header_at].number
    else:
        header, header_line = (None, 0) if headless else _commented_header(marked, sample[start], separator)
    width = _width(header, rows[start:])

    # The first rows may start with # or %, so they are judged with the rest.
    skipped = [line for line in sample[:start] if line.number != header_line]
    above = max([header_line, *(line.number for line in skipped)])
    with_numbers = [line for line in marked if line.number > header_line and _numbers(split(line.text, separator)) > 1]
    first = next((line for line in with_numbers if above < line.number < sample[start].number), sample[start])

    passed = [*skipped, *(line for line in with_numbers if header and line.number < above)]
    if header and header_at is not None:
        definition = sample[header_at + 1 :][: definition_length(header, rows[header_at + 1 :])]
        passed = [line for line in passed if line not in definition]
    like_blocks = sorted(line.number for line in passed if _is_like_a_block(line, separator, width, header_line))

    units = _units(skipped, header_line, separator, width)
    comments = [line for line in marked if line.number < sample[start].number]
    preamble = tuple(line.text for line in (*comments, *skipped))
    numbers = [line.number for line in skipped]
    return Layout(separator, width, header, first, numbers, rows[start:], like_blocks, units, preamble)


def _width(header: list[str] | None, rows: list[list[str]]) -> int:
    """The header's if some row has it, or else the commonest."""
    widths = Counter(map(len, rows))
    return len(header) if header and len(header) in widths else widths.most_common(1)[0][0]


def _units(skipped: list[Line], header_line: int, separator: str, width: int) -> list[str]:
    under_header = (split(line.text, separator) for line in skipped if line.number > header_line > 0)
    return next((row for row in under_header if len(row) == width and not _numbers(row)), [])


def _by_number(line: Line) -> int:
    return line.number


def _first_lines(text: bytes) -> tuple[list[Line], list[Line]]:
    """A sample of the lines, and those among them that start with # or %."""
    sample: list[Line] = []
    marked: list[Line] = []
    for line in islice(lines_of(text), _MOST_PREAMBLE):
        if line.text.strip(',;|\t "'):
            (marked if is_marked(line.text) else sample).append(line)
        if len(sample) == _SAMPLE_LINES:
            break
    if not any(map(_holds_three_numbers, sample)):
        # Every block may start with a code such as '#2 Seam'.
        coded = (line for line in marked if starts_with_code(line.text) and _holds_three_numbers(line))
        sample = sorted([*sample, *islice(coded, _SAMPLE_LINES)], key=_by_number)
    if not sample:
        raise InputError("the file is empty")
    return sample, marked


def _holds_three_numbers(line: Line) -> bool:
    return any(_numbers(split(line.text, separator)) >= 3 for separator in SEPARATORS)


def _header_and_start(sample: list[Line], rows: list[list[str]], headless: bool) -> tuple[int | None, int]:
    """The places, in the sample, of the header and of the first block."""
    start = next((at for at, row in enumerate(rows) if _is_row(row, sample[at], rows[at + 1 : at + 4])), len(rows))
    named = None if headless else next((at for at, row in enumerate(rows[:start]) if coordinate_columns(row)), None)
    if named is not None:
        start = _after_metadata(sample, rows, named + 1)
        start = max(start, named + 1 + definition_length(rows[named], rows[named + 1 :]))
        if start == len(rows):
            raise OnlyHeaderError("the file has a header but no blocks")
        return named, start
    if start == len(rows):
        raise InputError("found no rows with three coordinates; a file of bare values needs deposit.shape")
    return None if headless else _other_header(rows, start), start


def _commented_header(marked: list[Line], first: Line, separator: str) -> tuple[list[str] | None, int]:
    """Its names and its line, or None and 0."""
    width = len(split(first.text, separator))
    for line in marked:
        names = split(line.text.lstrip(" \t#%"), separator)
        if line.number < first.number and len(names) == width and coordinate_columns(names):
            return names, line.number
    return None, 0


def _is_like_a_block(line: Line, separator: str, width: int, header_line: int) -> bool:
    """Whether a line that was passed over may have been meant as a block."""
    row = split(line.text, separator)
    if _VULCAN.match(line.text):
        return False
    if line.number > header_line > 0:
        return _numbers(row) > 0
    return sum(map(bool, row)) >= width - 1 and 2 * _numbers(row) >= len(row)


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
        is_words = not _numbers(rows[start]) and not any(map(is_spreadsheet_error, rows[start]))
        if not (_VULCAN.match(sample[start].text) or follows_types or is_words):
            break
        start += 1
    return start
