"""Run tasks, and keep each one that finishes so that a rerun resumes."""

import hashlib
import os
import zipfile
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from pitcontrol.core.errors import InputError
from pitcontrol.core.monitor import Progress
from pitcontrol.tasks.executors import Arrays, Executor, Failure, Outcome, Task

_NAME_DIGITS = 24  # of a fingerprint: too many to collide, and few enough for a path on Windows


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

    def run(self, shared: Any, tasks: Mapping[str, Task]) -> dict[str, Outcome]:
        """In the order of `tasks`. A failure is not kept, so a rerun tries it again.

        Progress shows only the first line of a task's name.
        """
        done: dict[str, Outcome] = {name: kept for name in tasks if (kept := self._load(name)) is not None}
        left = {name: task for name, task in tasks.items() if name not in done}
        self.say(f"{len(done)} of {len(tasks)} tasks were done before; starting (a first run also compiles)")
        for name, outcome in self.execute(shared, left) if left else ():
            done[name] = outcome
            if not isinstance(outcome, Failure):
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
