"""The closed set of greatest value, for values of any size side by side.

Pseudoflow works on 64-bit whole numbers, so each value is split into a whole mass and a residue r.
The final flow writes the mass of any closed set S as

    mass(S) = best − (excess left out of S) − (deficit taken into S) − (flow on arcs that S cuts).

The residues change a comparison by at most E = Σ|r|, so no best set pays a term above E. Capping
every excess, deficit and flow just above E therefore keeps the best sets, and leaves small masses.
They are scaled up, take in the residues' next digits, and are solved again from the same forest.
One round is nearly always enough; a value of 1e30 beside one of 1 needs a few.
"""

from dataclasses import dataclass

import numpy as np

from pitcontrol.blocks.floating_point import EPSILON, rounding_of
from pitcontrol.blocks.pits import pseudoflow
from pitcontrol.blocks.pits.forest import NONE, PARENT, Forest
from pitcontrol.core.arrays import Floats, Ints, Mask
from pitcontrol.deposit.slopes.precedence_graph import Graph

_DIGITS = 15  # that a float holds. Keeping no more lets 0.1 + 0.2 tie with 0.3
_LARGEST_EXPONENT = 300  # of a float
_COARSEST_UNIT = 1e-4  # money: ordinary blocks are still told apart beside one that is worth 1e30
_MOST_NEW_DIGITS = 9  # in a round, so that short decimals become whole before their noise does


@dataclass(frozen=True, eq=False)
class _Digits:
    """What one round works on: values ≈ unit × (whole + rest)."""

    unit: float
    rest: Floats
    noise: Floats  # each value's own last digit, in units
    whole: Ints | int = 0

    def masses(self) -> Ints:
        return np.asarray(self.whole + np.rint(self.rest).astype(np.int64))

    def residues(self) -> Floats:
        residue = self.rest - np.rint(self.rest)
        return np.where(np.abs(residue) > self.noise, residue, 0.0)


class Closure:
    """One graph, solved for one set of values after another. Each solve starts from the last one's forest."""

    def __init__(self, graph: Graph) -> None:
        self._arcs = graph.tables
        self._forest = Forest.of_single_nodes(graph.size)
        self.shortfall = 0.0  # the most by which the last set can be worth less than the best

    def __call__(self, values: Floats, tolerance: float | None = None) -> Mask:
        """The smallest of the best sets. A value of −inf forbids its node.

        The set may fall short of the best by `tolerance`: by default, by the rounding of its own sum.
        """
        digits = _leading_digits(values)
        while True:
            flows = digits.masses()
            inside = self._solve(flows)
            residues = digits.residues()
            self.shortfall = digits.unit * float(np.maximum(np.where(inside, -residues, residues), 0).sum())
            if self._is_good_enough(values[inside], digits.unit, tolerance):
                return inside
            digits = self._next_digits(digits, residues, flows)

    def _solve(self, mass: Ints) -> Mask:
        """Afterwards `mass` is a root's excess, or what another node sends to its parent."""
        forest = self._forest._replace(mass=mass)
        pseudoflow.renormalise(forest)
        pseudoflow.maximise(self._arcs, forest)
        return pseudoflow.smallest_closure(self._arcs, forest)

    def _is_good_enough(self, taken: Floats, unit: float, tolerance: float | None) -> bool:
        if tolerance is not None:
            return self.shortfall <= tolerance
        return self.shortfall == 0 or (unit <= _COARSEST_UNIT and self.shortfall <= rounding_of(taken))

    def _next_digits(self, digits: _Digits, residues: Floats, flows: Ints) -> _Digits:
        cap = int(np.abs(residues).sum()) + 1
        sent = np.clip(flows, -cap, cap)
        parent = self._forest.nodes[:, PARENT]
        mass = sent.copy()
        np.subtract.at(mass, parent[parent != NONE], sent[parent != NONE])
        room = pseudoflow.LARGEST / 2 / (np.abs(mass).sum() + cap)
        factor = 10 ** min(int(np.log10(room)), _MOST_NEW_DIGITS)
        noise = np.where(residues == 0, 0.0, digits.noise) * factor
        return _Digits(digits.unit / factor, residues * factor, noise, mass * factor)


def _leading_digits(values: Floats) -> _Digits:
    """In a power of ten as small as 64 bits allow, and no smaller than the largest gain's own last digit.

    No loss can matter beyond the sum of all gains, so a huge one costs no precision.
    """
    gains = float(values.sum(where=values > 0))
    if gains == 0:
        return _Digits(1.0, np.full(len(values), -1.0), np.zeros(len(values)))
    fitting = np.floor(np.log10(pseudoflow.LARGEST / 2) - np.log10(gains))
    exponent = min(fitting, _DIGITS - np.ceil(np.log10(values.max())), _LARGEST_EXPONENT)
    scaled = np.maximum(values, -2 * gains) * 10.0**exponent
    return _Digits(float(10.0**-exponent), scaled, 2 * EPSILON * np.abs(scaled))
