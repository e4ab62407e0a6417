"""Numbers stay numbers, codes stay as typed, and no row goes unsaid."""

import csv
import io
import re
import zipfile
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import pytest

from pitcontrol import Case, InputError, check, inspect, load_case, pit
from pitcontrol.formats.tables import plain_rows
from tests.formats.forms import loaded
from tests.support import FAULTS


def bench(**columns):
    """One row of blocks, so that each can be dug alone. The first of the given columns comes first."""
    count = len(next(iter(columns.values())))
    cells = dict(list(columns.items())[:1]) | {"x": range(5, 10 * count, 10), "y": [5] * count, "z": [5] * count}
    cells |= columns
    return [list(cells), *map(list, zip(*cells.values(), strict=True))]


def as_csv(rows, **options):
    text = io.StringIO()
    csv.writer(text, lineterminator="\n", **options).writerows(rows)
    return text.getvalue()


def as_workbook(*sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    packed = io.BytesIO()
    book.save(packed)
    return packed.getvalue()


def edited(workbook, old, new):
    """With the sheet's XML changed, as another program would have written it."""
    packed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(workbook)) as source, zipfile.ZipFile(packed, "w") as target:
        for name in source.namelist():
            target.writestr(name, re.sub(old, new, source.read(name)))
    return packed.getvalue()


@pytest.fixture(params=["csv", "large csv", "quoted", "semicolons", "xlsx"])
def saved(request, monkeypatch):
    if request.param == "large csv":
        monkeypatch.setattr(plain_rows, "_LARGE_BYTES", 0)
    options = {"quoted": {"quoting": csv.QUOTE_ALL}, "semicolons": {"delimiter": ";"}}.get(request.param, {})
    return as_workbook if request.param == "xlsx" else lambda rows: as_csv(rows, **options)


def values_of(case):
    return pit(case).blocks.block_value.tolist()


def written(case, folder, column):
    """A column of blocks.csv, from a result that passes its check."""
    pit(case).save(folder / "out", figures=False)
    assert check(folder / "out").passed
    with (folder / "out/blocks.csv").open(newline="", encoding="utf-8") as file:
        return [row[column] for row in csv.DictReader(file)]


@pytest.mark.parametrize(("name", "right"), [("26", 92.55), ("27", 0), ("29", 19)])
def test_known_files(name, right):
    result = pit(load_case(next(FAULTS.glob(f"{name}-*.toml"))))
    assert result.objective == pytest.approx(right)
    assert len(result.blocks) == 75


@pytest.mark.parametrize("decimal", [None, ".", ","])
def test_a_workbooks_numbers_are_never_respelled(tmp_path, decimal):
    numbers = [1.234, 12.345, 1e-7, 123456.789, 1 / 4]
    book = as_workbook(bench(remark=["1.000,5" if decimal != "." else "a", None, None, None, None], value=numbers))
    assert values_of(loaded(tmp_path, book, decimal=decimal)) == numbers


def test_text_cells_among_a_workbooks_numbers(tmp_path):
    book = as_workbook(bench(value=[1.234, "0,5", " 7 ", "n/a", "#N/A"]))
    assert values_of(loaded(tmp_path, book, missing=3)) == [1.234, 0.5, 7, 3, 3]
    with pytest.raises(InputError, match=r"line 3: '1,234' could .* deposit.decimal"):
        loaded(tmp_path, as_workbook(bench(value=[0.5, "1,234"])))
    with pytest.raises(InputError, match="line 3: value must be a number, not '#DIV/0!'"):
        loaded(tmp_path, as_workbook(bench(value=[0.5, "#DIV/0!"])), missing=0)


def test_one_stray_comma_makes_no_thousands(tmp_path):
    rows = bench(remark=["0,5"] + [""] * 19, value=[1.234] * 20)
    assert values_of(loaded(tmp_path, as_csv(rows))) == [1.234] * 20
    for text in (as_csv(rows, delimiter="\t"), as_csv(bench(value=["0,5"] + [1.234] * 19))):
        with pytest.raises(InputError, match=r"deposit\.decimal"):
            loaded(tmp_path, text)


def test_formulas_without_stored_values(tmp_path):
    with pytest.raises(InputError, match=r"'value' has formulas with no stored value .* recalculate"):
        load_case(FAULTS / "28-uncached-formulas.toml", {"deposit.missing": 0})
    with pytest.raises(InputError, match="recalculate"):
        inspect(FAULTS / "28-uncached-formulas.xlsx")
    book = as_workbook(bench(cu=[1, 2], value=["=A2*3", "=A3*3"]))
    assert values_of(loaded(tmp_path, book, value="cu")) == [1, 2]  # nothing reads them
    assert values_of(loaded(tmp_path, edited(book, rb"<v ?/>|<v></v>", b"<v>3</v>"))) == [3, 3]
    with pytest.raises(InputError, match="recalculate"):
        loaded(tmp_path, edited(book, rb"<v ?/>|<v></v>", b"<v>0</v>"))  # as XlsxWriter leaves them
    empty_text = edited(book, rb'<c r="(E\d)">', rb'<c r="\1" t="str">')
    assert values_of(loaded(tmp_path, empty_text, missing=4)) == [4, 4]
    with pytest.raises(InputError, match="recalculate"):
        loaded(tmp_path, as_workbook([["x", "y", "z", "value"], [5, 5, 5, 1], ["=A2+10", 5, 5, 1]]))


def test_blocks_on_another_sheet_are_mentioned(tmp_path):
    case = loaded(tmp_path, as_workbook(bench(value=[1] * 30), bench(value=[1] * 2)))
    assert "has coordinates too" in case.notes[0]


@pytest.mark.parametrize(
    "codes",
    [
        ["OX", "#2 Seam", "#2 Seam"],
        ["#2 Seam", "#2 Seam", "OX"],
        ["#1", "#2", "#3"],
        ["#REF!", "OX", "#DIV/0!"],
        ["%ox", "OX", "#"],
        ["#REF!", 1, 2],
    ],
)
def test_a_row_may_start_with_a_comment_mark(tmp_path, saved, codes):
    case = loaded(tmp_path, saved(bench(seam=codes, value=[1, 2, 4])))
    assert values_of(case) == [1, 2, 4]
    assert written(case, tmp_path, "seam") == list(map(str, codes))


@pytest.mark.parametrize("separator", [",", " ", "\t"])
@pytest.mark.parametrize("mark", ["#", "# ", "%"])
@pytest.mark.parametrize("first", ["id", "rock"])
def test_a_row_that_was_commented_out_is_named(tmp_path, separator, mark, first):
    rows = bench(**{first: [7, 8, 9] if first == "id" else ["a"] * 3}, value=[1, 2, 4])
    lines = as_csv(rows, delimiter=separator).splitlines()
    text = "\n".join([*lines[:3], "# checked by J. on 3 May", mark + lines[3]])
    case = loaded(tmp_path, text)
    assert values_of(case) == [1, 2]
    assert case.notes == ("took for comments 1 row(s) that start with # or % (line 5)",)


def test_a_broken_row_is_refused_or_named(tmp_path, saved):
    header, *rows = [row[1:] for row in bench(a=[0] * 3, value=[1, 2, 4])]
    for broken in (["#REF!"] * 4, ["#REF!", 5, 5, 1]):
        with pytest.raises(InputError, match="line 2: x must be a number"):
            loaded(tmp_path, saved([header, broken, *rows]))
    assert "1 row(s) with numbers (line 1)" in loaded(tmp_path, saved([rows[0], header, *rows[1:]])).notes[0]


def test_quotes_hide_no_row(tmp_path):
    assert values_of(loaded(tmp_path, as_csv(bench(value=[1, 2], note=["a\n# b", "c"])))) == [1, 2]
    with pytest.raises(InputError, match="line 3: a quote"):
        loaded(tmp_path, 'x,y,z,value,rock\n5,5,5,1,OX\n15,5,5,1,"\n25,5,5,1,"\n35,5,5,1,OX\n')


@pytest.mark.parametrize(
    "codes",
    [
        ["010", "10", "20"],
        ["1D1", "2E1", "10"],
        ["2E1", "20", "3"],
        ["007", "", "-99"],
        ["10", "", "20"],
        ["12345678901234567891", "12345678901234567892", "1"],
    ],
)
def test_codes_stay_as_typed(tmp_path, saved, codes):
    content = saved(bench(value=[1, 2, 4], rock=codes))
    assert written(loaded(tmp_path, content), tmp_path, "rock") == codes
    case = loaded(tmp_path, content, value=f"value * (rock == '{codes[0]}')")
    assert values_of(case) == [1, 0, 0]
    assert written(case, tmp_path, "rock") == codes


def test_a_code_far_down_a_file(tmp_path, saved):
    codes = ["10"] * 200 + ["010"]
    assert written(loaded(tmp_path, saved(bench(value=[1] * 201, rock=codes))), tmp_path, "rock") == codes


def test_a_code_that_looks_like_a_fraction(tmp_path, saved):
    case = loaded(tmp_path, saved(bench(value=[1, 2], seam=["1.1", "1.10"])), value="value * ('1.10' == seam)")
    assert written(case, tmp_path, "seam") == ["1.1", "1.10"]
    assert values_of(case) == [0, 2]


def test_padded_numbers_still_count_as_numbers(tmp_path, saved):
    content = saved(bench(value=["001", "020", "300"], rock=["010", "10", "20"]))
    case = loaded(tmp_path, content, value="value * (rock == 10)")
    assert values_of(case) == [1, 20, 0]
    assert "'010' and '10' are equal" in case.notes[0]
    assert values_of(case.replace({"deposit.value": lambda value, rock: value * (rock == 20)})) == [0, 0, 300]
    typed = case.replace({"deposit.value": lambda value, rock: value * (rock == "010")})
    assert values_of(typed) == [1, 0, 0]
    assert written(typed, tmp_path, "rock") == ["010", "10", "20"]


def test_truths_with_a_blank(tmp_path, saved):
    truths = [True, None, False] if saved is as_workbook else ["TRUE", "", "FALSE"]
    content = saved(bench(value=[1, 2, 4], ore=truths))
    assert values_of(loaded(tmp_path, content, value="value * ore", missing=0)) == [1, 0, 0]
    assert values_of(loaded(tmp_path, content, value="value * (ore == 'FALSE')")) == [0, 0, 4]
    with pytest.raises(InputError, match=r"'ore' has 1 missing .* line 3"):
        loaded(tmp_path, content, value="value * ore")


@pytest.mark.parametrize("cells", [[2.5, True, 4], [1, True, 0], [None, False, 0], [None, True, "2.5"]])
def test_a_truth_among_numbers_is_refused_where_it_is_read(tmp_path, saved, cells):
    content = saved(bench(value=[1, 2, 4], grade=cells))
    assert values_of(loaded(tmp_path, content, value="value")) == [1, 2, 4]
    with pytest.raises(InputError, match=f"(?i)line 3: grade must be a number, not '{cells[1]}'"):
        loaded(tmp_path, content, value="grade")


@pytest.mark.parametrize("table", [dict, pd.DataFrame])
@pytest.mark.parametrize("cells", [[2.5, True, 4], [1, np.True_, 0], [None, True, "2.5"]])
def test_a_truth_among_numbers_from_python_is_refused(table, cells):
    blocks = table({"x": [5, 15, 25], "y": [5] * 3, "z": [5] * 3, "grade": cells})
    with pytest.raises(InputError, match="row 1: grade must be a number, not 'TRUE'"):
        Case(deposit={"blocks": blocks, "block_size": [10] * 3, "value": "grade"}, slope={"angle": 45})


@pytest.mark.parametrize("cells", [[True, False, True], [True, np.nan, True], [True, None, True]])
def test_truths_alone_from_python_are_numbers(cells):
    blocks = pd.DataFrame({"x": [5, 15, 25], "y": 5, "z": 5, "ore": cells})
    deposit = {"blocks": blocks, "block_size": [10] * 3, "value": "ore", "missing": 0}
    assert values_of(Case(deposit=deposit, slope={"angle": 45})) == [1, 0, 1]


def test_codes_that_differ_in_case_are_noted(tmp_path, saved):
    case = loaded(tmp_path, saved(bench(value=[1, 2], rock=["OX", "ox"])), value="rock == 'OX'")
    assert values_of(case) == [1, 0]
    assert "'OX' and 'ox'" in case.notes[0]


def frame_case(value, **columns):
    header, *rows = bench(**{name: list(cells) for name, cells in columns.items()})
    table = pd.DataFrame(rows, columns=header).assign(**columns)
    return Case(deposit={"blocks": table, "value": value}, slope={"angle": 45, "border": "open"})


@pytest.mark.parametrize(
    "numbers",
    [
        np.array([0.1, 16777217.0, 1 / 3], np.float32),
        np.array([1.234, 0.1 + 0.2, 5e-324]),
        pd.array([1, 2, 3], "Int64"),
        np.array([Decimal("0.1"), 1 / 3, "2.5"], object),
    ],
)
def test_a_data_frame_is_saved_bit_for_bit(tmp_path, numbers):
    codes = ["010", "10", "NA"]
    case = frame_case("v * (rock != '10')", rock=codes, v=numbers, remark=["0,5", "#x", "\n# y"])
    right = [float(numbers[0]), 0, float(numbers[2])]
    assert written(case, tmp_path, "rock") == codes
    assert values_of(case) == values_of(load_case(tmp_path / "out/resolved-case.toml")) == right


def test_a_damaged_copy_is_refused(tmp_path):
    pit(frame_case("v", v=[1, 2])).save(tmp_path, figures=False)
    path = tmp_path / "resolved-blocks.npz"
    path.write_bytes(edited(path.read_bytes(), rb"\(2,\)", b"(1,)").replace(b"column_0", b"column_9"))
    with pytest.raises(InputError, match="damaged"):
        check(tmp_path)


@pytest.mark.parametrize("text", ["a\r=1+1", "a;=1+1", "a\t=1+1", "a\n=1+1", 'a",=1+1'])
def test_text_stays_one_cell_of_blocks_csv(tmp_path, text):
    assert written(frame_case("v", v=[1, 2], note=[text, "=1+1"]), tmp_path, "note") == [text, "'=1+1"]
    assert b',"a' in (tmp_path / "out/blocks.csv").read_bytes()


def test_a_key_that_has_no_effect_is_noted(tmp_path):
    assert "deposit.sheet has no effect" in loaded(tmp_path, as_csv(bench(value=[1, 2])), sheet="a").notes[0]


def frame_of(**columns):
    header, *rows = bench(**columns)
    return pd.DataFrame(rows, columns=header)


def case_of(blocks, value="value"):
    return Case(deposit={"blocks": blocks, "value": value, "block_size": [10, 10, 10]}, slope={"angle": 45})


def test_a_frames_decimal_comma_among_numbers():
    assert values_of(case_of(frame_of(value=[1.234, "0,5", 2]))) == [1.234, 0.5, 2]


def test_a_frame_with_coordinates_in_its_index_and_lists_in_its_cells():
    blocks = frame_of(value=[1, 2], holes=[["a"], ["a", "b"]]).set_index([*"xyz"])
    assert values_of(case_of(blocks)) == [1, 2]


@pytest.mark.parametrize(
    ("cells", "cause"),
    [(["$5", "-$2"], r"row 0: cost must be a number, not '\$5'"), (["1.5", "2"], "cost holds numbers as text")],
)
def test_a_sum_on_text_names_the_column(cells, cause):
    with pytest.raises(InputError, match=cause):
        case_of(frame_of(cost=cells), "10 - cost")


def test_a_merged_cell_counts_for_all_its_rows(tmp_path):
    rows = bench(rock=["OX", None, None, "SU", None], sg=[2, 3, None, None, 4])
    merges = b'</sheetData><mergeCells><mergeCell ref="A2:A4"/><mergeCell ref="E3:E5"/></mergeCells>'
    workbook = edited(as_workbook(rows), rb"</sheetData>", merges)
    assert values_of(loaded(tmp_path, workbook, value="sg + 10 * (rock == 'OX')")) == [12, 13, 13, 3, 4]
