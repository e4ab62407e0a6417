"""Which columns hold money, and which of their numbers bar a block.

Packages write −1e30 both for a grade that is not known and for a block that may not be dug. The column tells which.
"""

from collections.abc import Sequence

import numpy as np

from pitcontrol.core.arrays import Floats, Mask
from pitcontrol.core.errors import InputError
from pitcontrol.deposit.barring import BARRING
from pitcontrol.deposit.block_model import BlockModel
from pitcontrol.formats.columns import meanings
from pitcontrol.formats.columns.no_data import equal_to, missing_in
from pitcontrol.formats.tables.table import Table
from pitcontrol.settings.quantity import Quantity
from pitcontrol.settings.tables import Settings

PLAIN_VALUES = ("value", "valor")  # money in a table; but the one column of a grid is named so, whatever it holds
_GSLIB_UNESTIMATED = -1e21
_PROBE = 2.0**50  # far above any block's value, so that a column wins every max() that it is in
_PROBED_ROWS = 1000


def value_formulas(settings: Settings) -> list[Quantity]:
    values = [settings.deposit.value, *(destination.value for destination in settings.destination.values())]
    return [value for value in values if value is not None]


def holds_money(name: str, model: BlockModel, table: Table, values: Sequence[Quantity]) -> bool:
    """By its name, or else by how the formulas of value read it."""
    if meanings.is_money(name) or meanings.is_cost(name):
        return True
    readers = [value for value in values if name in value.names]
    if not readers or meanings.is_physical(name):
        return False
    if name in PLAIN_VALUES and not (table.box or _is_gslib(table)):
        return True
    return _has_losses(model.columns[name]) or any(_counts_in_full(name, model, value) for value in readers)


def barring_in(name: str, table: Table, codes: Sequence[float] | None) -> Mask:
    """Of a column of money: the losses, or for a cost the costs, that are too large to be meant as amounts."""
    numbers = table.columns[name]
    found = (-numbers if meanings.is_cost(name) else numbers) <= BARRING
    if found.any():
        own_codes = [_GSLIB_UNESTIMATED] if _is_gslib(table) else []
        for code in [*(codes or ()), *own_codes]:
            found &= ~equal_to(numbers, code)
    return np.asarray(found)


def _is_gslib(table: Table) -> bool:
    return table.facts.get("header") == "GSLIB"


def _has_losses(numbers: Floats) -> bool:
    """A lone −1 or −2 is more likely a code for no data."""
    losses = numbers[(numbers < 0) & ~missing_in(numbers, None)]
    return bool(len(losses)) and not np.isin(losses, (-1, -2, -9)).all()


def _counts_in_full(name: str, model: BlockModel, value: Quantity) -> bool:
    """Whether one more unit in the column is one more unit of some block's value."""
    if not isinstance(value.given, str) and value.names != {name}:
        return False
    step = len(model.columns["x"]) // _PROBED_ROWS + 1
    sample = {key: _ordinary(column[::step]) for key, column in model.columns.items() if key in value.names}
    sample = dict.fromkeys(value.names, np.ones(1)) | sample
    try:
        low, high = (
            value.evaluate("", sample | {name: np.full(len(sample[name]), probe)}) for probe in (_PROBE, 2 * _PROBE)
        )
    except (InputError, ArithmeticError):
        return False
    return bool(np.isclose(high - low, _PROBE).any())


def _ordinary(column: Floats) -> Floats:
    return np.where(missing_in(column, None), 1.0, column) if column.dtype.kind == "f" else column
