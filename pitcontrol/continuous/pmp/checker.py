"""Test a plan against Pontryagin's conditions, from its profiles and the case alone.

The multipliers are fitted first. Each of the `residuals` is then held to its tolerance. IPOPT's own multipliers,
where there are any, are only a further comparison.
"""

import time
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pitcontrol.continuous.pmp import residuals
from pitcontrol.continuous.pmp.arcs import ControlStructure
from pitcontrol.continuous.pmp.costate import costate_of_walls, integrated_costate
from pitcontrol.continuous.pmp.fit_program import UnfinishedError
from pitcontrol.continuous.pmp.flow_fit import Network, fit_flow
from pitcontrol.continuous.pmp.kkt import KktConditions, KktMultipliers
from pitcontrol.continuous.pmp.multiplier_fit import fit_multipliers
from pitcontrol.continuous.pmp.routed import at_prices, fitted_with_routes, routing_residual
from pitcontrol.core.arrays import Floats
from pitcontrol.model.continuous.plan import LevelsExtremal, Multipliers
from pitcontrol.model.continuous.problem import Problem
from pitcontrol.model.continuous.rules.rule import TOLERANCE

_LEAST_SECONDS_PER_DEPTH = 2e-5  # to set the conditions up, which cannot be cut short
# A plan that IPOPT converged on is well inside these, and one that is visibly moved from it is outside.
# The singular control is a difference between neighbouring nodes, and so is the noisiest.
TOLERANCES = {
    "stationarity": 1e-3,
    "complementarity": 1e-4,
    "transversality": 5e-4,
    "routing": 1e-6,
    "bang_sign": 1e-3,
    "singular_switching": 1e-3,
    "singular_level_set": 1e-3,
    "singular_control": 2e-2,
    "solver_prices": 1e-3,
    "solver_costate": 1e-3,
}
_OF_THE_LEVELS = "the levels of the pushbacks' floors, with their surfaces held fixed"


class Test(NamedTuple):
    residual: float
    tolerance: float

    @property
    def passed(self) -> bool:
        return self.residual <= self.tolerance


@dataclass(frozen=True, eq=False)
class Optimality:
    tests: dict[str, Test]
    multipliers: KktMultipliers | None = None  # None, with no tests, where time ran out
    # In a section, [step, interval]:
    structure: ControlStructure | None = None
    costate: Floats | None = None
    solver_costate: Floats | None = None
    levels: LevelsExtremal | None = None  # in place of all those, where the levels of pushbacks were tested
    view: Problem | None = None  # with destinations: the plain problem near the plan, whose conditions were tested

    @property
    def passed(self) -> bool:
        return bool(self.tests) and all(test.passed for test in self.tests.values())

    def to_dict(self) -> dict[str, Any]:
        found = {"passed": self.passed, "checks": {name: test._asdict() for name, test in self.tests.items()}}
        return found if self.levels is None else found | {"problem": _OF_THE_LEVELS}


def check_optimality(
    problem: Problem,
    profiles: Floats,
    solver: Multipliers | None = None,
    seconds: float = np.inf,
    guess: Floats | None = None,
) -> Optimality:
    """`solver` holds IPOPT's multipliers, for a further comparison. In 2D a right `guess` of λ saves most time."""
    if seconds < _LEAST_SECONDS_PER_DEPTH * profiles.size:
        return Optimality({})
    # With destinations, IPOPT's are those of the routing of the round before.
    if solver is not None and (not solver.are_settled or problem.destinations is not None):
        solver = None
    if solver is None and guess is not None and not problem.mesh.grid.is_section:
        started = time.perf_counter()
        at_the_guess = _by_flow(problem, profiles, guess)
        if at_the_guess is not None and at_the_guess.passed:
            return at_the_guess
        seconds = max(seconds - (time.perf_counter() - started), 0)
    problem = as_checked(problem, profiles)
    try:
        return _tested(problem, profiles, solver, seconds, guess)
    except UnfinishedError:
        return Optimality({})


def check_at_prices(problem: Problem, profiles: Floats, prices: Floats, seconds: float) -> Optimality:
    """In 2D. A pass is as good as any. A failure shows how to gain at these prices, though others might do."""
    if seconds < _LEAST_SECONDS_PER_DEPTH * profiles.size:
        return Optimality({})
    # A step that is shut has no price from a solver, and needs one.
    is_shut = (problem.horizon.limit == 0) & np.isnan(prices[: len(problem.horizon.resources)])
    by_flow = None if is_shut.any() else _by_flow(problem, profiles, prices)
    return by_flow or check_optimality(problem, profiles, None, seconds, prices)


def _by_flow(problem: Problem, profiles: Floats, prices: Floats) -> Optimality | None:
    """None where the multipliers are no flow."""
    if problem.walls.varies_with_depth:
        return None
    problem = as_checked(problem, profiles)
    is_routed = problem.destinations is not None
    conditions = at_prices(problem, profiles, prices) if is_routed else KktConditions(problem, profiles)
    network = Network.of(conditions)
    if network is None:
        return None
    multipliers = fit_flow(conditions, network, np.nan_to_num(prices))
    found = residuals.at_the_nodes(conditions, multipliers)
    if is_routed:
        found["routing"] = routing_residual(conditions, multipliers)
    return Optimality(_as_tests(found), multipliers, view=conditions.problem if is_routed else None)


def _as_tests(found: dict[str, float]) -> dict[str, Test]:
    return {name: Test(float(residual), TOLERANCES[name]) for name, residual in found.items()}


def as_checked(problem: Problem, profiles: Floats) -> Problem:
    """The form of the problem that these profiles answer."""
    clear = problem.clear_of_barriers
    if (profiles <= clear.mesh.bottom + TOLERANCE * problem.mesh.depth_scale).all():
        problem = clear
    return problem.with_walls_for(profiles)


def _tested(
    problem: Problem, profiles: Floats, solver: Multipliers | None, seconds: float, guess: Floats | None
) -> Optimality:
    is_section = problem.mesh.grid.is_section
    view = None
    if problem.destinations is None:
        conditions = KktConditions(problem, profiles)
        multipliers = fit_multipliers(conditions, TOLERANCES["stationarity"], seconds)
        found = residuals.at_the_nodes(conditions, multipliers)
    else:
        conditions, multipliers = fitted_with_routes(problem, profiles, guess, TOLERANCES, seconds)
        found = residuals.at_the_nodes(conditions, multipliers) | {"routing": routing_residual(conditions, multipliers)}
        view = conditions.problem
    if is_section:
        found |= residuals.on_the_arcs(conditions, multipliers)
    if solver is not None:
        multipliers = _agreeing_with(solver, conditions, multipliers, seconds)
        found |= residuals.from_the_solver(conditions, multipliers, solver)
    tests = _as_tests(found)
    if not is_section:
        return Optimality(tests, multipliers, view=view)

    structure = ControlStructure.of(problem, profiles)
    costate = integrated_costate(conditions, multipliers)
    solver_costate = None if solver is None or solver.walls is None else costate_of_walls(problem, solver.walls)
    return Optimality(tests, multipliers, structure, costate, solver_costate, view=view)


def _agreeing_with(
    solver: Multipliers, conditions: KktConditions, fitted: KktMultipliers, seconds: float
) -> KktMultipliers:
    """Where walls coincide, many multipliers are valid. IPOPT's need only be among them."""
    differences = residuals.from_the_solver(conditions, fitted, solver)
    if all(difference <= TOLERANCES[name] for name, difference in differences.items()):
        return fitted
    nearest = fit_multipliers(conditions, TOLERANCES["stationarity"], seconds, towards=solver)
    return nearest if np.abs(nearest.residual).max() <= TOLERANCES["stationarity"] else fitted
