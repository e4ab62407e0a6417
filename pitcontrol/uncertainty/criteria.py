"""How one fixed plan is judged by its NPVs z_s over n scenarios, as a function and as a linear program.

worst prior    max t                        with t ≤ Σ_s q_s·z_s for each prior q
CVaR           max t − Σ_s u_s / (α·n)      with u_s ≥ t − z_s and u_s ≥ 0
chance         max Σ_s z_s / n              with z_s > threshold in all but p·n scenarios
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import sparse

from pitcontrol.blocks.exact.objectives import LinearCriterion
from pitcontrol.core.arrays import Floats
from pitcontrol.core.errors import InputError
from pitcontrol.settings.uncertainty import CriterionName, UncertaintySettings

_FARTHEST_THRESHOLD = 1e9  # in a program's units, which no NPV reaches
_CLEARANCE = 1e-4  # in those units: enough that HiGHS's tolerances cannot pass an NPV that only equals the threshold
_RELATIVE_CLEARANCE = 1e-7  # the same, for a threshold far from 0
_ROUNDING = 1e-9  # in a share times a count, so that 0.29 × 100 is 29 scenarios


class Criterion(Protocol):
    def value(self, npv: Floats) -> float:
        """−inf for a plan that it rules out."""

    def linear_form(self, money: float, lowest: Floats) -> LinearCriterion:
        """Over NPVs in units of `money`, none under its `lowest`."""


@dataclass(frozen=True, eq=False)
class WorstPrior:
    """The least expectation over several weightings. One even weighting is the mean, and the identity the worst."""

    priors: Floats  # [prior, scenario]

    def value(self, npv: Floats) -> float:
        return float((self.priors @ npv).min())

    def weighting(self, duals: Floats) -> Floats:
        """A mixture of the priors, from the duals of the linear form. Its mean is never under the criterion."""
        return np.asarray(_shares(duals) @ self.priors)

    def linear_form(self, money: float, lowest: Floats) -> LinearCriterion:
        """The columns are z and t."""
        priors, count = self.priors.shape
        return LinearCriterion(
            gain=np.r_[np.zeros(count), 1],
            matrix=sparse.csr_matrix(np.c_[self.priors, -np.ones(priors)]),
            least=np.zeros(priors),
            lower=np.full(count + 1, -np.inf),
            upper=np.full(count + 1, np.inf),
        )


@dataclass(frozen=True)
class Cvar:
    """The mean of the worst share `alpha`, after Rockafellar and Uryasev (2000)."""

    alpha: float

    def value(self, npv: Floats) -> float:
        share_so_far = np.minimum(np.arange(len(npv) + 1) / len(npv), self.alpha)
        return float(np.diff(share_so_far) / self.alpha @ np.sort(npv))

    def at_risk(self, npv: Floats) -> float:
        """The best NPV within that share."""
        in_the_tail = max(int(np.ceil(self.alpha * len(npv) - _ROUNDING)), 1)
        return float(np.sort(npv)[in_the_tail - 1])

    def weighting(self, duals: Floats) -> Floats:
        """Weights of at most 1/(α·n), from the duals of the linear form. Their mean is never under the CVaR."""
        most = 1 / (self.alpha * len(duals))
        weights = np.minimum(_shares(duals), most)
        room = most - weights
        return np.asarray(weights + max(1 - weights.sum(), 0) * _shares(room))

    def linear_form(self, money: float, lowest: Floats) -> LinearCriterion:
        """The columns are z, u and t."""
        count = len(lowest)
        return LinearCriterion(
            gain=np.r_[np.zeros(count), np.full(count, -1 / (self.alpha * count)), 1],
            matrix=sparse.hstack([sparse.eye(count), sparse.eye(count), -np.ones((count, 1))]),
            least=np.zeros(count),
            lower=np.r_[np.full(count, -np.inf), np.zeros(count), -np.inf],
            upper=np.full(2 * count + 1, np.inf),
        )


@dataclass(frozen=True)
class Chance:
    """The mean, where P[NPV ≤ threshold] ≤ probability."""

    threshold: float
    probability: float
    keeps_clear: bool = True  # of the threshold, in its linear form. If it does not, that form bounds every plan

    def allowed(self, count: int) -> int:
        """How many of the scenarios may fall short."""
        return int(self.probability * count + _ROUNDING)

    def margin(self, npv: Floats) -> float:
        """How far over the threshold the worst scenario is that must pass it."""
        return float(np.sort(npv)[self.allowed(len(npv))] - self.threshold)

    def is_met(self, npv: Floats) -> bool:
        return self.margin(npv) > 0

    def value(self, npv: Floats) -> float:
        return float(npv.mean()) if self.is_met(npv) else -np.inf

    def linear_form(self, money: float, lowest: Floats) -> LinearCriterion:
        """The columns are z, and a binary for each scenario that lets it fall short."""
        count = len(lowest)
        least = float(np.clip(self.threshold / money, -_FARTHEST_THRESHOLD, _FARTHEST_THRESHOLD))
        if self.keeps_clear:
            least += _CLEARANCE + _RELATIVE_CLEARANCE * abs(least)
        greatest_shortfall = sparse.diags(np.maximum(least - lowest, 0))
        return LinearCriterion(
            gain=np.repeat([1 / count, 0], count),
            matrix=sparse.bmat([[sparse.eye(count), greatest_shortfall], [None, -np.ones((1, count))]]),
            least=np.r_[np.full(count, least), -self.allowed(count)],
            lower=np.repeat([-np.inf, 0], count),
            upper=np.repeat([np.inf, 1], count),
            binaries=count,
        )


def _shares(amounts: Floats) -> Floats:
    """Not negative, with a sum of 1, whatever a solver's tolerances left."""
    amounts = np.maximum(amounts, 0)
    return np.asarray(amounts / amounts.sum()) if amounts.any() else np.full(len(amounts), 1 / len(amounts))


def mean_of(count: int) -> WorstPrior:
    return WorstPrior(np.full((1, count), 1 / count))


def is_a_mean(criterion: Criterion) -> bool:
    """Whether it has one weighting, even or not."""
    return isinstance(criterion, WorstPrior) and len(criterion.priors) == 1


def criterion_of(name: CriterionName, given: UncertaintySettings, planning: int, total: int) -> Criterion:
    """On the first `planning` of `total` scenarios."""
    match name:
        case "cvar":
            return Cvar(given.alpha)
        case "chance":
            return Chance(given.threshold or 0.0, given.probability)
        case "multiprior":
            return WorstPrior(_priors(given, planning, total))
        case "expected":
            return mean_of(planning)
        case _:
            return WorstPrior(np.eye(planning))


def _priors(given: UncertaintySettings, planning: int, total: int) -> Floats:
    for prior in given.priors or ():
        if len(prior) not in (planning, total) or not any(prior[:planning]):
            raise InputError(
                f"uncertainty.priors: each needs a weight for each of the {total} scenarios, "
                f"and some weight on the first {planning}, which the plan is made on"
            )
    priors = np.array([prior[:planning] for prior in given.priors or ()])
    return np.asarray(priors / priors.sum(axis=1, keepdims=True))
