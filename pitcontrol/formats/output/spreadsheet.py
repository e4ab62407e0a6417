"""CSV files that are safe to open in Excel."""

import re
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pitcontrol.formats.output.texts import Texts, joined

_PLAIN_NUMBER = re.compile(r"[-+]?\d+\.?\d*", re.ASCII)
# A spreadsheet may part cells at any of these, whatever the file's own separator.
_NEEDS_QUOTES = re.compile(r'[,;|"\x00-\x1f\x85\u2028\u2029]')


def as_text(cell: Any) -> Any:
    """A leading apostrophe keeps a spreadsheet from running text as a formula."""
    if not isinstance(cell, str) or _PLAIN_NUMBER.fullmatch(cell):
        return cell
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def csv_file(table: pd.DataFrame) -> bytes:
    fields = [part for _, cells in table.items() for part in (",", _column(cells))]
    return joined(*fields[1:], "\n", head=",".join(map(_field, table.columns)) + "\n")


def periods_file(periods: list[dict[str, Any]]) -> bytes:
    """With a column for each resource's use, price and cut-off, as in `use.mine`."""
    return csv_file(pd.json_normalize(periods))


def _column(cells: "pd.Series[Any]") -> Texts:
    values = cells.to_numpy()
    if values.dtype.kind in "biu":
        return Texts.of_items(values.astype(np.int64, copy=False) if values.dtype.kind == "i" else values)
    if values.dtype.kind == "f":
        index, distinct = pd.factorize(values.view(f"i{values.itemsize}"))
        return Texts.of(list(map(str, _floats(distinct.view(values.dtype)).tolist())), index)
    if pd.api.types.infer_dtype(values) != "string":
        return Texts.of([_field(cell) for cell in values], np.arange(len(values)))
    index, distinct = pd.factorize(values)
    return Texts.of(["", *map(_field, distinct)], index + 1)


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
