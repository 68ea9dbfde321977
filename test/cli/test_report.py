"""The page, in a real browser."""

import json
import os
import shutil

import pytest
from helpers import ELL
from playwright.sync_api import expect, sync_playwright

BROWSER = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
NAME = "<script>alert(1)</script><img src=x onerror=alert(2)>"


@pytest.mark.skipif(BROWSER is None and not os.environ.get("CI"), reason="Chromium is not installed")
def test_the_page_plays_scrubs_zooms_and_keeps_names_as_text(run, bag, tmp_path):
    (tmp_path / "odd.yaml").write_text(
        json.dumps({"dictionary": {"classes": [NAME], NAME: {"vertices": ELL.tolist()}}})
    )
    params = "--params=small.yaml", "--params=odd.yaml"
    truth = [json.loads(line) for line in run("track", bag, *params).out.splitlines()]
    truth[12]["objects"].append(truth[12]["objects"][0] | {"id": 99, "x": 30})
    (tmp_path / "truth.jsonl").write_text("\n".join(map(json.dumps, truth)))
    run("report", bag, *params, "--truth", "truth.jsonl", "-o", "page.html")

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=BROWSER, args=["--disable-background-networking"])
        page, trouble = browser.new_page(viewport={"width": 1200, "height": 800}), []
        for event in ("pageerror", "dialog"):
            page.on(event, lambda what: trouble.append(what))
        page.on("request", lambda request: request.url.startswith(("file:", "blob:")) or trouble.append(request.url))
        page.goto((tmp_path / "page.html").as_uri())
        clock, view = page.locator("#clock"), page.locator("#view")

        def picture():
            return view.evaluate("canvas => canvas.toDataURL()")

        expect(clock).to_contain_text("scan 1 of 20")
        page.click("#play")
        expect(clock).to_contain_text("scan 20 of 20", timeout=20_000)
        page.locator("#scrub").fill("5")
        expect(clock).to_contain_text("scan 6 of 20")
        view.click()  # The view follows the object, so it is in the middle.
        expect(page.locator("#name")).to_contain_text(f"{NAME} 1: 4.00 × 3.00 m")
        assert page.locator(".chart").evaluate_all("all => new Set(all.map(chart => chart.toDataURL())).size") == 3
        before = picture()
        page.mouse.wheel(0, 400)
        page.wait_for_timeout(300)
        assert picture() != before
        page.get_by_role("button", name="1 missed").click()
        expect(clock).to_contain_text("scan 13 of 20")
        expect(page.locator("#figures")).to_contain_text(NAME)
        assert page.locator("img").count() == 0 and trouble == []
