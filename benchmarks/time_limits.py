"""The seconds that whole commands take under a time limit, figures included, on Marvin and on the porphyry.

Arguments choose rows and limits, as in `python -m benchmarks.time_limits Marvin --limits 10`. A row that overruns its
limit is run once more, since it may have been compiling kernels, and both times are given.
"""

import tempfile
from functools import cache
from pathlib import Path

from benchmarks import porphyry
from benchmarks.commands import spent_on
from benchmarks.support import CASES, arguments, chosen, header, row

ALLOWED = 1.05  # times the limit
# A word in capitals is a file: a case, or the result of the row with that verb.
COMMANDS = {
    "`schedule`": "schedule CASE",
    "`evaluate`": "evaluate CASE SCHEDULE",
    "`check` of blocks": "check SCHEDULE",
    "`solve`": "solve CASE",
    "`check` of surfaces": "check SOLVE",
    "pushbacks by `schedule`": f"schedule CASE {porphyry.PUSHBACKS}",
    "pushbacks by `solve`": f"solve CASE {porphyry.PUSHBACKS}",
}
ROWS = {f"{mine}, {label}": (mine, command) for mine in ("Marvin", "porphyry") for label, command in COMMANDS.items()}


class Mines:
    def __init__(self, folder: Path, blocks: int) -> None:
        self._folder = folder
        self._case = cache(lambda mine: CASES / "marvin.toml" if mine == "Marvin" else porphyry.write(folder, blocks))

    def seconds(self, mine: str, command: str, limit: float) -> float:
        verb, *rest = command.split()
        words = [verb, *(self._file(mine, word, limit) if word.isupper() else word for word in rest)]
        if verb == "check":  # it fails where time ran out before the conditions were tested
            return spent_on([*words, "--time-limit", str(limit)], may_fail=True)[0]
        out = self._folder / mine / (verb if rest == ["CASE"] else "other")
        return spent_on([*words, "--time-limit", str(limit), "--out", out])[0]

    def _file(self, mine: str, word: str, limit: float) -> Path:
        if word == "CASE":
            return self._case(mine)
        result = self._folder / mine / word.lower()
        if not result.exists():
            self.seconds(mine, f"{word.lower()} CASE", limit)
        return result

    def cell(self, mine: str, command: str, limit: float) -> str:
        first = self.seconds(mine, command, limit)
        if first <= ALLOWED * limit:
            return f"{first:.1f}"
        second = self.seconds(mine, command, limit)
        return f"{first:.1f}, then {second:.1f}" + (" (over)" if second > ALLOWED * limit else "")


if __name__ == "__main__":
    parser = arguments(__doc__)
    parser.add_argument("--limits", type=float, nargs="+", default=[10, 30], help="in seconds")
    parser.add_argument("--blocks", type=int, default=porphyry.FULL_SIZE, help="of the porphyry")
    given = parser.parse_args()
    labels = chosen(ROWS, given.rows)
    with tempfile.TemporaryDirectory() as folder:
        mines = Mines(Path(folder), given.blocks)
        header("seconds taken", *(f"limit {limit:g} s" for limit in given.limits))
        for label in labels:
            row(label, *(mines.cell(*ROWS[label], limit) for limit in given.limits))
