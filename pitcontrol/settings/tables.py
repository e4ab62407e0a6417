"""The keys of a case, validated once and then immutable. The larger tables have files of their own."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from pitcontrol.core.errors import InputError, suggestion
from pitcontrol.core.size_limits import MAX_STEPS
from pitcontrol.settings.deposit import DepositSettings
from pitcontrol.settings.keys import (
    AnyQuantity,
    Count,
    KeyFault,
    KeyTable,
    Number,
    PlaceQuantity,
    Positive,
    Seed,
    listed,
)
from pitcontrol.settings.mining import MiningSettings
from pitcontrol.settings.parameters import Parameters, bound, keyed_quantities, per_period
from pitcontrol.settings.quantity import Quantity
from pitcontrol.settings.report import ReportSettings
from pitcontrol.settings.slope import SlopeSettings
from pitcontrol.settings.stockpile import StockpileSettings
from pitcontrol.settings.uncertainty import UncertaintySettings

PerPeriod = Annotated[float | tuple[float, ...], PlainValidator(per_period)]
Names = Annotated[tuple[str, ...], BeforeValidator(listed)]
Method = Literal["auto", "continuous", "semicontinuous", "hjb", "shooting"]


class ScheduleSettings(KeyTable):
    periods: Count | None = None
    discount_rate: Annotated[Number, Field(ge=0)] | None = None
    discount_factors: Annotated[tuple[Annotated[Number, Field(ge=0)], ...], Field(min_length=1)] | None = None
    substeps: Count = 1

    @property
    def has_periods(self) -> bool:
        """Not so where the table is left out, which asks for the final pit."""
        return self.periods is not None or self.discount_factors is not None

    @property
    def period_count(self) -> int:
        return self.periods or len(self.discount_factors or [1])

    @model_validator(mode="after")
    def _periods_are_counted(self) -> Self:
        steps = self.period_count * self.substeps
        if steps > MAX_STEPS:
            raise KeyFault("periods", f"periods × substeps is {steps:,}; the limit is {MAX_STEPS:,}")
        if not self.has_periods and self.model_fields_set:
            raise KeyFault("periods", "is missing; give it, or leave [schedule] out for the final pit")
        return self

    @model_validator(mode="after")
    def _factors_are_a_discount(self) -> Self:
        factors = self.discount_factors
        if factors is None:
            return self
        if self.discount_rate is not None:
            raise InputError("give discount_rate or discount_factors, not both")
        if len(factors) != self.period_count:
            raise KeyFault("discount_factors", _wrong_length(len(factors), self.period_count))
        if factors[0] == 0 or any(later > earlier for earlier, later in pairwise(factors)):
            raise KeyFault("discount_factors", "must start above 0 and never increase")
        return self


class CapacitySettings(KeyTable):
    use: AnyQuantity | None = None
    limit: PerPeriod | None = None
    minimum: PerPeriod | None = None
    destination: Names | None = None  # default: all

    @model_validator(mode="after")
    def _bounded(self) -> Self:
        if self.limit is None and self.minimum is None:
            raise InputError("needs a limit, a minimum or both")
        if self.limit is not None and np.any(np.less(self.limit, 0)):
            raise KeyFault("limit", f"must not be negative, but is {np.min(self.limit):g}")
        return self


class DestinationSettings(KeyTable):
    value: PlaceQuantity
    allowed: PlaceQuantity | None = None


class ExposedSettings(KeyTable):
    amount: PlaceQuantity
    minimum: PerPeriod
    destination: Names | None = None  # default: all


class GridSettings(KeyTable):
    """The HJB grid."""

    depth_steps: Count | None = None  # to one wall step, κΔx
    capacity_cells: Count | None = None


def _ipopt_options(given: object) -> dict[str, int | float | str]:
    """A case may come from anyone, so it cannot have IPOPT touch a file or load a library that it names."""
    if not isinstance(given, Mapping):
        raise InputError("must be a table of IPOPT's options, such as { max_iter = 500 }")
    options = {str(name): value for name, value in given.items() if value is not None}
    for name, value in options.items():
        if "file" in name.lower() or name.lower().endswith("lib"):
            raise KeyFault(name, "options that name a file or a library are not passed on")
        if isinstance(value, bool) or not isinstance(value, int | float | str):
            raise KeyFault(name, 'must be a number or a text, such as "yes"')
    return options


class SolverSettings(KeyTable):
    method: Method = "auto"
    nodes: Annotated[tuple[Annotated[Count, Field(ge=3)], ...], BeforeValidator(listed)] | None = None
    start: Literal["global", "flat"] = "global"
    tolerance: Annotated[Number, Field(gt=0, lt=1)] = 1e-8
    time_limit: Positive | None = None
    ipopt: Annotated[dict[str, int | float | str], PlainValidator(_ipopt_options)] = Field(default_factory=dict)
    grid: GridSettings = GridSettings()
    gap: Annotated[Number, Field(ge=0, lt=1)] = 1e-4  # at which a block search stops
    seed: Seed = 0
    lookahead: Count | None = None  # of the Gittins index, in blocks


class UnitSettings(KeyTable):
    """Labels for figures; no number depends on them."""

    length: str = "length unit"
    money: str = "money"

    def of_length(self, label: str) -> str:
        """With the unit, if the case gives one."""
        return label if self.length == UnitSettings().length else f"{label} ({self.length})"


class Settings(KeyTable):
    name: str | None = None
    units: UnitSettings = UnitSettings()
    parameters: Parameters = Field(default_factory=dict)
    deposit: DepositSettings
    slope: SlopeSettings
    schedule: ScheduleSettings = ScheduleSettings()
    capacity: dict[str, CapacitySettings] = Field(default_factory=dict)
    destination: dict[str, DestinationSettings] = Field(default_factory=dict)
    stockpile: dict[str, StockpileSettings] = Field(default_factory=dict)
    exposed: ExposedSettings | None = None
    mining: MiningSettings = MiningSettings()
    solver: SolverSettings = SolverSettings()
    uncertainty: UncertaintySettings | None = None
    report: ReportSettings | None = None

    @property
    def quantities(self) -> list[Quantity]:
        """Every number, formula, function and array that a plan depends on."""
        found = [self.deposit.value, self.deposit.gain, self.deposit.ground, self.slope.angle]
        if self.exposed:
            found.append(self.exposed.amount)
        if self.uncertainty and self.uncertainty.interval:
            found += self.uncertainty.interval
        found += [rule for _, rule in self.mining if isinstance(rule, Quantity)]
        found += [capacity.use for capacity in self.capacity.values()]
        for destination in self.destination.values():
            found += [destination.value, destination.allowed]
        for pile in self.stockpile.values():
            found += [pile.tonnes, pile.allowed]
        return [each for each in found if isinstance(each, Quantity)]

    @property
    def values(self) -> dict[str, Quantity]:
        """The quantities that are money, by their dotted keys. Only these may change by period."""
        found = {"deposit.value": self.deposit.value, "deposit.gain": self.deposit.gain}
        found |= {f"destination.{name}.value": each.value for name, each in self.destination.items()}
        return {key: value for key, value in found.items() if value is not None}

    @property
    def allowed_by_key(self) -> dict[str, Quantity | None]:
        """Each destination's test, piles last."""
        tests = {f"destination.{name}.allowed": each.allowed for name, each in self.destination.items()}
        return tests | {f"stockpile.{name}.allowed": each.allowed for name, each in self.stockpile.items()}

    @property
    def destination_names(self) -> tuple[str, ...]:
        """Stockpiles are destinations too, and come last."""
        return (*self.destination, *self.stockpile)

    @property
    def listed_parameters(self) -> set[str]:
        return {name for name, given in self.parameters.items() if isinstance(given, tuple)}

    def numbers_in(self, period: int) -> dict[str, float]:
        """The parameters in a period, from 0."""
        return {name: given[period] if isinstance(given, tuple) else given for name, given in self.parameters.items()}

    @property
    def layer_of_period(self) -> list[int]:
        """Periods in which the values read the same numbers share a layer. Layers are numbered as they first occur."""
        read = [name for value in self.values.values() for name in value.parameters_read]
        layers: dict[tuple[float, ...], int] = {}
        by_period = map(self.numbers_in, range(self.schedule.period_count))
        return [layers.setdefault(tuple(numbers[name] for name in read), len(layers)) for numbers in by_period]

    def by_layer(self, value: Quantity) -> list[Quantity]:
        """One of the `values`, as each layer reads it."""
        _, first_periods = np.unique(self.layer_of_period, return_index=True)
        return [value, *(value.with_parameters(self.numbers_in(period)) for period in first_periods[1:])]

    def with_values_at(self, numbers: Mapping[str, float]) -> Self:
        """With `values` that read these numbers in every period. All else reads what it did."""
        deposit = bound(self.deposit, numbers).model_copy(update={"ground": self.deposit.ground})
        destination = {
            name: each.model_copy(update={"value": each.value.with_parameters(numbers)})
            for name, each in self.destination.items()
        }
        return self.model_copy(update={"parameters": dict(numbers), "deposit": deposit, "destination": destination})

    @model_validator(mode="after")
    def _parameters_fit(self) -> Self:
        periods = self.schedule.period_count
        if "price" in self.parameters and self.uncertainty and self.uncertainty.price:
            raise KeyFault("parameters.price", "uncertainty.price defines this name too; remove one of the two")
        for name, given in self.parameters.items():
            if isinstance(given, tuple) and len(given) != periods:
                raise KeyFault(f"parameters.{name}", _wrong_length(len(given), periods))
        for key, quantity in keyed_quantities(self):
            if self.parameters and key not in self.values:
                self.reading_numbers(key, quantity)
        return self

    def reading_numbers(self, key: str, quantity: Quantity) -> Quantity:
        """With the parameters, for a quantity that is not a value."""
        quantity = quantity.with_parameters(self.numbers_in(0))
        for name in sorted(quantity.parameters_read & self.listed_parameters):
            raise InputError(
                f"{key}: reads parameters.{name}, which is a list, but only a value or a gain may change by period; "
                "give it a parameter of its own that is one number"
            )
        return quantity

    @model_validator(mode="after")
    def _tables_suit_the_deposit(self) -> Self:
        deposit = self.deposit
        if deposit.is_block_model and deposit.value is None and not self.destination:
            raise KeyFault("deposit.value", "is missing; a block model needs it")
        if self.destination and deposit.is_block_model and deposit.reblock:
            raise KeyFault("destination", "cannot go with deposit.reblock, which would mix ore with waste; remove one")
        if self.exposed and (not deposit.is_block_model or deposit.reblock):
            raise KeyFault("exposed", "needs a block model, without reblock")
        if isinstance(self.mining.pushbacks, Quantity) and (not deposit.is_block_model or deposit.reblock):
            raise KeyFault("mining.pushbacks", "each block's own needs a block model, without reblock; give a number")
        keep_out = self.mining.keep_out
        if isinstance(keep_out, Quantity) and isinstance(keep_out.given, np.ndarray) and not deposit.is_block_model:
            raise KeyFault("mining.keep_out", "arrays are for block models; give a function")
        return self

    @model_validator(mode="after")
    def _stockpiles_fit(self) -> Self:
        for name in self.stockpile:
            key = f"stockpile.{name}"
            if name in self.destination:
                raise KeyFault(key, "a destination has this name too; rename one of the two")
            if not self.schedule.has_periods:
                raise KeyFault(key, "keeps rock for a later period; add schedule.periods, or remove the pile")
            if self.schedule.substeps > 1:
                raise KeyFault(key, "is for whole periods; remove schedule.substeps")
        return self

    @model_validator(mode="after")
    def _destinations_are_known(self) -> Self:
        named = {f"capacity.{name}.destination": capacity.destination for name, capacity in self.capacity.items()}
        named |= {f"stockpile.{name}.feeds": (pile.feeds,) for name, pile in self.stockpile.items()}
        if self.exposed:
            named["exposed.destination"] = self.exposed.destination
        if self.report and isinstance(self.report.ore, tuple):
            named["report.ore"] = self.report.ore
        for key, names in named.items():
            for name in names or ():
                if name in self.stockpile:
                    raise KeyFault(key, f"'{name}' is a stockpile; name a [destination] that takes its rock instead")
                if name not in self.destination:
                    cure = suggestion(name, self.destination) if self.destination else f"add [destination.{name}]"
                    if key == "report.ore" and not self.destination:
                        cure = 'the case has none, so give a formula, as in "cu > 0.3"'
                    raise KeyFault(key, f"unknown destination '{name}'; {cure}")
        return self

    @model_validator(mode="after")
    def _report_suits_the_deposit(self) -> Self:
        if self.report and not self.deposit.is_block_model:
            for key, quantity in self.report.quantities.items():
                if isinstance(quantity.given, np.ndarray):
                    raise KeyFault(key, "arrays are for block models; give a function")
        return self

    @model_validator(mode="after")
    def _exposure_fits_the_periods(self) -> Self:
        if self.exposed is None:
            return self
        if self.schedule.substeps > 1:
            raise KeyFault("exposed", "is for whole periods; remove schedule.substeps")
        count = self.schedule.period_count - 1
        if isinstance(self.exposed.minimum, tuple) and len(self.exposed.minimum) != count:
            raise KeyFault("exposed.minimum", f"a list needs {count} value(s): one for each period but the last")
        return self

    @model_validator(mode="after")
    def _limits_fit_the_periods(self) -> Self:
        periods = self.schedule.period_count
        for name, capacity in self.capacity.items():
            for key, amounts in (("limit", capacity.limit), ("minimum", capacity.minimum)):
                if isinstance(amounts, tuple) and len(amounts) != periods:
                    raise KeyFault(f"capacity.{name}.{key}", _wrong_length(len(amounts), periods))
            both = capacity.limit is not None and capacity.minimum is not None
            if both and np.any(np.array(capacity.minimum) > np.array(capacity.limit)):
                raise KeyFault(f"capacity.{name}.minimum", "exceeds the limit; lower it or raise the limit")
            if capacity.use and isinstance(capacity.use.given, np.ndarray) and not self.deposit.is_block_model:
                raise KeyFault(f"capacity.{name}.use", "arrays are for block models; give a function")
        return self


def _wrong_length(given: int, periods: int) -> str:
    return f"the list has {given} value(s) for {periods} period(s); give one for each period"
