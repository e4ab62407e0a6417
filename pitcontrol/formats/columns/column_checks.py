"""What `inspect` says of each column: its range, and what looks wrong in it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pitcontrol.formats.columns.codes import rows_of_words
from pitcontrol.formats.columns.names import is_geometry
from pitcontrol.formats.columns.number_column import NumberColumn
from pitcontrol.formats.tables.table import Table

_MOST_WORDS = 6
_FEW = 0.1  # of a column's rows: so few words or negatives among numbers are likely slips
_OUTLIER = 100  # times the 99th percentile


def described(values: NDArray[Any], numbers: NumberColumn | None) -> dict[str, Any]:
    row: dict[str, Any] = dict.fromkeys(("kind", "least", "mean", "most")) | {"missing": 0}
    if numbers is None or values.dtype.kind == "U":
        words = pd.Series(values).value_counts().index
        return row | {"kind": f"text: {', '.join(words[:_MOST_WORDS]):.60}{', ...' * (len(words) > _MOST_WORDS)}"}
    known = numbers.numbers[~(numbers.missing | numbers.barring)]
    ranges = {"least": known.min(), "mean": known.mean(), "most": known.max()} if len(known) else {}
    return row | {"kind": "numbers", "missing": int(numbers.missing.sum())} | ranges


def suspicions(table: Table, numbers: Mapping[str, NumberColumn]) -> list[str]:
    found = []
    names = list(table.columns)
    for name, values in table.columns.items():
        if name not in numbers:
            rows = rows_of_words(values)
            if 0 < len(rows) < _FEW * np.count_nonzero(values != ""):
                found.append(f"'{name}' is text because of {table.places(rows)}")
        elif not (name in table.unusable or is_geometry(name, names) or table.is_second_name(name)):
            found += _of_numbers(numbers[name])
    return found


def _of_numbers(column: NumberColumn) -> list[str]:
    found = column.notes_on_barring() + column.notes_on_negatives() + column.notes_on_high_code()
    if count := column.missing.sum():
        found.insert(0, f"'{column.name}' has {count:,} missing number(s)")
    is_known = ~(column.missing | column.barring)
    is_negative = is_known & (column.numbers < 0)
    if count and 0 < is_negative.mean() < _FEW and not column.negative.any() and not column.is_money:
        places = column.table.places(np.flatnonzero(is_negative))
        found.append(f"'{column.name}' is negative at {places}; were codes averaged in?")
    sizes = np.where(is_known, np.abs(column.numbers), 0)
    usual = np.quantile(sizes[is_known], 0.99) if is_known.any() else 0
    if usual and len(rows := np.flatnonzero(sizes > _OUTLIER * usual)):
        found.append(f"'{column.name}' is over {_OUTLIER} times its 99th percentile at {column.table.places(rows)}")
    return found
