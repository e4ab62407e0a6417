"""The quick way through a large file that holds nothing but full rows of plain numbers and words."""

from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pitcontrol.core.arrays import Floats, Ints, Mask, kernel
from pitcontrol.core.memory import cores
from pitcontrol.formats.tables.cell_types import is_code
from pitcontrol.formats.tables.layout import SPACES, Layout
from pitcontrol.formats.tables.spelling import is_number

_LARGE_BYTES = 4_000_000
_POWERS = np.array([float(f"1e{power}") for power in range(200)])
_NEWLINE, _RETURN, _QUOTE, _HASH, _PERCENT, _PLUS, _MINUS, _ZERO, _E = b'\n\r"#%+-0e'
_Bytes = NDArray[np.uint8]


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
    has_fraction = np.zeros(layout.width, bool)
    has_code = np.zeros(layout.width, bool)
    marks = ord(layout.separator), ord(decimal)
    with ThreadPoolExecutor(len(pieces)) as pool:
        first_rows = np.cumsum([0, *pool.map(_count_lines, pieces)])
        values = np.empty((layout.width, first_rows[-1]))
        starts = np.empty((is_text.sum(), first_rows[-1]), np.int64)
        hashes = values.view(np.int64)

        def parse(piece: _Bytes, offset: int, row: int) -> bool:
            return _parse(piece, offset, row, *marks, is_text, values, hashes, starts, has_fraction, has_code)

        if not all(list(pool.map(parse, pieces, offsets, first_rows))):
            return None, has_code
    columns = {}
    for place in range(layout.width):
        if is_text[place]:
            columns[place] = _words(text, hashes[place], starts[is_text[:place].sum()], layout.separator)
        else:
            columns[place] = values[place] if has_fraction[place] else values[place].astype(np.int64)
    return pd.DataFrame(columns, copy=False), has_code


def _pieces(text: bytes, start: int) -> tuple[list[_Bytes], list[int]]:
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


@kernel
def _count_lines(data: _Bytes) -> int:
    count = 0
    for at in range(len(data)):
        count += data[at] == _NEWLINE
    return count


@kernel
def _parse(
    data: _Bytes,  # ends in a newline
    offset: int,
    row: int,
    separator: int,
    decimal: int,
    is_text: Mask,
    values: Floats,
    hashes: Ints,  # the same memory as `values`, for the columns of text
    starts: Ints,
    has_fraction: Mask,
    has_code: Mask,  # such as 010 or 2E1, in a column taken for numbers
) -> bool:
    at, one, width = np.uint64(0), np.uint64(1), len(is_text)
    while at < len(data):
        words, known = 0, 0
        for column in range(width):
            begin = at
            if is_text[column]:
                code = 0
                while data[at] != separator and data[at] != _NEWLINE and data[at] != _RETURN:
                    if data[at] == _QUOTE or (
                        at == begin and not column and (data[at] == _HASH or data[at] == _PERCENT)
                    ):
                        return False
                    code = (code ^ data[at]) * 1099511628211 + 1
                    at += one
                hashes[column, row], starts[words, row] = code, offset + np.int64(begin)
                words += 1
            else:
                sign = -1.0 if data[at] == _MINUS else 1.0
                at += np.uint64(data[at] == _MINUS)
                whole, digits, power, is_float = 0, 0, 0, False
                while True:
                    digit: Any = np.int64(data[at]) - _ZERO
                    if digit >= 0 and digit <= 9:
                        digits += 1
                        if whole < 10**17:
                            whole, power = 10 * whole + digit, power - is_float
                        else:
                            power += not is_float
                    elif data[at] == decimal and not is_float:
                        is_float = True
                    else:
                        break
                    at += one
                if not is_float and digits > 1 and data[begin] == _ZERO:
                    has_code[column] = True
                if digits and data[at] | 32 == _E:
                    if not is_float and data[at] != _E and data[at + one] >= _ZERO:
                        has_code[column] = True
                    direction, exponent, is_float = -1 if data[at + one] == _MINUS else 1, 0, True
                    at += one + np.uint64(data[at + one] == _MINUS or data[at + one] == _PLUS)
                    digits = 0
                    while data[at] >= _ZERO and data[at] <= _ZERO + 9 and exponent < 999:
                        exponent, digits, at = 10 * exponent + data[at] - _ZERO, 1, at + one
                    power += direction * exponent
                if (not digits and at > begin) or abs(power) >= len(_POWERS) or (not is_float and digits > 15):
                    return False
                number = sign * (whole * _POWERS[power] if power > 0 else whole / _POWERS[-power])
                values[column, row] = number if digits else np.nan
                known += digits
                if (is_float or not digits) and not has_fraction[column]:
                    has_fraction[column] = True
            at += np.uint64(data[at] == _RETURN and column == width - 1)
            if data[at] != (separator if column < width - 1 else _NEWLINE):
                return False
            at += one
        if not known:
            return False
        row += 1
    return True
