"""What a block problem is worth, and uses, in each scenario."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np

from pitcontrol.case.block_problem import penalised_amounts
from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.deposit.block_deposit import BlockDeposit
from pitcontrol.deposit.block_model import BlockModel
from pitcontrol.model.account import Account
from pitcontrol.model.blocks.evaluator import account_of, discounted_values
from pitcontrol.model.blocks.problem import BlockProblem
from pitcontrol.settings.tables import Settings
from pitcontrol.settings.uncertainty import UncertaintySettings

PRICE = "price"
_LEAST_DISCOUNT = 1e-300  # gives a mean price even to periods that count for nothing
_LEAST_OVERRUN = 1e-6  # of the use: a continuous plan meets its limits only to its solver's tolerance


@dataclass(frozen=True, eq=False)
class Valuation:
    """The case's formulas, evaluated anew."""

    settings: Settings
    model: BlockModel
    problem: BlockProblem  # on the estimate

    @property
    def uncertainty(self) -> UncertaintySettings:
        assert self.settings.uncertainty is not None
        return self.settings.uncertainty

    @cached_property
    def owner(self) -> Ints:
        """The block of each of the model's member rows."""
        return np.searchsorted(self.model.rows, self.problem.lead[self.model.members])

    @cached_property
    def _settings_by_layer(self) -> list[Settings]:
        settings = self.settings
        _, first_periods = np.unique(settings.layer_of_period, return_index=True)
        return [settings.with_values_at(settings.numbers_in(period)) for period in first_periods.tolist()]

    def amounts(self, grades: Floats | None, price: Floats | float | None, layer: int = 0) -> Floats:
        """Like the problem's in that layer. `grades` is by member row, and `price` by block if it varies."""
        problem = self.problem
        model = self.model
        if grades is not None:
            model = _with_column(model, (self.uncertainty.column or "").lower(), grades)
        if price is not None:
            model = _with_column(model, PRICE, np.broadcast_to(price, problem.size)[self.owner])
        settings = self._settings_by_layer[layer]
        amounts = penalised_amounts(settings, BlockDeposit.on(settings, model))
        return amounts if problem.choices == 1 else amounts[:, *problem.stand_ins()]

    def valued(self, values: Floats) -> BlockProblem:
        """With these values [destination, block]. Capacities stay on the estimate."""
        return self.problem.with_amounts(np.concatenate([values[None], self.problem.layers[1:, 0]]))


def _with_column(model: BlockModel, name: str, by_member: Floats) -> BlockModel:
    column = model.columns[name].copy()
    column[model.members] = by_member
    return replace(model, columns=dict(model.columns) | {name: column})


@dataclass(frozen=True, eq=False)
class Scenarios:
    valuation: Valuation
    grades: Floats | None  # [scenario, member row]
    prices: Floats | None  # [scenario, period]

    def __len__(self) -> int:
        return max(len(each) for each in (self.grades, self.prices) if each is not None)

    def among(self, chosen: Ints | list[int]) -> "Scenarios":
        grades = None if self.grades is None else self.grades[chosen]
        prices = None if self.prices is None else self.prices[chosen]
        return Scenarios(self.valuation, grades, prices)

    @property
    def vary_by_step(self) -> bool:
        return self.prices is not None or self.valuation.problem.varies_by_step

    @property
    def are_planned_by_step(self) -> bool:
        """With lists by period, and with piles under price paths. Price paths alone are planned at their mean."""
        problem = self.valuation.problem
        return problem.varies_by_step or (self.prices is not None and problem.piles is not None)

    @property
    def are_planned_exactly(self) -> bool:
        """Whether a plan is worth its scenarios' mean NPV in the problem that it is made for."""
        return self.prices is None or self.are_planned_by_step

    def values(self, first_period: int = 0) -> Floats:
        """[scenario, destination, block], at each scenario's mean discounted price from that period on.

        Of a list by period they read that period's number.
        """
        problem = self.valuation.problem
        layer = problem.layer_of_step[first_period * problem.horizon.substeps]
        values = np.empty((len(self), *problem.allowed.shape))
        for scenario in range(len(self)):
            values[scenario] = self._amounts(scenario, self._mean_price(scenario, first_period), layer)[0]
        return values

    def weighted(self, weights: Floats | None = None) -> BlockProblem:
        """The problem at the scenarios' mean values, each period's own. Capacities stay on the estimate."""
        problem = self.valuation.problem
        weights = np.full(len(self), 1 / len(self)) if weights is None else weights
        layer_of_step = self._layer_of_step
        layers = np.repeat(problem.layers[:, :1], layer_of_step.max() + 1, axis=1)
        layers[0] = 0
        for scenario in np.flatnonzero(weights).tolist():
            for layer, amounts in enumerate(self._amounts_by_layer(scenario)):
                layers[0, layer] += weights[scenario] * amounts[0]
        return problem.with_layers(layers, layer_of_step)

    def worth(self, blocks: Ints) -> Floats:
        """[scenario, option, block]: discounted, with 0 for never."""
        problem = self.valuation.problem
        worth = np.zeros((len(self), problem.never + 1, len(blocks)))
        for scenario in range(len(self)):
            for step, amounts in enumerate(self._amounts_by_step(scenario)):
                options = slice(step * problem.choices, (step + 1) * problem.choices)
                worth[scenario, options] = problem.horizon.discount[step] * amounts[0][:, blocks]
        return worth

    def accounts(self, option: Ints, share: Floats | None = None) -> list[Account]:
        """`share` [pile, step] is what the plan reclaims, whatever the piles turn out to hold."""
        return [account_of(problem.reclaiming(share), option) for problem in self._as_dug(option)]

    def npv(self, option: Ints, share: Floats | None = None) -> Floats:
        return np.array([account.objective for account in self.accounts(option, share)])

    def largest_terms(self, option: Ints) -> Floats:
        """Each dug block's discounted value, without its sign, in the scenario where that is largest."""
        return reduce(np.maximum, (np.abs(discounted_values(problem, option)) for problem in self._as_dug(option)))

    def accounts_of_shares(self, dug_by: Floats) -> list[Account]:
        """For a continuous plan, which has dug these shares [step, block] by the end of each step."""
        horizon = self.valuation.problem.horizon
        shares = np.diff(dug_by, axis=0, prepend=0.0)
        return [Account.from_amounts(horizon, self._sums(scenario, shares)) for scenario in range(len(self))]

    def _sums(self, scenario: int, shares: Floats) -> Floats:
        """[value then each resource, step]"""
        if not self.vary_by_step:
            return self._amounts(scenario, None)[:, 0] @ shares.T
        steps = zip(self._amounts_by_step(scenario), shares, strict=True)
        return np.array([amounts[:, 0] @ share for amounts, share in steps]).T

    def _as_dug(self, option: Ints) -> Iterator[BlockProblem]:
        """The problem in each scenario, as far as this plan reads it."""
        problem = self.valuation.problem
        step = option // problem.choices
        for scenario in range(len(self)):
            if self.are_planned_by_step:
                layers = np.stack(list(self._amounts_by_layer(scenario)), axis=1)
                yield replace(problem, layers=layers, layer_of_step=self._layer_of_step)
            else:  # each block needs only the price of its own step
                yield replace(problem, layers=self._amounts(scenario, self._price(scenario, step))[:, None])

    @property
    def _layer_of_step(self) -> Ints:
        """With price paths, each period has a layer of its own."""
        problem = self.valuation.problem
        horizon = problem.horizon
        return problem.layer_of_step if self.prices is None else np.arange(horizon.steps) // horizon.substeps

    def _amounts_by_layer(self, scenario: int) -> Iterator[Floats]:
        listed = self.valuation.problem.layer_of_step
        for step in np.unique(self._layer_of_step, return_index=True)[1].tolist():
            yield self._amounts(scenario, self._price(scenario, step), listed[step])

    def _amounts_by_step(self, scenario: int) -> list[Floats]:
        by_layer = list(self._amounts_by_layer(scenario))
        return [by_layer[layer] for layer in self._layer_of_step]

    def _amounts(self, scenario: int, price: Floats | float | None, layer: int = 0) -> Floats:
        return self.valuation.amounts(None if self.grades is None else self.grades[scenario], price, layer)

    def _price(self, scenario: int, step: Ints | int) -> Floats | None:
        if self.prices is None:
            return None
        horizon = self.valuation.problem.horizon
        return np.asarray(self.prices[scenario, np.minimum(step // horizon.substeps, horizon.periods - 1)])

    def _mean_price(self, scenario: int, first_period: int) -> float | None:
        if self.prices is None:
            return None
        horizon = self.valuation.problem.horizon
        discount = horizon.by_period(horizon.discount)[first_period:] + _LEAST_DISCOUNT
        return float(np.average(self.prices[scenario, first_period:], weights=discount))


def overruns(accounts: list[Account]) -> Floats:
    """[scenario, resource, period]: 1 where the use is past a limit or short of a minimum."""
    horizon = accounts[0].horizon
    use = horizon.by_period(np.array([account.use for account in accounts]))
    forgiven = _LEAST_OVERRUN * np.abs(use)
    is_over = use - forgiven > horizon.by_period(horizon.limit)
    is_under = use + forgiven < horizon.by_period(horizon.minimum)
    return np.asarray(is_over | is_under, float)
