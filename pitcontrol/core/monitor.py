"""How a running method is timed and watched, and how it ends."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Literal

from pitcontrol.core.clocks import Clock
from pitcontrol.core.errors import OutOfTimeError

Status = Literal["optimal", "feasible", "time_limit"]
Progress = Callable[[str], None]

_BATCHES = 200  # of a long loop, between which the clock is read


@dataclass(frozen=True)
class Monitor:
    """A method's clock, and where it says what it is doing."""

    time_limit: float | None = None
    say: Progress = lambda _: None
    cancelled: threading.Event = field(default_factory=threading.Event)
    clock: Clock = field(default_factory=Clock)

    @classmethod
    def of(cls, time_limit: float | None, progress: Progress | None) -> "Monitor":
        return cls(time_limit, progress) if progress else cls(time_limit)

    def part(self, share: float) -> "Monitor":
        """For a step that may take this share of the time that is left."""
        return replace(self, time_limit=self.elapsed + share * self.remaining)

    def within(self, seconds: float) -> "Monitor":
        """For a step that may take so long, if that much is left."""
        return replace(self, time_limit=self.elapsed + min(seconds, self.remaining))

    @contextmanager
    def lanes(self, count: int) -> Iterator[list["Monitor"]]:
        """One for each thread of a search."""
        lanes = [replace(self, clock=self.clock.lane()) for _ in range(count)]
        yield lanes
        self.clock.work = max(lane.clock.work for lane in lanes)

    def spend(self, work: float) -> None:
        """Count work, in the seconds that it takes on an ordinary core. Every loop of a block search must."""
        self.clock.work += work

    def batches(self, count: int) -> Iterator[tuple[int, int]]:
        """Where each batch of a long loop starts and stops. Raises `OutOfTimeError` once time is up."""
        size = count + 1 if self.time_limit is None else count // _BATCHES + 1
        for start in range(0, count, size):
            self.require_time()
            yield start, min(start + size, count)

    def require_time(self) -> None:
        if self.out_of_time:
            raise OutOfTimeError("no plan was found in time; raise the time limit")

    def seconds(self, reading: float) -> dict[str, float]:
        solving = self.clock.real_seconds
        return {"total": solving + reading, "solve": solving}

    @property
    def remaining(self) -> float:
        return float("inf") if self.time_limit is None else max(self.time_limit - self.elapsed, 0.0)

    @property
    def real_remaining(self) -> float:
        """For a library that keeps its own time. It has no limit where the clock's seconds are not real."""
        remaining = self.remaining  # read in either case, since a replay must read as often as its record did
        return remaining if self.clock.is_live else float("inf")

    @property
    def allowance(self) -> float:
        """The seconds for a closing step: a little even when time is up, and never more than a minute."""
        return min(max(self.remaining, 1.0), 60.0)

    @property
    def elapsed(self) -> float:
        return self.clock.read()

    @property
    def out_of_time(self) -> bool:
        return self.remaining == 0 or self.cancelled.is_set()
