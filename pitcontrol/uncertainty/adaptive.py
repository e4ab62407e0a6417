"""Open-loop feedback: dig a period, learn its blocks, and plan the rest again."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from pitcontrol.blocks.scheduler import Scheduler
from pitcontrol.core.arrays import Ints
from pitcontrol.core.errors import NoPlanError
from pitcontrol.core.monitor import Monitor
from pitcontrol.model.blocks.evaluator import value_if_feasible
from pitcontrol.model.blocks.problem import BlockProblem
from pitcontrol.uncertainty.belief import Belief, Seen
from pitcontrol.uncertainty.scenarios import Scenarios

_EFFORT = 0.3  # of a fixed plan's, for each new plan

# What the mine shows of these member rows, once they are dug, at the end of this period.
Mine = Callable[[Ints, int], Seen]


def mine_of(truth: Scenarios) -> Mine:
    def show(rows: Ints, period: int) -> Seen:
        grades = None if truth.grades is None else truth.grades[0, rows]
        return Seen(rows, grades, None if truth.prices is None else float(truth.prices[0, period]), period)

    return show


def adapt(prior: Scenarios, start: Ints, mine: Mine) -> Ints:
    """The schedule that was dug in the end. A new plan is taken up only if it is believed to be better."""
    valuation, belief, option = prior.valuation, Belief(prior), start
    horizon = valuation.problem.horizon
    for period in range(1, horizon.periods):
        done = period * horizon.substeps * valuation.problem.choices
        seen = mine(np.flatnonzero(option[valuation.owner] < done), period - 1)
        believed = valuation.valued(belief.given(seen).values(period).mean(axis=0))
        left, new = np.flatnonzero(option >= done), option.copy()
        # A plan in hand keeps to the limits, so failing to find another is no failure.
        with suppress(NoPlanError):
            if len(left) and horizon.discount[period * horizon.substeps] > 0:
                scheduler = Scheduler(_rest(believed.among(left), period), valuation.settings.solver, Monitor())
                new[left] = (
                    scheduler.steadily(_EFFORT * valuation.uncertainty.effort, option[left] - done).option + done
                )
        if value_if_feasible(believed, new) > value_if_feasible(believed, option):
            option = new
    return valuation.problem.allowed_options(option)


def _rest(problem: BlockProblem, period: int) -> BlockProblem:
    horizon, exposure, step = problem.horizon, problem.exposure, period * problem.horizon.substeps
    later = replace(
        horizon, discount=horizon.discount[step:], limit=horizon.limit[:, step:], minimum=horizon.minimum[:, step:]
    )
    return replace(problem, horizon=later, exposure=exposure and replace(exposure, minimum=exposure.minimum[step:]))
