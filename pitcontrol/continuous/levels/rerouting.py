"""The levels of given pushbacks, and the routing, optimised together.

Each round holds the routing of the last levels, as `near` says, and solves the levels' NLP within a radius. A round
that loses value is undone, and the radius shrinks. The rounds end when the levels are at rest.
"""

import numpy as np

from pitcontrol.continuous.direct.run import Run
from pitcontrol.continuous.levels.polish import EXACT, ROUGH, Polished, polished
from pitcontrol.continuous.levels.problem import LevelsProblem
from pitcontrol.core.arrays import Floats
from pitcontrol.model.continuous.problem import Problem
from pitcontrol.model.continuous.pushbacks import Pushbacks
from pitcontrol.model.continuous.routing.near import near
from pitcontrol.model.continuous.rules.limits import LimitsRule

_MOST_ROUNDS = 25
_FIRST_RADIUS = 0.1  # of the depth range
_SHRINKING = 0.3
_CLOSE = 1e-2  # of the depth range: while levels move more, each round begins on a smoother spline
_AT_REST = 1e-6  # of the depth range
_NO_GAIN = 1e-8  # of the value
_SETTLED = 1e-4  # of the value: a trial ends with a round that gains less


def rerouted(pushbacks: Pushbacks, start: Floats, run: Run, to_beat: float | None = None) -> Polished:
    """Each pushback has some rock.

    With a value `to_beat` it is a trial of their surfaces. That is rough, and is given up once it has no prospect.
    """
    problem = run.problem
    scale = problem.mesh.depth_scale
    best = Polished(start, np.full(1, np.nan), -np.inf)
    value = -np.inf  # of the best, once that meets the limits
    radius = moved = _FIRST_RADIUS * scale
    for _ in range(_MOST_ROUNDS):
        view = near(problem, pushbacks.profiles(best.levels), best.prices, pushbacks.surfaces[-1])
        stages = ROUGH if to_beat is not None else EXACT[-1:] if moved < _CLOSE * scale else EXACT
        found = polished(LevelsProblem(view, pushbacks), best.levels, run, radius, stages)
        moved = np.abs(found.levels - best.levels).max()
        reached = _value_within_limits(problem, pushbacks.profiles(found.levels))
        if value == -np.inf:
            best = found if reached == -np.inf else found._replace(value=reached)
            value, gain = reached, np.inf
        else:
            gain = reached - value
            if gain >= -_NO_GAIN * abs(value):
                best, value = found._replace(value=reached), reached
            if gain <= 0:
                radius = _SHRINKING * moved
        if moved < _AT_REST * scale or run.monitor.out_of_time:
            break
        if to_beat is not None and (abs(gain) < _SETTLED * abs(value) or (gain >= 0 and value + gain < to_beat)):
            break
    return best


def _value_within_limits(problem: Problem, profiles: Floats) -> float:
    """−inf where no routing meets them."""
    account = problem.account(profiles)
    return -np.inf if LimitsRule(problem).violations(profiles, account) else account.objective
