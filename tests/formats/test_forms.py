import numpy as np
import pandas as pd
import pytest

from pitcontrol import Case, check, pit, schedule, solve
from pitcontrol.formats.tables import plain_rows
from pitcontrol.formats.tables.layout import find_layout
from tests.formats.forms import FORMS, SIZE, csv, deposit, loaded, rotated, sub_blocked


def _from_arrays(table):
    """The same blocks, by a way that reads no text and finds no grid."""
    cell = np.round((table[["X", "Y", "Z"]] - table[["X", "Y", "Z"]].min()) / SIZE).astype(int).to_numpy().T
    values = np.zeros(cell.max(axis=1) + 1)
    values[tuple(cell)] = table.Value
    return Case(deposit={"blocks": values, "value": "value"}, slope={"angle": 45, "border": "open", "benches": 8})


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_pit(tmp_path, monkeypatch, form, seed):
    if seed == 2:
        monkeypatch.setattr(plain_rows, "_LARGE_BYTES", 0)
    table = deposit(seed)
    result = pit(loaded(tmp_path, FORMS[form](table)))
    assert result.objective == pytest.approx(pit(_from_arrays(table)).objective, rel=1e-12)
    if seed == 0:
        result.save(tmp_path / "out", figures=False)
        assert check(tmp_path / "out").passed


@pytest.mark.parametrize("form", ["vulcan", "thousands by points", "utf-16", "rotated", "sub-blocks", "rounding noise"])
def test_marvin_in_another_form(tmp_path, data_file, form):
    """benchmarks/reading.py tries every form."""
    _, x, y, z, tonnes, _, _, profit = np.loadtxt(data_file("marvin.blocks")).T
    columns = {"X": 30 * x + 640_015, "Y": 30 * y + 8_426_015, "Z": 30 * z + 315, "Tonnes": tonnes}
    table = pd.DataFrame(columns).assign(Value=tonnes * (np.maximum(profit, 0) - 0.9), Rock="a")
    assert pit(loaded(tmp_path, FORMS[form](table))).objective == pytest.approx(1_415_655_436, abs=1)


@pytest.mark.parametrize("form", ["cp1252", "utf-16", "xlsx", "all quoted", "padded"])
def test_text_is_read_as_written(tmp_path, form):
    table = deposit(0)
    blocks = pit(loaded(tmp_path, FORMS[form](table), value="(rock == 'óxido') - (rock == 'NA')")).blocks
    assert (blocks.block_value == np.where(table.Rock == "NA", -1, 1)).all()


@pytest.mark.parametrize("form", ["corners", "rounding noise", "sub-blocks", "coordinates beside indices"])
def test_the_grid_is_where_the_blocks_are(tmp_path, form):
    result = solve(loaded(tmp_path, FORMS[form](deposit(0))))
    assert (result.x[0], result.y[0], result.datum) == pytest.approx((640_006.25, 8_426_506.25, 362.5), abs=0.02, rel=0)
    assert np.diff(result.x) == pytest.approx(SIZE)


def test_a_data_frame_is_read_as_a_file_is(tmp_path):
    table = sub_blocked(deposit(1))
    case = Case(deposit={"blocks": table, "value": table.Value}, slope={"angle": 45, "border": "open", "benches": 8})
    assert pit(case).objective == pytest.approx(pit(_from_arrays(deposit(1))).objective)
    pit(case).save(tmp_path, figures=False)
    assert check(tmp_path).passed


def test_sub_blocks_conserve_tonnes_volume_and_value(tmp_path):
    table = sub_blocked(deposit(2))
    capacity = {"t": {"use": "tonnes", "limit": 1e9}, "v": {"limit": 1e9}}
    result = schedule(
        loaded(tmp_path, csv(table), value="max(value, 0) + volume").replace({"capacity": capacity}), "greedy"
    )
    volume = len(deposit(2)) * SIZE**3
    assert result.periods[0]["use"] == pytest.approx({"t": table.Tonnes.sum(), "v": volume})
    assert result.objective == pytest.approx(table.Value.clip(0).sum() + volume) == result.blocks.block_value.sum()
    assert (result.blocks.period == 1).sum() == len(table)


def test_azimuths_are_the_worlds_on_a_rotated_grid(tmp_path):
    table, angles = deposit(0), np.array([[0, 30], [90, 60], [180, 45], [270, 45]])
    plain = loaded(tmp_path, csv(table)).replace({"slope.angle": angles})
    turned = loaded(tmp_path, csv(rotated(table, 70)), rotation=70)
    assert pit(turned.replace({"slope.angle": angles + np.array([70, 0])})).objective == pytest.approx(
        pit(plain).objective
    )
    assert pit(turned.replace({"slope.angle": angles})).objective != pytest.approx(pit(plain).objective)


@pytest.mark.parametrize("degrees", [0.5, 27.5, 45, -12])
def test_a_rotation_that_is_not_given_is_found(tmp_path, degrees):
    table = deposit(0, (30, 20, 3))
    case = loaded(tmp_path, csv(rotated(table, degrees)))
    assert f"rotated by {degrees}°" in case.notes[0]
    assert pit(case).objective == pytest.approx(pit(_from_arrays(table)).objective)


def test_a_gslib_grid_with_its_own_size_and_realisations(tmp_path):
    values = np.random.default_rng(0).normal(size=(2, 3, 4, 5)).round(3)
    text = "title\n1 5 4 3 105 205 2.5 10 10 5 2\ncu\n" + "\n".join(map(str, values.ravel()))
    blocks = pit(loaded(tmp_path, text, value="cu_2")).blocks
    assert blocks.iloc[7][["x", "y", "z", "block_value"]].tolist() == [125, 215, 2.5, values[1, 0, 1, 2]]


def _slope(x, y):
    return 340 + 0.1 * (x - 640_000) + 0.05 * (y - 8_426_500)


def test_topography_removes_air_and_cuts_blocks(tmp_path):
    table = deposit(0, (9, 8, 6)).query("Z < 362.5")
    corners = [(x, y, _slope(x, y)) for x in (639_000, 641_000) for y in (8_426_000, 8_427_000)]
    (tmp_path / "ground.xyz").write_text("".join(f"{x} {y} {z}\n" for x, y, z in corners))
    case = loaded(tmp_path, csv(table), topography="ground.xyz", value="tonnes")
    share = ((_slope(table.X, table.Y) - table.Z) / SIZE + 0.5).clip(0, 1)
    assert pit(case).objective == pytest.approx((table.Tonnes * share).sum())
    assert (pit(case).blocks.period == 1).tolist() == (share > 0).tolist()
    result = solve(case.replace({"slope.angle": 89, "slope.border": "closed"}))
    assert result.datum - result.ground == pytest.approx(_slope(result.x[:, None], result.y))
    inner = table.X.between(640_010, 640_100) & table.Y.between(8_426_510, 8_426_590)
    assert result.objective == pytest.approx((table.Tonnes * share)[inner].sum(), rel=1e-6)
    assert result.on_blocks["objective"] == pytest.approx(result.objective, rel=1e-6)
    result.save(tmp_path / "out", figures=False)
    (tmp_path / "ground.xyz").unlink()
    assert check(tmp_path / "out").passed
    assert pit(case.replace({"deposit.topography": np.array(corners)})).objective == pytest.approx(pit(case).objective)


@pytest.mark.parametrize("last", ["1.5", "", "n/a", "2,5"])
def test_the_way_for_large_files_reads_the_same(tmp_path, monkeypatch, last):
    table = deposit(0).round({"Value": 0}).astype({"Value": int}).astype({"Value": object})
    table.loc[len(table) - 1, ["Value", "Rock"]] = last, "new"
    text = csv(table, sep=";")
    whole = pit(loaded(tmp_path, text, missing=0)).blocks
    monkeypatch.setattr(plain_rows, "_LARGE_BYTES", 1000)
    assert pit(loaded(tmp_path, text, missing=0)).blocks.equals(whole)


def test_the_way_for_large_files_reads_numbers_as_python_does(monkeypatch):
    monkeypatch.setattr(plain_rows, "_LARGE_BYTES", 0)
    rng = np.random.default_rng(0)
    numbers = rng.normal(size=(500, 1)) * 10.0 ** rng.integers(-30, 30, (500, 1))
    rows = [
        [f"{n % 1e7:.7f}", f"{n!r}", f"{n:.5E}", str(int(n) % 10**15), rng.choice(["a b", "é", ""])]
        for (n,) in numbers.tolist()
    ]
    text = "\r\n".join(map(",".join, rows)).encode()
    frame = plain_rows.plain_rows(text, find_layout(text), ".")
    assert frame[0].tolist() == [float(row[0]) for row in rows]
    assert frame[[1, 2]].to_numpy() == pytest.approx(np.array(rows)[:, 1:3].astype(float), rel=5e-16, abs=0)
    assert frame[3].tolist() == [int(row[3]) for row in rows]
    assert frame[4].astype(object).fillna("").tolist() == [row[4] for row in rows]
