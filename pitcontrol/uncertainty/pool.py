"""The plans that have been found for one criterion, with the best bound so far."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.model.blocks.evaluator import value_if_feasible
from pitcontrol.uncertainty.criteria import Chance, Criterion
from pitcontrol.uncertainty.scenarios import Scenarios


class ValuedPlan(NamedTuple):
    option: Ints
    share: Floats | None  # [pile, step]: what it reclaims
    npv: Floats  # [scenario]


@dataclass(eq=False)
class Pool:
    scenarios: Scenarios
    criterion: Criterion
    plans: list[ValuedPlan] = field(default_factory=list)
    bound: float = np.inf
    warnings: list[str] = field(default_factory=list)

    def add(self, option: Ints, share: Floats | None = None) -> None:
        """Only if it passes the evaluator."""
        problem = self.scenarios.valuation.problem
        if value_if_feasible(problem.reclaiming(share), option) > -np.inf:
            option = problem.allowed_options(option)
            self.plans.append(ValuedPlan(option, share, self.scenarios.npv(option, share)))

    def add_part(self, option: Ints, blocks: Ints) -> None:
        """A plan for these blocks, which leaves all others in the ground."""
        problem = self.scenarios.valuation.problem
        whole = np.full(problem.size, problem.never)
        whole[blocks] = option
        self.add(whole)

    @property
    def best(self) -> ValuedPlan:
        return max(self.plans, key=self._score)

    def _score(self, plan: ValuedPlan) -> tuple[float, float]:
        """Of plans that break a chance constraint, the best is the nearest to meeting it."""
        criterion = self.criterion
        tie_break = criterion.margin(plan.npv) if isinstance(criterion, Chance) else plan.npv.mean()
        return criterion.value(plan.npv), tie_break
