import shutil

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

from pitcontrol import schedule, solve
from tests.formats.forms import csv, deposit, loaded
from tests.support import layered

MARKUP = "</script><img src=x onerror=document.title='run'> $a_$ & <b>"
LIMITS = {
    "schedule": {"periods": 3, "discount_rate": 0.1},
    "name": MARKUP,
    "units": {"length": MARKUP, "money": MARKUP},
}
QUIET = ["--disable-background-networking", "--disable-component-update", "--enable-unsafe-swiftshader"]
TWO_FRAMES = "new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))"


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if path is None:
        pytest.skip("no Chromium on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@pytest.mark.parametrize("kind", ["blocks", "section"])
def test_the_report_opens_offline_turns_and_steps(browser, tmp_path, kind):
    if kind == "blocks":
        case = loaded(tmp_path, csv(deposit(0)))
        result = schedule(case.replace(LIMITS | {"capacity": {MARKUP: {"use": "tonnes", "limit": 1e5}}}), "toposort")
    else:
        result = solve(layered(LIMITS | {"capacity": {MARKUP: {"limit": 1e4}}, "solver.nodes": 41}))
    result.save(tmp_path / "out")
    page, faults, asked = browser.new_page(offline=True, viewport={"width": 500, "height": 600}), [], []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("request", lambda request: asked.append(request.url))
    page.goto((tmp_path / "out/report.html").as_uri())
    page.wait_for_selector(".pit canvas")
    assert page.title() == page.inner_text("h1") == MARKUP
    assert MARKUP in page.inner_text("table")
    assert f"{result.objective:,.0f}" in page.inner_text(".cards")
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * len(result.figures())

    page.locator("input").fill("1")
    shown = page.evaluate("document.querySelector('.pit').data[0].z")
    saved = np.loadtxt(tmp_path / "out/surfaces/period_01.xyz")[:, 2]
    assert shown[:: len(shown) // len(saved)] == pytest.approx(saved, abs=0.01)
    assert page.inner_text("output") == "end of period 1"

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
    assert not faults
    assert [url for url in asked if not url.startswith(("data:", "blob:"))] == [page.url]
    page.close()
