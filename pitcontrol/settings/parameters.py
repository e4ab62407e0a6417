"""The keys of [parameters]: named numbers that any formula may read, and lists by period that values may."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, TypeVar, cast

import numpy as np
from pydantic import BaseModel, PlainValidator

from pitcontrol.core.errors import InputError
from pitcontrol.settings.formula import RESERVED_WORDS
from pitcontrol.settings.keys import KeyFault, finite
from pitcontrol.settings.quantity import Quantity

_BUILT_IN = RESERVED_WORDS | {"x", "y", "z", "depth", "volume", "azimuth"}

_Table = TypeVar("_Table")


def per_period(value: Any) -> float | tuple[float, ...]:
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return tuple(float(finite(item)) for item in value)
    return float(finite(value))


def _by_name(given: Any) -> dict[str, float | tuple[float, ...]]:
    """In lower case, as formulas read them."""
    if not isinstance(given, Mapping):
        raise InputError("must be a table of names and numbers, as in { price = 5000 }")
    parameters: dict[str, float | tuple[float, ...]] = {}
    for key, value in given.items():
        if not isinstance(key, str) or not key.isidentifier():
            raise KeyFault(key, "a name is letters, digits and _, and starts with a letter; rename it")
        if key.lower() in _BUILT_IN:
            raise KeyFault(key, "formulas already know this name; rename the parameter")
        if key.lower() in parameters:
            raise KeyFault(key, "is given twice, since names ignore letter case; keep one")
        try:
            parameters[key.lower()] = per_period(value)
        except InputError as error:
            raise KeyFault(key, str(error)) from None
    return parameters


Parameters = Annotated[dict[str, float | tuple[float, ...]], PlainValidator(_by_name)]


def keyed_quantities(table: Any, key: str = "") -> Iterator[tuple[str, Quantity]]:
    """Each one that a table holds at any depth, with its dotted key."""
    if isinstance(table, Quantity):
        yield key, table
    elif isinstance(table, tuple):
        for item in table:
            yield from keyed_quantities(item, key)
    else:
        for name, item in _entries(table).items():
            yield from keyed_quantities(item, f"{key}.{name}" if key else name)


def bound(table: _Table, numbers: Mapping[str, float]) -> _Table:
    """A copy in which every quantity reads these numbers."""
    if isinstance(table, Quantity):
        return cast(_Table, table.with_parameters(numbers))
    if isinstance(table, tuple):
        return cast(_Table, tuple(bound(item, numbers) for item in table))
    changed = {name: bound(item, numbers) for name, item in _entries(table).items() if any(keyed_quantities(item))}
    if isinstance(table, BaseModel):
        return table.model_copy(update=changed)
    return cast(_Table, table | changed) if isinstance(table, dict) else table


def _entries(table: Any) -> dict[str, Any]:
    """Tables of blocks and of points hold data, and no settings."""
    if isinstance(table, BaseModel):
        return {name: item for name, item in table if name not in ("blocks", "topography", "inside", "outside")}
    return table if isinstance(table, dict) else {}
