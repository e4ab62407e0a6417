"""Time and memory over a tenfold range of blocks, as whole commands without figures.

Arguments choose rows and sizes, as in `python -m benchmarks.large_models pit pushbacks --blocks 140000 1400000`.
"""

import tempfile
from pathlib import Path

from benchmarks import porphyry
from benchmarks.commands import run
from benchmarks.support import arguments, chosen, header, row

SIZES = [porphyry.FULL_SIZE // 10, porphyry.FULL_SIZE // 3, porphyry.FULL_SIZE]
COMMANDS = {
    "`pit`": "pit porphyry",
    "`schedule`, to a gap of 1.5%": "schedule porphyry --gap 0.015",
    "four pushbacks of 90 m": f"schedule porphyry {porphyry.PUSHBACKS}",
    "`solve`": "solve porphyry",
}
COMPILING = 4_000  # blocks, of a model on which each command runs first
COMPILING_LIMIT = 5

if __name__ == "__main__":
    parser = arguments(__doc__)
    parser.add_argument("--blocks", type=int, nargs="+", default=SIZES, help="about so many in each model")
    parser.add_argument("--limit", type=float, default=120, help="seconds for each command")
    given = parser.parse_args()
    labels = chosen(COMMANDS, given.rows)
    with tempfile.TemporaryDirectory() as folder:
        cases = {size: porphyry.write(Path(folder, str(size)), size).parent for size in (COMPILING, *given.blocks)}
        header(f"command, with a limit of {given.limit:g} s", "blocks", "value", "gap", "seconds", "peak GB")
        for label in labels:
            command = f"{COMMANDS[label]} --no-figures --time-limit"
            run(f"{command} {COMPILING_LIMIT}", cases[COMPILING])
            for size in given.blocks:
                record, seconds, gigabytes = run(f"{command} {given.limit}", cases[size])
                gap = "–" if record["gap"] is None else f"{record['gap']:.2%}"
                row(label, f"{size:,}", f"{record['objective']:,.0f}", gap, f"{seconds:.1f}", f"{gigabytes:.2f}")
