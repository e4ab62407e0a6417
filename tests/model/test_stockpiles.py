"""The mixing of a pile, against a twin that follows each parcel of rock by itself."""

import re

import numpy as np
import pytest

from pitcontrol import InputError
from pitcontrol.model.account import Account
from pitcontrol.model.flows import Flows
from pitcontrol.model.horizon import Horizon
from pitcontrol.model.stockpiles import Stockpile, passage, reclaimed_and_held, shares_of, stockpiles_of
from pitcontrol.settings.validation import validate

CASE = {
    "deposit": {"file": "blocks.csv", "value": 0},
    "slope": {"angle": 45},
    "schedule": {"periods": 3},
    "destination": {"dump": {"value": 0}, "plant": {"value": "cu"}},
    "stockpile": {"low": {"feeds": "plant", "tonnes": "tonnes"}},
}


@pytest.mark.parametrize("seed", range(10))
def test_mixing_against_parcels(seed):
    rng = np.random.default_rng(seed)
    added = rng.random(6) * (rng.random(6) < 0.7)
    share = rng.choice([0, 1, *rng.random(3)], 6)
    reclaimed, held = reclaimed_and_held(added, share)
    parcels = []
    for step in range(6):
        assert reclaimed[step] == pytest.approx(sum(parcel * share[step] for parcel in parcels))
        parcels = [*(parcel * (1 - share[step]) for parcel in parcels), added[step]]
        assert held[step] == pytest.approx(sum(parcels))
    assert added @ np.array(passage(share)) == pytest.approx(np.array([reclaimed, held]))
    assert reclaimed_and_held(added, shares_of(added, reclaimed))[0] == pytest.approx(reclaimed)


def test_rows_of_a_pile_that_is_reclaimed_at_later_prices():
    horizon = Horizon(np.ones(3), ("mill",), np.full((1, 3), np.inf), np.full((1, 3), -np.inf))
    dug = np.zeros((2, 2, 3))
    dug[0, 1] = [-10, -20, 0]
    tonnes = np.array([[10.0, 20, 0]])
    at_feed = np.array([[[[50, 20, 0]], [[100, 40, 0]]], [tonnes, tonnes]])
    pile = Stockpile("low", 1, 0, rehandle=0.5, capacity=24)
    flows = Flows.as_dug(("plant", "low"), dug)
    flows = flows.through((pile,), tonnes, at_feed, np.array([0, 0, 1]), np.array([[1, 0.5, 0.4]]))
    rows = Account.from_flows(horizon, flows).by_period()
    assert [row["value"] for row in rows] == pytest.approx([-10, -20 + 25 - 2.5, 0.4 * (50 + 40) - 5])
    assert rows[1]["destinations"]["plant"] == {"value": 22.5, "use": {"mill": 5}, "cutoff_value": None}
    assert rows[2]["stockpiles"] == {"low": {"added": 0, "reclaimed": 10, "held": 15}}
    assert flows.overflows(1e-9) == ["stockpile.low is over its capacity in period 2: 25 against 24"]


def test_piles_come_after_the_other_destinations():
    assert stockpiles_of(validate(CASE)) == (Stockpile("low", 2, 1, 0.0, np.inf),)


def pile(**keys):
    return {"stockpile": {"low": CASE["stockpile"]["low"] | keys}}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (pile(feeds=None), "stockpile.low.feeds: is missing"),
        (pile(tonnes=None), "stockpile.low.tonnes: is missing"),
        (pile(feeds="plan"), "stockpile.low.feeds: unknown destination 'plan'; did you mean 'plant'"),
        (pile(feeds="low"), "stockpile.low.feeds: 'low' is a stockpile"),
        (pile(rehandle=-1), "stockpile.low.rehandle: must be greater than or equal to 0"),
        (pile(capacity=-1), "stockpile.low.capacity: must be greater than or equal to 0"),
        (pile(allowed="cu > p") | {"parameters": {"p": [1, 2, 3]}}, "stockpile.low.allowed: reads parameters.p"),
        ({"destination": None}, "stockpile.low.feeds: unknown destination 'plant'; add [destination.plant]"),
        ({"destination": {"low": {"value": 0}}}, "stockpile.low: a destination has this name too"),
        ({"schedule": None}, "stockpile.low: keeps rock for a later period"),
        ({"schedule": {"periods": 3, "substeps": 2}}, "stockpile.low: is for whole periods"),
        ({"capacity": {"belt": {"limit": 1, "destination": "low"}}}, "capacity.belt.destination: 'low' is a stockpile"),
        ({"report": {"tonnes": 1, "ore": ["low"]}}, "report.ore: 'low' is a stockpile"),
        ({"exposed": {"amount": 1, "minimum": 1, "destination": "low"}}, "exposed.destination: 'low' is a stockpile"),
    ],
)
def test_bad_piles(changes, message):
    with pytest.raises(InputError, match=re.escape(message)):
        validate(CASE | changes)
