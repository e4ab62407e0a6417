"""What the benchmarks share."""

import argparse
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


def arguments(description: str) -> argparse.ArgumentParser:
    """With words that choose rows."""
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("rows", nargs="*", help="only the rows whose labels hold one of these")
    return parser


def chosen(labels, words: list[str]) -> list[str]:
    if unknown := [word for word in words if not any(word in label for label in labels)]:
        raise SystemExit(f"no row holds '{unknown[0]}'; the rows are: {'; '.join(labels)}")
    return [label for label in labels if any(word in label for word in words or [""])]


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
