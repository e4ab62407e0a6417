"""The best routes for given lots: a linear program.

    maximise    Σ gain[route, lot]·x[route, lot] − (a high charge) × (the breaches)
    subject to  minimum ≤ Σ use·x + shortfall − excess ≤ limit,    with the dual λ, for each routed resource and step
                Σ x = 1 over each lot's allowed routes, and x ≥ 0.

It has many lots and few limits, so it is solved on groups of lots that go the same way. At the duals λ each lot has a
best route. A group with a lot that would rather take another is split, most finely near the cut-off, until none has.
The answer is then that of the whole program. The breaches see that there always is one; the evaluator names them.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.core.linear_program import optimum
from pitcontrol.model.continuous.adjustments import Adjustments
from pitcontrol.model.continuous.routing.routing import Choices, forgone, labels_of, summed_by

_ONE_STEP = 1e3  # what a mean step earns, and uses of each resource, in the program's units
_CHARGE = 1e5  # for a breach; an ordinary price is about 1
_PILING = 1e-8  # of what a mean lot earns: a token cost, so that no rock is piled for nothing
_SETTLED = 1e-11  # of all the money: the gain that may be forgone
_HALVINGS = 12  # of the margin over the next best route, by which a group is split
_HIGHS_OPTIONS = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9, "small_matrix_value": 1e-12}


class Routed(NamedTuple):
    share: Floats  # x [route, lot]
    prices: Floats  # λ [resource, step]
    merit: float  # the NPV, less the charge for any breach
    adjusted: Floats  # [adjustment]


def best_routes(choices: Choices, prices: Floats | None = None, adjustments: Adjustments | None = None) -> Routed:
    """`prices` are a guess, which saves time. Any adjustments are chosen with the routes."""
    ledger = choices.ledger
    program = _Program(choices, adjustments or Adjustments.none(ledger.horizon))
    if not len(choices.lots.step):
        return Routed(np.zeros(choices.allowed.shape), ledger.no_prices, 0.0, np.zeros(len(program.adjustments)))
    group = labels_of(choices.lots.step, *np.packbits(choices.allowed_at, axis=0))
    surplus = program.surplus(ledger.no_prices if prices is None else prices)
    group = _split(group, np.ones(len(group), bool), surplus, choices.bulk)
    while True:
        routed = program.on_groups(group)
        surplus = program.surplus(routed.prices)
        loss = forgone(surplus, routed.share)
        finer = _split(group, loss > 0, surplus, choices.bulk)
        if loss.sum() <= _SETTLED * program.money or finer.max() == group.max():
            return routed
        group = finer


def _split(group: Ints, is_unsettled: np.ndarray, surplus: Floats, bulk: Floats) -> Ints:
    """The groups that hold an unsettled lot, by each lot's two best routes and the margin between them."""
    lots = np.flatnonzero((np.bincount(group, is_unsettled) > 0)[group])
    own = surplus[:, lots]
    each = np.arange(len(lots))
    best = own.argmax(axis=0)
    most = own[best, each]
    own[best, each] = -np.inf
    second = own.argmax(axis=0)
    margin = np.divide(most - own[second, each], bulk[lots], out=np.full(len(lots), np.inf), where=bulk[lots] > 0)

    widest = np.zeros(group.max() + 1)
    np.maximum.at(widest, group[lots], np.where(np.isfinite(margin), margin, 0))
    halvings = (margin < np.multiply.outer(0.5 ** np.arange(1, _HALVINGS + 1), widest[group[lots]])).sum(axis=0)
    part = np.zeros(len(group), np.int64)
    part[lots] = (best * len(surplus) + second) * (_HALVINGS + 1) + halvings
    return labels_of(group, part)


class _Program:
    def __init__(self, choices: Choices, adjustments: Adjustments) -> None:
        ledger = choices.ledger
        routes = ledger.routes
        steps = ledger.horizon.steps
        self._choices = choices
        self.adjustments = adjustments
        self.money = float(np.abs(choices.surplus(ledger.no_prices).max(axis=0)).sum()) or 1.0
        self._money_unit = self.money / steps / _ONE_STEP

        self._rows = np.flatnonzero(np.repeat(routes.depends_on_routing, steps))
        gross = np.abs(choices.lots.amounts[routes.use_fields]).sum(axis=1)
        self._use_unit = np.repeat(np.where(gross > 0, gross, 1.0), steps)[self._rows] / steps / _ONE_STEP
        is_a_pile = ledger.destination >= len(routes.values)
        self._token_cost = _PILING * self.money * np.outer(is_a_pile, choices.bulk)

    def surplus(self, prices: Floats) -> Floats:
        return np.asarray(self._choices.surplus(prices) - self._token_cost)

    def on_groups(self, group: Ints) -> Routed:
        """The variables are each group's shares, the adjustments, the shortfalls and the excesses."""
        choices = self._choices
        horizon = choices.ledger.horizon
        adjustments = self.adjustments
        first = np.unique(group, return_index=True)[1]
        route, owner = np.nonzero(choices.allowed[:, first])
        amounts = summed_by(group, choices.lots.amounts)[:, owner]
        gain, use = choices.ledger.columns(choices.lots.step[first][owner], route, amounts)
        gain = gain - summed_by(group, self._token_cost)[route, owner]

        breaches = sparse.eye(len(self._rows))
        uses = sparse.diags(1 / self._use_unit) @ sparse.hstack([use, adjustments.use], format="csr")[self._rows]
        whole = sparse.csr_matrix((np.ones(len(owner)), (owner, np.arange(len(owner)))), (len(first), uses.shape[1]))
        matrix = sparse.bmat([[uses, breaches, -breaches], [whole, None, None]])
        cost = np.r_[-gain / self._money_unit, -adjustments.gain / self._money_unit, [_CHARGE] * 2 * len(self._rows)]
        least, most = (
            np.r_[bound.flat[self._rows] / self._use_unit, np.ones(len(first))]
            for bound in (horizon.minimum, horizon.limit)
        )
        lower = np.r_[np.zeros(len(owner)), adjustments.lower, np.zeros(2 * len(self._rows))]
        upper = np.r_[np.full(len(owner), np.inf), adjustments.upper, np.full(2 * len(self._rows), np.inf)]
        solution = optimum(cost, matrix, (least, most), (lower, upper), **_HIGHS_OPTIONS)

        share = np.zeros((len(choices.allowed), len(first)))
        share[route, owner] = np.maximum(solution.x[: len(owner)], 0)
        prices = np.zeros(horizon.limit.shape)
        prices.flat[self._rows] = -solution.row_duals[: len(self._rows)] * self._money_unit / self._use_unit
        merit = -float(cost @ solution.x) * self._money_unit
        adjusted = solution.x[len(owner) : len(owner) + len(adjustments)]
        return Routed((share / share.sum(axis=0))[:, group], horizon.signed(prices), merit, adjusted)
