"""The built-in deposit. It is generated, and resembles no real mine."""

import numpy as np
from scipy import ndimage

from pitcontrol.case.case import Case

_SHAPE, _SIZE = (34, 23, 14), (30.0, 30.0, 20.0)


def demo_case() -> Case:
    """A synthetic copper deposit: a shallow lens by a valley, and a larger dipping body under a hill."""
    x, y, z = (np.indices(_SHAPE) + 0.5) * np.reshape(_SIZE, (3, 1, 1, 1))
    hill = 55 * np.exp(-(((x - 720) / 260) ** 2) - ((y - 420) / 230) ** 2)
    valley = 25 * np.exp(-(((x - 130 - 0.2 * y) / 120) ** 2))
    rock = np.clip((215 + hill - valley + 0.015 * y - z) / _SIZE[2] + 0.5, 0, 1)

    lens = 1.3 * np.exp(-(((x - 270) / 105) ** 2) - ((y - 290) / 120) ** 2 - ((z - 150) / 30) ** 2)
    body = 1.9 * np.exp(-(((x - 660 + 0.5 * (z - 110)) / 120) ** 2) - ((y - 370) / 110) ** 2 - ((z - 110) / 62) ** 2)
    noise = ndimage.gaussian_filter(np.random.default_rng(7).normal(size=_SHAPE), 1.3)
    copper = (lens + body + 0.02) * np.exp(0.2 * noise / noise.std())  # per cent
    tonnes = 2.6 * np.prod(_SIZE) * rock

    columns = {"x": x, "y": y, "z": z, "tonnes": tonnes.round(), "cu": copper.round(4)}
    return Case(
        name="Demo deposit (synthetic)",
        units={"length": "m", "money": "$"},
        deposit={
            "blocks": {name: values[rock > 0.01] for name, values in columns.items()},
            # $50 a tonne for each per cent of copper, $15 to process and $3.50 to mine.
            "value": "tonnes * (max(50 * cu - 15, 0) - 3.5)",
        },
        slope={"angle": 45, "directions": 16},
        schedule={"periods": 5, "discount_rate": 0.10},
        capacity={"mine": {"use": "tonnes", "limit": 12e6}, "plant": {"use": "tonnes * (50 * cu > 15)", "limit": 5e6}},
    )
