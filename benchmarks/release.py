"""Today's code beside release 8976a28, as whole commands without figures. It needs the repository's history.

Arguments choose the rows whose labels hold them, as in `python -m benchmarks.release section "mine limit"`.
"""

import io
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from benchmarks import porphyry
from benchmarks.commands import ROOT, Run, median, run
from benchmarks.support import CASES, header, row

RELEASE = "8976a28"
# With how often each is run; the two versions take turns.
COMMANDS = {
    "12-period section": ("solve marvin_section_sop", 5),
    "bauxite's final pit": ("pit bauxite", 5),
    "Marvin": ("solve marvin", 1),
    "Marvin, mine limit 30M": ("solve marvin --set capacity.mine.limit=30e6", 1),
    "Marvin, 35°": ("solve marvin --set slope.angle=35", 1),
    "kd": ("solve kd", 1),
    "mclaughlin_limit": ("solve mclaughlin_limit", 1),
    "Marvin, `schedule`, 60 s": ("schedule marvin --time-limit 60", 1),
    "1.4 million blocks, `schedule`, 120 s": ("schedule porphyry --time-limit 120", 1),
    "1.4 million blocks, `solve`, 120 s": ("solve porphyry --set solver.time_limit=120", 1),
}
# Small runs that between them compile every kernel.
COMPILING = (
    "solve marvin_section_sop",
    "solve marvin --set solver.nodes=[21,20] --set schedule.periods=4 --set capacity.mine.limit=30e6",
    "pit bauxite",
    "schedule marvin --time-limit 30",
)


def unpack_release(folder: Path) -> None:
    archive = subprocess.run(["git", "archive", RELEASE, "pitcontrol"], cwd=ROOT, capture_output=True, check=True)
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")


def figures(done: Run) -> list[str]:
    record = done.record
    gap = "–" if record["gap"] is None else f"{record['gap']:.2%}"
    conditions = {True: "met", False: "not met", None: "–"}[(record.get("pmp") or {}).get("passed")]
    return [f"{record['objective']:,.0f}", gap, conditions, f"{done.gigabytes:.2f}", f"{done.seconds:.1f}"]


def compare(label: str, release: Path) -> None:
    command, repeats = COMMANDS[label]
    cases = porphyry.write(release).parent if "porphyry" in command else CASES
    turns = [[run(f"{command} --no-figures", cases, source) for source in (release, ROOT)] for _ in range(repeats)]
    before, now = (median(list(runs)) for runs in zip(*turns, strict=True))
    row(label, RELEASE, *figures(before), "")
    row("", "today", *figures(now), f"{before.seconds / now.seconds:.1f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        unpack_release(Path(folder))
        for source in (Path(folder), ROOT):
            for command in COMPILING:
                run(f"{command} --no-figures", source=source)
        header("command", "code", "value", "gap", "conditions", "peak GB", "seconds", "times as fast")
        for label in COMMANDS:
            if any(words in label for words in sys.argv[1:] or [""]):
                compare(label, Path(folder))
