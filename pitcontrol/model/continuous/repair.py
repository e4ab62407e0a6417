"""Turn rough surfaces into profiles that the evaluator may pass."""

from collections.abc import Callable

import numpy as np

from pitcontrol.core.arrays import Floats
from pitcontrol.model.continuous.problem import Problem

_DUST = 1e-6  # of the depth range: what an interior-point method leaves where it means nothing


def nested_and_stable(problem: Problem, surfaces: Floats) -> Floats:
    """The surfaces [step, node], raised as little as will make them nested and stable."""
    nested = np.minimum.accumulate(surfaces[::-1])[::-1]
    return problem.walls.smoothed.stable_above(np.clip(nested, problem.shallowest, problem.deepest))


def swept(problem: Problem, surfaces: Floats) -> Floats:
    """Without the dust, so that untouched ground and idle steps are exactly that."""
    dust, walls = _DUST * problem.mesh.depth_scale, problem.walls.smoothed
    clean = [problem.shallowest]
    for surface in surfaces:
        untouched = surface - problem.shallowest < dust
        # Dust at the rim holds up a whole wall, which is worth more than tidiness.
        untouched[walls.shallow[~untouched[walls.deep] & (walls.slack(surface) < dust)]] = False
        is_idle = (surface - clean[-1]).max() < dust
        clean.append(clean[-1] if is_idle else np.where(untouched, problem.shallowest, surface))
    return nested_and_stable(problem, np.array(clean[1:]))


def within_limits(problem: Problem, surfaces: Floats) -> Floats:
    """Each step's surface, raised evenly until the step keeps to its upper limits."""
    fitted = [problem.shallowest]
    for surface, limit in zip(nested_and_stable(problem, surfaces), problem.horizon.limit.T, strict=True):
        fitted.append(raised_to_fit(problem, surface, fitted[-1], limit))
    return np.array(fitted[1:])


def raised_to_fit(problem: Problem, target: Floats, before: Floats, limit: Floats) -> Floats:
    """As much of the stable surface `target` as one step from `before` can dig."""
    allowed = limit + problem.totals(before)[1:]

    def raised(lift: float) -> Floats:
        surface = np.maximum(target - lift, before)
        return problem.walls.smoothed.stable_above(surface) if problem.walls.varies_with_depth else surface

    def fits(lift: float) -> bool:
        return bool((problem.totals(raised(lift))[1:] <= allowed).all())

    return raised(_least(fits, float((target - before).max()), 1e-9 * problem.mesh.depth_scale))


def sunk_to_minimums(problem: Problem, surface: Floats) -> Floats:
    """A final pit's stable surface, with the pit sunk evenly by as little as meets the minimums."""
    walls, mesh = problem.walls.smoothed, problem.mesh
    is_dug = surface > mesh.ground + _DUST * mesh.depth_scale
    may_sink = is_dug | (surface < mesh.ground)
    may_sink[walls.shallow[is_dug[walls.deep]]] = True

    def sunk(depth: float) -> Floats:
        return walls.stable_above(np.minimum(surface + depth * may_sink, problem.deepest))

    def is_enough(depth: float) -> bool:
        return bool((problem.totals(sunk(depth))[1:] >= problem.horizon.minimum[:, 0]).all())

    return sunk(_least(is_enough, mesh.depth_scale, 1e-9 * mesh.depth_scale))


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
