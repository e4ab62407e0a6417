"""The final pit, nested pits, and the reductions that rest on them."""

from dataclasses import dataclass

import numpy as np

from pitcontrol.blocks.floating_point import rounding_of
from pitcontrol.blocks.pits.closure import Closure
from pitcontrol.core.arrays import Floats, Ints, Mask
from pitcontrol.deposit.slopes.precedence_graph import Graph
from pitcontrol.model.blocks.evaluator import USE_TOLERANCE, exact_sum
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
    """The best pits as a price on weight falls to 0, found only where they are asked for.

    At a shell's own ratio of value to weight, its best part either is all or nothing, or splits it.
    """

    def __init__(self, graph: Graph, value: Floats, weight: Floats, pit: Ints) -> None:
        self._graph, self._value, self._weight = graph, value, weight
        self.shells = [self._shell(pit)] if len(pit) else []
        self._whole: set[Shell] = set()
        # What a split that was not made, or the pit's own rounding, can hide.
        self._unresolved = 2 * _LEAST_GAIN * float(np.abs(value[pit]).sum()) + 2 * rounding_of(value[pit])

    def _shell(self, nodes: Ints) -> Shell:
        return Shell(nodes, exact_sum(self._value[nodes]), float(self._weight[nodes].sum()))

    def split(self, place: int) -> bool:
        """Split one shell in two, if any price does."""
        shell = self.shells[place]
        if shell not in self._whole:
            nodes = shell.nodes
            priced = self._value[nodes] - shell.value / (shell.weight or np.inf) * self._weight[nodes]
            least_gain = _LEAST_GAIN * float(np.abs(self._value[nodes]).sum())
            inner = Closure(self._graph.among(nodes))(priced, tolerance=least_gain)
            if not inner.all() and priced[inner].sum() > least_gain:
                self.shells[place : place + 1] = [self._shell(nodes[inner]), self._shell(nodes[~inner])]
                return True
            self._whole.add(shell)
        return False

    def split_into(self, count: int) -> None:
        """Heaviest first, until there are `count` shells or none can be split."""
        while len(self.shells) < count and (open_ := [shell for shell in self.shells if shell not in self._whole]):
            self.split(self.shells.index(max(open_, key=lambda shell: shell.weight)))

    def split_at(self, weights: Floats) -> None:
        """Until each of these running weights falls in a shell that cannot be split."""
        for weight in weights:
            while (place := int(np.searchsorted(np.cumsum([s.weight for s in self.shells]), weight, "right"))) < len(
                self.shells
            ):
                if not self.split(place):
                    break

    def most_within(self, weight: float) -> float:
        """An upper bound on the value of any pit of at most this weight."""
        self.split_at(np.array([weight]))
        weights, values = np.cumsum([(0.0, 0.0), *((shell.weight, shell.value) for shell in self.shells)], axis=0).T
        return float(np.interp(weight, weights, values)) + self._unresolved


def worth_scheduling(problem: BlockProblem) -> Ints:
    """A closed set of blocks that holds some best schedule."""
    limit = problem.horizon.limit.max(axis=1, keepdims=True)
    too_large = (problem.use > limit * (1 + USE_TOLERANCE))[problem.use_is_never_negative].any(axis=0)
    # With minimums or negative use any block may be needed, so all that can be reached are kept.
    value = problem.value if problem.has_only_upper_limits else np.ones(problem.size)
    value = np.where(problem.forbidden | too_large, -np.inf, value)
    # The limits may put the pit's richest blocks out of reach, so nothing is small enough to round away.
    return np.flatnonzero(Closure(problem.graph)(value, tolerance=0.0))


def earliest_steps(problem: BlockProblem) -> Ints:
    """The first step whose running capacity covers each block's cone; the number of steps if none does."""
    plain = problem.use_is_never_negative
    earliest = np.zeros(problem.size, np.int64)
    if plain.any():
        for needed, limit in zip(
            problem.graph.cone_sums(problem.use[plain]), problem.horizon.limit[plain], strict=True
        ):
            earliest = np.maximum(earliest, np.searchsorted(np.cumsum(limit), needed * (1 - 2 * USE_TOLERANCE)))
    return earliest
