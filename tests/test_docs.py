"""Every example in the docs runs, in order, and every link leads somewhere."""

import re
import shlex
import shutil
import tomllib
from pathlib import Path

import pytest
from typer.testing import CliRunner

import pitcontrol
from pitcontrol.cli.app import app
from pitcontrol.settings.validation import validate
from tests.support import CASES

ROOT = CASES.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BASE = {"deposit": {"file": "blocks.csv", "value": 0}, "slope": {"angle": 45}}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_and_links(page, tmp_path, monkeypatch):
    shutil.copytree(CASES, tmp_path / "cases")
    monkeypatch.chdir(tmp_path)
    text, names = page.read_text("utf-8"), {}
    for language, code in re.findall(r"^```(\w+)\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
        elif language == "toml":
            validate(BASE | tomllib.loads(code))
            for name in re.findall(r"\A# (\w+\.toml)", code):
                Path(name).write_text(code)
        elif language == "sh":
            for line in code.splitlines():
                done = CliRunner().invoke(app, shlex.split(line)[1:], catch_exceptions=False)
                assert done.exit_code == 0, done.output
    assert all((page.parent / source).is_file() for source in re.findall(r'<img src="(.*?)"', text))
    for target, anchor in re.findall(r"]\(([^)#:]+)#?([^)]*)\)", text):
        assert (page.parent / target).is_file()
        if anchor:
            headings = re.findall(r"^#+ (.*)", (page.parent / target).read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_the_architecture_names_files_that_exist():
    text = (ROOT / "docs/architecture.md").read_text("utf-8")
    paths = re.findall(r"`(\w+/[\w/]*(?:\.py)?)`", text)
    assert "continuous/hjb/recursion.py" in paths
    assert [path for path in paths if not ((ROOT / "pitcontrol" / path).exists() or (ROOT / path).exists())] == []


def test_every_public_name_is_documented():
    text = (ROOT / "docs/python.md").read_text("utf-8")
    assert [name for name in pitcontrol.__all__ if not re.search(rf"`{name}[`(]", text)] == []


@pytest.mark.parametrize("path", sorted(CASES.glob("*.toml")), ids=lambda path: path.stem)
def test_every_shipped_case_loads(path, data_file):
    for file in re.findall(r'^file = "(.*)"', path.read_text("utf-8"), re.MULTILINE):
        data_file(file)
    assert pitcontrol.load_case(path).name == tomllib.loads(path.read_text("utf-8"))["name"]
