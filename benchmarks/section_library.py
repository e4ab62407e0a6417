"""Varied problems on sections, by name: final pits, and sequences. Those of Marvin need its data."""

import numpy as np
import pandas as pd

from benchmarks.support import case
from pitcontrol import Case

LAYERS = "10 * (1 - depth / 100)"
BODY = "8 * exp(-((x - 260) / 110)**2 - ((depth - 60) / 40)**2) - 1"
TWO_BODIES = (
    "9 * exp(-((x - 150) / 60)**2 - ((depth - 45) / 30)**2)"
    " + 14 * exp(-((x - 340) / 50)**2 - ((depth - 80) / 30)**2) - 1"
)
BOX = "where(abs(x - 240) < 90 and 30 < depth < 95, 6, -1)"
SEAM = "where(abs(depth - 30 - 0.12 * x) < 6, 12, -1)"
WAVES = "70 + 22 * sin(x / 18) - depth"
BLEND = {"use": "depth / 30 - 1", "limit": 0}


def _formulas(gain: str, **changes) -> dict:
    tables = {"deposit": {"x": [0, 500], "max_depth": 160, "gain": gain}, "slope": {"angle": 45}}
    return tables | {key.replace("__", "."): value for key, value in changes.items()}


def _blocks(seed: int, **changes) -> dict:
    """A noisy ore body under uneven ground."""
    rng = np.random.default_rng(seed)
    x, z = np.indices((30, 10)).reshape(2, -1)
    value = 6 * np.exp(-(((x - 14) / 6) ** 2) - ((z - 4) / 3) ** 2) * rng.lognormal(0, 0.4, x.size) - 1
    table = pd.DataFrame({"x": x, "y": 0, "z": z, "value": 1000 * value, "tonnes": rng.uniform(2400, 2900, x.size)})
    deposit = {"blocks": table[z < 10 - (x > 18)], "block_size": [10, 10, 10], "value": "value"}
    return _formulas("", **changes) | {"deposit": deposit}


def _periods(count: int, limit: float | list[float], rate: float = 0.1) -> dict:
    return {"schedule": {"periods": count, "discount_rate": rate}, "capacity__mine__limit": limit}


FINAL_PITS = {
    "layers": _formulas(LAYERS),
    "layers, limited": _formulas(LAYERS, capacity__mine__limit=2e4),
    "layers, on the floor": _formulas(LAYERS, deposit__max_depth=70),
    "layers, open border": _formulas(f"{LAYERS} - x / 40", slope__border="open"),
    "layers, slope by depth": _formulas(LAYERS, slope__angle="30 + depth / 4"),
    "layers, slope jumps": _formulas(LAYERS, slope__angle="where(depth < 40, 35, 55)"),
    "layers, a minimum": _formulas(LAYERS, capacity__mine__minimum=4.5e4),
    "layers, a blend": _formulas(LAYERS, capacity__blend=BLEND),
    "layers, kept out": _formulas(LAYERS, mining__keep_out="x > 220 and x < 260 and depth > 70"),
    "layers, a no-go zone": _formulas(f"where(x > 333 and depth > 25, -1e9, {LAYERS})"),
    "body": _formulas(BODY),
    "body, limited": _formulas(BODY, capacity__mine__limit=9000),
    "body, on the floor": _formulas(BODY, deposit__max_depth=85),
    "body, grazing the floor": _formulas(BODY, deposit__max_depth=117),
    "body, a minimum": _formulas(BODY, capacity__mine__minimum=3.2e4),
    "body, two limits": _formulas(
        BODY, capacity={"mine": {"limit": 15e3}, "plant": {"use": f"{BODY} > 1", "limit": 8e3}}
    ),
    "body, slope by azimuth": _formulas(BODY, slope__angle=[[90, 35], [270, 55]]),
    "body, slope by place": _formulas(BODY, slope__angle="38 + x / 40 + depth / 20"),
    "body, under a hill": _formulas(BODY, deposit__ground="-35 * exp(-((x - 200) / 70)**2)"),
    "body, under a cliff": _formulas(BODY, deposit__ground="25 * tanh((x - 300) / 8)"),
    "body, 21 nodes": _formulas(BODY, solver__nodes=21),
    "two bodies": _formulas(TWO_BODIES),
    "two bodies, limited": _formulas(TWO_BODIES, capacity__mine__limit=12e3),
    "box": _formulas(BOX),
    "box, graded and limited": _formulas(f"({BOX}) * (1 + x / 900)", capacity__mine__limit=14e3),
    "dipping seam": _formulas(SEAM),
    "faulted seam": _formulas("where(abs(depth - where(x < 243, 35, 65)) < 8, 11, -1)"),
    "thin crust": _formulas("40 * exp(-depth / 1.5) * exp(-((x - 250) / 120)**2) - 1"),
    "steep waves": _formulas(WAVES),
    "barely steep waves": _formulas("70 + 18.1 * sin(x / 18) - depth", solver__nodes=61),
    "noisy blocks": _blocks(0),
    "noisy blocks, limited": _blocks(1, capacity__mine={"use": "tonnes", "limit": 1.5e5}),
    "Marvin, limited": ("marvin_section_fop", {}),
    "Marvin, unlimited": ("marvin_section_fop", {"capacity": None}),
    "Marvin, variable slope": ("marvin_section_fop", {"capacity": None, "slope.angle": "58 - depth / 20"}),
    "Marvin, row 26": ("marvin_section_fop", {"capacity": None, "deposit.section.y": 26}),
}
SEQUENCES = {
    "layers, 3 periods": _formulas(LAYERS, **_periods(3, 8000)),
    "layers, idle periods": _formulas(LAYERS, **_periods(5, 15e3)),
    "layers, substeps": _formulas(LAYERS, **_periods(2, 12e3), schedule__substeps=3),
    "layers, slope by depth, 3 periods": _formulas(LAYERS, **_periods(3, 9000), slope__angle="30 + depth / 4"),
    "layers, rising price": _formulas(
        "price - depth / 10", **_periods(3, 9000), parameters={"price": [10, 10.4, 10.8]}
    ),
    "body, 4 periods": _formulas(BODY, **_periods(4, 4000)),
    "body, uneven limits": _formulas(BODY, **_periods(3, [3000, 9000, 5000], rate=0.2)),
    "body, to the floor": _formulas(BODY, **_periods(4, 6000), deposit__max_depth=85),
    "body, minimums": _formulas(BODY, **_periods(3, 12e3), capacity__mine__minimum=9000),
    "body, under a hill, 3 periods": _formulas(
        BODY, **_periods(3, 6000), deposit__ground="-35 * exp(-((x - 200) / 70)**2)"
    ),
    "two bodies, 5 periods": _formulas(TWO_BODIES, **_periods(5, 4000)),
    "dipping seam, 3 periods": _formulas(SEAM, **_periods(3, 5000)),
    "steep waves, 3 periods": _formulas(WAVES, **_periods(3, 8000)),
    "noisy blocks, 3 periods": _blocks(2, **_periods(3, 25e3)),
    "Marvin, 4 periods": ("marvin_section_sop", {"schedule.periods": 4, "capacity.volume.limit": 1.5e6}),
    "Marvin, 12 periods": ("marvin_section_sop", {}),
}


def library_case(name: str) -> Case:
    entry = (FINAL_PITS | SEQUENCES)[name]
    if isinstance(entry, tuple):
        return case(entry[0], entry[1] | {"name": name})
    changes = {key: value for key, value in entry.items() if key not in ("deposit", "slope")}
    return Case(name=name, deposit=entry["deposit"], slope=entry["slope"]).replace(changes)
