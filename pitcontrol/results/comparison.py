"""The result of `compare`."""

from dataclasses import dataclass, field
from os import PathLike
from typing import TYPE_CHECKING, Any

from pitcontrol.formats.exports.choice import Export
from pitcontrol.results.blocks import BlockResult
from pitcontrol.results.boundary import solution_of
from pitcontrol.results.continuous import Result
from pitcontrol.results.rows import attributes
from pitcontrol.results.saving import save

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SUMMARY = ("method", "status", "objective", "upper_bound", "gap", "seconds")


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Every method's plan for one case. `compare` makes it.

    Attributes:
        results: each continuous method's `Result`.
        schedules: each block method's `BlockResult`.
        failures: the reason for each method that gave no plan.

    Example:
        >>> deposit = {"x": [0, 500], "max_depth": 160, "gain": "10 - depth / 10"}
        >>> case = pitcontrol.Case(deposit=deposit, slope={"angle": 45}, solver={"nodes": 21})
        >>> comparison = pitcontrol.compare(case, blocks=False)
        >>> list(comparison.results)
        ['hjb', 'continuous', 'semicontinuous', 'shooting']
    """

    results: dict[str, Result]
    schedules: dict[str, BlockResult] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)

    @property
    def best(self) -> Result:
        """The most valuable continuous plan, among those that meet the optimality conditions if any does."""
        return max(self.results.values(), key=lambda result: (result.pmp["passed"], result.objective))

    def to_dict(self) -> dict[str, Any]:
        """The comparison as built-in Python values.

        Returns:
            The keys of the best result, with a summary of every method under "comparison".

        Example:
            >>> comparison.to_dict()["comparison"][0]["method"]
            'hjb'
        """
        rows = [attributes(result, (*_SUMMARY, "arcs", "pmp")) for result in self.results.values()]
        rows += [attributes(result, (*_SUMMARY, "bounds")) for result in self.schedules.values()]
        rows += [{"method": method, "failure": reason} for method, reason in self.failures.items()]
        return self.best.to_dict() | {"comparison": rows}

    def figures(self) -> dict[str, "Figure"]:
        """Draw the methods' profiles over each other, and their values.

        Returns:
            One Matplotlib figure, by the name under which `save` writes it.

        Example:
            >>> list(comparison.figures())
            ['compare']
        """
        from pitcontrol.report.figures import overlay  # matplotlib is slow to import

        plans = {method: (solution_of(result).profiles, result.objective) for method, result in self.results.items()}
        schedules = {method: (result.objective, result.upper_bound) for method, result in self.schedules.items()}
        return {"compare": overlay(solution_of(self.best).scene, plans, schedules)}

    def save(
        self, folder: str | PathLike[str], *, figures: bool = True, figure_format: str = "png", export: Export = ()
    ) -> None:
        """Write the best result, with every method's summary in its result.json.

        Args:
            folder: made if it is missing. An earlier result in it is replaced, and other files are left alone.
            figures: whether to write the figure and report.html too.
            figure_format: "png", "pdf" or "svg".
            export: further formats, from "omf", "vtk", "xlsx" and "parquet".

        Raises:
            InputError: the folder cannot be written, or the result would replace an input file.

        Example:
            >>> comparison.save("methods", figures=False)
        """
        surfaces = solution_of(self.best).surfaces()
        save(
            folder,
            self.best.case,
            self.to_dict(),
            surfaces,
            self.figures() if figures else None,
            figure_format=figure_format,
            blocks=solution_of(self.best).blocks(),
            export=export,
        )
