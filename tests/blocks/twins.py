"""Small random mines, and enumeration over them."""

import numpy as np
import pandas as pd
from scipy.optimize import linprog

from pitcontrol.blocks.search.annealing import Annealer
from pitcontrol.model.blocks.evaluator import value_if_feasible
from tests.support import block_case

SCHEDULE = {"schedule": {"periods": 3, "discount_rate": 0.2}}
DISCOUNT = np.r_[1.2 ** -np.arange(3.0), 0]
CHOICE = {
    **SCHEDULE,
    "deposit.value": "-tonnes",
    "destination": {"plant": {"value": "tonnes * 9 * grade", "allowed": "grade > 0.1"}, "dump": {"value": 0}},
    "capacity": {"mine": {"use": "tonnes", "limit": 7}, "plant": {"use": "tonnes", "limit": 4, "destination": "plant"}},
}
LIMITS = [
    {"t": {"use": "tonnes", "limit": 9}},
    {"t": {"use": "tonnes", "limit": 9}, "ore": {"use": "value > 0", "limit": [2, 3, 3]}},
    {"t": {"use": "tonnes", "limit": 14, "minimum": 10}},
    {"t": {"use": "tonnes", "limit": 12}, "blend": {"use": "tonnes * (grade - 0.5)", "limit": 0}},
]


def small_mine(seed, shape, holes=0.0, changes=None, size=(10, 10, 10)):
    rng = np.random.default_rng(seed)
    x, y, z = (axis.ravel() for axis in np.indices(shape))
    blocks = pd.DataFrame({"x": x, "y": y, "z": z, "value": rng.normal(0.5, 4, len(x)).round(2)})
    blocks = blocks.assign(tonnes=rng.integers(1, 4, len(x)), grade=rng.random(len(x)))
    kept = rng.random(len(x)) >= holes
    kept[[0, -1]] = True
    blocks = blocks[kept].reset_index(drop=True)
    return blocks, block_case(blocks, {"slope.border": "open", "slope.benches": shape[2], **(changes or {})}, size)


def full_cones(blocks, angle=45.0, benches=99, size=(10, 10, 10)):
    """[block, other]: whether the other's centre lies in the block's cone. `angle` may be a function of azimuth."""
    east, north, up = (
        (blocks[a].to_numpy()[None] - blocks[a].to_numpy()[:, None]) * s for a, s in zip("xyz", size, strict=True)
    )
    angle = angle(np.degrees(np.arctan2(east, north))) if callable(angle) else np.reshape(angle, (-1, 1))
    return (up > 0) & (up <= benches * size[2]) & (np.hypot(east, north) * np.tan(np.radians(angle)) <= up + 1e-7)


def transitive(needs):
    while not np.array_equal(wider := needs | (needs.astype(np.float32) @ needs > 0), needs):
        needs = wider
    return needs


def all_schedules(needs, periods):
    """[schedule, block]: every assignment of steps that keeps to precedence; `periods` means never."""
    steps = np.zeros((1, 0), np.int8)
    for count in range(1, len(needs) + 1):
        choices = np.tile(np.arange(periods + 1, dtype=np.int8), len(steps))
        steps = np.column_stack([steps.repeat(periods + 1, axis=0), choices])
        block, other = np.nonzero(needs[:count, :count])
        steps = steps[(steps[:, block] >= steps[:, other]).all(axis=1)]
    return steps


def block_limits(periods, limit, rate=0.2, **more):
    return {"schedule": {"periods": periods, "discount_rate": rate}, "capacity.n": {"use": 1, "limit": limit}, **more}


def linear_program_optimum(problem, needs):
    """In the shares y[block, step, destination] themselves."""
    blocks, choices, horizon = problem.size, problem.choices, problem.horizon
    y = np.eye(blocks * 3 * choices).reshape(blocks, 3, choices, -1)
    by_then = y.sum(axis=2).cumsum(axis=1)
    block, other = np.nonzero(needs)
    sums = np.einsum("ftdb,btdv->ftv", problem.layers[:, problem.layer_of_step], y)
    use = sums[1:].reshape(-1, y.shape[-1])
    rows = np.vstack([by_then[:, -1], (by_then[block] - by_then[other]).reshape(-1, y.shape[-1]), use, -use])
    most = np.r_[np.ones(blocks), np.zeros(3 * len(block)), horizon.limit.ravel(), -horizon.minimum.ravel()]
    return -linprog(-horizon.discount @ sums[0], rows[np.isfinite(most)], most[np.isfinite(most)]).fun


def annealed(problem):
    """Annealing alone, from an empty plan."""
    annealer, option, best = Annealer(problem, 0), np.full(problem.size, problem.never), -np.inf
    for temperature in np.tile(np.geomspace(30, 0.02, 30), 12):
        option = (annealer.melt if temperature > 3 else annealer.settle)(option, temperature, 3000)
        assert problem.graph.first_broken(option // problem.choices) is None
        best = max(best, value_if_feasible(problem, option))
    return best
