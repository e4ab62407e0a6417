"""Turn rough surfaces into ones that the evaluator may pass."""

from collections.abc import Callable

import numpy as np

from pitcontrol.core.arrays import Floats
from pitcontrol.model.continuous.problem import Problem
from pitcontrol.model.continuous.rules.registry import rules_of
from pitcontrol.model.continuous.rules.sinking import SinkingRule

# Both are shares of the depth range.
_SOLVER_NOISE = 1e-6  # how far an interior-point method leaves a depth from the bound that it means
PRECISION = 1e-9  # of a bisection: well inside the evaluator's tolerance


def nested_and_stable(problem: Problem, surfaces: Floats) -> Floats:
    """The surfaces [step, node], moved as little as will make them obey the rules on depths."""
    for rule in reversed(rules_of(problem)):
        surfaces = rule.repaired(surfaces)
    return surfaces


def as_a_start(problem: Problem, surfaces: Floats) -> Floats:
    """Nested and stable, and as deep in the air as they can be, where they hold no wall back."""
    return problem.surfaces_of(np.maximum(nested_and_stable(problem, surfaces), problem.mesh.ground))


def without_solver_noise(problem: Problem, surfaces: Floats) -> Floats:
    """So that untouched ground and idle steps are exactly that."""
    noise = _SOLVER_NOISE * problem.mesh.depth_scale
    walls = problem.walls.smoothed
    clean = [problem.shallowest]
    for surface in surfaces:
        is_untouched = surface - problem.shallowest < noise
        # Noise at the rim holds up a whole wall, which is worth more than tidiness.
        holds_a_wall = ~is_untouched[walls.deep] & (walls.slack(surface) < noise)
        is_untouched[walls.shallow[holds_a_wall]] = False
        is_idle = (surface - clean[-1]).max() < noise
        clean.append(clean[-1] if is_idle else np.where(is_untouched, problem.shallowest, surface))
    return nested_and_stable(problem, np.array(clean[1:]))


def within_limits(problem: Problem, surfaces: Floats) -> Floats:
    """Each step's surface, raised evenly until the step keeps to its upper limits."""
    sinking = SinkingRule(problem)
    fitted = [problem.shallowest]
    for step, surface in enumerate(nested_and_stable(problem, surfaces)):
        if sinking.applies:  # from the steps before as they now are
            surface = sinking.within_reach(surface, fitted[1:])
        fitted.append(raised_to_fit(problem, surface, fitted[-1], problem.horizon.limit[:, step], step))
    return np.array(fitted[1:])


def raised_to_fit(
    problem: Problem, target: Floats, before: Floats, limit: Floats, step: int = 0, precision: float = PRECISION
) -> Floats:
    """As much of the stable surface `target` as this step can dig from `before`, within `limit` [resource]."""
    allowed = limit + problem.totals(before, step)[1:]

    def raised(lift: float) -> Floats:
        surface = np.maximum(target - lift, before)
        return problem.walls.smoothed.stable_above(surface) if problem.walls.varies_with_depth else surface

    def fits(lift: float) -> bool:
        return bool((problem.totals(raised(lift), step)[1:] <= allowed).all())

    return raised(_least(fits, float((target - before).max()), precision * problem.mesh.depth_scale))


def sunk_to_minimums(problem: Problem, surfaces: Floats) -> Floats:
    """Each step's stable surface, with its pit sunk evenly by as little as meets the step's minimums."""
    sunk = [problem.shallowest]
    for step, surface in enumerate(surfaces):
        needed = problem.horizon.minimum[:, step] + problem.totals(sunk[-1], step)[1:]
        sunk.append(_sunk_to_hold(problem, np.maximum(surface, sunk[-1]), needed, step))
    return np.array(sunk[1:])


def _sunk_to_hold(problem: Problem, surface: Floats, needed: Floats, step: int) -> Floats:
    walls = problem.walls.smoothed
    mesh = problem.mesh
    is_dug = surface > mesh.ground + _SOLVER_NOISE * mesh.depth_scale
    may_sink = is_dug | (surface < mesh.ground)
    may_sink[walls.shallow[is_dug[walls.deep]]] = True

    def sunk(depth: float) -> Floats:
        return walls.stable_above(np.minimum(np.where(may_sink, surface + depth, surface), problem.deepest))

    def is_enough(depth: float) -> bool:
        return bool((problem.totals(sunk(depth), step)[1:] >= needed).all())

    return sunk(_least(is_enough, mesh.depth_scale, PRECISION * mesh.depth_scale))


def _least(holds: Callable[[float], bool], most: float, precision: float) -> float:
    """By bisection from 0 to `most`, on the side where it holds."""
    too_little = 0.0
    enough = 0.0 if holds(0.0) else most
    while enough - too_little > precision:
        middle = (too_little + enough) / 2
        if holds(middle):
            enough = middle
        else:
            too_little = middle
    return enough
