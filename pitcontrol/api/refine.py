"""`refine`."""

from dataclasses import replace
from numbers import Integral

from pitcontrol.api.solve import NEEDS_A_CASE_FILE, solve
from pitcontrol.api.timing import limit_of
from pitcontrol.case.boundary import contents_of
from pitcontrol.case.case import Case, require_case
from pitcontrol.case.contents import CaseContents
from pitcontrol.continuous.convergence import Convergence, convergence_of
from pitcontrol.core.errors import InputError, NoPlanError
from pitcontrol.core.monitor import Monitor, Progress
from pitcontrol.model.continuous.nodes import node_grid
from pitcontrol.results.boundary import solution_of
from pitcontrol.results.continuous import Result
from pitcontrol.results.refinement import Refinement, SolvedMesh

_MOST_LEVELS = 16  # past any mesh that fits
_FEWEST_INTERVALS = 4  # along an axis of a coarsest mesh that the case does not state


def refine(
    case: Case,
    levels: int = 4,
    *,
    method: str | None = None,
    progress: Progress | None = None,
    time_limit: float | None = None,
) -> Result:
    """Solve on finer and finer meshes, each from the plan before, and extrapolate the value.

    Args:
        case: as for `solve`, but without a width or pushbacks. Its `solver.nodes` are the coarsest mesh.
        levels: how many meshes, each with half the spacing of the one before.
        method: as for `solve`, but not "shooting".
        progress: called with a line of text as the work goes on.
        time_limit: seconds for the whole call. The meshes that it does not reach are left out.

    Returns:
        The finest mesh's `Result`. Its `refinement` has each mesh's value, the order and the extrapolated value.

    Raises:
        InputError: the case is not one for the continuous model, or the finest mesh would be too large.
        NoPlanError: the limits cannot be met, or no plan that meets them was found.

    Example:
        >>> deposit = {"x": [0, 500], "max_depth": 160, "gain": "10 - depth / 10"}
        >>> case = pitcontrol.Case(deposit=deposit, slope={"angle": 45}, solver={"nodes": 11})
        >>> found = pitcontrol.refine(case).refinement
        >>> round(found["order"], 1), round(found["extrapolated"])
        (2.0, 216667)
    """
    require_case(case, NEEDS_A_CASE_FILE)
    if method is not None:
        case = case.replace({"solver.method": method})
    contents = contents_of(case)
    monitor = Monitor.of(limit_of(contents.solver, time_limit), progress)
    meshes = _meshes(contents, levels)
    finest = None
    solved = []
    stop = None
    for nodes in meshes:
        try:
            finest = _solved_on(case, nodes, finest, monitor)
        except NoPlanError as error:
            if finest is None:
                raise
            stop = f"refining stopped before {_named(nodes)} nodes: {error}"
            break
        solved.append(SolvedMesh(nodes, finest.objective, finest.seconds["solve"], finest.status))

    assert finest is not None
    refinement = Refinement(solved, _convergence(solved), stop)
    solution = replace(solution_of(finest), refinement=refinement)
    return Result(finest.case, monitor.seconds(contents.reading_seconds), solution)


def _meshes(contents: CaseContents, levels: int) -> list[tuple[int, ...]]:
    if isinstance(levels, bool) or not isinstance(levels, Integral) or not 2 <= levels <= _MOST_LEVELS:
        raise InputError(f"levels: must be a whole number from 2 to {_MOST_LEVELS}, not {levels!r}")
    if contents.solver.method == "shooting":
        raise InputError("solver.method: the exact value of 'shooting' needs no finer mesh; use 'continuous'")
    problem = contents.problem
    if problem.block_reading is not None:
        raise InputError("mining: pushbacks are designed on the blocks' own columns; leave them and the width out")
    grid = problem.mesh.grid
    intervals = [count - 1 for count in grid.profile_shape]
    if contents.solver.nodes is None and not grid.is_section:  # each level costs about eight times the last
        intervals = [max(round(count / 2 ** (levels - 1)), _FEWEST_INTERVALS) for count in intervals]
    meshes = [tuple(count * 2**level + 1 for count in intervals) for level in range(levels)]
    try:
        node_grid(grid, meshes[-1], problem.horizon.steps)
    except InputError as error:
        raise InputError(f"levels: the finest of {levels} meshes is too large ({error})") from None
    return meshes


def _solved_on(case: Case, nodes: tuple[int, ...], coarser: Result | None, monitor: Monitor) -> Result:
    if coarser is not None and monitor.out_of_time:
        raise NoPlanError("the time limit was reached")
    result = solve(
        case.replace({"solver.nodes": list(nodes)}),
        start=None if contents_of(case).solver.method == "hjb" else coarser,
        progress=lambda text: monitor.say(f"{_named(nodes)} nodes: {text}"),
        time_limit=monitor.time_limit and (monitor.remaining or monitor.time_limit),
    )
    if coarser is not None and result.status == "time_limit":
        raise NoPlanError("the time limit was reached")
    return result


def _convergence(solved: list[SolvedMesh]) -> Convergence:
    found = convergence_of([mesh.objective for mesh in solved])
    unfinished = [_named(mesh.nodes) for mesh in solved if mesh.status != "optimal"]
    if found.doubt is None and unfinished:
        return found._replace(doubt=f"the plans on {', '.join(unfinished)} nodes were not shown to be optimal")
    return found


def _named(nodes: tuple[int, ...]) -> str:
    return " x ".join(map(str, nodes))
