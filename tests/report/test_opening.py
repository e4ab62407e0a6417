"""What the page opens on, and what it admits to."""

import re

from pitcontrol import evaluate, schedule, solve
from pitcontrol.cli.tables import print_table
from pitcontrol.report.text import TextTable
from tests.support import block_case, layered, random_blocks


def page_of(result, folder):
    result.save(folder)
    page = (folder / "report.html").read_text("utf-8")
    return page[: page.index('<script id="surfaces"')]


def first_figure(page):
    return re.search(r'<img alt="(\w+)"', page[: page.index('<div id="views">')])[1]


def test_a_planner_reads_npv_life_ore_and_strip_first(tmp_path):
    changes = {"schedule.periods": 30, "capacity.mine.limit": 12_000, "slope.border": "open"}
    case = block_case(random_blocks(0), changes | {"report": {"tonnes": "tonnes", "ore": "value > 0"}})
    result = schedule(case, "greedy")
    page = page_of(result, tmp_path)
    cards = {label: figure for figure, label in re.findall(r"<div><b>(.*?)</b>(.*?)</div>", page)}
    dug = result.blocks.query("period > 0")
    ore = dug.tonnes[dug.value > 0].sum()
    assert next(iter(cards)) == "NPV" and first_figure(page) == "production"
    assert 1 < dug.period.max() < 30 and cards["mine life"] == f"{dug.period.max()} periods"
    assert (cards["tonnes of ore"], cards["strip ratio"]) == (f"{ore:.5g}", f"{dug.tonnes.sum() / ore - 1:.2f}")
    assert "schedule.discount_rate: 0" in page and "capacity.mine.use: the volume" in page
    assert "slope.border" not in page[page.index("Defaults and guesses") :]

    page = page_of(evaluate(case, result.blocks.assign(period=1)), tmp_path)
    assert page.index("capacity.mine is over its limit") < page.index('<div class="cards">')


def test_a_section_opens_on_its_arcs(tmp_path):
    page = page_of(solve(layered()), tmp_path)
    assert first_figure(page) == "optimality" and "solver.nodes: 201" in page


def test_a_wide_table_keeps_every_figure_within_100_columns(capsys):
    figures = [f"{number * 1_111_111_111:,}" for number in range(1, 15)]
    print_table(TextTable("Wide", ["row", *(f"use {nth}" for nth in range(14))], [["first", *figures]]))
    print_table(TextTable("Long", ["why"], [["word " * 50]]))
    printed = capsys.readouterr().out
    assert max(map(len, printed.splitlines())) <= 100
    assert set(figures) <= set(printed.split()) and printed.count("word") == 50
