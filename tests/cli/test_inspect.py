import json
from pathlib import Path

import pandas as pd
import pytest

from pitcontrol import load_case, pit
from tests.formats.forms import csv, deposit, rotated


def _pit_from(run, file, *words, slope=()):
    seen = run("inspect", file, "--out", "start", *words)
    assert seen.exit_code == 0, seen.output
    assert run("pit", *Path("start").iterdir(), *slope, "--out", "out", "--no-figures").exit_code == 0
    return seen.stdout, json.loads(Path("out/result.json").read_text())["objective"]


@pytest.mark.parametrize(
    ("name", "cue"),
    [
        ("copper_semicolon.csv", "off the grid (lines 12, 16)"),
        ("iron_minus99.csv", "inside columns"),
        ("gslib_3d_grid.out", "40 × 40 × 40"),
    ],
)
def test_wild_files_go_from_inspect_to_a_pit(run, data_file, name, cue):
    said, value = _pit_from(run, data_file(f"wild/{name}"))
    assert cue in said
    assert value > 0


def test_wild_marvin_gives_marvins_pit(run, data_file):
    assert _pit_from(run, data_file("wild/marvin_ijk_1based.csv"), slope=["--set", "slope.benches=8"])[
        1
    ] == pytest.approx(1_415_655_436, rel=1e-4)


def test_the_worked_formula_and_the_cures(run):
    blocks = (
        rotated(deposit(0), 20)
        .drop(columns="Value")
        .assign(**{"Cu (%)": 1.0, "XINC": 12.5, "YINC": 12.5, "ZINC": 12.5})
    )
    blocks.loc[0, "Cu (%)"] = -99
    Path("my model.csv").write_text(csv(pd.concat([blocks, blocks[:1]])), "utf-8")
    _pit_from(run, "my model.csv")
    values = pit(load_case("start/my model.toml")).blocks.block_value
    assert values[:2].tolist() == pytest.approx(blocks.Tonnes[:2] * [-2.5, 0.88 * 90 - 10 - 2.5])


def test_the_advice_for_an_ambiguous_file_works(run):
    Path("a.csv").write_text("x;y;z;value\n0;0;0;1.234\n1;0;0;-1\n")
    refused = run("inspect", "a.csv")
    assert (refused.exit_code, "deposit.decimal" in refused.stderr) == (2, True)
    assert _pit_from(run, "a.csv", "--set", "deposit.decimal=,")[1] == 1234


def test_no_case_and_no_input_is_replaced(run):
    Path("blocks.csv").write_text(csv(deposit(0)), "utf-8")
    Path("blocks.toml").write_text("mine")
    assert "blocks-2.toml" in run("inspect", "blocks.csv").stdout
    assert Path("blocks.toml").read_text() == "mine"
    assert run("pit", "blocks-2.toml", "--out", ".").exit_code == 2
    assert Path("blocks.csv").read_text("utf-8") == csv(deposit(0))
