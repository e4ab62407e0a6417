"""The final pit of a section by HJB: global on its grid, with no initial guess."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pitcontrol.continuous.hjb.grid import Lattice
from pitcontrol.continuous.hjb.recursion import NEVER, Sweep
from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.core.errors import InputError
from pitcontrol.core.memory import require_memory
from pitcontrol.model.continuous.plan import Multipliers, Plan
from pitcontrol.model.continuous.problem import Problem
from pitcontrol.model.continuous.repair import nested_and_stable
from pitcontrol.settings.tables import GridSettings

_LEVELS, _STATES = 800, 8e7  # what the default grid aims for
_FEWEST_CELLS, _MOST_CELLS = 200, 6000
# Interpolation makes a traced profile cautious, so profiles also set out with a little more than the limit.
_HEADROOM = 1.05
_TRACES = 41


def depth_step(problem: Problem, levels: int, divisions: int | None = None) -> float:
    """A step that divides the gentlest wall's κΔx, by default to give about `levels` levels."""
    walls = problem.walls.eased
    if divisions is None:
        divisions = max(round(levels * walls.gentlest_reach / problem.mesh.depth_scale), 1)
        if walls.reach.at_ends.max() > walls.gentlest_reach * (1 + 1e-9):
            divisions *= 4  # every other wall loses up to a step at each node
        elif divisions > 10:
            divisions -= divisions % 10  # round steps tend to land on the benches
    return walls.gentlest_reach / divisions


def capacity_sweep(lattice: Lattice, use: Floats, capacity: float, states: float, cells: int | None = None) -> Sweep:
    """A sweep for every capacity up to this one, in `cells` cells or else in about `states` states."""
    if np.isinf(capacity):
        return Sweep(lattice, lattice.amounts[0], 0 * use, np.zeros(1))
    most = min(capacity, float(lattice.total(use, lattice.bottom))) or 1e-9 * float(use.max()) or 1.0
    cells = cells or int(np.clip(states / np.sum(lattice.bottom - lattice.top + 1), _FEWEST_CELLS, _MOST_CELLS))
    return Sweep(lattice, lattice.amounts[0], use, most / cells * np.arange(int(_HEADROOM * cells) + 1))


def best_within(sweep: Sweep, capacity: float, others: Ints | None = None) -> Ints:
    """The most valuable path whose true use is within the capacity, of those that set out near it and any others."""
    starts = min(capacity, sweep.capacities[-1]) * np.linspace(2 - _HEADROOM, _HEADROOM, _TRACES)
    traced = sweep.paths(starts, limits=np.full(_TRACES, capacity))
    paths = np.vstack([sweep.lattice.top, traced, *([] if others is None else others)])
    fits = sweep.lattice.total(sweep.use, paths) <= capacity * (1 + 1e-12)
    return np.asarray(paths[np.where(fits, sweep.lattice.total(sweep.gain, paths), -np.inf).argmax()])


@dataclass(frozen=True, eq=False, repr=False)
class ValueFunction:
    """V(x, depth, capacity left): the gain still to come, that of the node itself included."""

    x: Floats
    _sweep: Sweep
    _capacity: float

    @property
    def depth(self) -> Floats:
        return self._sweep.lattice.depth[: self._sweep.values.shape[1]]

    @property
    def capacity(self) -> Floats:
        """The grid of capacity left; just [inf] for a case without a limit."""
        return self._sweep.capacities if np.isfinite(self._capacity) else np.array([np.inf])

    @cached_property
    def values(self) -> Floats:
        """[x, depth, capacity]; NaN where the border cannot be reached."""
        return np.stack([self._slab(node) for node in range(len(self.x))])

    def at(self, capacity: float) -> Floats:
        """[x, depth] at the nearest capacity of the grid."""
        cell = int(np.abs(self._sweep.capacities - min(capacity, self._sweep.capacities[-1])).argmin())
        return np.array([self._slab(node, slice(cell, cell + 1))[:, 0] for node in range(len(self.x))])

    @cached_property
    def curve(self) -> Floats:
        """For each capacity, the value of a profile that truly keeps within it."""
        sweep = self._sweep
        use, value = (sweep.lattice.total(amounts, self._paths) for amounts in (sweep.use, sweep.gain))
        order = np.argsort(use)
        best = np.maximum.accumulate(np.r_[0.0, value[order]])
        return np.asarray(best[np.searchsorted(use[order], self.capacity * (1 + 1e-12), side="right")])

    @cached_property
    def costate(self) -> Floats:
        """−∂V/∂P along the best profile, for each interval; NaN where V has an edge, as on a last wall."""
        sweep, path = self._sweep, self._path
        spent = np.cumsum(sweep.use[np.arange(len(path)), path])
        cells = np.clip(np.round((min(self._capacity, sweep.capacities[-1]) - spent) / sweep.cell), 0, None).astype(int)
        costate = np.full(len(path) - 1, np.nan)
        for node, (level, cell) in enumerate(zip(path[1:], cells, strict=False), 1):
            if 2 <= level < len(self.depth) - 2:
                above, below = self._slab(node, slice(cell, cell + 1))[[level - 2, level + 2], 0]
                costate[node - 1] = (above - below) / (self.depth[4] - self.depth[0])
        return costate

    @cached_property
    def _paths(self) -> Ints:
        capacities = self._sweep.capacities
        return self._sweep.paths(capacities, limits=capacities)

    @cached_property
    def _path(self) -> Ints:
        return best_within(self._sweep, self._capacity, self._paths)

    @cached_property
    def _needed(self) -> Floats:
        return self._sweep.lattice.least_use(self._sweep.use)[1][:, : len(self.depth)]

    def _slab(self, node: int, cells: slice = slice(None)) -> Floats:
        sweep = self._sweep
        values = sweep.values[node, :, cells]
        reachable = (self._needed[node, :, None] <= sweep.capacities[cells]) & (values > NEVER / 2)
        return np.asarray(np.where(reachable, values, np.nan) * np.float32(sweep.money))


def solve_hjb(problem: Problem, grid: GridSettings) -> tuple[Plan, ValueFunction]:
    horizon, nodes = problem.horizon, problem.mesh.grid.size
    if len(horizon.resources) > 1 or np.isfinite(horizon.minimum).any() or not problem.use_is_never_negative.all():
        raise InputError(
            "solver.method: 'hjb' takes at most one resource, with a limit, no minimum and no negative use; "
            "use 'continuous'"
        )
    capacity = float(horizon.limit.min(initial=np.inf))
    step = depth_step(problem, _LEVELS if horizon.resources else 2 * _LEVELS, grid.depth_steps)
    levels = problem.mesh.depth_scale / step + 2
    cells = (grid.capacity_cells or _FEWEST_CELLS) if horizon.resources else 0
    require_memory(
        nodes * (levels * (4 * _HEADROOM * cells + 100) + 24 * cells),
        f"solver.grid: HJB on {nodes:,} nodes × {levels:,.0f} depths × {max(cells, 1):,} capacities",
        "lower solver.nodes, solver.grid.depth_steps or solver.grid.capacity_cells",
    )
    lattice = Lattice.of(problem, step)
    lattice = lattice.affordable(lattice.amounts[-1], _HEADROOM * capacity, from_the_start=False)
    sweep = capacity_sweep(lattice, lattice.amounts[-1], capacity, _STATES, grid.capacity_cells)
    function = ValueFunction(problem.mesh.grid.along, sweep, capacity)
    profiles = np.maximum(nested_and_stable(problem, lattice.depth[function._path][None]), problem.mesh.ground)
    prices = np.full(horizon.limit.shape, _marginal_value(sweep, capacity) * horizon.discount[0])
    return Plan("hjb", "optimal", profiles, Multipliers(prices), resolution=step), function


def _marginal_value(sweep: Sweep, capacity: float) -> float:
    """∂V/∂c at the start, across the headroom either side of the limit."""
    if capacity > sweep.capacities[-1] or capacity == 0:
        return 0.0
    around = capacity * np.array([2 - _HEADROOM, _HEADROOM])
    around[1] = min(around[1], sweep.capacities[-1])
    return max(float(np.diff(np.interp(around, sweep.capacities, sweep.at_start()))[0] / np.ptp(around)), 0.0)
