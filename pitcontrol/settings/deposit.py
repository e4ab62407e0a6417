"""The keys of [deposit]."""

from collections.abc import Mapping
from pathlib import PurePath
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from pitcontrol.core.errors import InputError
from pitcontrol.settings.keys import (
    AnyQuantity,
    Count,
    KeyFault,
    KeyTable,
    Number,
    PlaceQuantity,
    Positive,
    finite,
    listed,
)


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


Side = Annotated[str | float, PlainValidator(_side)]

# The keys of [deposit] that say how a file becomes a table, and those that also place the table on its grid.
FILE_KEYS = frozenset({"file", "blocks", "member", "fastest", "sheet", "encoding", "decimal", "columns", "shape"})
_PLACING_KEYS = {"coordinates", "sizes", "corners", "rotation", "z_down", "drop", "topography", "block_size"}
READING_KEYS = FILE_KEYS | _PLACING_KEYS
# Those that belong to one kind of deposit alone.
_BLOCK_KEYS = (*sorted(READING_KEYS - {"block_size"}), "missing", "missing_codes", "reblock", "value")
_FORMULA_KEYS = ("x", "y", "max_depth", "gain", "ground")
_NEEDED_FORMULA_KEYS = ("x", "max_depth", "gain")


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
    fastest: Literal["x", "z"] | None = None  # default: the order in which the data are smoother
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
        if self.file is not None and self.blocks is not None:
            raise InputError("give file or blocks, not both")
        if self.is_block_model:
            self._require_keys("a block model", needed=(), foreign=_FORMULA_KEYS)
        elif self.model_fields_set.intersection(_NEEDED_FORMULA_KEYS):
            self._require_keys("a formula deposit", needed=_NEEDED_FORMULA_KEYS, foreign=_BLOCK_KEYS)
        else:
            raise InputError("give file and value for a block model, or x, max_depth and gain for formulas")
        return self

    def _require_keys(self, kind: str, needed: tuple[str, ...], foreign: tuple[str, ...]) -> None:
        for key in foreign:
            if key in self.model_fields_set:
                raise KeyFault(key, f"does not belong to {kind}; remove it")
        for key in needed:
            if key not in self.model_fields_set:
                raise KeyFault(key, f"is missing; {kind} needs it")

    @model_validator(mode="after")
    def _extents_run_upwards(self) -> Self:
        for key, extent in (("x", self.x), ("y", self.y)):
            if extent is not None and extent[0] >= extent[1]:
                raise KeyFault(key, f"must be [low, high], not {list(extent)}")
        return self
