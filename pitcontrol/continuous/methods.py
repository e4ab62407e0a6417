"""The continuous methods: which problems each is for, and how it is run."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from pitcontrol.continuous.direct.ipopt import require_valid_options
from pitcontrol.continuous.direct.ipopt_use import IpoptUse
from pitcontrol.continuous.direct.polish import from_afar
from pitcontrol.continuous.direct.run import Found, Run
from pitcontrol.continuous.groundwork import Groundwork
from pitcontrol.continuous.hjb.final_pit import solve_hjb
from pitcontrol.continuous.hjb.value_function import ValueFunction
from pitcontrol.continuous.levels.solver import solve_in_pushbacks
from pitcontrol.continuous.shooting.solver import shoot
from pitcontrol.continuous.starts.multistart import Multistart
from pitcontrol.continuous.starts.stated_walls import better_on_stated_walls
from pitcontrol.core.arrays import Floats
from pitcontrol.core.errors import InputError, NoPlanError
from pitcontrol.core.monitor import Monitor
from pitcontrol.model.continuous.problem import Problem
from pitcontrol.model.continuous.rules.registry import rules_of
from pitcontrol.settings.tables import SolverSettings

METHODS = ("hjb", "continuous", "semicontinuous", "shooting")


@dataclass(frozen=True, eq=False)
class Request:
    """What a method is given."""

    problem: Problem
    solver: SolverSettings
    monitor: Monitor
    groundwork: Groundwork
    bound: Callable[[], float] | None = None  # waits for the upper bound
    start: Floats | None = None  # the user's own
    needs_the_conditions: bool = True

    @cached_property
    def ipopt(self) -> IpoptUse:
        use = IpoptUse(self.solver.ipopt)
        require_valid_options(use)
        return use


def unsuited(method: str, problem: Problem) -> str | None:
    """Why the method is not for this kind of problem, if it is not."""
    if method != "semicontinuous" and not problem.mesh.grid.is_section:
        return f"'{method}' is for sections; use 'semicontinuous' in 2D"
    if method == "hjb" and problem.horizon.steps > 1:
        return f"'{method}' is for the final pit; use 'continuous' for a schedule"
    return None


def chosen_method(problem: Problem, solver: SolverSettings) -> str:
    """A method that cannot obey one of the rules refuses the case."""
    default = "continuous" if problem.mesh.grid.is_section else "semicontinuous"
    method = default if solver.method == "auto" else solver.method
    for reason in (unsuited(method, problem), *(rule.refusal(method) for rule in rules_of(problem))):
        if reason:
            raise InputError(f"solver.method: {reason}")
    return method


def run_method(method: str, request: Request) -> tuple[Found, ValueFunction | None]:
    if request.problem.block_reading is not None:
        return _in_pushbacks(method, request), None
    clear_of_barriers = request.problem.clear_of_barriers
    if method == "hjb":
        request.monitor.say("HJB sweep")
        plan, value_function = solve_hjb(clear_of_barriers, request.solver.grid, request.monitor)
        return Found(plan), value_function
    if method == "shooting":
        direct = solve_directly("continuous", request)
        return shoot(clear_of_barriers, direct.plan, request.monitor), None
    found = solve_directly(method, request)
    is_global = request.start is None and request.solver.start != "flat"
    is_global &= request.problem.destinations is None  # that search is by HJB
    if is_global and (better := better_on_stated_walls(clear_of_barriers, found.plan, request.monitor)):
        found = Found(better)
    return found, None


def _in_pushbacks(formulation: str, request: Request) -> Found:
    if request.start is not None:
        raise InputError("start: cannot go with a width or pushbacks; give the plan's pushbacks as mining.pushbacks")
    if request.solver.start == "flat":
        raise InputError("solver.start: 'flat' cannot go with a width or pushbacks; leave it out")
    run = Run(request.problem, formulation, request.solver.tolerance, request.monitor, request.ipopt)
    return solve_in_pushbacks(run, request.solver.seed, request.groundwork.guide)


def solve_directly(formulation: str, request: Request) -> Found:
    problem = request.problem
    try:
        return _search(problem.clear_of_barriers, formulation, request)
    except NoPlanError:
        if problem.clear_of_barriers is problem or problem.has_only_upper_limits:
            raise
    # A minimum can only be met through a penalty.
    return _search(problem, formulation, request)


def _search(problem: Problem, formulation: str, request: Request) -> Found:
    run = Run(
        problem, formulation, request.solver.tolerance, request.monitor, request.ipopt, request.needs_the_conditions
    )
    if request.start is not None:
        return Multistart(run, request.bound).nearest_to(request.start)
    if request.solver.start == "flat":
        return from_afar(run)
    starts = request.groundwork.starts(problem, request.monitor)
    return Multistart(run, request.bound, request.groundwork.guide).best_from(starts)
