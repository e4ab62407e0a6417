"""The rows of a schedule's binary program.

x[block, option] is 1 if the block has this option or an earlier one, so y = x[option] − x[option − 1]
says whether it has exactly that one. Values and uses are linear in y, and precedence is

    x[block, last option of step k] ≤ x[predecessor, last option of step k].

Every schedule that the evaluator passes satisfies these rows, so the program's bound holds for it.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.model.blocks.evaluator import USE_TOLERANCE
from pitcontrol.model.blocks.problem import BlockProblem, Exposure

# HiGHS's tolerances are absolute, so a row is scaled to have its coefficients between these.
_LARGEST_COEFFICIENT = 1e4
_SMALLEST_COEFFICIENT = 1e-6


@dataclass(frozen=True, eq=False)
class Rows:
    """lower ≤ matrix·columns ≤ upper. Columns that the matrix lacks at its end count as 0."""

    matrix: Any
    lower: Floats
    upper: Floats

    @classmethod
    def at_most(cls, matrix: Any, upper: Floats) -> "Rows":
        return cls(matrix, np.full(len(upper), -np.inf), upper)


def stacked(parts: list[Rows], width: int) -> Rows:
    padded = [sparse.csr_matrix(part.matrix, copy=True) for part in parts]
    for matrix in padded:
        matrix.resize(matrix.shape[0], width)
    lower = np.concatenate([part.lower for part in parts])
    upper = np.concatenate([part.upper for part in parts])
    return Rows(sparse.vstack(padded), lower, upper)


class Variables:
    """x is 0 before a block's earliest option and 1 from its latest on; the rest are variables.

    The candidates are the options, the latest included, of the blocks that have more than one.
    """

    def __init__(self, earliest: Ints, latest: Ints) -> None:
        self.earliest = earliest
        self.latest = latest
        self.block, self.option = _ranges(earliest, latest)
        self._zeroth = np.cumsum(latest - earliest) - latest
        self.settled = np.flatnonzero(earliest >= latest)
        self.candidate_block, self.candidate_option = _ranges(earliest, np.where(earliest < latest, latest + 1, 0))
        self._y = self.exactly(self.candidate_block, self.candidate_option)

    def __len__(self) -> int:
        return len(self.block)

    def by(self, block: Ints, option: Ints) -> tuple[Any, Floats]:
        """These x, as a matrix over the variables plus a constant."""
        free = np.flatnonzero((option >= self.earliest[block]) & (option < self.latest[block]))
        entries = (np.ones(len(free)), (free, self._zeroth[block[free]] + option[free]))
        return sparse.csr_matrix(entries, shape=(len(block), len(self))), (option >= self.latest[block]).astype(float)

    def exactly(self, block: Ints, option: Ints) -> tuple[Any, Floats]:
        """These y, in the same form."""
        by_now, now = self.by(block, option)
        by_then, then = self.by(block, option - 1)
        return by_now - by_then, now - then

    def sums(self, amounts: Any) -> tuple[Any, Floats]:
        """The sums of amounts [row, candidate] over the options taken, in the same form."""
        matrix, constant = self._y
        return amounts @ matrix, amounts @ constant

    def options_of(self, x: Floats) -> Ints:
        earlier = np.bincount(self.block, np.round(x[: len(self)]), len(self.latest))
        return np.asarray(self.latest - earlier.astype(int))


def _ranges(first: Ints, beyond: Ints) -> tuple[Ints, Ints]:
    """Each item, with each number from its `first` up to its `beyond`."""
    counts = np.maximum(beyond - first, 0)
    item = np.repeat(np.arange(len(counts)), counts)
    return item, first[item] + np.arange(len(item)) - np.repeat(counts.cumsum() - counts, counts)


def schedule_rows(problem: BlockProblem, x: Variables) -> list[Rows]:
    rows = [_option_order(x), _precedence(problem, x)]
    for resource in range(len(problem.horizon.resources)):
        rows.append(_limits(problem, x, resource, sign=1))
        rows.append(_limits(problem, x, resource, sign=-1))
    return rows + (_exposure(problem, problem.exposure, x) if problem.exposure else [])


def _implies(x: Variables, first: tuple[Ints, Ints], second: tuple[Ints, Ints]) -> Rows:
    """x[first] ≤ x[second], each given as blocks and options."""
    left, left_constant = x.by(*first)
    right, right_constant = x.by(*second)
    return Rows.at_most(left - right, right_constant - left_constant)


def _option_order(x: Variables) -> Rows:
    inner = x.option + 1 < x.latest[x.block]
    return _implies(x, (x.block[inner], x.option[inner]), (x.block[inner], x.option[inner] + 1))


def _precedence(problem: BlockProblem, x: Variables) -> Rows:
    free = np.flatnonzero(x.latest > x.earliest)
    block, needed = (free[ends] for ends in problem.graph.among(free).pairs)
    arc, step = _ranges(x.earliest[block] // problem.choices, x.latest[needed] // problem.choices)
    last_option = (step + 1) * problem.choices - 1
    return _implies(x, (block[arc], last_option), (needed[arc], last_option))


def _limits(problem: BlockProblem, x: Variables, resource: int, sign: int) -> Rows:
    """A resource's limits, or with a sign of −1 its minimums, as sign·use ≤ most."""
    horizon = problem.horizon
    most = sign * (horizon.limit if sign > 0 else horizon.minimum)[resource]
    limited = np.flatnonzero(np.isfinite(most))
    if not len(limited):
        return Rows.at_most(sparse.csr_matrix((0, len(x))), np.empty(0))
    use, most = _as_forgiven(sign * problem.amounts[1 + resource], most)

    step, destination = np.divmod(x.latest[x.settled], problem.choices)
    room = most - np.bincount(step, use[destination, x.settled], horizon.steps + 1)[:-1]
    step, destination = np.divmod(x.candidate_option, problem.choices)
    amounts, room = _rows_by_step(use[destination, x.candidate_block], step, room, limited)
    matrix, constant = x.sums(amounts)
    return Rows.at_most(matrix, room - constant)


def _as_forgiven(use: Floats, most: Floats) -> tuple[Floats, Floats]:
    """The evaluator's rule: Σ use ≤ most + tolerance·Σ|use|.

    Uses of one sign stay as they are, since HiGHS does better with whole numbers.
    """
    if use.min(initial=0) < 0 < use.max(initial=0):
        return use - USE_TOLERANCE * np.abs(use), most
    return use, most + USE_TOLERANCE * np.abs(most)


def _rows_by_step(amounts: Floats, step: Ints, most: Floats, steps: Ints) -> tuple[Any, Floats]:
    """For each of `steps`, a well-scaled row over the items, saying that its own items sum to at most most[step]."""
    members = [np.flatnonzero(step == each) for each in steps]
    rows = [_well_scaled(amounts[items], most[each]) for items, each in zip(members, steps, strict=True)]
    starts = np.cumsum([0, *map(len, members)])
    entries = np.concatenate([coefficients for coefficients, _ in rows])
    matrix = sparse.csr_matrix((entries, np.concatenate(members), starts), (len(steps), len(amounts)))
    return matrix, np.array([bound for _, bound in rows])


def _well_scaled(amounts: Floats, most: float) -> tuple[Floats, float]:
    """A row that all binary y with amounts·y ≤ most satisfy. Others do only by amounts too small to see."""
    amounts = _tightened(amounts, most)
    sizes = np.abs(amounts[amounts != 0])
    if not len(sizes):
        return amounts, float(np.sign(most))
    unit = max(float(np.median(sizes)), sizes.max() / _LARGEST_COEFFICIENT)
    is_tiny = np.abs(amounts) < _SMALLEST_COEFFICIENT * unit
    most -= amounts[is_tiny & (amounts < 0)].sum()
    beyond_reach = 2 * sizes.sum() / unit
    return np.where(is_tiny, 0.0, amounts / unit), float(np.clip(most / unit, -beyond_reach, beyond_reach))


def _tightened(amounts: Floats, most: float) -> Floats:
    """An amount that breaks the row by itself, or satisfies it by itself, need be no larger than it takes to do so."""
    if not amounts.any():
        return amounts
    room = max(most - amounts[amounts < 0].sum(), 0.0)
    amounts = np.minimum(amounts, 2 * room + np.abs(amounts[amounts != 0]).min())
    excess = max(amounts[amounts > 0].sum() - most, 0.0)
    return np.asarray(np.maximum(amounts, -2 * excess))


def _exposure(problem: BlockProblem, exposure: Exposure, x: Variables) -> list[Rows]:
    """A further column for each option that may count. It needs that option, and each predecessor gone before."""
    if not len(exposure.minimum):
        return []
    block, option = _exposable(problem, exposure, x)
    step, destination = np.divmod(option, problem.choices)
    own = sparse.eye(len(block), format="csr")
    taken, always_taken = x.exactly(block, option)

    first, needed = problem.graph.predecessors
    item, arc = _ranges(first[block], first[block + 1])
    gone, always_gone = x.by(needed[arc], step[item] * problem.choices - 1)

    least = exposure.minimum * (1 - USE_TOLERANCE)
    sums, most = _rows_by_step(-exposure.amount[destination, block], step - 1, -least, np.arange(len(least)))
    return [
        Rows.at_most(sparse.hstack([-taken, own]), always_taken),
        Rows.at_most(sparse.hstack([-gone, own[item]]), always_gone),
        Rows.at_most(sparse.hstack([sparse.csr_matrix((len(most), len(x))), sums]), most),
    ]


def _exposable(problem: BlockProblem, exposure: Exposure, x: Variables) -> tuple[Ints, Ints]:
    """The blocks and options that count as exposed ore if the predecessors go in an earlier step."""
    needing, needed = problem.graph.pairs
    uncovered = np.zeros(problem.size, np.int64)
    np.maximum.at(uncovered, needing, x.earliest[needed] // problem.choices)
    first = np.maximum(x.earliest, (uncovered + 1) * problem.choices)
    block, option = _ranges(first, np.minimum(x.latest + 1, problem.never))
    counts = exposure.amount[option % problem.choices, block] > 0
    return block[counts], option[counts]
