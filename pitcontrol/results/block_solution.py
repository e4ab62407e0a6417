"""What lies behind a `BlockResult`: a problem with its plan, and the tables and surfaces that follow from them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pitcontrol.blocks.cutoffs import cutoff_values
from pitcontrol.core.arrays import Floats, Mask
from pitcontrol.formats.output.result_folder import BLOCKS
from pitcontrol.formats.output.spreadsheet import csv_file
from pitcontrol.model.account import Account
from pitcontrol.model.blocks.evaluator import account_of
from pitcontrol.model.blocks.flows import earned
from pitcontrol.model.blocks.plan import BlockPlan
from pitcontrol.model.blocks.problem import BlockProblem
from pitcontrol.model.blocks.rules.exposed_ore import exposed_by_step
from pitcontrol.model.world_surfaces import Surfaces
from pitcontrol.results.pushbacks import with_pushbacks
from pitcontrol.results.rows import Period

FINAL_PIT_KINDS = ("pit", "nested")  # the results that have neither limits nor discounting
EVALUATION = "evaluation"  # the kind of a plan that the user brought
FROM_MINELIB = "minelib"  # its method, where it came from a .sol file


@dataclass(frozen=True, eq=False)
class BlockSolution:
    problem: BlockProblem
    plan: BlockPlan
    prices: Floats | None = None  # [resource, step], of the linear relaxation where it was solved

    @cached_property
    def account(self) -> Account:
        return account_of(self.problem, self.plan.option)

    @property
    def routed_problem(self) -> BlockProblem:
        """With the values that cut-offs are read from."""
        return self.problem

    @cached_property
    def _account_with_cutoffs(self) -> Account:
        account = self.account
        if account.flows is None:
            return account
        cutoffs = cutoff_values(self.routed_problem, self.plan.option, account)
        return replace(account, flows=replace(account.flows, cutoff_value=cutoffs))

    @property
    def is_dug(self) -> Mask:
        return np.asarray(self.plan.option < self.problem.never)

    def periods(self) -> list[Period]:
        rows = [
            Period(row, shadow_price=prices)
            for row, prices in zip(self._account_with_cutoffs.by_period(), self._shadow_prices(), strict=True)
        ]
        if exposure := self.problem.exposure:
            exposed = exposed_by_step(self.problem, exposure, self.plan.option).tolist()
            for row, amount in zip(rows, [*exposed, 0.0], strict=True):  # the last period leaves nothing
                row["exposed"] = amount
        return rows

    def _shadow_prices(self) -> list[dict[str, float | None]]:
        """For each period, by resource. Each substep gets its share of one more unit of the period's limit."""
        horizon = self.problem.horizon
        if self.prices is None:
            return [dict.fromkeys(horizon.resources) for _ in range(horizon.periods)]
        prices = horizon.by_period(self.prices).T / horizon.substeps
        return [dict(zip(horizon.resources, row, strict=True)) for row in prices.tolist()]

    def table(self) -> pd.DataFrame:
        return listed_with(self.problem.listing, self._plan_columns())

    def _plan_columns(self) -> dict[str, NDArray[Any]]:
        problem = self.problem
        is_dug = self.is_dug
        step, destination = np.divmod(self.plan.option, problem.choices)
        period, substep = np.divmod(step, problem.horizon.substeps)
        value = np.where(is_dug, earned(problem, self.plan.option), problem.value)
        columns = {
            "block_value": self._on_lead_rows(value, np.nan),  # once for a parent block, so that sums are right
            "period": self.on_rows((period + 1) * is_dug, 0),
        }
        if problem.horizon.substeps > 1:
            columns["substep"] = self.on_rows((substep + 1) * is_dug, 0)
        if problem.mining.pushback is not None:
            columns["pushback"] = self.on_rows(problem.mining.pushback, 0)
        if problem.destinations:
            names = np.array(problem.destinations)[destination]
            columns["destination"] = self.on_rows(np.where(is_dug, names, ""), "")
        if problem.split is not None:
            shares = zip(problem.destinations, problem.split, strict=True)
            columns |= {share_column(name): self.on_rows(share, 0.0) for name, share in shares}
        return columns

    def on_rows(self, by_block: NDArray[Any], elsewhere: Any) -> NDArray[Any]:
        """For each input row. Sub-blocks take their parent's entry, and rows that are no block take `elsewhere`."""
        return self._on_lead_rows(by_block, elsewhere)[self.problem.lead]

    def _on_lead_rows(self, by_block: NDArray[Any], elsewhere: Any) -> NDArray[Any]:
        column = np.full(len(self.problem.lead), elsewhere, dtype=by_block.dtype)
        column[self.problem.rows] = by_block
        return column

    def files(self) -> dict[str, bytes]:
        """Those from which `check` reads the plan."""
        return {BLOCKS: csv_file(self.table())}

    def surfaces(self, mines: Mapping[str, BlockProblem]) -> dict[str, Surfaces]:
        """For each mine whose geometry is known."""
        steps = by_mine(self.plan.option // self.problem.choices, mines)
        return {
            name: with_pushbacks(Surfaces.of_blocks(mine.model, self.problem.horizon, steps[name]), self.problem)
            for name, mine in mines.items()
            if mine.model is not None
        }


def listed_with(listing: Mapping[str, NDArray[Any]], added: dict[str, NDArray[Any]]) -> pd.DataFrame:
    """The input, row for row, with the plan's columns. An input column of the same name steps aside."""

    def aside(name: str) -> str:
        """A result that is read again has stepped aside before."""
        return aside(f"input_{name}") if name.lower() in taken else name

    taken = {*added, *map(str.lower, listing)}
    given = {aside(name) if name.lower() in added else name: values for name, values in listing.items()}
    return pd.DataFrame(given | added)


def share_column(destination: str) -> str:
    return f"share.{destination}"


def by_mine(by_block: NDArray[Any], mines: Mapping[str, BlockProblem]) -> dict[str, NDArray[Any]]:
    """Split an array over the blocks of mines that stand side by side."""
    ends = np.cumsum([mine.size for mine in mines.values()])
    return dict(zip(mines, np.split(by_block, ends[:-1]), strict=True))
