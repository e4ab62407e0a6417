"""The result of `compare`."""

from dataclasses import dataclass, field
from os import PathLike
from typing import TYPE_CHECKING, Any

from pitcontrol.case.boundary import contents_of
from pitcontrol.results.blocks import BlockResult
from pitcontrol.results.continuous import Result
from pitcontrol.results.saving import save

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Each continuous method's result, each block method's, and the reason for each that gave none."""

    results: dict[str, Result]
    schedules: dict[str, BlockResult] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)

    @property
    def best(self) -> Result:
        return max(self.results.values(), key=lambda result: (result.pmp["passed"], result.objective))

    def to_dict(self) -> dict[str, Any]:
        """The best result, with a summary of every method under `comparison`."""
        keys = ("method", "status", "objective", "upper_bound", "gap", "seconds")
        rows = [{key: getattr(result, key) for key in (*keys, "arcs", "pmp")} for result in self.results.values()]
        rows += [{key: getattr(result, key) for key in (*keys, "bounds")} for result in self.schedules.values()]
        rows += [{"method": method, "failure": reason} for method, reason in self.failures.items()]
        return self.best.to_dict() | {"comparison": rows}

    def figures(self) -> dict[str, "Figure"]:
        from pitcontrol.report.figures import overlay  # matplotlib is slow to import

        plans = {method: (result._plan.profiles, result.objective) for method, result in self.results.items()}
        schedules = {method: (result.objective, result.upper_bound) for method, result in self.schedules.items()}
        return {"compare": overlay(contents_of(self.best.case).scene, plans, schedules)}

    def save(self, folder: str | PathLike[str], *, figures: bool = True) -> None:
        save(folder, self.best.case, self.to_dict(), self.best._surfaces, self.figures() if figures else None)
