"""The rules' multipliers at given prices, as a flow.

Where walls do not vary with depth, each active constraint has a gradient of −1 at one depth and +1 at another. Its
multiplier is then a flow from the first to the second, and stationarity says that the flows carry each node's a·S
away. A constraint on one depth alone, such as the floor, has its other end outside, which gives and takes freely.

On a jump, S may lie anywhere between two values. So the least S is sent first, and then any deficit that remains
draws on the rest. What the first cannot send is the gain of lowering all that it reaches; what the second cannot fill
is the gain of raising all that reaches it.
"""

from dataclasses import dataclass

import numpy as np

from pitcontrol.continuous.pmp.kkt import KktConditions, KktMultipliers
from pitcontrol.continuous.pmp.max_flow import Ways, send
from pitcontrol.core.arrays import Floats, Ints, Mask

_ROUNDING = 1e-12  # of the size of a·S
_TIGHT = 1e-3  # of an active constraint's most slack: those with less are used first, as they cost nothing


@dataclass(frozen=True, eq=False)
class Network:
    """An arc for each active constraint. The nodes are the flattened [step, node], and then the outside."""

    tail: Ints
    head: Ints
    slack: Floats

    @classmethod
    def of(cls, conditions: KktConditions) -> "Network | None":
        """None where some constraint is no such arc."""
        entries = conditions.all_gradients.tocoo()
        outside, arcs = entries.shape
        is_tail = entries.data == -1
        is_head = entries.data == 1
        if not (is_tail | is_head).all():
            return None
        ends = []
        for is_this_end in (is_tail, is_head):
            if np.bincount(entries.col[is_this_end]).max(initial=0) > 1:
                return None
            ends.append(np.full(arcs, outside))
            ends[-1][entries.col[is_this_end]] = entries.row[is_this_end]
        return cls(ends[0], ends[1], conditions.slack_of_active)


def fit_flow(conditions: KktConditions, network: Network, prices: Floats) -> KktMultipliers:
    """Those that leave least over at these prices."""
    least, greatest = (conditions.problem.mesh.area * surplus for surplus in conditions.surplus_range(prices))
    rounding = _ROUNDING * conditions.scale.max()
    excess = np.append(least, 0.0)
    spare = np.append(greatest - least, 0.0)
    flow = np.zeros(len(network.tail))
    for is_used in (network.slack < _TIGHT * conditions.active_slack, np.ones(len(flow), bool)):
        own = flow[is_used]
        ways = Ways.of(network.tail[is_used], network.head[is_used], len(excess))
        sinks, rises = _balance(ways, excess, spare, own, rounding)
        flow[is_used] = own
    move = (sinks.astype(float) - rises)[:-1].reshape(least.shape)
    return conditions.balanced(prices, conditions.by_rule(flow), move)


def _balance(ways: Ways, excess: Floats, spare: Floats, flow: Floats, rounding: float) -> tuple[Mask, Mask]:
    """Updates `flow`, and `excess` at the least S. Gives the nodes that gain by sinking, and by rising."""
    excess[-1] = -np.inf
    sinks = send(ways, excess, flow, rounding)

    # A deficit at the greatest S draws as an excess sends, with every arc turned round.
    lacking = -excess - spare
    lacking[-1] = -np.inf
    rises = send(ways._replace(is_forward=~ways.is_forward), lacking, flow, rounding)
    excess[:] = -lacking - spare
    return sinks, rises
