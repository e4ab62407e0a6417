"""What a problem says without its mining rules: a bound, each block's destination, and a rough time to dig it."""

from dataclasses import dataclass, replace

import numpy as np

from pitcontrol.blocks.bounds.closure_bounds import upper_bounds
from pitcontrol.blocks.bounds.linear_relaxation import relax
from pitcontrol.blocks.pits.capacity_shells import CapacityShells
from pitcontrol.blocks.pits.nested_pits import final_pit
from pitcontrol.blocks.pits.pruning import keeps_the_final_pit, worth_scheduling
from pitcontrol.blocks.starts import STEP_DECIMALS
from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.core.monitor import Monitor
from pitcontrol.model.blocks.evaluator import exact_sum
from pitcontrol.model.blocks.problem import BlockProblem

_FOR_RELAXATION = 0.3  # of the time left


@dataclass(frozen=True, eq=False)
class Guide:
    expected_step: Floats
    destination: Ints
    bounds: dict[str, float]
    prices: Floats | None = None

    def among(self, blocks: Ints) -> "Guide":
        return replace(self, expected_step=self.expected_step[blocks], destination=self.destination[blocks])


def guide_for(problem: BlockProblem, monitor: Monitor) -> Guide:
    free = problem.without_mining_rules()
    destination = free.best_destination.copy()
    if not problem.has_periods:
        pit = final_pit(free)
        return Guide(np.where(pit, 0.0, 1.0), destination, {"final pit": exact_sum(free.value[pit])})
    expected_step = np.full(free.size, float(free.horizon.steps))
    kept = worth_scheduling(free)
    if not len(kept):
        return Guide(expected_step, destination, {"final pit": 0.0})
    monitor.say("solving the linear relaxation, without the mining rules (a first run also compiles it)")
    pruned = free.among(kept)
    turn = monitor.part(_FOR_RELAXATION)
    shells = CapacityShells(pruned, turn, keeps_the_final_pit(free))
    relaxed = relax(pruned, turn, shells)
    expected_step[kept] = relaxed.expected_step.round(STEP_DECIMALS)
    destination[kept] = relaxed.destination
    bounds = upper_bounds(shells) | ({"linear relaxation": relaxed.bound} if np.isfinite(relaxed.bound) else {})
    return Guide(expected_step, destination, bounds, relaxed.prices)
