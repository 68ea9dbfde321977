"""The page, in a real browser."""

import json
import os
import re
import shlex
import shutil
from dataclasses import replace

import numpy as np
import pytest
from helpers import ELL, SMALL
from mapped import CRATES, FREE, PARAMETERS, ROOM
from playwright.sync_api import expect, sync_playwright
from recordings import at, ell_points, write_bag
from room import Drive, standing

from floreo_ros.bags.reader import Bag
from floreo_ros.config import load_config
from floreo_ros.core import Pipeline, Scan
from floreo_ros.evaluation.report import Report
from floreo_ros.messages.intake import Result

BROWSER = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
NAME = "<script>alert(1)</script><img src=x onerror=alert(2)>"


pytestmark = pytest.mark.skipif(BROWSER is None and not os.environ.get("CI"), reason="Chromium is not installed")
# How many of the view's pixels, in its left half and in its right, are as bright as points.
LIT = """canvas => [0, 1].map(half => {
    const {data} = canvas.getContext("2d").getImageData(half * canvas.width / 2, 0, canvas.width / 2, canvas.height);
    return data.filter((value, i) => i % 4 == 1 && value > 120).length;
})"""


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=BROWSER, args=["--disable-background-networking"])


@pytest.fixture
def visit(browser, tmp_path):
    """Opens page.html. It must raise no error, open no dialog and fetch nothing."""
    page, trouble = browser.new_page(viewport={"width": 1200, "height": 800}), []
    for event in ("pageerror", "dialog"):
        page.on(event, lambda what: trouble.append(what))
    page.on("request", lambda request: request.url.startswith(("file:", "blob:")) or trouble.append(request.url))

    def call():
        page.goto((tmp_path / "page.html").as_uri())
        expect(page.locator("#clock")).to_contain_text("scan 1 of", timeout=20_000)
        return page

    yield call
    assert page.locator("img").count() == 0 and trouble == []
    page.close()


def test_the_page_plays_scrubs_zooms_and_keeps_names_as_text(run, bag, tmp_path, visit):
    (tmp_path / "odd.yaml").write_text(
        json.dumps({"dictionary": {"classes": [NAME], NAME: {"vertices": ELL.tolist()}}})
    )
    params = "--params=small.yaml", "--params=odd.yaml"
    truth = [json.loads(line) for line in run("track", bag, *params).out.splitlines()]
    truth[12]["objects"].append(truth[12]["objects"][0] | {"id": 99, "x": 30})
    (tmp_path / "truth.jsonl").write_text("\n".join(map(json.dumps, truth)))
    run("report", bag, *params, "--truth", "truth.jsonl", "-o", "page.html")

    page = visit()
    clock, view = page.locator("#clock"), page.locator("#view")

    def picture():
        return view.evaluate("canvas => canvas.toDataURL()")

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


def numbers(text):
    return [float(each) for each in re.findall(r"-?\d+\.?\d*", text)]


def test_two_sensors_are_drawn_at_once_and_a_click_shows_the_pose_and_what_explain_says(run, tmp_path, visit):
    scene = Drive(standing, 2.5, scenery=[ROOM, CRATES[FREE]])
    messages = scene.messages(scene.laser(), scene.laser(topic="/rear", late=0.05))
    for topic, _, scan in (each for each in messages if hasattr(each[2], "ranges")):
        scan.ranges[(np.cos(-np.pi + scan.angle_increment * np.arange(540)) > 0) == (topic == "/rear")] = np.nan
    rear = {"topic": "rear", "type": "laser_scan", "height": 0.2, "noise_std": 0.015}
    two = {"sensors": {"names": ["main", NAME], NAME: rear}, "output.poses": ["crate"]}
    (tmp_path / "my robot.yaml").write_text(json.dumps(PARAMETERS | two))
    words = write_bag(tmp_path / "two.mcap", messages), "--params", "indoor", "--params", "my robot.yaml"
    run("report", *words, "-o", "page.html")
    run("track", *words, "-o", "out.mcap")
    with Bag(tmp_path / "out.mcap", print) as written:
        *_, (*_, published) = written.messages({"/floreo/poses/crate"})

    page = visit()
    view, lit = page.locator("#view"), []
    view.hover()
    page.mouse.wheel(0, 300)  # Until the walls are in view.
    page.wait_for_timeout(300)
    for scan in (48, 49):
        page.locator("#scrub").fill(str(scan))
        lit.append(view.evaluate(LIT))
    assert np.min(lit) > 500 and lit[0] == pytest.approx(lit[1], rel=0.1)
    expect(page.locator("#sensors")).to_contain_text(NAME)
    expect(page.locator("#clock")).to_contain_text(NAME)
    place, turn = published.pose.position, published.pose.orientation
    x, y, degrees = numbers(page.locator("#poses").inner_text())
    assert (x, y) == pytest.approx((place.x, place.y), abs=0.001)
    assert np.exp(1j * np.radians(degrees)) == pytest.approx(complex(turn.w, turn.z) ** 2, abs=0.002)

    def pointed(x, y):
        view.hover(position={"x": x, "y": y})
        return complex(*numbers(page.locator("#pointer").inner_text()))

    corner, metres = pointed(100, 100), (pointed(600, 100) - pointed(100, 100)).real / 500
    view.click(position={"x": 100 + (FREE - corner).real / metres, "y": 100 - (FREE - corner).imag / metres})
    assert numbers(page.locator("#place").inner_text())[:2] == pytest.approx([FREE.real, FREE.imag], abs=0.03)
    page.click("#moment")
    said = run(*shlex.split(page.locator("#command").inner_text())[1:]).out
    assert "it is named 'crate'" in said and page.locator("#words").inner_text().split() == said.split()
    assert sum(page.locator("#above").evaluate(LIT)) > 500 and sum(page.locator("#ahead").evaluate(LIT)) > 500

    run("report", *words, "--smooth", "-o", "page.html")
    visit().select_option("#tracks", "1")
    expect(page.locator("#words")).to_contain_text("it is named 'crate'")


def test_a_heading_that_flips_stays_level_and_a_track_has_one_name(tmp_path, visit):
    config = load_config(SMALL)
    (seen,) = Pipeline(config).update(Scan(at(0), ell_points(0)))
    report = Report("flips", config, 20)
    for number in range(20):
        flipping = replace(seen, label="crate" if number < 8 else "unknown", heading_status=1)
        objects = [
            replace(flipping, id=1, heading=0.5 - np.pi * (number % 2) - 0.001 * number),
            replace(seen, id=2, heading=float(np.angle(1j**number * np.exp(0.1j))), heading_status=2),
        ]
        report.add(Result("odom", Scan(at(number), ell_points(number), "main"), objects))
    report.write(tmp_path / "page.html")

    page = visit()
    assert page.locator("#tracks option").all_inner_texts()[1] == "crate 1, from 0.0 s"
    page.select_option("#tracks", "1")
    assert numbers(page.locator("#heading").get_attribute("aria-label")) == pytest.approx([8, 48], abs=1)
    page.locator("#scrub").fill("19")
    expect(page.locator("#name")).to_have_text(re.compile("crate 1: .*; now unknown"))
    page.select_option("#tracks", "2")  # It spins five times round.
    assert np.abs(numbers(page.locator("#heading").get_attribute("aria-label"))).max() <= 180
