"""The master program of the `relaxation`: each step's best mixture of the known pits p, and the routes of its classes.

A pit's totals t_p are its fields at each base destination, and its weight W in each class. With U_k = Σ_p x_kp·t_p,

    maximise    the NPV of U_k − U_{k−1} at the bases + Σ y·(what a diversion adds) − (a high cost) × the breaches
    such that   minimum ≤ the use of both ≤ limit                                 with the dual λ_rk
                Σ_route y_kc,route ≤ W_kc − W_{k−1,c}                             with the dual σ_kc
                Σ_p x_kp = 1,   and x, y ≥ 0.

A diversion y takes weight of a class's mean rock from its base to another route. The second row also keeps a step from
putting back what an earlier one dug. The part of σ that no diversion earns is the multiplier ν ≥ 0 of that nesting.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from pitcontrol.continuous.bound.routed.classes import Classes
from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.core.linear_program import minimise
from pitcontrol.model.continuous.routing.ledger import Ledger

_BREACH_COST = 100  # and so the highest price tried, in the best pit's money for all that a pit can use


@dataclass(frozen=True, eq=False)
class Duals:
    prices: Floats  # λ [resource, step]
    of_classes: Floats  # σ [step, class]

    def towards(self, other: "Duals", share: float) -> "Duals":
        return Duals(
            self.prices + share * (other.prices - self.prices),
            self.of_classes + share * (other.of_classes - self.of_classes),
        )


@dataclass(frozen=True, eq=False)
class Mixture:
    value: float
    duals: Duals
    shares: Floats  # [column]
    use_from_piles: Floats  # [resource, step]


class Master:
    def __init__(self, ledger: Ledger, classes: Classes, gross: Floats) -> None:
        """`gross` [field] is about the most that a pit holds of each, without signs."""
        self._ledger = ledger
        self._classes = classes
        steps, routes, fields = ledger.worth(ledger.no_prices).shape
        self._steps = steps
        self._direct = len(ledger.routes.values)

        places = np.arange(steps * routes * fields).reshape(steps, routes, fields)[:, : self._direct]
        dug = sparse.eye(steps) - sparse.eye(steps, k=-1)
        of_fields = ledger.effect[:, places.ravel()] @ sparse.kron(dug, sparse.eye(self._direct * fields), "csr")
        self._gain_of_fields = ledger.horizon.discount @ of_fields[:steps]
        self._use_of_fields = of_fields[steps:]
        self._weight_dug = sparse.kron(dug, sparse.eye(len(classes)), "csr")

        is_allowed = ledger.is_open[:, :, None] & classes.allowed[ledger.destination]
        step, route, own = np.nonzero(is_allowed & (np.arange(routes)[:, None] != classes.base))
        gain, use = ledger.columns(step, route, classes.mean[:, own])
        gain_at_base, use_at_base = ledger.columns(step, classes.base[own], classes.mean[:, own])
        self._gain_diverted = gain - gain_at_base
        self._use_diverted = use - use_at_base
        self._class_row = step * len(classes) + own
        self._diverted_step = step

        gross = np.where(gross > 0, gross, 1.0)
        self._field_unit = np.tile(gross, steps * self._direct)
        self._use_unit = np.repeat(gross[ledger.routes.use_fields], steps)
        self._money = float(np.abs(ledger.worth(ledger.no_prices) * gross).max()) or 1.0

    def worth(self, duals: Duals) -> Floats:
        """[step, total]: what a unit of each of a pit's totals adds to the Lagrangian."""
        of_fields = self._gain_of_fields - duals.prices.ravel() @ self._use_of_fields
        of_weights = duals.of_classes.ravel() @ self._weight_dug
        return np.hstack([of_fields.reshape(self._steps, -1), of_weights.reshape(self._steps, -1)])

    def nesting(self, duals: Duals) -> Floats:
        """ν [step, class]"""
        earned = np.zeros(duals.of_classes.size)
        np.maximum.at(earned, self._class_row, self._gain_diverted - duals.prices.ravel() @ self._use_diverted)
        return np.maximum(duals.of_classes - earned.reshape(duals.of_classes.shape), 0)

    def best_mixture(self, step: Ints, totals: Floats, seconds: float) -> Mixture | None:
        """Of columns with these steps and totals [column, total]. None where the program could not be solved.

        The variables are x, y, the fields of U, the shortfalls and the excesses.
        """
        horizon = self._ledger.horizon
        fields, weights = (_by_step(step, part, self._steps) for part in np.hsplit(totals, [-len(self._classes)]))
        per_field = sparse.diags(self._field_unit)
        per_use = sparse.diags(1 / self._use_unit)
        breaches = sparse.eye(horizon.limit.size)
        diverted = sparse.eye(self._weight_dug.shape[0], format="csc")[:, self._class_row]
        matrix = sparse.bmat(
            [
                [None, per_use @ self._use_diverted, per_use @ self._use_of_fields @ per_field, breaches, -breaches],
                [-self._weight_dug @ weights, diverted, None, None, None],
                [sparse.diags(1 / self._field_unit) @ fields, None, -sparse.eye(len(self._field_unit)), None, None],
                [_by_step(step, np.ones((len(step), 1)), self._steps), None, None, None, None],
            ]
        )
        class_rows = diverted.shape[0]
        equalities = np.r_[np.zeros(len(self._field_unit)), np.ones(self._steps)]
        least = np.r_[horizon.minimum.ravel() / self._use_unit, np.full(class_rows, -np.inf), equalities]
        most = np.r_[horizon.limit.ravel() / self._use_unit, np.zeros(class_rows), equalities]

        gain = np.r_[np.zeros(len(step)), self._gain_diverted, self._gain_of_fields * self._field_unit]
        cost = np.r_[-gain / self._money, np.full(2 * horizon.limit.size, _BREACH_COST)]
        lower = np.zeros(len(cost))
        lower[len(gain) - len(self._field_unit) : len(gain)] = -np.inf
        solution = minimise(cost, matrix, (least, most), (lower, np.full(len(cost), np.inf)), time_limit=seconds)
        if solution is None:
            return None

        of_use, of_classes, _ = np.split(-solution.row_duals * self._money, np.cumsum([horizon.limit.size, class_rows]))
        prices = horizon.signed((of_use / self._use_unit).reshape(horizon.limit.shape))
        duals = Duals(prices, np.maximum(of_classes, 0).reshape(self._steps, -1))
        shares, diversions, _ = np.split(solution.x, np.cumsum([len(step), len(self._class_row)]))
        return Mixture(-float(cost @ solution.x) * self._money, duals, shares, self._use_from_piles(diversions))

    def _use_from_piles(self, diversions: Floats) -> Floats:
        use = self._use_diverted.tocoo()
        is_later = use.row % self._steps > self._diverted_step[use.col]
        shape = self._ledger.horizon.limit.shape
        later = np.bincount(use.row, use.data * diversions[use.col] * is_later, np.prod(shape))
        return np.asarray(later, float).reshape(shape)


def _by_step(step: Ints, values: Floats, steps: int) -> Any:
    """Sparse [step × value, column], with each column's values [column, value] in the rows of its step."""
    column, place = np.nonzero(values)
    count = values.shape[1]
    return sparse.csr_matrix(
        (values[column, place], (step[column] * count + place, column)), (steps * count, len(step))
    )
