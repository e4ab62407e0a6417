import pandas as pd

from pitcontrol import solve
from tests.continuous.routed.mines import mine


def test_each_period_sends_its_richest_blocks_to_the_plant(tmp_path):
    solve(mine(0)).save(tmp_path, figures=False)
    blocks = pd.read_csv(tmp_path / "blocks.csv")
    assert (blocks.destination.notna() == (blocks.period > 0)).all()
    grades = blocks.pivot_table("g", "period", "destination", ["min", "max"]).dropna()
    assert len(grades) > 1 and (grades["min", "plant"] > grades["max", "dump"].clip(0.3)).all()
