"""Small mines with destinations, and a twin that works out what profiles dig of their blocks."""

import numpy as np
import pandas as pd

from pitcontrol import Case
from pitcontrol.case.boundary import contents_of

BENCH = 10
PILE = {"stockpile.low": {"feeds": "plant", "tonnes": "t", "rehandle": 0.05}}


def blocks_of(seed, columns=14, benches=6):
    """A section under flat ground."""
    rng = np.random.default_rng(seed)
    x, z = (axis.ravel() for axis in np.meshgrid(range(columns), range(benches), indexing="ij"))
    grade = 3 * np.exp(-((4 * x / columns - 2) ** 2) - (3 * z / benches - 1.7) ** 2) * rng.lognormal(0, 0.4, len(x))
    tonnes, sulphur = rng.uniform(0.8, 1.2, len(x)), rng.uniform(0, 2, len(x))
    return pd.DataFrame({"x": BENCH * x, "y": 0, "z": BENCH * z, "g": grade, "t": tonnes, "s": sulphur})


def mine(seed, changes=None, **shape):
    case = Case(
        deposit={"blocks": blocks_of(seed, **shape), "block_size": [BENCH] * 3, "value": "-0.15 * t"},
        slope={"angle": 45},
        destination={"plant": {"value": "t * (g - 0.3)", "allowed": "g > 0.3"}, "dump": {"value": 0}},
        schedule={"periods": 4, "discount_rate": 0.2},
        capacity={"mine": {"use": "t", "limit": 14}, "plant": {"use": "t", "limit": 4, "destination": "plant"}},
    )
    return case.replace(changes) if changes else case


def problem_of(case):
    return contents_of(case).problem


def random_profiles(problem, rng):
    """Nested and stable."""
    mesh = problem.mesh
    depths = np.cumsum(rng.uniform(0, 0.35 * mesh.depth_scale, (problem.horizon.steps, mesh.grid.size)), axis=0)
    return problem.walls.smoothed.stable_above(np.minimum(depths, problem.deepest))


def shares_dug(blocks, profiles):
    """[step, block]. A block is a tent from the centre above to the one below, and flat towards air and the floor."""
    centre = (blocks.z.max() - blocks.z + BENCH / 2).to_numpy()
    past = (profiles[:, (blocks.x // BENCH).to_numpy()] - centre) / BENCH
    upper = np.where(centre == centre.min(), np.clip(past + 0.5, 0, 0.5), np.clip(past + 1, 0, 1) ** 2 / 2)
    lower = np.where(centre == centre.max(), np.clip(past, 0, 0.5), 0.5 - np.clip(1 - past, 0, 1) ** 2 / 2)
    return np.diff(upper + lower, axis=0, prepend=0)
