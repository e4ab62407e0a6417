"""From the user's angles, in degrees and by the world's azimuths, to the tangent κ."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from pitcontrol.core.arrays import Floats
from pitcontrol.core.errors import InputError
from pitcontrol.settings.quantity import Quantity

KEY = "slope.angle"
PROBES = tuple(30.0 * step for step in range(12))  # azimuths at which two places' rosettes are always compared

# κ(x, y, depth, azimuth), which broadcasts. The azimuth is the grid's, from the deep node to the shallow.
Tangent = Callable[[Floats, Floats, Floats, Floats], Floats]


def checked_tangent(angle: Quantity, variables: Mapping[str, Any]) -> Floats:
    degrees = angle.evaluate(KEY, variables)
    is_bad = (degrees <= 0) | (degrees >= 90)
    if is_bad.any():
        place = angle.first_place(is_bad, variables)
        raise InputError(f"{KEY}: must lie between 0 and 90 degrees, but is {degrees[is_bad][0]:.4g}{place}")
    return np.asarray(np.tan(np.radians(degrees)))


def in_the_world(azimuth: Floats, turn: float) -> Floats:
    """Of a grid that is turned by so many degrees."""
    return (azimuth + turn) % 360 if turn else azimuth
