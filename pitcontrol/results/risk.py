"""The result of `risk`."""

import io
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pitcontrol.case.boundary import contents_of
from pitcontrol.core.arrays import Floats
from pitcontrol.model.account import Account
from pitcontrol.model.blocks.evaluator import account_of
from pitcontrol.results.blocks import BlockResult
from pitcontrol.uncertainty.criteria import Cvar
from pitcontrol.uncertainty.judging import pit_probability
from pitcontrol.uncertainty.study import Study

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SCENARIOS = "scenarios.npz"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RiskResult(BlockResult):
    """The chosen criterion's plan. In `periods`, value is the planning scenarios' mean, and use the estimate's."""

    _study: Study
    _drawn: dict[str, Floats]  # random numbers, kept because another library version may draw others
    strategies: list[dict[str, Any]] = field(default_factory=list)
    failures: dict[str, str] = field(default_factory=dict)

    @property
    def criterion(self) -> str:
        return self._study.scenarios.valuation.uncertainty.chosen

    @cached_property
    def _accounts(self) -> list[Account]:
        return self._study.scenarios.accounts(self._plan.option)

    @cached_property
    def _account(self) -> Account:
        mean = np.mean([self._accounts[scenario].value for scenario in self._study.planning], axis=0)
        return replace(account_of(self._problem, self._plan.option), value=mean)

    @property
    def scenario_npv(self) -> list[float]:
        """In every scenario, the held-out ones last."""
        return [account.objective for account in self._accounts]

    @property
    def held_out(self) -> list[int]:
        return list(map(int, self._study.held_out))

    @property
    def objective(self) -> float:
        """The criterion's value on the planning scenarios."""
        study = self._study
        return study.criterion(study.scenarios.valuation.uncertainty.chosen).value(
            np.array(self.scenario_npv)[study.planning]
        )

    @property
    def var(self) -> float:
        """The value at risk on the planning scenarios, at `alpha`."""
        tail = Cvar(self._study.scenarios.valuation.uncertainty.alpha)
        return tail.at_risk(np.array(self.scenario_npv)[self._study.planning])

    @cached_property
    def _pit_probability(self) -> Floats:
        return pit_probability(self._study.scenarios)

    @property
    def blocks(self) -> pd.DataFrame:
        """With each block's probability of lying in the final pit."""
        probability = np.zeros(len(self._problem.lead))
        probability[self._problem.rows] = self._pit_probability
        table = super().blocks.rename(columns={"pit_probability": "input_pit_probability"})
        return table.assign(pit_probability=probability[self._problem.lead])

    def to_dict(self) -> dict[str, Any]:
        keys = ("criterion", "var", "scenario_npv", "held_out", "strategies", "failures")
        return super().to_dict() | {key: getattr(self, key) for key in keys}

    def figures(self) -> dict[str, "Figure"]:
        from pitcontrol.report.risk import risk_figures  # matplotlib is slow to import

        model = self._study.scenarios.valuation.model
        return (
            risk_figures(self.to_dict(), contents_of(self.case).units, model, self._pit_probability) | super().figures()
        )

    def _files(self) -> dict[str, bytes]:
        if not self._drawn:
            return super()._files()
        packed, arrays = io.BytesIO(), dict[str, Any](self._drawn)
        np.savez(packed, **arrays)
        return super()._files() | {SCENARIOS: packed.getvalue()}
