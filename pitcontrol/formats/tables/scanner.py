"""A compiled scanner of rows of plain numbers and words. It gives up at anything else.

A number is read as whole × 10^power, and a word as a hash of its bytes. Every piece of text ends in a newline,
which stops each loop. Places in it are unsigned, so that numba does not test them for wrapping round.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pitcontrol.core.arrays import Floats, Ints, Mask, inlined, kernel

Bytes = NDArray[np.uint8]
Place = np.uint64

_NEWLINE, _RETURN, _QUOTE, _HASH, _PERCENT, _PLUS, _MINUS, _ZERO, _E = b'\n\r"#%+-0e'
_LOWER_CASE = 32  # the bit that makes a letter so
_ONE = np.uint64(1)
_POWERS = np.array([float(f"1e{power}") for power in range(200)])
_FULL_MANTISSA = 10**17  # one more digit still fits in 64 bits, and a float keeps none after that
_EXACT_DIGITS = 15  # of a whole number that a float holds exactly
_HUGE_EXPONENT = 999  # no float has it, so reading can stop before an overflow
_FNV_PRIME = 1099511628211


class Cells(NamedTuple):
    """What the scanner fills in."""

    is_text: Mask  # [column]
    values: Floats  # [column, row]
    hashes: Ints  # the same memory as `values`, for the columns of text
    starts: Ints  # [column of text, row]: each word's offset in the file
    has_fraction: Mask  # [column]: a fraction or a blank, so that it cannot be whole numbers
    has_code: Mask  # [column]: such as 010 or 2E1, in a column taken for numbers

    @classmethod
    def empty(cls, is_text: Mask, rows: int) -> "Cells":
        values = np.empty((len(is_text), rows))
        starts = np.empty((is_text.sum(), rows), np.int64)
        return cls(is_text, values, values.view(np.int64), starts, np.zeros_like(is_text), np.zeros_like(is_text))


class _Number(NamedTuple):
    end: Place
    value: float  # NaN for an empty field
    is_plain: bool
    is_whole: bool
    is_code: bool


@kernel
def count_lines(data: Bytes) -> int:
    count = 0
    for at in range(len(data)):
        count += data[at] == _NEWLINE
    return count


@kernel
def scan_rows(data: Bytes, offset: int, row: int, separator: int, decimal: int, cells: Cells) -> bool:
    """Fill `cells` from `row` on, and say whether every row was plain. `offset` is that of `data` in the file."""
    last = len(cells.is_text) - 1
    at = np.uint64(0)
    while at < len(data):
        if data[at] == _HASH or data[at] == _PERCENT:
            return False  # perhaps a comment
        words = 0
        has_number = False
        for column in range(last + 1):
            if cells.is_text[column]:
                cells.starts[words, row] = offset + np.int64(at)
                at, cells.hashes[column, row] = _word(data, at, separator)
                words += 1
            else:
                number = _number(data, at, decimal)
                if not number.is_plain:
                    return False
                _store(cells, column, row, number)
                has_number |= bool(number.end > at)
                at = number.end
            at += np.uint64(data[at] == _RETURN and column == last)
            if data[at] != (separator if column < last else _NEWLINE):
                return False
            at += _ONE
        if not has_number:
            return False
        row += 1
    return True


@inlined
def _store(cells: Cells, column: int, row: int, number: _Number) -> None:
    cells.values[column, row] = number.value
    # The threads share these flags, so each is written only once.
    if not number.is_whole and not cells.has_fraction[column]:
        cells.has_fraction[column] = True
    if number.is_code and not cells.has_code[column]:
        cells.has_code[column] = True


@inlined
def _word(data: Bytes, at: Place, separator: int) -> tuple[Place, int]:
    """Its end and its hash. It stops at a quote too, which then fails as no separator."""
    code = 0
    while data[at] != separator and data[at] != _NEWLINE and data[at] != _RETURN and data[at] != _QUOTE:
        code = (code ^ data[at]) * _FNV_PRIME + 1
        at += _ONE
    return at, code


@inlined
def _number(data: Bytes, begin: Place, decimal: int) -> _Number:
    is_negative = data[begin] == _MINUS
    at, whole, power, digits, is_float = _mantissa(data, begin + np.uint64(is_negative), decimal)
    if not digits:
        return _Number(at, np.nan, bool(at == begin), False, False)
    is_code = not is_float and digits > 1 and data[begin] == _ZERO
    is_plain = is_float or digits <= _EXACT_DIGITS
    if data[at] | _LOWER_CASE == _E:
        is_code |= not is_float and data[at] != _E and data[at + _ONE] >= _ZERO
        at, exponent, is_plain = _exponent(data, at + _ONE)
        power += exponent
        is_float = True
    if abs(power) >= len(_POWERS):
        return _Number(at, np.nan, False, False, False)
    size = whole * _POWERS[power] if power > 0 else whole / _POWERS[-power]
    return _Number(at, -size if is_negative else size, is_plain, not is_float, is_code)


@inlined
def _mantissa(data: Bytes, at: Place, decimal: int) -> tuple[Place, int, int, int, bool]:
    """Its end, whole and power; the count of its digits; and whether it has a decimal mark."""
    whole = power = digits = 0
    is_float = False
    while True:
        digit: Any = np.int64(data[at]) - _ZERO
        if digit >= 0 and digit <= 9:
            digits += 1
            if whole < _FULL_MANTISSA:
                whole = 10 * whole + digit
                power -= is_float
            else:
                power += not is_float
        elif data[at] == decimal and not is_float:
            is_float = True
        else:
            return at, whole, power, digits, is_float
        at += _ONE


@inlined
def _exponent(data: Bytes, at: Place) -> tuple[Place, int, bool]:
    """Its end, its value, and whether it has a digit."""
    sign = -1 if data[at] == _MINUS else 1
    at += np.uint64(data[at] == _MINUS or data[at] == _PLUS)
    first = at
    exponent = 0
    while data[at] >= _ZERO and data[at] <= _ZERO + 9 and exponent < _HUGE_EXPONENT:
        exponent = 10 * exponent + data[at] - _ZERO
        at += _ONE
    return at, sign * exponent, bool(at > first)
