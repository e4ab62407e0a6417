"""What lies behind a `Result`: a solved continuous problem, and the rows and surfaces that follow from it.

With λ_t the multiplier of a resource's limit in step t, and δ_t the discount factor,

    shadow price of a period = the mean of λ_t over its steps
    cut-off at its end       = (λ_t − λ_{t+1}) / (δ_t − δ_{t+1}),  with both 0 after the last step

Rock at the cut-off gains as much by being dug one step sooner as the resource that it takes costs more.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from pitcontrol.case.contents import CaseContents
from pitcontrol.continuous.given import GIVEN
from pitcontrol.continuous.pmp.checker import check_optimality
from pitcontrol.continuous.pmp.extremal import Extremal, extremal_on_nodes
from pitcontrol.continuous.pmp.lagrangian import Lagrangian
from pitcontrol.continuous.shooting.solution import ExactOptimality, ExactSolution
from pitcontrol.continuous.solver import Solved
from pitcontrol.core.arrays import Floats
from pitcontrol.deposit.block_deposit import BlockDeposit
from pitcontrol.formats.exports.placed_blocks import PlacedBlocks
from pitcontrol.formats.output.result_folder import EXTREMAL
from pitcontrol.model.account import Account
from pitcontrol.model.blocks.evaluator import account_of
from pitcontrol.model.continuous import plan
from pitcontrol.model.continuous.evaluator import evaluate
from pitcontrol.model.continuous.problem import Problem
from pitcontrol.model.continuous.routing.cutoffs import cutoff_values
from pitcontrol.model.world_surfaces import Surfaces
from pitcontrol.report.scene import Scene
from pitcontrol.results.blocks_of_surfaces import BlocksOfProfiles, blocks_of_pushbacks, worst_breach
from pitcontrol.results.cautions import NO_PERIODS
from pitcontrol.results.extremal import extremal_file
from pitcontrol.results.levels import DugPushbacks
from pitcontrol.results.production import Production, production_of_profiles, production_of_surfaces
from pitcontrol.results.pushbacks import benches_file
from pitcontrol.results.refinement import Refinement
from pitcontrol.results.rows import Arc, Period, Pushback, as_builtin
from pitcontrol.results.sensitivity import sensitivity_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class ContinuousSolution:
    contents: CaseContents
    solved: Solved
    refinement: Refinement | None = None

    @property
    def problem(self) -> Problem:
        return self.contents.problem

    @property
    def profiles(self) -> Floats:
        """[step, node]."""
        return self.solved.plan.profiles

    @property
    def warning(self) -> str | None:
        warnings = [self.solved.plan.warning, *(self.refinement.warnings if self.refinement else ())]
        if self.contents.settings.mining.sinking is not None and self.problem.sinking is None:
            warnings.append(NO_PERIODS)
        return "; ".join(filter(None, warnings)) or None

    @cached_property
    def account(self) -> Account:
        account = evaluate(self.problem.in_pushbacks(self.solved.plan.floors), self.profiles).account
        if self.problem.destinations is None or account.flows is None:
            return account
        cutoffs = cutoff_values(self.problem.destinations.routing(self.profiles), self._prices())
        return replace(account, flows=replace(account.flows, cutoff_value=cutoffs))

    @cached_property
    def violations(self) -> tuple[str, ...]:
        """A method's plan has been passed already."""
        return evaluate(self.problem, self.profiles).violations if self.solved.plan.method == GIVEN else ()

    @cached_property
    def sensitivity(self) -> dict[str, float | None] | None:
        """Shooting's is that of the direct plan, whose multipliers are on the nodes."""
        optimality, profiles = self.solved.optimality, self.profiles
        if self.solved.plan.method == GIVEN and not optimality.passed:
            return None
        if isinstance(optimality, ExactOptimality) and optimality.direct is not None:
            profiles = optimality.direct
            optimality = check_optimality(self.problem, profiles)
        lagrangian = Lagrangian(self.problem, profiles, optimality.multipliers) if optimality.multipliers else None
        return sensitivity_of(self.contents, self.account, lagrangian)

    @cached_property
    def production(self) -> list[Production]:
        return production_of_profiles(self.contents, self.problem, self.profiles)

    @property
    def scene(self) -> Scene:
        return Scene(self.problem, self.contents.name, self.contents.units, self.contents.deposit.rotation)

    def on_grid(self, depths: Floats) -> Floats:
        """From [..., node] to [..., x] or [..., x, y], with NaN where there is no column."""
        mesh = self.problem.mesh
        return np.where(mesh.present, depths, np.nan).reshape(*depths.shape[:-1], *mesh.grid.profile_shape)

    def periods(self) -> list[Period]:
        horizon = self.account.horizon
        prices = self._prices()
        shadow_prices = horizon.by_period(prices) / horizon.substeps
        gain = self.problem.fields.by_step[0]
        keeps_its_value = np.append(gain[1:] == gain[:-1], True)  # else no one value marks the marginal rock
        discount_drop = np.where((horizon.discount_drop > 0) & keeps_its_value, horizon.discount_drop, np.nan)
        cutoffs = -np.diff(prices, append=0.0, axis=1) / discount_drop
        closing_cutoffs = cutoffs[:, horizon.substeps - 1 :: horizon.substeps]

        def by_resource(values: Floats) -> dict[str, float | None]:
            return dict(zip(horizon.resources, as_builtin(values), strict=True))

        return [
            Period(row, shadow_price=by_resource(shadow_prices[:, nth]), cutoff=by_resource(closing_cutoffs[:, nth]))
            for nth, row in enumerate(self.account.by_period())
        ]

    def _prices(self) -> Floats:
        """λ [resource, step]: the method's own, and the checker's where the method has none. NaN if neither has."""
        multipliers = self.solved.plan.multipliers
        optimality = self.solved.optimality
        shape = self.problem.horizon.limit.shape
        prices = multipliers.prices[: shape[0]] if multipliers else np.full(shape, np.nan)
        if self.problem.destinations is not None and optimality.multipliers and optimality.passed:
            # Where a plant or the mine is shut, any price that is high enough will do. The checker takes the least.
            return optimality.multipliers.prices[: shape[0]]
        if optimality.multipliers and (optimality.passed or not multipliers):
            return np.where(np.isnan(prices), optimality.multipliers.prices[: shape[0]], prices)
        return prices

    def arcs(self) -> list[Arc] | None:
        arcs = self.solved.plan.arcs
        return None if arcs is None else [_row_of(arc, self.account.horizon.substeps) for arc in arcs]

    @property
    def exact(self) -> ExactSolution | None:
        optimality = self.solved.optimality
        return optimality.exact if isinstance(optimality, ExactOptimality) else None

    @cached_property
    def extremal(self) -> Extremal | None:
        """Shooting's own, and else that of the nodes."""
        if self.exact:
            return self.exact.extremal
        return extremal_on_nodes(self.problem, self.profiles, self.solved.optimality)

    @cached_property
    def _dug_pushbacks(self) -> DugPushbacks | None:
        floors = self.solved.plan.floors
        return None if floors is None else DugPushbacks(self.problem, floors)

    def pushbacks(self) -> list[Pushback] | None:
        dug = self._dug_pushbacks
        extremal = self.solved.optimality.levels
        if dug is None or extremal is None:
            return None
        production = production_of_surfaces(self.contents, self.problem, dug.floors)
        return [Pushback(row | figures) for row, figures in zip(dug.rows_with(extremal), production, strict=True)]

    def files(self) -> dict[str, bytes]:
        if self._dug_pushbacks:
            return benches_file(*self._dug_pushbacks.on_blocks)
        return {EXTREMAL: extremal_file(self.problem, self.extremal)} if self.extremal else {}

    def blocks(self) -> PlacedBlocks | None:
        """None for formulas, unless they have pushbacks."""
        if self._dug_pushbacks:
            return blocks_of_pushbacks(self._dug_pushbacks)
        return self._blocks_of_profiles.placed() if self._blocks_of_profiles else None

    @cached_property
    def _blocks_of_profiles(self) -> BlocksOfProfiles | None:
        deposit = self.contents.deposit
        return BlocksOfProfiles(self.contents, deposit, self.profiles) if isinstance(deposit, BlockDeposit) else None

    def breach_by_blocks(self) -> dict[str, Any] | None:
        """The worst that the whole `blocks` make of a limit, if they break any."""
        horizon = self.problem.horizon
        if not horizon.resources:
            return None
        if self._dug_pushbacks:
            return worst_breach(horizon, account_of(*self._dug_pushbacks.on_blocks).use)
        return worst_breach(horizon, self._blocks_of_profiles.use()) if self._blocks_of_profiles else None

    def surfaces(self) -> dict[str, Surfaces]:
        """By mine, of which the continuous model has one, with no name."""
        mesh = self.problem.mesh
        surfaces = Surfaces.of_profiles(mesh, self.contents.deposit.rotation, self.problem.horizon, self.profiles)
        if dug := self._dug_pushbacks:
            elevations = np.where(mesh.present, mesh.datum - dug.pushbacks.surfaces, np.nan)
            surfaces = surfaces.with_pushbacks(dug.numbers, elevations)
        return {"": surfaces}

    def figures(self) -> dict[str, "Figure"]:
        from pitcontrol.report.convergence import convergence_figure  # matplotlib is slow to import
        from pitcontrol.report.figures import plan_figures
        from pitcontrol.report.flows import flow_figures

        solved = self.solved
        figures = plan_figures(self.scene, solved, self.extremal)
        figures |= flow_figures(self.scene.name, self.scene.units.money, self.periods())
        if self.refinement:
            figures = {"convergence": convergence_figure(self.scene, self.refinement.to_dict())} | figures
        return self._pushback_figures() | figures

    def _pushback_figures(self) -> dict[str, "Figure"]:
        from pitcontrol.report.levels import levels_figure
        from pitcontrol.report.pushbacks import PushbackScene, pushback_figures

        dug = self._dug_pushbacks
        rows = self.pushbacks()
        if dug is None or not rows:
            return {}
        bench_height = dug.reading.model.size[2]
        is_kept_out = self.problem.mesh.is_wholly_kept_out
        surfaces = self.surfaces()[""]
        scene = PushbackScene(
            self.scene.name, self.scene.units, surfaces, bench_height, is_stepped=False, is_kept_out=is_kept_out
        )
        figures = pushback_figures(scene, rows)
        if self.problem.horizon.steps > 1:
            figures["levels"] = levels_figure(self.scene, dug.levels, rows)
        return figures


def _row_of(arc: plan.Arc, substeps: int) -> Arc:
    period, substep = divmod(arc.step, substeps)
    row = Arc(period=period + 1, kind=arc.kind, start=arc.start, end=arc.end)
    if arc.control:
        row["control"] = arc.control
    if arc.kind == "constrained":
        row["on"] = arc.on
    if substeps > 1:
        row["substep"] = substep + 1
    return row
