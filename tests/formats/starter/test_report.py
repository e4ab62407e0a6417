"""The [report] of a starter case, against sums by hand."""

import tomllib

import numpy as np
import pytest

from pitcontrol import load_case, pit
from tests.formats.starter.test_starter import CU, IS_TOP, MARGIN, started

PAYS = CU / 100 * 0.88 * 9000 > 10


def counted(path):
    result = pit(load_case(path, {"slope.border": "open"}))
    return result.periods[0], result.blocks.period.to_numpy() > 0


@pytest.mark.parametrize(
    ("columns", "tonnes"),
    [
        ({"TONNES": 2000 + 100 * CU}, 2000 + 100 * CU),
        ({"density": np.where(IS_TOP, -99, 2.5)}, 2500 * ~IS_TOP),
        ({}, 2700),
    ],
)
def test_an_ordinary_export_has_tonnes_ore_and_grades(tmp_path, columns, tonnes):
    found, path = started(
        tmp_path, {"CU": CU, "Au (g/t)": CU**2, "SiO2": 40 + CU, "AS_PPM": 9 * CU, "S": CU, "cu_var": CU} | columns
    )
    row, is_dug = counted(path)
    ore = tonnes * is_dug * PAYS
    assert 0 < row["ore"] == pytest.approx(ore.sum()) and row["tonnes"] == pytest.approx((tonnes * is_dug).sum())
    grades = {"cu": CU, "au (g/t)": CU**2, "sio2": 40 + CU, "as_ppm": 9 * CU, "s": CU}
    assert row["grades"] == pytest.approx({name: np.average(grade, weights=ore) for name, grade in grades.items()})
    assert "left out" not in found.facts["[report]"]


def test_one_column_of_values_does_not_tell_the_ore(tmp_path):
    found, path = started(tmp_path, {"tonnes": 2500, "cu": CU, "value": MARGIN, "zn": np.where(IS_TOP, -1, CU)})
    row, is_dug = counted(path)
    assert (row["tonnes"], row["ore"]) == (2500 * is_dug.sum(), None)
    assert row["grades"] == pytest.approx({"cu": CU[is_dug].mean()})
    assert "left out: ore" in found.facts["[report]"] and "left out: zn" in found.facts["[report]"]


def test_values_by_destination_tell_the_ore(tmp_path):
    _, path = started(tmp_path, {"tonnes": 2500, "process_value": CU * 79.2 - 12.5, "waste_value": -2.5})
    row, is_dug = counted(path)
    assert 0 < row["ore"] == 2500 * (is_dug & PAYS).sum() < row["tonnes"]


@pytest.mark.parametrize(
    ("columns", "changes", "reason"),
    [
        ({"value": MARGIN}, None, "does not tell what the blocks weigh"),
        ({"cu": CU, "tonnes": 2500, "total_tonnes": 2600}, None, "more than one way"),
        ({"value": MARGIN, "sg": np.where(IS_TOP, -99, 2.5)}, {"deposit.missing": {"value": 0}}, "no 'sg' weigh"),
    ],
)
def test_tonnes_are_never_made_up(tmp_path, columns, changes, reason):
    found, path = started(tmp_path, columns, changes)
    assert "report" not in tomllib.loads(path.read_text("utf-8"))
    assert reason in found.facts["[report]"]
