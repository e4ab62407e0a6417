"""MineLib's own forms."""

from pathlib import Path

import pytest

from pitcontrol import InputError, MineLibCase, check, pit, schedule
from tests.support import CASES

PREC = "0 0\n1 0\n2 2 0 1\n3 0\n"
VALUES = "OBJECTIVE_FUNCTION:\n0 -1\n1 -2\n2 10\n3 4\n"
UPIT = f"NAME: toy\nTYPE: UPIT\nNBLOCKS: 4\n{VALUES}EOF\n"
CPIT = f"""TYPE: CPIT
NBLOCKS: 4
NPERIODS: 2
NRESOURCE_SIDE_CONSTRAINTS: 1
DISCOUNT_RATE: 0.25
{VALUES}RESOURCE_CONSTRAINT_LIMITS:
0 0 L 1
0 1 L 1
RESOURCE_CONSTRAINT_COEFFICIENTS:
0 0 1
1 0 1
2 0 1
3 0 1
"""
BLOCKS = "0 0 0 1 OX 0.5\n1 1 0 1 OX 0.5\n2 0 0 0 FR 1.5\n3 2 0 1 OX 0.5\n"


@pytest.fixture(autouse=True)
def instances(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for ending, text in {"prec": PREC, "upit": UPIT, "cpit": CPIT}.items():
        Path(f"toy.{ending}").write_text(text)


@pytest.mark.parametrize("free", ["L infinity", "L Infinity", "L 1e308", "G -infinity", "I -infinity +INF", "I 0 inf"])
@pytest.mark.parametrize("method", ["milp", "toposort", "gittins"])
def test_infinity_leaves_a_limit_free(free, method):
    Path("toy.cpit").write_text(CPIT.replace("0 1 L 1", f"0 1 {free}"))
    result = schedule(MineLibCase("toy.cpit"), method)
    assert result.objective == pytest.approx(4 + 0.8 * 7)
    result.save("out", figures=free == "L infinity" and method == "milp", minelib=True)
    assert check("out").passed
    assert schedule(MineLibCase("out/minelib.cpit"), method).objective == pytest.approx(result.objective)


def test_minus_infinity_forbids_a_block():
    Path("toy.upit").write_text(UPIT.replace("1 -2", "1 -infinity"))
    assert pit(MineLibCase("toy.upit")).objective == 4


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("2 10", "2 infinity", "line 9: a value may be -infinity"),
        ("2 10", "2 nan", "line 9: expected"),
        ("2 10", "-inf 10", "line 9: unknown block"),
        ("0 0 L 1", "0 0 G infinity", "line 12: no use can meet"),
        ("3 0 1", "3 0 infinity", "line 18: expected"),
    ],
)
def test_an_infinity_without_a_meaning_is_refused(old, new, said):
    Path("toy.cpit").write_text(CPIT.replace(old, new))
    with pytest.raises(InputError, match=said):
        MineLibCase("toy.cpit")


@pytest.mark.parametrize(
    "content",
    [
        BLOCKS.replace(" ", ":").encode(),
        BLOCKS.replace(" ", " : ").encode(),
        BLOCKS.replace(" ", ":\t").replace("\n", "\r\n").encode("utf-16"),
        "".join(line.replace(" ", ":", 1) for line in BLOCKS.splitlines(keepends=True)).encode(),
        f"% from: a survey\nid x y z rock cu\n{BLOCKS}".replace(" ", ":").encode("utf-8-sig"),
    ],
)
def test_colons_part_the_fields_of_the_geometry(content):
    Path("toy.blocks").write_bytes(content)
    blocks = pit(MineLibCase("toy.upit")).blocks
    assert blocks[["x", "z", "period"]].to_numpy().tolist() == [[0, 1, 1], [1, 1, 1], [0, 0, 1], [2, 1, 1]]


@pytest.mark.parametrize(
    ("name", "text", "worth"),
    [
        ("toy_upit.sol", "0\n1\n2\n", 7),
        ("toy_upit.sol", "% four columns\r\n0 0 0 1\r\n1:0:0:1.000000\r\n2\t1\t0\t1\r\n3 0 0 0\r\nEOF", 7),
        ("toy_upit.sol", "", 0),
        ("toy.sol", "3\n", 4),
        ("toy.sol", "3 0 1 1\n", 3.2),
        ("toy_cpit.sol", "3 0 0 1\n0 0 1 1\n", 3.2),
    ],
)
def test_a_solution_is_checked_in_either_form(name, text, worth):
    Path(name).write_text(text)
    found = check(name)
    assert (found.passed, found.objective) == (True, pytest.approx(worth))


def test_a_solution_that_breaks_precedence_fails():
    Path("toy_upit.sol").write_text("0\n2\n")
    assert check("toy_upit.sol").violations == ("block 2 is dug before block 1, which must precede it",)


@pytest.mark.parametrize(
    ("name", "text", "said"),
    [
        ("toy_upit.sol", "0\n4\n", "line 2: unknown block 4"),
        ("toy_upit.sol", "0\n0\n", "line 2: block 0 is listed twice"),
        ("toy_upit.sol", "0\n1 0 0 1\n", "line 2: expected"),
        ("toy_cpit.sol", "0 0 2 1\n", "line 1: unknown period 2"),
        ("toy_cpit.sol", "0 0 0 0.5\n", "line 1: takes 0.5 of block 0"),
        ("toy_cpit.sol", "0\n", "ids alone"),
        ("other_upit.sol", "0\n", "needs its instance beside it: other.upit"),
    ],
)
def test_a_malformed_solution_is_refused(name, text, said):
    Path(name).write_text(text)
    with pytest.raises(InputError, match=f"{name}: .*{said}"):
        check(name)


def test_a_final_pit_is_written_in_both_forms():
    pit(MineLibCase("toy.upit")).save("out", figures=False, minelib=True)
    assert Path("out/minelib_upit.sol").read_text() == "0\n1\n2\n3\n"
    assert Path("out/minelib.sol").read_text().startswith("0 0 0 1\n")
    assert check("out/minelib_upit.sol").objective == check("out/minelib.sol").objective == 11


def test_the_published_schedule_of_marvin(data_file):
    found = check(data_file("marvin_cpit.sol"))
    assert (found.passed, round(found.objective)) == (True, 820_726_048)


def test_a_pcpsp_says_that_blocks_stay_whole():
    case = MineLibCase(CASES.parent / "tests/faults/32-split-block.pcpsp")
    result = schedule(case)
    assert result.objective == 100
    assert "bounds are for whole blocks" in result.to_dict()["warning"]
    assert result.bounds["linear relaxation"] == pytest.approx(150)  # half of the second block, and none to the dump
    assert pit(case).to_dict()["warning"] is None


@pytest.mark.parametrize("ending", ["upit", "prec"])
def test_endings_may_differ_in_letter_case(ending):
    Path(f"toy.{ending}").rename(f"toy.{ending.upper()}")
    assert pit(MineLibCase("toy.UPIT" if ending == "upit" else "toy.upit")).objective == 11
