"""The multipliers of the nesting and of the floor along a trace, and how far the conditions off the walls are missed.

Where p_k = 0 over an interval, the costate equation leaves

    μ̇_{k+1} = μ̇_k + S_k − ν̇,    with μ̇ ≥ 0 only between steps that touch, and ν̇ ≥ 0 only on the floor.

On a jump, S_k may be anything between its values just below and just above. So the μ̇ that are possible make a range,
which is carried from step to step. If its top falls under 0, the steps so far would gain by rising. If its bottom is
over 0 where the next step lies deeper, they would gain by going down.
"""

from typing import NamedTuple

import numpy as np

from pitcontrol.continuous.shooting.pointwise import AIR, FLOOR, GROUND
from pitcontrol.continuous.shooting.trace import Trace
from pitcontrol.core.arrays import Floats, Mask

_BESIDE = 1e-9  # of the depth range: how far from a profile S is read on each side


class StateMultipliers(NamedTuple):
    """[step, sample], in units of the gain."""

    nesting: Floats
    floor: Floats
    shortfall: Floats  # the surplus that a move off the walls would gain


def state_multipliers(trace: Trace, has_costate: Mask) -> StateMultipliers:
    """The least that will do. `has_costate` is where p is not 0."""
    labels = trace.labels
    above, below, is_on_the_floor = _surplus_on_each_side(trace)
    goes_on = np.zeros(labels.shape, bool)  # whether the next step touches it
    goes_on[:-1] = (labels[:-1] == labels[1:]) & (labels[1:] != AIR)

    least = np.zeros((len(labels) + 1, labels.shape[1]))
    most = np.where(labels[0] == GROUND, np.inf, 0.0)
    floor, shortfall = np.zeros((2, *labels.shape))
    for step, touches in enumerate(goes_on):
        pressed = np.maximum(least[step] + below[step], 0) * ~has_costate[step]
        most = most + above[step]
        floor[step] = pressed * (is_on_the_floor[step] & ~touches)
        least[step + 1] = pressed * touches
        shortfall[step] = np.maximum(-most, pressed - least[step + 1] - floor[step])
        most = np.where(touches, np.maximum(most, 0), 0.0)

    is_off_the_walls = (labels < 0) & (labels != AIR)
    for step in range(len(labels) - 1, -1, -1):
        is_held = is_off_the_walls[step] & (goes_on[step - 1] | (labels[step] == GROUND))
        needed = least[step + 1] + floor[step] - above[step]
        least[step] = np.where(is_held, np.maximum(least[step], needed), least[step])
    return StateMultipliers(least[:-1], floor, shortfall * (is_off_the_walls & ~_is_walled_in(trace)))


def _is_walled_in(trace: Trace) -> Mask:
    """[sample]: where a pinned wall runs along the ground, as over benches at the slope's own angle. None can dig."""
    section = trace.section
    just_under = section.rock(trace.along)[0] + _BESIDE * section.depth_scale
    by_wall = [
        (wall.control * trace.along >= wall.corner) & (wall.at(trace.along) < just_under) for wall in trace.walls
    ]
    return np.asarray(np.any(by_wall, axis=0))


def _surplus_on_each_side(trace: Trace) -> tuple[Floats, Floats, Mask]:
    """[step, sample]: S just above and just below each profile, and whether it has no room to go down."""
    section = trace.section
    beside = _BESIDE * section.depth_scale
    along = np.broadcast_to(trace.along, trace.surfaces.shape)
    sides = (section.nearest_densities(along, trace.surfaces + side) for side in (-beside, beside))
    above, below = (np.einsum("fk,fkx->kx", trace.pointwise.worth, densities) for densities in sides)
    is_on_the_floor = (trace.labels == FLOOR) | (trace.surfaces > section.bounds(trace.along)[1] - beside)
    return above, np.where(is_on_the_floor, above, below), is_on_the_floor
