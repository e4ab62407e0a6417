"""Small mines with a stockpile, and twins that follow each block through it."""

from itertools import product

import numpy as np
from scipy.optimize import linprog

from tests.blocks.twins import DISCOUNT, SCHEDULE, all_schedules, full_cones, small_mine

PRICES = {"flat": [1, 1, 1], "rising": [0.5, 1, 1.8], "falling": [1.4, 1, 0.7]}
MINE, PLANT, REHANDLE = 9, 3, 0.2
PILE = {"feeds": "plant", "tonnes": "tonnes", "rehandle": REHANDLE}
PILED = SCHEDULE | {
    "parameters.price": 1,
    "deposit.value": "-tonnes",
    "destination": {"plant": {"value": "tonnes * (12 * price * grade - 2)"}, "dump": {"value": 0}},
    "stockpile": {"low": PILE},
    "capacity": {
        "mine": {"use": "tonnes", "limit": MINE},
        "plant": {"use": "tonnes", "limit": PLANT, "destination": "plant"},
    },
}


def piled_mine(seed, shape, changes=None):
    return small_mine(seed, shape, changes=PILED | (changes or {}))


def at_the_plant(blocks, prices):
    """[period, block]"""
    return blocks.tonnes.to_numpy() * (12 * np.outer(prices, blocks.grade) - 2)


def best_by_enumeration(blocks, prices, capacity=np.inf):
    """Every dig and routing. Period 2 reclaims on a grid, and period 3 then takes all it can, or nothing."""
    tonnes, value = blocks.tonnes.to_numpy(), at_the_plant(blocks, prices)
    digs = all_schedules(full_cones(blocks), 3)
    digs = digs[np.all([(digs == period) @ tonnes <= MINE for period in range(3)], axis=0)]
    routes = np.array(list(product(range(3), repeat=len(blocks))))
    dug = np.array([digs == period for period in range(3)])

    def sums(route, amounts):
        return np.einsum("kdb,rb,kb->kdr", dug, routes == route, np.broadcast_to(amounts, value.shape), optimize=True)

    room, added = PLANT - sums(0, tonnes), sums(2, tonnes)
    direct = np.tensordot(DISCOUNT[:3], sums(0, value) - (dug @ tonnes)[..., None], 1)
    fits = (room >= 0).all(axis=0) & (added[0] <= capacity)
    in_2, in_3 = (sums(2, value[period] - REHANDLE * tonnes)[:, fits] for period in (1, 2))
    room, added, direct = room[:, fits], added[:, fits], direct[fits]
    best = -np.inf
    for part, last in product(np.linspace(0, 1, 13), (0, 1)):
        second = part * np.minimum(1, room[1] / np.maximum(added[0], 1e-30))
        held = (1 - second) * added[0] + added[1]
        third = last * np.minimum(1, room[2] / np.maximum(held, 1e-30))
        npv = direct + DISCOUNT[1] * second * in_2[0] + DISCOUNT[2] * third * ((1 - second) * in_3[0] + in_3[1])
        best = max(best, npv[np.maximum(held, (1 - third) * held + added[2]) <= capacity].max())
    return best


def followed(result, prices, rate=0.2, grade=None):
    """The NPV, and the tonnes [period] at the plant and in each pile, from the result's tables alone."""
    blocks = result.blocks if grade is None else result.blocks.assign(grade=grade)
    tonnes, value = blocks.tonnes.to_numpy(), at_the_plant(blocks, prices)
    parts = {name: np.zeros(len(blocks)) for name in result.periods[0].stockpiles}
    npv, milled, held = 0.0, [], {name: [] for name in parts}
    for period, row in enumerate(result.periods):
        is_dug = (blocks.period == period + 1).to_numpy()
        fed = (is_dug & (blocks.destination == "plant").to_numpy()).astype(float)
        cash = -tonnes @ is_dug
        for name, part in parts.items():
            reclaimed = row.stockpiles[name]["reclaimed"]
            assert 0 <= reclaimed <= part @ tonnes + 1e-9
            taken = part * reclaimed / (part @ tonnes or 1)
            fed += taken
            cash -= REHANDLE * reclaimed
            part += (is_dug & (blocks.destination == name).to_numpy()) - taken
            held[name].append(part @ tonnes)
        npv += (cash + fed @ value[period]) / (1 + rate) ** period
        milled.append(fed @ tonnes)
    return npv, np.array(milled), held


def unmixed_optimum(blocks, prices, capacity=1e9):
    """The linear program in the shares y[block, period, route], where a piled part's route is its own later period.

    The routes are plant, dump, the pile for ever, and the pile until period 2 or 3.
    """
    count = len(blocks)
    tonnes, value = blocks.tonnes.to_numpy(), at_the_plant(blocks, prices)
    y = np.eye(count * 15).reshape(count, 3, 5, -1)
    dug, reclaimed = y.sum(axis=2), np.stack([0 * y[:, 0, 0], y[:, 0, 3], y[:, :2, 4].sum(axis=1)], axis=1)
    fed = y[:, :, 0] + reclaimed
    cash = value.T[..., None] * fed - tonnes[:, None, None] * (dug + REHANDLE * reclaimed)
    held = (y[:, :, 2:].sum(axis=2) - reclaimed).cumsum(axis=1)
    block, other = np.nonzero(full_cones(blocks))
    precedence = (dug.cumsum(axis=1)[block] - dug.cumsum(axis=1)[other]).reshape(-1, count * 15)
    rows = np.vstack([dug.sum(axis=1), precedence, *(np.tensordot(tonnes, part, 1) for part in (dug, fed, held))])
    most = np.r_[np.ones(count), np.zeros(len(precedence)), np.repeat([MINE, PLANT, capacity], 3)]
    return -linprog(-DISCOUNT[:3] @ cash.sum(axis=0), rows, most).fun
