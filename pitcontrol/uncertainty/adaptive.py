"""Open-loop feedback: dig a period, learn its blocks, and plan the rest again."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from pitcontrol.blocks.pits.pruning import worth_scheduling
from pitcontrol.blocks.routing.pile_search import PileSearch
from pitcontrol.blocks.scheduler import Scheduler
from pitcontrol.core.arrays import Floats, Ints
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


def adapt(
    prior: Scenarios, option: Ints, share: Floats | None, mine: Mine, monitor: Monitor
) -> tuple[Ints, Floats | None]:
    """From a schedule and the shares that it reclaims, those that were followed in the end.

    A new plan is taken up only if it is believed to be better.
    """
    valuation = prior.valuation
    horizon = valuation.problem.horizon
    belief = Belief(prior)
    for period in range(1, horizon.periods):
        monitor.require_time()
        step = period * horizon.substeps
        is_dug = option // valuation.problem.choices < step
        now = belief.given(mine(np.flatnonzero(is_dug[valuation.owner]), period - 1))
        believed = now.weighted() if now.are_planned_by_step else valuation.valued(now.values(period).mean(axis=0))
        turn = monitor.part(1 / (horizon.periods - period))
        if share is None:
            new_option, new_share = _replanned(believed, option, step, valuation, turn), None
        else:
            new_option, new_share = _replanned_with_piles(believed, option, share, step, valuation, turn)
        value = value_if_feasible(believed.reclaiming(share), option)
        if value_if_feasible(believed.reclaiming(new_share), new_option) > value:
            option, share = new_option, new_share
    return valuation.problem.allowed_options(option), share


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


def _replanned_with_piles(
    problem: BlockProblem, option: Ints, share: Floats, step: int, valuation: Valuation, monitor: Monitor
) -> tuple[Ints, Floats]:
    """The past stays in the problem, since the piles hold some of it."""
    blocks = np.union1d(worth_scheduling(problem), np.flatnonzero(option < problem.never))
    if not len(blocks) or problem.horizon.discount[step] == 0:
        return option, share
    search = PileSearch(problem.among(blocks), None, valuation.settings.solver, monitor, first_step=step)
    search.start_from((option[blocks], share))
    search.steadily(_EFFORT * valuation.uncertainty.effort)
    replanned = option.copy()
    replanned[blocks] = search.best.option
    return replanned, search.best.share
