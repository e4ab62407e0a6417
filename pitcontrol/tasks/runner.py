"""Run tasks, and keep each one that finishes so that a rerun resumes."""

import hashlib
import math
import os
import time
import zipfile
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from pitcontrol.core.errors import InputError, OutOfTimeError
from pitcontrol.core.monitor import Progress
from pitcontrol.tasks.executors import Arrays, Executor, Failure, Outcome, Task

_NAME_DIGITS = 24  # of a fingerprint: too many to collide, and few enough for a path on Windows
_FOR_A_TASK = 0.9  # of its share of the time; the rest is for its last step, and for sending its outcome
_LEAST_SECONDS = 1e-3

TimedTask = Callable[..., Arrays]  # of the shared model, and of `time_limit`


def fingerprint(contents: Iterable[bytes]) -> str:
    digest = hashlib.sha256(version("pitcontrol").encode())
    for content in contents:
        digest.update(hashlib.sha256(content).digest())
    return digest.hexdigest()


@dataclass(frozen=True)
class Runner:
    execute: Executor
    folder: str | os.PathLike[str] | None  # of finished tasks
    inputs: str  # the fingerprint of all that the tasks depend on, besides their names
    say: Progress
    workers: int = 1  # that share a time limit

    def run_within(self, seconds: float, shared: Any, tasks: Mapping[str, TimedTask]) -> dict[str, Outcome]:
        """Each task gets an even share of the time that is left as it starts. None but the first starts too late.

        Nothing is kept under a time limit, since a rerun should not be held to a hurried outcome.
        """
        if seconds == math.inf:
            return self.run(shared, tasks)
        end = time.time() + seconds  # the one clock that processes and machines have in common
        timed: dict[str, Task] = {
            name: partial(_in_its_share, task, end, math.ceil((len(tasks) - place) / self.workers), place == 0)
            for place, (name, task) in enumerate(tasks.items())
        }
        return self.run(shared, timed, keeps=False)

    def run(self, shared: Any, tasks: Mapping[str, Task], keeps: bool = True) -> dict[str, Outcome]:
        """In the order of `tasks`. A failure is not kept, so a rerun tries it again.

        Progress shows only the first line of a task's name.
        """
        done: dict[str, Outcome] = {name: kept for name in tasks if (kept := self._load(name)) is not None}
        left = {name: task for name, task in tasks.items() if name not in done}
        self.say(f"{len(done)} of {len(tasks)} tasks were done before; starting (a first run also compiles)")
        for name, outcome in self.execute(shared, left) if left else ():
            done[name] = outcome
            if keeps and not isinstance(outcome, Failure):
                self._keep(name, outcome)
            self.say(f"{len(done)} of {len(tasks)} tasks done; the last was {name.splitlines()[0]}")
        return {name: done[name] for name in tasks}

    def _path(self, name: str) -> Path | None:
        if self.folder is None:
            return None
        digest = fingerprint([self.inputs.encode(), name.encode()])
        return Path(self.folder, f"{digest[:_NAME_DIGITS]}.npz")

    def _load(self, name: str) -> Arrays | None:
        path = self._path(name)
        if path is None or not path.is_file():
            return None
        try:
            with path.open("rb") as file:
                return dict(np.load(file))
        except (OSError, ValueError, EOFError, zipfile.BadZipFile):
            return None

    def _keep(self, name: str, arrays: Mapping[str, Any]) -> None:
        if (path := self._path(name)) is None:
            return
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with (staged := path.with_suffix(f".{os.getpid()}.part")).open("wb") as file:
                np.savez_compressed(file, **arrays)
            staged.replace(path)
        except OSError as error:
            raise InputError(f"cannot write to {path.parent}: {error.strerror}; choose another --out") from None


def _in_its_share(task: TimedTask, end: float, turns_left: int, is_needed: bool, shared: Any) -> Arrays:
    left = end - time.time()
    if left <= 0 and not is_needed:
        raise OutOfTimeError("the time limit left it no time; raise the limit")
    return task(shared, time_limit=max(_FOR_A_TASK * left / turns_left, _LEAST_SECONDS))
