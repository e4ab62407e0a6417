"""The built-in deposit. It is generated, and resembles no real mine."""

import numpy as np
import scipy

from pitcontrol.case.case import Case
from pitcontrol.core.arrays import Floats

_SHAPE = (34, 23, 14)
_SIZE = (30.0, 30.0, 20.0)
_DENSITY = 2.6
_LEAST_ROCK = 0.01  # of a block; one with less is air


def demo_case() -> Case:
    """Make a synthetic copper deposit: a shallow lens by a valley, and a larger dipping body under a hill.

    Returns:
        A `Case` of blocks with the columns `tonnes` and `cu`, five periods, and the capacities `mine` and `plant`.

    Example:
        >>> pitcontrol.demo_case()
        <Case 'Demo deposit (synthetic)'>
    """
    return Case(
        name="Demo deposit (synthetic)",
        units={"length": "m", "money": "$"},
        deposit={
            "blocks": _blocks(),
            # $50 a tonne for each per cent of copper, $15 to process and $3.50 to mine.
            "value": "tonnes * (max(50 * cu - 15, 0) - 3.5)",
        },
        slope={"angle": 45, "directions": 16},
        schedule={"periods": 5, "discount_rate": 0.10},
        capacity={"mine": {"use": "tonnes", "limit": 12e6}, "plant": {"use": "tonnes * (50 * cu > 15)", "limit": 5e6}},
    )


def _blocks() -> dict[str, Floats]:
    x, y, z = (np.indices(_SHAPE) + 0.5) * np.reshape(_SIZE, (3, 1, 1, 1))
    hill = 55 * np.exp(-(((x - 720) / 260) ** 2) - ((y - 420) / 230) ** 2)
    valley = 25 * np.exp(-(((x - 130 - 0.2 * y) / 120) ** 2))
    rock = np.clip((215 + hill - valley + 0.015 * y - z) / _SIZE[2] + 0.5, 0, 1)

    lens = 1.3 * np.exp(-(((x - 270) / 105) ** 2) - ((y - 290) / 120) ** 2 - ((z - 150) / 30) ** 2)
    body = 1.9 * np.exp(-(((x - 660 + 0.5 * (z - 110)) / 120) ** 2) - ((y - 370) / 110) ** 2 - ((z - 110) / 62) ** 2)
    noise = scipy.ndimage.gaussian_filter(np.random.default_rng(7).normal(size=_SHAPE), 1.3)
    copper = (lens + body + 0.02) * np.exp(0.2 * noise / noise.std())  # per cent
    tonnes = _DENSITY * np.prod(_SIZE) * rock

    columns = {"x": x, "y": y, "z": z, "tonnes": tonnes.round(), "cu": copper.round(4)}
    return {name: values[rock > _LEAST_ROCK] for name, values in columns.items()}
