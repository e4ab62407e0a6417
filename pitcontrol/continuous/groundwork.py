"""What the starts and the bound have in common: a depth lattice, and prices where routes or values vary."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from pitcontrol.continuous.bound.by_period import bound_by_period
from pitcontrol.continuous.bound.lattice import DepthLattice
from pitcontrol.continuous.bound.lattice_step import lattice_step
from pitcontrol.continuous.bound.proof import lattice_bounds
from pitcontrol.continuous.bound.routed.proof import routed_bounds
from pitcontrol.continuous.bound.routed.relaxation import Relaxation, relaxed
from pitcontrol.continuous.starts.guide import guide_of
from pitcontrol.continuous.starts.order import global_starts, with_mixtures
from pitcontrol.core.arrays import Floats
from pitcontrol.core.monitor import Monitor
from pitcontrol.model.continuous.problem import Problem
from pitcontrol.model.continuous.repair import within_limits

_COARSER_FOR_PRICES = 5  # times fewer cells, as blends and minimums take hundreds of closures
_COARSER_IF_MANY = 2
_MANY_CELLS = 300_000
_FOR_THE_PRICES = 0.2  # of the time
_UNHURRIED = 8.0  # seconds: with less, the usual lattice in 2D would take most of them
_FOR_THE_START = 0.3  # of the time left
_SECONDS_PER_CELL = 2.5e-5  # of a start
_QUICK_START = 0.3  # seconds, which are not worth saving


@dataclass(frozen=True, eq=False)
class Groundwork:
    problem: Problem
    depth_step: float | None  # None where the lattice would be too large
    routed: Problem | None = None  # the problem, with one destination if it has none but its gain differs by step
    relaxation: Relaxation | None = None  # of that

    @classmethod
    def of(cls, problem: Problem, monitor: Monitor) -> "Groundwork":
        if problem.block_reading is not None:  # the bound then tells what all the mining rules cost together
            problem = replace(problem, sinking=None)
        haste = 1.0 if problem.mesh.grid.is_section else max(_UNHURRIED / max(monitor.remaining, 1.0), 1.0)
        step = lattice_step(problem, haste**2)
        fields = problem.fields
        if problem.destinations is None and (not fields.differ_by_step or fields.uses_differ_by_step):
            return cls(problem, step)
        monitor.say("pricing the limits")
        routed = problem if problem.destinations else problem.with_one_destination()
        return cls(problem, step, routed, relaxed(routed, monitor.part(_FOR_THE_PRICES)))

    @cached_property
    def guide(self) -> Problem | None:
        """With destinations, the plain problem that the starts are searched on."""
        return None if self.problem.destinations is None else guide_of(self.problem, self.relaxation).clear_of_barriers

    @cached_property
    def _searched(self) -> Problem | None:
        """The guide, without the upper limits that the relaxation never presses on. Each would be searched for."""
        if self.guide is None or self.relaxation is None or not self.guide.has_only_upper_limits:
            return self.guide
        is_slack = np.asarray(~self.relaxation.prices[: len(self.guide.horizon.resources)].any(axis=1))
        return replace(self.guide, horizon=self.guide.horizon.without_limits(is_slack))

    @cached_property
    def _lattice(self) -> DepthLattice | None:
        return None if self.depth_step is None else DepthLattice.of(self._searched or self.problem, self.depth_step)

    def _lattice_for_starts(self, monitor: Monitor) -> DepthLattice | None:
        """Coarser than the bound's where its closures would take longer than the polish, or than there is time for."""
        searched = self._searched or self.problem
        lattice = self._lattice
        if lattice is None or not searched.horizon.resources:
            return lattice
        cells = len(lattice.node)
        if not searched.has_only_upper_limits:
            coarser = _COARSER_FOR_PRICES
        else:
            coarser = _COARSER_IF_MANY if cells > _MANY_CELLS else 1
        too_long = _SECONDS_PER_CELL * cells / max(_FOR_THE_START * monitor.remaining, _QUICK_START)
        if coarser == 1 and too_long <= 1:
            return lattice
        step = lattice_step(self.problem, coarser, least=lattice.step * too_long if too_long > 1 else 0.0)
        return lattice if step is None or step == self.depth_step else DepthLattice.of(searched, step)

    def starts(self, problem: Problem, monitor: Monitor) -> Iterator[Floats]:
        """For this one's problem, with or without its barriers."""
        lattice = None if problem.mesh.grid.is_section else self._lattice_for_starts(monitor)
        starts = global_starts(self._searched or problem, lattice, monitor)
        if self._searched is not self.guide:
            starts = map(partial(within_limits, problem.unrouted), starts)
        return starts if self.relaxation is None else with_mixtures(problem, starts, self.relaxation)

    def proof(self, monitor: Monitor) -> Callable[[], Iterator[float]] | None:
        """The work of proving ever lower upper bounds, where there can be any."""
        problem = self.problem
        if self.depth_step is None or problem.fields.uses_differ_by_step:
            return None
        if self.routed is None and problem.mesh.grid.is_section:  # whose starts do not wait for the lattice
            step = self.depth_step
            return lambda: lattice_bounds(DepthLattice.of(problem, step), monitor)
        if self.routed is None:
            assert self._lattice is not None
            return partial(lattice_bounds, self._lattice, monitor)
        by_prices = partial(routed_bounds, self.routed, self.depth_step, self.relaxation, monitor)
        if problem.destinations is not None or not problem.mesh.grid.is_section:
            return by_prices
        by_period = partial(bound_by_period, problem, self.depth_step, monitor)
        return lambda: iter([min(*by_prices(), by_period())])
