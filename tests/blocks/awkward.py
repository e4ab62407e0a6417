"""Tiny mines whose values and uses differ hugely in size, and their optima by enumeration."""

import os
from dataclasses import dataclass
from itertools import product

import numpy as np

from pitcontrol import Case
from tests.blocks.twins import all_schedules, full_cones, small_mine
from tests.support import block_case

VALUES = ["ordinary", "residue", "penalty", "ruin", "prize", "tiny"]
LIMITS = ["one", "two", "heavy", "minimum", "blend", "heavy blend", "exact fit"]
FORGIVEN = 1e-9  # of the uses summed, as the manual says
PERIODS = 2
SEEDS = range(int(os.environ.get("PITCONTROL_FUZZ_ROUNDS", "2")))
ROUNDING = 1e-13  # of the terms of one plan's sum
OPTIMAL = 1e-7  # the gap that the status allows
# In a column, a huge number may be a code for no data. A formula gives it as a value; a power of 2 keeps every digit.
SCALE, SCALED = 2.0**60, "value * 2**60"


def awkward_values(rng, kind, count):
    values = rng.normal(1, 4, count).round(2) * 10.0 ** rng.integers(0, 6)
    some = rng.random(count) < rng.choice([0.2, 0.6])
    odd = {"residue": 0.1 + 0.2 - 0.3, "penalty": -(10.0 ** rng.integers(7, 13)), "ruin": -5e17, "prize": 1e12}
    return np.where(some, odd[kind], values) if kind in odd else values * (1e-17 if kind == "tiny" else 1)


def awkward_limits(rng, kind, count):
    """Each resource's use, minimum and limit."""
    tonnes = rng.integers(1, 4, count) * 1e5
    blend = tonnes * (rng.random(count) - 0.5)
    some = rng.random(count) < 0.25
    mine = (tonnes, None, 6e5)
    return {
        "one": [mine],
        "two": [mine, (rng.random(count), None, 1.2)],
        "heavy": [(np.where(some, 1e14, tonnes), None, [5e5, 2.5e14])],
        "minimum": [(tonnes, 3e5, 7e5)],
        "blend": [mine, (blend, None, 0)],
        "heavy blend": [mine, (np.where(some, rng.choice([-1e14, 1e14]), blend), None, 0)],
        "exact fit": [(np.full(count, 0.3333333334), None, 1)],
    }[kind]


@dataclass(frozen=True)
class Mine:
    case: Case
    worth: np.ndarray  # [feasible schedule, block]: the discount factor at which each block is dug
    values: np.ndarray  # [feasible schedule, scenario, block]

    @property
    def npv(self):
        """[feasible schedule, scenario]"""
        return (self.worth[:, None] * self.values).sum(axis=2)

    def rounding(self, plan):
        return ROUNDING * np.abs(self.worth[plan] * self.values[plan]).sum(axis=-1).max()


def awkward_mine(seed, value_kind, limit_kind, has_choice=False, uncertainty=None):
    """With a choice, a block may go to the dump at a small cost, and then uses only the first resource."""
    rng = np.random.default_rng(seed)
    blocks = small_mine(seed, (3, 1, 2) if has_choice else (4, 1, 2))[0]
    count = len(blocks)
    values = np.array([awkward_values(rng, value_kind, count) for _ in range(4 if uncertainty else 1)])
    limits = awkward_limits(rng, limit_kind, count)
    dump = -0.1 * np.abs(values[0]).min()
    factors = [1, rng.choice([1, 0.8, 1e-3])]

    columns = {f"use_{nth}": use for nth, (use, _, _) in enumerate(limits)}
    columns |= {"value": values[0] / SCALE} | {f"value_{nth}": row / SCALE for nth, row in enumerate(values)}
    changes = {"slope.border": "open", "schedule.discount_factors": factors, "uncertainty": uncertainty}
    changes["deposit.value"] = SCALED
    for nth, (_, minimum, limit) in enumerate(limits):
        where = "plant" if has_choice and nth else None
        changes[f"capacity.r{nth}"] = {"use": f"use_{nth}", "minimum": minimum, "limit": limit, "destination": where}
    if has_choice:
        changes |= {"deposit.value": None, "destination": {"plant": {"value": SCALED}, "dump": {"value": dump}}}

    steps = all_schedules(full_cones(blocks), PERIODS)
    routes = np.array(list(product([True, False] if has_choice else [True], repeat=count)))
    steps, to_plant = np.repeat(steps, len(routes), axis=0), np.tile(routes, (len(steps), 1))
    fits = _fits(steps, to_plant, limits)
    chosen = np.where(to_plant[fits, None], values, dump)
    return Mine(block_case(blocks.assign(**columns), changes), np.append(factors, 0)[steps[fits]], chosen)


def _fits(steps, to_plant, limits):
    fits = np.ones(len(steps), bool)
    for nth, (use, minimum, limit) in enumerate(limits):
        terms = (steps[:, None] == np.arange(PERIODS)[:, None]) * (use * (to_plant | (nth == 0)))[:, None]
        used, forgiven = terms.sum(axis=2), FORGIVEN * np.abs(terms).sum(axis=2)
        fits &= (used - forgiven <= limit).all(axis=1)
        fits &= minimum is None or (used + forgiven >= minimum).all(axis=1)
    return fits


def gapped_case():
    return awkward_mine(3, "ordinary", "two").case
