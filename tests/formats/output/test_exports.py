import ezdxf
import meshio
import numpy as np
import pandas as pd
import pytest

from pitcontrol import check, schedule, solve
from tests.formats.forms import SIZE, csv, deposit, loaded, rotated
from tests.support import layered

LIMITS = {"schedule": {"periods": 3, "discount_rate": 0.1}, "capacity.t": {"use": "tonnes", "limit": 1e5}}


def _points(folder, name):
    """The surface's points, once all three files agree on them."""
    points, mesh = np.loadtxt(folder / f"surfaces/{name}.xyz"), meshio.read(folder / f"surfaces/{name}.obj")
    drawing = ezdxf.readfile(folder / f"surfaces/{name}.dxf")
    faces = np.array([[face[corner] for corner in range(3)] for face in drawing.modelspace()])
    assert not drawing.audit().has_errors
    assert np.array_equal(mesh.points, points)
    assert np.array_equal(faces, points[mesh.cells_dict["triangle"]])
    area = np.cross(faces[:, 1] - faces[:, 0], faces[:, 2] - faces[:, 0])[:, 2] / 2
    assert area == pytest.approx(np.full(2 * 8 * 7, SIZE**2 / 2))
    return points


@pytest.mark.parametrize("degrees", [0, 30])
def test_block_surfaces_lie_under_the_dug_blocks(tmp_path, degrees):
    table = rotated(deposit(0), degrees)
    schedule(loaded(tmp_path, csv(table), rotation=degrees).replace(LIMITS), "toposort").save(
        tmp_path / "out", figures=False
    )
    blocks = pd.read_csv(tmp_path / "out/blocks.csv", keep_default_na=False)
    assert blocks[list(table)].equals(table)
    for period, name in enumerate(["ground", "period_01", "period_02", "period_03"]):
        level = np.where(blocks.period.between(1, period), blocks.Z - SIZE / 2, np.inf)
        columns = (
            blocks.assign(level=level).groupby(["X", "Y"], sort=False).agg({"level": "min", "Z": "max"}).reset_index()
        )
        expected = np.c_[columns.X, columns.Y, np.minimum(columns.level, columns.Z + SIZE / 2)]
        assert _points(tmp_path / "out", name) == pytest.approx(expected, abs=0.002, rel=0)
    assert (blocks.period == 3).any()


def test_continuous_surfaces_are_in_world_elevations(tmp_path):
    result = solve(loaded(tmp_path, csv(deposit(0))).replace(LIMITS))
    result.save(tmp_path / "out", figures=False)
    x, y = np.meshgrid(result.x, result.y, indexing="ij")
    assert np.array_equal(
        _points(tmp_path / "out", "period_02").T, [x.ravel(), y.ravel(), 362.5 - result.profiles[1].ravel()]
    )
    periods = pd.read_csv(tmp_path / "out/periods.csv")
    assert periods["use.t"].tolist() == pytest.approx([row["use"]["t"] for row in result.periods], rel=1e-14)


def test_a_section_is_a_line_and_earlier_surfaces_go(tmp_path):
    solve(layered({"solver.nodes": 21, "schedule.periods": 2})).save(tmp_path, figures=False)
    result = solve(layered({"solver.nodes": 21}))
    result.save(tmp_path, figures=False)
    lines = ezdxf.readfile(tmp_path / "surfaces/period_01.dxf").modelspace()
    assert np.array_equal([line.dxf.end for line in lines], np.c_[result.x, 0 * result.x, -result.profiles[0]][1:])
    assert not list(tmp_path.glob("surfaces/period_02*"))


def test_no_cell_is_a_formula_and_no_column_is_lost(tmp_path):
    table = deposit(0).assign(**{"Rock": "=1+1", "@note": "-a", "Period": 7})
    changes = {"destination": {"+plant": {"value": 0}}, "capacity.=t": {"use": "tonnes", "limit": 1e5}}
    schedule(loaded(tmp_path, csv(table)).replace(changes), "greedy").save(tmp_path / "out", figures=False)
    blocks = pd.read_csv(tmp_path / "out/blocks.csv").query("period == 1")
    assert blocks.iloc[0][["Rock", "'@note", "destination", "input_Period"]].tolist() == ["'=1+1", "'-a", "'+plant", 7]
    assert "use.=t" in pd.read_csv(tmp_path / "out/periods.csv")
    assert check(tmp_path / "out").passed
