"""Make the columns that formulas read ready for them: codes as text, and no number missing."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from math import nan

from pitcontrol.core.errors import InputError, suggestion
from pitcontrol.deposit.block_model import BlockModel
from pitcontrol.formats.columns import meanings
from pitcontrol.formats.columns.codes import with_codes
from pitcontrol.formats.columns.no_data import missing_in
from pitcontrol.formats.columns.number_column import NumberColumn
from pitcontrol.formats.tables.table import Table
from pitcontrol.formats.toml_text import key_line
from pitcontrol.settings.deposit import DepositSettings
from pitcontrol.settings.quantity import Quantity

__all__ = ["filled", "missing_in"]


def filled(
    model: BlockModel,
    table: Table,
    given: DepositSettings,
    formulas: Sequence[Quantity],
    notes: list[str],
    values: Sequence[Quantity] = (),
    averaged: Collection[str] = (),
) -> BlockModel:
    """With `deposit.missing` in place of each missing number. `values` are the formulas that give money.

    The `averaged` columns need no `deposit.missing`: without it, their missing numbers become NaN.
    """
    fills = dict.fromkeys(averaged, nan) | _fills(given, model)
    read = {name for formula in formulas for name in formula.names}
    names = sorted(read & table.columns.keys() - set("xyz"))
    readers = {name: [formula for formula in formulas if name in formula.names] for name in names}
    for name in names:
        if name in table.unusable:
            raise InputError(table.unusable[name])
        model = with_codes(model, table, name, readers[name], notes)

    columns = dict(model.columns)
    unsettled = []
    for name in names:
        if columns[name].dtype.kind != "f":
            continue
        column = NumberColumn(name, model, table, given.missing_codes, values)
        if len(column.missing_rows) and name not in fills:
            unsettled.append(column)
            continue
        columns[name] = column.filled(fills.get(name, 0.0))
        notes += column.notes_on_filling(fills.get(name, 0.0), readers[name]) + column.notes_on_barring()
        notes += column.notes_on_high_code()
        if not all(_tests_sign(reader, name) for reader in readers[name]):
            notes += column.notes_on_negatives()
    if unsettled:
        raise InputError(_refusal(unsettled))
    return replace(model, columns=columns)


def _tests_sign(reader: Quantity, name: str) -> bool:
    """Whether a formula sees to negative numbers itself, as max(density, 0) does."""
    own = rf"`?{re.escape(name)}`?"
    test = rf"max\(\s*{own}\s*,\s*0\s*\)|(?<!\w){own}\s*[<>]=?\s*0(?![.\d])"
    return isinstance(reader.given, str) and re.search(test, reader.given, re.IGNORECASE) is not None


def _fills(given: DepositSettings, model: BlockModel) -> dict[str, float]:
    if not isinstance(given.missing, Mapping):
        return {} if given.missing is None else dict.fromkeys(model.columns, given.missing)
    fills = {name.lower(): fill for name, fill in given.missing.items()}
    for name in fills.keys() - model.columns.keys():
        raise InputError(f"deposit.missing: there is no column '{name}'; {suggestion(name, model.columns)}")
    return fills


def _refusal(columns: list[NumberColumn]) -> str:
    faults = [
        f"'{column.name}' has {len(column.missing_rows):,} missing number(s) "
        f"({column.kinds(column.missing_rows)}; {column.table.places(column.missing_rows)})"
        for column in columns
    ]
    cure = "say what they count as with deposit.missing"
    money = [column for column in columns if column.is_money and not meanings.is_cost(column.name)]
    if not money:
        return f"{', and '.join(faults)}; {cure}, as in missing = 0"
    # A value of 0 would let the block be dug for nothing, so it is not the example.
    example = key_line("missing", {column.name: -1e30 if column in money else 0 for column in columns})
    return f"{', and '.join(faults)}; {cure}: the value of waste, or {example} to bar those blocks"
