"""The result of `risk`."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from pitcontrol.case.boundary import contents_of
from pitcontrol.results.blocks import BlockResult
from pitcontrol.results.risk_solution import RiskSolution
from pitcontrol.results.rows import Strategy, attributes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_KEYS = ("criterion", "var", "scenario_npv", "held_out", "strategies", "failures")


@dataclass(frozen=True, eq=False, repr=False)
class RiskResult(BlockResult):
    """The chosen criterion's plan, beside the other strategies. `risk` makes it.

    It has all that a `BlockResult` has. In `periods`, value is the planning scenarios' mean, and use is the
    estimate's. `blocks` also has `pit_probability`, the share of the scenarios whose own final pit holds the block.

    Attributes:
        strategies: a row for each, with `strategy`, `mean`, `standard_error`, `worst`, `var`, `cvar` and more.
        failures: the reason for each task that gave no plan.

    Example:
        >>> case = pitcontrol.Case(
        ...     deposit={"blocks": {"cu": [[[1.0]], [[3.0]]]}, "block_size": [1, 1, 1], "value": "price * cu - 2"},
        ...     slope={"angle": 45},
        ...     uncertainty={"price": {"paths": [[1.0], [2.0], [1.5]]}, "criterion": "worst"},
        ... )
        >>> result = pitcontrol.risk(case)
        >>> result.objective, result.scenario_npv, result.held_out
        (1.0, [1.0, 4.0, 2.5], [2])
    """

    _solution: RiskSolution
    strategies: list[Strategy] = field(default_factory=list, kw_only=True)
    failures: dict[str, str] = field(default_factory=dict, kw_only=True)

    @property
    def criterion(self) -> str:
        """What the plan maximises: "expected", "worst", "multiprior", "chance" or "cvar"."""
        return self._solution.study.settings.chosen

    @property
    def scenario_npv(self) -> list[float]:
        """The plan's NPV in every scenario, the held-out ones last."""
        return self._solution.scenario_npv

    @property
    def held_out(self) -> list[int]:
        """The scenarios that were kept for judging only, from 0."""
        return [int(scenario) for scenario in self._solution.study.held_out]

    @property
    def objective(self) -> float:
        """The criterion's value on the planning scenarios."""
        return self._solution.criterion_value

    @property
    def var(self) -> float:
        """The value at risk on the planning scenarios, at `alpha`."""
        return self._solution.value_at_risk

    def to_dict(self) -> dict[str, Any]:
        """The result as built-in Python values.

        Returns:
            The keys of result.json, but for "format" and "files", which describe a folder.

        Example:
            >>> result.to_dict()["criterion"]
            'worst'
        """
        return super().to_dict() | attributes(self, _KEYS)

    def figures(self) -> dict[str, "Figure"]:
        """Draw the strategies and the plan.

        Returns:
            Matplotlib figures, by the names under which `save` writes them.

        Example:
            >>> for name, figure in result.figures().items():
            ...     figure.set_size_inches(8, 5)
        """
        from pitcontrol.report.risk import risk_figures  # matplotlib is slow to import

        units = contents_of(self.case).units
        model = self._solution.study.scenarios.valuation.model
        return risk_figures(self.to_dict(), units, model, self._solution.pit_probability) | super().figures()
