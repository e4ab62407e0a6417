"""What a plan of either kind earns and uses, and the evaluator's verdict on it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pitcontrol.core.arrays import Floats
from pitcontrol.model.horizon import Horizon


@dataclass(frozen=True, eq=False)
class Account:
    """What each step earns and uses."""

    horizon: Horizon
    value: Floats  # [step]
    use: Floats  # [resource, step]

    @classmethod
    def from_totals(cls, horizon: Horizon, totals: Floats) -> "Account":
        """From the running totals [field, step]."""
        amounts = np.diff(totals, prepend=0.0, axis=1)
        return cls(horizon, amounts[0], amounts[1:])

    @property
    def objective(self) -> float:
        return float(self.horizon.discount @ self.value)

    def by_period(self) -> list[dict[str, Any]]:
        horizon = self.horizon
        columns = horizon.by_period(np.vstack([self.value, self.value * horizon.discount, self.use]))
        return [
            {
                "period": period,
                "value": value,
                "discounted": discounted,
                "use": dict(zip(horizon.resources, use, strict=True)),
            }
            for period, (value, discounted, *use) in enumerate(columns.T.tolist(), 1)
        ]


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


def limit_violations(account: Account, allowed: Floats) -> list[str]:
    horizon = account.horizon
    found = []
    for word, bound, sign in (("over its limit", horizon.limit, 1), ("under its minimum", horizon.minimum, -1)):
        for resource, step in np.argwhere(sign * (account.use - bound) > allowed)[:1]:
            found.append(
                f"capacity.{horizon.resources[resource]} is {word} in period {step // horizon.substeps + 1}: "
                f"{account.use[resource, step]:.8g} against {bound[resource, step]:.8g}"
            )
    return found
