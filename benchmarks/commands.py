"""Run a whole command in a process of its own, as a user does."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import pitcontrol

ROOT = Path(__file__).parent.parent


class Run(NamedTuple):
    record: dict  # its result.json
    seconds: float
    gigabytes: float  # at the peak


def run(command: str, cases: Path = ROOT / "cases", source: Path = ROOT, is_checked: bool = False) -> Run:
    """`command` names its case without the ending, as in "pit marvin --nested 5". `source` holds the package."""
    verb, name, *options = command.split()
    with tempfile.TemporaryDirectory() as folder:
        seconds, gigabytes = spent_on([verb, cases.resolve() / f"{name}.toml", *options, "--out", folder], source)
        if is_checked and not pitcontrol.check(folder).passed:
            raise RuntimeError(f"{command}: fails its check")
        return Run(json.loads(Path(folder, "result.json").read_text()), seconds, gigabytes)


def spent_on(words: list, source: Path = ROOT, may_fail: bool = False) -> tuple[float, float]:
    """The seconds and the peak gigabytes of `pitcontrol` with these words. `may_fail` allows the exit status 1."""
    # An installed package has its bytecode, so a setting that withholds it is not passed on.
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONDONTWRITEBYTECODE"}
    with tempfile.TemporaryFile("w+") as messages:
        command = [sys.executable, "-m", "pitcontrol", *words]
        started = time.perf_counter()
        process = subprocess.Popen(command, cwd=source, env=environment, stdout=subprocess.DEVNULL, stderr=messages)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started
        messages.seek(0)
        said = messages.read()
    if os.waitstatus_to_exitcode(status) not in (0, int(may_fail)) or "Traceback" in said:
        raise RuntimeError(f"{' '.join(map(str, words))}: {said}")
    return seconds, usage.ru_maxrss * 1024 / 1e9


def median(runs: list[Run]) -> Run:
    return sorted(runs, key=lambda one: one.seconds)[len(runs) // 2]


def numerical_work(command: str, repeats: int) -> tuple[float, float]:
    """The median of `seconds.solve` over fresh processes, and the value."""
    records = [run(f"{command} --no-figures").record for _ in range(repeats)]
    return sorted(record["seconds"]["solve"] for record in records)[repeats // 2], records[0]["objective"]
