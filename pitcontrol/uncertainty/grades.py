"""The uncertain column's values in each scenario: simulated, at the ends of an interval, or from other columns."""

from collections.abc import Callable, Collection
from fnmatch import fnmatchcase

import numpy as np

from pitcontrol.core.arrays import Floats
from pitcontrol.core.errors import InputError, suggestion
from pitcontrol.core.memory import require_memory
from pitcontrol.formats.columns.missing import filled
from pitcontrol.formats.columns.money import holds_money, value_formulas
from pitcontrol.formats.tables.table import Table
from pitcontrol.settings.quantity import Quantity
from pitcontrol.settings.uncertainty import SimulateSettings
from pitcontrol.uncertainty.fields import Field
from pitcontrol.uncertainty.scenarios import Valuation

Simulate = Callable[[Field], Floats]  # gives a field's factors [scenario, block]

_FLOAT_BYTES = 8.0


def scenario_grades(valuation: Valuation, table: Table, simulate: Simulate) -> Floats | None:
    """[scenario, row of a block]. None where only the price is uncertain."""
    given = valuation.uncertainty
    if given.column is None:
        return None
    column = given.column.lower()
    if given.simulate:
        return _simulated(valuation, column, given.simulate, simulate)
    if given.interval:
        return _worse_and_better_end(valuation, table, given.interval)
    return _from_columns(valuation, table, column, given.scenarios or ())


def _simulated(valuation: Valuation, column: str, settings: SimulateSettings, simulate: Simulate) -> Floats:
    model = valuation.model
    arrays = 2 + valuation.problem.choices  # the factors, the grades, and the values at each destination
    size = _FLOAT_BYTES * settings.count * len(model.members) * arrays
    require_memory(size, f"uncertainty.simulate: {settings.count:,} scenarios", "lower its count")
    factors = simulate(Field(settings, model.cell * model.size[:, None]))
    return np.asarray(model.columns[column][model.members] * factors[:, valuation.owner])


def _worse_and_better_end(valuation: Valuation, table: Table, interval: tuple[Quantity, Quantity]) -> Floats:
    """Two scenarios. In the first, each block takes the end at which it is worth less."""
    model = valuation.model
    low, high = (model.of_members("uncertainty.interval", end) for end in interval)
    if (low > high).any():
        places = table.places(model.members[low > high])
        raise InputError(f"uncertainty.interval: is [low, high], but low is higher at {places}")

    def block_values(grades: Floats) -> Floats:
        return np.asarray(valuation.amounts(grades, None)[0].sum(axis=0))

    is_low_worse = block_values(low) <= block_values(high)
    return np.where(is_low_worse[valuation.owner], [low, high], [high, low])


def _from_columns(valuation: Valuation, table: Table, estimate: str, patterns: tuple[str, ...]) -> Floats:
    """Their missing numbers are treated as the estimate's are."""
    model = valuation.model
    names = [name for pattern in patterns for name in _matching(pattern, model.columns, estimate)]
    readers = [Quantity.of(f"`{name}`") for name in dict.fromkeys(names)]
    is_money = holds_money(estimate, model, table, value_formulas(valuation.settings))
    whole = filled(model, table, valuation.settings.deposit, readers, [], values=readers if is_money else ())
    return np.array([whole.of_members("uncertainty.scenarios", reader) for reader in readers])


def _matching(pattern: str, columns: Collection[str], estimate: str) -> list[str]:
    """The estimate is a scenario only if it is named in full."""
    wanted = pattern.lower()
    names = [name for name in columns if name == wanted or (name != estimate and fnmatchcase(name, wanted))]
    if not names:
        raise InputError(f"uncertainty.scenarios: no column matches '{pattern}'; {suggestion(pattern, columns)}")
    return names
