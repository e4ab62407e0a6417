"""A case's scenarios, split for planning and judging, and the tasks that work on them."""

from dataclasses import dataclass

import numpy as np

from pitcontrol.case.boundary import contents_of
from pitcontrol.case.case import Case
from pitcontrol.case.contents import CaseContents
from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.core.errors import InputError, suggestion
from pitcontrol.core.monitor import Monitor
from pitcontrol.deposit.block_deposit import BlockDeposit
from pitcontrol.deposit.block_model import BlockModel
from pitcontrol.model.blocks.plan import BlockPlan
from pitcontrol.settings.tables import Settings
from pitcontrol.settings.uncertainty import CriterionName, UncertaintySettings
from pitcontrol.tasks.executors import Arrays
from pitcontrol.uncertainty.adaptive import adapt, mine_of
from pitcontrol.uncertainty.criteria import Criterion, criterion_of, mean_of
from pitcontrol.uncertainty.fields import price_paths
from pitcontrol.uncertainty.grades import Simulate, scenario_grades
from pitcontrol.uncertainty.planning import plan_for
from pitcontrol.uncertainty.scenarios import PRICE, Scenarios, Valuation

SHARE = "reclaimed_share"  # among a plan's arrays, where there are stockpiles


@dataclass(frozen=True, eq=False)
class Study:
    scenarios: Scenarios

    @classmethod
    def of(cls, case: Case, simulate: Simulate, prices: Floats | None = None) -> "Study":
        """`prices` [scenario, period] stand in for the case's own paths."""
        contents = contents_of(case)
        valuation = _valuation(contents)
        given = valuation.uncertainty
        grades = None if contents.source is None else scenario_grades(valuation, contents.source.table, simulate)
        if given.price and prices is None:
            count = None if grades is None else len(grades)
            prices = price_paths(given.price, count, valuation.problem.horizon.periods)
        study = cls(Scenarios(valuation, grades, prices))
        # Priors that do not fit, or a formula that fails in some scenario, are bad input and not a failed task.
        for name in given.criteria:
            study.criterion(name)
        study.scenarios.values()
        return study

    @property
    def settings(self) -> UncertaintySettings:
        return self.scenarios.valuation.uncertainty

    @property
    def planning(self) -> Ints:
        """The first scenarios, and at least one. Both ends of an interval are planned on."""
        count = len(self.scenarios)
        held_out = 0 if self.settings.interval else int(self.settings.holdout * count + 0.5)
        return np.arange(max(count - held_out, 1))

    @property
    def held_out(self) -> Ints:
        return np.arange(len(self.planning), len(self.scenarios))

    @property
    def judging(self) -> Ints:
        return self.held_out if len(self.held_out) else self.planning

    def criterion(self, name: CriterionName) -> Criterion:
        return criterion_of(name, self.settings, len(self.planning), len(self.scenarios))

    def plan_on_estimate(self, time_limit: float | None = None) -> Arrays:
        return _planned(mean_of(1), self._estimate(), time_limit)

    def _estimate(self) -> Scenarios:
        """As one scenario."""
        valuation = self.scenarios.valuation
        given = self.settings
        if given.price and not given.column:
            return Scenarios(valuation, None, np.full((1, valuation.problem.horizon.periods), given.price.estimate))
        estimate = valuation.model.columns[(given.column or PRICE).lower()]
        return Scenarios(valuation, estimate[valuation.model.members][None], None)

    def plan_by(self, name: CriterionName, time_limit: float | None = None) -> Arrays:
        return _planned(self.criterion(name), self.scenarios.among(self.planning), time_limit)

    def plan_knowing(self, scenario: int, time_limit: float | None = None) -> Arrays:
        return _planned(mean_of(1), self.scenarios.among([scenario]), time_limit)

    def plan_adapting(self, scenario: int, start: Arrays, time_limit: float | None = None) -> Arrays:
        """The belief never holds the true scenario, even where none is held out."""
        prior = self.scenarios.among(self.planning[self.planning != scenario])
        mine = mine_of(self.scenarios.among([scenario]))
        return _as_arrays(*adapt(prior, start["option"], start.get(SHARE), mine, Monitor(time_limit)))


def _as_arrays(option: Ints, share: Floats | None) -> Arrays:
    return {"option": option} if share is None else {"option": option, SHARE: share}


def _planned(criterion: Criterion, scenarios: Scenarios, time_limit: float | None) -> Arrays:
    """As arrays, which is how a task's outcome is sent and kept."""
    seconds = min(filter(None, [time_limit, scenarios.valuation.settings.solver.time_limit]), default=None)
    plan = plan_for(criterion, scenarios, Monitor(seconds))
    return _as_arrays(plan.option, plan.reclaimed_share) | {
        "bound": np.array(plan.upper_bound),
        "words": np.array([plan.method, plan.status, *plan.warnings]),
    }


def plan_in(arrays: Arrays) -> BlockPlan:
    """The plan that a task gave."""
    method, status, *warnings = arrays["words"].tolist()
    return BlockPlan(method, status, arrays["option"], float(arrays["bound"]), None, tuple(warnings), arrays.get(SHARE))


def _valuation(contents: CaseContents) -> Valuation:
    settings = contents.settings
    deposit = contents.deposit
    if settings.uncertainty is None:
        raise InputError("uncertainty: is missing; add that table, with a column and its scenarios")
    if contents.mines or not isinstance(deposit, BlockDeposit) or settings.deposit.reblock:
        raise InputError("uncertainty: needs one block model, without reblock")
    read = _names_that_value_reads(settings)
    if settings.uncertainty.column is not None:
        _require_uncertain_column(settings.uncertainty.column, deposit.model, read)
    if settings.uncertainty.price and PRICE not in read:
        raise InputError(f"uncertainty.price: the value does not read '{PRICE}', so no path would change it")
    return Valuation(settings, deposit.model, contents.block_problem)


def _names_that_value_reads(settings: Settings) -> set[str]:
    values = [settings.deposit.value, *(destination.value for destination in settings.destination.values())]
    return {name for value in values if value for name in value.names}


def _require_uncertain_column(column: str, model: BlockModel, read: set[str]) -> None:
    values = model.columns.get(column.lower())
    if values is None or values.dtype.kind != "f":
        cure = suggestion(column, model.columns)
        raise InputError(f"uncertainty.column: there is no column of numbers '{column}'; {cure}")
    if column.lower() not in read:
        raise InputError(f"uncertainty.column: the value does not read '{column}', so no scenario would change it")
