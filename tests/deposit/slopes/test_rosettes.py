"""A slope by a block's column and by azimuth together."""

import numpy as np
import pytest
from scipy import optimize, sparse

from pitcontrol import Case, InputError, check, pit, schedule, solve
from tests.formats.mines import Mine
from tests.support import pair_angles

ANGLES = {
    "where(rock == 'OX', 33, 52) - 6 * (azimuth > 181)": lambda b, azimuth: (
        np.where(b.rock == "OX", 33, 52) - 6 * (azimuth > 181)
    ),
    # The rocks differ only in a narrow sector.
    "52 - 30 * (rock == 'OX' and 95 < azimuth < 118)": lambda b, azimuth: (
        52 - 30 * ((b.rock == "OX") & (azimuth > 95) & (azimuth < 118))
    ),
    "base + 8 * cos(azimuth * pi / 180)": lambda b, azimuth: b.base + 8 * np.cos(np.radians(azimuth)),
}


def blocks_of(mine):
    rng, blocks = np.random.default_rng(mine.seed), mine.blocks()
    table = blocks[[*"xyz", "worth"]].assign(worth=blocks.worth + 9 * (rng.random(len(blocks)) < 0.05) - 2)
    return table.assign(rock=rng.choice(["OX", "FR"], len(table)), base=rng.uniform(35, 55, len(table)))


def case_of(blocks, angle, **tables):
    slope = {"angle": angle, "border": "open", "benches": 3}
    return Case(deposit={"blocks": blocks, "value": "worth"}, slope=slope, **tables)


def cone_arcs(blocks, angle):
    """(block, one in its cone), pair by pair."""
    arcs = []
    for block in blocks.itertuples():
        east, north, up = (blocks[[*"xyz"]].to_numpy() - [block.x, block.y, block.z]).T
        tangent = np.tan(np.radians(angle(block, np.degrees(np.arctan2(east, north)) % 360)))
        arcs += [(block.Index, above) for above in np.flatnonzero((up > 0) & (np.hypot(east, north) * tangent <= up))]
    return np.array(arcs)


@pytest.mark.parametrize("formula", ANGLES)
@pytest.mark.parametrize(("seed", "azimuth"), [(0, 0), (1, 0), (2, 25)])
def test_pits_and_schedules_keep_each_blocks_own_rosette(formula, seed, azimuth):
    blocks = blocks_of(Mine(seed, (10, 9, 4), azimuth=azimuth))
    arcs = cone_arcs(blocks, ANGLES[formula])
    rows = sparse.coo_matrix((np.tile([1, -1], len(arcs)), (np.repeat(np.arange(len(arcs)), 2), arcs.ravel())))
    best = -optimize.linprog(-blocks.worth, rows, np.zeros(len(arcs)), bounds=(0, 1)).fun
    case = case_of(blocks, formula, schedule={"periods": 3, "discount_rate": 0.1}, capacity={"v": {"limit": 20_000}})
    assert pit(case).objective == pytest.approx(best)
    period = schedule(case, "toposort").blocks.period.replace(0, 99).to_numpy()
    assert (period[arcs[:, 1]] <= period[arcs[:, 0]]).all() and period.min() == 1


@pytest.mark.parametrize("azimuth", [0, 25])
def test_a_profile_in_one_rock_has_that_rocks_rosette(tmp_path, azimuth):
    blocks = Mine(0, (9, 9, 4), azimuth=azimuth).blocks()[[*"xyz"]].assign(worth=1, rock="OX")
    closed = {"slope.border": "closed", "slope.directions": 8}
    result = solve(case_of(blocks, next(iter(ANGLES))).replace(closed))
    assert result.objective == pytest.approx(
        solve(case_of(blocks, "33 - 6 * (azimuth > 181)").replace(closed)).objective
    )
    result.save(tmp_path, figures=False)
    assert check(tmp_path).passed


def test_a_sections_walls_follow_rock_and_azimuth():
    blocks = Mine(0, (31, 1, 20)).blocks()
    blocks = blocks[[*"xyz"]].assign(worth=1, rock=np.where(blocks.i < 15, "OX", "FR"))
    result = solve(case_of(blocks, next(iter(ANGLES))).replace({"slope.border": "closed"}))
    angles = pair_angles(result)[0][0]
    assert (angles[5, 4], angles[28, 29]) == pytest.approx((27, 52), abs=1e-3)


def test_faults_of_the_formula_are_named():
    blocks = blocks_of(Mine())
    with pytest.raises(InputError, match="unknown name 'rok'; did you mean 'rock'"):
        pit(case_of(blocks, "40 + (rok == 'OX') + azimuth / 100"))
    with pytest.raises(InputError, match="between 0 and 90 degrees, but is 95 at rock"):
        pit(case_of(blocks, "45 + 50 * (rock == 'OX' and azimuth > 200)"))


def test_a_column_named_azimuth_is_the_blocks_own():
    blocks = blocks_of(Mine()).assign(azimuth=5)
    assert pit(case_of(blocks, "base + azimuth")).objective == pit(case_of(blocks, "base + 5")).objective
