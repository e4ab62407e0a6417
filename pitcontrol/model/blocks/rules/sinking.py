"""No column is lowered by more than `sinking` in one period.

A column's surface is the base of its lowest dug block, or else the ground. So a block can be dug in a period only if
the surface stood within `sinking` of its base when that period began. The highest block that takes it there must have
gone in an earlier period:

    x[block, period] ≤ x[that block, period − 1]
"""

from functools import cached_property

import numpy as np

from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.model.blocks.binary_program import BinaryProgram, ranges
from pitcontrol.model.blocks.rules.rule import Rule, Schedule

AT_ONCE = -1  # in place of a block to wait for: the ground itself is near enough
_ROUNDING = 1e-9  # of the rate: five benches of 30 must fit in 150


class SinkingRule(Rule):
    name = "sinking"

    @property
    def applies(self) -> bool:
        return self.problem.mining.sinking is not None and self.problem.has_periods

    @property
    def _rate(self) -> float:
        assert self.problem.mining.sinking is not None
        return self.problem.mining.sinking * (1 + _ROUNDING)

    def _bases_and_ground(self) -> tuple[Floats, Floats]:
        """The depths of each block's base and of each column's ground."""
        model = self.problem.model
        assert model is not None
        base = (model.bench + 1.0) * model.size[2]
        ground = np.full(model.grid.size, np.inf)
        np.minimum.at(ground, model.column, base - model.rock * model.size[2])
        return base, ground

    def violations(self, schedule: Schedule) -> list[str]:
        problem = self.problem
        assert problem.model is not None
        column = problem.model.column
        base, surface = self._bases_and_ground()
        period = schedule.step // problem.horizon.substeps
        for each in range(problem.horizon.periods):
            dug = np.flatnonzero(period == each)
            lowered = base[dug] - surface[column[dug]]
            if lowered.max(initial=0.0) > self._rate:
                block = problem.name_of(dug[lowered.argmax()])
                return [f"period {each + 1} lowers the column of {block} by {lowered.max():g}, past mining.sinking"]
            np.maximum.at(surface, column[dug], base[dug])
        return []

    @cached_property
    def waits_for(self) -> Ints:
        """[block]: the block that must go in an earlier period, or AT_ONCE. One that no period can reach has itself."""
        model = self.problem.model
        assert model is not None
        base, ground = self._bases_and_ground()
        # Columns laid end to end, each from the top down, so that one search serves them all.
        place = model.column * (base.max(initial=0.0) + self._rate + 1) + base
        downwards = np.argsort(place)
        highest_within_reach = downwards[np.searchsorted(place[downwards], place - self._rate)]
        return np.where(base - ground[model.column] <= self._rate, AT_ONCE, highest_within_reach)

    def add_rows(self, program: BinaryProgram) -> None:
        """Only for the periods in which a block may be dug, while the one that it waits for may not have been."""
        horizon = self.problem.horizon
        x = program.x
        options_per_period = horizon.substeps * self.problem.choices
        lower = np.flatnonzero(self.waits_for != AT_ONCE)
        upper = self.waits_for[lower]
        beyond = np.minimum(x.latest[upper] // options_per_period + 1, horizon.periods)
        pair, period = ranges(x.earliest[lower] // options_per_period, beyond)
        last_step = (period + 1) * horizon.substeps - 1
        program.add_implications(x.dug_by(lower[pair], last_step), x.dug_by(upper[pair], last_step - horizon.substeps))

    def refusal(self, method: str) -> str | None:
        """All other methods take the rule as `blocks.waits`."""
        if method == "minelib":
            return "mining.sinking: a MineLib file cannot hold it; leave out --minelib"
        if method == "dp":
            return (
                "method 'dp': cannot obey mining.sinking, since its state does not say how far a column has sunk "
                "within the period; use method 'milp' or 'auto'"
            )
        return None

    @property
    def survives_pruning(self) -> bool:
        return True
