"""How a command writes its result, within its time limit."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pitcontrol.cli.durations import Durations, Plan
from pitcontrol.cli.tables import print_result
from pitcontrol.cli.time_limit import CommandClock
from pitcontrol.formats.exports.choice import checked_exports
from pitcontrol.formats.output.result_folder import RESULT, read_record

if TYPE_CHECKING:
    from pitcontrol import BlockResult, Case, Comparison, MineLibCase, Result, Sweep


@dataclass
class Writer:
    """Made as the command starts."""

    clock: CommandClock
    out: Path
    figures: bool
    figure_format: str
    export: list[str] | None
    minelib: bool = False

    def left_for(self, case: "Case | MineLibCase", plan: Plan, is_one_plan: bool = True) -> float | None:
        """The verb's limit, where such a plan of this case is to be written afterwards."""
        if not self.clock.has_a_limit:
            return None
        durations = Durations.of(case, plan, self.minelib, checked_exports(self.export or ()))
        if not is_one_plan:
            durations = replace(durations, figures=Durations().figures)
        if self.figure_format != "png":  # the page has each figure as PNG too
            durations = replace(durations, figures=2 * durations.figures)
        return self.clock.left_before(durations, self.figures)

    def save(self, result: "BlockResult | Result | Comparison | Sweep") -> None:
        """An unfinished run has no figures, and never replaces an earlier result."""
        is_interrupted = getattr(result, "interrupted", False)
        if is_interrupted and (self.out / RESULT).exists():
            self.out /= "interrupted"
        options: dict[str, Any] = {"minelib": True} if self.minelib else {}
        options |= {"figure_format": self.figure_format, "export": self.export or ()}
        result.save(self.out, figures=self.figures and not is_interrupted, **options)

    def print(self) -> None:
        record = read_record(self.out)
        print_result(record, self.out)
        self.clock.warn(record)
