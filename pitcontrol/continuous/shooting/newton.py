"""Newton's method on the shooting function, with the walls put right between its steps.

A wall is added where a profile is too steep, and is dropped once no step follows it. Two that meet become one. At a
zero of the function, a wall whose costate has the wrong sign is parted, and the search goes on.
"""

import numpy as np

from pitcontrol.continuous.shooting.costate import wall_costates
from pitcontrol.continuous.shooting.numerics import LostError
from pitcontrol.continuous.shooting.pointwise import Pointwise
from pitcontrol.continuous.shooting.shot import Shot
from pitcontrol.continuous.shooting.structure import joined, missing_walls
from pitcontrol.continuous.shooting.trace import Trace
from pitcontrol.continuous.shooting.walls import Wall
from pitcontrol.core.arrays import Floats
from pitcontrol.core.monitor import Monitor

_MOST_ROUNDS = 60
_PATIENCE = 20  # rounds in which the least residual does not halve
_MOST_ADDITIONS = 2  # in a row, before a step is taken all the same
_CONVERGED = 2e-11
_NEAR_ROUNDING = 1e-8  # a residual under this that has stopped falling is the quadrature's own
_FINEST = 1e-12  # the precision of the integrals, which is otherwise a share of the last residual:
_PRECISION = 1e-5
_RADIUS = 0.05  # of the depth range, and of a price's unit: the longest step
_OF_ITS_LENGTH = 0.5  # the most that a wall moves in one step
_WRONG_SIGN = 1e-7  # of the gain × the width
_GAP = 1e-6  # of the depth range, between the parts of a wall


def extremal_near(start: Pointwise, monitor: Monitor) -> Trace:
    pointwise = start
    radius, before = _RADIUS, np.inf
    least, last_gain = np.inf, 0
    for nth in range(_MOST_ROUNDS):
        if monitor.out_of_time:
            raise LostError("the time limit was reached")
        trace, is_stable = _stable_trace(pointwise)
        precision = float(np.clip(_PRECISION * before, _FINEST, _PRECISION**1.5))
        shot = Shot(trace, precision)
        residual = float(np.abs(shot.residuals).max(initial=0.0))
        monitor.say(f"shooting: the residual is {residual:.1e}")
        if residual < least / 2:
            least, last_gain = residual, nth
        elif nth - last_gain > _PATIENCE:
            break
        has_stalled = before / 2 < residual < _NEAR_ROUNDING
        if residual >= _CONVERGED and not has_stalled:
            radius = radius / 2 if residual > before else min(2 * radius, _RADIUS)
            pointwise, before = _stepped(shot, radius), residual
        elif not is_stable:
            break
        elif parted := _parted(trace):
            pointwise, before, least = _next(trace, parted, trace.pointwise.prices), np.inf, np.inf
        else:
            return trace
    raise LostError(f"the residual stays at {residual:.1e}" if is_stable else "a profile stays too steep")


def _next(trace: Trace, walls: list[Wall], prices: Floats) -> Pointwise:
    kept = [wall for wall in walls if wall.is_pinned or wall.length]
    return Pointwise(trace.section, joined(kept), prices, trace.guess)


def _stable_trace(pointwise: Pointwise) -> tuple[Trace, bool]:
    """With the walls that it lacked, and whether those were enough."""
    for additions_left in range(_MOST_ADDITIONS, -1, -1):
        trace = Trace.of(pointwise)
        missing = missing_walls(trace)
        if not missing or not additions_left:
            break
        pointwise = _next(trace, trace.walls + missing, pointwise.prices)
    return trace, not missing


def _stepped(shot: Shot, radius: float) -> Pointwise:
    trace = shot.trace
    of_walls, of_prices = shot.newton_step()
    most = _OF_ITS_LENGTH * np.array([wall.length for wall in trace.walls])
    share = radius / max(radius, np.abs(of_walls).max(initial=0.0), np.abs(of_prices).max(initial=0.0))
    moves = np.clip(share * of_walls * trace.section.depth_scale, -most, most)
    walls = [wall if wall.is_pinned else wall.lowered(move) for wall, move in zip(trace.walls, moves, strict=True)]
    prices = trace.pointwise.prices + share * of_prices * shot.price_unit
    return _next(trace, walls, trace.section.problem.horizon.signed(prices))


def _parted(trace: Trace) -> list[Wall] | None:
    """The walls, if any must part."""
    section = trace.section
    costates = wall_costates(trace).items()
    wrong = {label: costate for label, costate in costates if costate.wrong_sign > _WRONG_SIGN * section.width}
    if not wrong:
        return None
    parts = [part for costate in wrong.values() for part in costate.parted(_GAP * section.depth_scale)]
    return [wall for label, wall in enumerate(trace.walls) if label not in wrong] + parts
