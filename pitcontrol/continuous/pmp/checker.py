"""Test a plan against Pontryagin's conditions, from its profiles and the case alone.

In a section the costate is integrated from dp/dx = S + μ̇_k − μ̇_{k+1} − ν̇ − p·u·∂κ/∂P, and the
switching function is ψ = κ·p. See `balance` for the nodal form, which also holds in 2D.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pitcontrol.continuous.pmp.arcs import ControlStructure
from pitcontrol.continuous.pmp.kkt import Balance, Conditions, UnfinishedError
from pitcontrol.core.arrays import Floats, Mask
from pitcontrol.model.continuous.plan import Multipliers
from pitcontrol.model.continuous.problem import Problem
from pitcontrol.model.continuous.rules.rule import TOLERANCE

TOLERANCES = {
    "stationarity": 1e-3,
    "complementarity": 1e-4,
    "transversality": 5e-4,
    "bang_sign": 1e-3,
    "singular_switching": 1e-3,
    "singular_level_set": 1e-3,
    "singular_control": 2e-2,
    "solver_prices": 1e-3,
    "solver_costate": 1e-3,
}
_FLAT = 0.1  # of the gain's scale over the depth range: a flatter S has no level set to follow


class Test(NamedTuple):
    residual: float
    tolerance: float

    @property
    def passed(self) -> bool:
        return self.residual <= self.tolerance


@dataclass(frozen=True, eq=False)
class Optimality:
    tests: dict[str, Test]
    balance: Balance | None = None  # None, with no tests, where time ran out
    # In a section, [step, interval]:
    structure: ControlStructure | None = None
    costate: Floats | None = None
    solver_costate: Floats | None = None

    @property
    def passed(self) -> bool:
        return bool(self.tests) and all(test.passed for test in self.tests.values())

    def to_dict(self) -> dict[str, Any]:
        return {"passed": self.passed, "checks": {name: test._asdict() for name, test in self.tests.items()}}


def check_optimality(
    problem: Problem, profiles: Floats, solver: Multipliers | None = None, seconds: float = np.inf
) -> Optimality:
    """`solver` holds IPOPT's multipliers, for a further comparison."""
    clear = problem.clear_of_barriers
    if (profiles <= clear.mesh.bottom + TOLERANCE * problem.mesh.depth_scale).all():
        problem = clear
    if solver is not None and not solver.are_settled:
        solver = None
    try:
        return _tested(Conditions(problem, profiles, seconds), profiles, solver)
    except UnfinishedError:
        return Optimality({})


def _tested(conditions: Conditions, profiles: Floats, solver: Multipliers | None) -> Optimality:
    problem = conditions.problem
    balance = conditions.recover(TOLERANCES["stationarity"])
    residuals = _nodal_residuals(conditions, balance)
    is_section = problem.mesh.grid.is_section
    if is_section:
        residuals |= _arc_residuals(conditions, balance)
    if solver is not None:
        differences = _differences(conditions, balance, solver)
        if any(difference > TOLERANCES[name] for name, difference in differences.items()):
            # Where walls coincide, many multipliers are valid. IPOPT's need only be among them.
            nearest = conditions.recover(TOLERANCES["stationarity"], towards=solver)
            if np.abs(nearest.residual).max() <= TOLERANCES["stationarity"]:
                balance, differences = nearest, _differences(conditions, nearest, solver)
        residuals |= differences
    tests = {name: Test(float(residual), TOLERANCES[name]) for name, residual in residuals.items()}
    if not is_section:
        return Optimality(tests, balance)
    theirs = None if solver is None or solver.walls is None else _net(problem, solver.walls)
    return Optimality(tests, balance, ControlStructure.of(problem, profiles), _costate(conditions, balance), theirs)


def _largest(values: Floats, where: Mask | bool = True) -> float:
    return float(np.max(values, initial=0.0, where=where & np.isfinite(values)))


def _nodal_residuals(conditions: Conditions, balance: Balance) -> dict[str, float]:
    problem = conditions.problem
    mesh, horizon = problem.mesh, problem.horizon
    dug = np.maximum(conditions.surfaces - mesh.ground, 0) @ mesh.area / mesh.area.max()
    money = conditions.scale @ np.maximum(dug, 0.1 * mesh.depth_scale)
    unused = sum((getattr(balance, kind) * np.maximum(slack, 0)).sum() for kind, slack in conditions.slacks.items())
    bound = horizon.priced_limits(balance.prices)
    return {
        "stationarity": _largest(np.abs(balance.residual)),
        "complementarity": unused / money,
        # The capacity's costate must vanish wherever capacity is left over.
        "transversality": np.abs(balance.prices * (bound - conditions.use)).sum() / money,
    }


def _net(problem: Problem, walls: Floats) -> Floats:
    """The costate [step, interval] that wall multipliers stand for."""
    down, up = problem.walls.section_edges
    return np.asarray(walls[:, up] - walls[:, down])


def _costate(conditions: Conditions, balance: Balance) -> Floats:
    """Integrated from the first border, where its value is free, by the implicit midpoint rule."""
    problem = conditions.problem
    down, up = problem.walls.section_edges
    source = problem.mesh.area * balance.surplus + balance.nesting - balance.floor
    source[:-1] -= balance.nesting[1:]
    costate = _net(problem, balance.walls)
    # u·∂κ/∂P acts on bang arcs alone. Elsewhere p is 0, and the term would only blow up its rounding.
    tilt = np.select([costate < 0, costate > 0], [conditions.wall_tilt[:, down], -conditions.wall_tilt[:, up]], 0.0)
    for node in range(1, costate.shape[1]):
        costate[:, node] = (costate[:, node - 1] * (1 - tilt[:, node - 1]) + source[:, node]) / (1 + tilt[:, node])
    return costate


def _costate_scale(conditions: Conditions, costate: Floats) -> Floats:
    return np.asarray(np.maximum(np.abs(costate).max(axis=1), conditions.scale))[:, None]


def _arc_residuals(conditions: Conditions, balance: Balance) -> dict[str, float]:
    problem, near = conditions.problem, conditions.near
    costate = _costate(conditions, balance)
    switching = costate / _costate_scale(conditions, costate)
    down, up = (conditions.slacks["walls"][:, edges] for edges in problem.walls.section_edges)
    unsaturated = (down >= near) & (up >= near)
    free = (conditions.slacks["nesting"] >= near) & (conditions.slacks["floor"] >= near)
    free[:-1] &= conditions.slacks["nesting"][1:] >= near
    free[:, 1:] &= unsaturated
    free[:, :-1] &= unsaturated

    scale = conditions.scale[:, None] / problem.mesh.area.max()
    gradients = problem.density.derivative(np.arange(free.shape[1]), conditions.surfaces)
    gradient = conditions.surplus(balance.prices, gradients)
    steep = free & (np.abs(gradient) > _FLAT * scale / problem.mesh.depth_scale)
    # The level set lies a Newton step from each node, so u = −S_x / (κ·S_P) differs by their change.
    offset = np.divide(balance.surplus, gradient, out=np.full(free.shape, np.nan), where=steep)
    return {
        "bang_sign": max(_largest(switching, down < near), _largest(-switching, up < near)),
        "singular_switching": _largest(np.abs(switching), unsaturated),
        "singular_level_set": _largest(np.abs(balance.surplus) / scale, free),
        "singular_control": _largest(np.abs(np.diff(offset)) / ((down + up) / 2)),
    }


def _differences(conditions: Conditions, balance: Balance, solver: Multipliers) -> dict[str, float]:
    problem = conditions.problem
    differences = {}
    if solver.prices.size:
        natural = conditions.gain_scale * problem.horizon.discount[0] / problem.units[1:]
        scale = np.maximum(natural, np.abs(balance.prices).max(axis=1))[:, None]
        differences["solver_prices"] = _largest(np.abs(balance.prices - solver.prices) / scale)
    if problem.mesh.grid.is_section and solver.walls is not None:
        ours = _costate(conditions, balance)
        differences["solver_costate"] = _largest(
            np.abs(ours - _net(problem, solver.walls)) / _costate_scale(conditions, ours)
        )
    return differences
