"""The final pit, and the nested pits inside it.

At a price λ on some weight, such as tonnes, the best pit is the maximum closure of value − λ·weight. These pits grow as
λ falls to 0, and each is the most valuable of its weight. They are the corners of a concave curve that lies above the
value of every pit.
"""

from dataclasses import dataclass

import numpy as np

from pitcontrol.blocks.floating_point import rounding_of
from pitcontrol.blocks.pits.closure import Closure
from pitcontrol.core.arrays import Floats, Ints, Mask
from pitcontrol.core.monitor import Monitor
from pitcontrol.deposit.slopes.precedence_graph import Graph
from pitcontrol.model.blocks.evaluator import exact_sum
from pitcontrol.model.blocks.problem import BlockProblem

_LEAST_GAIN = 1e-11  # of a shell's values: a split that gains less may be rounding


def final_pit(problem: BlockProblem) -> Mask:
    return Closure(problem.graph)(np.where(problem.forbidden, -np.inf, problem.value))


@dataclass(frozen=True, eq=False)
class Shell:
    """What lies between two nested pits."""

    nodes: Ints
    value: float
    weight: float


class NestedPits:
    """The shells of a pit, from the inside out, found only where they are asked for.

    At a shell's own ratio of value to weight, its best part either is all or nothing, or splits it.
    """

    def __init__(self, graph: Graph, value: Floats, weight: Floats, pit: Ints) -> None:
        self._graph = graph
        self._value = value
        self._weight = weight
        self.shells = [self._shell(pit)] if len(pit) else []
        self._indivisible: set[Shell] = set()
        # For each price that was tried, the most that any pit earns after paying it.
        self._earned_at = {0.0: sum(shell.value for shell in self.shells)}
        # What a split that was not made, or the pit's own rounding, can hide.
        self._unresolved = 2 * _LEAST_GAIN * float(np.abs(value[pit]).sum()) + 2 * rounding_of(value[pit])

    def _shell(self, nodes: Ints) -> Shell:
        return Shell(nodes, exact_sum(self._value[nodes]), float(self._weight[nodes].sum()))

    def split(self, place: int) -> bool:
        """Split one shell in two, if any price does."""
        shell = self.shells[place]
        if shell in self._indivisible:
            return False
        nodes = shell.nodes
        price = shell.value / (shell.weight or np.inf)
        priced = self._value[nodes] - price * self._weight[nodes]
        least_gain = _LEAST_GAIN * float(np.abs(self._value[nodes]).sum())
        inner = Closure(self._graph.among(nodes))(priced, tolerance=least_gain)
        if not inner.all() and priced[inner].sum() > least_gain:
            self.shells[place : place + 1] = [self._shell(nodes[inner]), self._shell(nodes[~inner])]
            self._earned_at[price] = sum(inside.value - price * inside.weight for inside in self.shells[: place + 1])
            return True
        self._indivisible.add(shell)
        return False

    def split_into(self, count: int, monitor: Monitor | None = None) -> bool:
        """Heaviest first, until there are `count` shells or none can be split. False if time ran out first."""
        while len(self.shells) < count:
            untried = [shell for shell in self.shells if shell not in self._indivisible]
            if not untried:
                break
            if monitor and monitor.out_of_time:
                return False
            heaviest = max(untried, key=lambda shell: shell.weight)
            self.split(self.shells.index(heaviest))
        return True

    def split_at(self, weights: Floats, monitor: Monitor | None = None) -> None:
        """Until each of these running weights falls in a shell that cannot be split, or time is up."""
        for weight in weights:
            while not self.is_split_at(weight) and not (monitor and monitor.out_of_time):
                self.split(self._place_of(weight))

    def is_split_at(self, weight: float) -> bool:
        place = self._place_of(weight)
        return place == len(self.shells) or self.shells[place] in self._indivisible

    def _place_of(self, running_weight: float) -> int:
        ends = np.cumsum([shell.weight for shell in self.shells])
        return int(np.searchsorted(ends, running_weight, "right"))

    def most_without_splitting(self, weight: float) -> float:
        """As `most_within`, but where that would split a shell, from the curve's tangents that are known."""
        if self.is_split_at(weight):
            return self.most_within(weight)
        return min(earned + price * weight for price, earned in self._earned_at.items()) + self._unresolved

    def most_within(self, weight: float) -> float:
        """An upper bound on the value of any pit of at most this weight."""
        self.split_at(np.array([weight]))
        weights = np.cumsum([0.0, *(shell.weight for shell in self.shells)])
        values = np.cumsum([0.0, *(shell.value for shell in self.shells)])
        return float(np.interp(weight, weights, values)) + self._unresolved
