"""The user's own options for IPOPT, and the count of its work in one run."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple


class Call(NamedTuple):
    iterations: int
    status: str  # IPOPT's own word


@dataclass(frozen=True, eq=False)
class IpoptUse:
    options: Mapping[str, int | float | str] = field(default_factory=dict)  # they override ours in every call
    calls: list[Call] = field(default_factory=list)

    def to_dict(self) -> dict[str, Any] | None:
        """None if IPOPT never ran."""
        if not self.calls:
            return None
        total = sum(call.iterations for call in self.calls)
        return {"iterations": total, "calls": [call._asdict() for call in self.calls]}
