"""An amount of work in place of a time limit, and the record from which a run of `schedule` is repeated."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, Field, NonNegativeInt, ValidationError

from pitcontrol.core.arrays import Ints
from pitcontrol.core.clocks import MOST_LANES, Clock, RecordingClock, ReplayingClock, Tape, WorkClock
from pitcontrol.core.errors import InputError
from pitcontrol.formats.output.result_folder import read_record

GivenWork = float | Mapping[str, Any] | str | PathLike[str]

_DIGEST_DIGITS = 16
_DIFFERS = (
    "work: the plan differs from the recorded one; to repeat it, use the same case, method and gap, and the same "
    "releases of pitcontrol and its libraries"
)


class _Record(BaseModel):
    """A result's `work`."""

    amount: Annotated[float, Field(ge=0, allow_inf_nan=False)]
    seed: NonNegativeInt
    plan: str  # a digest
    # Of a run by the clock:
    seconds: Annotated[float, Field(ge=0)] | None = None
    lanes: Annotated[int, Field(ge=1, le=MOST_LANES)] = 1
    readings: dict[str, list[Annotated[int, Field(ge=0, lt=2**31)]]] | None = None


@dataclass(frozen=True)
class Budget:
    """What one run goes by."""

    clock: Clock
    limit: float | None  # by that clock
    seed: int
    repeated: _Record | None = None

    @classmethod
    def of_time(cls, seconds: float | None, seed: int) -> "Budget":
        return cls(RecordingClock(Tape.for_limit(seconds)), seconds, seed)

    @classmethod
    def of_work(cls, work: GivenWork, seed: int) -> "Budget":
        """A record has its own seed."""
        if isinstance(work, Real):
            amount = float(work)
            if not 0 < amount < np.inf:
                raise InputError(f"work: must be a finite number above 0, not {amount:g}")
            return cls(WorkClock(), amount, seed)
        record = _record_in(work)
        if record.readings is None:
            return cls(WorkClock(), record.amount, record.seed, record)
        return cls(ReplayingClock(record.readings, record.lanes), record.seconds, record.seed, record)

    def record(self, option: Ints) -> dict[str, Any] | None:
        """None if the run that gave this plan cannot be repeated."""
        clock = self.clock
        plan = _digest(option)
        if self.repeated is not None:
            return self.repeated.model_dump(exclude_unset=True) | {"plan": plan}
        if not isinstance(clock, RecordingClock):
            return {"amount": self.limit, "seed": self.seed, "plan": plan}
        if not clock.tape.is_complete:
            return None
        seconds = None if self.limit == np.inf else self.limit
        by_the_clock = {"seconds": seconds, "lanes": clock.width, "readings": clock.tape.readings}
        return {"amount": round(clock.work, 2), "seed": self.seed, "plan": plan} | by_the_clock

    def warning(self, option: Ints) -> str | None:
        return _DIFFERS if self.repeated is not None and self.repeated.plan != _digest(option) else None


def _record_in(work: object) -> _Record:
    if isinstance(work, str | PathLike):
        folder = Path(work)
        work = read_record(folder).get("work")
        if work is None:
            raise InputError(f"work: {folder} holds no run of schedule that can be repeated; give a number instead")
    try:
        return _Record.model_validate(work)
    except ValidationError:
        raise InputError("work: must be a number, the `work` of a result of schedule, or its folder") from None


def _digest(option: Ints) -> str:
    return hashlib.sha256(option.astype("<i8").tobytes()).hexdigest()[:_DIGEST_DIGITS]
