"""The time limit of a call."""

from dataclasses import dataclass, field
from numbers import Real

from pitcontrol.core.compiling import seconds_compiling
from pitcontrol.core.errors import InputError
from pitcontrol.settings.tables import SolverSettings

DEFAULT_SECONDS = 60.0  # for a search that would not end of itself
_MUCH_COMPILING = 0.05  # of a limit
_FELT = 0.1  # seconds


def checked_limit(seconds: float | None) -> float | None:
    if seconds is None:
        return None
    if not isinstance(seconds, Real) or not seconds > 0:
        raise InputError(f"time limit: must be above 0, not {f'{seconds:g}' if isinstance(seconds, Real) else seconds}")
    return float(seconds)


def limit_of(solver: SolverSettings, seconds: float | None, default: float | None = None) -> float | None:
    """An argument comes before the case's own."""
    return checked_limit(seconds) or solver.time_limit or default


@dataclass(frozen=True)
class FirstRun:
    """Made as a call starts, to tell afterwards whether compiling took its time."""

    compiled_before: float = field(default_factory=seconds_compiling)

    def warning(self, status: str, time_limit: float | None) -> str | None:
        compiling = seconds_compiling() - self.compiled_before
        if status != "time_limit" or time_limit is None or compiling < max(_MUCH_COMPILING * time_limit, _FELT):
            return None
        return f"this first run spent {compiling:.1f} s of its time compiling; run it again for a better plan"
