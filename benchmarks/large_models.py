"""Time and memory over a tenfold range of blocks, and how well a time limit is kept, as whole commands.

With the argument `sizes` or `limits`, prints that table alone.
"""

import sys
import tempfile
from pathlib import Path

from benchmarks import porphyry
from benchmarks.commands import run
from benchmarks.support import header, row

SIZES = (porphyry.FULL_SIZE // 10, porphyry.FULL_SIZE // 3, porphyry.FULL_SIZE)
PUSHBACKS = "--set mining.width=90 --set mining.pushbacks=4"
BY_SIZE = {
    "`pit`": "pit porphyry",
    "`schedule`, to a gap of 1.5%": "schedule porphyry --gap 0.015 --time-limit 120",
    "`schedule`, four pushbacks of 90 m, 120 s": f"schedule porphyry {PUSHBACKS} --time-limit 120",
    "`solve`, 120 s": "solve porphyry --time-limit 120",
}
LIMITS = (10, 30)
TIMED = ("solve marvin", "schedule marvin", "solve marvin_pushbacks", "schedule marvin_pushbacks", "risk marvin_risk")


def by_size() -> None:
    header("command", "blocks", "value", "gap", "seconds", "peak GB")
    with tempfile.TemporaryDirectory() as folder:
        cases = {size: porphyry.write(Path(folder, str(size)), size).parent for size in SIZES}
        for label, command in BY_SIZE.items():
            for size in SIZES:
                record, seconds, gigabytes = run(f"{command} --no-figures", cases[size])
                gap = "–" if record["gap"] is None else f"{record['gap']:.2%}"
                row(label, f"{size:,}", f"{record['objective']:,.0f}", gap, f"{seconds:.0f}", f"{gigabytes:.2f}")


def by_limit() -> None:
    header("seconds taken, figures included", *(f"limit {limit} s" for limit in LIMITS))
    for command in TIMED:
        run(f"{command} --time-limit {LIMITS[0]}")  # compiles its kernels
        row(f"`{command}`", *(f"{run(f'{command} --time-limit {limit}').seconds:.1f}" for limit in LIMITS))


if __name__ == "__main__":
    if "limits" not in sys.argv:
        by_size()
    if "sizes" not in sys.argv:
        by_limit()
