"""The keys of a case, validated once and then immutable."""

from collections.abc import Mapping
from itertools import pairwise
from numbers import Real
from pathlib import PurePath
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BaseModel, BeforeValidator, Field, PlainValidator, ValidationError, model_validator

from pitcontrol.core.errors import InputError, suggestion
from pitcontrol.core.size_limits import MAX_STEPS
from pitcontrol.settings.keys import (
    Count,
    KeyFault,
    KeyTable,
    Number,
    PlaceQuantity,
    Positive,
    Seed,
    finite,
    formula,
    listed,
)
from pitcontrol.settings.quantity import Quantity
from pitcontrol.settings.uncertainty import UncertaintySettings


def _per_period(value: Any) -> float | tuple[float, ...]:
    if isinstance(value, list | tuple | np.ndarray):
        return tuple(float(finite(item)) for item in value)
    return float(finite(value))


def _per_column(value: Any) -> float | dict[str, float]:
    if isinstance(value, Mapping):
        return {str(name): float(finite(item)) for name, item in value.items()}
    return float(finite(value))


def _side(value: Any) -> str | float:
    """A column's name, or one size for all the blocks."""
    if isinstance(value, str):
        return value
    if finite(value) <= 0:
        raise InputError(f"must be a column's name or a size above 0, not {value!r}")
    return float(value)


def _path(value: Any) -> Any:
    return str(value) if isinstance(value, PurePath) else value


AzimuthTable = tuple[tuple[float, float], ...]


def _angle(value: Any) -> Quantity | AzimuthTable:
    def checked(angle: Any) -> float:
        if not 0 < finite(angle) < 90:
            raise InputError(f"must lie between 0 and 90 degrees, not {angle:g}")
        return float(angle)

    if not isinstance(value, list | tuple | np.ndarray):
        return formula(checked(value) if isinstance(value, Real) else value)
    if len(value) == 0 or any(len(listed(pair)) != 2 for pair in value):
        raise InputError("a list must hold [azimuth, angle] pairs, as in [[0, 45], [180, 40]]")
    table = sorted({(float(finite(azimuth)) % 360, checked(angle)) for azimuth, angle in value})
    for (azimuth, _), (following, _) in pairwise(table):
        if azimuth == following:
            raise InputError(f"azimuth {azimuth:g} has two angles; keep one")
    return tuple(table)


PerPeriod = Annotated[float | tuple[float, ...], PlainValidator(_per_period)]
AnyQuantity = Annotated[Quantity, PlainValidator(Quantity.of)]
Side = Annotated[str | float, PlainValidator(_side)]
Names = Annotated[tuple[str, ...], BeforeValidator(listed)]
Method = Literal["auto", "continuous", "semicontinuous", "hjb", "shooting"]


# The keys of [deposit] that say how a file becomes a table, and those that also place the table on its grid.
FILE_KEYS = frozenset({"file", "blocks", "member", "sheet", "encoding", "decimal", "columns", "shape"})
_PLACING_KEYS = {"coordinates", "sizes", "corners", "rotation", "z_down", "drop", "topography", "block_size"}
READING_KEYS = FILE_KEYS | _PLACING_KEYS


class SectionSettings(KeyTable):
    x: Number | None = None
    y: Number | None = None

    @model_validator(mode="after")
    def _one_axis(self) -> Self:
        if (self.x is None) == (self.y is None):
            raise InputError("give one of x and y, as in section = { y = 32 }")
        return self


class DepositSettings(KeyTable):
    file: Annotated[str, BeforeValidator(_path)] | None = None
    blocks: Any = None
    member: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    columns: Annotated[tuple[str, ...], Field(min_length=1)] | None = None
    coordinates: tuple[str, str, str] | None = None
    sizes: tuple[Side, Side, Side] | None = None
    corners: Annotated[bool, Field(strict=True)] | None = None
    rotation: Annotated[Number, Field(ge=-360, le=360)] | None = None  # default: what the file states or shows
    z_down: Annotated[bool, Field(strict=True)] | None = None  # default: false, with a note if z seems to point down
    drop: Annotated[tuple[Literal["duplicates", "off_grid", "strays"], ...], BeforeValidator(listed)] = ()
    topography: Annotated[Any, BeforeValidator(_path)] = None
    missing: Annotated[float | dict[str, float], PlainValidator(_per_column)] | None = None
    missing_codes: Annotated[tuple[Number, ...], BeforeValidator(listed)] | None = None
    block_size: tuple[Positive, Positive, Positive] | None = None
    shape: tuple[Count, Count, Count] | None = None
    reblock: tuple[Positive, Positive, Positive] | None = None
    value: AnyQuantity | None = None
    x: tuple[Number, Number] | None = None
    y: tuple[Number, Number] | None = None
    max_depth: Number | None = None
    gain: PlaceQuantity | None = None
    ground: PlaceQuantity | None = None
    section: SectionSettings | None = None

    @property
    def is_block_model(self) -> bool:
        return self.file is not None or self.blocks is not None

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if self.is_block_model:
            kind, needed, foreign = "a block model", [], ["x", "y", "max_depth", "gain", "ground"]
        elif self.model_fields_set & {"x", "max_depth", "gain"}:
            kind, needed = "a formula deposit", ["x", "max_depth", "gain"]
            foreign = [*sorted(READING_KEYS - {"block_size"}), "missing", "missing_codes", "reblock", "value"]
        else:
            raise InputError("give file and value for a block model, or x, max_depth and gain for formulas")
        if self.file is not None and self.blocks is not None:
            raise InputError("give file or blocks, not both")
        for key in foreign:
            if key in self.model_fields_set:
                raise KeyFault(key, f"does not belong to {kind}; remove it")
        for key in needed:
            if key not in self.model_fields_set:
                raise KeyFault(key, f"is missing; {kind} needs it")
        for key, extent in (("x", self.x), ("y", self.y)):
            if extent is not None and extent[0] >= extent[1]:
                raise KeyFault(key, f"must be [low, high], not {list(extent)}")
        return self


class SlopeSettings(KeyTable):
    angle: Annotated[Quantity | AzimuthTable, PlainValidator(_angle)]
    directions: Literal[4, 8, 16] | None = None
    benches: Count | None = None
    border: Literal["closed", "open"] = "closed"


class ScheduleSettings(KeyTable):
    periods: Count | None = None
    discount_rate: Annotated[Number, Field(ge=0)] | None = None
    discount_factors: Annotated[tuple[Annotated[Number, Field(ge=0)], ...], Field(min_length=1)] | None = None
    substeps: Count = 1

    @property
    def period_count(self) -> int:
        return self.periods or len(self.discount_factors or [1])

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        factors = self.discount_factors
        if self.period_count * self.substeps > MAX_STEPS:
            steps = self.period_count * self.substeps
            raise KeyFault("periods", f"periods × substeps is {steps:,}; the limit is {MAX_STEPS:,}")
        if factors is None:
            if self.periods is None and self.model_fields_set:
                raise KeyFault("periods", "is missing; give it, or leave [schedule] out for the final pit")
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


class SolverSettings(KeyTable):
    method: Method = "auto"
    nodes: Annotated[tuple[Annotated[Count, Field(ge=3)], ...], BeforeValidator(listed)] | None = None
    start: Literal["global", "flat"] = "global"
    tolerance: Annotated[Number, Field(gt=0, lt=1)] = 1e-8
    time_limit: Positive | None = None
    grid: GridSettings = GridSettings()
    gap: Annotated[Number, Field(ge=0, lt=1)] = 1e-4  # at which a block search stops
    seed: Seed = 0
    lookahead: Count | None = None  # of the Gittins index, in blocks


class UnitSettings(KeyTable):
    """Labels for figures; no number depends on them."""

    length: str = "length unit"
    money: str = "money"


class Settings(KeyTable):
    name: str | None = None
    units: UnitSettings = UnitSettings()
    deposit: DepositSettings
    slope: SlopeSettings
    schedule: ScheduleSettings = ScheduleSettings()
    capacity: dict[str, CapacitySettings] = Field(default_factory=dict)
    destination: dict[str, DestinationSettings] = Field(default_factory=dict)
    exposed: ExposedSettings | None = None
    solver: SolverSettings = SolverSettings()
    uncertainty: UncertaintySettings | None = None

    @property
    def quantities(self) -> list[Quantity]:
        """Every number, formula, function and array."""
        found = [
            self.deposit.value,
            self.deposit.gain,
            self.deposit.ground,
            self.slope.angle,
            self.exposed and self.exposed.amount,
        ]
        found += (self.uncertainty and self.uncertainty.interval) or ()
        found += [capacity.use for capacity in self.capacity.values()]
        found += [
            each for destination in self.destination.values() for each in (destination.value, destination.allowed)
        ]
        return [each for each in found if isinstance(each, Quantity)]

    @model_validator(mode="after")
    def _destinations_are_known(self) -> Self:
        deposit, periods = self.deposit, self.schedule.period_count
        if deposit.is_block_model and deposit.value is None and not self.destination:
            raise KeyFault("deposit.value", "is missing; a block model needs it")
        if (self.destination or self.exposed) and (not deposit.is_block_model or deposit.reblock):
            raise KeyFault("destination" if self.destination else "exposed", "needs a block model, without reblock")
        named = {f"capacity.{name}": capacity.destination for name, capacity in self.capacity.items()}
        for key, names in (named | {"exposed": self.exposed.destination if self.exposed else None}).items():
            for name in set(names or ()) - self.destination.keys():
                cure = suggestion(name, self.destination) if self.destination else f"add [destination.{name}]"
                raise KeyFault(f"{key}.destination", f"unknown destination '{name}'; {cure}")
        if self.exposed and self.schedule.substeps > 1:
            raise KeyFault("exposed", "is for whole periods; remove schedule.substeps")
        if self.exposed and isinstance(self.exposed.minimum, tuple) and len(self.exposed.minimum) != periods - 1:
            raise KeyFault("exposed.minimum", f"a list needs {periods - 1} value(s): one for each period but the last")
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


def validate(given: Mapping[str, Any]) -> Settings:
    """The settings, or an InputError that names the first key at fault."""
    try:
        return Settings.model_validate(given)
    except ValidationError as errors:
        fault = errors.errors()[0]
    path = [str(part) for part in fault["loc"] if isinstance(part, str)]
    cause = fault.get("ctx", {}).get("error")
    if isinstance(cause, KeyFault):
        path.append(str(cause.key))
    if cause is not None:
        message = str(cause)
    elif fault["type"] == "missing":
        message = "the list is too short" if isinstance(fault["loc"][-1], int) else "is missing; add it"
    else:
        wanted = fault["msg"].replace("Input should", "must").replace("Tuple", "the list").replace("tuple", "list")
        message = f"{wanted} (given: {fault['input']!r:.80})"
    raise InputError(f"{'.'.join(path)}: {message}" if path else message)


def as_tables(settings: Any) -> Any:
    """The inverse of `validate`: the keys that were given, as plain nested dictionaries."""
    if isinstance(settings, BaseModel):
        given = (key for key in type(settings).model_fields if key in settings.model_fields_set)
        return {
            key: getattr(settings, key) if key in ("blocks", "topography") else as_tables(getattr(settings, key))
            for key in given
        }
    if isinstance(settings, dict):
        return {key: as_tables(value) for key, value in settings.items()}
    if isinstance(settings, tuple):
        return tuple(map(as_tables, settings))
    return settings.given if isinstance(settings, Quantity) else settings
