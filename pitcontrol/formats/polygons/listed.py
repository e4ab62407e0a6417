"""The outlines of a table that lists their corners in order.

An outline ends where the column that names it changes, or where it comes back to its first point.
"""

import re
from dataclasses import dataclass
from itertools import pairwise
from unicodedata import normalize

import numpy as np

from pitcontrol.core.arrays import Floats
from pitcontrol.core.errors import InputError
from pitcontrol.formats.columns.names import bare, coordinate_columns, elevation_columns
from pitcontrol.formats.polygons.rows import Row
from pitcontrol.formats.tables.spelling import COMMA, POINT, is_ambiguous, is_number, marks_shown, readings, value_of

_NAMES_A_POLYGON = re.compile(
    r"(poly|polygon|polyline|pol[ií]gono|ring|part|shape|string|str|join|line|loop|outline|boundary|zone|area|lease"
    r"|region|group|feature|object|layer|vertexpart|vertexpartring)(id|no|num|number|name|index)?"
    r"|id|fid|origfid|oid|pid|name|label|pvalue"
)
_FEWEST_CORNERS = 3


@dataclass(frozen=True)
class _Columns:
    """By their places."""

    x: int
    y: int
    ids: list[int]  # those that may name the polygons
    unread: dict[int, str]  # with their names


def listed_outlines(rows: list[Row], notes: list[str]) -> list[Floats]:
    """Each is [point, x y]."""
    header, rows = _header_and_points(rows, notes)
    columns = _by_name(header.cells) if header else _by_position(rows, notes)
    points = _points(rows, columns)
    starts = sorted({start for place in columns.ids for start in _starts(_labels(rows, place))})
    groups = [list(range(start, end)) for start, end in pairwise([0, *starts, len(rows)])]
    for group in groups:
        if len(group) < _FEWEST_CORNERS:
            raise InputError(
                f"line {rows[group[0]].line}: the polygon that starts here has only {len(group)} point(s); "
                "give it three or more under one name, or remove it"
            )
    rings = [ring for group in groups for ring in _rings(points, group)]
    if not starts:
        _refuse_doubtful_gaps(rings, points, rows)
    if len(rings) == 1:
        notes += _doubts_of_unread(rows, columns)
    return [points[ring] for ring in rings]


def _header_and_points(rows: list[Row], notes: list[str]) -> tuple[Row | None, list[Row]]:
    """The header is the row that names x and y. Titles may stand above it, and units under it."""
    header = next((row for row in rows if row.numbers < 2 and _plan_columns(row.cells)), None)
    under = [row for row in rows if not row.is_comment and (header is None or row.line > header.line)]
    first = next((place for place, row in enumerate(under) if row.numbers >= (1 if header else 2)), None)
    if first is None:
        raise InputError("has no points; give a DXF file, or a table with the x and y of one corner on each line")
    if header is None and first:
        notes.append(f"line {under[first - 1].line} does not name x and y, so the columns are read by their order")
    if hidden := [row.line for row in rows if row.is_comment and row.numbers >= 2]:
        notes.append(f"took {len(hidden):,} line(s) with numbers for comments; the first is line {hidden[0]}")
    if header is None:
        return None, under[first:]
    for row in under[first:]:
        if any(row.cells[len(header.cells) :]):
            raise InputError(f"line {row.line}: has more fields than the header; name each, and use decimal points")
    return header, [row for row in under[first:] if row.cells != header.cells]


def _plan_columns(cells: list[str]) -> tuple[int, int] | None:
    names = [bare(cell).removeprefix("point").removeprefix("vertex") for cell in cells]
    axes = coordinate_columns([*names, "z"])
    return (names.index(axes[0]), names.index(axes[1])) if axes and axes[0] != axes[1] else None


def _by_name(names: list[str]) -> _Columns:
    axes = _plan_columns(names)
    assert axes is not None
    x, y = axes
    ids = [place for place, name in enumerate(names) if _NAMES_A_POLYGON.fullmatch(bare(name))]
    heights = elevation_columns(names, (names[x], names[y], next((name for name in names if bare(name) == "z"), "z")))
    unread = {
        place: f"'{name}'" for place, name in enumerate(names) if place not in (x, y, *ids) and name not in heights
    }
    return _Columns(x, y, ids, unread)


def _by_position(rows: list[Row], notes: list[str]) -> _Columns:
    """x and y come first, but for columns of words, or of numbers that count."""
    width = max(place + 1 for place, cell in enumerate(rows[0].cells) if cell)
    x = 0
    while x + 2 < width and _is_an_id(_labels(rows, x)):
        x += 1
    if width > 2:
        notes.append(f"columns {x + 1} and {x + 2} are read as x and y; a header such as polygon,x,y would settle that")
    return _Columns(x, x + 1, list(range(x)), {place: f"column {place + 1}" for place in range(x + 2, width)})


def _is_an_id(labels: list[str]) -> bool:
    if not is_number(labels[0]):
        return True
    if not all(label.isdecimal() for label in labels):
        return False
    return all(int(after) - int(before) in (0, 1) or after == labels[0] for before, after in pairwise(labels))


def _cell(row: Row, place: int) -> str:
    return row.cells[place] if place < len(row.cells) else ""


def _labels(rows: list[Row], place: int) -> list[str]:
    """An empty cell repeats the one above it."""
    labels = [""]
    for row in rows:
        labels.append(normalize("NFKC", _cell(row, place)).casefold() or labels[-1])
    return labels[1:]


def _changes(labels: list[str]) -> list[int]:
    return [nth for nth in range(1, len(labels)) if labels[nth] != labels[nth - 1]]


def _starts(labels: list[str]) -> list[int]:
    """Of the later polygons: where a column of their names changes, or one that numbers the points starts again."""
    changes = _changes(labels)
    if 2 * len(changes) < len(labels):
        return changes
    return [nth for nth in changes if labels[nth : nth + 2] == labels[:2]]


def _points(rows: list[Row], columns: _Columns) -> Floats:
    words = [(row.line, _cell(row, place)) for row in rows for place in (columns.x, columns.y)]
    shown = marks_shown(word for _, word in words)
    mark = COMMA if shown == {COMMA} else POINT
    for line, word in words:
        if mark not in readings(word):
            raise InputError(f"line {line}: x and y must be numbers, not '{word:.40}'; correct or remove the line")
        if not shown and COMMA in word and is_ambiguous(word):
            raise InputError(
                f"line {line}: '{word}' could hold a decimal mark or a thousands separator; "
                "write the numbers with decimal points, and without separators"
            )
    return np.array([value_of(word, mark) for _, word in words]).reshape(-1, 2)


def _rings(points: Floats, places: list[int]) -> list[list[int]]:
    rings: list[list[int]] = [[]]
    for place in places:
        ring = rings[-1]
        if not ring and len(rings) > 1 and (points[place] == points[rings[-2][0]]).all():
            continue  # the closing point, once more
        ring.append(place)
        if len(ring) > _FEWEST_CORNERS and (points[place] == points[ring[0]]).all():
            rings.append([])
    return [ring for ring in rings if ring]


def _refuse_doubtful_gaps(rings: list[list[int]], points: Floats, rows: list[Row]) -> None:
    """An empty line may part two polygons, or mean nothing."""
    for ring in rings:
        gaps = [nth for nth in range(1, len(ring)) if rows[ring[nth]].line > rows[ring[nth - 1]].line + 1]
        is_closed = (points[ring[0]] == points[ring[-1]]).all()
        if gaps and not is_closed and np.diff([0, *gaps, len(ring)]).min() >= _FEWEST_CORNERS:
            raise InputError(
                f"line {rows[ring[gaps[0]]].line - 1}: a new polygon may start after it; end each polygon with "
                "its first point again, or name each in a column 'polygon'"
            )


def _doubts_of_unread(rows: list[Row], columns: _Columns) -> list[str]:
    """Of columns that change as a polygon's name would."""
    doubts = []
    for place, name in columns.unread.items():
        labels = _labels(rows, place)
        changes = _changes(labels)
        if changes and np.diff([0, *changes, len(labels)]).min() >= _FEWEST_CORNERS:
            doubts.append(f"all its points make one outline; if {name} tells several apart, head it 'polygon'")
    return doubts
