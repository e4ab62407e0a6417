"""The best destinations and reclaiming for a given dig, as the evaluator values them."""

from dataclasses import dataclass, replace

import numpy as np

from pitcontrol.blocks.routing.dig import Dig
from pitcontrol.blocks.routing.fractions import Fractions, best_fractions, best_shares
from pitcontrol.blocks.routing.rounding import whole_blocks
from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.core.monitor import Monitor
from pitcontrol.model.blocks.evaluator import value_if_feasible
from pitcontrol.model.blocks.problem import BlockProblem
from pitcontrol.model.stockpiles import shares_of

_MARGINS = (0.0, 0.3, 1.0)  # in mean blocks, inside the limits: tried in turn until whole blocks keep to them


@dataclass(frozen=True, eq=False)
class Routed:
    option: Ints
    share: Floats  # [pile, step]
    value: float  # −inf where it breaks a rule
    rates: Floats  # [row, step]: see `fractions`

    def at_prices(self, prices: Floats | None, weight: float) -> "Routed":
        """With the limits' prices moved so far towards these [resource, step].

        A plan that breaks a rule has no prices of its own, but only the charges for breaking limits.
        """
        rates = self.rates.copy()
        if self.value == -np.inf:
            rates[1:], weight = 0, 1.0
        if prices is not None:
            own = rates[1 : 1 + len(prices)]
            own -= weight * (prices + own)
        return replace(self, rates=rates)


def routed(problem: BlockProblem, option: Ints, share: Floats | None, monitor: Monitor, first_step: int = 0) -> Routed:
    """It is no worse than the routing that it is given. Nothing changes before `first_step`."""
    dig = Dig(problem, problem.allowed_options(option), first_step)
    if share is None:
        share = np.zeros((len(dig.places), problem.horizon.steps))
    share = best_shares(dig, dig.destination, share, monitor)
    fractions = best_fractions(dig, dig.destination, share, 0.0, monitor)
    best = _valued(dig, dig.destination, share, fractions.rates)
    for margin in _MARGINS:
        within = best_fractions(dig, dig.destination, share, margin, monitor) if margin else fractions
        rounded = replace(_rounded(dig, within, monitor), rates=fractions.rates)
        if rounded.value >= best.value:
            best = rounded
        if rounded.value > -np.inf or monitor.out_of_time:
            break
    return best


def _rounded(dig: Dig, fractions: Fractions, monitor: Monitor) -> Routed:
    destination = whole_blocks(dig, fractions)
    as_many_tonnes = shares_of(dig.loads(destination).tonnes.T, fractions.reclaimed)
    is_past = np.arange(dig.problem.horizon.steps) < dig.first_step
    share = np.where(is_past | (as_many_tonnes == 0), fractions.share, as_many_tonnes)
    return _valued(dig, destination, best_shares(dig, destination, share, monitor), fractions.rates)


def _valued(dig: Dig, destination: Ints, share: Floats, rates: Floats) -> Routed:
    option = dig.option_of(destination)
    return Routed(option, share, value_if_feasible(dig.problem.reclaiming(share), option), rates)
