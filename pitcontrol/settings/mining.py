"""The keys of [mining]: the rules that make a plan one that a mine could follow."""

from collections.abc import Mapping
from numbers import Real
from pathlib import PurePath
from typing import Annotated, Any, Self

from pydantic import Field, PlainValidator, model_validator

from pitcontrol.core.errors import InputError
from pitcontrol.core.size_limits import MAX_PUSHBACKS
from pitcontrol.settings.keys import KeyTable, Number, Positive, finite
from pitcontrol.settings.quantity import Quantity


def _count_or_own(given: Any) -> int | Quantity:
    if isinstance(given, str) and given.strip().isdecimal():
        given = int(given)
    if not isinstance(given, Real):
        return Quantity.of(given)
    count = finite(given)
    if count != int(count) or not 1 <= count <= MAX_PUSHBACKS:
        raise InputError(f"must be a whole number from 1 to {MAX_PUSHBACKS}, or a formula for each block's own")
    return int(count)


def _file_or_points(given: Any) -> Any:
    if isinstance(given, str | PurePath):
        return str(given)
    if not isinstance(given, list | tuple | Mapping) and not hasattr(given, "__array__"):
        raise InputError(f"must be a file's name in quotes, or a list of [x, y], not {given!r:.80}")
    return given


class PolygonSettings(KeyTable):
    inside: Annotated[Any, PlainValidator(_file_or_points)] = None
    outside: Annotated[Any, PlainValidator(_file_or_points)] = None
    margin: Annotated[Number, Field(ge=0)] = 0.0  # by which what is kept out is widened

    @property
    def sides(self) -> dict[str, Any]:
        """Those that are given."""
        return {side: getattr(self, side) for side in ("inside", "outside") if getattr(self, side) is not None}

    @model_validator(mode="after")
    def _has_a_side(self) -> Self:
        if not self.sides:
            raise InputError('give inside, outside or both, as in { inside = "village.dxf" }')
        return self


def _blocks_or_polygons(given: Any) -> Quantity | PolygonSettings:
    if isinstance(given, Mapping):
        return PolygonSettings.model_validate(given)
    if isinstance(given, PurePath) or (isinstance(given, str) and given.lower().endswith((".dxf", ".csv", ".txt"))):
        raise InputError(f'say which side is kept out: {{ inside = "{given}" }} or {{ outside = "{given}" }}')
    return Quantity.of(given)


class MiningSettings(KeyTable):
    width: Positive | None = None
    pushbacks: Annotated[int | Quantity, PlainValidator(_count_or_own)] | None = None
    sinking: Positive | None = None  # in a period
    keep_out: Annotated[Quantity | PolygonSettings, PlainValidator(_blocks_or_polygons)] | None = None

    @property
    def keys(self) -> list[str]:
        """Those that are set, but for `keep_out`, which the deposit carries to every method."""
        return [key for key, value in self if value is not None and key != "keep_out"]
