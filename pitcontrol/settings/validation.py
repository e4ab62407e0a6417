"""From the tables of a case to its settings, and back."""

from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel, ValidationError

from pitcontrol.core.errors import InputError
from pitcontrol.settings.keys import KeyFault
from pitcontrol.settings.parameters import bound
from pitcontrol.settings.quantity import Quantity
from pitcontrol.settings.tables import Settings


def validate(given: Mapping[str, Any]) -> Settings:
    """The settings, or an InputError that names the first key at fault. Formulas read period 1's parameters."""
    try:
        settings = Settings.model_validate(given)
        return bound(settings, settings.numbers_in(0)) if settings.parameters else settings
    except ValidationError as errors:
        fault = errors.errors()[0]
    key = _key_of(fault)
    raise InputError(f"{key}: {_message_of(fault)}" if key else _message_of(fault))


def _key_of(fault: Mapping[str, Any]) -> str:
    """Dotted, and without places in lists."""
    path = [part for part in fault["loc"] if isinstance(part, str)]
    cause = fault.get("ctx", {}).get("error")
    if isinstance(cause, KeyFault):
        path.append(str(cause.key))
    return ".".join(path)


def _message_of(fault: Mapping[str, Any]) -> str:
    """Our own, or else pydantic's in the words of a case file."""
    if (cause := fault.get("ctx", {}).get("error")) is not None:
        return str(cause)
    if fault["type"] == "missing":
        return "the list is too short" if isinstance(fault["loc"][-1], int) else "is missing; add it"
    wanted = fault["msg"].replace("Input should", "must").replace("Tuple", "the list").replace("tuple", "list")
    return f"{wanted} (given: {fault['input']!r:.80})"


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
