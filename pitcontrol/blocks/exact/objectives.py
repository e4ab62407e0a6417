"""What a schedule's binary program maximises: its NPV, or a criterion of its NPVs in several scenarios.

    NPV_s = Σ worth_s[block, option]·y[block, option]

Money is scaled so that the largest cost is as large as HiGHS takes well, which lets it resolve the most digits.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from pitcontrol.core.arrays import Floats
from pitcontrol.model.blocks.binary_program import Affine, BinaryProgram, Rows, Variables

ROW_TOLERANCE = 1e-9  # as fine as the evaluator's
_COST_TOLERANCE = 1e-7  # HiGHS's default: a variable that would gain less may be left where it is
_LARGEST_COST = 1e6  # past which HiGHS calls costs excessive
_LARGEST_WORTH = 1e3  # in the rows that sum the scenarios' NPVs
_SMALLEST_WORTH = 1e-6  # in those rows; HiGHS drops entries not far under it


@dataclass(frozen=True, eq=False)
class LinearCriterion:
    """The most gain·z with matrix·z ≥ least and lower ≤ z ≤ upper, where z starts with the scenarios' NPVs.

    It never falls as an NPV rises, and rises by no more than the NPVs do.
    """

    gain: Floats
    matrix: Any
    least: Floats
    lower: Floats
    upper: Floats
    binaries: int = 0  # how many of the last columns are


@dataclass(frozen=True, eq=False)
class RiskObjective:
    """What to maximise in place of the NPV."""

    worth: Floats  # [scenario, option, block], discounted
    criterion: Callable[[float, Floats], LinearCriterion]  # of the NPVs' unit, and of each one's lowest value in it


@dataclass(frozen=True, eq=False)
class Worth:
    """The discounted values in a program."""

    candidates: Floats  # [scenario, candidate]
    settled: Floats  # [scenario]: of all the blocks that have one option

    def summed(self, pick: np.ufunc, x: Variables) -> Floats:
        """[scenario]: the sum over the other blocks of the candidate that `pick` prefers."""
        firsts = np.flatnonzero(np.diff(x.candidate_block, prepend=-1))
        return np.asarray(pick.reduceat(self.candidates, firsts, axis=1).sum(axis=1))


@dataclass(frozen=True, eq=False)
class Objective:
    """offset + money·gain·columns, with the columns and rows that it adds to the schedule's own."""

    gain: Floats
    offset: float
    money: float
    unresolved: float  # the most that HiGHS's tolerances can hide
    criterion: LinearCriterion | None = None
    rows: tuple[Rows, ...] = ()


def npv_objective(program: BinaryProgram, worth: Worth) -> Objective:
    x = program.x
    gains, constant = x.sums(worth.candidates)
    gain = np.r_[gains[0], program.further_gains]
    money = float(np.abs(gain).max()) / _LARGEST_COST
    offset = float(worth.settled[0] + constant[0])
    unresolved = money * _COST_TOLERANCE * (len(x) + int(np.count_nonzero(program.further_gains)))
    return Objective(gain / (money or 1.0), offset, money, unresolved)


def risk_objective(program: BinaryProgram, worth: Worth, risk: RiskObjective) -> Objective:
    """The criterion's columns follow the schedule's own."""
    x = program.x
    largest = float(np.abs(worth.candidates).max(initial=0))
    unit = (largest or float(np.abs(worth.settled).max()) or 1.0) / _LARGEST_WORTH
    lowest_npv = (worth.settled + worth.summed(np.minimum, x)) / unit
    criterion = risk.criterion(unit, lowest_npv)
    rows = _npv_rows(program, _scenario_npvs(x, worth, unit)), _criterion_rows(program, criterion)

    scale = _LARGEST_COST / _LARGEST_WORTH
    gain = np.r_[np.zeros(program.width), scale * criterion.gain]
    unresolved = unit * (ROW_TOLERANCE + _COST_TOLERANCE / scale * len(x)) if largest else 0.0
    return Objective(gain, 0.0, unit / scale, unresolved, criterion, rows)


def _scenario_npvs(x: Variables, worth: Worth, unit: float) -> Affine:
    """Gains too small for HiGHS count as earned, so that no NPV is understated."""
    gains, constant = x.sums(worth.candidates / unit)
    is_tiny = np.abs(gains) < _SMALLEST_WORTH
    constant += worth.settled / unit + np.where(is_tiny, np.maximum(gains, 0), 0).sum(axis=1)
    return Affine(sparse.csr_matrix(np.where(is_tiny, 0, gains)), constant)


def _npv_rows(program: BinaryProgram, npv: Affine) -> Rows:
    """z_s = NPV_s"""
    scenarios = len(npv.constant)
    other_columns = sparse.csr_matrix((scenarios, program.width - len(program.x)))
    return Rows(sparse.hstack([-npv.matrix, other_columns, sparse.eye(scenarios)]), npv.constant, npv.constant)


def _criterion_rows(program: BinaryProgram, criterion: LinearCriterion) -> Rows:
    count = len(criterion.least)
    matrix = sparse.hstack([sparse.csr_matrix((count, program.width)), criterion.matrix])
    return Rows(matrix, criterion.least, np.full(count, np.inf))
