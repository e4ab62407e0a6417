"""From the tables of a case to its settings, and back."""

from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel, ValidationError

from pitcontrol.core.errors import InputError
from pitcontrol.settings.keys import KeyFault
from pitcontrol.settings.quantity import Quantity
from pitcontrol.settings.tables import Settings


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
