"""A command's time limit counts all of it. Its verb gets what is left after starting and reading, less the writing."""

import time
from importlib import import_module
from statistics import median
from typing import Literal

import pitcontrol
from pitcontrol.cli.tables import print_warning
from pitcontrol.core.size_limits import MAX_SHEET_CELLS
from pitcontrol.formats.exports.choice import checked_exports

_OUTSIDE_THE_COMMAND = 0.3  # seconds, for Python to start and to end
_LEAST_SECONDS = 0.3  # that a verb gets
_OVERRUN = 1.05  # past this, the user is told
_SMALL_SHARE = 0.25  # of the limit: a search that got less is told too

# The seconds of writing, on an ordinary core, with a margin.
_PER_CELL = 2e-7  # of blocks.csv
_PER_POINT = 8e-6  # of a surface, with its outlines
_PER_ARC = 6e-7  # of MineLib's files
_PER_SENSITIVITY = 3e-6  # for each parameter, and each cell of the densities
_PER_EXPORTED = {"omf": 6e-7, "vtk": 1.2e-6, "parquet": 1e-7, "xlsx": 1.2e-5}  # cell or point
_FOR_FIGURES = 2.6
_FOR_PUSHBACKS_FIGURES = 1.8
_PER_POINT_DRAWN = 2e-6
# How long an ordinary core takes to print so many numbers.
_TRIAL_NUMBERS = 25_000
_TRIAL_SECONDS = 0.012
_TRIALS = 5  # since one may be held up

Plan = Literal["pit", "schedule", "surfaces", "sweep"]


class CommandClock:
    """Made as the command starts."""

    def __init__(self, limit: float | None, figure_format: str = "png", export: list[str] | None = None) -> None:
        self._export = export or []
        self._drawings = 1 if figure_format == "png" else 2  # the page has each figure as PNG too
        self._started = time.perf_counter() - _OUTSIDE_THE_COMMAND
        self._limit = limit
        self._left = limit

    def left(self, writing: float = 0.0) -> float | None:
        """The verb's limit."""
        from pitcontrol.api.timing import checked_limit

        if limit := checked_limit(self._limit):
            self._left = max(limit - self._elapsed - writing, min(_LEAST_SECONDS, limit))
        return self._left

    def left_for(
        self, case: "pitcontrol.Case | pitcontrol.MineLibCase", plan: Plan, figures: bool, minelib: bool = False
    ) -> float | None:
        """The same, where such a plan of this case is to be written afterwards."""
        if self._limit is None:
            return None
        if figures:
            import_module("pitcontrol.report.style")  # matplotlib, whose first import also indexes the fonts
        seconds = _writing_seconds(case, plan, figures * self._drawings, minelib, checked_exports(self._export))
        return self.left(_slowness() * seconds)

    def or_the_cases_own(self, case: "pitcontrol.Case | pitcontrol.MineLibCase", needs_one: bool = False) -> None:
        """Where the command gave no limit."""
        from pitcontrol.api.timing import DEFAULT_SECONDS, limit_of
        from pitcontrol.case.boundary import contents_of

        self._limit = limit_of(contents_of(case).solver, self._limit, DEFAULT_SECONDS if needs_one else None)

    def warn(self, status: str | None = None) -> None:
        """Of a limit that was too short for what no search can leave out."""
        if self._limit is None or self._left is None:
            return
        if self._elapsed > _OVERRUN * self._limit:
            print_warning(
                f"this took {self._elapsed:.1f} s, past the limit of {self._limit:g} s; reading, a first plan, "
                "writing and a first run's compiling cannot be cut short"
            )
        elif status == "time_limit" and self._left < _SMALL_SHARE * self._limit:
            print_warning(f"reading and writing left the search {self._left:.1f} s; raise the time limit")

    @property
    def _elapsed(self) -> float:
        return time.perf_counter() - self._started


def _writing_seconds(
    case: "pitcontrol.Case | pitcontrol.MineLibCase", plan: Plan, drawings: int, minelib: bool, formats: tuple[str, ...]
) -> float:
    from pitcontrol.case.boundary import contents_of

    if plan == "sweep":  # its runs have made their own files
        return _FOR_FIGURES * drawings
    if plan == "surfaces" and isinstance(case, pitcontrol.Case):
        problem = contents_of(case).problem
        points = problem.mesh.grid.size * (problem.horizon.steps + 1)
        has_pushbacks = problem.block_reading is not None
        seconds = _PER_SENSITIVITY * len(problem.field_densities.start) * len(contents_of(case).parameters_read)
        source = contents_of(case).source
        cells = len(source.model.columns["x"]) * (len(source.model.given) + 2) if source else 0
    else:
        blocks = contents_of(case).block_problem
        models = [mine.model for mine in contents_of(case).block_problem_by_mine.values() if mine.model]
        points = sum(model.grid.size for model in models) * (1 + (blocks.horizon.periods if plan == "schedule" else 1))
        has_pushbacks = blocks.mining.has_pushbacks
        cells = len(blocks.lead) * (len(blocks.listing) + 3)  # with the plan's own columns
        seconds = _PER_ARC * len(blocks.graph.predecessors[1]) if minelib else 0.0
    seconds += _PER_CELL * cells + sum(_PER_EXPORTED[name] * (cells + points) for name in formats if name != "xlsx")
    if "xlsx" in formats and cells <= MAX_SHEET_CELLS:
        seconds += _PER_EXPORTED["xlsx"] * cells
    seconds += drawings * (_FOR_FIGURES + _FOR_PUSHBACKS_FIGURES * has_pushbacks + _PER_POINT_DRAWN * points)
    return seconds + _PER_POINT * points


def _slowness() -> float:
    """Of this machine under its present load, beside an ordinary core."""
    return median(_trial() for _ in range(_TRIALS)) / _TRIAL_SECONDS


def _trial() -> float:
    started = time.perf_counter()
    ",".join(str(number / 7) for number in range(_TRIAL_NUMBERS))
    return time.perf_counter() - started
