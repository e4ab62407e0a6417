"""No-data codes, negative densities and GSLIB's headers."""

import numpy as np
import pytest

from pitcontrol import InputError, load_case, pit
from tests.formats.forms import loaded
from tests.formats.tables.test_cell_types import as_csv, bench, values_of, written
from tests.support import FAULTS

GRID = np.arange(1.0, 13)  # 3 × 2 × 2


@pytest.mark.parametrize(("name", "right"), [("07", 1_661_250), ("24", 2_818_500), ("30", 187.5)])
def test_known_files(name, right):
    assert pit(load_case(next(FAULTS.glob(f"{name}-*.toml")))).objective == pytest.approx(right)


@pytest.mark.parametrize(
    "code", ["-9966699", "-9.9667e+06", "-999.25", "-99.9000015", "-32768", "-999999", "-1e21", "-1e30", "1.70141e38"]
)
def test_a_grades_code_for_no_data(tmp_path, code):
    text = as_csv(bench(cu=[1.5, code, 2.5]))
    with pytest.raises(InputError, match=r"'cu' has 1 missing .* line 3"):
        loaded(tmp_path, text, value="cu * 2 + 1")
    assert values_of(loaded(tmp_path, text, value="cu * 2 + 1", missing=0)) == [4, 1, 6]


def test_a_column_that_has_no_number_at_all(tmp_path):
    assert values_of(loaded(tmp_path, as_csv(bench(cu=[1, 2], au=["-", "NA"])), value="cu + au", missing=0)) == [1, 2]


@pytest.mark.parametrize("loss", [-32768, -999999, -99.9, -1e9])
def test_a_loss_that_looks_like_a_code_is_a_loss(tmp_path, loss):
    assert values_of(loaded(tmp_path, as_csv(bench(value=[5, loss])), missing=0)) == [5, loss]


def test_a_negative_density_is_named_and_its_cure_works():
    case = load_case(FAULTS / "08-negative-density.toml")
    assert "'density' is negative in 49" in case.notes[0]
    assert "deposit.missing_codes = [-1] and deposit.missing = 0" in case.notes[0]
    assert pit(case.replace({"deposit.missing_codes": [-1], "deposit.missing": 0})).objective == pytest.approx(
        3_186_000
    )


def test_the_cure_for_a_negative_keeps_the_other_codes(tmp_path):
    text = as_csv(bench(cu=[1, -99, 2], sg=[2, 3, -2]))
    assert "missing_codes = [-2, -99]" in loaded(tmp_path, text, value="cu * sg", missing=0).notes[1]
    assert len(loaded(tmp_path, text, value="cu * max(sg, 0)", missing=0).notes) == 1


def test_air_that_is_given_weight_is_noted():
    assert "gives weight to 49 block(s) of air" in load_case(FAULTS / "14-starter-fills-air.toml").notes[-1]


def gslib(title, second, copies=1):
    return "\n".join([title, second, "cu", *(str(value + 100 * copy) for copy in range(copies) for value in GRID)])


@pytest.mark.parametrize(
    ("title", "second"),
    [
        ("grid (3x2x2)", "1"),
        ("bm_10x10x5 (3 x 2 x 2)", "1"),
        ("3 2 2", "1"),
        ("3 2 2 1.0 1.0 1.0 0.0 0.0 0.0", "1"),
        ("blocks of 10x10x5", "1 3 2 2"),
        ("", "1 3 2 2 1"),
    ],
)
def test_where_a_gslib_file_states_its_grid(tmp_path, title, second):
    blocks = pit(loaded(tmp_path, gslib(title, second), value="cu", block_size=[10, 10, 5])).blocks
    assert (blocks.block_value == 1 + blocks.x + 3 * blocks.y + 6 * blocks.z).all()
    assert len(blocks) == 12


@pytest.mark.parametrize("second", ["1 3 2 2 2", "1 3 2 2", "1 3 2 2 5 5 5 10 10 10 2", "1 3 2 2 5 5 5 10 10 10"])
def test_realisations(tmp_path, second):
    assert values_of(loaded(tmp_path, gslib("title", second, 2), value="cu_2")) == (GRID + 100).tolist()


@pytest.mark.parametrize(("title", "second"), [("blocks of 2x2x1", "1"), ("title", "1 3 2 2 3"), ("title", "1 5 1 1")])
def test_a_grid_that_the_values_do_not_fit(tmp_path, title, second):
    with pytest.raises(InputError, match="has 24 values, but its header asks for"):
        loaded(tmp_path, gslib(title, second, 2), value="cu")


def test_another_block_size_keeps_the_headers_origin(tmp_path):
    case = loaded(tmp_path, gslib("title", "1 3 2 2 1005 2005 305 10 10 10"), value="cu", block_size=[20, 20, 5])
    assert pit(case).blocks.iloc[[0, -1]][["x", "y", "z"]].to_numpy().tolist() == [[1005, 2005, 305], [1045, 2025, 310]]
    assert "replaces the header's 10 × 10 × 10" in case.notes[0]
    assert written(case.replace({"deposit.value": GRID}), tmp_path, "x")[-1] == "1045.0"


def test_gslibs_unestimated_value_bars_nothing(tmp_path):
    text = "title\n1 2 1 1\nvalue\n3\n-1e21\n"
    assert values_of(loaded(tmp_path, text, missing=2)) == [3, 2]


@pytest.mark.parametrize("code", [99, 999, 9999.99, 10**10, -99.999, -0.99, -5])
def test_an_unusual_code_in_a_grade_is_named_and_its_cure_works(tmp_path, code):
    case = loaded(tmp_path, as_csv(bench(cu=[1.5, code, -0.01, -0.02, -0.03])), value="cu + 1")
    assert f"set deposit.missing_codes = [{code}] and deposit.missing = 0" in case.notes[0]
    cured = case.replace({"deposit.missing_codes": [code], "deposit.missing": 0})
    assert values_of(cured) == pytest.approx([2.5, 1, 0.99, 0.98, 0.97])


def test_a_high_grade_among_its_like_is_no_code(tmp_path):
    assert loaded(tmp_path, as_csv(bench(cu_ppm=[20, 999, 640])), value="cu_ppm").notes == ()
