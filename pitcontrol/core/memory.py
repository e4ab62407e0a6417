"""Refuse work that cannot fit in memory, before it starts."""

import os

from pitcontrol.core.errors import InputError

_ASSUMED_BYTES = 8e9  # where the system does not say


def require_memory(needed: float, what: str, cure: str) -> None:
    """At most half of the machine's memory may go to one table."""
    try:
        allowed = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2
    except (AttributeError, ValueError, OSError):
        allowed = _ASSUMED_BYTES / 2
    if needed > allowed:
        raise InputError(
            f"{what} needs {needed / 1e9:,.3g} GB of memory, and {allowed / 1e9:.3g} GB may be used; {cure}"
        )


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
