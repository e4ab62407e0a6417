"""Stockpiles in the linear relaxation: each block may be reclaimed by itself, in whichever step suits it.

At prices λ on the limits and μ on the tonnes that a pile holds, a block of t tonnes that step k piles is further worth

    V_k = −μ_k·t + max(V_{k+1},  d_{k+1}·value − λ_{k+1}·use),    with V_T = −μ_T·t in the last step.

No mixture earns more, so the bound that rests on V is true.

The small linear program only proposes prices. It cannot follow each block, and keeps a stock for each class of blocks
that are alike for a tonne. With a the tonnes added, z those reclaimed and w those left:

    z_k + w_k = w_{k−1} + a_{k−1},        Σ_class (z_k + w_k) ≤ capacity

What a block's own V differs by from its class's, at the last prices, is added to its value there.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from pitcontrol.blocks.floating_point import capped
from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.model.blocks.delivery import Delivery
from pitcontrol.model.blocks.problem import BlockProblem
from pitcontrol.model.blocks.rules.rule import USE_TOLERANCE

_CLASSES = 16  # in a pile


class Stocks(NamedTuple):
    """The columns z and then w, [class, step], each in mean blocks. w has one step more, for what stays for ever."""

    amounts: Any  # [discounted value then the use of each resource in each step, column]
    balance: Any  # [class and step, column]
    held: Any  # [pile and step, column]


class UnmixedPiles:
    def __init__(self, problem: BlockProblem) -> None:
        self._problem = problem
        delivery = Delivery.of(problem)
        self.places = delivery.places
        self._tonnes = delivery.tonnes
        self._amounts = np.concatenate([[capped(delivery.amounts[0])], delivery.amounts[1:]])
        self.capacity = delivery.capacity
        self._pile, self._block = np.nonzero(self._tonnes)  # the members of the classes
        tonnes = self._tonnes[self._pile, self._block]
        self.unit = float(tonnes.mean())
        amounts = self._amounts[..., self._pile, self._block]
        self._class = _classes(self._pile, (amounts / tonnes).reshape(-1, len(tonnes)))
        self._classes = int(self._class.max()) + 1
        self._size = tonnes / self.unit
        sums = np.apply_along_axis(lambda amount: np.bincount(self._class, amount), -1, amounts)
        self._class_amounts = sums / np.bincount(self._class, self._size)  # [value then each resource, layer, class]
        self._class_pile = self._pile[np.unique(self._class, return_index=True)[1]]

    @classmethod
    def of(cls, problem: BlockProblem) -> "UnmixedPiles | None":
        """None where no block may be piled."""
        return cls(problem) if problem.piles and problem.allowed[problem.piles.places].any() else None

    @property
    def free_holding(self) -> Floats:
        """μ = 0"""
        return np.zeros((len(self.places), self._problem.horizon.steps))

    @property
    def sizes(self) -> Floats:
        """[value then each resource]: no sum of the blocks' amounts is greater."""
        return np.asarray(np.abs(self._amounts).sum(axis=(1, 2, 3)))

    @property
    def greatest_loss(self) -> float:
        """By reclaiming, undiscounted."""
        return -float(self._amounts[0].min(axis=(0, 1), initial=0.0).sum())

    def worth(self, prices: Floats, holding: Floats) -> Floats:
        """V [step, pile, block], from λ [resource, step] and μ [pile, step]."""
        return self._best_reclaiming(self._amounts, prices, holding.T[..., None] * self._tonnes)

    def priced_capacities(self, holding: Floats) -> Floats:
        """μ·capacity, for each pile and step, with what the evaluator forgives."""
        most = np.where(np.isfinite(self.capacity), self.capacity, 0) + USE_TOLERANCE * self._tonnes.sum(axis=1)
        return np.asarray(holding * most[:, None]).ravel()

    def beyond_its_class(self, prices: Floats, holding: Floats) -> Floats:
        """[step, pile, block]: V, less that of as many tonnes of the block's class."""
        of_class = self._best_reclaiming(self._class_amounts, prices, holding[self._class_pile].T * self.unit)
        worth = self.worth(prices, holding)
        worth[:, self._pile, self._block] -= of_class[:, self._class] * self._size
        return worth

    def _best_reclaiming(self, amounts: Floats, prices: Floats, rent: Floats) -> Floats:
        """V [step, ...], from amounts [value then each resource, layer, ...] and μ·t [step, ...]."""
        problem = self._problem
        forgiven = USE_TOLERANCE * np.abs(amounts[1:]).max(axis=1)
        worth = -rent
        for step in range(problem.horizon.steps - 1, 0, -1):
            rates = np.r_[problem.horizon.discount[step], -prices[:, step]]
            reclaimed = np.tensordot(rates, amounts[:, problem.layer_of_step[step]], 1)
            reclaimed += np.tensordot(np.abs(prices[:, step]), forgiven, 1)
            worth[step - 1] += np.maximum(worth[step], reclaimed)
        return worth

    def stocks(self) -> Stocks:
        problem = self._problem
        steps = problem.horizon.steps
        by_step = self._class_amounts[:, problem.layer_of_step].transpose(0, 2, 1)
        value = (by_step[0] * problem.horizon.discount).reshape(1, -1)
        in_its_step = sparse.kron(np.ones((1, self._classes)), sparse.eye(steps))
        of_z = sparse.vstack([sparse.csr_matrix(value), *(in_its_step.multiply(use.ravel()) for use in by_step[1:])])
        amounts = sparse.hstack([of_z, sparse.csr_matrix((of_z.shape[0], self._classes * (steps + 1)))])

        def over(classes: Any, of_z: Any, of_w: Any) -> Any:
            return sparse.hstack([sparse.kron(classes, of_z), sparse.kron(classes, of_w)])

        z, w = sparse.eye(steps + 1, steps), sparse.eye(steps + 1)
        balance = over(sparse.eye(self._classes), z, w - sparse.eye(steps + 1, k=-1))
        in_pile = sparse.csr_matrix(self._class_pile == np.arange(len(self.places))[:, None])
        return Stocks(amounts, balance, over(in_pile, z.tocsr()[1:], w.tocsr()[1:]))

    def added(self, group: Ints, groups: int) -> Any:
        """[class and step, group]: a_{k−1}. Each x adds its own option's tonnes, and takes away the next option's."""
        problem = self._problem
        step = np.arange(problem.horizon.steps)[:, None]
        own = (step * problem.choices + self.places[self._pile]) * problem.size + self._block
        row = (self._class * (len(step) + 1) + step + 1).ravel() * groups
        size = np.broadcast_to(self._size, own.shape).ravel()
        cells = self._classes * (len(step) + 1) * groups
        piled, before = (np.bincount(row + group[node.ravel()], size, cells) for node in (own, own - problem.size))
        return sparse.csr_matrix((piled - before).reshape(-1, groups))


def _classes(pile: Ints, per_tonne: Floats) -> Ints:
    """[member], from amounts [kind, member]. The class that is most spread out is halved, again and again."""
    spread = per_tonne.std(axis=1, keepdims=True)
    scaled = per_tonne / np.where(spread > 0, spread, 1)
    label = np.empty(len(pile), int)
    classes: list[Ints] = []
    for nth in np.unique(pile):
        own: list[Ints] = [np.flatnonzero(pile == nth)]
        while len(own) < _CLASSES:
            scatter = np.array([scaled[:, members].std(axis=1) * len(members) for members in own])
            widest, kind = np.unravel_index(scatter.argmax(), scatter.shape)
            members = own[widest]
            is_rich = scaled[kind, members] > scaled[kind, members].mean()
            if is_rich.all() or not is_rich.any():
                break
            own[widest : widest + 1] = [members[~is_rich], members[is_rich]]
        classes += own
    for number, members in enumerate(classes):
        label[members] = number
    return label
