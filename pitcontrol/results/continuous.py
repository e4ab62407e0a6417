"""The result of `solve`."""

from copy import deepcopy
from dataclasses import asdict, dataclass
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from pitcontrol.case.boundary import contents_of
from pitcontrol.case.case import Case
from pitcontrol.continuous.hjb.value_function import ValueFunction
from pitcontrol.continuous.pmp.extremal import Extremal
from pitcontrol.core.arrays import Floats
from pitcontrol.formats.exports.choice import Export
from pitcontrol.model.account import relative_gap
from pitcontrol.model.continuous.evaluator import on_blocks
from pitcontrol.model.continuous.steepest_wall import steepest_wall
from pitcontrol.results.continuous_solution import ContinuousSolution
from pitcontrol.results.exact import exact_record
from pitcontrol.results.extremal import multipliers_by_name
from pitcontrol.results.rows import Arc, Period, Pushback, as_builtin, attributes
from pitcontrol.results.saving import save

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FIGURES = ("method", "status", "warning", "objective", "upper_bound", "gap", "periods", "seconds")
_GEOMETRY = ("datum", "x", "y", "ground", "profiles", "on_blocks", "steepest_wall", "arcs", "pushbacks")
_FINDINGS = ("violations", "pmp", "ipopt", "sensitivity", "refinement")


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A plan of the continuous model, which the evaluator has judged. `solve`, `refine` and `evaluate` make it.

    Attributes:
        case: the case that was solved.
        seconds: "solve" for the numerical work, and "total" with the reading too.

    Example:
        >>> deposit = {"x": [0, 500], "max_depth": 160, "gain": "10 - depth / 10"}
        >>> result = pitcontrol.solve(pitcontrol.Case(deposit=deposit, slope={"angle": 45}))
        >>> result.status, result.profiles.shape, round(result.profiles.max())
        ('optimal', (1, 201), 100)
        >>> [arc.kind for arc in result.arcs]
        ['bang', 'singular', 'bang']
    """

    case: Case
    seconds: dict[str, float]
    _solution: ContinuousSolution

    @property
    def method(self) -> str:
        """The one that made the plan: "continuous", "semicontinuous", "hjb" or "shooting"; or "given"."""
        return self._solution.solved.plan.method

    @property
    def status(self) -> str:
        """One of "optimal" (by the method's own test, which may be a local one), "feasible" and "time_limit".

        From `evaluate` it may also be "infeasible".
        """
        return "infeasible" if self.violations else self._solution.solved.plan.status

    @property
    def violations(self) -> tuple[str, ...]:
        """Each rule that the plan breaks. Only a plan that was given to `evaluate` can have any."""
        return self._solution.violations

    @property
    def warning(self) -> str | None:
        """Why to doubt the plan or its bound, if there is a reason."""
        return self._solution.warning

    @property
    def objective(self) -> float:
        """The plan's NPV, as the evaluator recomputed it."""
        return self._solution.account.objective

    @property
    def upper_bound(self) -> float | None:
        """No plan on these nodes is worth more. None where no bound is proven."""
        return self._solution.solved.upper_bound

    @property
    def gap(self) -> float | None:
        """(upper_bound − objective) / |upper_bound|, or None where that is not defined."""
        return relative_gap(self.objective, self.upper_bound)

    @property
    def periods(self) -> list[Period]:
        """A row for each period, with `period`, `value`, `discounted`, `use`, `shadow_price` and `cutoff`.

        With `[report]`, a row also has `tonnes`, `ore`, `waste`, `strip_ratio` and `grades`.
        """
        solution = self._solution
        return [Period(row | deepcopy(dug)) for row, dug in zip(solution.periods(), solution.production, strict=True)]

    @property
    def datum(self) -> float:
        """The elevation from which depths are measured."""
        return self._solution.problem.mesh.datum

    @property
    def x(self) -> Floats:
        """The nodes along x, or along a section."""
        grid = self._solution.problem.mesh.grid
        return (grid.along if grid.is_section else grid.x).copy()

    @property
    def y(self) -> Floats | None:
        """The nodes along y; None in a section."""
        grid = self._solution.problem.mesh.grid
        return None if grid.is_section else grid.y.copy()

    @property
    def ground(self) -> Floats:
        """The depths of the initial surface, [x] or [x, y]; NaN where there is no column."""
        return self._solution.on_grid(self._solution.problem.mesh.ground)

    @property
    def profiles(self) -> Floats:
        """The depths of the pit after each step, [step, x] or [step, x, y]; NaN where there is no column."""
        return self._solution.on_grid(self._solution.profiles)

    @cached_property
    def on_blocks(self) -> dict[str, Any] | None:
        """The plan's "objective" and "periods" on the raw blocks; None for a deposit of formulas."""
        account = on_blocks(self._solution.problem, self._solution.profiles)
        if account is None:
            return None
        return {"objective": account.objective, "periods": [Period(row) for row in account.by_period()]}

    @cached_property
    def steepest_wall(self) -> float:
        """In degrees, from any dug node up to any other node."""
        return steepest_wall(self._solution.problem, self._solution.profiles)

    @property
    def arcs(self) -> list[Arc] | None:
        """A section's arcs in order, each with `period`, `kind`, `start` and `end`; None in 2D."""
        return self._solution.arcs()

    @property
    def pushbacks(self) -> list[Pushback] | None:
        """With a width or pushbacks, a row for each, with its surface, its floor's levels, its costate and its arcs."""
        return self._solution.pushbacks()

    @property
    def pmp(self) -> dict[str, Any]:
        """Whether the optimality conditions "passed", and under "checks" each one's residual and tolerance."""
        return self._solution.solved.optimality.to_dict()

    @property
    def controls(self) -> Floats | None:
        """A section's u [step, interval], from −1 to 1; None in 2D."""
        return self._on_intervals("control")

    @property
    def costate(self) -> Floats | None:
        """A section's p [step, interval], as the checker or shooting integrated it; None in 2D."""
        return self._on_intervals("costate")

    @property
    def switching_function(self) -> Floats | None:
        """A section's ψ = κ·p [step, interval]; None in 2D."""
        return self._on_intervals("switching_function")

    @property
    def hamiltonian(self) -> Floats | None:
        """A section's H [step, interval]; None in 2D. Where nothing depends on x, its sum over steps is constant."""
        return self._on_intervals("hamiltonian")

    def _on_intervals(self, name: str) -> Floats | None:
        dynamics = self._extremal and self._extremal.dynamics
        return dynamics.arrays[name].copy() if dynamics else None

    @cached_property
    def _extremal(self) -> Extremal | None:
        """On the mesh."""
        solution = self._solution
        return solution.exact.extremal.read_at(self.x) if solution.exact else solution.extremal

    @property
    def multipliers(self) -> dict[str, Floats] | None:
        """By constraint, in discounted money. None in pushbacks, or where time ran out before they were fitted.

        "nesting", "floor" and perhaps "sinking" are shaped like `profiles`, for each unit of volume. "capacity.NAME"
        is λ [step]. "slope" is |p| [step, interval] in a section, and in 2D the flow up the walls, [step, x, y, axis].
        """
        extremal = self._extremal
        if extremal is None:
            return None
        on_grid = self._solution.on_grid
        named = multipliers_by_name(self._solution.problem, extremal)
        if extremal.flow is not None:
            named["slope"] = np.moveaxis(on_grid(np.moveaxis(extremal.flow, -1, 0)), 0, -1)
        return named | {rule: on_grid(each) for rule, each in extremal.multipliers.items()}

    @property
    def exact(self) -> dict[str, Any] | None:
        """Shooting's solution, which owes nothing to the mesh; None from the other methods.

        It has the "objective" and "periods", and the unknowns that were solved for, "prices" and "walls". At the
        places "x" it has "profiles", "controls", "costate", "switching_function", "hamiltonian" and "multipliers".
        """
        exact = self._solution.exact
        if exact is None or exact.extremal.dynamics is None:
            return None
        arrays = deepcopy(exact.extremal.dynamics.arrays)
        arrays["controls"] = arrays.pop("control")
        multipliers = multipliers_by_name(self._solution.problem, exact.extremal)
        return exact_record(exact) | arrays | {"multipliers": multipliers}

    @property
    def ipopt(self) -> dict[str, Any] | None:
        """IPOPT's "iterations" in all, and its "calls", each with "iterations" and "status"; None if it never ran."""
        return self._solution.solved.ipopt.to_dict()

    @property
    def sensitivity(self) -> dict[str, float | None] | None:
        """The optimum's derivative by "slope.angle" (per degree), "schedule.discount_rate" and each "parameters.NAME".

        One that cannot be given is None. So is the whole, for given profiles that miss the optimality conditions.
        """
        return deepcopy(self._solution.sensitivity)

    @property
    def refinement(self) -> dict[str, Any] | None:
        """From `refine`: its "meshes", the "order", and the "extrapolated" value with its estimated "error"."""
        refinement = self._solution.refinement
        return refinement.to_dict() if refinement else None

    @property
    def value_function(self) -> ValueFunction | None:
        """V(x, depth, capacity left), from the method "hjb"; None from the others."""
        return self._solution.solved.value_function

    def to_dict(self) -> dict[str, Any]:
        """The result as built-in Python values.

        Returns:
            The keys of result.json, but for "format" and "files", which describe a folder.

        Example:
            >>> result.to_dict()["border"]
            'closed'
        """
        contents = contents_of(self.case)
        rotation = contents.deposit.rotation
        about_the_case = {
            "name": contents.name,
            "notes": list(contents.notes),
            "border": contents.settings.slope.border,
            "rotation": asdict(rotation) if rotation.azimuth else None,
            "cost_of_rules": self._cost_of_rules(),
            "breach_by_blocks": self._solution.breach_by_blocks(),
        }
        exact = self._solution.exact
        between_nodes = {"exact": as_builtin(exact_record(exact)) if exact else None}
        return about_the_case | attributes(self, (*_FIGURES, *_GEOMETRY, *_FINDINGS)) | between_nodes

    def _cost_of_rules(self) -> dict[str, float] | None:
        """The bound leaves the width and the pushbacks out."""
        bound = self.upper_bound
        if bound is None or self._solution.solved.plan.floors is None:
            return None
        return {"at_most": bound - self.objective, "bound_without_them": bound}

    def figures(self) -> dict[str, "Figure"]:
        """Draw the plan.

        Returns:
            Matplotlib figures, by the names under which `save` writes them.

        Example:
            >>> list(result.figures())
            ['profiles', 'optimality']
        """
        from pitcontrol.report.production_chart import production_figures  # matplotlib is slow to import

        return self._solution.figures() | production_figures(self.case.name, self.periods)

    def save(
        self, folder: str | PathLike[str], *, figures: bool = True, figure_format: str = "png", export: Export = ()
    ) -> None:
        """Write result.json, the resolved case, periods.csv, extremal.csv, the surfaces, and any blocks.csv.

        Args:
            folder: made if it is missing. An earlier result in it is replaced, and other files are left alone.
            figures: whether to write the figures and report.html too.
            figure_format: "png", "pdf" or "svg".
            export: further formats, from "omf", "vtk", "xlsx" and "parquet".

        Raises:
            InputError: the folder cannot be written, or the result would replace an input file.

        Example:
            >>> result.save("plan", figures=False)
        """
        solution = self._solution
        drawn = self.figures() if figures else None
        save(
            folder,
            self.case,
            self.to_dict(),
            solution.surfaces(),
            drawn,
            solution.files(),
            figure_format=figure_format,
            blocks=solution.blocks(),
            export=export,
        )

    def __repr__(self) -> str:
        return f"<Result {self.case.name!r}: {self.method}, {self.status}, objective {self.objective:,.6g}>"
