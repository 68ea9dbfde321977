"""`--smooth`, as a user runs it."""

import base64
import gzip
import json
import re

import numpy as np
from recordings import at, drive, write_bag

from floreo_ros.bags.reader import Bag

SMALL = "--params", "small.yaml"


def scans(text):
    return [json.loads(line) for line in text.splitlines()]


def test_the_same_form_as_live_with_the_speed_known_from_the_first_scan(run, bag):
    live, smoothed = (scans(run("track", bag, *SMALL, *more).out) for more in ([], ["--smooth"]))
    assert [(each["stamp_ns"], each["frame_id"]) for each in smoothed] == [(at(n), "odom") for n in range(20)]
    assert smoothed[5]["objects"][0].keys() == live[5]["objects"][0].keys()
    told = [(each["x"], each["y"], each["speed"]) for scan in smoothed for each in scan["objects"]]
    np.testing.assert_allclose(told, [(10 + 0.2 * number, 3, 2) for number in range(20)], atol=0.15)


def test_mcap_holds_the_same_objects(run, bag, tmp_path):
    lines = scans(run("track", bag, *SMALL, "--smooth").out)
    run("track", bag, *SMALL, "--smooth", "-o", "labels.mcap")
    with Bag(tmp_path / "labels.mcap", print) as written:
        speeds = [each.objects[0].twist.twist.linear.x for *_, each in written.messages({"/floreo/objects"})]
    assert speeds == [scan["objects"][0]["speed"] for scan in lines]


def test_a_bag_that_loops(run, tmp_path):
    twice = [(topic, time_ns + lap * 3 * 10**9, message) for lap in (0, 1) for topic, time_ns, message in drive()]
    smoothed = scans(run("track", write_bag(tmp_path / "loop.mcap", twice), *SMALL, "--smooth").out)
    told = [(scan["stamp_ns"], each["id"]) for scan in smoothed for each in scan["objects"]]
    assert told == [(at(number), lap) for lap in (1, 2) for number in range(20)]


def test_a_folder_of_live_results_is_not_taken_for_smoothed_ones(run, bag, tmp_path):
    words = "track", bag, *SMALL, "-o", "out"
    run(*words)
    assert "1 bags tracked" in run(*words, "--smooth").err
    assert (tmp_path / "out" / "drive.jsonl").read_text() == run("track", bag, *SMALL, "--smooth").out
    assert "1 skipped" in run(*words, "--smooth").err


def test_the_report_shows_the_smoothed_objects_over_the_points(run, bag, tmp_path):
    (tmp_path / "labels.jsonl").write_text(run("track", bag, *SMALL, "--smooth").out)
    run("report", bag, *SMALL, "--smooth", "--truth", "labels.jsonl", "-o", "page.html")
    packed = re.findall(r"H4sI[\w+/=]+", (tmp_path / "page.html").read_text())
    data = next(json.loads(raw) for each in packed if (raw := gzip.decompress(base64.b64decode(each)))[:2] == b'{"')
    assert data["figures"]["all"]["centre_m"] == 0 and data["figures"]["all"]["mota"] == 1
    assert all(scan["points"] == 56 and abs(scan["objects"][0][7] - 2) < 0.15 for scan in data["scans"])


def test_a_bag_with_no_usable_scan_leaves_no_file(run, tmp_path):
    bag = write_bag(tmp_path / "drive.mcap", drive())
    done = run("track", bag, *SMALL, "--set", "limits.max_points=5", "--smooth", "-o", "labels.jsonl", code=2)
    assert "no scan could be tracked" in done.err and not (tmp_path / "labels.jsonl").exists()
