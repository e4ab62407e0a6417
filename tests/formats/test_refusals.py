import gzip
import unicodedata
import zipfile

import numpy as np
import pandas as pd
import pytest

from pitcontrol import InputError, load_case, pit, solve
from pitcontrol.formats import unpack
from pitcontrol.formats.tables import table
from tests.formats.forms import csv, deposit, loaded, sub_blocked
from tests.support import block_case, random_blocks

CASE = '[deposit]\nfile = "b.txt"\nvalue = "value"\n{}\n[slope]\nangle = 45\n'


def _load(folder, text, keys="block_size = [10, 10, 10]"):
    (folder / "b.txt").write_text(text)
    (folder / "case.toml").write_text(CASE.format(keys))
    return load_case(folder / "case.toml")


def test_indices_coordinates_and_tables_give_one_pit(tmp_path):
    blocks = random_blocks(5)
    expected = solve(block_case(blocks)).objective
    names = 'block_size = [10, 10, 10]\ncolumns = ["X", "Y", "Z", "t", "Value"]'
    assert solve(_load(tmp_path, blocks.to_csv(index=False, header=False, sep=" "), names)).objective == expected
    world = blocks.assign(x=blocks.x * 10 + 640_875.5, y=blocks.y * 10 + 8_426_525, z=blocks.z * 10 + 305)
    result = solve(_load(tmp_path, world.sample(frac=1, random_state=1).to_csv(index=False), ""))
    assert result.objective == pytest.approx(expected)
    assert (result.x[0], result.y[0], result.datum) == (640_875.5, 8_426_525, 350)


def test_a_section_along_y_is_the_transposed_one_along_x():
    values = np.random.default_rng(0).normal(1, 3, (9, 5, 4))
    along_x = solve(block_case(values, {"deposit.section": {"y": 2}}, size=(10, 20, 10)))
    along_y = solve(block_case(values.swapaxes(0, 1), {"deposit.section": {"x": 2}}, size=(20, 10, 10)))
    assert along_y.y is None
    assert along_y.x == pytest.approx(along_x.x)
    assert along_y.profiles == pytest.approx(along_x.profiles)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("0 0 0 1\n", "no header"),
        ("x y z value\n0 0 0 1\n\n1 0 0\n", "line 4 has 3 fields"),
        ("x,y,z,value\n0,0,0,1\n1,0,0,1,2\n", "line 3 has 5 fields"),
        ("x,y,z,value\n0,0,0,1\n1,oops,0,1\n", "line 3: y must be a number"),
        ("x,y,z,value\n0,0,0,1\n1,0,0,\n", "1 missing number.*line 3.*deposit.missing"),
        ("x,y,z,value\n0,0,0,1\n1,0,0,oops\n", "line 3: value must be a number"),
        ("x,y,z,value\n0,0,0,1\n1,0,0,1\n0,0,0,2\n", r"earlier one's place \(line 4\)"),
        ("x,y,z,value\n0,0,0,1\n10,0,0,1\n24,0,0,2\n", r"off the grid \(line 4\)"),
        ("x,y,z,value\n0,0,0,1\n1e9,1e9,0,1\n", "stray"),
        ("x,y,value\n0,0,1\n", "no rows with three coordinates|deposit.coordinates"),
        ("x;y;z;value\n0;0;0;1.234\n1;0;0;2.500\n", "line 2: '1.234' could .* deposit.decimal"),
        ('x,y,z,value\n0,0,0,"1,234"\n', "deposit.decimal"),
        ('x,y,z,value\n0,0,0,"1\n1,0,0,2\n', "quote|line 2"),
        ("x,y,z,X\n0,0,0,1\n", "two columns are named 'x'"),
        ("x,y,z,value\n", "no blocks"),
    ],
)
def test_a_bad_table_is_refused_with_its_place(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        _load(tmp_path, text)


@pytest.mark.parametrize(("decimal", "value"), [(".", 1.234), (",", 1234)])
def test_the_decimal_key_settles_an_ambiguous_file(tmp_path, decimal, value):
    assert pit(loaded(tmp_path, "x;y;z;value\n0;0;0;1.234\n1;0;0;-1\n", decimal=decimal)).objective == value


@pytest.mark.parametrize("code", ["", "-99", "-999.0", "1e30", "-1.0E+30", "N/A", "-"])
def test_missing_numbers_are_never_data(tmp_path, code):
    blocks = deposit(0).astype({"Tonnes": object})
    blocks.loc[[3, 8], "Tonnes"] = code
    assert pit(loaded(tmp_path, csv(blocks))).objective > 0  # no formula reads that column
    with pytest.raises(InputError, match=r"'tonnes' has 2 missing .* lines 5, 10.* deposit.missing"):
        loaded(tmp_path, csv(blocks), value="where(tonnes > 0, tonnes, 0)")
    case = loaded(tmp_path, csv(blocks), value="tonnes", missing={"Tonnes": 7})
    assert pit(case).objective == pytest.approx(deposit(0).Tonnes.drop([3, 8]).sum() + 14)
    assert "2 missing" in case.notes[0]


def test_a_code_among_numbers_like_it_is_a_number(tmp_path):
    blocks = deposit(0)
    blocks["Value"] = np.arange(len(blocks)) - 150
    assert pit(loaded(tmp_path, csv(blocks))).blocks.block_value[51] == -99
    with pytest.raises(InputError, match="1 missing"):
        loaded(tmp_path, csv(blocks), missing_codes=[-99])


def test_faulty_rows_are_named_by_line_and_can_be_dropped(tmp_path):
    blocks = deposit(0)
    first = blocks[:1].assign(Value=1e9)
    faulty = pd.concat([blocks, first, first.assign(X=first.X + 4), first.assign(Y=first.Y + 12.5e7)])
    text, line = "A title\n\n" + csv(faulty), len(blocks) + 4
    with pytest.raises(
        InputError, match=f"grid .line {line + 1}.*others .line {line + 2}.*place .line {line}.*deposit.drop"
    ):
        loaded(tmp_path, text)
    result = pit(loaded(tmp_path, text, drop=["off_grid", "strays", "duplicates"]))
    assert result.objective == pit(loaded(tmp_path, csv(blocks))).objective
    assert (len(result.blocks), result.blocks.period[-3:].sum(), len(result.case.notes)) == (len(faulty), 0, 3)


def test_gaps_are_reported(tmp_path):
    assert "2 cell(s) inside columns" in loaded(tmp_path, csv(deposit(0).drop([1, 2]))).notes[0]


def test_sub_blocks_without_sizes_are_not_taken_for_a_fine_grid(tmp_path):
    with pytest.raises(InputError, match=r"deposit\.sizes"):
        loaded(tmp_path, csv(sub_blocked(deposit(0)).drop(columns=["XINC", "YINC", "ZINC"])))


def test_an_archive_of_several_files_needs_its_member(tmp_path):
    with zipfile.ZipFile(tmp_path / "both.zip", "w") as archive:
        for seed in range(2):
            archive.writestr(f"{seed}.csv", csv(deposit(seed)))
    with pytest.raises(InputError, match=r"deposit\.member"):
        loaded(tmp_path, (tmp_path / "both.zip").read_bytes())
    chosen = pit(loaded(tmp_path, (tmp_path / "both.zip").read_bytes(), member="1.csv"))
    assert chosen.objective == pit(loaded(tmp_path, csv(deposit(1)))).objective


def test_input_past_the_size_limits(tmp_path, monkeypatch):
    monkeypatch.setattr(unpack, "MAX_FILE_BYTES", 100_000)
    monkeypatch.setattr(table, "MAX_TABLE_ROWS", 100)
    for content in (b"1" * 200_000, gzip.compress(b"1" * 200_000), csv(deposit(0)), "1," * 3000):
        with pytest.raises(InputError, match="limit"):
            loaded(tmp_path, content)


def test_a_code_that_matches_nothing_is_reported(tmp_path):
    text = unicodedata.normalize("NFD", csv(deposit(0)))
    assert loaded(tmp_path, text, value="(rock == 'óxido') + (rock == 'na')").notes == ("no block has rock == 'na'",)
