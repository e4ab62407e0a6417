"""A command's time limit counts all of it. Its verb gets what is left after starting and reading, less the writing.

A result is always written whole, since a program may count on any of its files. Only `--no-figures` leaves some out.
"""

import math
from importlib import import_module
from time import perf_counter
from typing import TYPE_CHECKING

import pitcontrol
from pitcontrol.cli.durations import Durations, slowness
from pitcontrol.cli.running import clear_progress
from pitcontrol.cli.tables import print_warning

if TYPE_CHECKING:
    from pitcontrol.report.text import Record

_OUTSIDE_THE_COMMAND = 0.4  # seconds, for Python to start and to end
_LEAST_SECONDS = 0.3  # that a verb gets
_OVERRUN = 1.05  # past this, the user is told
_HOPELESS = 1.2  # times the limit: an estimate past this is told at once
_LONG_WAIT = 3.0  # seconds
_STARVED = 0.5  # of the limit: a search that got less is told
_WIDE_GAP = 0.05  # and so is one that ends with this
_FIGURES_LATER = ", or use --no-figures and then `pitcontrol draw`"


class CommandClock:
    """Made as the command starts."""

    def __init__(self, limit: float | None) -> None:
        self._started = perf_counter() - _OUTSIDE_THE_COMMAND
        self._limit = limit
        self._left = limit
        self._other_cure = ""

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

    def left_before(self, durations: Durations, figures: bool) -> float | None:
        """The same, where a result is to be written."""
        if figures:
            import_module("pitcontrol.report.style")  # matplotlib, whose first import also indexes the fonts
            self._other_cure = _FIGURES_LATER
        pace = slowness()
        writing = pace * (durations.files + figures * (durations.page + durations.figures))
        self._warn_if_hopeless(pace * durations.first_plan + writing)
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

    def warn(self, record: "Record | None" = None) -> None:
        """Of a limit that was too short for what no search can leave out, or for the search."""
        if self._limit is None or self._left is None:
            return
        if self._elapsed > _OVERRUN * self._limit:
            needed = math.ceil(self._elapsed - _compiling())
            cure = f"Give it at least {needed} s{self._other_cure}" if needed > self._limit else "Run it again"
            print_warning(
                f"this took {self._elapsed:.1f} s, past the limit of {self._limit:g} s; reading, a first plan, "
                f"writing and a first run's compiling cannot be cut short. {cure}"
            )
        elif record and record["status"] == "time_limit":
            is_wide = (record["gap"] or 0.0) > _WIDE_GAP and not record.get("cost_of_rules")
            if is_wide or self._left < _STARVED * self._limit:
                left = f"reading and writing left the search {self._left:.1f} s"
                print_warning(f"{left}; raise the time limit{self._other_cure}")

    @property
    def _elapsed(self) -> float:
        return perf_counter() - self._started


def _compiling() -> float:
    from pitcontrol.core.compiling import seconds_compiling

    return seconds_compiling()
