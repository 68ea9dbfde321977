import json
import subprocess
import sys

import numpy as np
import pytest
from helpers import DATA, needs_data

from floreo_ros.evaluation import metrics

SQUARE = np.array([(1.0, 1), (-1, 1), (-1, -1), (1, -1)])


def thing(number, x, label="car", **more):
    return {
        "id": number,
        "label": label,
        "x": x,
        "y": 0,
        "heading": 0,
        "speed": 2,
        "polygon": (SQUARE + (x, 0)).tolist(),
        **more,
    }


def write(path, *scans, encoding="utf-8", **more):
    path.write_text(
        "".join(json.dumps({"stamp_ns": i, "objects": each, **more}) + "\n" for i, each in enumerate(scans)), encoding
    )
    return path


def test_figures_worked_out_by_hand(run, tmp_path):
    covariance = np.diag([0.01, 1, 1, 1, 1, 1]).ravel().tolist()
    truth = write(
        tmp_path / "truth.jsonl",
        *[[thing(1, 0), thing(2, 20, ignore=True), thing(3, 90)]] * 4,
        region=(40 * SQUARE).tolist(),
    )
    tracks = write(
        tmp_path / "tracks.jsonl", [thing(7, 1, covariance=covariance)], [thing(7, 1), thing(5, 0), thing(6, 20)],
        [thing(9, 0, "unknown")], [thing(8, 1, "van")],
    )  # fmt: skip
    figures = json.loads(run("evaluate", truth, tracks, "--json").out)
    expected = {
        "truths": 4,
        "missed": 1,
        "false": 1,
        "switches": 1,
        "mota": 0.25,
        "iou": 1 / 3,
        "iou_with_missed": 0.25,
        "centre_m": 1,
        "npe": 0.5**0.5,
        "label_right": 2 / 3,
        "nees": 100,
        "inside_95": 0,
        "gospa_m": (1 + 2**0.5 + 2**0.5 + 1) / 4,
    }
    assert {name: figures["vehicle"][name] for name in expected} == pytest.approx(expected)
    assert figures["moving_recall"] == 1


def test_chamfer_of_nested_squares():
    # Inside out it is 1 everywhere. Outside in, half of each side is abreast, and half faces a corner.
    assert metrics.chamfer(SQUARE, 2 * SQUARE) == pytest.approx(
        (1 + (1 + (2**0.5 + np.arcsinh(1)) / 2) / 2) / 2, abs=0.01
    )


def test_require_and_the_last_good_run_as_truth(run, bag):
    run("track", bag, "--params", "small.yaml", "-o", "good.jsonl")
    run("track", bag, "--params", "small.yaml", "--set", "dictionary.classes=[crate]", "-o", "worse.jsonl")
    run("evaluate", "good.jsonl", "good.jsonl", "--require", "ell.mota>=1", "--require", "iou > 0.999")
    assert (
        "not met: ell.iou>=0.5" in run("evaluate", "good.jsonl", "worse.jsonl", "--require", "ell.iou>=0.5", code=1).err
    )
    assert "'ell.mota'" in run("evaluate", "good.jsonl", "good.jsonl", "--require", "ell.mtoa>=1", code=2).err
    assert "FIGURE>=NUMBER" in run("evaluate", "good.jsonl", "good.jsonl", "--require", "mota", code=2).err


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_encodings(run, tmp_path, encoding):
    truth = write(tmp_path / "a.jsonl", [thing(1, 0)], encoding=encoding)
    run("evaluate", truth, write(tmp_path / "b.jsonl", [thing(1, 0)]), "--require", "mota==1")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no scan"),
        ('{"stamp_ns": 1, "obj', "line 1 is not a whole"),
        ("[]", "JSON object"),
        ("[" * 10**5, "line 1"),
        ('{"stamp_ns": 1.3e18, "objects": []}', "all its digits"),
        ('{"stamp_ns": 1, "objects": [{"id": 1}]}', "no 'label'"),
        (json.dumps({"stamp_ns": 1, "objects": [thing(1, 0, y=np.nan)]}), "y must be a finite"),
    ],
    ids=lambda text: text[:16],
)
def test_bad_files(run, tmp_path, text, cause):
    (tmp_path / "bad.jsonl").write_text(text)
    assert cause in run("evaluate", "bad.jsonl", "bad.jsonl", code=2).err


@pytest.mark.parametrize(
    ("scenario", "preset", "mota"), [("street", "road", 0.8), ("hall", "indoor", 0.8), ("flight", "aircraft", 0.9)]
)
def test_simulated_bags_track_back(run, tmp_path, scenario, preset, mota):
    for name in ("a", "b"):
        run(
            "simulate",
            scenario,
            "--seed",
            3,
            "--duration",
            2,
            "--beams",
            32,
            "-o",
            f"{name}.mcap",
            "--truth",
            "truth.jsonl",
        )
    assert (tmp_path / "a.mcap").read_bytes() == (tmp_path / "b.mcap").read_bytes()
    run("track", "a.mcap", "--params", preset, "-o", "tracks.jsonl")
    run("evaluate", "truth.jsonl", "tracks.jsonl", "--skip", 5, "--require", f"mota>={mota}")


def test_simulate_leaves_no_file_when_it_cannot(run, tmp_path):
    assert (
        "contour or surface"
        in run("simulate", "flight", "--params", "road", "-o", "a.mcap", "--truth", "a.jsonl", code=2).err
    )
    assert [path.name for path in tmp_path.iterdir()] == ["small.yaml"]


@needs_data
def test_agrees_with_the_outside_scorer(run):
    truth = DATA / "kitti_0009.truth.jsonl"
    run("track", DATA / "kitti_0009.mcap", "-o", "tracks.jsonl")
    ours = json.loads(run("evaluate", truth, "tracks.jsonl", "--json").out)["vehicle"]
    theirs = json.loads(
        subprocess.check_output([sys.executable, DATA.parent / "tools" / "score.py", truth, "tracks.jsonl"])
    )["vehicle"]
    assert {name: ours[name] for name in theirs} == pytest.approx(theirs, abs=6e-4)
