"""Open-loop feedback: dig a period, learn its blocks, and plan the rest again."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from pitcontrol.blocks.scheduler import Scheduler
from pitcontrol.core.arrays import Ints
from pitcontrol.core.errors import NoPlanError
from pitcontrol.core.monitor import Monitor
from pitcontrol.model.blocks.evaluator import value_if_feasible
from pitcontrol.model.blocks.problem import BlockProblem
from pitcontrol.uncertainty.belief import Belief, Seen
from pitcontrol.uncertainty.scenarios import Scenarios, Valuation

_EFFORT = 0.3  # of a fixed plan's, for each new plan

# What the mine shows of these member rows, once they are dug, at the end of this period.
Mine = Callable[[Ints, int], Seen]


def mine_of(truth: Scenarios) -> Mine:
    def show(rows: Ints, period: int) -> Seen:
        grades = None if truth.grades is None else truth.grades[0, rows]
        price = None if truth.prices is None else float(truth.prices[0, period])
        return Seen(rows, grades, price, period)

    return show


def adapt(prior: Scenarios, start: Ints, mine: Mine, monitor: Monitor | None = None) -> Ints:
    """The schedule that was dug in the end. A new plan is taken up only if it is believed to be better."""
    monitor = monitor or Monitor()
    valuation = prior.valuation
    horizon = valuation.problem.horizon
    belief = Belief(prior)
    option = start
    for period in range(1, horizon.periods):
        monitor.require_time()
        step = period * horizon.substeps
        is_dug = option // valuation.problem.choices < step
        seen = mine(np.flatnonzero(is_dug[valuation.owner]), period - 1)
        believed = valuation.valued(belief.given(seen).values(period).mean(axis=0))
        replanned = _replanned(believed, option, step, valuation, monitor.part(1 / (horizon.periods - period)))
        if value_if_feasible(believed, replanned) > value_if_feasible(believed, option):
            option = replanned
    return valuation.problem.allowed_options(option)


def _replanned(problem: BlockProblem, option: Ints, step: int, valuation: Valuation, monitor: Monitor) -> Ints:
    """The same plan before this step, and a new one from it on."""
    first_option = step * problem.choices
    left = np.flatnonzero(option >= first_option)
    if not len(left) or problem.horizon.discount[step] == 0:
        return option
    replanned = option.copy()
    # A plan in hand keeps to the limits, so failing to find another is no failure.
    with suppress(NoPlanError):
        scheduler = Scheduler(problem.among(left).from_step(step), valuation.settings.solver, monitor)
        plan = scheduler.steadily(_EFFORT * valuation.uncertainty.effort, option[left] - first_option)
        replanned[left] = plan.option + first_option
    return replanned
