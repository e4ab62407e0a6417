"""The versions of result.json, and the migrations between them.

    1   Profiles stay at the ground on the border, whatever `slope.border` says.
    2   Profiles obey `slope.border`, which the key `border` repeats.

A result is written in the oldest format that gives it its meaning, so older releases read all that they can.
"""

from collections.abc import Mapping
from typing import Any

NEWEST_FORMAT = 2


def format_of(record: Mapping[str, Any]) -> int:
    return 2 if record.get("border") == "open" else 1


def migrated(record: dict[str, Any]) -> dict[str, Any]:
    """A saved record, with the meaning of the newest format."""
    if record["format"] == 1 and "profiles" in record:
        return record | {"border": "closed"}
    return record
