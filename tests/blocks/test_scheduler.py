"""The default method with destinations and exposed ore, against enumeration."""

from itertools import product

import numpy as np
import pytest

from pitcontrol import MineLibCase, NoPlanError, check, schedule
from pitcontrol.case.boundary import contents_of
from tests.blocks.twins import CHOICE, DISCOUNT, all_schedules, annealed, full_cones, small_mine


def _enumerated(blocks, exposed=0.0):
    """The best value of the case CHOICE, with so many tonnes for the plant exposed."""
    needs, tonnes, grade = full_cones(blocks), blocks.tonnes.to_numpy(), blocks.grade.to_numpy()
    steps, best = all_schedules(needs, 3), -np.inf
    dug = steps[:, None] == np.arange(3)[:, None]
    uncovered = ~((steps[:, None, :] >= steps[:, :, None]) & needs).any(axis=2)
    for to_plant in product(*([False, True] if ore else [False] for ore in grade > 0.1)):
        fits = ((dug @ tonnes <= 7) & (dug @ (tonnes * to_plant) <= 4)).all(axis=1)
        fits &= ((dug & uncovered[:, None]) @ (tonnes * to_plant) >= exposed)[:, 1:].all(axis=1)
        best = max(best, (DISCOUNT[steps] @ (tonnes * (9 * grade * to_plant - 1)))[fits].max(initial=-np.inf))
    return best


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("exposed", [0, 3])
def test_destinations_and_exposed_ore_equal_enumeration(exposed, seed):
    rule = {"exposed": {"amount": "tonnes", "destination": "plant", "minimum": exposed}} if exposed else {}
    blocks, case = small_mine(seed, (4, 1, 2), 0, CHOICE | rule)
    best = _enumerated(blocks, exposed)
    if best == -np.inf:
        with pytest.raises(NoPlanError, match="cannot be met"):
            schedule(case)
        return
    result = schedule(case)
    assert (result.objective, result.status) == (pytest.approx(best), "optimal")
    assert min(result.bounds.values()) >= best
    assert annealed(contents_of(case).block_problem) == pytest.approx(best)


def test_destinations_survive_saving_and_minelib(tmp_path):
    result = schedule(small_mine(2, (4, 1, 2), 0, CHOICE)[1])
    result.save(tmp_path, figures=False, minelib=True)
    assert check(tmp_path).passed
    assert schedule(MineLibCase(tmp_path / "minelib.pcpsp")).objective == pytest.approx(result.objective)
