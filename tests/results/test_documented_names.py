"""The docs' tables of attributes and keys name exactly what results have."""

import json
import re

import pytest

import pitcontrol
from tests.support import CASES

METHODS = {"to_dict", "figures", "save"}


def table_rows(page, first_heading):
    """The names in backticks, cell by cell, in each table of the page whose headings start so."""
    text = (CASES.parent / "docs" / page).read_text("utf-8")
    tables = re.findall(rf"^\| {re.escape(first_heading)}.*\n.*\n((?:\|.*\n)+)", text, re.MULTILINE)
    lines = "".join(tables).splitlines()
    return [[set(re.findall(r"`(\w+)[`(]", cell)) for cell in line.split("|")[1:-1]] for line in lines]


def documented(first_heading, name):
    [cells] = [cells for names, *cells in table_rows("python.md", first_heading) if names == {name}]
    return cells


def attributes_of(kind):
    return {name for name in (*dir(kind), *kind.__dataclass_fields__) if not name.startswith("_")}


@pytest.mark.parametrize("kind", ["section", "schedule", "risk", "comparison", "sweep"])
def test_attributes_and_keys(results, kind):
    result = results[kind]
    attributes = attributes_of(type(result)) - METHODS
    keys = set(result.to_dict())
    if kind == "risk":
        attributes -= attributes_of(pitcontrol.BlockResult)
        keys -= set(results["schedule"].to_dict())
    if kind == "comparison":
        keys -= set(result.best.to_dict())
    columns = documented("class | attributes that", type(result).__name__)
    assert columns == [attributes & keys, attributes - keys, keys - attributes]


@pytest.mark.parametrize("name", ["Inspection", "Check"])
def test_attributes_of_findings(name):
    assert documented("class | attributes |", name) == [attributes_of(getattr(pitcontrol, name))]


@pytest.mark.parametrize("name", ["periods", "arcs", "nested", "pushbacks", "strategies", "runs"])
def test_keys_of_rows(results, name):
    keys = [set(row) for result in results.values() for row in getattr(result, name, None) or ()]
    in_every = set.intersection(*keys)
    assert documented("list |", name) == [in_every, set.union(*keys) - in_every]


def test_keys_of_the_saved_file(results, tmp_path):
    saved = set()
    for name, result in results.items():
        result.save(tmp_path / name, figures=False)
        record = json.loads((tmp_path / name / "result.json").read_text())
        assert record.keys() - result.to_dict().keys() == {"format", "files"}
        saved |= record.keys()
    rows = [row for page in ("commands.md", "uncertainty.md") for row in table_rows(page, "key | content")]
    assert set().union(*(names for names, *_ in rows)) == saved
