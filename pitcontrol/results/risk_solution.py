"""What lies behind a `RiskResult`: one plan, valued in every scenario."""

import io
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pitcontrol.core.arrays import Floats
from pitcontrol.model.account import Account
from pitcontrol.model.blocks.evaluator import account_of
from pitcontrol.model.blocks.problem import BlockProblem
from pitcontrol.results.block_solution import BlockSolution
from pitcontrol.uncertainty.criteria import Cvar
from pitcontrol.uncertainty.judging import pit_probability
from pitcontrol.uncertainty.study import Study

SCENARIOS = "scenarios.npz"


@dataclass(frozen=True, eq=False, kw_only=True)
class RiskSolution(BlockSolution):
    study: Study
    drawn: Mapping[str, Any]  # the random arrays, kept because another library version may draw others

    @cached_property
    def scenario_accounts(self) -> list[Account]:
        return self.study.scenarios.accounts(self.plan.option, self.problem.reclaimed_share)

    @cached_property
    def account(self) -> Account:
        """Value is the planning scenarios' mean, and use is the estimate's."""
        planning = [self.scenario_accounts[scenario] for scenario in self.study.planning]
        on_estimate = account_of(self.problem, self.plan.option)
        flows = on_estimate.flows
        if flows is not None:
            value = np.mean([each.flows.amounts[:1] for each in planning if each.flows], axis=0)
            flows = replace(flows, amounts=np.concatenate([value, flows.amounts[1:]]))
        return replace(on_estimate, value=np.mean([each.value for each in planning], axis=0), flows=flows)

    @property
    def routed_problem(self) -> BlockProblem:
        return self.study.scenarios.among(self.study.planning).weighted()

    @property
    def scenario_npv(self) -> list[float]:
        return [account.objective for account in self.scenario_accounts]

    @property
    def criterion_value(self) -> float:
        """−∞ where a chance constraint is not met."""
        return self.study.criterion(self.study.settings.chosen).value(self._planning_npv)

    @property
    def value_at_risk(self) -> float:
        return Cvar(self.study.settings.alpha).at_risk(self._planning_npv)

    @property
    def _planning_npv(self) -> Floats:
        return np.array(self.scenario_npv)[self.study.planning]

    @cached_property
    def pit_probability(self) -> Floats:
        return pit_probability(self.study.scenarios)

    def table(self) -> pd.DataFrame:
        table = super().table().rename(columns={"pit_probability": "input_pit_probability"})
        return table.assign(pit_probability=self.on_rows(self.pit_probability, 0.0))

    def files(self) -> dict[str, bytes]:
        files = super().files()
        if self.drawn:
            packed = io.BytesIO()
            np.savez(packed, **self.drawn)
            files[SCENARIOS] = packed.getvalue()
        return files
