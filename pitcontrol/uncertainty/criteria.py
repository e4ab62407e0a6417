"""How one fixed plan is judged over the scenarios, as a function and as a linear program."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import sparse

from pitcontrol.blocks.exact.milp import Goal
from pitcontrol.core.arrays import Floats
from pitcontrol.core.errors import InputError
from pitcontrol.settings.uncertainty import CriterionName, UncertaintySettings

_FARTHEST_THRESHOLD = 1e9  # in a program's units, which no NPV reaches
_CLEARANCE = 1e-4  # in those units: enough that HiGHS's tolerances cannot pass an NPV that only equals the threshold
_RELATIVE_CLEARANCE = 1e-7  # the same, for a threshold far from 0


class Criterion(Protocol):
    def value(self, npv: Floats) -> float:
        """−inf for a plan that it rules out."""

    def goal(self, money: float, lowest: Floats) -> Goal:
        """Over NPVs in units of `money`, none under its `lowest`."""


@dataclass(frozen=True, eq=False)
class WorstPrior:
    """The least expectation over several weightings. One even weighting is the mean, and the identity the worst."""

    priors: Floats  # [prior, scenario]

    def value(self, npv: Floats) -> float:
        return float((self.priors @ npv).min())

    def weighting(self, duals: Floats) -> Floats:
        """A mixture of the priors, from the duals of the goal's rows. Its mean is never under the criterion."""
        return np.asarray(_shares(duals) @ self.priors)

    def goal(self, money: float, lowest: Floats) -> Goal:
        rows, count = self.priors.shape
        matrix = sparse.csr_matrix(np.c_[self.priors, -np.ones(rows)])
        return Goal(
            np.r_[np.zeros(count), 1], matrix, np.zeros(rows), np.full(count + 1, -np.inf), np.full(count + 1, np.inf)
        )


@dataclass(frozen=True)
class Cvar:
    """The mean of the worst share `alpha`, after Rockafellar and Uryasev (2000)."""

    alpha: float

    def value(self, npv: Floats) -> float:
        weights = np.diff(np.minimum(np.arange(len(npv) + 1) / len(npv), self.alpha)) / self.alpha
        return float(weights @ np.sort(npv))

    def weighting(self, duals: Floats) -> Floats:
        """Weights of at most 1/(alpha·count), from the duals of the goal's rows. Their mean is never under the CVaR."""
        most = 1 / (self.alpha * len(duals))
        weights = np.minimum(_shares(duals), most)
        room = most - weights
        return np.asarray(weights + max(1 - weights.sum(), 0) * _shares(room))

    def at_risk(self, npv: Floats) -> float:
        """The best NPV within that share."""
        return float(np.sort(npv)[max(int(np.ceil(self.alpha * len(npv) - 1e-9)), 1) - 1])

    def goal(self, money: float, lowest: Floats) -> Goal:
        count, each = len(lowest), sparse.eye(len(lowest))
        gain = np.r_[np.zeros(count), np.full(count, -1 / (self.alpha * count)), 1]
        lower = np.r_[np.full(count, -np.inf), np.zeros(count), -np.inf]
        return Goal(
            gain, sparse.hstack([each, each, -np.ones((count, 1))]), np.zeros(count), lower, np.full(len(gain), np.inf)
        )


@dataclass(frozen=True)
class Chance:
    """The mean, where P[NPV ≤ threshold] ≤ probability."""

    threshold: float
    probability: float
    is_cleared: bool = True  # whether a program keeps clear of the threshold. If not, it bounds every plan

    def allowed(self, count: int) -> int:
        return int(self.probability * count + 1e-9)

    def margin(self, npv: Floats) -> float:
        """Above 0 where the constraint is met."""
        return float(np.sort(npv)[self.allowed(len(npv))] - self.threshold)

    def value(self, npv: Floats) -> float:
        return float(npv.mean()) if self.margin(npv) > 0 else -np.inf

    def goal(self, money: float, lowest: Floats) -> Goal:
        """A binary column lets each scenario fall short."""
        count = len(lowest)
        least = float(np.clip(self.threshold / money, -_FARTHEST_THRESHOLD, _FARTHEST_THRESHOLD))
        least += _CLEARANCE + _RELATIVE_CLEARANCE * abs(least) if self.is_cleared else 0.0
        matrix = sparse.bmat(
            [[sparse.eye(count), sparse.diags(np.maximum(least - lowest, 0))], [None, -np.ones((1, count))]]
        )
        gain, lower, upper = (np.repeat(pair, count) for pair in ((1 / count, 0), (-np.inf, 0), (np.inf, 1)))
        return Goal(gain, matrix, np.r_[np.full(count, least), -self.allowed(count)], lower, upper, binaries=count)


def _shares(amounts: Floats) -> Floats:
    """Not negative, with a sum of 1, whatever a solver's tolerances left."""
    amounts = np.maximum(amounts, 0)
    return np.asarray(amounts / amounts.sum()) if amounts.any() else np.full(len(amounts), 1 / len(amounts))


def mean_of(count: int) -> WorstPrior:
    return WorstPrior(np.full((1, count), 1 / count))


def criterion_of(name: CriterionName, given: UncertaintySettings, planning: int, total: int) -> Criterion:
    """On the first `planning` of `total` scenarios."""
    if name == "cvar":
        return Cvar(given.alpha)
    if name == "chance":
        return Chance(given.threshold or 0.0, given.probability)
    if name != "multiprior":
        return mean_of(planning) if name == "expected" else WorstPrior(np.eye(planning))
    for prior in given.priors or ():
        if len(prior) not in (planning, total) or not any(prior[:planning]):
            raise InputError(
                f"uncertainty.priors: each needs a weight for each of the {total} scenarios, "
                f"and some weight on the first {planning}, which the plan is made on"
            )
    priors = np.array([prior[:planning] for prior in given.priors or ()])
    return WorstPrior(priors / priors.sum(axis=1, keepdims=True))
