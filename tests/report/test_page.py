import json
import shutil
from contextlib import contextmanager

import numpy as np
import pytest
from playwright.sync_api import sync_playwright
from typer.testing import CliRunner

from pitcontrol import Case, check, schedule, solve
from pitcontrol.cli.app import app
from tests.formats.forms import csv, deposit, loaded
from tests.support import layered

MARKUP = "</script><img src=x onerror=document.title='run'> $a_$ & <b>"
LIMITS = {
    "schedule": {"periods": 3, "discount_rate": 0.1},
    "name": MARKUP,
    "units": {"length": MARKUP, "money": MARKUP},
}
QUIET = ["--disable-background-networking", "--disable-component-update", "--enable-unsafe-swiftshader"]
MESH = "document.querySelector('.pit').data[0]"
PATIENCE = 120_000  # milliseconds; there may be no graphics card
TWO_FRAMES = "new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))"


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if path is None:
        pytest.skip("no Chromium on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@contextmanager
def opened(browser, folder):
    """Offline. It must raise no error, and ask for no other file."""
    page, faults, asked = browser.new_page(offline=True, viewport={"width": 500, "height": 600}), [], []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("request", lambda request: asked.append(request.url))
    page.goto((folder / "report.html").as_uri(), timeout=PATIENCE)
    page.wait_for_selector(".pit canvas", timeout=PATIENCE)
    yield page
    assert not faults
    assert [url for url in asked if not url.startswith(("data:", "blob:"))] == [page.url]
    page.close()


@pytest.mark.parametrize("kind", ["blocks", "section"])
def test_the_report_opens_offline_turns_and_steps(browser, tmp_path, kind):
    if kind == "blocks":
        case = loaded(tmp_path, csv(deposit(0)))
        result = schedule(case.replace(LIMITS | {"capacity": {MARKUP: {"use": "tonnes", "limit": 1e5}}}), "toposort")
    else:
        result = solve(layered(LIMITS | {"capacity": {MARKUP: {"limit": 1e4}}, "solver.nodes": 41}))
    result.save(tmp_path / "out")
    with opened(browser, tmp_path / "out") as page:
        assert page.title() == page.inner_text("h1") == MARKUP
        assert MARKUP in page.inner_text("table")
        assert f"{result.objective:,.0f}" in page.inner_text(".cards")
        assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * len(
            result.figures()
        )

        page.locator("input").fill("1")
        shown = page.evaluate(f"{MESH}.z")
        saved = np.loadtxt(tmp_path / "out/surfaces/period_01.xyz")[:, 2]
        assert shown[:: len(shown) // len(saved)] == pytest.approx(saved, abs=0.01)
        assert page.inner_text("output") == "end of period 1"

        assert_that_it_turns(page)


def assert_that_it_turns(page):
    page.locator(".pit").scroll_into_view_if_needed()
    box, eye = page.locator(".pit").bounding_box(), "document.querySelector('.pit').layout.scene.camera.eye.x"
    before = page.evaluate(eye)
    for _ in range(5):  # on a busy machine, a drag is lost while the view is still being drawn again
        page.mouse.move(box["x"] + 100, box["y"] + 200)
        page.mouse.down()
        for across in (150, 200, 250, 300):
            page.mouse.move(box["x"] + across, box["y"] + 200)
            page.evaluate(TWO_FRAMES)  # the camera moves only as frames are drawn
        page.mouse.up()
        page.evaluate(TWO_FRAMES)
        if abs(page.evaluate(eye) - before) > 0.1:
            break
    page.wait_for_function(f"Math.abs({eye} - {before}) > 0.1")


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    done = CliRunner().invoke(app, ["demo", "--out", str(folder)], catch_exceptions=False)
    assert done.exit_code == 0
    return folder, done.stdout, json.loads((folder / "result.json").read_text())


def test_the_demo_digs_pushbacks_at_a_falling_cut_off(demo):
    folder, printed, record = demo
    cutoffs = [row["destinations"]["plant"]["cutoff_value"] for row in record["periods"]]
    assert "synthetic" in printed and record["objective"] > 0 and check(folder).passed
    assert len(record["pushbacks"]) == 3 and min(cutoffs[:2]) > max(cutoffs[3:]) and cutoffs[0] > 2 * cutoffs[-1] > 0
    assert "objective" not in printed and "Marginal rock" not in printed


def test_the_pit_is_coloured_by_pushback(browser, demo):
    folder, _, record = demo
    with opened(browser, folder) as page:
        assert page.inner_text(".cards div").split() == [f"{record['objective']:,.0f}", "NPV", "($)"]
        assert page.locator(".key span").all_inner_texts() == ["pushback 1", "pushback 2", "pushback 3"]
        colours = [each["colour"] for each in json.loads(page.text_content("#surfaces"))[0]["pushbacks"]]
        shown = {}
        for period in (0, 1, len(record["periods"])):
            page.locator("input").fill(str(period))
            shown[period] = set(page.evaluate(f"{MESH}.facecolor")) & set(colours)
        ground, first, last = shown.values()
        assert not ground and colours[0] in first and colours[2] in last and colours[0] not in last


def test_a_million_blocks_make_a_page_under_30_mb(browser, tmp_path, monkeypatch):
    """On so many columns and periods that the 3D view is at its largest."""
    monkeypatch.setattr("pitcontrol.results.saving.surface_files", lambda _: {})  # slow, and no part of the page
    x, y, z = np.indices((200, 200, 25))
    value = 40 * np.exp(-((x - 90) ** 2 + (y - 110) ** 2 + 6 * (z - 18) ** 2) / 150) - 1
    case = Case(
        deposit={"blocks": {"value": value.round(1)}, "block_size": [10, 10, 10], "value": "value"},
        slope={"angle": 45, "benches": 2},
        schedule={"periods": 24, "discount_rate": 0.1},
        capacity={"mine": {"use": 1, "limit": 600}},
    )
    result = schedule(case, "greedy")
    result.save(tmp_path)
    assert (tmp_path / "report.html").stat().st_size < 30e6
    with opened(browser, tmp_path) as page:
        assert f"{result.objective:,.0f}" in page.inner_text(".cards")
        floor = 10 * result.blocks.query("period > 0").z.min() - 5
        assert page.evaluate(f"[{MESH}.z.length, Math.min(...{MESH}.z)]") == [200 * 200, floor]
