"""The built-in deposits. They are generated, and resemble no real mine."""

import numpy as np
import scipy

from pitcontrol.case.case import Case
from pitcontrol.core.arrays import Floats
from pitcontrol.core.errors import InputError

_DENSITY = 2.6
_LEAST_ROCK = 0.01  # of a block; one with less is air
_UNITS = {"length": "m", "money": "$"}
# Both pay $50 a tonne for each per cent of copper, and cost $15 to process and $3.50 to mine.
_PAYS = "50 * cu > 15"


def demo_case(*, pushbacks: bool = False) -> Case:
    """Make a synthetic copper deposit: a shallow lens by a valley, and a larger dipping body under a hill.

    Args:
        pushbacks: Give in its place the case of `pitcontrol demo`: a small porphyry, dug over seven periods in three
            pushbacks, with a choice of `plant` or `dump`.

    Returns:
        A `Case` of blocks with the columns `tonnes` and `cu`, five periods, and the capacities `mine` and `plant`.

    Raises:
        InputError: `pushbacks` is not true or false.

    Example:
        >>> pitcontrol.demo_case()
        <Case 'Demo deposit (synthetic)'>
    """
    if pushbacks not in (True, False):
        raise InputError(f"pushbacks: must be True or False, not {pushbacks!r}")
    if pushbacks:
        return _in_pushbacks()
    return Case(
        name="Demo deposit (synthetic)",
        units=_UNITS,
        deposit={"blocks": _lens_and_body(), "value": "tonnes * (max(50 * cu - 15, 0) - 3.5)"},
        slope={"angle": 45, "directions": 16},
        schedule={"periods": 5, "discount_rate": 0.10},
        capacity={"mine": {"use": "tonnes", "limit": 12e6}, "plant": {"use": f"tonnes * ({_PAYS})", "limit": 5e6}},
    )


def _in_pushbacks() -> Case:
    return Case(
        name="Demo porphyry (synthetic)",
        units=_UNITS,
        deposit={"blocks": _porphyry(), "value": "-3.5 * tonnes"},
        destination={"plant": {"value": "tonnes * (50 * cu - 15)", "allowed": _PAYS}, "dump": {"value": 0}},
        slope={"angle": 45, "directions": 16},
        schedule={"periods": 7, "discount_rate": 0.10},
        capacity={
            "mine": {"use": "tonnes", "limit": 8e6},
            "plant": {"use": "tonnes", "destination": "plant", "limit": 2.4e6},
        },
        mining={"pushbacks": 3, "width": 60},
        report={"tonnes": "tonnes", "ore": ["plant"], "grades": {"cu": "cu"}},
    )


def _lens_and_body() -> dict[str, Floats]:
    size = (30.0, 30.0, 20.0)
    x, y, z = centres = _centres((34, 23, 14), size)
    hill = 55 * np.exp(-(((x - 720) / 260) ** 2) - ((y - 420) / 230) ** 2)
    valley = 25 * np.exp(-(((x - 130 - 0.2 * y) / 120) ** 2))
    rock = np.clip((215 + hill - valley + 0.015 * y - z) / size[2] + 0.5, 0, 1)
    lens = 1.3 * np.exp(-(((x - 270) / 105) ** 2) - ((y - 290) / 120) ** 2 - ((z - 150) / 30) ** 2)
    body = 1.9 * np.exp(-(((x - 660 + 0.5 * (z - 110)) / 120) ** 2) - ((y - 370) / 110) ** 2 - ((z - 110) / 62) ** 2)
    return _blocks(centres, size, rock, lens + body)


def _porphyry() -> dict[str, Floats]:
    """A rich core in a wide halo, under level ground."""
    size = (30.0, 30.0, 25.0)
    x, y, z = centres = _centres((24, 21, 7), size)
    core = 1.3 * np.exp(-(((x - 290) / 95) ** 2) - ((y - 295) / 95) ** 2 - ((z - 115) / 55) ** 2)
    halo = 0.8 * np.exp(-(((x - 385 + 0.3 * (z - 90)) / 200) ** 2) - ((y - 315) / 160) ** 2 - ((z - 95) / 75) ** 2)
    return _blocks(centres, size, np.ones_like(x), core + halo)


def _centres(shape: tuple[int, int, int], size: tuple[float, float, float]) -> Floats:
    return np.asarray((np.indices(shape) + 0.5) * np.reshape(size, (3, 1, 1, 1)))


def _blocks(centres: Floats, size: tuple[float, float, float], rock: Floats, trend: Floats) -> dict[str, Floats]:
    """`rock` is the share of each block that lies under the ground, and `trend` its copper in per cent."""
    noise = scipy.ndimage.gaussian_filter(np.random.default_rng(7).normal(size=rock.shape), 1.3)
    copper = (trend + 0.02) * np.exp(0.2 * noise / noise.std())
    tonnes = _DENSITY * np.prod(size) * rock
    columns = dict(zip("xyz", centres, strict=True)) | {"tonnes": tonnes.round(), "cu": copper.round(4)}
    return {name: values[rock > _LEAST_ROCK] for name, values in columns.items()}
