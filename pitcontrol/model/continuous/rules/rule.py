"""What a rule of a continuous plan gives to the evaluator, the NLP, the KKT conditions and the repair.

A rule on depths is c(Q) ≥ 0, for the stable surfaces Q [step, node]. The NLP takes it as rows. The KKT conditions take
its slack c, and its gradient ∇c, along which a multiplier pushes the depths. Most rules are linear,

    A·Q ≥ b,

and a `LinearRule` need give only A and b. Its check of a plan is written apart from these, so that a slip in one is
caught by the other.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Protocol

import numpy as np

from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.model.account import Account
from pitcontrol.model.continuous.problem import Problem

TOLERANCE = 1e-7  # by which a plan may break a rule: of the depth range for a profile, and of the limit for a resource
DIRECT_METHODS = ("continuous", "semicontinuous")  # they obey any rule that gives the NLP its rows


@dataclass(frozen=True, eq=False)
class Inequalities:
    """matrix·Q ≥ least, with Q [step, node] flattened."""

    matrix: Any  # sparse, by rows
    least: Floats


class NlpRows(Protocol):
    """The rows that an NLP can take. It scales them, and leaves out those that cannot become active."""

    @property
    def centre(self) -> Floats | None:
        """The surfaces [step, node] that a trust region lies around; None where there is no region."""

    def add_linear(self, inequalities: Inequalities) -> None: ...

    def add_walls(self) -> None:
        """The slope between neighbours, in the form of the NLP's transcription."""

    def add_use(self, resource: int, minimum: Floats, limit: Floats) -> None:
        """Bounds [step] on what each step uses."""


class Rule(ABC):
    name: ClassVar[str]

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    @property
    def applies(self) -> bool:
        return True

    @abstractmethod
    def violations(self, profiles: Floats, account: Account) -> list[str]:
        """How profiles [step, node] break the rule, in words for the user."""

    @abstractmethod
    def add_rows(self, nlp: NlpRows) -> None: ...

    def refusal(self, method: str) -> str | None:
        """Why the method cannot obey the rule, if it cannot. HJB and shooting know only the rules written into them."""
        return None if method in DIRECT_METHODS else f"'{method}' cannot obey the rule of {self.name}; use 'continuous'"

    def repaired(self, surfaces: Floats) -> Floats:
        """A start [step, node], moved as little as will make it obey. By default that is left to IPOPT."""
        return surfaces

    def violation(self, excess: Floats, fault: str) -> list[str]:
        """The worst of the depths [step, node] by which profiles break the rule, if it is past the tolerance."""
        mesh = self.problem.mesh
        step, node = np.unravel_index(excess.argmax(), excess.shape)
        if excess[step, node] <= TOLERANCE * mesh.depth_scale:
            return []
        x, y = (axis[node] for axis in mesh.grid.places)
        place = f"({x:.8g}, {y:.8g})"
        if mesh.grid.is_section:
            place = f"{mesh.grid.section_axis} = {mesh.grid.along[node]:.8g}"
        return [f"profile {step + 1} {fault} at {place}, by {excess[step, node]:.3g}"]


class DepthRule(Rule):
    """A rule on the depths alone."""

    @abstractmethod
    def slack(self, surfaces: Floats) -> Floats:
        """c(Q) [step, constraint], as a depth."""

    @abstractmethod
    def gradient(self, surfaces: Floats, constraints: Ints) -> Any:
        """∇c, sparse [step × node, constraint], for some places in the flattened `slack`."""


class LinearRule(DepthRule):
    @abstractmethod
    def inequalities(self) -> Inequalities:
        """The same number for each step, in the order of the steps."""

    @cached_property
    def _rows(self) -> Inequalities:
        return self.inequalities()

    def add_rows(self, nlp: NlpRows) -> None:
        nlp.add_linear(self._rows)

    def slack(self, surfaces: Floats) -> Floats:
        return np.reshape(self._rows.matrix @ surfaces.ravel() - self._rows.least, (len(surfaces), -1))

    def gradient(self, surfaces: Floats, constraints: Ints) -> Any:
        return self._rows.matrix[constraints].T
