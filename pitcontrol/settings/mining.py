"""The keys of [mining]: the rules that make a plan one that a mine could follow."""

from numbers import Real
from typing import Annotated, Any

from pydantic import PlainValidator

from pitcontrol.core.errors import InputError
from pitcontrol.core.size_limits import MAX_PUSHBACKS
from pitcontrol.settings.keys import KeyTable, Positive, finite
from pitcontrol.settings.quantity import Quantity


def _count_or_own(given: Any) -> int | Quantity:
    if not isinstance(given, Real):
        return Quantity.of(given)
    count = finite(given)
    if count != int(count) or not 1 <= count <= MAX_PUSHBACKS:
        raise InputError(f"must be a whole number from 1 to {MAX_PUSHBACKS}, or a formula for each block's own")
    return int(count)


class MiningSettings(KeyTable):
    width: Positive | None = None
    pushbacks: Annotated[int | Quantity, PlainValidator(_count_or_own)] | None = None
    sinking: Positive | None = None  # in a period

    @property
    def keys(self) -> list[str]:
        """Those that are set."""
        return [key for key, value in self if value is not None]
