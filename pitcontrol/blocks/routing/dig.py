"""What a given dig earns, uses and holds, as a function of its routing and of the shares that are reclaimed.

The rows of an outcome are the value, each use, the exposed ore if it counts, and the tonnes that each pile holds. With
P[k, j] the part of what step k piles that step j reclaims, a block that step k piles adds P[k, j] times its delivery
to step j. So for given shares s the outcome is linear in the routing. A greater s_j takes more of all that is held
before step j, which would otherwise have gone on like the rock that step j adds:

    ∂ outcome_m / ∂ s_j = (what the pile holds after step j − 1, at step m's values)·(δ_jm − P[j, m])
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from pitcontrol.blocks.floating_point import without_penalties
from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.model.blocks.delivery import Delivery
from pitcontrol.model.blocks.problem import BlockProblem
from pitcontrol.model.blocks.rules.exposed_ore import lies_uncovered
from pitcontrol.model.stockpiles import passage


class Loads(NamedTuple):
    """A load is all the blocks of one step, routed in one way."""

    step: Ints  # [load]
    dug: Floats  # [load, amount]
    delivered: Floats  # [load, pile, amount, layer]: were all of it reclaimed
    tonnes: Floats  # [load, pile]

    def among(self, chosen: Ints) -> "Loads":
        return Loads._make(field[chosen] for field in self)

    def joined(self, other: "Loads") -> "Loads":
        return Loads._make(map(np.concatenate, zip(self, other, strict=True)))


class Mixing(NamedTuple):
    """The parts [pile, step k, step j] of what k adds."""

    reclaimed: Floats  # by j
    held: Floats  # at the end of j

    @classmethod
    def of(cls, share: Floats) -> "Mixing":
        piles, steps = share.shape
        return cls(*np.reshape([passage(own) for own in share], (piles, 2, steps, steps)).swapaxes(0, 1))


class Dig:
    """The dug blocks of a schedule. Those before `first_step` keep their destinations."""

    def __init__(self, problem: BlockProblem, option: Ints, first_step: int = 0) -> None:
        horizon = problem.horizon
        self.problem = problem
        self.first_step = first_step
        self.blocks = blocks = np.flatnonzero(option < problem.never)
        self.step, self.destination = np.divmod(option[blocks], problem.choices)
        is_kept = np.arange(problem.choices) == self.destination[:, None]
        self.allowed = np.where(self.step[:, None] < first_step, is_kept, problem.allowed.T[blocks])
        self.amounts = problem.layers[:, problem.layer_of_step[self.step], :, blocks]  # [block, amount, destination]

        delivery = Delivery.of(problem)
        self.places = delivery.places
        self.tonnes = delivery.tonnes.T[blocks]  # [block, pile]
        self.delivered = delivery.amounts[..., blocks].transpose(3, 2, 0, 1)  # [block, pile, amount, layer]
        least, most = [horizon.minimum], [horizon.limit]
        if exposure := problem.exposure:
            exposed = (exposure.amount * lies_uncovered(problem, option // problem.choices)).T[blocks]
            self.amounts = np.concatenate([self.amounts, exposed[:, None]], axis=1)
            self.delivered = np.pad(self.delivered, [(0, 0), (0, 0), (0, 1), (0, 0)])
            least.append(np.r_[-np.inf, exposure.minimum][None])
            most.append(np.full((1, horizon.steps), np.inf))
        capacity = np.repeat(delivery.capacity[:, None], horizon.steps, axis=1)
        self.least = np.vstack([*least, np.full(capacity.shape, -np.inf)])  # [row but the value, step]
        self.most = np.vstack([*most, capacity])
        self.unit = self._mean_sizes()  # [row]
        self._by_step = sparse.eye(horizon.steps, format="csc")[:, self.step].tocsr()

    @property
    def first_pile_row(self) -> int:
        return int(self.amounts.shape[1])

    def _mean_sizes(self) -> Floats:
        value, *uses = self.amounts.transpose(1, 2, 0)
        rows = [without_penalties(value) * self.problem.horizon.discount[0], *uses, *self.tonnes.T]
        return np.array([np.abs(row).sum() / max(np.count_nonzero(row), 1) or 1.0 for row in rows])

    def option_of(self, destination: Ints) -> Ints:
        option = np.full(self.problem.size, self.problem.never)
        option[self.blocks] = self.problem.options(self.step, destination)
        return option

    def loads(self, destination: Ints) -> Loads:
        """One for each step."""
        steps = self.problem.horizon.steps
        dug = self._by_step @ self.amounts[np.arange(len(destination)), :, destination]
        delivered = np.zeros((steps, *self.delivered.shape[1:]))
        is_piled = destination[:, None] == self.places
        for pile, piled in enumerate(map(np.flatnonzero, is_piled.T)):
            own = self.delivered[piled, pile].reshape(len(piled), delivered[0, pile].size)
            delivered[:, pile] = (self._by_step[:, piled] @ own).reshape(delivered[:, pile].shape)
        return Loads(np.arange(steps), dug, delivered, self._by_step @ (self.tonnes * is_piled))

    def outcomes(self, loads: Loads, mixing: Mixing) -> Floats:
        """[load, row, step]"""
        delivered = loads.delivered[..., self.problem.layer_of_step]
        amounts = np.einsum("lpaj,plj->laj", delivered, mixing.reclaimed[:, loads.step])
        amounts[np.arange(len(amounts)), :, loads.step] += loads.dug
        held = loads.tonnes[..., None] * mixing.held[:, loads.step].swapaxes(0, 1)
        return np.concatenate([amounts, held], axis=1)

    def slopes(self, loads: Loads, weight: Floats, mixing: Mixing) -> Floats:
        """[pile and step j, row, step]: the derivatives by s_j, of the loads' outcome at these weights."""
        piles, steps, _ = mixing.held.shape
        slopes = np.zeros((piles, steps, len(self.unit), steps))
        for pile in range(piles):
            before = (weight[:, None] * mixing.held[pile, loads.step, :-1]).T  # [step j − 1, load]
            content = np.tensordot(before, loads.delivered[:, pile], 1)[..., self.problem.layer_of_step]
            slopes[pile, 1:, : self.first_pile_row] = content * (np.eye(steps) - mixing.reclaimed[pile])[1:, None]
            tonnes = before @ loads.tonnes[:, pile]
            slopes[pile, 1:, self.first_pile_row + pile] = -tonnes[:, None] * mixing.held[pile, 1:]
        return slopes.reshape(piles * steps, len(self.unit), steps)

    def worth(self, rates: Floats, mixing: Mixing) -> Floats:
        """[block, destination], where a unit of each row counts for these rates [row, step]; −inf if not allowed."""
        worth = np.einsum("bad,ab->bd", self.amounts, rates[: self.first_pile_row, self.step])
        of_delivery, of_tonne = rates_of_piling(self.problem, rates, mixing)
        worth[:, self.places] += np.einsum("bpal,bpal->bp", self.delivered, of_delivery[self.step])
        worth[:, self.places] += self.tonnes * of_tonne[self.step]
        return np.where(self.allowed, worth, -np.inf)


def rates_of_piling(problem: BlockProblem, rates: Floats, mixing: Mixing) -> tuple[Floats, Floats]:
    """What a unit counts for, by the step that piles it: [step, pile, amount, layer], and for a tonne [step, pile]."""
    first_pile_row = len(rates) - len(mixing.held)
    in_layer = np.eye(problem.layers.shape[1])[problem.layer_of_step]
    of_delivery = (mixing.reclaimed.swapaxes(0, 1)[:, :, None] * rates[:first_pile_row]) @ in_layer
    return of_delivery, np.einsum("pkj,pj->kp", mixing.held, rates[first_pile_row:])
