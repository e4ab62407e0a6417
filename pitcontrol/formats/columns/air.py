"""Which rows of a block model are air."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pitcontrol.core.arrays import Mask
from pitcontrol.deposit.block_model import BlockModel
from pitcontrol.formats.toml_text import quoted

_AIR = ("air", "aire", "luft", "void")


@dataclass(frozen=True, eq=False)
class Air:
    column: str
    codes: list[str]
    rows: Mask

    @property
    def test(self) -> str:
        return " or ".join(f"{quoted(self.column)} == '{code}'" for code in self.codes)

    @property
    def test_for_rock(self) -> str:
        return " and ".join(f"{quoted(self.column)} != '{code}'" for code in self.codes)


def coded_as_air(model: BlockModel) -> Air | None:
    """By the first column of text that names it."""
    for name, values in model.columns.items():
        if values.dtype.kind == "U":
            codes = sorted(str(code) for code in pd.unique(values) if code.lower() in _AIR)
            if codes:
                return Air(name, codes, np.isin(values, codes))
    return None


def above_and_below(model: BlockModel, chosen: Mask) -> tuple[Mask, Mask]:
    """The chosen rows that lie above all other rows of their column of blocks, and those that lie under one.

    A column of chosen rows alone is in neither.
    """
    members = model.members
    leads = members if model.parts is None else model.parts.lead[members]
    block = np.searchsorted(model.rows, leads)
    column = model.column[block]
    bench = model.bench[block]
    is_chosen = chosen[members]
    highest_other = np.full(model.grid.size, np.inf)
    np.minimum.at(highest_other, column[~is_chosen], bench[~is_chosen])

    above = np.zeros(len(chosen), bool)
    below = np.zeros(len(chosen), bool)
    # A sub-block of air may share its parent with rock.
    above[members] = is_chosen & (bench <= highest_other[column]) & np.isfinite(highest_other[column])
    below[members] = is_chosen & (bench > highest_other[column])
    return above, below
