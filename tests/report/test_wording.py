"""What the terminal and the page say, in a planner's words and within 100 columns."""

import pytest

from pitcontrol import evaluate, pit, schedule, solve
from pitcontrol.cli.tables import print_line, print_table, print_warning
from pitcontrol.report import text
from pitcontrol.report.tables import tables
from tests.support import block_case, layered, random_blocks

LIMITED = {"schedule": {"periods": 3, "discount_rate": 0.1}, "slope.border": "open"}


@pytest.fixture(scope="module")
def case():
    return block_case(random_blocks(0), LIMITED | {"capacity.mine": {"use": "1e6 * tonnes", "limit": 1.5e8}})


def test_long_lines_wrap_but_a_command_stays_whole(capsys):
    advice = "word " * 35 + "then run: pitcontrol draw 'my plan' --figure-format svg"
    print_line("breaks a rule", advice)
    print_warning(advice)
    for printed in capsys.readouterr():
        assert max(map(len, printed.splitlines())) <= 100 and printed.split()[-42:] == advice.split()[-42:]
        assert "pitcontrol draw 'my plan' --figure-format svg\n" in printed


def test_a_breach_has_thousands_separators(case):
    blocks = random_blocks(0)
    [breach] = evaluate(case, blocks.assign(period=1), time_limit=0.01).violations
    assert breach.endswith(f": {1e6 * blocks.tonnes.sum():,.0f} against 150,000,000")


def test_a_block_plans_prices_are_said_to_be_the_relaxations(case):
    [title] = [table.title for table in tables(schedule(case, "toposort").to_dict()) if "Shadow" in table.title]
    assert "of the relaxation" in title and len(title) <= 100


def test_the_page_says_what_it_shows_and_names_only_a_unit_that_was_given(case, tmp_path):
    result = schedule(case, "toposort")
    result.save(tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    dug = (result.blocks.period > 0).sum()
    assert f"<p>A schedule over 3 periods, of {dug} whole blocks. It is proven to be within {result.gap:.2%}" in page
    assert "length unit" not in page and '"unit":""' in page
    assert text.subtitle(pit(case).to_dict()).endswith("whole blocks. It is proven to be as good as any.")


def test_a_parameters_sensitivity_comes_with_its_caution(capsys):
    case = layered({"deposit.gain": "10 - depth / 10 - (x - at)**2 / 1e4", "parameters.at": 200, "solver.nodes": 21})
    for table in tables(solve(case).to_dict()):
        print_table(table)
    assert "moves the ore sideways" in capsys.readouterr().out
