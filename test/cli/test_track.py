import json
import re
import resource
import signal
import sqlite3
import subprocess
import time

import numpy as np
import pytest
from helpers import DATA, SAMPLES, command, floreo, needs_data
from recordings import XYZ, at, cloud, drive, ell_points, laser, write_bag
from rosbags.highlevel import AnyReader

from floreo_ros.bags import jsonl
from floreo_ros.bags.types import store
from floreo_ros.cli import COMMANDS
from floreo_ros.messages.encoding import tracked_object

SMALL = "--params", "small.yaml"
FORMATS = [
    ("b.db3", "db3", None),
    ("b.bag", None, None),
    ("b.bag", None, "BZ2"),
    ("b.bag", None, "LZ4"),
    ("b.mcap", "mcap", "STORAGE"),
    *(("b", storage, compression) for storage in ("mcap", "db3") for compression in (None, "FILE", "MESSAGE")),
]


def scans(text):
    return [json.loads(line) for line in text.splitlines()]


def test_one_line_a_scan_in_the_tracking_frame_and_the_same_every_run(run, bag):
    done = run("track", bag, *SMALL)
    lines = scans(done.out)
    assert [(line["stamp_ns"], line["frame_id"]) for line in lines] == [(at(k), "odom") for k in range(20)]
    (each,) = lines[-1]["objects"]
    assert (each["label"], each["x"], each["y"], len(each["covariance"])) == (
        "ell",
        pytest.approx(13.8, abs=0.1),
        pytest.approx(3, abs=0.1),
        36,
    )
    assert "20 scans" in done.err and "1 ell" in done.err
    assert floreo("track", bag, *SMALL).stdout == done.out


@pytest.mark.parametrize(("name", "storage", "compression"), FORMATS)
def test_every_format(run, bag, tmp_path, name, storage, compression):
    assert (
        run("track", write_bag(tmp_path / name, drive(), storage, compression), *SMALL).out
        == run("track", bag, *SMALL).out
    )


def test_split_and_without_definitions_or_metadata(run, bag, tmp_path):
    (tmp_path / "split").mkdir()
    messages = list(drive())
    for part, number in enumerate((8, 9, 10, 11)):
        path = write_bag(tmp_path / "split" / f"split_{number}.db3", messages[10 * part : 10 * part + 10])
        with sqlite3.connect(path) as database:
            database.executescript("DROP TABLE message_definitions; UPDATE schema SET schema_version = 3")
    assert run("track", "split", *SMALL).out == run("track", bag, *SMALL).out


@pytest.mark.parametrize(
    ("name", "compression"),
    [("b.mcap", None), ("b.mcap", "STORAGE"), ("b.db3", None), ("b.bag", None), ("b.bag", "LZ4")],
)
def test_a_bag_that_was_cut_off_yields_the_scans_before_the_cut(run, tmp_path, name, compression):
    path = write_bag(tmp_path / name, drive(400), compression=compression)
    fast = *SMALL, "--set", "sensors.main.max_range=14"
    whole = run("track", path, *fast).out
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 6 // 10])
    done = run("track", path, *fast)
    assert "cut off" in done.err and 100 < done.out.count("\n") < 400 and whole.startswith(done.out)


def test_layouts_give_the_same_objects(run, tmp_path):
    def tracked(name, **layout):
        messages = [("/points", at(k), cloud(ell_points(k), at(k), **layout)) for k in range(5)]
        return run("track", write_bag(tmp_path / name, messages), *SMALL).out

    wide = np.dtype([("i", ">u2"), ("z", ">f8"), ("x", ">f8"), ("y", ">f8")])
    assert (
        tracked("a.mcap", dtype=XYZ)
        == tracked("b.mcap", dtype=wide, rows=4, row_padding=3)
        == tracked("c.mcap", dtype=np.dtype(XYZ.descr[:2]))
    )


def test_choice_of_topic(run, tmp_path):
    assert "using /lidar" in run("track", write_bag(tmp_path / "one.mcap", drive(3, "/lidar")), *SMALL).err
    two = write_bag(tmp_path / "two.mcap", sorted([*drive(3, "/a"), *drive(3, "/b")], key=lambda item: item[1]))
    assert "/a, /b" in run("track", two, *SMALL, code=2).err
    assert len(scans(run("track", two, *SMALL, "--topic", "b").out)) == 3


def test_a_bag_with_no_transform_is_tracked_in_the_sensors_frame(run, tmp_path):
    done = run("track", write_bag(tmp_path / "b.mcap", [item for item in drive(5) if item[0] != "/tf"]), *SMALL)
    assert {line["frame_id"] for line in scans(done.out)} == {"lidar"} and done.err.count("no transform") == 1


def test_two_sensors_come_out_in_time_order_though_one_is_recorded_late(run, tmp_path):
    messages = [("/points", at(k), cloud(ell_points(k), at(k))) for k in range(10)]
    messages += [("/slow", at(k + 2.2), cloud(ell_points(k) + (0.1, 0, 0), at(k + 0.5))) for k in range(10)]
    path = write_bag(tmp_path / "b.mcap", sorted(messages, key=lambda item: item[1]))
    second = [
        "sensors.names=[main, slow]",
        "sensors.slow.topic=slow",
        "sensors.slow.model=contour",
        "sensors.slow.resolution=0.25",
    ]
    lines = scans(run("track", path, *SMALL, *(f"--set={each}" for each in second)).out)
    assert [line["stamp_ns"] for line in lines] == [at(k / 2) for k in range(20)]
    assert {each["id"] for line in lines for each in line["objects"]} == {1}


def test_a_laser_that_sends_one_scan_from_the_future_and_dies_costs_the_other_nothing(run, tmp_path):
    messages = [("/points", at(k), laser([3.0] * 90, 0.0, 0.01, at(k))) for k in range(20)]
    messages.insert(6, ("/rear", at(5.5), laser([3.0] * 90, 3.0, 0.01, at(36_005))))
    rear = "--set=sensors.names=[main, rear]", "--set=sensors.rear.topic=rear", "--set=sensors.main.topic=points"
    done = run("track", write_bag(tmp_path / "b.mcap", messages), "--params=indoor", *rear)
    assert [line["stamp_ns"] for line in scans(done.out)] == [at(k) for k in range(20)]
    assert re.search(r"sensor 'rear': a scan is (3599|3600)\.\d s ahead", done.err) and "late" not in done.err


def test_mcap_output_opens_by_its_own_definitions(run, bag, tmp_path):
    run("track", bag, *SMALL, "-o", "out.mcap")
    with AnyReader([tmp_path / "out.mcap"]) as reader:
        last = {each.topic: reader.deserialize(raw, each.msgtype) for each, _, raw in reader.messages()}
        assert [each.msgcount for each in reader.connections] == [20, 20]
    assert last["/floreo/objects"].objects[0].label == "ell" and len(last["/floreo/markers"].markers) == 5


def test_mcap_output_holds_the_detections_that_are_asked_for(run, bag, tmp_path):
    run("track", bag, *SMALL, "--set", "output.detections=true", "-o", "out.mcap")
    with AnyReader([tmp_path / "out.mcap"]) as reader:
        found = [(each.msgtype, raw) for each, _, raw in reader.messages() if each.topic == "/floreo/detections"]
        (each,) = reader.deserialize(found[-1][1], "vision_msgs/msg/Detection3DArray").detections
    assert (len(found), each.id, each.results[0].hypothesis.class_id) == (20, "1", "ell")
    assert (each.results[0].pose.pose.position.x, each.bbox.size.x) == pytest.approx((13.8, 4), abs=0.1)
    assert "output.detections need" in run("track", bag, *SMALL, "--set", "output.detections=true").err


def test_stored_samples_still_open():
    """The files in samples/ are as version 0.1.0 wrote them. They must never be written again."""
    stored = jsonl.read(SAMPLES / "tracks.jsonl")[-1]["objects"][0]
    with AnyReader([SAMPLES / "objects.mcap"]) as reader:
        raw = [raw for each, _, raw in reader.messages() if each.topic == "/floreo/objects"][-1]
    now = jsonl.as_json(tracked_object(store().deserialize_cdr(raw, "floreo_ros/msg/ExtendedObjectArray").objects[0]))
    assert set(stored) <= set(now) and all(
        now[key] == stored[key] for key in ("id", "label", "x", "speed", "last_seen")
    )


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["nothing.mcap"], "nothing.mcap: no such file"),
        (["small.yaml"], "is not a bag"),
        (["."], "drive.mcap: is an input"),
        (["drive.mcap", "--params", "raod"], "presets"),
        (["drive.mcap", "--set", "tracker.gaet=3"], "tracker.gate"),
        (["drive.mcap", "--set", "gate"], "KEY=VALUE"),
        (["drive.mcap", "--set", "limits.max_points=5"], "max_points"),
        (["drive.mcap", "-o", "out.csv"], "must end in"),
        (["drive.mcap", "-o", "drive.mcap"], "is an input"),
        (["drive.mcap", "drive.mcap"], "need a folder"),
    ],
)
def test_bad_input_is_exit_2_and_loses_nothing(run, bag, tmp_path, words, cause):
    (tmp_path / "out.jsonl").write_text("precious")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert cause in run("track", "--force", "-o", "drive.mcap" if words == ["."] else "out.jsonl", *words, code=2).err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize("name", ["out.jsonl", "out.mcap"])
def test_a_full_disk_spoils_no_output(run, bag, tmp_path, name):
    (tmp_path / name).write_text("precious")
    assert (
        "cannot be written"
        in floreo("track", bag, *SMALL, "--force", "-o", name, code=2, limits={resource.RLIMIT_FSIZE: 2000}).stderr
    )
    assert (tmp_path / name).read_text() == "precious" and not list(tmp_path.glob(".out*"))


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_an_interrupted_run_spoils_no_output(run, tmp_path, number):
    (tmp_path / "out.jsonl").write_text("precious")
    with subprocess.Popen(
        command("track", write_bag(tmp_path / "b.mcap", drive(1500)), *SMALL, "--force", "-o", "out.jsonl"),
        stderr=subprocess.PIPE,
    ) as process:
        while process.poll() is None and not any(draft.stat().st_size for draft in tmp_path.glob(".out*/*")):
            time.sleep(0.01)
        process.send_signal(number)
        assert b"Traceback" not in process.stderr.read() and process.wait() == 130
    assert (tmp_path / "out.jsonl").read_text() == "precious" and not list(tmp_path.glob(".out*"))


def test_a_closed_pipe_is_no_error(run, tmp_path):
    with subprocess.Popen(
        command("track", write_bag(tmp_path / "b.mcap", drive(300)), *SMALL),
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
    ) as process:
        process.stdout.readline()
        process.stdout.close()
        assert b"Error" not in process.stderr.read() and process.wait() == 0


def test_limits_refuse_under_a_cap_on_memory_and_time(run, bag, tmp_path):
    caps = {resource.RLIMIT_AS: 1500 * 2**20, resource.RLIMIT_CPU: 20}
    (tmp_path / "bomb.yaml").write_text(
        "a0: &a0 {k: x}\n" + "".join(f"a{i + 1}: &a{i + 1} {{p: *a{i}, <<: [{f'*a{i}, ' * 9}]}}\n" for i in range(20))
    )
    with (tmp_path / "huge.yaml").open("wb") as file:
        file.truncate(2**33)
    claims = write_bag(tmp_path / "claims.mcap", [("/points", at(0), cloud(ell_points(0), width=2**31, height=2**31))])
    for words, cause in (
        ([bag, "--params", "bomb.yaml"], "aliases"),
        ([bag, "--params", "huge.yaml"], "8 MB"),
        ([claims], "max_points"),
    ):
        assert cause in floreo("track", *words, code=2, limits=caps).stderr


@pytest.mark.parametrize(
    "name", ["", *COMMANDS, *(f"dictionary {action}" for action in ("check", "show", "import", "learn"))]
)
def test_help_has_an_example(run, name):
    assert f"floreo {name}" in run(*name.split(), "--help").out.partition("example")[2]


@needs_data
@pytest.mark.parametrize(("name", "count"), [("ouster_organised.mcap", 2), ("packed_26_bytes.mcap", 1)])
def test_awkward_real_clouds(run, name, count):
    assert len(scans(run("track", DATA / "sensors" / name).out)) == count


@needs_data
def test_real_lasers_find_people_and_make_none_of_the_walls(run):
    one = scans(run("track", DATA / "sensors" / "people_laser.bag", "--params", "indoor").out)
    walking = [[each for each in line["objects"] if each["label"] == "person" and each["speed"]] for line in one]
    assert np.mean([len(people) for people in walking]) > 2
    rear = "sensors.rear.topic=rear_scan", "sensors.rear.noise_std=0.015", "sensors.rear.mounting=[-0.23, 0, 3.1416]"
    settings = (
        "sensors.names=[main, rear]",
        "sensors.main.topic=front_scan",
        "sensors.main.mounting=[0.23, 0, 0]",
        *rear,
    )
    two = scans(
        run("track", DATA / "sensors" / "two_lasers.bag", "--params=indoor", *(f"--set={s}" for s in settings)).out
    )
    # One person walks round the robot, from one scanner's view into the other's.
    assert (
        len(
            {
                each["id"]
                for line in two[250:500]
                for each in line["objects"]
                if each["label"] == "person" and each["speed"]
            }
        )
        == 1
    )


@needs_data
def test_a_real_radar_with_no_stamps_and_no_frames(run):
    radar = "model=surface", "noise_std=0.25", "resolution=0.15", "clutter_density=0.1", "doppler_field=velocity"
    done = run(
        "track", DATA / "sensors" / "ti_radar.bag", "--params=indoor", *(f"--set=sensors.main.{s}" for s in radar)
    )
    stamps = [line["stamp_ns"] for line in scans(done.out)]
    assert len(set(stamps)) == 412 and stamps == sorted(stamps) and "time of receipt" in done.err


def test_parts_that_a_layer_drops_are_named_once(run, bag):
    layers = "--params", SAMPLES / "parts.yaml", "--set", "dictionary.bench.solid=true", "--topic", "points"
    assert run("track", bag, *SMALL, *layers).err.count("Warning: --set: the class 'bench' loses its parts") == 1
