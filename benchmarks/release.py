"""Today's code beside release 8976a28, as whole commands without figures. It needs the repository's history.

Arguments choose the rows whose labels hold them, as in `python -m benchmarks.release section "mine limit"`.
The release takes minutes to compile its kernels; `--keep FOLDER` keeps it for the next time.
"""

import io
import subprocess
import tarfile
import tempfile
from pathlib import Path

from benchmarks import porphyry
from benchmarks.commands import ROOT, Run, median, run
from benchmarks.support import CASES, arguments, chosen, header, row

RELEASE = "8976a28"
# With how often each is run; the two versions take turns.
COMMANDS = {
    "12-period section": ("solve marvin_section_sop", 5),
    "bauxite's final pit": ("pit bauxite", 5),
    "Marvin as shipped": ("solve marvin", 3),
    "Marvin, mine limit 30M": ("solve marvin --set capacity.mine.limit=30e6", 1),
    "Marvin, 35°": ("solve marvin --set slope.angle=35", 1),
    "kd": ("solve kd", 1),
    "mclaughlin_limit": ("solve mclaughlin_limit", 1),
    "Marvin, `schedule`, 60 s": ("schedule marvin --time-limit 60", 1),
    "porphyry, `schedule`, 120 s": ("schedule porphyry --time-limit 120", 1),
    "porphyry, `solve`, 120 s": ("solve porphyry --set solver.time_limit=120", 1),
}
# Small runs that compile the kernels of the commands that start so.
COMPILING = {
    "solve marvin_section": "solve marvin_section_sop",
    "pit": "pit bauxite",
    "schedule": "schedule marvin --time-limit 10",
    "solve": "solve marvin --set solver.nodes=[21,20] --set schedule.periods=4 --set capacity.mine.limit=30e6",
}


def unpack_release(folder: Path) -> None:
    archive = subprocess.run(["git", "archive", RELEASE, "pitcontrol"], cwd=ROOT, capture_output=True, check=True)
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")


def compile_kernels(labels: list[str], release: Path) -> None:
    starts = {next(start for start in COMPILING if COMMANDS[label][0].startswith(start)) for label in labels}
    for source in (release, ROOT):
        for start in sorted(starts):
            run(f"{COMPILING[start]} --no-figures", source=source)
    if "solve" in starts:  # today's has further kernels for large plans
        run("solve marvin --no-figures")


def figures(done: Run) -> list[str]:
    record = done.record
    gap = "–" if record["gap"] is None else f"{record['gap']:.2%}"
    conditions = {True: "met", False: "not met", None: "–"}[(record.get("pmp") or {}).get("passed")]
    return [f"{record['objective']:,.0f}", gap, conditions, f"{done.gigabytes:.2f}", f"{done.seconds:.1f}"]


def compare(label: str, release: Path, blocks: int) -> None:
    command, repeats = COMMANDS[label]
    cases = porphyry.write(release, blocks).parent if "porphyry" in command else CASES
    turns = [[run(f"{command} --no-figures", cases, source) for source in (release, ROOT)] for _ in range(repeats)]
    before, now = (median(list(runs)) for runs in zip(*turns, strict=True))
    row(label.replace("porphyry", f"porphyry of {blocks:,} blocks"), RELEASE, *figures(before), "")
    row("", "today", *figures(now), f"{before.seconds / now.seconds:.1f}")


if __name__ == "__main__":
    parser = arguments(__doc__)
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="for the release and its compiled kernels")
    parser.add_argument("--blocks", type=int, default=porphyry.FULL_SIZE, help="of the porphyry")
    given = parser.parse_args()
    labels = chosen(COMMANDS, given.rows)
    with tempfile.TemporaryDirectory() as scratch:
        release = (given.keep or Path(scratch)).resolve() / RELEASE
        if not release.exists():
            unpack_release(release)
        compile_kernels(labels, release)
        header("command", "code", "value", "gap", "conditions", "peak GB", "seconds", "times as fast")
        for label in labels:
            compare(label, release, given.blocks)
