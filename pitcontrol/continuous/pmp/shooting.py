"""Indirect shooting for a section's final pit.

The direct solution gives the sequence of arcs. The unknowns are the switching points, the prices
of the binding resources, and, if a wall starts at the first border, its costate there, or its depth
where that border is open. Each wall must land on the next arc with p = 0, p must vanish where one wall
meets another or an open border, and each binding resource must be used up.
The deposit is read between the nodes, so the mesh limits nothing.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy.integrate import cumulative_simpson, simpson
from scipy.interpolate import CubicSpline
from scipy.optimize import root

from pitcontrol.continuous.pmp.arcs import find_arcs
from pitcontrol.core.arrays import Floats, Ints, Mask
from pitcontrol.core.errors import InputError, NoPlanError
from pitcontrol.core.monitor import Monitor
from pitcontrol.deposit.densities.cubic_fit import tabulate
from pitcontrol.deposit.densities.fit_error import Sampler
from pitcontrol.model.continuous.evaluator import evaluate
from pitcontrol.model.continuous.plan import Arc, Multipliers, Plan
from pitcontrol.model.continuous.problem import Problem
from pitcontrol.model.continuous.repair import sunk_to_minimums, within_limits

_ALONG = np.linspace(0, 1, 513)  # Simpson's points on an arc
_WALL_CELLS, _COLUMN_CELLS = 256, 8  # from which adaptive quadrature starts
_DUG = 1e-4  # of the depth range
_CONVERGED = 1e-9
_SAME_EXTREMAL = 0.01  # how far the value may fall below the direct solution's


class _LostError(Exception):
    """The iteration left the region in which its arcs make sense."""


@dataclass(frozen=True, eq=False)
class _Section:
    """The deposit at any point along the section."""

    problem: Problem

    def _place(self, along: Floats) -> tuple[Floats, Floats]:
        grid = self.problem.mesh.grid
        along = np.clip(along, grid.along[0], grid.along[-1])
        return (along, 0 * along + grid.y[0]) if grid.section_axis == "x" else (0 * along + grid.x[0], along)

    def bounds(self, along: Floats) -> tuple[Floats, Floats]:
        return self.problem.deposit.bounds_at(*self._place(along))

    def clear_of_barriers(self, along: Floats, depth: Floats) -> Floats:
        """A wall that overshoots into a penalty by a rounding error must not feel its size."""
        mesh = self.problem.mesh
        if mesh.barrier is None:
            return depth
        barrier = np.interp(along, mesh.grid.along, np.minimum(mesh.barrier, mesh.floor.max()))
        return np.asarray(np.minimum(depth, barrier))

    def densities(self, along: Floats, depth: Floats) -> Floats:
        """Continued unchanged above the ground and below the floor, which keeps the residuals smooth."""
        ground, floor = self.bounds(along)
        return self.problem.deposit.densities_at(*self._place(along), np.clip(depth, ground, floor))

    def kappa(self, along: Floats, depth: Floats, control: int) -> Floats:
        mesh = self.problem.mesh
        onwards = 90.0 if mesh.grid.section_axis == "x" else 0.0
        depth = np.clip(depth, mesh.ground.min(), mesh.floor.max())
        return self.problem.slope.tangent(*self._place(along), depth, np.array(onwards + 180 * (control > 0)))


class _Shot:
    def __init__(self, problem: Problem, direct: Plan, prices: Floats, monitor: Monitor) -> None:
        self._problem, self._section, self._monitor = problem, _Section(problem), monitor
        mesh, horizon = problem.mesh, problem.horizon
        self._guess, self.arcs = direct.profiles[0], find_arcs(problem, direct.profiles)
        self._ends = mesh.grid.along[[0, -1]]
        self._width, self._gain = float(np.ptp(self._ends)), problem.units[0]
        self._price_unit = self._gain / problem.units[1:]
        self._binding = np.flatnonzero(np.abs(prices) > 1e-6 * self._price_unit)
        self._thickness = mesh.area[1] / (mesh.grid.along[1] - mesh.grid.along[0])
        self._targets = np.where(prices > 0, horizon.limit[:, 0], horizon.minimum[:, 0])[self._binding]
        self._starts_on_a_wall = self.arcs[0].kind == "bang"
        self._is_dug_at_first, self._is_dug_at_last = (self._guess > mesh.ground + _DUG * mesh.depth_scale)[[0, -1]]
        at_the_border = [self._guess[0] / mesh.depth_scale * self._is_dug_at_first] * self._starts_on_a_wall
        switches = [(arc.start - self._ends[0]) / self._width for arc in self.arcs[1:]]
        self.start = np.array([*switches, *(prices / self._price_unit)[self._binding], *at_the_border])

    def unpacked(self, unknowns: Floats) -> tuple[Floats, Floats]:
        """The ends of the arcs, and every resource's price."""
        count, prices = len(self.arcs) - 1, np.zeros(len(self._price_unit))
        prices[self._binding] = unknowns[count : count + len(self._binding)] * self._price_unit[self._binding]
        return self._ends[0] + self._width * np.r_[0, unknowns[:count], 1], prices

    def fire(self, unknowns: Floats) -> tuple[Floats, Floats, Floats]:
        """The residuals, and the trajectory's points and depths [arc, point]."""
        if self._monitor.out_of_time:
            raise _LostError("the time limit was reached")
        ends, prices = self.unpacked(unknowns)
        worth, scale = np.r_[1, -prices], self._problem.mesh.depth_scale
        costate_unit = self._gain * self._width
        costate = 0.0
        depth = float(self._section.bounds(ends[:1])[0][0])
        if self._starts_on_a_wall and self._is_dug_at_first:
            depth = unknowns[-1] * scale
        elif self._starts_on_a_wall:
            costate = unknowns[-1] * costate_unit
        points = ends[:-1, None] + np.diff(ends)[:, None] * _ALONG
        residuals, depths = [], []
        for index, (arc, along) in enumerate(zip(self.arcs, points, strict=True)):
            if arc.control:
                path, costate = self._wall(along, depth, costate, arc.control, worth)
                if arc is not self.arcs[-1] or self._is_dug_at_last:
                    residuals.append(costate / costate_unit)
            else:
                path = (
                    self._level_set(along, worth)
                    if arc.kind == "singular"
                    else self._section.bounds(along)[arc.on_floor]
                )
                if index:
                    residuals.append((path[0] - depth) / scale)
            depth, costate = float(path[-1]), 0.0
            depths.append(path)
        if self.arcs[-1].control and not self._is_dug_at_last:
            residuals.append((depth - self._section.bounds(ends[-1:])[0][0]) / scale)
        if len(self._binding):
            used = sum(self._use(along, path) for along, path in zip(points, depths, strict=True))
            unit = self._problem.units[1:][self._binding] * scale * self._width
            residuals += list((used - self._targets / self._thickness) / unit)
        return np.array(residuals), points, np.array(depths)

    def _wall(self, along: Floats, depth: float, costate: float, control: int, worth: Floats) -> tuple[Floats, float]:
        """A bang arc by Picard iteration, and the costate at its end."""
        section, step, scale = self._section, along[1] - along[0], self._problem.mesh.depth_scale
        path = np.full(len(along), depth)
        for _ in range(60):
            path, last = (
                depth + control * step * cumulative_simpson(section.kappa(along, path, control), initial=0),
                path,
            )
            if np.abs(path - last).max() < 1e-14 * scale:
                break
        above, below = (section.kappa(along, path + side * 1e-6 * scale, control) for side in (-1, 1))
        growth = np.exp(control * step * cumulative_simpson((below - above) / (2e-6 * scale), initial=0))
        between_points = CubicSpline(_ALONG, np.array([along, path, growth]), axis=1)

        def surplus(_: Ints, share: Floats) -> Floats:
            place, depth, grown = between_points(share)
            densities = section.densities(place, section.clear_of_barriers(place, depth))
            return np.asarray(grown * np.tensordot(worth, densities, 1))[None]

        change = _integrals(surplus, fields=1, rows=1, cells=_WALL_CELLS)[0, 0] * (along[-1] - along[0])
        return path, float((costate + change) / growth[-1])

    def _level_set(self, along: Floats, worth: Floats) -> Floats:
        """The depth near the direct profile at which S falls through 0, by bisection."""
        mesh = self._problem.mesh

        def pays(depth: Floats) -> Mask:
            # Past the rock S falls steadily, so that the level set goes on beyond its junctions.
            outside = depth - np.clip(depth, *self._section.bounds(along))
            return np.asarray(worth @ self._section.densities(along, depth) > self._gain * outside / mesh.depth_scale)

        low = high = np.interp(along, mesh.grid.along, self._guess)
        for widening in mesh.depth_scale * 2.0 ** np.arange(-12, 1):
            low, high = np.where(pays(low), low, low - widening), np.where(pays(high), high + widening, high)
        if not (pays(low) & ~pays(high)).all():
            raise _LostError("a singular arc has no level set to follow")
        for _ in range(52):
            middle = (low + high) / 2
            deeper = pays(middle)
            low, high = np.where(deeper, middle, low), np.where(deeper, high, middle)
        return np.asarray((low + high) / 2)

    def _use(self, along: Floats, path: Floats) -> Floats:
        ground = self._section.bounds(along)[0]
        thickness = path - ground

        def use(rows: Ints, share: Floats) -> Floats:
            return self._section.densities(along[rows], ground[rows] + thickness[rows] * share)[1:][self._binding]

        columns = _integrals(use, fields=len(self._binding), rows=len(along), cells=_COLUMN_CELLS) * thickness
        return np.asarray(simpson(columns) * (along[1] - along[0]))


def _integrals(sample: Sampler, fields: int, rows: int, cells: int) -> Floats:
    """[field, row], from 0 to 1. A fixed rule would feel a jump only in steps, and Newton's method would stall."""
    breaks = np.tile(np.linspace(0, 1, cells + 1), (rows, 1))
    return tabulate(sample, breaks, keys=["a density"] * fields).primitive(np.arange(rows), 1.0)


def shoot(problem: Problem, direct: Plan, monitor: Monitor) -> Plan:
    """The extremal with the direct plan's arcs, read at the nodes."""
    monitor.say("shooting")
    try:
        return _shoot(problem, direct, monitor)
    except (_LostError, InputError) as error:
        raise NoPlanError(f"shooting did not converge: {error}; use method 'continuous'") from None


def _shoot(problem: Problem, direct: Plan, monitor: Monitor) -> Plan:
    if direct.multipliers is None:
        raise _LostError("the direct method gave it no optimum to start from")
    discount = problem.horizon.discount[0]
    shot = _Shot(problem, direct, np.nan_to_num(direct.multipliers.prices[:, 0]) / discount, monitor)
    unknowns = shot.start
    if len(shot.fire(unknowns)[0]) != len(unknowns):
        raise _LostError("these arcs do not give as many conditions as unknowns")
    if len(unknowns):
        # Shifted, because MINPACK sizes its steps by the unknowns themselves.
        options = {"xtol": 1e-14, "maxfev": 30 * (len(unknowns) + 1), "factor": 0.1, "diag": np.ones(len(unknowns))}
        unknowns = root(lambda shifted: shot.fire(shifted - 2)[0], unknowns + 2, options=options).x - 2
    residuals, points, depths = shot.fire(unknowns)
    ends, prices = shot.unpacked(unknowns)
    if not np.abs(residuals).max(initial=0) < _CONVERGED:
        raise _LostError(f"the residual stays at {np.abs(residuals).max():.1e}")
    if (np.diff(ends) <= 0).any():
        raise _LostError("an arc vanished, so the mesh shows the wrong sequence of arcs")
    mesh = problem.mesh
    traced = np.interp(mesh.grid.along, points.ravel(), depths.ravel())[None]
    # The nodes' quadrature differs from the exact one, so the limits are met again on the nodes.
    surface = sunk_to_minimums(problem, within_limits(problem, problem.surfaces_of(traced))[0])
    profiles = np.maximum(surface, mesh.ground)[None]
    evaluation, expected = evaluate(problem, profiles), evaluate(problem, direct.profiles).objective
    if not evaluation.feasible:
        raise _LostError(f"on the nodes, {evaluation.violations[0]}")
    if np.abs(profiles - traced).max() > _SAME_EXTREMAL * mesh.depth_scale:
        raise _LostError("its extremal breaks a constraint that these arcs leave out")
    if evaluation.objective < expected - _SAME_EXTREMAL * abs(expected):
        raise _LostError("it reached another extremal, of less value")
    arcs: list[Arc] = [
        replace(arc, start=float(start), end=float(end))
        for arc, (start, end) in zip(shot.arcs, pairwise(ends), strict=True)
    ]
    return Plan("shooting", "optimal", profiles, Multipliers(prices[:, None] * discount), arcs=tuple(arcs))
