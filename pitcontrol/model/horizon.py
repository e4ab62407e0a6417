"""Time: the steps of a schedule, with their discount factors and resource limits."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pitcontrol.core.arrays import Floats, Mask
from pitcontrol.settings.tables import ScheduleSettings, Settings


@dataclass(frozen=True, eq=False)
class Horizon:
    """A step is a period, or one of its substeps."""

    discount: Floats  # [step]
    resources: tuple[str, ...]
    limit: Floats  # [resource, step], inf where there is none
    minimum: Floats  # [resource, step], −inf where there is none
    substeps: int = 1

    @classmethod
    def from_settings(cls, settings: Settings) -> "Horizon":
        periods, substeps = settings.schedule.period_count, settings.schedule.substeps

        def by_step(amounts: list[float | tuple[float, ...] | None], absent: float) -> Floats:
            rows = [np.broadcast_to(absent if amount is None else amount, periods) for amount in amounts]
            return np.repeat(np.reshape(rows, (len(rows), periods)) / substeps, substeps, axis=1)

        capacities = settings.capacity.values()
        limit = by_step([capacity.limit for capacity in capacities], np.inf)
        minimum = by_step([capacity.minimum for capacity in capacities], -np.inf)
        return cls(_discount(settings.schedule), tuple(settings.capacity), limit, minimum, substeps)

    @property
    def steps(self) -> int:
        return len(self.discount)

    @property
    def periods(self) -> int:
        return self.steps // self.substeps

    @cached_property
    def discount_drop(self) -> Floats:
        """w_k = d_k − d_{k+1}: what the whole pit at the end of step k counts for."""
        return -np.diff(self.discount, append=0.0)

    def without_limits(self, is_free: Mask) -> "Horizon":
        """With neither a limit nor a minimum on some resources."""
        limit = np.where(is_free[:, None], np.inf, self.limit)
        return replace(self, limit=limit, minimum=np.where(is_free[:, None], -np.inf, self.minimum))

    def signed(self, prices: Floats) -> Floats:
        """Prices [resource, step] without a solver's noise on a side that has no limit or minimum."""
        return np.clip(prices, np.where(np.isinf(self.minimum), 0, -np.inf), np.where(np.isinf(self.limit), 0, np.inf))

    def priced_limits(self, prices: Floats) -> Floats:
        """The limit where a price is positive, and the minimum where it is negative."""
        return np.where(prices > 0, self.limit, np.where(prices < 0, self.minimum, 0))

    def by_period(self, values: Floats) -> Floats:
        """Values [..., step] summed over each period."""
        return np.asarray(values.reshape(*values.shape[:-1], self.periods, self.substeps).sum(axis=-1))


def _discount(schedule: ScheduleSettings) -> Floats:
    """The factor at the start of each step."""
    within = np.arange(schedule.substeps) / schedule.substeps
    if schedule.discount_factors is None:
        time = np.add.outer(np.arange(schedule.period_count), within).ravel()
        return np.asarray((1 + (schedule.discount_rate or 0.0)) ** -time)
    # Geometric within a period; the last one goes on at the rate of the one before.
    factors = np.array(schedule.discount_factors)
    ratio = factors[1:] / np.where(factors[:-1] > 0, factors[:-1], 1)
    ratio = np.append(ratio, ratio[-1] if len(ratio) else 1.0)
    return np.asarray(factors[:, None] * ratio[:, None] ** within).ravel()
