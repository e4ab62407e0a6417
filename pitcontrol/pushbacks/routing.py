"""Pushbacks are designed and scheduled with each block's destination settled. This says which, and what it is worth.

At first they are the relaxation's. Once there is a plan, each block goes where it does best in its own step, at prices
between the plan's and the relaxation's, whose cut-offs fall smoothly. A piled block has its worth in the `linearised`
problem, near that plan or else near one without the mining rules.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pitcontrol.blocks.routing.dig import Dig, Mixing
from pitcontrol.blocks.routing.linearised import linearised
from pitcontrol.blocks.routing.router import Routed, routed
from pitcontrol.blocks.search.shifts import in_order_of
from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.core.monitor import Monitor
from pitcontrol.model.blocks.problem import BlockProblem
from pitcontrol.pushbacks.guide import Guide


class Blend(NamedTuple):
    of_relaxation: float  # the weight of its prices
    room: float  # the share of what the piles use of a limit that the pit may take from them


BLENDS = (Blend(1.0, 1.0), Blend(0.5, 0.3), Blend(0.0, 1.0), Blend(0.25, 0.0))  # tried in turn


@dataclass(frozen=True, eq=False)
class Settled:
    problem: BlockProblem  # with one destination, and values that do not change
    destination: Ints

    @classmethod
    def at_first(cls, problem: BlockProblem, guide: Guide, monitor: Monitor) -> "Settled":
        destination = guide.destination
        step = guide.expected_step.astype(int)
        if problem.piles is None or not problem.size:
            return cls(problem.sent_to(destination).frozen_at(step), destination)
        free = problem.without_mining_rules()
        dug_in = in_order_of(free.sent_to(destination), guide.expected_step)
        near = routed(free, free.options(dug_in, destination), None, monitor).at_prices(guide.prices, weight=0.0)
        return cls(_ordinary(problem, near, room=1.0).sent_to(destination).frozen_at(step), destination)

    @classmethod
    def after(cls, problem: BlockProblem, plan: Routed, prices: Floats | None, blend: Blend) -> "Settled":
        """`prices` are the relaxation's. A block that the plan leaves counts as dug in the last step."""
        rates = plan.at_prices(prices, blend.of_relaxation).rates
        plan = plan.at_prices(prices, weight=0.0)
        step = np.minimum(plan.option // problem.choices, problem.horizon.steps - 1)
        destination = Dig(problem, step * problem.choices).worth(rates, Mixing.of(plan.share)).argmax(axis=1)
        return cls(_ordinary(problem, plan, blend.room).sent_to(destination).frozen_at(step), destination)


def _ordinary(problem: BlockProblem, near: Routed, room: float) -> BlockProblem:
    if problem.piles is None:
        return problem
    ordinary, _ = linearised(problem, near)
    limit = ordinary.horizon.limit.copy()
    is_limited = np.isfinite(limit)
    limit[is_limited] += room * (problem.horizon.limit[is_limited] - limit[is_limited])
    return replace(ordinary, horizon=replace(ordinary.horizon, limit=limit))
