"""The result of `solve`."""

from dataclasses import asdict, dataclass
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from pitcontrol.case.boundary import contents_of
from pitcontrol.case.case import Case
from pitcontrol.continuous.hjb.value_function import ValueFunction
from pitcontrol.continuous.solver import Solved
from pitcontrol.core.arrays import Floats
from pitcontrol.model.account import Account, relative_gap
from pitcontrol.model.continuous.evaluator import evaluate, on_blocks
from pitcontrol.model.continuous.plan import Plan
from pitcontrol.model.continuous.steepest_wall import steepest_wall
from pitcontrol.model.world_surfaces import Surfaces
from pitcontrol.results.saving import save

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A plan that the evaluator has passed. Its attributes are the keys of result.json."""

    case: Case
    seconds: dict[str, float]
    _solved: Solved

    @property
    def _plan(self) -> Plan:
        return self._solved.plan

    @property
    def method(self) -> str:
        return self._plan.method

    @property
    def status(self) -> str:
        return self._plan.status

    @property
    def warning(self) -> str | None:
        return self._plan.warning

    @cached_property
    def _account(self) -> Account:
        return evaluate(contents_of(self.case).problem, self._plan.profiles).account

    @property
    def objective(self) -> float:
        return self._account.objective

    @property
    def upper_bound(self) -> float | None:
        """No plan on these nodes is worth more. None where the lattice that proves it would not fit."""
        return self._solved.upper_bound

    @property
    def gap(self) -> float | None:
        return relative_gap(self.objective, self.upper_bound)

    @property
    def periods(self) -> list[dict[str, Any]]:
        """`cutoff` is the value, for each unit of a resource, of the marginal rock at the period's end."""
        horizon, multipliers, optimality = self._account.horizon, self._plan.multipliers, self._solved.optimality
        prices = multipliers.prices if multipliers else np.full(horizon.limit.shape, np.nan)
        if optimality.balance and (optimality.passed or not multipliers):
            prices = np.where(np.isnan(prices), optimality.balance.prices, prices)
        weight = np.where(horizon.discount_drop > 0, horizon.discount_drop, np.nan)
        columns = {
            # Each substep gets its share of one more unit of a period's limit.
            "shadow_price": horizon.by_period(prices) / horizon.substeps,
            "cutoff": (-np.diff(prices, append=0.0, axis=1) / weight)[:, horizon.substeps - 1 :: horizon.substeps],
        }
        rows = self._account.by_period()
        for key, values in columns.items():
            for row, known in zip(rows, _plain(values.T), strict=True):
                row[key] = dict(zip(horizon.resources, known, strict=True))
        return rows

    @property
    def datum(self) -> float:
        return contents_of(self.case).problem.mesh.datum

    @property
    def x(self) -> Floats:
        grid = contents_of(self.case).problem.mesh.grid
        return (grid.along if grid.is_section else grid.x).copy()

    @property
    def y(self) -> Floats | None:
        grid = contents_of(self.case).problem.mesh.grid
        return None if grid.is_section else grid.y.copy()

    @property
    def ground(self) -> Floats:
        """Depths [x] or [x, y]; NaN where there is no column."""
        return self._on_grid(contents_of(self.case).problem.mesh.ground)

    @property
    def profiles(self) -> Floats:
        """Depths [step, x] or [step, x, y]; NaN where there is no column."""
        return self._on_grid(self._plan.profiles)

    def _on_grid(self, depths: Floats) -> Floats:
        mesh = contents_of(self.case).problem.mesh
        return np.where(mesh.present, depths, np.nan).reshape(*depths.shape[:-1], *mesh.grid.profile_shape)

    @cached_property
    def on_blocks(self) -> dict[str, Any] | None:
        account = on_blocks(contents_of(self.case).problem, self._plan.profiles)
        return {"objective": account.objective, "periods": account.by_period()} if account else None

    @cached_property
    def steepest_wall(self) -> float:
        """In degrees, from any dug node up to any other node."""
        return steepest_wall(contents_of(self.case).problem, self._plan.profiles)

    @property
    def arcs(self) -> list[dict[str, Any]] | None:
        """A section's arcs, in order."""
        if self._plan.arcs is None:
            return None
        substeps = self._account.horizon.substeps
        return [
            {"period": arc.step // substeps + 1, "kind": arc.kind, "start": arc.start, "end": arc.end}
            | ({"control": arc.control} if arc.control else {})
            | ({"on": "floor" if arc.on_floor else "surface"} if arc.kind == "constrained" else {})
            | ({"substep": arc.step % substeps + 1} if substeps > 1 else {})
            for arc in self._plan.arcs
        ]

    @property
    def pmp(self) -> dict[str, Any]:
        """Whether the plan meets the optimality conditions, and each one's residual."""
        return self._solved.optimality.to_dict()

    @property
    def controls(self) -> Floats | None:
        """A section's u [step, interval], from −1 to 1."""
        structure = self._solved.optimality.structure
        return None if structure is None else structure.control.copy()

    @property
    def costate(self) -> Floats | None:
        """A section's p [step, interval], as the checker integrated it."""
        costate = self._solved.optimality.costate
        return None if costate is None else costate.copy()

    @property
    def value_function(self) -> ValueFunction | None:
        """From the method "hjb"."""
        return self._solved.value_function

    def to_dict(self) -> dict[str, Any]:
        """What result.json holds, as plain Python values."""
        keys = "method status warning objective upper_bound gap periods seconds datum x y ground profiles"
        keys += " on_blocks steepest_wall arcs pmp"
        rotation = contents_of(self.case).deposit.rotation
        about = {
            "name": self.case.name,
            "notes": list(self.case.notes),
            "border": contents_of(self.case).settings.slope.border,
            "rotation": asdict(rotation) if rotation.azimuth else None,
        }
        return about | {key: _plain(getattr(self, key)) for key in keys.split()}

    def figures(self) -> dict[str, "Figure"]:
        """Matplotlib figures, by the names under which `save` writes them."""
        from pitcontrol.report.figures import plan_figures  # matplotlib is slow to import

        solved = self._solved
        return plan_figures(
            contents_of(self.case).scene, solved.plan, solved.optimality, solved.upper_bound, solved.value_function
        )

    def save(self, folder: str | PathLike[str], *, figures: bool = True) -> None:
        """Write result.json, the resolved case, the periods and surfaces; with `figures`, those and the report."""
        save(folder, self.case, self.to_dict(), self._surfaces, self.figures() if figures else None)

    @property
    def _surfaces(self) -> dict[str, Surfaces]:
        problem, rotation = contents_of(self.case).problem, contents_of(self.case).deposit.rotation
        return {"": Surfaces.of_profiles(problem.mesh, rotation, problem.horizon, self._plan.profiles)}

    def __repr__(self) -> str:
        return f"<Result {self.case.name!r}: {self.method}, {self.status}, objective {self.objective:,.6g}>"


def _plain(value: Any) -> Any:
    return np.where(np.isnan(value), None, value).tolist() if isinstance(value, np.ndarray) else value  # type: ignore[call-overload]
