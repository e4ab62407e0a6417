"""Which global starts a problem gets, and in what order."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import chain, islice

import numpy as np

from pitcontrol.continuous.bound.lattice import DepthLattice
from pitcontrol.continuous.bound.routed.relaxation import Relaxation
from pitcontrol.continuous.starts.lattice_schedule import scheduled_start
from pitcontrol.continuous.starts.nested_closures import lattice_start
from pitcontrol.continuous.starts.nested_hjb import section_starts
from pitcontrol.continuous.starts.pit_mixtures import priced_starts
from pitcontrol.continuous.starts.ranking import most_valuable_first
from pitcontrol.continuous.starts.use_windows import window_starts
from pitcontrol.core.arrays import Floats
from pitcontrol.core.monitor import Monitor
from pitcontrol.model.continuous.fields import GAIN
from pitcontrol.model.continuous.problem import Problem
from pitcontrol.model.continuous.repair import nested_and_stable, within_limits


def global_starts(problem: Problem, lattice: DepthLattice | None, monitor: Monitor) -> Iterator[Floats]:
    """Surfaces [step, node], the most promising first. Each kind is searched for only when it is reached."""
    monitor.say("searching for a global start (a first run also compiles the search)")
    search = _at_changing_prices if problem.fields.differ_by_step else _without_sinking
    starts = search(problem, lattice, monitor)
    yield from starts if problem.sinking is None else _under_sinking(problem, starts, monitor)


def with_mixtures(problem: Problem, others: Iterator[Floats], relaxation: Relaxation) -> Iterator[Floats]:
    """After the first of the others come the relaxation's mean surfaces, and its main pits."""
    mixed = (relaxation.shares @ relaxation.pits, relaxation.pits[relaxation.shares.argmax(axis=1)])
    repair = within_limits if problem.has_only_upper_limits else nested_and_stable
    mixtures = (repair(problem.unrouted, np.maximum.accumulate(surfaces)) for surfaces in mixed)
    first = list(islice(others, 1))
    if problem.fields.differ_by_step:  # only the relaxation knows just how long it pays to wait for a price
        first = most_valuable_first(problem, [*first, next(mixtures)])
    yield from chain(first, mixtures, others)


def suits_nested_pits(problem: Problem) -> bool:
    """Whether nested pits know of all the limits: by HJB they carry one upper limit, and in 2D any number."""
    return problem.has_only_upper_limits and (len(problem.horizon.resources) <= 1 or not problem.mesh.grid.is_section)


def _under_sinking(problem: Problem, others: Iterator[Floats], monitor: Monitor) -> Iterator[Floats]:
    """The others are finer, but are only slowed to the rate. That is better where the rule hardly binds."""
    repair = within_limits if problem.has_only_upper_limits else nested_and_stable
    first = (*islice(others, 1), scheduled_start(problem, monitor))
    yield from most_valuable_first(problem, [repair(problem, start) for start in first if start is not None])
    yield from (repair(problem, start) for start in others)


def _at_changing_prices(problem: Problem, lattice: DepthLattice | None, monitor: Monitor) -> Iterator[Floats]:
    """The searches know one gain. So they try the first step's, the richest and the last, and a start may wait."""
    gain_of_step = problem.fields.by_step[GAIN]
    richest = problem.field_totals(problem.deepest)[gain_of_step].argmax()
    searches = []
    for step in {gain_of_step[step]: int(step) for step in (0, richest, -1)}.values():
        steady = replace(problem, fields=problem.fields.as_in(step))
        own_lattice = None if lattice is None else DepthLattice.of(steady, lattice.step)
        searches.append(map(partial(_best_delayed, problem), _without_sinking(steady, own_lattice, monitor)))
    yield from most_valuable_first(problem, [start for search in searches for start in islice(search, 1)])
    yield from chain(*searches)


def _best_delayed(problem: Problem, start: Floats) -> Floats:
    """Only where idle steps are sure to keep to the limits."""
    steps = len(start)
    if not problem.has_only_upper_limits:
        return start
    padded = np.vstack([np.tile(np.minimum(problem.shallowest, start[0]), (steps, 1)), start])
    delays = range(0, steps, problem.horizon.substeps)
    best = max((padded[steps - delay :][:steps] for delay in delays), key=problem.npv)
    return start if np.array_equal(best, start) else within_limits(problem, best)


def _without_sinking(problem: Problem, lattice: DepthLattice | None, monitor: Monitor) -> Iterator[Floats]:
    if problem.mesh.grid.is_section:
        yield from _for_a_section(problem, monitor)
    elif lattice is not None:
        yield from _in_2d(problem, lattice, monitor)


def _for_a_section(problem: Problem, monitor: Monitor) -> Iterator[Floats]:
    if suits_nested_pits(problem):
        yield from section_starts(problem, monitor)
        if problem.horizon.resources:
            yield from window_starts(problem, monitor)
    else:
        by_windows = window_starts(problem, monitor)
        yield from by_windows[:1]
        yield section_starts(problem, monitor)[0]
        yield from by_windows[1:]


def _in_2d(problem: Problem, lattice: DepthLattice, monitor: Monitor) -> Iterator[Floats]:
    if suits_nested_pits(problem):
        yield lattice_start(lattice, monitor)
        if problem.horizon.resources:
            yield from priced_starts(lattice, monitor)
    else:
        by_prices = priced_starts(lattice, monitor)
        yield from islice(by_prices, 2)
        yield lattice_start(lattice, monitor)
        yield from by_prices
