"""The keys of [slope]."""

from itertools import pairwise
from numbers import Real
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import PlainValidator

from pitcontrol.core.errors import InputError
from pitcontrol.settings.keys import Count, KeyTable, finite, formula, listed
from pitcontrol.settings.quantity import Quantity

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


class SlopeSettings(KeyTable):
    angle: Annotated[Quantity | AzimuthTable, PlainValidator(_angle)]
    directions: Literal[4, 8, 16] | None = None
    benches: Count | None = None
    border: Literal["closed", "open"] = "closed"
