"""How a command writes its result, within its time limit."""

import shlex
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pitcontrol
from pitcontrol.cli.durations import Durations, Plan
from pitcontrol.cli.tables import print_result, print_warning
from pitcontrol.cli.time_limit import CommandClock
from pitcontrol.formats.exports.choice import checked_exports
from pitcontrol.formats.output.result_folder import REPORT, RESULT, read_record

if TYPE_CHECKING:
    from pitcontrol import BlockResult, Case, Comparison, MineLibCase, Result, Sweep

_ALL_FIGURES = "the figures"


@dataclass
class Writer:
    """Made as the command starts."""

    clock: CommandClock
    out: Path
    figures: bool
    figure_format: str
    export: list[str] | None
    minelib: bool = False
    _can_wait: bool = field(default=False, init=False)
    _left_out: list[str] = field(default_factory=list, init=False)

    def left_for(self, case: "Case | MineLibCase", plan: Plan, is_one_plan: bool = True) -> float | None:
        """The verb's limit, where such a plan of this case is to be written afterwards."""
        if not self.clock.has_a_limit:
            return None
        durations = Durations.of(case, plan, self.minelib, checked_exports(self.export or ()))
        if not is_one_plan:
            durations = replace(durations, figures=Durations().figures)
        if self.figure_format != "png":  # the page has each figure as PNG too
            durations = replace(durations, figures=2 * durations.figures)
        self._can_wait = is_one_plan and not (plan == "surfaces" and _is_a_section(case))
        return self.clock.left_before(durations, self.figures, self._can_wait)

    def save(self, result: "BlockResult | Result | Comparison | Sweep") -> None:
        """An unfinished run has no figures, and never replaces an earlier result."""
        is_interrupted = getattr(result, "interrupted", False)
        if is_interrupted and (self.out / RESULT).exists():
            self.out /= "interrupted"
        figures = self.figures and not is_interrupted
        by_the_clock = figures and self._can_wait and self.clock.may_leave_out
        options: dict[str, Any] = {"minelib": True} if self.minelib else {}
        options |= {"figure_format": self.figure_format, "export": self.export or ()}
        result.save(self.out, figures=figures and not by_the_clock, **options)
        if by_the_clock:
            self._draw_what_fits(result)

    def _draw_what_fits(self, result: Any) -> None:
        from pitcontrol.results.drawing import Drawing

        if self.clock.holds_a_figure():
            in_time = partial(self.clock.in_time, left_out=self._left_out)
            Drawing.of(result).add_to(self.out, self.figure_format, in_time)
        elif self.clock.holds_the_page():
            self._left_out = [_ALL_FIGURES]
            replace(Drawing.of(result), figures=dict).add_to(self.out, self.figure_format)
        else:
            self._left_out = [_ALL_FIGURES, REPORT]

    def print(self) -> None:
        record = read_record(self.out)
        print_result(record, self.out)
        if self._left_out:
            print_warning(f"the time limit left out {self._missing}; this draws them: {self._drawing_command}")
        self.clock.warn(record)

    @property
    def _missing(self) -> str:
        if _ALL_FIGURES in self._left_out:
            return " and ".join(self._left_out)
        return ", ".join(f"{name}.{self.figure_format}" for name in self._left_out)

    @property
    def _drawing_command(self) -> str:
        in_this_format = [] if self.figure_format == "png" else ["--figure-format", self.figure_format]
        return shlex.join(["pitcontrol", "draw", str(self.out), *in_this_format])


def _is_a_section(case: "Case | MineLibCase") -> bool:
    """Its figures may show a value function or an exact solution, which no folder keeps."""
    from pitcontrol.case.boundary import contents_of

    return isinstance(case, pitcontrol.Case) and contents_of(case).problem.mesh.grid.is_section
