"""What a trace amounts to: its value, its arcs, its whole extremal, and the test of the continuous conditions.

    slope                 no dug point lies under what |u| ≤ 1 allows
    transversality        each use is at its limit if λ > 0, at its minimum if λ < 0, and else between
    costate_continuity    p returns to 0 at the end of each wall, but at a corner
    bang_sign             u·ψ ≤ 0 on the walls
    singular_level_set    S = 0 on a singular arc, or jumps across 0 there
    multiplier_sign       μ̇ ≥ 0 on the ground, and ν̇ ≥ 0 on the floor

Each residual is in units of the densities, the width and the depth range.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pitcontrol.continuous.pmp.checker import Optimality, Test
from pitcontrol.continuous.pmp.extremal import Dynamics, Extremal
from pitcontrol.continuous.shooting.costate import WallCostate, wall_costates
from pitcontrol.continuous.shooting.multipliers import StateMultipliers, state_multipliers
from pitcontrol.continuous.shooting.pointwise import AIR, FLOOR, GROUND, LEVEL_SET
from pitcontrol.continuous.shooting.shot import Shot, totals_above
from pitcontrol.continuous.shooting.structure import excess_depth
from pitcontrol.continuous.shooting.trace import SLIVER, Trace
from pitcontrol.core.arrays import Floats, Ints, Mask
from pitcontrol.model.account import Account
from pitcontrol.model.continuous.plan import Arc

TOLERANCE = 1e-6
_PRECISION = 1e-11  # of the integrals
_NUDGE = 1e-6  # of the width, for the gradient of a profile


@dataclass(frozen=True, eq=False)
class ExactSolution:
    trace: Trace

    @cached_property
    def account(self) -> Account:
        problem = self.trace.section.problem
        totals = totals_above(self.trace, self._fields, _PRECISION)
        return Account.from_amounts(problem.horizon, problem.fields.amounts(totals))

    @property
    def arcs(self) -> tuple[Arc, ...]:
        ends = self.trace.along[[0, -1]]
        arcs: list[Arc] = []
        for step in range(len(self.trace.labels)):
            kinds = self._kinds(step)
            starts, stops = self._runs(kinds)
            switches = [ends[0], *(self.trace.along[stops[:-1]] + self.trace.along[starts[1:]]) / 2, ends[1]]
            arcs += [self._arc(step, kinds[first], *switches[nth : nth + 2]) for nth, first in enumerate(starts)]
        return tuple(arcs)

    @cached_property
    def tests(self) -> dict[str, Test]:
        trace = self.trace
        section = trace.section
        of_walls, of_limits = np.split(np.abs(Shot(trace, _PRECISION).residuals), [len(trace.walls)])
        shortfall = self._multipliers.shortfall * self._is_within_a_piece(SLIVER * section.width)
        residuals = {
            "slope": np.array([excess_depth(trace, control)[0] for control in (1, -1)]) / section.depth_scale,
            "transversality": of_limits,
            "costate_continuity": of_walls,
            "bang_sign": np.array([costate.wrong_sign for costate in self._wall_costates]) / section.width,
            "singular_level_set": shortfall[trace.labels <= LEVEL_SET],
            "multiplier_sign": shortfall[trace.labels > LEVEL_SET],
        }
        return {name: Test(float(each.max(initial=0.0)), TOLERANCE) for name, each in residuals.items()}

    @cached_property
    def extremal(self) -> Extremal:
        """At the trace's samples, which hold the nodes, the points midway, and both sides of every switch."""
        trace = self.trace
        section = trace.section
        kept = self._is_within_a_piece()
        along = np.r_[trace.along[0], trace.along[kept][1:-1], trace.along[-1]]
        state = np.maximum(trace.surfaces, section.rock(trace.along)[0])[:, kept]
        of_gain = section.problem.units[0]
        multipliers = {"nesting": self._multipliers.nesting, "floor": self._multipliers.floor}
        multipliers = {rule: of_gain * each[:, kept] for rule, each in multipliers.items()}

        control, kappa = (each[:, kept] for each in self._control_and_kappa())
        costate = of_gain * section.thickness * self._costate[:, kept]
        primitives = [section.primitives(trace.along[kept], profile, self._fields, _PRECISION) for profile in state]
        above = of_gain * section.thickness * np.einsum("fk,kfx->kx", trace.pointwise.worth, primitives)
        dynamics = Dynamics(along, control, costate, kappa * costate, kappa * costate * control - above)
        return Extremal(along, state, trace.pointwise.prices, multipliers, dynamics)

    @property
    def _fields(self) -> Ints:
        return np.arange(len(self.trace.section.units))

    @cached_property
    def _wall_costates(self) -> list[WallCostate]:
        return list(wall_costates(self.trace).values())

    @cached_property
    def _costate(self) -> Floats:
        """[step, sample]"""
        costate = np.zeros(self.trace.surfaces.shape)
        for own in self._wall_costates:
            steps = len(own.loads)
            costate[:steps, own.samples] += own.costate * own.wall.is_followed(self.trace.along[own.samples])[:steps]
        return costate

    @cached_property
    def _multipliers(self) -> StateMultipliers:
        return state_multipliers(self.trace, self._costate != 0)

    def _is_within_a_piece(self, margin: float = 0.0) -> Mask:
        """[sample]: in every step. The others lie in slivers, which are rounding."""
        trace = self.trace
        is_within = np.zeros(trace.labels.shape, bool)
        for step, _, start, end in zip(*trace.pieces, strict=True):
            is_within[step] |= (start + margin <= trace.along) & (trace.along <= end - margin)
        return np.asarray(is_within.all(axis=0))

    def _control_and_kappa(self) -> tuple[Floats, Floats]:
        """[step, sample]. Off the walls u is a difference, which keeps to the sample's own piece."""
        trace = self.trace
        section = trace.section
        rise, run = np.zeros((2, *trace.surfaces.shape))
        for side in (-1, 1):
            beside = np.clip(trace.along + side * _NUDGE * section.width, trace.along[0], trace.along[-1])
            depth, label = trace.pointwise(beside)
            rise += side * (depth - trace.surfaces) * (label == trace.labels)
            run += side * (beside - trace.along) * (label == trace.labels)
        gradient = np.divide(rise, run, out=np.zeros(rise.shape), where=run > 0)
        for number, wall in enumerate(trace.walls):
            gradient[trace.labels == number] = wall.control * np.inf
        descending, climbing = (section.kappa(trace.along, trace.surfaces, control) for control in (1, -1))
        kappa = np.where(gradient >= 0, descending, climbing)
        return np.clip(gradient / kappa, -1, 1), kappa

    def _kinds(self, step: int) -> Ints:
        """[sample]: the labels, with GROUND wherever the step digs nothing, and one label for all level sets."""
        labels = self.trace.labels
        is_undug = (labels[step] == AIR) | (step > 0) & (labels[step] == labels[step - 1])
        return np.where(is_undug, GROUND, np.maximum(labels[step], LEVEL_SET))

    def _runs(self, kinds: Ints) -> tuple[Ints, Ints]:
        """The first and the last sample of each run of one kind, without slivers."""
        along = self.trace.along
        starts = np.flatnonzero(np.r_[True, np.diff(kinds) != 0])
        stops = np.r_[starts[1:], len(kinds)] - 1
        is_long = along[stops] - along[starts] > SLIVER * self.trace.section.width
        starts, stops = starts[is_long], stops[is_long]
        differs = np.diff(kinds[starts]) != 0
        return starts[np.r_[True, differs]], stops[np.r_[differs, True]]

    def _arc(self, step: int, kind: int, start: float, end: float) -> Arc:
        arc = Arc(step, "singular", float(start), float(end))
        if kind >= 0:
            return replace(arc, kind="bang", control=self.trace.walls[kind].control)
        if kind == LEVEL_SET:
            return arc
        return replace(arc, kind="constrained", on="floor" if kind == FLOOR else "surface")


@dataclass(frozen=True, eq=False, kw_only=True)
class ExactOptimality(Optimality):
    """The tests of the continuous conditions, in place of those at the nodes."""

    exact: ExactSolution
    direct: Floats | None = None  # the profiles that shooting started from
