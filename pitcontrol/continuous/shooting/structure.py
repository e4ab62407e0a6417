"""Which walls there are: read from a plan, added where a profile is too steep, and joined where they meet."""

from itertools import groupby, permutations

import numpy as np

from pitcontrol.continuous.pmp.arcs import ControlStructure
from pitcontrol.continuous.shooting.pointwise import AIR, GROUND
from pitcontrol.continuous.shooting.section import Section
from pitcontrol.continuous.shooting.trace import Trace
from pitcontrol.continuous.shooting.walls import Wall, hull, nowhere, pinned_walls
from pitcontrol.core.arrays import Floats

_SATURATED = 0.998  # a control at the nodes that is ±1 but for the solver's noise
# These are shares of the depth range.
_DUG = 1e-5
_SAME_AT_THE_NODES = 1e-4
SAME_WALL = 1e-9
TOO_STEEP = 1e-7  # as the evaluator's tolerance is


def walls_of_plan(section: Section, profiles: Floats) -> list[Wall]:
    """The pinned walls, and one for each run of intervals at the steepest slope."""
    problem = section.problem
    x = problem.mesh.grid.along
    surfaces = problem.surfaces_of(profiles)
    control = ControlStructure.of(problem, profiles).control
    bangs = np.where(np.abs(control) > _SATURATED, np.sign(control), 0).astype(int)
    is_dug = profiles > problem.mesh.ground + _DUG * section.depth_scale
    walls = pinned_walls(section)
    for step, kinds in enumerate(bangs):
        for kind, run in groupby(range(len(kinds)), key=kinds.__getitem__):
            intervals = list(run)
            first, last = intervals[0], intervals[-1] + 1
            if kind and is_dug[step, first : last + 1].any():
                middle = (x[first] + x[last]) / 2
                wall = Wall.through(section, int(kind), middle, float(np.interp(middle, x, surfaces[step])))
                walls.append(wall.followed_by(step, x[first], x[last]))
    return joined(walls, _SAME_AT_THE_NODES)


def joined(walls: list[Wall], nearness: float = SAME_WALL) -> list[Wall]:
    """With one wall for any two that meet, or have passed each other."""
    walls = list(walls)
    while pair := next((pair for pair in permutations(walls, 2) if _presses_on(*pair, nearness)), None):
        upper, lower = pair
        walls = [wall for wall in walls if wall not in pair] + _as_one(upper, lower)
    return walls


def _presses_on(upper: Wall, lower: Wall, nearness: float) -> bool:
    """Whether a profile that must lie under the one wall, and over the other, has no room."""
    if upper.control != lower.control or not upper.length:
        return False
    if not (np.maximum.accumulate(upper.extent[1]) > np.minimum(lower.extent[0], lower.corner)).any():
        return False
    return bool(upper.depth > lower.at(np.array(upper.along)) - nearness * upper.section.depth_scale)


def _as_one(upper: Wall, lower: Wall) -> list[Wall]:
    extent = hull(upper.extent, lower.extent)
    if lower.is_pinned:
        return [lower.over(extent), *[upper.over(nowhere(extent.shape[1]))] * upper.is_pinned]
    if upper.is_pinned:
        return [upper.over(extent)]
    share = lower.length / (upper.length + lower.length)
    return [upper.lowered(share * float(lower.at(np.array(upper.along)) - upper.depth)).over(extent)]


def excess_depth(trace: Trace, control: int) -> tuple[Floats, Floats]:
    """[step, sample], running downhill: how far each dug point lies under what the slope allows from those uphill.

    And its depth less the reach from the first sample, which is least at the point that it breaks the rule with.
    """
    along, surfaces, labels = (each[..., ::control] for each in (trace.along, trace.surfaces, trace.labels))
    middles = (surfaces[:, 1:] + surfaces[:, :-1]) / 2
    reach = trace.section.kappa((along[1:] + along[:-1]) / 2, middles, control) * np.abs(np.diff(along))
    # A wall keeps to the slope exactly, which the midpoint rule would miss on a curve.
    descent = np.diff(surfaces)
    is_on_a_wall = (labels[:, 1:] == labels[:, :-1]) & ((labels[:, 1:] >= 0) | (labels[:, 1:] == AIR))
    reach = np.where(is_on_a_wall & (descent > 0), descent, reach)
    height = surfaces - np.cumsum(np.pad(reach, ((0, 0), (1, 0))), axis=1)
    is_dug = (labels != GROUND) & (labels != AIR)
    return (height - np.minimum.accumulate(height, axis=1)) * is_dug, np.asarray(height, dtype=float)


def missing_walls(trace: Trace) -> list[Wall]:
    """One through the middle of each stretch that is too steep."""
    walls = []
    for control in (1, -1):
        excess, height = excess_depth(trace, control)
        is_too_deep = excess > TOO_STEEP * trace.section.depth_scale
        starts, ends = (
            np.argwhere(np.diff(is_too_deep, axis=1, prepend=False, append=False)).reshape(-1, 2, 2).swapaxes(0, 1)
        )
        for (step, start), (_, end) in zip(starts, ends, strict=True):
            toe = start + int(excess[step, start:end].argmax())
            crest = toe - 1 - int(height[step, :toe][::-1].round(9).argmin())
            walls.append(_wall_between(trace, control, int(step), [crest, toe]))
    return walls


def _wall_between(trace: Trace, control: int, step: int, samples: list[int]) -> Wall:
    along = trace.along[::control][samples].mean()
    depths = trace.surfaces[step, ::control][samples]
    run = np.ptp(depths) / float(trace.section.kappa(along, depths.mean(), control))
    start, end = np.clip([along - run / 2, along + run / 2], trace.along[0], trace.along[-1])
    return Wall.through(trace.section, control, float(along), float(depths.mean())).followed_by(step, start, end)
