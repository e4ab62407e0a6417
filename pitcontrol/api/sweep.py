"""`sweep`: one run for each value of a key."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pitcontrol.api.blocks import pit, schedule
from pitcontrol.api.solve import solve
from pitcontrol.blocks.scheduler import BLOCK_METHODS
from pitcontrol.case.boundary import contents_of
from pitcontrol.case.case import Case
from pitcontrol.continuous.solver import METHODS
from pitcontrol.core.errors import InputError, NoPlanError, blaming, suggestion
from pitcontrol.core.monitor import Monitor, Progress
from pitcontrol.core.size_limits import MAX_RUNS
from pitcontrol.formats.output.result_folder import RESULT, record_file, write_folder
from pitcontrol.formats.output.spreadsheet import csv_file
from pitcontrol.results.saving import report_files
from pitcontrol.tasks.executors import Arrays, Failure, executor
from pitcontrol.tasks.runner import Runner, fingerprint

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_METHODS = {"solve": ("auto", *METHODS), "pit": (), "schedule": BLOCK_METHODS}
_SUMMARY = ("method", "status", "objective", "upper_bound", "gap")


@dataclass(frozen=True, eq=False, repr=False)
class Sweep:
    """`runs` has a row for each value: its figures and the folder of its plan, or its `failure`."""

    case: Case
    key: str
    runs: list[dict[str, Any]]
    seconds: dict[str, float]
    _files: dict[str, bytes]

    def to_dict(self) -> dict[str, Any]:
        """The best run's figures, with every run's under `runs`."""
        best = max((run for run in self.runs if "folder" in run), key=lambda run: run["objective"])
        record = self._record_of(best)
        own = {"name": self.case.name, "kind": "sweep", "key": self.key, "runs": self.runs, "seconds": self.seconds}
        return {key: record[key] for key in (*_SUMMARY, "periods", "notes")} | own | {"warning": self._warning}

    @property
    def _warning(self) -> str | None:
        """Each run's own, under its value."""
        records = [(run["value"], self._record_of(run)) for run in self.runs if "folder" in run]
        found = [
            f"with {self.key} = {value}, {record['warning']}" for value, record in records if record.get("warning")
        ]
        return ". Also, ".join(found) or None

    def _record_of(self, run: dict[str, Any]) -> dict[str, Any]:
        return dict(json.loads(self._files[f"{run['folder']}/{RESULT}"]))

    def figures(self) -> dict[str, "Figure"]:
        from pitcontrol.report.sweep import sweep_figure  # matplotlib is slow to import

        return {"sweep": sweep_figure(self.to_dict(), contents_of(self.case).units.money)}

    def save(self, folder: str | PathLike[str], *, figures: bool = True) -> None:
        """Write result.json, sweep.csv and each run's plan; with `figures`, the figure and the report."""
        record = self.to_dict()
        table = pd.json_normalize(
            [
                run | {"value": str(run["value"]) if isinstance(run["value"], dict | list) else run["value"]}
                for run in self.runs
            ]
        )
        pictures = report_files(record, contents_of(self.case).units, self.figures(), {}) if figures else {}
        write_folder(Path(folder), record, self._files | {"sweep.csv": csv_file(table)} | pictures)


def sweep(
    case: Case,
    key: str,
    values: Sequence[Any],
    *,
    verb: str = "solve",
    method: str | None = None,
    jobs: int = 1,
    cluster: str | None = None,
    resume: str | PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Sweep:
    """Run "solve", "pit" or "schedule" with the dotted `key` at each value. The other arguments are `risk`'s."""
    values = [value.tolist() if isinstance(value, np.ndarray | np.generic) else value for value in values]
    verb = verb.lower()
    method = method and method.lower()
    if verb not in _METHODS:
        raise InputError(f"unknown verb '{verb}'; {suggestion(verb, _METHODS)}")
    if method is not None and method not in _METHODS[verb]:
        cure = suggestion(method, _METHODS[verb]) if _METHODS[verb] else "leave it out"
        raise InputError(f"'{verb}' has no method '{method}'; {cure}")
    if not isinstance(case, Case) or not 0 < len(values) <= MAX_RUNS:
        raise InputError(f"a sweep needs a case file, and from 1 to {MAX_RUNS:,} values")
    monitor, names = Monitor.of(None, progress), []
    for value in values:
        with blaming(f"with {key} = {value!r}"):
            varied = case.replace({key: value})
            try:
                names.append(
                    f"{key} = {json.dumps(value)}\n{verb} {method} {fingerprint(contents_of(varied).identity())}"
                )
            except TypeError:
                raise InputError("a sweep's values must be numbers, formulas, lists or tables") from None
    tasks = {
        name: partial(_run, changes={key: value}, verb=verb, method=method)
        for name, value in zip(names, values, strict=True)
    }
    outcomes = Runner(executor(jobs, cluster), None if resume is None else Path(resume), "sweep", monitor.say).run(
        case, tasks
    )

    runs, files = [], dict[str, bytes]()
    for number, (name, value) in enumerate(zip(names, values, strict=True), 1):
        if isinstance(outcome := outcomes[name], Failure):
            runs.append({"value": value, "failure": outcome.reason})
            continue
        folder, record = f"run_{number}", json.loads(outcome[RESULT].tobytes())
        files |= {f"{folder}/{file}": content.tobytes() for file, content in outcome.items()}
        use = {
            resource: sum(row["use"][resource] for row in record["periods"]) for resource in record["periods"][0]["use"]
        }
        figures = {figure: record[figure] for figure in _SUMMARY} | {"seconds": record["seconds"]["solve"], "use": use}
        runs.append({"value": value, **figures, "folder": folder})
    if not files:
        raise NoPlanError(f"no run gave a plan; with {key} = {values[0]!r}: {runs[0]['failure']}")
    return Sweep(case, key, runs, monitor.seconds(contents_of(case).reading_seconds), files)


def _run(case: Case, changes: dict[str, Any], verb: str, method: str | None) -> Arrays:
    """The files that `check` needs."""
    case = case.replace(changes)
    if verb == "solve":
        record, files = solve(case, method).to_dict(), {}
    else:
        result = pit(case) if verb == "pit" else schedule(case, method or "auto")
        record, files = result.to_dict(), result._files()
    files |= contents_of(case).resolved_files()
    return {
        name: np.frombuffer(content, np.uint8)
        for name, content in (files | {RESULT: record_file(record, files)}).items()
    }
