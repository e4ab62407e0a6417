"""How a running method is timed and watched, and how it ends."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Literal

Status = Literal["optimal", "feasible", "time_limit"]
Progress = Callable[[str], None]


@dataclass(frozen=True)
class Monitor:
    """A method's clock, and where it says what it is doing."""

    time_limit: float | None = None
    say: Progress = lambda _: None
    cancelled: threading.Event = field(default_factory=threading.Event)
    started: float = field(default_factory=time.perf_counter)

    @classmethod
    def of(cls, time_limit: float | None, progress: Progress | None) -> "Monitor":
        return cls(time_limit, progress) if progress else cls(time_limit)

    def part(self, share: float) -> "Monitor":
        """For a step that may take this share of the time that is left."""
        return replace(self, time_limit=self.elapsed + share * self.remaining)

    def seconds(self, reading: float) -> dict[str, float]:
        return {"total": self.elapsed + reading, "solve": self.elapsed}

    @property
    def remaining(self) -> float:
        return float("inf") if self.time_limit is None else max(self.time_limit - self.elapsed, 0.0)

    @property
    def allowance(self) -> float:
        """The seconds for a closing step: a little even when time is up, and never more than a minute."""
        return min(max(self.remaining, 1.0), 60.0)

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self.started

    @property
    def out_of_time(self) -> bool:
        return self.remaining == 0 or self.cancelled.is_set()
