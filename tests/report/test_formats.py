"""Figures and tables for a journal."""

import shutil
import subprocess
import sys

import pandas as pd
import pytest
from typer.testing import CliRunner

from pitcontrol import InputError, compare, pit, solve, sweep
from pitcontrol.cli.app import app
from tests.support import CASES, H, block_case, floor_depth, layered, layered_value, random_blocks

SMALL = {"solver.nodes": 11}


@pytest.mark.parametrize(
    ("make", "figure_format", "mark"),
    [
        (lambda: pit(block_case(random_blocks(0, (4, 1, 3)))), "PDF", b"%PDF"),
        (lambda: compare(layered(SMALL), blocks=False), "pdf", b"/FontFile2"),
        (lambda: sweep(layered(SMALL), "slope.angle", [40, 50]), "svg", b"<svg"),
    ],
    ids=["pit", "compare", "sweep"],
)
def test_figures_are_written_in_the_format(tmp_path, make, figure_format, mark):
    make().save(tmp_path, figure_format=figure_format)
    pictures = list(tmp_path.glob(f"*.{figure_format.lower()}"))
    assert pictures and all(mark in path.read_bytes() for path in pictures)
    assert not list(tmp_path.glob("*.png"))
    assert (tmp_path / "report.html").read_text("utf-8").count("<img alt") >= len(pictures)


def test_an_unknown_format_is_refused_before_anything_is_written(tmp_path):
    with pytest.raises(InputError, match="png, pdf, svg"):
        solve(layered(SMALL)).save(tmp_path, figures=False, figure_format="eps")
    done = CliRunner().invoke(app, ["demo", "--figure-format", "eps", "--out", str(tmp_path)])
    assert done.exit_code == 2 and "png, pdf, svg" in done.output
    assert not list(tmp_path.iterdir())


def test_the_final_pit_in_the_legend_is_drawn_over_the_periods():
    """Here it is reached before the last period, whose own line is hidden."""
    idle = {"schedule": {"periods": 4, "discount_rate": 0.1}, "capacity.v.limit": 3e4}
    axes = solve(layered(SMALL | idle)).figures()["profiles"].axes[0]
    top = max(axes.lines, key=lambda line: line.zorder if line.get_label() != "ground" else 0)
    assert top.get_label() == "final pit" and top.get_ydata().max() == pytest.approx(H, rel=1e-3)


def test_a_script_writes_its_table(tmp_path):
    shutil.copytree(CASES, tmp_path / "cases")
    (tmp_path / "figures").mkdir()
    subprocess.run([sys.executable, tmp_path / "cases/mesh_convergence.py", "--figure-format", "svg"], check=True)
    table = pd.read_csv(tmp_path / "figures/mesh_convergence.csv")
    assert (table.value - table.error).tolist() == pytest.approx([layered_value(floor_depth(2e4))] * 5, rel=1e-9)
    assert f"21 & {table.value[0]:,.0f} & $-$" in (tmp_path / "figures/mesh_convergence.tex").read_text()
    assert (tmp_path / "figures/mesh_convergence.svg").exists()
