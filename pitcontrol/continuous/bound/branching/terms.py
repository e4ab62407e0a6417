"""A bound as a constant and one term for each step, which is the form that branching can lower."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pitcontrol.continuous.bound.lattice import DepthLattice
from pitcontrol.core.arrays import Floats
from pitcontrol.model.continuous.problem import Problem
from pitcontrol.model.continuous.rules.limits import with_tolerances


@dataclass(frozen=True, eq=False)
class Terms:
    """NPV ≤ constant + Σ_k F_k(Q_k), where F_k is at most its bound, and at most the mean gain of Q_k's roundings."""

    lattice: DepthLattice
    constant: float
    bounds: Floats  # [step]
    gain: Callable[[int], Floats]  # a step's, by cell
    # These two only guide the search.
    prices: Floats  # λ [resource, step]
    excess: Floats  # [resource, step]: the mean, over the pits that the step mixes, of their use beyond the mixture's

    @property
    def bound(self) -> float:
        return self.constant + float(self.bounds.sum())

    @cached_property
    def running(self) -> Floats:
        return running_limits(self.lattice.problem)

    @cached_property
    def weights(self) -> Floats:
        """[resource, step]: of each running limit in the step's one combined limit."""
        return np.where(np.isfinite(self.running), np.maximum(price_drops(self.prices), 0), 0)

    @cached_property
    def mixing(self) -> Floats:
        """[resource, step]: the excess, in money. Branching seldom lowers a term by more."""
        return self.weights * self.excess


def price_drops(prices: Floats) -> Floats:
    """π_k = λ_k − λ_{k+1}"""
    return np.asarray(-np.diff(prices, append=0.0, axis=1))


def running_limits(problem: Problem) -> Floats:
    """[resource, step]: the limits so far; inf for a use that may be negative."""
    running = np.cumsum(with_tolerances(problem).limit, axis=1)
    return np.where(problem.use_is_never_negative[:, None], running, np.inf)


def running_part(prices: Floats, problem: Problem) -> tuple[Floats, Floats]:
    """The most of each price that is positive and never rises, and what it charges [step] for the running limits.

    Branching prices those limits afresh, so that charge moves from a bound's constant to its terms.
    """
    running = running_limits(problem)
    falling = np.minimum.accumulate(np.where(np.isfinite(running), np.maximum(prices, 0), 0), axis=1)
    return falling, (price_drops(falling) * np.where(falling > 0, running, 0)).sum(axis=0)


def mean_excess(shares: Floats, uses: Floats) -> Floats:
    """[resource, step], from the mixtures' shares [step, pit] and the pits' uses [resource, pit]."""
    mean = uses @ shares.T
    return np.asarray((shares * np.maximum(uses[:, None] - mean[..., None], 0)).sum(axis=2))
