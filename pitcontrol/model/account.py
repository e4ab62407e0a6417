"""What a plan of either kind earns and uses, and the evaluator's verdict on it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.core.wording import in_full
from pitcontrol.model.flows import Flows
from pitcontrol.model.horizon import Horizon


@dataclass(frozen=True, eq=False)
class Account:
    """What each step earns and uses."""

    horizon: Horizon
    value: Floats  # [step]
    use: Floats  # [resource, step]
    flows: Flows | None = None  # where there are destinations

    @classmethod
    def from_totals(cls, horizon: Horizon, totals: Floats) -> "Account":
        """From the running totals [value then each resource, step]."""
        return cls.from_amounts(horizon, np.diff(totals, prepend=0.0, axis=1))

    @classmethod
    def from_amounts(cls, horizon: Horizon, amounts: Floats) -> "Account":
        return cls(horizon, amounts[0], amounts[1:])

    @classmethod
    def from_flows(cls, horizon: Horizon, flows: Flows) -> "Account":
        amounts = flows.amounts.sum(axis=1)
        return cls(horizon, amounts[0], amounts[1:], flows)

    @property
    def objective(self) -> float:
        return float(self.horizon.discount @ self.value)

    def by_period(self) -> list[dict[str, Any]]:
        horizon = self.horizon
        columns = horizon.by_period(np.vstack([self.value, self.value * horizon.discount, self.use]))
        rows = [
            {
                "period": period,
                "value": value,
                "discounted": discounted,
                "use": dict(zip(horizon.resources, use, strict=True)),
            }
            for period, (value, discounted, *use) in enumerate(columns.T.tolist(), 1)
        ]
        if self.flows is None:
            return rows
        return [row | flows for row, flows in zip(rows, self.flows.by_period(horizon), strict=True)]


@dataclass(frozen=True, eq=False)
class Evaluation:
    account: Account
    violations: tuple[str, ...]

    @property
    def feasible(self) -> bool:
        return not self.violations

    @property
    def objective(self) -> float:
        return self.account.objective


def relative_gap(objective: float, bound: float | None) -> float | None:
    if bound is None or (bound == 0 and objective != 0):
        return None
    return (bound - objective) / abs(bound) if bound else 0.0


def limit_violations(account: Account, allowed: Floats, most: int | None = 1) -> list[str]:
    """The first `most` uses that are too far over their limits, and as many that fall too far short.

    `allowed` is [resource, step], or one such for the limits and then one for the minimums.
    """
    horizon = account.horizon
    excess = np.array([account.use - horizon.limit, horizon.minimum - account.use])
    is_over, is_under = excess > allowed
    over = _breaches(account, np.argwhere(is_over)[:most], "over its limit", horizon.limit)
    return over + _breaches(account, np.argwhere(is_under)[:most], "under its minimum", horizon.minimum)


def _breaches(account: Account, places: Ints, words: str, bound: Floats) -> list[str]:
    found = []
    for resource, step in places:
        name = account.horizon.resources[resource]
        period = step // account.horizon.substeps + 1
        against = f"{in_full(account.use[resource, step])} against {in_full(bound[resource, step])}"
        found.append(f"capacity.{name} is {words} in period {period}: {against}")
    return found
