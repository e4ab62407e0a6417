"""`sweep`: one run for each value of a key."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from os import PathLike
from typing import Any

import numpy as np

from pitcontrol.api.blocks import pit, schedule
from pitcontrol.api.solve import solve
from pitcontrol.api.timing import checked_limit
from pitcontrol.blocks.scheduler import BLOCK_METHODS
from pitcontrol.case.boundary import contents_of
from pitcontrol.case.case import Case, require_case
from pitcontrol.continuous.methods import METHODS
from pitcontrol.core.errors import InputError, NoPlanError, blaming, suggestion
from pitcontrol.core.monitor import Monitor, Progress
from pitcontrol.core.size_limits import MAX_RUNS
from pitcontrol.formats.output.result_folder import RESULT, record_file
from pitcontrol.results.boundary import solution_of
from pitcontrol.results.rows import Run
from pitcontrol.results.sweep import RUN_FIGURES, Sweep
from pitcontrol.tasks.executors import Arrays, Failure, Outcome, executor
from pitcontrol.tasks.runner import Runner, fingerprint

_METHODS = {"solve": ("auto", *METHODS), "pit": (), "schedule": BLOCK_METHODS}
_NEEDS = f"a sweep needs a case file, and from 1 to {MAX_RUNS:,} values"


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
    time_limit: float | None = None,
) -> Sweep:
    """Plan the case once for each value of a key.

    Args:
        case: what the runs have in common.
        key: a dotted key of the case, as "slope.angle".
        values: numbers, formulas, lists or tables. All are validated before the first run.
        verb: what to run: "solve", "pit" or "schedule".
        method: that verb's method.
        jobs: how many local processes share the runs.
        cluster: the address of a Dask scheduler to run on instead.
        resume: a folder that keeps each finished run, so that the same call does not run it again.
        progress: called with a line of text as the work goes on.
        time_limit: seconds for the whole call, which the runs share. The case's `solver.time_limit` is for each run.

    Returns:
        A `Sweep`. A run that gives no plan has its `failure` there, and loses no other.

    Raises:
        InputError: a value does not suit the key, or the verb or the method is unknown.
        NoPlanError: no run gave a plan.

    Example:
        >>> angles = pitcontrol.sweep(pitcontrol.demo_case(), "slope.angle", [40, 50], verb="pit")
        >>> [(run.value, run.status) for run in angles.runs]
        [(40, 'optimal'), (50, 'optimal')]
    """
    values = [value.tolist() if isinstance(value, np.ndarray | np.generic) else value for value in values]
    experiment = _Experiment(key, verb.lower(), method and method.lower())
    require_case(case, _NEEDS)
    if not 0 < len(values) <= MAX_RUNS:
        raise InputError(_NEEDS)
    _require_read(case, key)
    monitor = Monitor.of(checked_limit(time_limit), progress)
    names = [experiment.task_name(case, value) for value in values]
    tasks = {name: partial(experiment.run, value=value) for name, value in zip(names, values, strict=True)}
    runner = Runner(executor(jobs, cluster), resume, "sweep", monitor.say, jobs)
    outcomes = runner.run_within(monitor.remaining, case, tasks)

    runs, files = _gathered(values, [outcomes[name] for name in names])
    if not files:
        raise NoPlanError(f"no run gave a plan; with {key} = {values[0]!r}: {runs[0].failure}")
    return Sweep(case, key, runs, monitor.seconds(contents_of(case).reading_seconds), files)


def _require_read(case: Case, key: str) -> None:
    table, _, name = key.partition(".")
    read = contents_of(case).parameters_read
    if table == "parameters" and name and name.lower() not in read:
        cure = suggestion(name, read) if read else "use its name in one"
        raise InputError(f"{key}: no formula reads it, so every run would be the same; {cure}")


@dataclass(frozen=True)
class _Experiment:
    """What is done with each value."""

    key: str
    verb: str
    method: str | None

    def __post_init__(self) -> None:
        if self.verb not in _METHODS:
            raise InputError(f"unknown verb '{self.verb}'; {suggestion(self.verb, _METHODS)}")
        methods = _METHODS[self.verb]
        if self.method is not None and self.method not in methods:
            cure = suggestion(self.method, methods) if methods else "leave it out"
            raise InputError(f"'{self.verb}' has no method '{self.method}'; {cure}")

    def task_name(self, case: Case, value: Any) -> str:
        """It holds all that the run depends on, since a kept run is found by it. Making it validates the value."""
        with blaming(f"with {self.key} = {value!r}"):
            varied = contents_of(case.replace({self.key: value}))
            try:
                return f"{self.key} = {json.dumps(value)}\n{self.verb} {self.method} {fingerprint(varied.identity())}"
            except TypeError:
                raise InputError("a sweep's values must be numbers, formulas, lists or tables") from None

    def run(self, case: Case, value: Any, time_limit: float | None = None) -> Arrays:
        """The files that `check` needs, each as an array of bytes."""
        case = case.replace({self.key: value})
        files = contents_of(case).resolved_files()
        seconds = min(filter(None, [time_limit, contents_of(case).solver.time_limit]), default=None)
        if self.verb == "solve":
            record = solve(case, self.method, time_limit=seconds).to_dict()
        else:
            verb = pit if self.verb == "pit" else partial(schedule, method=self.method or "auto")
            result = verb(case, time_limit=seconds)
            record = result.to_dict()
            files |= solution_of(result).files()
        files[RESULT] = record_file(record, files)
        return {name: np.frombuffer(content, np.uint8) for name, content in files.items()}


def _gathered(values: list[Any], outcomes: list[Outcome]) -> tuple[list[Run], dict[str, bytes]]:
    """Each run's row, and the files of those that have a plan."""
    runs = []
    files = {}
    for number, (value, outcome) in enumerate(zip(values, outcomes, strict=True), 1):
        if isinstance(outcome, Failure):
            runs.append(Run(value=value, failure=outcome.reason))
            continue
        folder = f"run_{number}"
        runs.append(_row_of(value, json.loads(outcome[RESULT].tobytes()), folder))
        for name, content in outcome.items():
            files[f"{folder}/{name}"] = content.tobytes()
    return runs, files


def _row_of(value: Any, record: dict[str, Any], folder: str) -> Run:
    figures = {key: record[key] for key in RUN_FIGURES}
    periods = record["periods"]
    use = {resource: sum(period["use"][resource] for period in periods) for resource in periods[0]["use"]}
    return Run(value=value, **figures, seconds=record["seconds"]["solve"], use=use, folder=folder)
