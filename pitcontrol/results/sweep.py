"""The result of `sweep`."""

import json
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from pitcontrol.case.boundary import contents_of
from pitcontrol.case.case import Case
from pitcontrol.formats.exports.choice import Export, checked_exports
from pitcontrol.formats.output.result_folder import RESULT, checked_figure_format, write_folder
from pitcontrol.formats.output.spreadsheet import csv_file
from pitcontrol.results.exports import export_files
from pitcontrol.results.rows import Run, as_builtin
from pitcontrol.results.saving import report_files

if TYPE_CHECKING:
    from matplotlib.figure import Figure

RUN_FIGURES = ("method", "status", "objective", "upper_bound", "gap")


@dataclass(frozen=True, eq=False, repr=False)
class Sweep:
    """One run for each value of a key. `sweep` makes it.

    Attributes:
        case: the case before the key was changed.
        key: the dotted key.
        runs: a row for each `value`, with `objective`, `status`, `use` and more, or else with its `failure`.
        seconds: "solve" for all the runs, and "total" with the reading too.

    Example:
        >>> angles = pitcontrol.sweep(pitcontrol.demo_case(), "slope.angle", [40, 50], verb="pit")
        >>> gentle, steep = angles.runs
        >>> gentle.value, gentle.objective < steep.objective
        (40, True)
    """

    case: Case
    key: str
    runs: list[Run]
    seconds: dict[str, float]
    _files: dict[str, bytes]  # of every run, by their paths in the sweep's folder

    def to_dict(self) -> dict[str, Any]:
        """The sweep as built-in Python values.

        Returns:
            The best run's figures, with every run's under "runs".

        Example:
            >>> angles.to_dict()["objective"] == steep.objective
            True
        """
        best = self._record_of(max(self._planned, key=lambda run: run["objective"]))
        return {key: best[key] for key in (*RUN_FIGURES, "periods", "notes")} | {
            "name": self.case.name,
            "kind": "sweep",
            "key": self.key,
            "runs": as_builtin(self.runs),
            "seconds": self.seconds,
            "warning": self._warning(),
        }

    def figures(self) -> dict[str, "Figure"]:
        """Draw value against the key.

        Returns:
            One Matplotlib figure, by the name under which `save` writes it.

        Example:
            >>> list(angles.figures())
            ['sweep']
        """
        from pitcontrol.report.sweep import sweep_figure  # matplotlib is slow to import

        return {"sweep": sweep_figure(self.to_dict(), contents_of(self.case).units.money)}

    def save(
        self, folder: str | PathLike[str], *, figures: bool = True, figure_format: str = "png", export: Export = ()
    ) -> None:
        """Write result.json, sweep.csv and each run's plan.

        Args:
            folder: made if it is missing. An earlier result in it is replaced, and other files are left alone.
            figures: whether to write the figure and report.html too.
            figure_format: "png", "pdf" or "svg".
            export: further formats, from "xlsx" and "parquet".

        Raises:
            InputError: the folder cannot be written.

        Example:
            >>> angles.save("angles", figures=False)
        """
        figure_format = checked_figure_format(figure_format)
        record = self.to_dict()
        files = self._files | {"sweep.csv": csv_file(self._table())}
        files |= export_files(checked_exports(export), record, None, {})
        if figures:
            files |= report_files(record, contents_of(self.case), self.figures(), {}, figure_format)
        write_folder(Path(folder), record, files)

    @property
    def _planned(self) -> list[Run]:
        return [run for run in self.runs if run.folder]

    def _record_of(self, run: Run) -> dict[str, Any]:
        return dict(json.loads(self._files[f"{run.folder}/{RESULT}"]))

    def _warning(self) -> str | None:
        """Each run's own, under its value."""
        warnings = []
        for run in self._planned:
            if warning := self._record_of(run).get("warning"):
                warnings.append(f"with {self.key} = {run.value}, {warning}")
        if any(self._record_of(run).get("cost_of_rules") for run in self._planned):
            warnings.append("the bounds may leave the mining rules out, so the gaps include what those cost")
        return ". Also, ".join(warnings) or None

    def _table(self) -> pd.DataFrame:
        """A value that is a list or a table stays in one cell."""
        rows = [run | {"value": str(run.value)} if isinstance(run.value, dict | list) else run for run in self.runs]
        return pd.json_normalize(rows)
