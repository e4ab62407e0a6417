"""Annealing on one core by a count of moves, so that a seed always gives the same schedule."""

from itertools import count

import numpy as np

from pitcontrol.blocks.search.annealing import Annealer
from pitcontrol.blocks.search.cooling import FREEZING, stages
from pitcontrol.core.arrays import Ints
from pitcontrol.core.monitor import Monitor
from pitcontrol.model.blocks.evaluator import value_if_feasible

# At an effort of 1.
_MOVES_PER_BLOCK = 4000  # enough to freeze a schedule from a temperature of 1
_MOST_MOVES = 1e8  # some seconds
_RUNS = 50  # in a round; each has one temperature
# One run of a repair, between two stiffenings of the limits, lets the prices settle.
_REPAIR_MOVES = 100_000
_REPAIR_MOVES_PER_BLOCK = 30


def repair(annealer: Annealer, option: Ints, monitor: Monitor, tries: int | None = None) -> Ints:
    """Towards the limits, until they are met or time is up."""
    problem = annealer.problem
    moves = _REPAIR_MOVES + _REPAIR_MOVES_PER_BLOCK * problem.size
    for _ in count() if tries is None else range(tries):
        if value_if_feasible(problem, option) > -np.inf or monitor.out_of_time:
            break
        monitor.say("searching for a schedule within the limits")
        option = annealer.settle(option, FREEZING, moves)
        monitor.spend(annealer.work_of(moves))
    return option


def anneal_steadily(annealer: Annealer, start: Ints, effort: float, monitor: Monitor) -> Ints:
    """The best schedule of one round."""
    problem = annealer.problem
    moves = effort * min(_MOVES_PER_BLOCK * problem.size, _MOST_MOVES)
    option = best = start
    best_value = value_if_feasible(problem, start)
    for stage in stages(affordable=moves / problem.size / _MOVES_PER_BLOCK):
        run = annealer.melt if stage.has_soft_limits else annealer.settle
        for temperature in np.geomspace(stage.hot, stage.cold, int(stage.share * _RUNS) + 2):
            if monitor.out_of_time:
                return best
            option = run(option, temperature, int(moves / _RUNS) + 1)
            if not stage.has_soft_limits and (value := value_if_feasible(problem, option)) > best_value:
                best = option
                best_value = value
    return best
