import numpy as np
import pandas as pd
import pytest

from pitcontrol import Case, InputError, check, pit, schedule, solve
from tests.formats.mines import Mine, assert_ground_is_the_mines, ground_of, saved_case

CENTRES = ["x", "y", "z", "worth"]
SIZED = ["x", "y", "z", "dx", "dy", "dz", "worth"]
MINE = Mine(0, size=(20, 10, 5))


def assert_same_pit(case, mine=MINE):
    assert pit(case).objective == pytest.approx(pit(mine.as_arrays()).objective, rel=1e-12)


@pytest.mark.parametrize(
    "header",
    [
        "XC,YC,ZC,XINC,YINC,ZINC",
        "centroid_x,centroid_y,centroid_z,dim_x,dim_y,dim_z",
        "xcentre,ycentre,zcentre,xlength,ylength,zlength",
        "X,Y,Z,size(X),size(Y),size(Z)",
        "X (m),Y (m),Z (m),Size [X] (m),Size [Y] (m),Size [Z] (m)",
        "X,Y,Z,X (size),Y (size),Z (size)",
        "EAST,NORTH,RL,_EAST,_NORTH,_RL",
        "X,Y,Z,_X,_Y,_Z",
        "EAST,NORTH,ELEV,_EAST,_NORTH,_ELEV",
        "Easting,Northing,RL,East size,North size,RL size",
        "MID_X,MID_Y,MID_Z,LEN_X,LEN_Y,LEN_Z",
        "E,N,RL,BlockSizeX,BlockSizeY,BlockSizeZ",
        "x,y,z,xsiz,ysiz,zsiz",
        "x,y,z,lado_x,lado_y,lado_z",
    ],
)
@pytest.mark.parametrize("order", [1, -1])
def test_size_columns(tmp_path, header, order):
    table = MINE.blocks(0.3)[SIZED].set_axis([*header.split(","), "worth"], axis=1)
    case = saved_case(tmp_path, table[table.columns[::order]])
    assert_same_pit(case)
    assert_ground_is_the_mines(ground_of(pit(case), tmp_path), MINE, 1e-6)


def test_partial_blocks_without_sizes_are_said_and_their_heights_are_the_cure(tmp_path):
    table = MINE.blocks()
    lost = np.where((table.k == 3) & (table.i > 5), 0.8, 0)
    table = table[CENTRES].assign(z=table.z - lost / 2, dz=5 - lost)
    assert 'deposit.sizes = [20, 10, "dz"]' in saved_case(tmp_path, table).notes[0]
    result = pit(saved_case(tmp_path, table, sizes=[20, 10, "dz"], value="volume"))
    assert result.objective == pytest.approx(200 * table.dz.sum())
    result.save(tmp_path / "out", figures=False)
    assert check(tmp_path / "out").passed


def test_other_triples_are_no_sizes(tmp_path):
    rng, table = np.random.default_rng(0), MINE.blocks()[CENTRES]
    table = table.assign(**{f"range_{axis}": rng.integers(1, 3, len(table)) for axis in "xyz"}, zinc=1.5)
    case = saved_case(tmp_path, table)
    assert case.notes == ()
    assert_same_pit(case)


@pytest.mark.parametrize(
    "names", [("{}min", "{}max"), ("min_{}", "max_{}"), ("{}_lower", "{}_upper"), ("{}From", "{}To")]
)
@pytest.mark.parametrize("with_centres", [False, True])
@pytest.mark.parametrize("split", [0, 0.3])
def test_extents(tmp_path, names, with_centres, split):
    mine = Mine(1, size=(10, 10, 10), corner=(651_200.3, 7_423_100.7, 300.1))
    blocks = mine.blocks(split, pieces=[(3, 3, 3), (1, 1, 2)])
    table = blocks[CENTRES if with_centres else ["worth"]].copy()
    for name, side in zip(names, (-0.5, 0.5), strict=True):
        table[[name.format(axis) for axis in "xyz"]] = blocks[[*"xyz"]] + side * blocks[["dx", "dy", "dz"]].to_numpy()
    result = pit(saved_case(tmp_path, table.round(9)))
    assert result.objective == pytest.approx(pit(mine.as_arrays()).objective, rel=1e-7)
    assert_ground_is_the_mines(ground_of(result, tmp_path), mine, 1e-6)


def test_the_models_own_extents_are_no_sizes(tmp_path):
    table = MINE.blocks()[CENTRES]
    for axis in "xyz":
        table[[f"{axis}min", f"{axis}max"]] = table[axis].min(), table[axis].max()
    assert_same_pit(saved_case(tmp_path, table))


@pytest.mark.parametrize("source", ["header", "ijk", "key"])
def test_parents_of_which_none_is_whole(tmp_path, source):
    pieces = [(2, 2, 2), (4, 2, 2)] if source == "header" else [(2, 2, 2), (5, 5, 5)]
    mine = Mine(2, (5, 4, 3))
    table = mine.blocks(1, pieces)
    if source == "ijk":
        # Sub-cells of two fifths, on the largest of which the halves do not fit.
        table = table.assign(IJK=(table.i * 4 + table.j) * 3 + table.k, NX=5, NY=4, NZ=3)
        table[["XMORIG", "YMORIG", "ZMORIG"]] = mine.corner
    text = table.drop(columns=[*"ijkuvw"]).to_csv(index=False)
    header = "# parent block size: 10 10 10\n# minimum corner: 651200 7423100 300\n" * (source == "header")
    assert_same_pit(saved_case(tmp_path, header + text, **{"block_size": mine.size} if source == "key" else {}), mine)


@pytest.mark.parametrize(
    "header",
    [
        "x,y,z,worth,RL",
        "Elev,x,y,z,worth",
        "East,North,Z,worth,RL",
        "East,North,RL,worth,Z",
        "x,y,RL,worth,z",
        "E,N,RL,worth,Level",
        "E,N,Z,worth,Height",
    ],
)
def test_the_blocks_own_z_wins(tmp_path, header):
    blocks, names = MINE.blocks(), header.split(",")
    rival = blocks.k + 1 if names[-1] == "z" else blocks.z - 2.5
    columns = [blocks[name] for name in CENTRES]
    table = pd.concat([rival, *columns] if names[0] == "Elev" else [*columns, rival], axis=1).set_axis(names, axis=1)
    assert_ground_is_the_mines(ground_of(pit(saved_case(tmp_path, table)), tmp_path), MINE, 1e-6)


@pytest.mark.parametrize("side", [1.25, 2.5, 3.125, 5, 6.25, 7.5])
@pytest.mark.parametrize("northing", [8_400_000, 8_426_501.3, 7_423_100])
@pytest.mark.parametrize("form", ["inferred", "given", "seven digits"])
def test_single_precision(tmp_path, side, northing, form):
    mine = Mine(3, (6, 41, 3), (side, side, side), corner=(651_200, northing, 300))
    table = mine.blocks()[CENTRES].astype({"x": np.float32, "y": np.float32})
    if form == "seven digits":
        table["y"] = mine.blocks().y.round()
    case = saved_case(tmp_path, table, **{"block_size": mine.size} if form == "given" else {})
    assert_same_pit(case, mine)
    assert_ground_is_the_mines(ground_of(pit(case), tmp_path), mine, 0.51)


@pytest.mark.parametrize(("azimuth", "side", "split"), [(0, 5, 0.3), (30, 2.5, 0), (30, 10, 0.3)])
def test_single_precision_with_sub_blocks_or_a_rotation(tmp_path, azimuth, side, split):
    mine = Mine(3, (20, 20, 3), (side, side, side), azimuth, (651_200, 8_400_000, 300))
    table = mine.blocks(split, [(2, 2, 2)])[SIZED].astype({"x": np.float32, "y": np.float32})
    assert_same_pit(saved_case(tmp_path, table), mine)


def test_a_row_off_a_grid_of_whole_northings_is_still_refused(tmp_path):
    table = Mine(3, (12, 20, 3), (4, 4, 4), corner=(651_200, 8_400_000, 300)).blocks()[CENTRES]
    table.loc[5, "y"] += 1
    with pytest.raises(InputError, match=r"off the grid \(line 7\)"):
        saved_case(tmp_path, table)


def test_ijk_alone_asks_for_what_it_lacks(tmp_path):
    table = MINE.datamine()[["IJK", "WORTH"]]
    with pytest.raises(InputError, match=r"deposit\.shape"):
        saved_case(tmp_path, table)
    with pytest.raises(InputError, match=r"deposit\.block_size"):
        saved_case(tmp_path, table, shape=MINE.shape)
    with pytest.raises(InputError, match="line 191: IJK must be"):
        saved_case(tmp_path, table, shape=[9, 7, 3], block_size=MINE.size)
    for keys in ({}, {"columns": ["IJK", "worth"]}):
        case = saved_case(tmp_path, table, shape=MINE.shape, block_size=MINE.size, **keys)
        assert case.notes == ()
        assert_same_pit(case)


@pytest.mark.parametrize("names", ["X,Y,Z", "XC,YC,ZC", "East,North,RL", "col,row,level"])
@pytest.mark.parametrize("first", [0, 1, 31])
def test_indices_that_pose_as_coordinates(tmp_path, names, first):
    table = MINE.blocks()[[*"ijk", "worth"]].set_axis([*names.split(","), "worth"], axis=1) + ([first] * 3 + [0])
    assert "give deposit.block_size" in saved_case(tmp_path, table).notes[0]
    cured = saved_case(tmp_path, table, block_size=MINE.size, z_down=False)
    assert cured.notes == ()
    assert_same_pit(cured)


@pytest.mark.parametrize("columns", ["xyk", "ijz"])
def test_indices_on_some_axes_only(tmp_path, columns):
    table = MINE.blocks()[[*columns, "worth"]].set_axis(CENTRES, axis=1)
    assert "give deposit.block_size" in saved_case(tmp_path, table).notes[0]
    assert_same_pit(saved_case(tmp_path, table, block_size=MINE.size))


def test_blocks_of_one_metre_in_the_world_raise_no_doubt(tmp_path):
    assert (
        saved_case(tmp_path, Mine(0, size=(1, 1, 1), corner=(651_200.5, 7e6 + 0.5, 9.5)).blocks()[CENTRES]).notes == ()
    )


def test_a_bare_grid_without_a_size_is_said():
    assert "give deposit.block_size" in Case(deposit={"blocks": MINE.worth, "value": 1}, slope={"angle": 45}).notes[0]


@pytest.mark.parametrize("name", ["bench", "Level", "depth", "k"])
def test_a_z_that_seems_to_point_down_is_said(tmp_path, name):
    blocks = MINE.blocks().query("k < 3 or i > 3")
    table = blocks[["i", "j", "worth"]].assign(**{name: 4 - blocks.k})
    keys = {"coordinates": ["i", "j", name], "block_size": MINE.size}
    assert "deposit.z_down = true" in saved_case(tmp_path, table, **keys).notes[0]
    cured = saved_case(tmp_path, table, **keys, z_down=True)
    assert cured.notes == ()
    assert pit(cured).objective == pit(saved_case(tmp_path, blocks[CENTRES])).objective


@pytest.mark.parametrize("azimuth", [0, 30])
@pytest.mark.parametrize("corners", [False, True])
def test_z_down_is_the_mirror_image(tmp_path, azimuth, corners):
    """With sub-blocks, topography, a slope by z and a section; in each verb, and in the saved result."""
    mine = Mine(4, azimuth=azimuth, corner=(1000, 2000, -60))
    blocks = mine.blocks(0.3).assign(worth=lambda table: table.worth + table.w / 10)
    x, y = np.array([[800, 1300, 800, 1300], [1800, 1800, 2300, 2300]])
    ground = np.column_stack([x, y, -27 - 0.08 * (x - 1000)])
    up = saved_case(tmp_path, blocks[SIZED], topography=ground, rotation=azimuth)
    depths = blocks.assign(z=-blocks.z)
    if corners:
        east, north, _ = mine.to_world(blocks.u - blocks.dx / 2, blocks.v - blocks.dy / 2, 0)
        depths = depths.assign(x=east, y=north, z=depths.z - depths.dz / 2)
    keys = {"topography": ground * [1, 1, -1], "z_down": True, "corners": corners, "rotation": azimuth}
    down = saved_case(tmp_path, depths[SIZED], **keys)
    limits = {"schedule": {"periods": 2, "discount_rate": 0.1}, "capacity.rock": {"limit": 40_000}}
    up = up.replace(limits | {"slope.angle": "50 + z / 4"})
    down = down.replace(limits | {"slope.angle": "50 - z / 4"})
    section = {"deposit.section": {"y": 2035}}
    for verb, changes in ((pit, {}), (lambda case: schedule(case, "greedy"), {}), (solve, section)):
        expected, found = verb(up.replace(changes)), verb(down.replace(changes))
        assert found.objective == pytest.approx(expected.objective, rel=1e-6) and found.objective > 0
        assert ground_of(expected, tmp_path) == pytest.approx(ground_of(found, tmp_path))
        assert check(tmp_path / "out").passed


def test_z_down_in_a_bare_grid_and_under_replace():
    upside_down = MINE.as_arrays().replace({"deposit.blocks": MINE.worth[..., ::-1] * np.prod(MINE.size)})
    assert_same_pit(upside_down.replace({"deposit.z_down": True}))


def test_z_down_is_for_block_models():
    with pytest.raises(InputError, match="z_down: does not belong"):
        Case(deposit={"x": [0, 1], "max_depth": 1, "gain": 1, "z_down": True}, slope={"angle": 45})


@pytest.mark.parametrize("sides", ["SizeE,SizeN,SizeRL", "dE,dN,dZ", "Length,Width,Height", "i_size,j_size,k_size"])
@pytest.mark.parametrize("columns", [SIZED, ["x", "y", "z", "dy", "dx", "dz", "worth"]])
def test_sizes_under_names_that_tell_no_axis(tmp_path, sides, columns):
    table = MINE.blocks(0.3, [(3, 3, 1), (3, 1, 3)])[columns].set_axis([*"xyz", *sides.split(","), "worth"], axis=1)
    assert_same_pit(saved_case(tmp_path, table))


@pytest.mark.parametrize("names", ["E,N,RL", "mid_x,mid_y,mid_z"])
@pytest.mark.parametrize("azimuth", [0, 20])
def test_real_coordinates_win_over_indices_named_x_y_and_z(tmp_path, names, azimuth):
    mine = Mine(0, size=(20, 10, 5), azimuth=azimuth)
    table = mine.blocks()[[*"ijk", *CENTRES]].set_axis([*"XYZ", *names.split(","), "worth"], axis=1)
    assert_same_pit(saved_case(tmp_path, table), mine)


def test_grades_named_like_coordinates_do_not_win_over_indices(tmp_path):
    table = MINE.blocks()[[*"ijk", "worth"]].set_axis(CENTRES, axis=1)
    table[[*"enh"]] = np.random.default_rng(0).random((len(table), 3))
    assert "look like indices" in saved_case(tmp_path, table).notes[0]


def test_kilometres_beside_metres_are_said(tmp_path):
    table = MINE.blocks()[CENTRES] / [1000, 1000, 1, 1]
    assert "degrees or kilometres" in saved_case(tmp_path, table).notes[0]


def test_blocks_smaller_than_their_spacing_are_said(tmp_path):
    case = saved_case(tmp_path, MINE.blocks()[CENTRES], block_size=[10, 5, 5])
    assert "blocks of 10 × 5 × 5 stand 20 × 10 × 5 apart" in case.notes[0]


def test_local_centres_beside_the_worlds_are_said_and_naming_those_is_the_cure(tmp_path):
    mine = Mine(0, size=(20, 10, 5), azimuth=20)
    table = mine.blocks()[[*"uvw", *CENTRES]].set_axis(["xc", "yc", "zc", "east", "north", "rl", "worth"], axis=1)
    assert "'east' and 'north' are turned 20°" in saved_case(tmp_path, table).notes[0]
    assert_same_pit(saved_case(tmp_path, table, coordinates=["east", "north", "rl"]), mine)
