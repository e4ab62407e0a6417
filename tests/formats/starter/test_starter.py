"""A starter case says what it takes for granted, and leaves a doubt to the user."""

import re
import tomllib

import numpy as np
import pandas as pd
import pytest

from pitcontrol import InputError, inspect, load_case, pit, schedule
from tests.formats.forms import csv
from tests.support import FAULTS

X, Y, Z = (10.0 * axis.ravel() + 5 for axis in np.indices((4, 4, 3)))
CU = np.random.default_rng(0).uniform(0, 1.5, len(X)).round(3)  # per cent
IS_TOP = Z > 20
MARGIN = np.maximum(CU / 100 * 0.88 * 9000 - 10, 0) - 2.5  # of a tonne


def started(folder, columns, changes=None, axes="xyz"):
    table = pd.DataFrame(dict(zip(axes, (X, Y, Z), strict=True)) | columns)
    (folder / "blocks.csv").write_text(csv(table), "utf-8")
    found = inspect(folder / "blocks.csv", changes)
    return found, found.save(folder)


def values_of(path):
    return pit(load_case(path)).blocks.block_value.to_numpy()


def readings_of(path):
    """The starter case as a user completes it: with each offered reading, and with its schedule."""
    text, schedule_text = path.read_text("utf-8").split("# For a schedule, remove the # signs below.\n")
    text = text.replace("\n# drop = ", "\ndrop = ") + re.sub(r"(?m)^# ?", "", schedule_text)
    if "value" in tomllib.loads(text)["deposit"]:
        return [text]
    offers = re.finditer(r"(?m)(?<=:\n)# value = .*\n(# missing = .*\n)?", text)
    return [text[: offer.start()] + re.sub(r"(?m)^# ", "", offer[0]) + text[offer.end() :] for offer in offers]


def completed(path):
    for number, text in enumerate(readings_of(path)):
        (path.parent / f"reading-{number}.toml").write_text(text, "utf-8")
        yield path.parent / f"reading-{number}.toml"


@pytest.mark.parametrize(
    ("columns", "tonnes"),
    [
        ({"tot_ton": 2500, "cu_krig": CU}, 2500),
        ({"cu_var": CU**2, "cu_rec": 88, "CuT": CU, "SG": 2.5}, 2500),
        ({"cu_nn": CU / 2, "cu": CU}, 2700),
        ({"cu_ppm": CU * 1e4}, 2700),
        ({"Cu (g/t)": CU * 1e4}, 2700),
        ({"CUPPB": CU * 1e7}, 2700),
        ({"cu": CU, "density": 2500}, 2500),
        ({"cu": CU, "weight": 0.3}, 2700),
        ({"cu": CU, "density": 0.08}, 80),
        ({"cu": CU, "TF": 12.5}, 80),
        ({"cu": CU, "density": 2.5, "rock": np.where(IS_TOP, "AIR", "ox")}, 2500 * ~IS_TOP),
        ({"cu": CU, "density": np.where(IS_TOP, -1, 2.5)}, 2500 * ~IS_TOP),
        ({"cu": CU, "tonnes": np.where(IS_TOP, np.nan, 2500)}, 2500 * ~IS_TOP),
        ({"cu": CU, "density": np.where(Z < 10, -99, 2.5)}, 2500),
    ],
)
def test_grade_and_tonnes_are_read_in_their_units(tmp_path, columns, tonnes):
    _, path = started(tmp_path, columns)
    assert values_of(path) == pytest.approx(tonnes * MARGIN)
    assert schedule(load_case(*completed(path)), "greedy").objective >= 0


def test_a_unit_in_a_row_of_units(tmp_path):
    header, rows = csv(pd.DataFrame({"x": X, "y": Y, "z": Z, "cu": CU * 1e4})).split("\n", 1)
    (tmp_path / "blocks.csv").write_text(f"{header}\nft,ft,ft,ppm\n{rows}")
    assert values_of(inspect(tmp_path / "blocks.csv").save(tmp_path)) == pytest.approx(2700 * 0.3048**3 * MARGIN)


@pytest.mark.parametrize(
    ("axes", "changes"), [(["East (ft)", "North (ft)", "Elev (ft)"], None), ("xyz", {"units.length": "ft"})]
)
@pytest.mark.parametrize("density", [{}, {"sg": 2.7}])
def test_a_model_in_feet(tmp_path, axes, changes, density):
    _, path = started(tmp_path, {"cu": CU} | density, changes, axes)
    assert values_of(path) == pytest.approx(2700 * 0.3048**3 * MARGIN, rel=1e-5)


def test_metres_are_said_to_be_taken(tmp_path):
    found, path = started(tmp_path, {"cu": CU})
    assert "lengths are in metres" in repr(found)
    assert "If lengths are in feet" in path.read_text("utf-8")


@pytest.mark.parametrize(
    ("columns", "right"),
    [
        ({"cu": CU * 1e4}, 2700 * MARGIN),
        ({"cu": CU / 100}, 2700 * MARGIN),
        ({"cu_pct": CU * 1e4}, 2700 * MARGIN),
        ({"grade": CU}, 2700 * MARGIN),
        ({"zone": 3, "assay": CU}, 2700 * MARGIN),
        ({"cu_id": CU / 2, "cu_ok": CU}, 2700 * MARGIN),
        ({"cu": CU, "density": np.where(X < 10, -99, 2.5)}, 2500 * MARGIN),
        ({"cu": CU, "density": np.where(IS_TOP, -99, 2.5), "rock": "ox"}, 2500 * MARGIN),
        ({"value_2025": 2 * MARGIN, "value_2026": MARGIN}, MARGIN),
        ({"cu": CU, "p_value": CU / 2}, 2700 * MARGIN),
        ({"value_m3": 2.7 * MARGIN}, 2700 * MARGIN),
        ({"Value ($/t)": MARGIN}, 2700 * MARGIN),
        ({"ebv": np.where(IS_TOP, -99999, -7)}, np.full(len(X), -7)),
    ],
)
def test_a_doubt_is_left_to_the_user(tmp_path, columns, right):
    found, path = started(tmp_path, columns)
    assert "has no value yet" in found.warnings[-1]
    with pytest.raises(InputError, match=r"deposit\.value: is missing"):
        load_case(path)
    assert any([np.allclose(values_of(reading), right) for reading in completed(path)])  # noqa: C419, all must load


def test_many_faulty_rows_are_not_dropped_unasked(tmp_path):
    table = pd.DataFrame({"x": X, "y": Y, "z": Z, "cu": CU})
    (tmp_path / "blocks.csv").write_text(csv(pd.concat([table, table])))
    path = inspect(tmp_path / "blocks.csv").save(tmp_path)
    with pytest.raises(InputError, match="48 block"):
        load_case(path)
    assert values_of(*completed(path))[:48] == pytest.approx(2700 * MARGIN)


def test_what_the_value_leaves_out_is_said(tmp_path):
    found, _ = started(tmp_path, {"cu": CU, "au": CU, "topo": 100, "air": 1 * IS_TOP, "ktonnes": 2.5})
    assert "'au', 'topo', 'air', 'ktonnes' play(s) no part" in found.warnings[-1]


def test_known_files(tmp_path):
    def starter(number):
        found = inspect(next(FAULTS.glob(f"{number}-*.csv")))
        return found, load_case(found.save(tmp_path), {"slope.border": "open"})

    in_per_cent = pit(starter(12)[1]).blocks
    right = 2500 * (np.maximum(in_per_cent.cu_krig * 79.2 - 10, 0) - 2.5)
    assert in_per_cent.block_value.to_numpy() == pytest.approx(right)
    assert pit(starter(13)[1]).blocks.block_value.to_numpy() == pytest.approx(right)
    own_prices = {"deposit.value": "volume * density * (max(cu * 60 - 10, 0) - 3)"}
    assert pit(starter(14)[1].replace(own_prices)).objective == pytest.approx(3_186_000)
    found, barred = starter(15)
    assert pit(barred).objective == pytest.approx(1_737_000)
    assert "missing" not in " ".join(found.warnings)


def test_a_grids_grade_is_not_taken_for_its_value(tmp_path):
    path = inspect(FAULTS / "24-sgems-title-grid.gslib").save(tmp_path)
    assert "cu / 100" in tomllib.loads(path.read_text("utf-8"))["deposit"]["value"]


@pytest.mark.parametrize(("number", "right"), [("16", 2_855_062.5), ("17", 6_087_000), ("18", 2_778_750)])
def test_the_starter_of_a_rotated_model_is_the_same_mine(tmp_path, number, right):
    own = tomllib.loads(next(FAULTS.glob(f"{number}-*.toml")).read_text())
    path = inspect(FAULTS / own["deposit"]["file"]).save(tmp_path)
    case = load_case(path, {"deposit.value": own["deposit"]["value"], "slope": own["slope"]})
    assert pit(case).objective == pytest.approx(right)


def test_prices_and_costs_are_parameters(tmp_path):
    _, path = started(tmp_path, {"cu": CU})
    changes = {"price": 6000, "recovery": 0.5, "processing_cost": 7, "mining_cost": 1}
    case = load_case(path, {f"parameters.{name}": number for name, number in changes.items()})
    assert pit(case).blocks.block_value.to_numpy() == pytest.approx(2700 * (np.maximum(CU * 30 - 7, 0) - 1))
    assert not case.notes


def test_a_parameter_steps_aside_for_a_column(tmp_path):
    found, path = started(tmp_path, {"cu": CU, "Recovery": 0.5, "price": 1, "example_price": 2})
    assert values_of(path) == pytest.approx(2700 * MARGIN)
    assert "'recovery'" in found.warnings[-1]


def test_the_value_that_is_offered_beside_the_files_own_works(tmp_path):
    _, path = started(tmp_path, {"cu": CU, "value": MARGIN})
    assert not load_case(path).notes
    text = re.sub(r"(?m)^value = .*\n", "", path.read_text("utf-8"))
    path.write_text(re.sub(r"(?m)^# (?=value =|\[parameters|(price|recovery|\w+_cost) =)", "", text), "utf-8")
    assert values_of(path) == pytest.approx(2700 * MARGIN)


def test_a_metal_that_is_not_named_has_a_price_for_each_reading(tmp_path):
    _, path = started(tmp_path, {"grade": CU})
    as_copper, as_gold = map(values_of, completed(path))
    assert as_copper == pytest.approx(2700 * MARGIN)
    assert as_gold == pytest.approx(2700 * (np.maximum(CU * 0.88 * 70 - 10, 0) - 2.5))
