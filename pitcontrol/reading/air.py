"""Which rows of a block model are air."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pitcontrol.model.arrays import Mask
from pitcontrol.model.block_model import BlockModel
from pitcontrol.reading.toml_text import quoted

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


def open_to_the_sky(model: BlockModel, chosen: Mask) -> Mask:
    """The chosen rows that have other rows under them in their column of blocks, and none over them."""
    members = model.members
    leads = members if model.parts is None else model.parts.lead[members]
    block = np.searchsorted(model.rows, leads)
    column = model.column[block]
    bench = model.bench[block]
    is_other = ~chosen[members]
    no_bench = model.shape[2]
    top_of_others = np.full(model.grid.size, no_bench)
    np.minimum.at(top_of_others, column[is_other], bench[is_other])
    # A sub-block of air may share its parent with rock.
    found = np.zeros(len(chosen), bool)
    found[members] = ~is_other & (bench <= top_of_others[column]) & (top_of_others[column] < no_bench)
    return found
