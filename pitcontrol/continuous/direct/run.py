"""What every stage of the direct method is given, and what it gives back."""

from dataclasses import dataclass, field

from pitcontrol.continuous.direct.ipopt_use import IpoptUse
from pitcontrol.continuous.direct.nlp import Nlp
from pitcontrol.continuous.direct.unknowns import Unknowns
from pitcontrol.continuous.pmp.checker import Optimality
from pitcontrol.core.arrays import Floats
from pitcontrol.core.monitor import Monitor
from pitcontrol.model.continuous.plan import Plan
from pitcontrol.model.continuous.problem import Problem
from pitcontrol.model.continuous.routing.near import near


@dataclass(frozen=True, eq=False)
class Run:
    problem: Problem
    formulation: str
    tolerance: float  # IPOPT's, in the solve that finishes a plan
    monitor: Monitor
    ipopt: IpoptUse = field(default_factory=IpoptUse)
    needs_the_conditions: bool = True  # not where the plan only guides another method

    def nlp(self, unknowns: Unknowns, centre: Floats, prices: Floats | None = None) -> Nlp:
        """With destinations, it holds the routing of the surfaces `centre`, at these prices or the routing's own."""
        return Nlp(near(self.problem, centre, prices, unknowns.upper.max(axis=0)), self.formulation, unknowns)


@dataclass(frozen=True, eq=False)
class Found:
    plan: Plan
    optimality: Optimality | None = None  # where the plan was tested on the way
