"""Parquet and OMF in, and every export out, against the libraries that own the formats."""

import json
import sys
import warnings
import zlib
from contextlib import suppress
from pathlib import Path

import ezdxf
import meshio
import numpy as np
import openpyxl
import pandas as pd
import pytest
import shapely
from typer.testing import CliRunner

from pitcontrol import Case, InputError, check, evaluate, load_case, pit, schedule, solve
from pitcontrol.cli.app import app
from tests.support import CASES, layered

with warnings.catch_warnings():
    warnings.simplefilter("ignore", DeprecationWarning)
    import omf

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::ResourceWarning")  # of omf
UTM = np.array([512_345.25, 7_012_345.5, 1200.0])
SIZE = np.array([10.0, 12.0, 8.0])
SHAPE = (11, 9, 4)
ODD = 'rock <"é"> & co'


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def axes_at(azimuth):
    cos, sin = np.cos(np.radians(azimuth)), np.sin(np.radians(azimuth))
    return np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])


def mine(azimuth=0.0, is_full=False):
    """z runs fastest. Unless it is full, one corner is lower."""
    cell = np.indices(SHAPE).reshape(3, -1).T
    x, y, z = (UTM + ((cell + 0.5) * SIZE) @ axes_at(azimuth)).T
    value = 30 * np.exp(-((cell - [5, 4, 1.5]) ** 2).sum(axis=1) / 5) - 1 / 3
    table = pd.DataFrame({"x": x, "y": y, "z": z, "value": value, ODD: np.where(value > 0, "=ore", "010")})
    return table if is_full else table[(cell[:, 0] > 1) | (cell[:, 2] < 3)].reset_index(drop=True)


def case_of(**deposit):
    limited = {"schedule": {"periods": 3, "discount_rate": 0.1}, "capacity": {"mine": {"use": 1, "limit": 50}}}
    return Case(deposit={"value": "value"} | deposit, slope={"angle": 45}, **limited)


def dug(result, axes="xyz"):
    return sorted(map(tuple, result.blocks.query("period > 0")[list(axes)].round(5).to_numpy()))


def write_omf(azimuth=0.0, order="C", others=()):
    table = mine(azimuth, is_full=True)
    u, v, _ = axes_at(azimuth)
    tensors = {f"tensor_{axis}": np.full(count, side) for axis, count, side in zip("uvw", SHAPE, SIZE, strict=True)}
    value = table.value.to_numpy().reshape(SHAPE).flatten(order)
    legend = omf.Legend(values=omf.StringArray(["waste", "ore"]))
    data = [
        omf.ScalarData(name="value", array=value, location="cells"),
        omf.MappedData(name="rock", array=1 * (value > 0), legends=[legend], location="cells"),
    ]
    geometry = omf.VolumeGridGeometry(origin=UTM - 100, axis_u=u, axis_v=v, **tensors)
    volume = omf.VolumeElement(name="model", geometry=geometry, data=data)
    omf.OMFWriter(omf.Project(origin=[100, 100, 100], elements=[volume, *others]), "m.omf")
    return table


@pytest.mark.parametrize(("azimuth", "order"), [(0, "C"), (33.3, "C"), (90, "C"), (200, "F")])
def test_a_volume_that_omf_wrote_gives_the_same_pit(azimuth, order):
    table = write_omf(azimuth, order)
    case = case_of(file="m.omf")
    result = pit(case)
    assert dug(result) == dug(pit(case_of(blocks=table))) != []
    assert ((result.blocks.rock == "ore") == (result.blocks.value > 0)).all()
    assert any("x running fastest" in note for note in case.notes) == (order == "F")


def test_an_order_that_the_data_do_not_show_is_said_and_can_be_set():
    """As long as it is high, so that the wrong order is a mirror image."""
    cell = np.indices((6, 5, 6))
    value = np.exp(-((cell.T - [1, 2, 4]).T ** 2).sum(axis=0) / 4) - 0.5
    geometry = omf.VolumeGridGeometry(tensor_u=[10.0] * 6, tensor_v=[10.0] * 5, tensor_w=[10.0] * 6)
    for axis, order in (("x", "F"), ("z", "C")):
        data = [omf.ScalarData(name="value", array=value.flatten(order), location="cells")]
        omf.OMFWriter(omf.Project(elements=[omf.VolumeElement(name="model", geometry=geometry, data=data)]), "m.omf")
        assert any("do not show their order" in note for note in case_of(file="m.omf").notes)
        result = pit(case_of(file="m.omf", fastest=axis))
        assert result.blocks.nlargest(1, "value")[["x", "y", "z"]].to_numpy().tolist() == [[15, 25, 45]]
        assert not result.case.notes
    result.save("out", figures=False, export=["omf"])
    assert check("out").passed and not case_of(file="out/plan.omf").notes
    assert "deposit.fastest has no effect" in case_of(file="out/blocks.csv", fastest="x").notes[0]


@pytest.mark.parametrize(("columns", "order"), [(8, "F"), (11, "F"), (11, "C")])
def test_a_gridded_ground_runs_with_x_fastest_unless_that_is_rough(columns, order):
    x, y = np.meshgrid(np.linspace(-50, 300, columns), np.linspace(-50, 300, 8), indexing="ij")
    z = 17 + 0.06 * x + 0.03 * y
    tensors = {"tensor_u": np.diff(x[:, 0]), "tensor_v": np.diff(y[0])}
    grid = omf.SurfaceGridGeometry(origin=UTM - [150, 150, 100], offset_w=z.flatten(order), **tensors)
    write_omf(others=[omf.SurfaceElement(name="topography", geometry=grid)])
    case = case_of(file="m.omf", topography="m.omf")
    points = np.column_stack([x.ravel(), y.ravel(), z.ravel()]) + UTM
    assert pit(case).objective == pytest.approx(pit(case_of(blocks=mine(is_full=True), topography=points)).objective)
    assert any("y running fastest" in note for note in case.notes) == (order == "C")


def test_the_ground_is_the_surface_so_named():
    corners = np.array([[-50, -50, 14], [300, -50, 35], [300, 300, 35], [-50, 300, 14]]) + UTM
    mesh = omf.SurfaceGeometry(vertices=corners - 100, triangles=[[0, 1, 2], [0, 2, 3]])
    heights = np.array([14.0, 35.0] * 3)
    origin = UTM - [150, 150, 100]
    grid = omf.SurfaceGridGeometry(origin=origin, tensor_u=[350.0], tensor_v=[175.0] * 2, offset_w=heights)
    wanted = pit(case_of(blocks=mine(is_full=True), topography=corners)).objective
    for geometry in (mesh, grid):
        named = [omf.SurfaceElement(name=name, geometry=geometry) for name in ("fault", "Topo 2020")]
        write_omf(others=named)
        assert pit(case_of(file="m.omf", topography="m.omf")).objective == pytest.approx(wanted)
    assert wanted < 0.99 * pit(case_of(file="m.omf")).objective


@pytest.mark.parametrize("azimuth", [0, 33.3])
def test_every_export_reads_back(azimuth):
    result = schedule(case_of(blocks=mine(azimuth)), "greedy")
    result.save("out", figures=False, export="OMF, vtk,xlsx,parquet")
    blocks = result.blocks

    pd.testing.assert_frame_equal(pd.read_parquet("out/blocks.parquet"), blocks)
    assert evaluate(result.case, "out/blocks.parquet").objective == result.objective
    header, *rows = openpyxl.load_workbook("out/tables.xlsx")["blocks"].iter_rows()
    assert [[cell.value for cell in row] for row in (header, *rows)] == [list(blocks), *blocks.to_numpy().tolist()]
    assert "f" not in {cell.data_type for row in rows for cell in row}

    mesh = meshio.read("out/blocks.vtu")
    assert mesh.points[mesh.cells[0].data].mean(axis=1) == pytest.approx(blocks[[*"xyz"]].to_numpy(), abs=1e-6, rel=0)
    assert (mesh.cell_data["value"][0] == blocks.value).all()
    words = pd.read_csv("out/blocks-vtu-codes.csv", dtype=str).text.str.lstrip("'").to_numpy()
    assert (words[mesh.cell_data[ODD][0]] == blocks[ODD]).all()
    points = np.loadtxt("out/surfaces/period_02.xyz")
    assert (meshio.read("out/surfaces/period_02.vtu").points == points).all()

    elements = {each.name: each for each in omf.OMFReader("out/plan.omf").get_project().elements}
    assert (np.asarray(elements["period_02"].geometry.vertices.array) == points).all()
    assert np.asarray(elements["blocks"].geometry.origin) == pytest.approx(UTM, abs=1e-6, rel=0)
    value = next(data for data in elements["blocks"].data if data.name == "value").array.array
    assert (value[~np.isnan(value)] == blocks.value).all()

    for file in ("out/plan.omf", "out/blocks.parquet"):
        again = pit(case_of(file=file))
        assert dug(again) == dug(pit(result.case)) and (again.blocks[ODD] == blocks[ODD]).all()
        again.save("again", figures=False)
        assert check("again").passed


def test_marvin_gives_the_same_pit_from_our_own_exports(data_file):
    data_file("marvin.blocks")
    keys = {"file": "marvin.blocks", "columns": ["id", "x", "y", "z", "tonnes", "au", "cu", "profit"]}
    value = "tonnes * (max(profit, 0) - 0.9)"
    plain = pit(case_of(**keys, block_size=[30, 30, 30], value=value))
    table = plain.blocks[keys["columns"]].copy()
    table[[*"xyz"]] = UTM + 30 * table[[*"xyz"]].to_numpy() @ axes_at(90)
    plain.save("plain", figures=False, export=["omf", "parquet"])
    pit(case_of(blocks=table, value=value)).save("turned", figures=False, export=["omf", "parquet"])
    for file in ("plain/plan.omf", "plain/blocks.parquet", "turned/plan.omf", "turned/blocks.parquet"):
        assert (pit(case_of(file=file, value=value)).blocks.period == plain.blocks.period).all()


def test_a_section_of_formulas_is_exported_as_lines():
    result = solve(layered({"solver.nodes": 11}))
    result.save("out", figures=False, export=["omf", "vtk", "xlsx", "parquet"])
    assert meshio.read("out/surfaces/period_01.vtu").points[:, 2] == pytest.approx(-result.profiles[0])
    assert len(omf.OMFReader("out/plan.omf").get_project().elements[1].geometry.segments) == 10
    assert pd.read_parquet("out/periods.parquet").value[0] == result.objective


def outlines():
    """By layer: the area within, and the elevation."""
    drawing = ezdxf.readfile("out/outlines.dxf")
    found = {}
    for line in drawing.modelspace():
        points = np.array(list(line.points()))
        assert line.is_closed and line.dxf.layer in drawing.layers
        within, _ = found.get(line.dxf.layer, (shapely.Polygon(), 0))
        found[line.dxf.layer] = within ^ shapely.make_valid(shapely.Polygon(points[:, :2])), points[0, 2]
    return found


@pytest.mark.parametrize("verb", [lambda case: schedule(case, "greedy"), lambda case: solve(case, time_limit=20)])
def test_outlines_hold_just_the_blocks_that_are_dug(verb):
    result = verb(case_of(blocks=mine(33.3)))
    result.save("out", figures=False)
    blocks, found = pd.read_csv("out/blocks.csv"), outlines()
    is_stepped = not hasattr(result, "profiles")
    assert blocks.period.max() > 1 and len(blocks) == len(mine())
    for period in set(blocks.period) - {0}:
        for z, bench in blocks.groupby("z"):
            is_dug = bench.period.between(1, period)
            within, level = found.get(f"PERIOD_{period:02}_BENCH_{z - 4:g}", (shapely.Polygon(), None))
            assert shapely.intersects_xy(within.buffer(1e-6), bench.x, bench.y)[is_dug].all()
            assert not shapely.intersects_xy(within.buffer(-1e-6), bench.x, bench.y)[~is_dug].any()
            assert level in (None, z - 4 * is_stepped)
            assert not is_stepped or within.area == pytest.approx(120 * is_dug.sum())


def test_solve_gives_each_block_the_first_profile_under_its_centre():
    table = mine(is_full=True)
    result = solve(case_of(blocks=table, section={"y": table.y[17]}))
    result.save("out", figures=False)
    in_section = (table.y == table.y[17]).to_numpy()
    floors = result.datum - np.array([np.interp(table.x, result.x, profile) for profile in result.profiles])
    passed = (floors < table.z.to_numpy()) & in_section
    assert (
        passed.any()
        and (pd.read_csv("out/blocks.csv").period == (passed.argmax(axis=0) + 1) * passed.any(axis=0)).all()
    )


@pytest.mark.parametrize(("module", "export"), [("omf", "omf"), ("meshio", "vtk"), ("pyarrow", "parquet")])
def test_a_missing_extra_is_named_before_the_work(monkeypatch, module, export):
    monkeypatch.setitem(sys.modules, module, None)
    run = CliRunner().invoke(app, ["solve", str(CASES / "radial_2d.toml"), "--export", export])
    assert run.exit_code == 2 and f"pip install {module}" in run.output and f"pitcontrol[{export}]" in run.output


def test_an_export_never_replaces_its_input():
    mine().to_parquet("blocks.parquet")
    Path("c.toml").write_text('[deposit]\nfile = "blocks.parquet"\nvalue = "value"\n[slope]\nangle = 45')
    with pytest.raises(InputError, match="would replace the input"):
        pit(load_case("c.toml")).save(".", figures=False, export="parquet")


def test_size_limits_hold_before_unpacking(monkeypatch):
    write_omf()
    mine().to_parquet("m.parquet")
    content = Path("m.omf").read_bytes()
    bomb = zlib.compress(bytes(10**6))
    entries = json.loads(content[int.from_bytes(content[52:60], "little") :])
    for entry in entries.values():
        if entry["__class__"] == "ScalarArray":
            entry["array"] |= {"start": 60, "length": len(bomb)}
    header = content[:52] + (60 + len(bomb)).to_bytes(8, "little")
    Path("bomb.omf").write_bytes(header + bomb + json.dumps(entries).encode())
    with pytest.raises(InputError, match="more than its limit of 396 numbers"):
        case_of(file="bomb.omf")
    monkeypatch.setattr("pitcontrol.formats.tables.table.MAX_TABLE_ROWS", 100)
    for file in ("m.omf", "m.parquet"):
        with pytest.raises(InputError, match="the limit is 100"):
            case_of(file=file)


@pytest.mark.parametrize("name", ["m.omf", "m.parquet"])
def test_a_damaged_file_is_read_or_refused(name):
    write_omf()
    mine().to_parquet("m.parquet")
    content = Path(name).read_bytes()
    rng = np.random.default_rng(0)
    Path("cut").write_bytes(content[:-50])
    with pytest.raises(InputError, match="export it again"):
        case_of(file="cut")
    for place in rng.integers(4, len(content), 60):
        Path("bad").write_bytes(content[:place] + b"7" + content[place + 1 :])
        with suppress(InputError):
            case_of(file="bad")
