"""The order in which starts are polished."""

from pitcontrol.core.arrays import Floats
from pitcontrol.model.continuous.problem import Problem


def most_valuable_first(problem: Problem, starts: list[Floats]) -> list[Floats]:
    """By Σ_k w_k·Γ(Q_k), whether or not they keep to the limits."""
    return sorted(starts, key=lambda surfaces: -problem.npv(surfaces))
