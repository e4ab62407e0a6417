"""The rows that Micromine's CSV export puts between the header and the blocks.

Under a row of field types stand

    origin x, parent size x, origin y, parent size y, origin z, parent size z, block position

and, for a rotated model, the angles about z, x and y, with the pivot's x, y and z.
The layout is from Micromine's help page on exporting a block model.
"""

import math
import re
from collections.abc import Sequence

_TYPE = re.compile(
    r"(real|double|float|numeric|number|char(acter)?|text|string|long|short|int(eger)?|colou?r|date\w*|formula|[cnrfls])"
    r"[\W\d]*",
    re.IGNORECASE,
)
_GRID_FIELDS = 6  # in the row of the origin, before the block position; and in the row of the rotation


def definition_length(header: Sequence[str], rows: Sequence[Sequence[str]]) -> int:
    """How many of the rows under the header define the model: 0, 2 or 3."""
    if len(rows) < 3 or not is_type_row(rows[0]):
        return 0
    if not is_origin_row(rows[1]) or _is_like_blocks(header, rows[1], rows[2:]):
        return 0
    is_narrower = len(header) > _GRID_FIELDS
    return 3 if is_narrower and is_rotation_row(rows[2]) and not _is_like_blocks(header, rows[2], rows[3:]) else 2


def is_type_row(row: Sequence[str]) -> bool:
    fields = _filled(row)
    return sum(bool(_TYPE.fullmatch(field)) for field in fields) >= max(3, len(fields) / 2)


def is_origin_row(row: Sequence[str]) -> bool:
    """Columns that were added or removed since the export may have changed its length."""
    grid = numbers(_filled(row)[:_GRID_FIELDS])
    return len(grid) == _GRID_FIELDS and _are_numbers(grid) and min(grid[1::2]) > 0


def is_rotation_row(row: Sequence[str]) -> bool:
    found = numbers(_filled(row))
    return len(found) == _GRID_FIELDS and _are_numbers(found) and all(abs(angle) <= 360 for angle in found[:3])


def _are_numbers(found: Sequence[float]) -> bool:
    return all(abs(number) < 1e15 for number in found)


def numbers(fields: Sequence[str]) -> list[float]:
    """NaN stands for a field that is no number."""
    return [_number(field) for field in fields]


def _number(field: str) -> float:
    try:
        return float(str(field).replace(",", "."))
    except ValueError:
        return math.nan


def _filled(row: Sequence[str]) -> list[str]:
    return [text for field in row if (text := str(field).strip())]


def _is_like_blocks(header: Sequence[str], row: Sequence[str], following: Sequence[Sequence[str]]) -> bool:
    """Whether the row could be a block: as wide as the header, and with sizes like those of the rows after it."""
    if len(row) != len(header):
        return False
    size_places = [place for place, name in enumerate(header) if name.startswith("_")][:3]
    blocks = [numbers(block) for block in following[1:] or following if len(block) == len(header)]
    if len(size_places) < 3:
        has_position = _filled(row)[_GRID_FIELDS:] in (["0"], ["1"], ["2"])
        return not has_position or numbers(row)[1] in [block[1] for block in blocks]
    sizes = numbers(row)
    return all(0 < sizes[place] <= max((block[place] for block in blocks), default=0) for place in size_places)
