"""What every stage of the direct method is given, and what it gives back."""

from dataclasses import dataclass, field

from pitcontrol.continuous.direct.ipopt_use import IpoptUse
from pitcontrol.continuous.pmp.checker import Optimality
from pitcontrol.core.monitor import Monitor
from pitcontrol.model.continuous.plan import Plan
from pitcontrol.model.continuous.problem import Problem


@dataclass(frozen=True, eq=False)
class Run:
    problem: Problem
    formulation: str
    tolerance: float  # IPOPT's, in the solve that finishes a plan
    monitor: Monitor
    ipopt: IpoptUse = field(default_factory=IpoptUse)


@dataclass(frozen=True, eq=False)
class Found:
    plan: Plan
    optimality: Optimality | None = None  # where the plan was tested on the way
