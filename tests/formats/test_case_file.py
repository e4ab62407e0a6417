"""Case files as people type and paste them."""

import pytest

from pitcontrol import InputError, load_case, pit, schedule
from pitcontrol.formats.case_file import parse_change, parse_variation, read_tables
from pitcontrol.settings.validation import validate
from tests.support import block_case, random_blocks

CASE = """name = "Pit\u00a0“A” – l’est"  # it’s a “comment
[deposit]
x = [-100, 500]
max_depth = 160
gain = "10 - depth / 10"
[slope]
angle = 45
border = "open"
"""


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (" = ", "\u00a0=\u00a0"),
        (" = ", "\u202f=\u3000"),
        ("\n[", "\n\u00a0\n\u200b["),
        ("45\n", "45\ufeff\u2028"),
        ("-100", "\u2212100"),
        ("-100", "–100"),
        ('"open"', "“open”"),
        ('"open"', "„open“"),
        ('"open"', "‘open’"),
        ('"open"', '"open”'),
    ],
)
def test_typographic_characters_between_strings_are_plain_ones(old, new, tmp_path):
    (tmp_path / "plain.toml").write_text(CASE, "utf-8")
    (tmp_path / "pasted.toml").write_text(CASE.replace(old, new), "utf-8")
    tables = read_tables(tmp_path / "pasted.toml")
    assert tables == read_tables(tmp_path / "plain.toml")
    assert tables["name"] == "Pit\u00a0“A” – l’est"


def test_digits_parted_by_a_no_break_space_are_refused_with_their_line(tmp_path):
    (tmp_path / "case.toml").write_text(CASE.replace("160", "1\u00a0600"), "utf-8")
    with pytest.raises(InputError, match="line 4"):
        load_case(tmp_path / "case.toml")


def test_a_change_may_be_pasted_too():
    assert parse_change("deposit.x\u00a0=\u00a0[\u22125,\u00a05]") == ("deposit.x", [-5, 5])


def test_every_choice_takes_any_letter_case():
    settings = validate(
        {
            "deposit": {"file": "Blocks.CSV", "value": 1, "drop": ["Strays", "OFF_GRID"]},
            "slope": {"angle": 45, "border": "OPEN\u00a0"},
            "solver": {"method": "HJB", "start": "Ｆｌａｔ"},
            "uncertainty": {
                "column": "Cu",
                "criterion": "CVaR",
                "simulate": {"count": 2, "range": 1, "cv": 1, "distribution": "Gaussian"},
            },
        }
    )
    assert (settings.deposit.file, settings.deposit.drop) == ("Blocks.CSV", ("strays", "off_grid"))
    assert (settings.slope.border, settings.solver.method, settings.solver.start) == ("open", "hjb", "flat")
    assert (settings.uncertainty.criterion, settings.uncertainty.simulate.distribution) == ("cvar", "gaussian")
    assert schedule(block_case(random_blocks(0)), "Greedy").method == "greedy"


def test_a_formula_may_be_typeset():
    blocks = random_blocks(0).assign(rock="a–b")
    typeset = "2\u00a0× value\u200b − (tonnes ≥ 7) ÷ 2 + (rock == ‘a–b’)"
    plain = "2 * value - (tonnes >= 7) / 2 + 1"
    found, expected = (pit(block_case(blocks, {"deposit.value": value})).objective for value in (typeset, plain))
    assert found == expected


def test_values_may_hold_commas():
    assert parse_variation("a=[1, 2],max(x, 0),'p,q', 3") == ("a", [[1, 2], "max(x, 0)", "p,q", 3])
