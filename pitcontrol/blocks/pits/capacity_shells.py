"""The nested pits of a schedule's running capacities, which the bounds and the linear relaxation both read."""

from functools import cached_property

import numpy as np

from pitcontrol.blocks.pits.nested_pits import NestedPits, final_pit
from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.core.monitor import Monitor
from pitcontrol.model.blocks.problem import BlockProblem

_NEVER_CUT_SHORT = 30_000  # blocks, up to which all the pits take under a second
_WORK_PER_BLOCK = 1e-5  # for all the splits by one resource


class CapacityShells:
    """For each resource whose use is never negative, with amounts at their most favourable."""

    def __init__(self, problem: BlockProblem, monitor: Monitor | None = None, is_a_final_pit: bool = False) -> None:
        self._is_a_final_pit = is_a_final_pit
        self.as_given = problem
        self.problem = problem.optimistic()
        self.capacities: Floats = np.cumsum(problem.horizon.limit, axis=1)  # [resource, step]
        self.monitor = monitor if monitor and problem.size > _NEVER_CUT_SHORT else Monitor()

    @cached_property
    def pit(self) -> Ints:
        return np.arange(self.problem.size) if self._is_a_final_pit else np.flatnonzero(final_pit(self.problem))

    @cached_property
    def by_resource(self) -> dict[int, NestedPits]:
        """Split at each capacity while there is time, from the first step on: that one weighs most in a bound."""
        problem = self.problem
        resources = np.flatnonzero(problem.use_is_never_negative).tolist()
        pits = {each: NestedPits(problem.graph, problem.value, problem.use[each], self.pit) for each in resources}
        for capacities in self.capacities.T:
            for resource, nested in pits.items():
                nested.split_at(capacities[[resource]], self.monitor)
        self.monitor.spend(_WORK_PER_BLOCK * len(self.pit) * len(resources))
        return pits

    def most_within(self, resource: int) -> Floats:
        """[step]: a bound on the value of any pit within the running capacity."""
        nested = self.by_resource[resource]
        return np.array([nested.most_without_splitting(capacity) for capacity in self.capacities[resource]])
