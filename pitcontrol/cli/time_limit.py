"""A command's time limit counts all of it. Its verb gets what is left after starting and reading, less the writing.

The plan's files are written first, and always. Figures follow for as long as the clock allows, so a wrong estimate of
their time costs a figure that `draw` makes up for, and not the limit.
"""

import math
from collections.abc import Iterable, Iterator
from importlib import import_module
from time import perf_counter
from typing import TYPE_CHECKING

import pitcontrol
from pitcontrol.cli.durations import PER_FIGURE, Durations, slowness
from pitcontrol.cli.running import clear_progress
from pitcontrol.cli.tables import print_warning

if TYPE_CHECKING:
    from pitcontrol.report.text import Record

_OUTSIDE_THE_COMMAND = 0.4  # seconds, for Python to start and to end
_LEAST_SECONDS = 0.3  # that a verb gets
_OVERRUN = 1.05  # past this, the user is told
_HOPELESS = 1.2  # times the limit: an estimate past this is told at once
_LONG_WAIT = 3.0  # seconds
_DRAWING_ENDS = 1.02  # times the limit
_ALWAYS_DRAWN = 10.0  # seconds: a shorter limit could seldom hold any figures, so it leaves none out
_MOST_FOR_FIGURES = 0.4  # of the time left: if they need more, the search comes first
_LAYING_OUT = 0.25  # of the figures' time, which passes before the first is drawn
_STARVED = 0.5  # of the limit: a search that got less is told
_WIDE_GAP = 0.05  # and so is one that ends with this


class CommandClock:
    """Made as the command starts."""

    def __init__(self, limit: float | None) -> None:
        self._started = perf_counter() - _OUTSIDE_THE_COMMAND
        self._limit = limit
        self._left = limit
        self._durations = Durations()

    def or_the_cases_own(self, case: "pitcontrol.Case | pitcontrol.MineLibCase", needs_one: bool = False) -> None:
        """Where the command gave no limit."""
        from pitcontrol.api.timing import DEFAULT_SECONDS, limit_of
        from pitcontrol.case.boundary import contents_of

        self._limit = limit_of(contents_of(case).solver, self._limit, DEFAULT_SECONDS if needs_one else None)

    def left(self, writing: float = 0.0) -> float | None:
        """The verb's limit."""
        from pitcontrol.api.timing import checked_limit

        if limit := checked_limit(self._limit):
            self._left = max(limit - self._elapsed - writing, min(_LEAST_SECONDS, limit))
        return self._left

    def left_before(self, durations: Durations, figures: bool, can_wait: bool) -> float | None:
        """The same, where a result is to be written. Its figures `can_wait` if `draw` would give the same."""
        assert self._limit is not None
        self._durations = durations
        pace = slowness()
        self._warn_if_hopeless(pace * (durations.first_plan + durations.files))
        writing = pace * (durations.files + figures * durations.page)
        spare = self._limit - self._elapsed - pace * durations.first_plan - writing
        fits = pace * durations.figures <= _MOST_FOR_FIGURES * spare
        if figures and (fits or not can_wait or not self.may_leave_out):
            import_module("pitcontrol.report.style")  # matplotlib, whose first import also indexes the fonts
            writing += pace * durations.figures
        return self.left(writing)

    def _warn_if_hopeless(self, still_needed: float) -> None:
        """Before the wait, where that is long."""
        assert self._limit is not None
        least = self._elapsed - _compiling() + still_needed
        if 0 < _HOPELESS * self._limit < least and still_needed > _LONG_WAIT:
            clear_progress()
            print_warning(
                f"the limit of {self._limit:g} s cannot hold a first plan of this size and its files, which need "
                f"about {math.ceil(least)} s in all; going on as quickly as can be"
            )

    @property
    def has_a_limit(self) -> bool:
        return self._limit is not None

    @property
    def may_leave_out(self) -> bool:
        return self._limit is not None and self._limit >= _ALWAYS_DRAWN

    def holds_the_page(self) -> bool:
        return self._left_to_draw >= self._durations.page * slowness()

    def holds_a_figure(self) -> bool:
        until_the_first = _LAYING_OUT * self._durations.figures + PER_FIGURE
        return self._left_to_draw >= (until_the_first + self._durations.page) * slowness()

    def in_time(self, names: Iterable[str], left_out: list[str]) -> Iterator[str]:
        """The figures to draw, each once the last is done. One may take as long as the longest so far."""
        pace = slowness()
        longest = 0.0
        for name in names:
            before = self._elapsed
            if self._left_to_draw < (longest or pace * PER_FIGURE) + pace * self._durations.page:
                left_out.append(name)
                continue
            yield name
            longest = max(longest, self._elapsed - before)

    def warn(self, record: "Record | None" = None) -> None:
        """Of a limit that was too short for what no search can leave out, or for the search."""
        if self._limit is None or self._left is None:
            return
        if self._elapsed > _OVERRUN * self._limit:
            print_warning(
                f"this took {self._elapsed:.1f} s, past the limit of {self._limit:g} s; reading, a first plan, "
                "writing and a first run's compiling cannot be cut short. "
                f"Give it at least {math.ceil(self._elapsed - _compiling())} s"
            )
        elif record and record["status"] == "time_limit":
            is_wide = (record["gap"] or 0.0) > _WIDE_GAP and not record.get("cost_of_rules")
            if is_wide or self._left < _STARVED * self._limit:
                print_warning(f"reading and writing left the search {self._left:.1f} s; raise the time limit")

    @property
    def _left_to_draw(self) -> float:
        """A first run does not lose its figures to its compiling."""
        return math.inf if self._limit is None else _DRAWING_ENDS * self._limit + _compiling() - self._elapsed

    @property
    def _elapsed(self) -> float:
        return perf_counter() - self._started


def _compiling() -> float:
    from pitcontrol.core.compiling import seconds_compiling

    return seconds_compiling()
