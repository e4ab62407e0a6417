"""A column of numbers, and those of them that are not amounts: missing, barring, or negative against nature."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pitcontrol.core.arrays import Floats, Ints, Mask
from pitcontrol.deposit.barring import BARRED, BARRING
from pitcontrol.deposit.block_model import BlockModel
from pitcontrol.formats.columns import meanings
from pitcontrol.formats.columns.air import coded_as_air
from pitcontrol.formats.columns.money import PLAIN_VALUES, barring_in, holds_money
from pitcontrol.formats.columns.no_data import HUGE, missing_in
from pitcontrol.formats.tables.table import Table
from pitcontrol.formats.toml_text import key_line, quoted
from pitcontrol.settings.quantity import Quantity

_MOST_KINDS = 4  # of missing number that a message lists
_MOST_NEGATIVE_CODES = 3  # distinct negatives; more are measurements, not codes
_LEAST_ESTIMATE = -0.9  # kriging leaves some grades a little under 0
_HIGH_CODES = {99.9, 99.99, 999.9, 999.99, 9999.9, 9999.99} | {10.0**digits - 1 for digits in range(2, 11)}
_HIGH_CODES |= {float(10**digits) for digits in range(7, 20)}
_FAR_ABOVE = 5  # times the greatest of the other numbers


@dataclass(frozen=True, eq=False)
class NumberColumn:
    name: str
    model: BlockModel
    table: Table
    codes: Sequence[float] | None
    values: Sequence[Quantity]  # the formulas that give money

    @classmethod
    def alone(cls, name: str, model: BlockModel, table: Table, codes: Sequence[float] | None) -> "NumberColumn":
        """Before there is a formula: a column named as a value is taken to be the value."""
        return cls(name, model, table, codes, [Quantity.of(name)] if name in PLAIN_VALUES else [])

    @property
    def numbers(self) -> Floats:
        return self.model.columns[self.name]

    @cached_property
    def _is_plain(self) -> bool:
        """The usual case, which two quick passes settle."""
        return not self.codes and bool(self.numbers.min() >= 0 and self.numbers.max() < -BARRING)

    @cached_property
    def is_money(self) -> bool:
        return holds_money(self.name, self.model, self.table, self.values)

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
    def known(self) -> Floats:
        """The blocks' numbers that are amounts."""
        return self.numbers[self.rows(~(self.missing | self.barring))]

    @cached_property
    def missing_rows(self) -> Ints:
        return np.zeros(0, int) if self._is_plain else self.rows(self.missing)

    @cached_property
    def negative(self) -> Mask:
        """The negative numbers, other than missing ones, where a grade, a density or tonnes can have none."""
        found = (self.numbers < 0) & ~self.missing
        if not found.any() or meanings.is_density(self.name) or meanings.is_tonnes(self.name):
            return np.asarray(found)
        is_grade = meanings.is_grade(self.name)
        if is_grade:
            found &= self.numbers < _LEAST_ESTIMATE
        distinct = np.unique(self.numbers[found])
        are_codes = len(distinct) <= _MOST_NEGATIVE_CODES and (is_grade or not (distinct % 1).any())
        return np.asarray(found & (are_codes and not self.is_money))

    @cached_property
    def _high_code(self) -> float | None:
        """A number such as 999, where it stands far above the rest of a grade or a density."""
        if not (meanings.is_grade(self.name) or meanings.is_density(self.name)):
            return None
        known = self.numbers if self._is_plain else self.known
        if (highest := known.max(initial=0)) not in _HIGH_CODES:
            return None
        return float(highest) if 0 < _FAR_ABOVE * known[known < highest].max(initial=0) < highest else None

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

    def notes_on_filling(self, fill: float, readers: Sequence[Quantity]) -> list[str]:
        rows = self.missing_rows
        if not len(rows):
            return []
        fate = "are left out of report.grades" if np.isnan(fill) else f"count as {fill:g}"
        notes = [f"{len(rows):,} missing number(s) in '{self.name}' ({self.kinds(rows)}) {fate}"]
        is_weight = meanings.is_density(self.name) or meanings.is_tonnes(self.name)
        air = coded_as_air(self.model) if is_weight and fill > 0 else None
        if air and air.rows[rows].any() and not all(air.column in reader.names for reader in readers):
            notes.append(
                f"deposit.missing gives weight to {air.rows[rows].sum():,} block(s) of air ({air.test}); "
                f"let '{self.name}' count as 0, and they weigh nothing"
            )
        return notes

    def notes_on_barring(self) -> list[str]:
        if self._is_plain or not len(rows := self.rows(self.barring)):
            return []
        return [
            f"'{self.name}' is {self.kinds(rows)} in {len(rows):,} row(s) ({self.table.places(rows)}), "
            "which bars a block wherever it decides the value"
        ]

    def notes_on_negatives(self) -> list[str]:
        if self._is_plain or not len(rows := self.rows(self.negative)):
            return []
        return [
            f"'{self.name}' is negative in {len(rows):,} row(s) ({self.kinds(rows)}; {self.table.places(rows)}), "
            f"and is used as it stands; {self._cure_for_negatives(rows)}"
        ]

    def notes_on_high_code(self) -> list[str]:
        if self._high_code is None or not len(rows := self.rows(self.numbers == self._high_code)):
            return []
        return [
            f"'{self.name}' is {self.kinds(rows)} in {len(rows):,} row(s) ({self.table.places(rows)}), far above "
            f"its other numbers, and is used as it stands; {self._cure_for_codes(rows)}"
        ]

    def _cure_for_negatives(self, rows: Ints) -> str:
        if len(np.unique(self.numbers[rows])) > _MOST_NEGATIVE_CODES:
            return f"to count them as 0, write max({quoted(self.name)}, 0) in the formulas"
        return self._cure_for_codes(rows)

    def _cure_for_codes(self, rows: Ints) -> str:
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
