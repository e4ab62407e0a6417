"""What the tables of a case are built from."""

from collections.abc import Mapping
from numbers import Real
from typing import Annotated, Any, Literal, cast, get_args, get_origin
from unicodedata import normalize

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainValidator, model_validator

from pitcontrol.core.errors import InputError, suggestion
from pitcontrol.settings.quantity import Quantity
from pitcontrol.settings.typography import plain

_LARGEST = 1e300  # leaves room for sums


class KeyFault(InputError):
    """A fault of one key, found while validating the table that holds it."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


def finite(value: Any) -> Any:
    if isinstance(value, bool) or not isinstance(value, Real) or not -_LARGEST < cast(float, value) < _LARGEST:
        raise InputError(f"must be a finite number, not {value!r}")
    return value


def listed(value: Any) -> Any:
    return tuple(value) if isinstance(value, list | tuple | np.ndarray) else (value,)


def formula(value: Any) -> Quantity:
    quantity = Quantity.of(value)
    if isinstance(quantity.given, np.ndarray):
        raise InputError("must be a number, a formula or a function; arrays are for block models")
    return quantity


Number = Annotated[float, BeforeValidator(finite)]
Positive = Annotated[Number, Field(gt=0)]
Count = Annotated[int, BeforeValidator(finite), Field(ge=1)]
Seed = Annotated[int, Field(ge=0, strict=True)]
AnyQuantity = Annotated[Quantity, PlainValidator(Quantity.of)]
PlaceQuantity = Annotated[Quantity, PlainValidator(formula)]


class KeyTable(BaseModel):
    model_config = ConfigDict(frozen=True, arbitrary_types_allowed=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _only_known_keys(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            raise InputError(f"must be a table with keys from: {', '.join(cls.model_fields)}")
        for key in given:
            if key not in cls.model_fields:
                raise KeyFault(key, f"unknown key; {suggestion(str(key), cls.model_fields)}")
        choices = {key: _choices_in(cls.model_fields[key].annotation) for key in given}
        return {key: _as_spelled(value, choices[key]) for key, value in given.items() if value is not None}


def _choices_in(annotation: Any) -> list[str]:
    """The words that a key's type lists, at any depth."""
    if get_origin(annotation) is Literal:
        return [choice for choice in get_args(annotation) if isinstance(choice, str)]
    return [choice for part in get_args(annotation) for choice in _choices_in(part)]


def _as_spelled(value: Any, choices: list[str]) -> Any:
    """A choice may be typed in any letter case, and with spaces around it."""
    if choices and isinstance(value, list | tuple):
        return [_as_spelled(item, choices) for item in value]
    if choices and isinstance(value, str):
        typed = normalize("NFKC", plain(value)).strip().casefold()
        return {choice.casefold(): choice for choice in choices}.get(typed, value)
    return value
