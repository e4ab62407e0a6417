"""What a block result warns of, besides its method's own doubts."""

import numpy as np

from pitcontrol.blocks.pits.held_back import FinalPits, border_warning, final_pits, floor_warning
from pitcontrol.case.boundary import contents_of
from pitcontrol.case.case import Case
from pitcontrol.case.minelib_case import MineLibCase
from pitcontrol.core.arrays import Ints, Mask
from pitcontrol.model.blocks.problem import BlockProblem

_WHOLE_BLOCKS = (
    "MineLib's PCPSP may split a block between destinations, but here each block goes whole to one. "
    "The status and the bounds are for whole blocks, and a plan that splits them may be worth more"
)


def cautions(case: Case | MineLibCase, problem: BlockProblem, option: Ints, pits: FinalPits | None = None) -> list[str]:
    """For a plan of `problem`. Give its final `pits` if they are known."""
    if isinstance(case, MineLibCase):
        # An instance has no border or floor of its own, and without limits a split gains nothing.
        return [_WHOLE_BLOCKS] if problem.choices > 1 and problem.horizon.resources else []
    pits = pits or final_pits(problem)
    dug = option < problem.never
    floors = (
        _floors_of_mines(case, pits.as_given, dug)
        if contents_of(case).mines
        else [floor_warning(problem, pits.as_given, dug)]
    )
    return list(filter(None, [border_warning(problem, pits), *floors]))


def _floors_of_mines(case: Case, pit: Mask, dug: Mask) -> list[str | None]:
    mines = {name: mine.block_problem for name, mine in contents_of(case).mines.items()}
    ends = np.cumsum([mine.size for mine in mines.values()])
    found = []
    for (name, mine), own_pit, own_dug in zip(mines.items(), np.split(pit, ends), np.split(dug, ends), strict=False):
        warning = floor_warning(mine, own_pit, own_dug)
        found.append(warning and f"{name}: {warning}")
    return found
