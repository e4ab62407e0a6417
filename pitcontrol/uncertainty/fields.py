"""Seeded random fields around an estimate, and price paths."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from pitcontrol.core.arrays import Floats
from pitcontrol.core.errors import InputError
from pitcontrol.settings.uncertainty import PriceSettings, SimulateSettings

_MODES = 500  # the waves that are summed; with fewer, a field shows stripes
_WAVES = ("_cov_sample", "_z_1", "_z_2")  # k, a and b, for which GSTools has no public names
_SPARSEST_GRID = 30  # cells for each point
_RANGE_IN_LENGTHS = 3  # the range is where the correlation exp(−h) has fallen to 5%


@dataclass(frozen=True, eq=False)
class Field:
    """Gaussian with exponential correlation, or the exponential of that."""

    settings: SimulateSettings
    centres: Floats  # [axis, block]

    def factors(self, scenario: int) -> Floats:
        """What multiplies each block's estimate: of mean 1, and the given coefficient of variation."""
        try:
            import gstools
        except ImportError:
            raise InputError("uncertainty.simulate needs gstools; install pitcontrol[risk]") from None
        given = self.settings
        seed = int(np.random.SeedSequence([given.seed, scenario]).generate_state(1)[0])
        from_corner = self.centres - self.centres.min(axis=1, keepdims=True)
        scaled = _RANGE_IN_LENGTHS * from_corner / np.reshape(given.range, (-1, 1))
        normal = _summed(gstools.SRF(gstools.Exponential(dim=3), mode_no=_MODES, seed=seed), scaled)
        if given.distribution == "gaussian":
            return np.asarray(1 + given.cv * normal, np.float32)
        variance = np.log1p(given.cv**2)
        return np.asarray(np.exp(np.sqrt(variance) * normal - variance / 2), np.float32)


def _summed(field: Any, points: Floats) -> Floats:
    """GSTools' field at these points [axis, point]: Σ (a·cos k·x + b·sin k·x)/√n over its n waves.

    That is the real part of Σ (a − ib)·exp(ik·x)/√n, whose exponential is a product over the axes. So on a grid it
    takes products of matrices, and no sine for each point.
    """
    axes, places = zip(*(np.unique(axis, return_inverse=True) for axis in points), strict=True)
    waves = [getattr(field.generator, name, None) for name in _WAVES]
    if any(each is None for each in waves) or math.prod(map(len, axes)) > _SPARSEST_GRID * points.shape[1]:
        return np.asarray(field(points))
    numbers, of_cosines, of_sines = map(np.asarray, waves)
    along_x, along_y, along_z = (np.exp(1j * np.outer(axis, k)) for axis, k in zip(axes, numbers, strict=True))
    amplitudes = (of_cosines - 1j * of_sines) / np.sqrt(_MODES)
    on_the_grid = np.array([((amplitudes * row * along_y) @ along_z.T).real for row in along_x])
    return np.asarray(on_the_grid[places])


def price_paths(given: PriceSettings, scenarios: int | None, periods: int) -> Floats:
    """[scenario, period]. A random walk in the logarithm starts at the estimate, and keeps that as its mean."""
    if given.paths is not None:
        if {len(path) for path in given.paths} != {periods} or scenarios not in (None, len(given.paths)):
            each = f" for each of the {scenarios} scenarios" if scenarios else ""
            raise InputError(f"uncertainty.price.paths: give a list of {periods} price(s){each}")
        return np.array(given.paths)
    count = scenarios or given.count
    volatility = given.volatility or 0.0
    if count is None:
        raise InputError("uncertainty.price.count: is missing; say how many paths to draw")
    steps = volatility * np.random.default_rng(given.seed).normal(size=(count, periods - 1)) - volatility**2 / 2
    log_change = np.pad(steps.cumsum(axis=1), ((0, 0), (1, 0)))
    return np.asarray(given.estimate * np.exp(log_change))
