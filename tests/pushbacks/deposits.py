"""Small deposits and limits for plans under the mining rules."""

import numpy as np

from tests.support import random_blocks

OPEN = {"slope.border": "open", "slope.benches": 8}
LIMITS = {
    "one": {},
    "minimum": {"capacity.mine.minimum": 150},
    "blend": {"capacity.strip": {"use": "(value < 0) - 2 * (value > 0)", "limit": 0}},
    "destinations": {
        "deposit.value": "-1",
        "destination": {"plant": {"value": "value + 1"}, "dump": {"value": 0}},
        "capacity.plant": {"use": "tonnes", "limit": 250, "destination": "plant"},
    },
    "substeps": {"schedule.substeps": 2},
}


def in_periods(count, limit):
    return {"schedule": {"periods": count, "discount_rate": 0.25}, "capacity.mine": {"use": "tonnes", "limit": limit}}


def ore_bodies(seed, shape, holes=0.0):
    """Two bodies in waste, under uneven ground."""
    rng = np.random.default_rng(seed)
    blocks = random_blocks(seed, shape, relief=1, holes=holes)
    nearness = sum(
        np.exp(-(((blocks[["x", "y", "z"]] - rng.uniform(0.2, 0.8, 3) * shape) / [3, 3, 2]) ** 2).sum(axis=1))
        for _ in range(2)
    )
    return blocks.assign(value=12 * nearness - 2 + rng.normal(0, 1, len(blocks)))
