"""The problem within one region, as the ascent and the bodies both read it."""

from functools import cached_property

import numpy as np

from pitcontrol.continuous.direct.large.links import Links
from pitcontrol.continuous.direct.smooth_pieces import SmoothPieces
from pitcontrol.continuous.direct.sums import Sums
from pitcontrol.continuous.direct.unknowns import Unknowns
from pitcontrol.core.arrays import Floats
from pitcontrol.model.continuous.problem import Problem


class Neighbourhood:
    """Its variables x are the depths and then any adjustments of the routing, in the units of `direct.sums`."""

    def __init__(self, problem: Problem, unknowns: Unknowns) -> None:
        self.problem = problem
        self.unknowns = unknowns
        self.scale = problem.mesh.depth_scale
        self.reach = problem.walls.gentlest_reach / self.scale
        self.sums = Sums(problem, unknowns)
        self.load_unit = self.sums.money_unit / self.scale
        self.pieces = SmoothPieces(problem, unknowns, self.sums.terms)
        self.links = Links.of(problem, unknowns)

    @property
    def centre(self) -> Floats:
        assert self.unknowns.centre is not None
        return np.append(self.unknowns.gather(self.unknowns.centre) / self.scale, np.zeros(len(self.sums.adjustments)))

    @cached_property
    def use_range(self) -> tuple[Floats, Floats]:
        """[use row]: the least and the most that the variables may use."""
        horizon = self.problem.horizon
        return self.sums.scaled_use(horizon.minimum).ravel(), self.sums.scaled_use(horizon.limit).ravel()

    @property
    def price_units(self) -> Floats:
        """[resource, step]"""
        return np.outer(self.sums.money_unit / self.sums.use_units, np.ones(self.problem.horizon.steps))

    def depths(self, x: Floats) -> Floats:
        return x[: self.unknowns.count]

    def surfaces(self, x: Floats) -> Floats:
        return self.unknowns.surfaces(self.depths(x) * self.scale)
