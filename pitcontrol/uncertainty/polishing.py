"""No one weighting of the scenarios may give the best plan, so parts of it are solved for the criterion itself."""

import numpy as np

from pitcontrol.blocks.exact.objectives import RiskObjective
from pitcontrol.blocks.search.neighbourhoods import Neighbourhoods
from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.core.monitor import Monitor
from pitcontrol.uncertainty.criteria import Chance, Criterion, WorstPrior, is_a_mean
from pitcontrol.uncertainty.pool import Pool

_NEIGHBOURHOODS = 24  # at an effort of 1
_FIRST_SIZE = 60.0  # blocks: a criterion's rows are dense, so HiGHS takes fewer than for one NPV
_MOST_WORTHS = 3e7  # scenarios × options × blocks, which is 240 MB
# The fewer the blocks, the more each one matters to a criterion, and the quicker a round is.
_FEW_BLOCKS = 2000
_MOST_EXTRA_ROUNDS = 2.5  # as a factor


def polish(pool: Pool, kept: Ints, monitor: Monitor) -> None:
    """Add improvements of the best plan to the pool."""
    if _was_scheduled_for_the_criterion(pool):
        return
    blocks = _blocks_that_fit(pool, kept)
    if not len(blocks):
        return
    valuation = pool.scenarios.valuation
    worth = pool.scenarios.worth(blocks)
    neighbourhoods = Neighbourhoods(valuation.problem.among(blocks), valuation.settings.solver.seed, _FIRST_SIZE)
    extra = np.clip(_FEW_BLOCKS / len(blocks), 1, _MOST_EXTRA_ROUNDS)
    for _ in range(round(_NEIGHBOURHOODS * valuation.uncertainty.effort**0.5 * extra)):
        if monitor.out_of_time:
            return
        option, _, npv = pool.best
        risk = RiskObjective(worth, _next_criterion(pool.criterion, npv).linear_form)
        found = neighbourhoods.improve(option[blocks], monitor.remaining, risk)
        if found is not None and (found != option[blocks]).any():
            pool.add_part(found, blocks)


def _was_scheduled_for_the_criterion(pool: Pool) -> bool:
    """So it is with a mean of the real values, and with a chance constraint that the mean's own plan met."""
    criterion = pool.criterion
    is_slack = isinstance(criterion, Chance) and len(pool.plans) == 1 and criterion.is_met(pool.best.npv)
    return (is_a_mean(criterion) or is_slack) and pool.scenarios.are_planned_exactly


def _blocks_that_fit(pool: Pool, kept: Ints) -> Ints:
    """In memory: the kept ones, or else those that some plan digs, or else none."""
    never = pool.scenarios.valuation.problem.never
    ever_dug = np.flatnonzero(np.min([plan.option for plan in pool.plans], axis=0) < never)
    for blocks in (kept, ever_dug):
        if len(pool.scenarios) * never * len(blocks) <= _MOST_WORTHS:
            return blocks
    return kept[:0]


def _next_criterion(criterion: Criterion, npv: Floats) -> Criterion:
    """While a chance constraint is broken, the worst of the scenarios that must pass it."""
    if isinstance(criterion, Chance) and not criterion.is_met(npv):
        must_pass = npv.argsort()[criterion.allowed(len(npv)) :]
        return WorstPrior(np.eye(len(npv))[must_pass])
    return criterion
