"""Make the columns that formulas read ready for them: codes as text, and no number missing."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pitcontrol.model.arrays import Floats, Ints, Mask
from pitcontrol.model.barring import BARRED, BARRING
from pitcontrol.model.block_model import BlockModel
from pitcontrol.model.errors import InputError, suggestion
from pitcontrol.model.quantity import Quantity
from pitcontrol.model.settings import DepositSettings
from pitcontrol.reading import meanings
from pitcontrol.reading.air import coded_as_air
from pitcontrol.reading.codes import with_codes
from pitcontrol.reading.money import barring_in, holds_money
from pitcontrol.reading.no_data import HUGE, missing_in
from pitcontrol.reading.table import Table
from pitcontrol.reading.toml_text import key_line, quoted

__all__ = ["NumberColumn", "filled", "missing_in"]

_MOST_KINDS = 4  # of missing number that a message lists
_MOST_NEGATIVE_CODES = 3  # distinct negatives; more are measurements, not codes


def filled(
    model: BlockModel,
    table: Table,
    given: DepositSettings,
    formulas: Sequence[Quantity],
    notes: list[str],
    values: Sequence[Quantity] = (),
) -> BlockModel:
    """With `deposit.missing` in place of each missing number. `values` are the formulas that give money."""
    fills = _fills(given, model)
    read = {name for formula in formulas for name in formula.names}
    names = sorted(read & table.columns.keys() - set("xyz"))
    for name in names:
        if name in table.unusable:
            raise InputError(table.unusable[name])
        model = with_codes(model, table, name, [formula for formula in formulas if name in formula.names], notes)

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
        notes += column.notes_on_filling(fills.get(name, 0.0)) + column.notes()
    if unsettled:
        raise InputError(_refusal(unsettled))
    return replace(model, columns=columns)


def _fills(given: DepositSettings, model: BlockModel) -> dict[str, float]:
    if not isinstance(given.missing, Mapping):
        return {} if given.missing is None else dict.fromkeys(model.columns, given.missing)
    fills = {name.lower(): fill for name, fill in given.missing.items()}
    for name in fills.keys() - model.columns.keys():
        raise InputError(f"deposit.missing: there is no column '{name}'; {suggestion(name, model.columns)}")
    return fills


@dataclass(frozen=True, eq=False)
class NumberColumn:
    """A column of numbers, and those of them that are not amounts."""

    name: str
    model: BlockModel
    table: Table
    codes: Sequence[float] | None
    values: Sequence[Quantity]  # the formulas that give money

    @property
    def numbers(self) -> Floats:
        return self.model.columns[self.name]

    @cached_property
    def _is_plain(self) -> bool:
        """The usual case, which two quick passes settle."""
        return not self.codes and bool(self.numbers.min() >= 0 and self.numbers.max() < -BARRING)

    @cached_property
    def is_money(self) -> bool:
        return holds_money(self.name, self.model, self.values)

    @cached_property
    def barring(self) -> Mask:
        found = barring_in(self.name, self.table, self.codes)
        return found & (found.any() and self.is_money)

    @cached_property
    def missing(self) -> Mask:
        found = missing_in(self.numbers, self.codes)
        if found.any() and self.is_money:
            return missing_in(self.numbers, self.codes, is_money=True) & ~self.barring
        return found

    @cached_property
    def missing_rows(self) -> Ints:
        return np.zeros(0, int) if self._is_plain else self.rows(self.missing)

    @cached_property
    def negative(self) -> Mask:
        """The negative numbers, other than missing ones, where a grade, a density or tonnes can have none."""
        found = (self.numbers < 0) & ~self.missing
        if not found.any() or meanings.is_density(self.name) or meanings.is_tonnes(self.name):
            return np.asarray(found)
        distinct = np.unique(self.numbers[found])
        are_codes = len(distinct) <= _MOST_NEGATIVE_CODES and not (distinct % 1).any()
        return np.asarray(found & (are_codes and not self.is_money))

    def rows(self, chosen: Mask) -> Ints:
        """Those that are part of a block."""
        members = self.model.members
        return members[chosen[members]]

    def filled(self, fill: float) -> Floats:
        if self._is_plain:
            return self.numbers
        barred = -BARRED if meanings.is_cost(self.name) else BARRED
        return np.where(self.missing, fill, np.where(self.barring, barred, self.numbers))

    def kinds(self, rows: Ints) -> str:
        distinct = np.unique(self.numbers[rows])[:_MOST_KINDS]
        return " or ".join("empty" if np.isnan(number) else _spelled(number) for number in distinct)

    def notes_on_filling(self, fill: float) -> list[str]:
        rows = self.missing_rows
        if not len(rows):
            return []
        notes = [f"{len(rows):,} missing number(s) in '{self.name}' ({self.kinds(rows)}) count as {fill:g}"]
        is_weight = meanings.is_density(self.name) or meanings.is_tonnes(self.name)
        if is_weight and fill > 0 and (air := coded_as_air(self.model)) and (count := air.rows[rows].sum()):
            notes.append(
                f"{count:,} block(s) of air ({air.test}) are given weight by deposit.missing; "
                f"set {self.name} to 0 there, so that air weighs nothing"
            )
        return notes

    def notes(self) -> list[str]:
        """On barring values and on negative numbers."""
        if self._is_plain:
            return []
        notes = []
        if len(rows := self.rows(self.barring)):
            notes.append(
                f"'{self.name}' is {self.kinds(rows)} in {len(rows):,} row(s) ({self.table.places(rows)}), "
                "which bars a block wherever it decides the value"
            )
        if len(rows := self.rows(self.negative)):
            notes.append(
                f"'{self.name}' is negative in {len(rows):,} row(s) ({self.kinds(rows)}; {self.table.places(rows)}), "
                f"and is used as it stands; {self._cure_for_negatives(rows)}"
            )
        return notes

    def _cure_for_negatives(self, rows: Ints) -> str:
        if len(np.unique(self.numbers[rows])) > _MOST_NEGATIVE_CODES:
            return f"to count them as 0, write max({quoted(self.name)}, 0) in the formulas"
        codes = key_line("deposit.missing_codes", codes_with(self.model, self.codes, self.numbers[rows]))
        return f"if that marks air or no data, set {codes} and deposit.missing = 0"


def codes_with(model: BlockModel, codes: Sequence[float] | None, added: Floats) -> list[float]:
    """`missing_codes` replaces the usual codes, so those that the table uses are listed too."""
    found = {*(codes or ()), *np.unique(added).tolist()}
    for name, numbers in model.columns.items():
        if codes is None and numbers.dtype.kind == "f" and name not in ("x", "y", "z"):
            is_code = missing_in(numbers, None, meanings.is_money(name)) & (np.abs(numbers) < HUGE)
            found.update(np.unique(numbers[is_code]).tolist())
    return [int(code) if code % 1 == 0 and abs(code) < HUGE else code for code in sorted(found, reverse=True)]


def _spelled(number: float) -> str:
    return f"{number:.10g}" if abs(number) < HUGE else f"{number:g}"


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
