"""What a search goes by: the time, a count of its work, or the times that an earlier run read.

A search depends on the machine only through the readings of its clock. So it repeats exactly if they are counted from
its work, or are played back. For that, each thread reads a clock of its own, a lane, and learns nothing from the others
until all have ended.
"""

import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count, repeat

from pitcontrol.core.memory import cores

Readings = Mapping[str, Sequence[int]]  # by lane: how often it was read, then in turn a step in ms and how often again

MOST_LANES = 8  # each holds its own copy of a search's state
_COUNTED_LANES = 2  # whatever the cores
_TICK = 1e-6  # seconds that each reading adds, so that no step seems to take none
_STEPS = 2000  # in a time limit: finer readings would only lengthen the record
_LONGEST_STEP = 0.03  # seconds: well under a batch of moves
_PAST_THE_END = 1e9  # seconds


class Clock:
    """The time since it was made."""

    is_live = True  # whether its seconds are real ones
    counts_work = False

    def __init__(self, width: int | None = None) -> None:
        self.started = time.perf_counter()
        self.width = width or min(cores(), MOST_LANES)  # how many lanes a search takes
        self.work = 0.0  # in the seconds that it takes on an ordinary core; of lanes, the longest counts

    @property
    def real_seconds(self) -> float:
        return time.perf_counter() - self.started

    def read(self) -> float:
        return self.real_seconds

    def lane(self) -> "Clock":
        """For another thread, from now on."""
        lane = self._twin()
        lane.started = self.started
        lane.work = self.work
        return lane

    def _twin(self) -> "Clock":
        return Clock(self.width)

    def give_up_repeating(self) -> None:
        """Something that does not read this clock was cut short."""


class WorkClock(Clock):
    """The work that has been done."""

    is_live = False
    counts_work = True

    def __init__(self) -> None:
        super().__init__(_COUNTED_LANES)

    def read(self) -> float:
        self.work += _TICK
        return self.work

    def _twin(self) -> Clock:
        return WorkClock()


@dataclass
class Tape:
    """What the lanes of one run have read."""

    step: float
    readings: dict[str, list[int]] = field(default_factory=dict)
    is_complete: bool = True

    @classmethod
    def for_limit(cls, seconds: float | None) -> "Tape":
        return cls(_PAST_THE_END if seconds is None else min(seconds / _STEPS, _LONGEST_STEP))


class RecordingClock(Clock):
    """The time, in steps, which are kept."""

    def __init__(self, tape: Tape, name: str = "0") -> None:
        super().__init__()
        self.tape = tape
        self._lane_names = _names_under(name)
        self._kept = tape.readings[name] = [0]
        self._milliseconds = 0
        self._count = 0

    def read(self) -> float:
        step = int(1000 * self.real_seconds) - self._milliseconds
        if step > 1000 * self.tape.step:
            self._kept += [step, 0]
            self._milliseconds += step
        self._kept[-1] += 1
        self._count += 1
        return _seconds(self._milliseconds, self._count)

    def _twin(self) -> Clock:
        return RecordingClock(self.tape, next(self._lane_names))

    def give_up_repeating(self) -> None:
        self.tape.is_complete = False


class ReplayingClock(Clock):
    """The readings of a `RecordingClock`. After the last of them, time is up."""

    is_live = False

    def __init__(self, readings: Readings, width: int, name: str = "0") -> None:
        super().__init__(width)
        self._readings = readings
        self._lane_names = _names_under(name)
        self._played = _played(readings.get(name, [0]))
        self._count = 0

    def read(self) -> float:
        self._count += 1
        return _seconds(next(self._played, 1000 * _PAST_THE_END), self._count)

    def _twin(self) -> Clock:
        return ReplayingClock(self._readings, self.width, next(self._lane_names))


def _seconds(milliseconds: float, readings: int) -> float:
    return milliseconds / 1000 + readings * _TICK


def _played(kept: Sequence[int]) -> Iterator[float]:
    milliseconds = 0
    for step, times in zip([0, *kept[1::2]], kept[::2], strict=False):
        milliseconds += step
        yield from repeat(milliseconds, times)


def _names_under(name: str) -> Iterator[str]:
    return (f"{name}.{number}" for number in count(1))
