import numpy as np
import pandas as pd
import pytest

from pitcontrol import Case, InputError, check, pit, solve
from tests.formats.mines import Mine, assert_ground_is_the_mines, ground_of, saved_case

CENTRES = ["x", "y", "z", "worth"]
SIZED = ["x", "y", "z", "dx", "dy", "dz", "worth"]


def assert_is_read_as(case, mine, folder, tolerance=0.01):
    result = pit(case)
    assert result.objective == pytest.approx(pit(mine.as_arrays()).objective, rel=1e-12)
    assert_ground_is_the_mines(ground_of(result, folder), mine, tolerance)
    assert check(folder / "out").passed


def applied_cure(folder, content, **keys):
    with pytest.raises(InputError) as refusal:
        saved_case(folder, content, **keys)
    [(key, value)] = refusal.value.cure.items()
    assert f"deposit.{key} = " in str(refusal.value)
    return saved_case(folder, content, **keys | {key: value})


@pytest.mark.parametrize("seed", range(60))
def test_the_azimuth_is_fitted(tmp_path, seed):
    rng = np.random.default_rng(seed)
    shape = [(9, 7, 4), (50, 4, 3), (4, 60, 3), (5, 4, 3)][rng.integers(4)]
    size = [(10, 10, 10), (20, 10, 10), (5, 25, 5), (12.5, 10, 5)][rng.integers(4)]
    azimuth = [45, -135, 36.87, round(rng.uniform(5, 85), 2) + 90 * int(rng.integers(-2, 4))][min(rng.integers(9), 3)]
    mine, split, decimals = (
        Mine(seed, shape, size, azimuth),
        rng.choice([0, 0, 0.2, 0.6]),
        int(rng.choice([1, 2, 3, 9])),
    )
    table = mine.blocks(split).round({"x": decimals, "y": decimals}).sample(frac=1, random_state=seed)
    case = saved_case(tmp_path, table[SIZED if split or rng.random() < 0.3 else CENTRES])
    assert "rotated by" in case.notes[0]
    assert_is_read_as(case, mine, tmp_path, tolerance=2 * 10.0**-decimals + 1e-6)


@pytest.mark.parametrize("azimuth", [0.3, -12, 30])
def test_a_long_noisy_model_with_strays(tmp_path, azimuth):
    mine = Mine(1, (150, 6, 3), azimuth=azimuth)
    table = mine.blocks()[CENTRES]
    table[["x", "y"]] += np.random.default_rng(0).uniform(-0.05, 0.05, (len(table), 2))
    strays = [table[:1].assign(x=table.x[0] + 4), table[:1].assign(y=1e5)]
    case = applied_cure(tmp_path, pd.concat([table, *strays]))
    assert f"rotated by {azimuth}°" in case.notes[0]
    assert pit(case).objective == pytest.approx(pit(mine.as_arrays()).objective)


@pytest.mark.parametrize("azimuth", [90, -90, 180, 270])
@pytest.mark.parametrize("header", ["", "# azimuth: {} degrees\n"])
def test_oblong_sub_blocks_at_a_right_angle(tmp_path, azimuth, header):
    mine = Mine(2, size=(20, 10, 5), azimuth=azimuth)
    text = header.format(azimuth) + mine.blocks(0.3)[SIZED].round(4).to_csv(index=False)
    assert_is_read_as(saved_case(tmp_path, text), mine, tmp_path)


@pytest.mark.parametrize("given", [0, -30, 60.8])
def test_a_wrong_rotation_is_refused_with_the_right_one(tmp_path, given):
    mine = Mine(3, (30, 7, 3), (20, 10, 10), 60)
    assert_is_read_as(applied_cure(tmp_path, mine.blocks()[SIZED].round(3), rotation=given), mine, tmp_path)


def test_swapped_sides_are_refused_with_the_right_size(tmp_path):
    mine = Mine(3, size=(20, 10, 10))
    assert_is_read_as(applied_cure(tmp_path, mine.blocks()[CENTRES], block_size=[10, 20, 10]), mine, tmp_path)


@pytest.mark.parametrize("stated", ["200", "200,0", "200.3", "-160", "75"])
def test_the_headers_azimuth_is_tested_against_the_blocks(tmp_path, stated):
    mine = Mine(4, (60, 5, 3), azimuth=200)
    text = f"# rotation type: Leapfrog\n#   azimuth: {stated} degrees (rotate clockwise around the Z axis)\n"
    case = saved_case(tmp_path, text + mine.blocks(0.2)[SIZED].round(3).to_csv(index=False))
    assert ("though it is" in case.notes[0]) == (stated in ("200.3", "75"))
    assert_is_read_as(case, mine, tmp_path)


@pytest.mark.parametrize("azimuth", [25, 115, 205, 295])
def test_corners_of_rotated_sub_blocks(tmp_path, azimuth):
    mine = Mine(5, azimuth=azimuth)
    table = mine.blocks(0.3)
    corner = mine.to_world(table.u - table.dx / 2, table.v - table.dy / 2, table.w - table.dz / 2)
    table = table.assign(**dict(zip("xyz", corner, strict=True)))
    assert_is_read_as(saved_case(tmp_path, table[SIZED].round(4), corners=True), mine, tmp_path)


@pytest.mark.parametrize("azimuth", [0, 90, 33.5, -120])
@pytest.mark.parametrize("form", ["local", "local origin", "second angle", "with world", "world", "ijk"])
@pytest.mark.parametrize("split", [0, 0.3])
def test_datamines_fields(tmp_path, azimuth, form, split):
    mine = Mine(6, size=(20, 10, 5), azimuth=azimuth)
    table, world = mine.datamine(split), mine.blocks(split).round(4)
    if form == "local origin":
        table[["XC", "YC", "ZC", "XMORIG", "YMORIG", "ZMORIG"]] += [1003, -207, 55] * 2
    elif form == "second angle":
        table = table.assign(ANGLE1=0, ROTAXIS1=1, ANGLE2=azimuth, ROTAXIS2=3)
    elif form == "with world":
        table = table.assign(XWORLD=world.x, YWORLD=world.y, ZWORLD=world.z)
    elif form == "world":
        table = table.assign(XC=world.x, YC=world.y, ZC=world.z)
    elif form == "ijk":
        table = table.drop(columns=["XC", "YC", "ZC"])
    assert_is_read_as(saved_case(tmp_path, table), mine, tmp_path)


def test_datamines_rotation_fields_filled_with_zeros(tmp_path):
    mine = Mine(6)
    table = mine.datamine().assign(X0=0, Y0=0, Z0=0, ROTAXIS1=0, ROTAXIS2=0, ROTAXIS3=0)
    table[["XC", "YC", "ZC", "XMORIG", "YMORIG", "ZMORIG"]] += list(mine.corner) * 2
    assert_is_read_as(saved_case(tmp_path, table), mine, tmp_path)


def test_the_rotation_key_beside_datamines_fields(tmp_path):
    mine = Mine(7, azimuth=40)
    assert_is_read_as(applied_cure(tmp_path, mine.datamine(), rotation=50), mine, tmp_path)
    local = saved_case(tmp_path, mine.datamine(), rotation=0)
    assert "stays in its local coordinates" in local.notes[0]
    assert_is_read_as(local, Mine(7, corner=(0, 0, 0)), tmp_path)


def test_sections_and_formulas_of_a_local_model(tmp_path):
    mine = Mine(7, azimuth=40)
    section = solve(saved_case(tmp_path, mine.datamine(), section={"y": 35}))
    assert section.objective == pytest.approx(solve(mine.as_arrays().replace({"deposit.section": {"y": 3}})).objective)
    values = pit(saved_case(tmp_path, mine.datamine(), value="x + z + yc")).blocks.block_value
    assert values.to_numpy() == pytest.approx(mine.blocks().eval("x + z + v").to_numpy(), rel=1e-12)


def micromine_text(mine, table, position=1, rotation=None):
    columns = table[SIZED].round(4).set_axis(["EAST", "NORTH", "RL", "_EAST", "_NORTH", "_RL", "WORTH"], axis=1)
    header, rows = columns.assign(ROCK="OX").to_csv(index=False).split("\n", 1)
    grid = [number for pair in zip(mine.corner, mine.size, strict=True) for number in pair]
    lines = [["REAL"] * 7 + ["CHARACTER"], [*grid, position], *([[*rotation, *mine.corner]] if rotation else [])]
    return "\n".join([header, *(",".join(map(str, line)) for line in lines), rows])


@pytest.mark.parametrize("azimuth", [0, 35])
@pytest.mark.parametrize("position", [0, 1, 2])
@pytest.mark.parametrize("split", [0, 1])
def test_micromines_rows(tmp_path, azimuth, position, split):
    mine = Mine(8, azimuth=azimuth)
    table, offset = mine.blocks(split, pieces=[(2, 2, 2), (2, 4, 2)]), (position - 1) / 2
    point = mine.to_world(table.u + offset * table.dx, table.v + offset * table.dy, table.w + offset * table.dz)
    table = table.assign(**dict(zip("xyz", point, strict=True)))
    case = saved_case(tmp_path, micromine_text(mine, table, position, [azimuth, 0, 0] if azimuth else None))
    assert_is_read_as(case, mine, tmp_path)
    # With an array for the value, the result keeps a table in place of the file.
    assert_is_read_as(case.replace({"deposit.value": table.eval("worth * dx * dy * dz").to_numpy()}), mine, tmp_path)


def test_micromines_rows_with_coordinates_before_the_turn(tmp_path):
    mine = Mine(8, azimuth=35)
    assert_is_read_as(saved_case(tmp_path, micromine_text(mine, Mine(8).blocks(), 1, [35, 0, 0])), mine, tmp_path)


def test_micromines_rows_with_a_column_added_in_a_spreadsheet(tmp_path):
    mine = Mine(8)
    assert_is_read_as(
        saved_case(tmp_path, micromine_text(mine, mine.blocks()).replace("\n", ",note\n")), mine, tmp_path
    )


def test_a_block_under_a_row_of_types_stays(tmp_path):
    mine = Mine(8, corner=(0, 0, 0))
    table = mine.blocks()[SIZED].set_axis(["X", "Y", "Z", "_X", "_Y", "_Z", "WORTH"], axis=1)
    text = table.to_csv(index=False).replace("\n", "\n" + ",".join(["REAL"] * 7) + "\n", 1)
    assert_is_read_as(saved_case(tmp_path, text), mine, tmp_path)


@pytest.mark.parametrize("key", ["dip", "plunge", "pitch"])
def test_a_stated_tilt_is_refused(tmp_path, key):
    mine = Mine(9, azimuth=20)
    with pytest.raises(InputError, match=f"tilted .*{key} of 15°.*regularise"):
        saved_case(tmp_path, f"# azimuth: 20\n# {key}: 15 degrees\n" + mine.blocks()[SIZED].to_csv(index=False))
    with pytest.raises(InputError, match=r"tilted .*ANGLE2 is 15°"):
        saved_case(tmp_path, mine.datamine().assign(ANGLE2=15))
    with pytest.raises(InputError, match=r"tilted .*15° about x"):
        saved_case(tmp_path, micromine_text(mine, mine.blocks(), 1, [20, 15, 0]))


@pytest.mark.parametrize("dip", [3, 15, 45, 70])
@pytest.mark.parametrize("size", [(10, 10, 10), (5, 20, 10), (25, 25, 5)])
@pytest.mark.parametrize(("azimuth", "columns"), [(0, CENTRES), (30, CENTRES), (30, SIZED)])
def test_a_tilt_that_only_the_blocks_show_is_refused(tmp_path, dip, size, azimuth, columns):
    mine = Mine(9, (12, 12, 6), size, azimuth)
    table = mine.blocks()
    tilted = (table.v + 1j * table.w).to_numpy() * np.exp(-1j * np.radians(dip))
    table = table.assign(**dict(zip("xyz", mine.to_world(table.u, tilted.real, tilted.imag), strict=True)))
    with pytest.raises(InputError, match="tilted"):
        saved_case(tmp_path, table[columns].round(3))


def test_indices_run_along_a_rotated_grid(tmp_path):
    mine = Mine(10, azimuth=25)
    case = saved_case(tmp_path, mine.blocks()[[*"ijk", "worth"]], rotation=25, block_size=mine.size)
    assert pit(case).objective == pytest.approx(pit(mine.as_arrays()).objective)


def test_a_data_frame_of_ijk_alone_is_saved_with_its_shape(tmp_path):
    mine = Mine(10)
    deposit = {"blocks": mine.datamine()[["IJK", "WORTH"]], "shape": mine.shape, "block_size": mine.size}
    result = pit(Case(deposit=deposit | {"value": "worth"}, slope={"angle": 45}))
    result.save(tmp_path, figures=False)
    assert check(tmp_path).passed
