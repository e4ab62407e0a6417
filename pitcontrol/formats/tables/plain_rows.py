"""The quick way through a large file that holds nothing but full rows of plain numbers and words."""

from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from pitcontrol.core.arrays import Ints, Mask
from pitcontrol.core.memory import cores
from pitcontrol.formats.tables.cell_types import is_code
from pitcontrol.formats.tables.layout import SPACES, Layout
from pitcontrol.formats.tables.scanner import Bytes, Cells, count_lines, scan_rows
from pitcontrol.formats.tables.spelling import is_number

_LARGE_BYTES = 4_000_000


def plain_rows(text: bytes, layout: Layout, decimal: str) -> pd.DataFrame | None:
    """None at anything unusual. Numbers of up to 15 digits are exact, and longer ones right to the last bit or so."""
    if len(text) < _LARGE_BYTES or layout.separator == SPACES or any(len(row) != layout.width for row in layout.rows):
        return None
    text = text if text.endswith(b"\n") else text + b"\n"
    is_text = np.array([_is_text(column) for column in zip(*layout.rows, strict=True)])
    frame, has_code = _frame(text, layout, decimal, is_text)
    if frame is not None and has_code.any():
        frame, _ = _frame(text, layout, decimal, is_text | has_code)
    return frame


def _is_text(words: tuple[str, ...]) -> bool:
    return any(is_code(word) or not is_number(word) for word in words if word)


def _frame(text: bytes, layout: Layout, decimal: str, is_text: Mask) -> tuple[pd.DataFrame | None, Mask]:
    """The columns, and which of those that were taken for numbers hold a code."""
    pieces, offsets = _pieces(text, layout.first.offset)
    with ThreadPoolExecutor(len(pieces)) as pool:
        first_rows = np.cumsum([0, *pool.map(count_lines, pieces)])
        cells = Cells.empty(is_text, first_rows[-1])

        def scan(piece: Bytes, offset: int, row: int) -> bool:
            return scan_rows(piece, offset, row, ord(layout.separator), ord(decimal), cells)

        if not all(list(pool.map(scan, pieces, offsets, first_rows))):
            return None, cells.has_code
    columns = {place: _column(text, cells, place, layout.separator) for place in range(layout.width)}
    return pd.DataFrame(columns, copy=False), cells.has_code


def _column(text: bytes, cells: Cells, place: int, separator: str) -> Any:
    if cells.is_text[place]:
        return _words(text, cells.hashes[place], cells.starts[cells.is_text[:place].sum()], separator)
    return cells.values[place] if cells.has_fraction[place] else cells.values[place].astype(np.int64)


def _pieces(text: bytes, start: int) -> tuple[list[Bytes], list[int]]:
    """Whole lines for each core, and the offset of each piece."""
    count = cores()
    cuts = [start, *(text.index(b"\n", start + (len(text) - start) * nth // count) + 1 for nth in range(1, count))]
    data = np.frombuffer(text, np.uint8)
    return [data[low:high] for low, high in pairwise([*cuts, len(text)])], cuts


def _words(text: bytes, hashes: Ints, starts: Ints, separator: str) -> Any:
    codes, distinct = pd.factorize(hashes, size_hint=64)
    example = np.empty(len(distinct), np.int64)
    example[codes] = starts
    words = [
        text[at : text.index(b"\n", at)].decode().partition(separator)[0].strip() or None for at in example.tolist()
    ]
    same, categories = pd.factorize(np.array(words, object))
    return pd.Categorical.from_codes(same[codes], pd.Index(categories), validate=False)
