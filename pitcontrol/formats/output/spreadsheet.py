"""CSV files that are safe to open in Excel."""

import re
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

_PLAIN_NUMBER = re.compile(r"[-+]?\d+\.?\d*", re.ASCII)
# A spreadsheet may part cells at any of these, whatever the file's own separator.
_NEEDS_QUOTES = re.compile(r'[,;|"\x00-\x1f\x85\u2028\u2029]')
_ROWS_AT_ONCE = 100_000  # so that few cells are held as Python strings


def as_text(cell: Any) -> Any:
    """A leading apostrophe keeps a spreadsheet from running text as a formula."""
    if not isinstance(cell, str) or _PLAIN_NUMBER.fullmatch(cell):
        return cell
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def csv_file(table: pd.DataFrame) -> bytes:
    columns = [_column(cells) for _, cells in table.items()]
    parts = [",".join(map(_field, table.columns)) + "\n"]
    for start in range(0, len(table), _ROWS_AT_ONCE):
        fields = (_printed(column[start : start + _ROWS_AT_ONCE]) for column in columns)
        parts.append("\n".join(map(",".join, zip(*fields, strict=True))) + "\n")
    return "".join(parts).encode(errors="replace")


def periods_file(periods: list[dict[str, Any]]) -> bytes:
    """With a column for each resource's use, price and cut-off, as in `use.mine`."""
    return csv_file(pd.json_normalize(periods))


def _printed(values: NDArray[Any]) -> list[str]:
    """Printing a number is slow, and a block model repeats most of its own."""
    if values.dtype not in (np.float64, np.int64):
        return list(map(str, values.tolist()))
    index, distinct = pd.factorize(values.view(np.int64))  # by their bits, so that −0 stays apart from 0
    fields: list[str] = np.array(list(map(str, distinct.view(values.dtype).tolist())), object)[index].tolist()
    return fields


def _column(cells: "pd.Series[Any]") -> NDArray[Any]:
    """An array whose items print as the fields."""
    values = cells.to_numpy()
    if values.dtype.kind in "biu":
        return values
    if values.dtype.kind == "f":
        return _floats(values)
    if pd.api.types.infer_dtype(values) != "string":
        return np.array([_field(cell) for cell in values], object)
    index, distinct = pd.factorize(values)
    return np.array([*map(_field, distinct), ""], object)[index]


def _floats(values: NDArray[Any]) -> NDArray[Any]:
    is_blank = np.isnan(values)
    # As a Python float, a number of single precision would show digits that it never had.
    printable = values if values.dtype == np.float64 else values.astype(str)
    if not is_blank.any():
        return printable
    known = np.where(is_blank, 0, values).astype(float)
    # Whole numbers, such as rock codes, are floats only because one of them is blank.
    if (np.abs(known) < 2.0**53).all() and not (known % 1).any():
        printable = known.astype(np.int64)
    return np.where(is_blank, "", printable.astype(object))


def _field(cell: Any) -> str:
    if pd.api.types.is_scalar(cell) and pd.isna(cell):
        return ""
    text = str(as_text(cell))
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
