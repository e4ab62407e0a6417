"""Give a file's columns their names, and make them a table."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from pitcontrol.core.errors import CurableError, InputError
from pitcontrol.formats.tables.cell_types import Coded, Words
from pitcontrol.formats.tables.layout import Layout
from pitcontrol.formats.tables.table import Table, counted_places, tidy_names

_MOST_SKIPPED_NAMED = 12


def headed_table(
    columns: list[Any],
    layout: Layout,
    names: Sequence[str] | None,
    facts: dict[str, str],
    notes: list[str],
    **rest: Any,
) -> Table:
    """`names` stand in for a header, or replace it."""
    names = list(names or layout.header or _guessed_names(columns))
    # A separator at the end of each line adds an empty column.
    while len(columns) > 1 and not "".join(names[len(columns) - 1 :]) and _is_empty(columns[-1]):
        columns = columns[:-1]
        names = names[: len(columns)]
    while len(names) > len(columns) and not names[-1]:
        names.pop()
    if len(names) != len(columns):
        source = "the header" if layout.header and names == layout.header[: len(names)] else "deposit.columns"
        raise InputError(
            f"{source} has {len(names)} names, but line {layout.first.number} has {len(columns)} fields; "
            "name each in deposit.columns"
        )
    if layout.skipped:
        lines = ", ".join(map(str, layout.skipped[:_MOST_SKIPPED_NAMED]))
        facts["skipped"] = f"line(s) {lines}, as titles or metadata"
    if layout.like_blocks:
        notes = [f"took for titles or metadata {counted_places(layout.like_blocks, 'with numbers')}", *notes]
    units = {name.lower(): unit for name, unit in zip(tidy_names(names), layout.units, strict=False) if unit}
    return Table.of(names, columns, notes, facts=facts, units=units, preamble=layout.preamble, **rest)


def _is_empty(column: Any) -> bool:
    return not isinstance(column, Words | Coded) and bool(pd.isna(column).all())


def _guessed_names(columns: list[Any]) -> list[str]:
    """Refuses, with MineLib's order as the likely cure."""
    first = columns[0]
    ids = first.index if isinstance(first, Words) else first.text if isinstance(first, Coded) else first
    is_numbered = len(columns) > 4 and len(pd.unique(ids)) == len(ids)
    names = ["id", "x", "y", "z"] if is_numbered else ["x", "y", "z"]
    names += [f"column_{place + 1}" for place in range(len(names), len(columns))]
    raise CurableError(
        f"the file has no header; name its {len(columns)} columns with deposit.columns", {"columns": names}
    )
