"""The result of `pit` and `schedule`."""

from dataclasses import dataclass, field
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pitcontrol.case.boundary import contents_of
from pitcontrol.case.case import Case
from pitcontrol.case.minelib_case import MineLibCase
from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.formats.minelib.solution import pit_file, solution_file
from pitcontrol.formats.minelib.writer import instance_files
from pitcontrol.formats.output.result_folder import BLOCKS
from pitcontrol.formats.output.spreadsheet import csv_file
from pitcontrol.model.account import Account, relative_gap
from pitcontrol.model.blocks.evaluator import account_of, exposed_by_step
from pitcontrol.model.blocks.plan import BlockPlan
from pitcontrol.model.blocks.problem import BlockProblem
from pitcontrol.model.world_surfaces import Surfaces
from pitcontrol.results.saving import save

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class BlockResult:
    """A block plan that the evaluator has passed. Its attributes are the keys of result.json."""

    case: Case | MineLibCase
    kind: str  # "pit", "nested", "capacitated", "schedule" or "risk"
    seconds: dict[str, float]
    _problem: BlockProblem
    _plan: BlockPlan
    bounds: dict[str, float] = field(default_factory=dict)
    nested: list[dict[str, float]] | None = None
    interrupted: bool = False  # whether Ctrl-C ended the search
    _prices: Floats | None = None

    @property
    def method(self) -> str:
        return self._plan.method

    @property
    def status(self) -> str:
        return self._plan.status

    @cached_property
    def _account(self) -> Account:
        return account_of(self._problem, self._plan.option)

    @property
    def objective(self) -> float:
        return self._account.objective

    @property
    def upper_bound(self) -> float | None:
        bound = self.objective if self.kind in ("pit", "nested") else self._plan.upper_bound
        return bound if np.isfinite(bound) else None

    @property
    def gap(self) -> float | None:
        return relative_gap(self.objective, self.upper_bound)

    @property
    def periods(self) -> list[dict[str, Any]]:
        """For nested pits, the phases. Shadow prices are the linear relaxation's, where it was solved."""
        horizon, exposure, rows = self._problem.horizon, self._problem.exposure, self._account.by_period()
        prices = None if self._prices is None else horizon.by_period(self._prices).T / horizon.substeps
        exposed = [*exposed_by_step(self._problem, exposure, self._plan.option).tolist(), 0.0] if exposure else None
        for period, row in enumerate(rows):
            known = [None] * len(horizon.resources) if prices is None else prices[period].tolist()
            row["shadow_price"] = dict(zip(horizon.resources, known, strict=True))
            row |= {"exposed": exposed[period]} if exposed else {}
        return rows

    @property
    def sequence(self) -> Ints | None:
        """The rows of `blocks` in the order of digging, for a method that has one."""
        return None if self._plan.sequence is None else self._problem.rows[self._plan.sequence]

    @property
    def blocks(self) -> pd.DataFrame:
        """The input table, row for row, with `period` added: from 1, and 0 for unmined."""
        problem, horizon, option = self._problem, self._problem.horizon, self._plan.option
        dug, (step, destination) = option < problem.never, np.divmod(option, problem.choices)
        period, substep = np.divmod(step, horizon.substeps)
        value = np.where(dug, problem.amounts[0, destination, np.arange(problem.size)], problem.value)
        added: dict[str, tuple[Any, Any]] = {"block_value": (value, np.nan), "period": ((period + 1) * dug, 0)}
        if horizon.substeps > 1:
            added["substep"] = ((substep + 1) * dug, 0)
        if problem.destinations:
            added["destination"] = (np.where(dug, np.array(problem.destinations)[destination], ""), "")
        table = {f"input_{name}" if name.lower() in added else name: values for name, values in problem.listing.items()}
        for name, (values, elsewhere) in added.items():
            column = np.full(len(problem.lead), elsewhere, dtype=values.dtype)
            column[problem.rows] = values
            # Sub-blocks go where their parent goes, but its value stands once, so that sums are right.
            table[name] = column if name == "block_value" else column[problem.lead]
        return pd.DataFrame(table)

    def to_dict(self) -> dict[str, Any]:
        """What result.json holds, as plain Python values."""
        keys = "kind method status objective upper_bound gap periods seconds bounds nested"
        dug = int(np.sum(self._plan.option < self._problem.never))
        warning = ". Also, ".join(self._plan.warnings) or None
        record = {"name": self.case.name, "notes": list(self.case.notes), "warning": warning, "blocks_dug": dug}
        return record | {key: getattr(self, key) for key in keys.split()}

    def figures(self) -> dict[str, "Figure"]:
        """Matplotlib figures, by the names under which `save` writes them."""
        from pitcontrol.report.blocks import block_figures  # matplotlib is slow to import

        bound = None if self.kind == "risk" else self.upper_bound  # a criterion's bound is not one on the mean
        return block_figures(
            self.case.name, contents_of(self.case).units, self._problem, self._plan, self._account, bound, self.nested
        )

    def save(self, folder: str | PathLike[str], *, figures: bool = True, minelib: bool = False) -> None:
        """As `Result.save`, with blocks.csv; with `minelib`, the instance and its solution too."""
        files = self._files()
        if minelib:
            files |= instance_files(self._problem, self.case.name, "minelib")
            files["minelib.sol"] = solution_file(self._problem, self._plan.option)
        if minelib and self.kind in ("pit", "nested"):
            files["minelib_upit.sol"] = pit_file(self._problem, self._plan.option)
        save(folder, self.case, self.to_dict(), self._surfaces, self.figures() if figures else None, files)

    def _files(self) -> dict[str, bytes]:
        return {BLOCKS: csv_file(self.blocks)}

    @property
    def _surfaces(self) -> dict[str, Surfaces]:
        problem, mines = self._problem, contents_of(self.case).mines if isinstance(self.case, Case) else {}
        parts = {name: mine.block_problem for name, mine in mines.items()} or {"": problem}
        steps = np.split(self._plan.option // problem.choices, np.cumsum([part.size for part in parts.values()]))
        return {
            name: Surfaces.of_blocks(part.model, problem.horizon, step)
            for (name, part), step in zip(parts.items(), steps, strict=False)
            if part.model is not None
        }

    def __repr__(self) -> str:
        return (
            f"<{type(self).__name__} {self.case.name!r}: {self.method}, {self.status}, objective {self.objective:,.0f}>"
        )
