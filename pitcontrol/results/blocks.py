"""The result of `pit` and `schedule`, and of `evaluate` on blocks."""

from dataclasses import dataclass, field
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pitcontrol.blocks.starts import WITH_SINKING
from pitcontrol.case.boundary import contents_of
from pitcontrol.case.case import Case
from pitcontrol.case.minelib_case import MineLibCase
from pitcontrol.core.arrays import Ints
from pitcontrol.deposit.keep_out import KeepOut
from pitcontrol.formats.exports.choice import Export
from pitcontrol.formats.exports.placed_blocks import PlacedBlocks
from pitcontrol.formats.minelib.by_period import with_steady_values
from pitcontrol.formats.minelib.solution import pit_file, solution_file
from pitcontrol.formats.minelib.writer import instance_files
from pitcontrol.model.account import relative_gap
from pitcontrol.results.block_solution import FINAL_PIT_KINDS, BlockSolution
from pitcontrol.results.production import production_of_periods, production_of_pushbacks
from pitcontrol.results.pushbacks import benches_file, pushback_rows
from pitcontrol.results.rows import NestedPit, Period, Pushback, attributes
from pitcontrol.results.saving import save

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FIGURES = ("kind", "method", "status", "objective", "upper_bound", "gap", "periods", "seconds", "bounds", "work")
_ROWS = ("nested", "pushbacks", "violations", "start_value")


@dataclass(frozen=True, eq=False, repr=False)
class BlockResult:
    """A block plan. From `pit` and `schedule` the evaluator has passed it; from `evaluate` it may have `violations`.

    Attributes:
        case: the case that was planned.
        kind: "pit", "nested", "capacitated", "schedule", "risk" or "evaluation".
        seconds: "solve" for the numerical work, and "total" with the reading too.
        bounds: each upper bound that was proven, by name.
        nested: for nested pits, a row for each with `pit`, `value`, `tonnes`, `blocks` and `price`.
        interrupted: whether Ctrl-C ended the search.
        work: from `schedule`, the `amount` of work that it did, its `seed`, and all else that repeats the run when
            given as `work`. None for a run that cannot be repeated.
        violations: each rule that a plan given to `evaluate` breaks, and where.
        start_value: the NPV of the `start` that `schedule` improved, if that obeys the rules.

    Example:
        >>> result = pitcontrol.schedule(pitcontrol.demo_case(), "greedy")
        >>> [period.use["mine"] <= 12e6 for period in result.periods]
        [True, True, True, True, True]
        >>> first_year = result.blocks.query("period == 1")
    """

    case: Case | MineLibCase
    kind: str
    seconds: dict[str, float]
    _solution: BlockSolution
    bounds: dict[str, float] = field(default_factory=dict)
    nested: list[NestedPit] | None = None
    interrupted: bool = False
    work: dict[str, Any] | None = None
    violations: tuple[str, ...] = ()
    start_value: float | None = None

    @property
    def method(self) -> str:
        """The one that made the plan."""
        return self._solution.plan.method

    @property
    def status(self) -> str:
        """One of "optimal" (the plan meets its bound), "feasible" and "time_limit". `evaluate` adds "infeasible"."""
        return self._solution.plan.status

    @property
    def objective(self) -> float:
        """The plan's NPV, as the evaluator recomputed it. A final pit is not discounted."""
        return self._solution.account.objective

    @property
    def upper_bound(self) -> float | None:
        """No plan of these blocks is worth more. None where no bound is proven."""
        is_a_closure = self.kind in FINAL_PIT_KINDS and not self._solution.problem.mining.has_width
        bound = self.objective if is_a_closure else self._solution.plan.upper_bound
        return bound if np.isfinite(bound) else None

    @property
    def gap(self) -> float | None:
        """(upper_bound − objective) / |upper_bound|, or None where that is not defined."""
        return relative_gap(self.objective, self.upper_bound)

    @property
    def periods(self) -> list[Period]:
        """A row for each period, with `period`, `value`, `discounted`, `use` and `shadow_price`.

        For nested pits, the phases. Shadow prices are the linear relaxation's, where it was solved.
        With destinations, a row also has `destinations`, and with piles `stockpiles`.
        With `[report]`, a row also has `tonnes`, `ore`, `waste`, `strip_ratio` and `grades`.
        """
        solution = self._solution
        production = production_of_periods(contents_of(self.case), solution.problem, solution.plan.option)
        return [Period(row | dug) for row, dug in zip(solution.periods(), production, strict=True)]

    @property
    def pushbacks(self) -> list[Pushback] | None:
        """With `mining.pushbacks`, a row for each, with its blocks, value, periods and benches."""
        solution = self._solution
        if solution.problem.mining.pushback is None:
            return None
        rows = pushback_rows(solution.problem, solution.plan.option)
        production = production_of_pushbacks(contents_of(self.case), solution.problem, solution.plan.option)
        return [Pushback(row | dug) for row, dug in zip(rows, production, strict=True)]

    @property
    def sequence(self) -> Ints | None:
        """The rows of `blocks` in the order of digging, for a method that has one."""
        sequence = self._solution.plan.sequence
        return None if sequence is None else self._solution.problem.rows[sequence]

    @property
    def blocks(self) -> pd.DataFrame:
        """The input table, row for row, with the columns that blocks.csv adds. `period` is from 1, and 0 is unmined."""
        return self._solution.table()

    def to_dict(self) -> dict[str, Any]:
        """The result as built-in Python values.

        Returns:
            The keys of result.json, but for "format" and "files", which describe a folder.

        Example:
            >>> result.to_dict()["blocks_dug"] == (result.blocks.period > 0).sum().item()
            True
        """
        record = {
            "name": self.case.name,
            "notes": list(self.case.notes),
            "warning": ". Also, ".join(self._solution.plan.warnings) or None,
            "blocks_dug": int(self._solution.is_dug.sum()),
            "cost_of_rules": self._cost_of_rules(),
        }
        return record | attributes(self, (*_FIGURES, *_ROWS))

    def _cost_of_rules(self) -> dict[str, float] | None:
        """From the named bounds that leave the mining rules out."""
        mining = self._solution.problem.mining
        free = [bound for name, bound in self.bounds.items() if name != WITH_SINKING]
        if not free or self.violations or not (mining.shapes_the_pits or (mining.sinking and self.kind != "pit")):
            return None
        bound = min(free)
        return {"at_most": max(bound - self.objective, 0.0), "bound_without_them": bound}

    def figures(self) -> dict[str, "Figure"]:
        """Draw the plan.

        Returns:
            Matplotlib figures, by the names under which `save` writes them.

        Example:
            >>> result.figures()["periods"].savefig("periods.pdf")
        """
        from pitcontrol.report.blocks import BlockScene, block_figures  # matplotlib is slow to import
        from pitcontrol.report.flows import flow_figures
        from pitcontrol.report.production_chart import production_figures
        from pitcontrol.report.pushbacks import PushbackScene, pushback_figures

        solution = self._solution
        units = contents_of(self.case).units
        scene = BlockScene(self.case.name, units, solution.problem, solution.plan, "phase" if self.nested else "period")
        bound = None if self.kind == "risk" else self.upper_bound  # a criterion's bound is not one on the mean
        figures = block_figures(scene, solution.account, bound, self.nested)
        if not self.nested:
            periods = self.periods
            figures |= production_figures(self.case.name, periods) | flow_figures(self.case.name, units.money, periods)
        pushbacks = self.pushbacks
        model = solution.problem.model
        if not pushbacks or model is None:
            return figures
        surfaces = solution.surfaces({"": solution.problem})[""]
        kept_out = solution.problem.kept_out
        is_kept_out = None if kept_out is None else np.isneginf(KeepOut(model, kept_out).top)
        in_pushbacks = PushbackScene(
            self.case.name, units, surfaces, model.size[2], is_stepped=True, is_kept_out=is_kept_out
        )
        return pushback_figures(in_pushbacks, pushbacks) | figures

    def save(
        self,
        folder: str | PathLike[str],
        *,
        figures: bool = True,
        minelib: bool = False,
        figure_format: str = "png",
        export: Export = (),
    ) -> None:
        """Write result.json, the resolved case, blocks.csv, periods.csv and the surfaces.

        Args:
            folder: made if it is missing. An earlier result in it is replaced, and other files are left alone.
            figures: whether to write the figures and report.html too.
            minelib: whether to write the instance and its solution as MineLib files too.
            figure_format: "png", "pdf" or "svg".
            export: further formats, from "omf", "vtk", "xlsx" and "parquet".

        Raises:
            InputError: the folder cannot be written, or the result would replace an input file.

        Example:
            >>> result.save("plan", figures=False)
        """
        files = self._solution.files()
        if self.pushbacks:
            files |= benches_file(self._solution.problem, self._solution.plan.option)
        if minelib:
            files |= self._minelib_files()
        mines = contents_of(self.case).block_problem_by_mine
        surfaces = self._solution.surfaces(mines)
        models = {name: mine.model for name, mine in mines.items() if mine.model is not None}
        save(
            folder,
            self.case,
            self.to_dict(),
            surfaces,
            self.figures() if figures else None,
            files,
            figure_format=figure_format,
            blocks=PlacedBlocks(self.blocks, models),
            export=export,
        )

    def _minelib_files(self) -> dict[str, bytes]:
        problem, option = with_steady_values(self._solution.problem, self._solution.plan.option)
        files = instance_files(problem, self.case.name, "minelib")
        files["minelib.sol"] = solution_file(problem, option)
        if self.kind in FINAL_PIT_KINDS:
            files["minelib_upit.sol"] = pit_file(problem, option)
        return files

    def __repr__(self) -> str:
        figures = f"{self.method}, {self.status}, objective {self.objective:,.0f}"
        return f"<{type(self).__name__} {self.case.name!r}: {figures}>"
