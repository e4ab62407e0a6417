import numpy as np
import pytest

from pitcontrol import BlockResult, compare, pit, risk, schedule, solve, sweep
from pitcontrol.case.boundary import contents_of
from pitcontrol.model.blocks.plan import BlockPlan
from pitcontrol.results.block_solution import BlockSolution
from tests.support import block_case, layered, random_blocks


def all_piled(case):
    problem = contents_of(case).block_problem
    plan = BlockPlan("auto", "feasible", np.ones(problem.size, int), np.inf)
    return BlockResult(case, "schedule", {"total": 0, "solve": 0}, BlockSolution(problem, plan))


@pytest.fixture(scope="package")
def results():
    """One small result of each kind, and between them every optional key of a row."""
    periods = {"schedule": {"periods": 2, "discount_rate": 0.1}, "capacity.mine": {"use": "tonnes", "limit": 40}}
    blocks = block_case(random_blocks(0, (6, 1, 3), relief=0), periods)
    steps = {"schedule": {"periods": 2, "discount_rate": 0.1, "substeps": 2}, "capacity.mine.limit": 1e4}
    uncertain = {"deposit.value": "price * value - 1", "uncertainty.price.paths": [[1, 1], [2, 2], [1, 3]]}
    designed = {"mining.pushbacks": "1 + 0 * z", "slope.border": "open"}
    report = {"report": {"tonnes": "tonnes", "ore": "value > 0", "grades": {"value": "value"}}}
    routed = {"destination.plant.value": "tonnes", "stockpile.low": {"feeds": "plant", "tonnes": "tonnes"}}
    return {
        "piles": all_piled(blocks.replace(routed)),
        "section": solve(layered(steps | {"solver.nodes": 21, "deposit.max_depth": 30})),
        "surfaces": solve(blocks),
        "comparison": compare(layered({"solver.nodes": 11}), blocks=False),
        "nested": pit(blocks, nested=2),
        "shells": pit(blocks.replace({"parameters.p": 1, "deposit.value": "p * tonnes - 5"}), nested=2, revenue="p"),
        "schedule": schedule(blocks.replace({"exposed": {"amount": "tonnes", "minimum": 1}}), "milp"),
        "pushbacks": schedule(blocks.replace(designed), "milp"),
        "production": schedule(blocks.replace(designed | report), "milp"),
        "levels": solve(blocks.replace(designed | {"schedule.substeps": 2})),
        "risk": risk(blocks.replace(uncertain)),
        "sweep": sweep(blocks, "capacity.plant", [{"limit": 1e9}, {"minimum": 1e9}], verb="schedule", method="milp"),
    }
