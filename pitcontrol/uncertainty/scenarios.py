"""What a block problem is worth, and uses, in each scenario."""

from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np

from pitcontrol.case.block_problem import by_destination
from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.deposit.block_deposit import BlockDeposit
from pitcontrol.deposit.block_model import BlockModel
from pitcontrol.model.account import Account
from pitcontrol.model.blocks.evaluator import USE_TOLERANCE, account_of, discounted_values
from pitcontrol.model.blocks.problem import BlockProblem
from pitcontrol.settings.tables import Settings
from pitcontrol.settings.uncertainty import UncertaintySettings

PRICE = "price"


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

    def amounts(self, grades: Floats | None, price: Floats | float | None) -> Floats:
        """Like the problem's. `grades` is by member row, and `price` by block if it varies."""
        model, problem, columns = self.model, self.problem, dict(self.model.columns)
        prices = None if price is None else np.broadcast_to(price, problem.size)[self.owner]
        for name, values in (((self.uncertainty.column or "").lower(), grades), (PRICE, prices)):
            if values is not None:
                columns[name] = columns[name].copy()
                columns[name][model.members] = values
        amounts = by_destination(self.settings, BlockDeposit.on(self.settings, replace(model, columns=columns)))[0]
        if problem.choices == 1:
            return amounts
        source = np.where(problem.suited, np.arange(problem.choices)[:, None], problem.best_destination)
        return np.asarray(amounts[:, source, np.arange(problem.size)])

    def valued(self, values: Floats) -> BlockProblem:
        """With these values [destination, block]. Capacities stay on the estimate."""
        return self.problem.with_amounts(np.concatenate([values[None], self.problem.amounts[1:]]))


@dataclass(frozen=True, eq=False)
class Scenarios:
    valuation: Valuation
    grades: Floats | None  # [scenario, member row]
    prices: Floats | None  # [scenario, period]

    def __len__(self) -> int:
        return max(len(each) for each in (self.grades, self.prices) if each is not None)

    def among(self, chosen: Ints | list[int]) -> "Scenarios":
        return Scenarios(
            self.valuation, *(None if each is None else each[chosen] for each in (self.grades, self.prices))
        )

    def _amounts(self, scenario: int, step: Ints | int) -> Floats:
        """At the price of each block's step."""
        horizon, price = self.valuation.problem.horizon, None
        if self.prices is not None:
            price = self.prices[scenario, np.minimum(step // horizon.substeps, horizon.periods - 1)]
        return self.valuation.amounts(None if self.grades is None else self.grades[scenario], price)

    def values(self, first_period: int = 0) -> Floats:
        """[scenario, destination, block], at each scenario's mean discounted price from that period on."""
        horizon, found = self.valuation.problem.horizon, []
        weights = horizon.by_period(horizon.discount)[first_period:] + 1e-300
        for scenario in range(len(self)):
            price = (
                None
                if self.prices is None
                else float(np.average(self.prices[scenario, first_period:], weights=weights))
            )
            found.append(
                self.valuation.amounts(None if self.grades is None else self.grades[scenario], price)[0].copy()
            )
        return np.array(found)

    def worth(self, blocks: Ints) -> Floats:
        """[scenario, option, block]: discounted, with 0 for never."""
        discount = self.valuation.problem.horizon.discount
        if self.prices is None:
            by_step = self.values()[:, None][..., blocks] * discount[:, None, None]
        else:
            steps = list(enumerate(discount))
            by_step = np.array(
                [
                    [factor * self._amounts(each, step)[0][:, blocks] for step, factor in steps]
                    for each in range(len(self))
                ]
            )
        return np.pad(
            np.reshape(by_step, (len(self), self.valuation.problem.never, len(blocks))), ((0, 0), (0, 1), (0, 0))
        )

    def accounts(self, option: Ints) -> list[Account]:
        problem = self.valuation.problem
        step = option // problem.choices
        return [account_of(replace(problem, amounts=self._amounts(each, step)), option) for each in range(len(self))]

    def npv(self, option: Ints) -> Floats:
        return np.array([account.objective for account in self.accounts(option)])

    def largest_terms(self, option: Ints) -> Floats:
        """Each dug block's discounted value, without its sign, in the scenario where that is largest."""
        problem = self.valuation.problem
        step = option // problem.choices
        valued = (replace(problem, amounts=self._amounts(each, step)) for each in range(len(self)))
        return reduce(np.maximum, (np.abs(discounted_values(each, option)) for each in valued))

    def accounts_of_shares(self, dug_by: Floats) -> list[Account]:
        """For a continuous plan, which has dug these shares [step, block] by the end of each step."""
        horizon, shares, found = self.valuation.problem.horizon, np.diff(dug_by, axis=0, prepend=0.0), []
        for each in range(len(self)):
            if self.prices is None:
                sums = self._amounts(each, 0)[:, 0] @ shares.T
            else:
                sums = np.array([self._amounts(each, step)[:, 0] @ share for step, share in enumerate(shares)]).T
            found.append(Account(horizon, sums[0], sums[1:]))
        return found


def overruns(accounts: list[Account]) -> Floats:
    """[scenario, resource, period]: 1 where the use is past a limit or short of a minimum."""
    horizon = accounts[0].horizon
    use = horizon.by_period(np.array([account.use for account in accounts]))
    slack = 1000 * USE_TOLERANCE * np.abs(use)
    return np.asarray(
        (use - slack > horizon.by_period(horizon.limit)) | (use + slack < horizon.by_period(horizon.minimum)), float
    )
