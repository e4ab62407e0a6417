"""Say where a closed border or the model's floor holds a continuous pit back.

The multiplier ν of a node's bound is what the plan would gain for each unit of depth that it gave way.
Ore that is out of the pit's sight leaves no trace in ν, so the final pit on a coarse lattice is also
found with the border closed and with it open. Under limits only their upper bounds can be compared,
which shows that the border may matter, and no more.
"""

from dataclasses import replace

import numpy as np

from pitcontrol.blocks.pits.nested_pits import NestedPits
from pitcontrol.continuous.bound.lattice import DepthLattice
from pitcontrol.continuous.bound.proof import lattice_bound
from pitcontrol.continuous.pmp.checker import TOLERANCES, Optimality
from pitcontrol.core.arrays import Floats, Mask
from pitcontrol.core.monitor import Monitor
from pitcontrol.deposit.block_deposit import BlockDeposit
from pitcontrol.deposit.mesh import Mesh
from pitcontrol.model.continuous.fields import GAIN
from pitcontrol.model.continuous.plan import Plan
from pitcontrol.model.continuous.problem import Problem

_TOUCHING = 1e-4  # of the depth range: what IPOPT may leave between a depth and its bound
_WORTH_SAYING = 0.02  # the share of the final pit's value that the border must cost; the lattice errs by less
# The coarse lattice aims for so many levels, in a fraction of a second. Past ten times the cells it is left out.
_LEVELS = 100
_CELLS = 200_000
_MOST_CELLS = 10 * _CELLS
_OPEN_IT = 'set slope.border = "open" if the rock beyond it needs no digging, or widen the model'


def held_back(problem: Problem, plan: Plan, optimality: Optimality, monitor: Monitor) -> list[str]:
    mesh = problem.mesh
    touching = max(_TOUCHING * mesh.depth_scale, plan.resolution)
    is_pressed = _is_pressed(problem, plan, optimality, touching)
    found = []
    if (is_pressed & mesh.border & mesh.present & ~_is_kept_out(mesh, plan.profiles[-1] + touching)).any():
        found.append(f"the closed border holds the pit back: {_OPEN_IT}")
    elif _has_ore_behind_the_border(problem, monitor):
        holds = "may hold" if _is_limited(problem) else "holds"
        found.append(f"the closed border {holds} the pit back: {_OPEN_IT}")

    is_on_the_floor = (plan.profiles[-1] > _model_floor(problem) - touching) & (mesh.floor > mesh.ground)
    if (is_pressed & is_on_the_floor & ~mesh.border).any():
        cure = "extend the model downwards" if isinstance(problem.deposit, BlockDeposit) else "raise deposit.max_depth"
        found.append(f"the model's floor holds the pit back: {cure} if the deposit goes on under it")
    return found


def _is_kept_out(mesh: Mesh, depth: Floats) -> Mask:
    """[node]: such rock holds the pit back on purpose, and would still with an open border."""
    return np.zeros_like(mesh.present) if mesh.kept_out is None else depth > mesh.kept_out


def _model_floor(problem: Problem) -> Floats:
    """The floor without the barred blocks, which hold the pit back on purpose."""
    deposit = problem.deposit
    if isinstance(deposit, BlockDeposit) and deposit.barred.any():
        return replace(deposit, barred=np.zeros_like(deposit.barred)).on_grid(problem.mesh.grid)[0].floor
    return problem.mesh.floor


def _is_pressed(problem: Problem, plan: Plan, optimality: Optimality, touching: float) -> Mask:
    """[node]: whether its bound bears a multiplier. Without valid multipliers, whether the last pit leans on it."""
    if optimality.passed and optimality.multipliers is not None:
        noise = TOLERANCES["stationarity"] * problem.units[GAIN] * problem.mesh.area * problem.horizon.discount[0]
        return np.asarray(optimality.multipliers.by_rule["floor"].sum(axis=0) > noise)
    problem = problem.with_walls_for(plan.profiles)
    walls = problem.walls.smoothed
    is_dug = plan.profiles[-1] > problem.mesh.ground + touching
    is_active = walls.slack(problem.surfaces_of(plan.profiles[-1])) < touching
    leans = is_dug.copy()
    leans[walls.shallow[is_active & is_dug[walls.deep]]] = True
    return np.asarray(leans)


def _has_ore_behind_the_border(problem: Problem, monitor: Monitor) -> bool:
    is_out_of_reach = problem.density.end > problem.deepest[problem.density.row]
    is_ore = problem.density.at_ends[GAIN] > 0
    step = _coarse_step(problem)
    if problem.mesh.is_open or step is None or not (is_out_of_reach & is_ore).any():
        return False
    closed = DepthLattice.of(problem, step)
    opened = DepthLattice.of(replace(problem, mesh=replace(problem.mesh, is_open=True)), step)
    if not _is_worth_more(_by_nested_pits(opened), _by_nested_pits(closed)):
        return False
    # The bound takes longer, but knows of blends, and of ore that the limits can never uncover.
    return not _is_limited(problem) or _is_worth_more(*(lattice_bound(each, monitor) for each in (opened, closed)))


def _is_limited(problem: Problem) -> bool:
    return bool(problem.horizon.resources) or problem.sinking is not None


def _coarse_step(problem: Problem) -> float | None:
    reach = problem.walls.gentlest_reach
    levels = min(_LEVELS, _CELLS / problem.mesh.grid.size)
    step = reach / max(np.floor(levels * reach / problem.mesh.depth_scale), 1)
    return step if problem.mesh.depth_scale / step * problem.mesh.grid.size <= _MOST_CELLS else None


def _is_worth_more(opened: float, closed: float) -> bool:
    return opened > closed + _WORTH_SAYING * abs(closed)


def _by_nested_pits(lattice: DepthLattice) -> float:
    """The final pit's value, within each resource's limits over all periods."""
    problem = lattice.problem
    value = float(lattice.gain[lattice.pit].sum())
    for resource in np.flatnonzero(problem.use_is_never_negative):
        use = lattice.least_use[resource]
        limit = problem.horizon.limit[resource].sum()
        if use[lattice.pit].sum() > limit:
            value = min(value, NestedPits(lattice.graph, lattice.gain, use, lattice.pit).most_within(limit))
    return value
