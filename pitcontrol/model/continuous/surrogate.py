"""A plain problem that a solver is given in place of one with destinations."""

from dataclasses import dataclass, fields
from typing import Any, Self

from pitcontrol.core.arrays import Floats
from pitcontrol.model.account import Account
from pitcontrol.model.continuous.problem import Problem


@dataclass(frozen=True, eq=False)
class Surrogate(Problem):
    """Its densities hold some fixed routing, and are not its deposit's. No plan is reported at its values."""

    @classmethod
    def standing_for(cls, problem: Problem, **changes: Any) -> Self:
        own: dict[str, Any] = {field.name: getattr(problem, field.name) for field in fields(Problem)}
        own["destinations"] = None
        return cls(**own | changes)

    def account(self, profiles: Floats) -> Account:
        return Account.from_amounts(self.horizon, self.fields.amounts(self.field_totals(profiles)))
