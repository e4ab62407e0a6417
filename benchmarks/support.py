"""What the benchmarks share."""

import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pitcontrol
from pitcontrol.formats.datasets import locate

CASES = Path(__file__).parent.parent / "cases"


def case(name: str, changes: dict | None = None) -> pitcontrol.Case:
    return pitcontrol.load_case(CASES / f"{name}.toml", changes)


def data(name: str) -> Path:
    return locate(name, CASES)


def timed(work, repeats: int = 1):
    """The median time in seconds, and the last result."""
    seconds = []
    for _ in range(repeats):
        started = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - started)
    return sorted(seconds)[len(seconds) // 2], result


def row(*cells) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*cells) -> None:
    print()
    row(*cells)
    print("|---" * len(cells) + "|")


def in_fresh_process(work, *arguments):
    """The result of the work, and its process's peak memory in GB."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
        return pool.submit(_with_peak, work, arguments).result()


def _with_peak(work, arguments):
    result = work(*arguments)
    peak = next(line for line in Path("/proc/self/status").read_text().splitlines() if line.startswith("VmHWM"))
    return result, int(peak.split()[1]) * 1024 / 1e9
