"""The changes of a routing that a solver may make along with the depths.

A transfer moves dug rock from one destination to another, which for a plant's poorest ore is raising its cut-off. Its
effect is linear. Lots are taken in the order of what moving them would lose at the prices, in batches that grow
with the distance from the cut-off. A lot that has several other destinations is shared among them, mostly to the
nearest.
"""

import numpy as np

from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.model.continuous.adjustments import Adjustments
from pitcontrol.model.continuous.routing.routing import Routing, labels_of, summed_by

_FIRST_BATCH = 1e-4  # of a mean step's bulk, and of the mean loss
_GROWTH = 2.0  # from each batch to the next
_A_TIE = 1e-9  # of the mean loss


def transfers(routing: Routing, prices: Floats) -> Adjustments:
    """Each is the share of a batch that is moved."""
    choices = routing.choices
    ledger = choices.ledger
    is_other = ~np.eye(len(routing.share), dtype=bool)[:, :, None]
    source, target, lot = np.nonzero((routing.share > 0)[:, None] & choices.allowed & is_other & (choices.bulk > 0))
    if not len(lot):
        return Adjustments.none(ledger.horizon)

    surplus = choices.surplus(prices)
    loss = (surplus[source, lot] - surplus[target, lot]) / choices.bulk[lot]
    nearness = 1 / np.maximum(loss, _A_TIE * np.abs(loss).mean() or 1.0)
    rivals = labels_of(source, lot)
    portion = routing.share[source, lot] * nearness / np.bincount(rivals, nearness)[rivals]

    step = choices.lots.step[lot]
    batch = _batches(labels_of(step, source, target), loss, portion * choices.bulk[lot] * ledger.horizon.steps)
    first = np.unique(batch, return_index=True)[1]
    amounts = summed_by(batch, choices.lots.amounts[:, lot] * portion)
    gain_before, use_before = ledger.columns(step[first], source[first], amounts)
    gain_after, use_after = ledger.columns(step[first], target[first], amounts)
    return Adjustments(gain_after - gain_before, use_after - use_before, np.zeros(len(first)), np.ones(len(first)))


def _batches(kind: Ints, loss: Floats, bulk: Floats) -> Ints:
    """A label for each move. A batch holds moves of one kind, and of about the same loss."""
    order = np.lexsort((loss, kind))
    of_earlier_kinds = np.cumsum(np.r_[0, np.bincount(kind, bulk)])
    so_far = np.empty(len(order))
    so_far[order] = np.cumsum(bulk[order]) - of_earlier_kinds[kind[order]]
    ranks = (_rank(so_far / _FIRST_BATCH), _rank(np.abs(loss) / (_FIRST_BATCH * np.abs(loss).mean() or 1.0)))
    return labels_of(kind, (loss > 0).astype(np.int64), *ranks)


def _rank(size: Floats) -> Ints:
    return np.asarray(np.ceil(np.log(np.maximum(size, 1)) / np.log(_GROWTH)), np.int64)
