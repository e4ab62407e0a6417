"""A case's scenarios, split for planning and judging, and the tasks that work on them."""

from collections.abc import Callable
from dataclasses import dataclass
from fnmatch import fnmatchcase

import numpy as np

from pitcontrol.case.boundary import contents_of
from pitcontrol.case.case import Case
from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.core.errors import InputError, suggestion
from pitcontrol.core.memory import require_memory
from pitcontrol.core.monitor import Monitor
from pitcontrol.deposit.block_deposit import BlockDeposit
from pitcontrol.formats.columns.missing import filled
from pitcontrol.formats.columns.money import holds_money, value_formulas
from pitcontrol.model.blocks.plan import BlockPlan
from pitcontrol.settings.quantity import Quantity
from pitcontrol.settings.uncertainty import CriterionName, UncertaintySettings
from pitcontrol.tasks.executors import Arrays
from pitcontrol.uncertainty.adaptive import adapt, mine_of
from pitcontrol.uncertainty.criteria import Criterion, criterion_of, mean_of
from pitcontrol.uncertainty.fields import Field, price_paths
from pitcontrol.uncertainty.planning import plan_for
from pitcontrol.uncertainty.scenarios import PRICE, Scenarios, Valuation


@dataclass(frozen=True, eq=False)
class Study:
    scenarios: Scenarios

    @classmethod
    def of(cls, case: Case, simulate: Callable[[Field], Floats], prices: Floats | None = None) -> "Study":
        """`simulate` gives a field's factors [scenario, block]. `prices` stand in for the case's own paths."""
        valuation = _valuation(case)
        given, grades = valuation.uncertainty, _grades(case, valuation, simulate)
        if given.price and prices is None:
            prices = price_paths(
                given.price, None if grades is None else len(grades), valuation.problem.horizon.periods
            )
        study = cls(Scenarios(valuation, grades, prices))
        for name in given.criteria:
            study.criterion(name)
        study.scenarios.values()  # a formula that fails in some scenario is bad input, not a failed task
        return study

    @property
    def settings(self) -> UncertaintySettings:
        return self.scenarios.valuation.uncertainty

    @property
    def planning(self) -> Ints:
        given, count = self.scenarios.valuation.uncertainty, len(self.scenarios)
        return np.arange(count if given.interval else max(count - int(given.holdout * count + 0.5), 1))

    @property
    def held_out(self) -> Ints:
        return np.arange(len(self.planning), len(self.scenarios))

    @property
    def judging(self) -> Ints:
        return self.held_out if len(self.held_out) else self.planning

    def criterion(self, name: CriterionName) -> Criterion:
        return criterion_of(name, self.scenarios.valuation.uncertainty, len(self.planning), len(self.scenarios))

    def _planned(self, criterion: Criterion, scenarios: Scenarios) -> Arrays:
        plan = plan_for(criterion, scenarios, Monitor(scenarios.valuation.settings.solver.time_limit))
        return {
            "option": plan.option,
            "bound": np.array(plan.upper_bound),
            "words": np.array([plan.method, plan.status, *plan.warnings]),
        }

    def plan_on_estimate(self) -> Arrays:
        valuation = self.scenarios.valuation
        column, price = valuation.uncertainty.column, valuation.uncertainty.price
        grades = valuation.model.columns[(column or PRICE).lower()][valuation.model.members][None]
        alone = (
            Scenarios(valuation, grades, None)
            if column or not price
            else Scenarios(valuation, None, np.full((1, valuation.problem.horizon.periods), price.estimate))
        )
        return self._planned(mean_of(1), alone)

    def plan_by(self, name: CriterionName) -> Arrays:
        return self._planned(self.criterion(name), self.scenarios.among(self.planning))

    def plan_knowing(self, scenario: int) -> Arrays:
        return self._planned(mean_of(1), self.scenarios.among([scenario]))

    def plan_adapting(self, scenario: int, start: Ints) -> Arrays:
        """The belief never holds the true scenario, even where none is held out."""
        prior = self.scenarios.among(self.planning[self.planning != scenario])
        return {"option": adapt(prior, start, mine_of(self.scenarios.among([scenario])))}


def plan_in(arrays: Arrays) -> BlockPlan:
    method, status, *warnings = arrays["words"].tolist()
    return BlockPlan(method, status, arrays["option"], float(arrays["bound"]), warnings=tuple(warnings))


def _valuation(case: Case) -> Valuation:
    settings, deposit = contents_of(case).settings, None if contents_of(case).mines else contents_of(case).deposit
    if settings.uncertainty is None:
        raise InputError("uncertainty: is missing; add that table, with a column and its scenarios")
    if not isinstance(deposit, BlockDeposit) or settings.deposit.reblock:
        raise InputError("uncertainty: needs one block model, without reblock")
    values = [settings.deposit.value, *(destination.value for destination in settings.destination.values())]
    read, columns = {name for value in values if value for name in value.names}, deposit.model.columns
    if (column := settings.uncertainty.column) is not None:
        if column.lower() not in columns or columns[column.lower()].dtype.kind != "f":
            raise InputError(
                f"uncertainty.column: there is no column of numbers '{column}'; {suggestion(column, columns)}"
            )
        if column.lower() not in read:
            raise InputError(f"uncertainty.column: the value does not read '{column}', so no scenario would change it")
    if settings.uncertainty.price and PRICE not in read:
        raise InputError(f"uncertainty.price: the value does not read '{PRICE}', so no path would change it")
    return Valuation(settings, deposit.model, contents_of(case).block_problem)


def _grades(case: Case, valuation: Valuation, simulate: Callable[[Field], Floats]) -> Floats | None:
    given, model = valuation.uncertainty, valuation.model
    source = contents_of(case).source
    if given.column is None or source is None:
        return None
    column = given.column.lower()
    if given.simulate:
        size = 8.0 * given.simulate.count * len(model.members) * (2 + valuation.problem.choices)
        require_memory(size, f"uncertainty.simulate: {given.simulate.count:,} scenarios", "lower its count")
        factors = simulate(Field(given.simulate, model.cell * model.size[:, None]))
        return np.asarray(model.columns[column][model.members] * factors[:, valuation.owner])
    if given.interval:
        low, high = (model.of_members("uncertainty.interval", end) for end in given.interval)
        if (low > high).any():
            places = source.table.places(model.members[low > high])
            raise InputError(f"uncertainty.interval: is [low, high], but low is higher at {places}")
        low_is_worse = np.less_equal(*(valuation.amounts(end, None)[0].sum(axis=0) for end in (low, high)))[
            valuation.owner
        ]
        return np.where(low_is_worse, [low, high], [high, low])
    names: list[str] = []
    for pattern in given.scenarios or ():
        found = [
            name
            for name in model.columns
            if name == pattern.lower() or (name != column and fnmatchcase(name, pattern.lower()))
        ]
        if not found:
            raise InputError(
                f"uncertainty.scenarios: no column matches '{pattern}'; {suggestion(pattern, model.columns)}"
            )
        names += found
    readers = [Quantity.of(f"`{name}`") for name in dict.fromkeys(names)]
    table = source.table
    is_money = holds_money(column, model, table, value_formulas(valuation.settings))
    whole = filled(model, table, valuation.settings.deposit, readers, [], values=readers if is_money else ())
    return np.array([whole.of_members("uncertainty.scenarios", reader) for reader in readers])
