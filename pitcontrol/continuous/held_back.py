"""Say where a closed border or the model's floor holds a continuous pit back.

The multiplier ν of a node's bound is what the plan would gain for each unit of depth that it gave way.
Ore that is out of the pit's sight leaves no trace in ν, so the final pit on a coarse lattice is also
found with the border closed and with it open.
"""

from dataclasses import replace

import numpy as np

from pitcontrol.continuous.bound.lattice import DepthLattice
from pitcontrol.continuous.pmp.checker import TOLERANCES, Optimality
from pitcontrol.core.arrays import Floats, Mask
from pitcontrol.deposit.block_deposit import BlockDeposit
from pitcontrol.model.continuous.plan import Plan
from pitcontrol.model.continuous.problem import Problem

_TOUCHING = 1e-4  # of the depth range
_LEVELS, _MOST_CELLS = 100, 200_000  # of the coarse lattice
_WORTH_SAYING = 0.02  # the share of the final pit's value that the border must cost on it


def held_back(problem: Problem, plan: Plan, optimality: Optimality) -> list[str]:
    mesh = problem.mesh
    touching = max(_TOUCHING * mesh.depth_scale, plan.resolution)
    is_pressed = _is_pressed(problem, plan, optimality, touching)
    is_on_the_floor = (plan.profiles[-1] > _model_floor(problem) - touching) & (mesh.floor > mesh.ground)
    found = []
    if (is_pressed & mesh.border & mesh.present).any() or _hides_ore_behind_the_border(problem, optimality):
        cure = 'set slope.border = "open" if the rock beyond it needs no digging, or widen the model'
        found.append(f"the closed border holds the pit back: {cure}")
    if (is_pressed & is_on_the_floor & ~mesh.border).any():
        cure = "extend the model downwards" if isinstance(problem.deposit, BlockDeposit) else "raise deposit.max_depth"
        found.append(f"the model's floor holds the pit back: {cure} if the deposit goes on under it")
    return found


def _model_floor(problem: Problem) -> Floats:
    """The floor without the barred blocks, which hold the pit back on purpose."""
    deposit = problem.deposit
    if isinstance(deposit, BlockDeposit) and deposit.barred.any():
        return replace(deposit, barred=np.zeros_like(deposit.barred)).on_grid(problem.mesh.grid)[0].floor
    return problem.mesh.floor


def _is_pressed(problem: Problem, plan: Plan, optimality: Optimality, touching: float) -> Mask:
    """[node]: whether its bound bears a multiplier. Without valid multipliers, whether the last pit leans on it."""
    if optimality.passed and optimality.multipliers is not None:
        noise = TOLERANCES["stationarity"] * problem.units[0] * problem.mesh.area * problem.horizon.discount[0]
        return np.asarray(optimality.multipliers.by_rule["floor"].sum(axis=0) > noise)
    walls = problem.walls.smoothed
    is_dug = plan.profiles[-1] > problem.mesh.ground + touching
    is_tight = walls.slack(problem.surfaces_of(plan.profiles[-1])) < touching
    leans = is_dug.copy()
    leans[walls.shallow[is_tight & is_dug[walls.deep]]] = True
    return np.asarray(leans)


def _hides_ore_behind_the_border(problem: Problem, optimality: Optimality) -> bool:
    """Only where no limit binds at the end or cuts the final pit short, for else more room may be of no use."""
    mesh, density = problem.mesh, problem.density
    is_out_of_reach = density.end > problem.deepest[density.row]
    if mesh.is_open or not (is_out_of_reach & (density.at_ends[0] > 0)).any():
        return False
    noise = TOLERANCES["solver_prices"] * problem.units[0] / problem.units[1:] * problem.horizon.discount[-1]
    if optimality.multipliers is None or (np.abs(optimality.multipliers.prices[:, -1]) > noise).any():
        return False
    reach = problem.walls.gentlest_reach
    levels = min(_LEVELS, _MOST_CELLS / mesh.grid.size)
    step = reach / max(np.floor(levels * reach / mesh.depth_scale), 1)
    if mesh.depth_scale / step * mesh.grid.size > 10 * _MOST_CELLS:
        return False
    closed = DepthLattice.of(problem, step)
    if (closed.least_use[:, closed.pit].sum(axis=1) > problem.horizon.limit.sum(axis=1)).any():
        return False
    opened = DepthLattice.of(replace(problem, mesh=replace(mesh, is_open=True)), step)
    return bool(opened.gain[opened.pit].sum() > closed.gain[closed.pit].sum() * (1 + _WORTH_SAYING))
