"""Each fault of wiring is named once, and after `floreo setup` the scans lie where the simulator had them."""

import importlib.util
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import yaml
from helpers import DATA, needs_data
from recordings import cloud, write_bag
from robots import link, livox, misplacement, moved, placed, rigid, robot, turned, with_odometry_topic

from floreo_ros.config import load_config
from floreo_ros.config.reader import parameters
from floreo_ros.messages import lidar_odometry

needs_kiss = pytest.mark.skipif(not importlib.util.find_spec("kiss_icp"), reason="the extra [odometry] is absent")
BOOT = 812 * 10**9 - 10**18


def in_base_link(r):
    return r.messages(lambda points, frame: moved(r.mount, points), "base_link")


def in_odom(r):
    return r.messages(lambda points, frame: frame.scan.points, "odom")


def without(topic, messages):
    return [message for message in messages if not message[0].startswith(topic)]


def two_robots(r):
    other = [
        ("/two/tf", frame.scan.stamp_ns + 1, link(frame.scan.stamp_ns, "odom", "base_link", rigid(shift=(0, k, 0))))
        for k, frame in enumerate(r.frames)
    ]
    return sorted([*r.messages(space="/one"), *other], key=lambda message: message[1])


def level(r):
    return r.messages(told=rigid(shift=r.mount[:3, 3]))


# The robot, its recording, a word of the warning, and the keys that mend it.
FAULTS = {
    "tilted": ("street", lambda r: r.messages(turned(8, 20, 0)), "tilted", {"rotation"}),
    "upside down": ("street", lambda r: r.messages(turned(180, 0, 0)), "upside down", {"rotation"}),
    "optical all round": ("street", lambda r: r.messages(turned(-90, 0, -90)), "optical", {"rotation"}),
    "under a ceiling": ("spinning", lambda r: r.messages(turned(180, 0, 0)), "upside down", {"rotation"}),
    "tilted dome": ("dome", level, "tilted", {"rotation"}),
    "camera": ("camera", level, "optical", {"rotation"}),
    "laser on its back": ("laser", lambda r: r.messages(turned(180, 0, 0)), "scenery moves", {"rotation"}),
    "in base_link": ("street", in_base_link, "rays do not start", {"origin_frame"}),
    "in odom": ("street", in_odom, "rays do not start", {"origin_frame"}),
    "millimetres": ("street", lambda r: r.messages(lambda points, _: 1000 * points), "the mm", {"unit"}),
    "centimetres": ("street", lambda r: r.messages(lambda points, _: 100 * points), "the cm", {"unit"}),
    "boot clock": ("street", lambda r: r.messages(clock=BOOT), "clock", {"clock"}),
    "odometry topic": ("street", with_odometry_topic, "/odom", {"odometry_topic"}),
    "odometry in world": (
        "laser",
        lambda r: with_odometry_topic(r, "world"),
        "/odom",
        {"odometry_topic", "tracking_frame"},
    ),
    "a lidar odometry's own output": (
        "street",
        lambda r: with_odometry_topic(r, "start", r.messages(lambda _, frame: frame.scan.points, "start")),
        "/odom",
        {"odometry_topic", "tracking_frame", "origin_frame"},
    ),
    "in odom, by a topic": (
        "street",
        lambda r: with_odometry_topic(r, "odom", in_odom(r)),
        "rays do not start",
        {"odometry_topic", "origin_frame"},
    ),
    "two robots": ("street", two_robots, "several robots", {"tf_topic"}),
    "three at once": (
        "street",
        lambda r: r.messages(lambda points, frame: 1000 * turned(0, -25, 0)(points, frame), clock=BOOT),
        "tilted",
        {"unit", "clock", "rotation"},
    ),
}


@pytest.fixture
def setup(run):
    def call(messages, preset):
        """The warnings before, the keys beside topic and type, and the scans after."""
        path = write_bag(Path("robot.mcap"), messages)
        before = placed(path, preset)[1]
        run("setup", path, "--params", preset, "-o", "robot.yaml")
        keys = {key.rpartition(".")[2] for key in parameters(Path("robot.yaml").read_text(encoding="utf-8"))}
        scans, after = placed(path, preset, "robot.yaml")
        assert after == []
        return before, keys - {"topic", "type"}, scans

    return call


@pytest.mark.parametrize("kind", ["street", "laser", "spinning", "dome", "wide", "camera"])
def test_a_clean_robot_gets_no_warning_and_no_parameter(setup, kind):
    before, keys, scans = setup(robot(kind).messages(), robot(kind).preset)
    assert (before, keys) == ([], set()) and max(misplacement(scans, robot(kind))) < 1e-3


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_named_once_and_mended(setup, fault):
    kind, record, word, mending = FAULTS[fault]
    before, keys, scans = setup(record(robot(kind)), robot(kind).preset)
    assert sum(word in warning for warning in before) == 1
    assert keys == mending and max(misplacement(scans, robot(kind))) < 0.06


@pytest.mark.parametrize(
    "fault", ["in base_link", "in odom", "millimetres", "boot clock", "odometry topic", "two robots"]
)
def test_what_leaves_no_doubt_is_right_with_no_parameter(tmp_path, fault):
    scans, _ = placed(write_bag(tmp_path / "b.mcap", FAULTS[fault][1](robot("street"))), "road")
    assert max(misplacement(scans, robot("street"))) < 1e-3


@pytest.mark.parametrize("record", [in_base_link, in_odom])
def test_an_origin_that_no_frame_tells_is_found_from_the_rays(setup, record):
    before, keys, scans = setup(without("/tf_static", record(robot("street"))), "road")
    points, origins = misplacement(scans, robot("street"))
    assert len(before) == 1 and "origin" in keys and points < 1e-3 and origins < 0.6


@needs_kiss
@pytest.mark.parametrize(("kind", "change"), [("street", turned(0, 15, 0)), ("laser", turned(0, 0, 0))])
def test_with_no_odometry_the_scans_give_one(setup, kind, change):
    before, keys, scans = setup(without("/tf", robot(kind).messages(change)), robot(kind).preset)
    first = np.linalg.inv(robot(kind).sensor(robot(kind).frames[0]))
    assert before and "lidar_odometry" in keys and max(misplacement(scans, robot(kind), first)) < 0.25


def test_without_the_extra_it_is_named(run, monkeypatch):
    monkeypatch.setattr(lidar_odometry, "is_installed", lambda: False)
    path = write_bag(Path("b.mcap"), without("/tf", robot("street").messages()))
    (warning,) = placed(path, "road")[1]
    assert "[odometry]" in warning and "[odometry]" in run("setup", path, "-o", "robot.yaml").err
    assert "[odometry]" in run("track", path, "--set", "input.lidar_odometry=true", code=2).err


def test_a_fixed_sensor_needs_no_odometry(setup):
    r = robot("street")
    before, keys, _ = setup(
        [("/points", f.scan.stamp_ns, cloud(r.points(r.frames[0]), f.scan.stamp_ns, "lidar")) for f in r.frames], "road"
    )
    assert (before, keys) == ([], {"tracking_frame"})


def test_a_ceiling_alone_and_walls_alone_are_no_floor(setup):
    for kind, kept in (("dome", lambda z: z > 0.1), ("spinning", lambda z: (z > 0.1) & (z < 2))):
        r = robot(kind)
        before, keys, _ = setup(
            r.messages(lambda points, frame, kept=kept: points[kept(frame.scan.points[:, 2])]), "indoor"
        )
        assert (before, keys) == ([], set())
        Path("robot.mcap").unlink()


def test_zeros_for_open_space_become_free_rays(setup):
    r = robot("laser")
    before, keys, scans = setup(
        r.messages(lambda points, _: points[np.hypot(*points.T[:2]) < 5], nothing=0.0), "indoor"
    )
    assert "nothing came back" in before[0] and keys == {"zero_range"}
    assert all(len(scan.misses) > 100 and len(scan.misses) + len(scan.points) == 1080 for scan in scans)


def test_the_robots_own_body_and_noise_are_measured(setup):
    rng, r = np.random.default_rng(0), robot("street")
    rack = np.column_stack([np.full(200, -2.4), rng.uniform(-0.5, 0.5, 200), rng.uniform(-0.6, -0.2, 200)])

    def change(points, _):
        return np.vstack(
            [points * (1 + rng.normal(0, 0.1, (len(points), 1)) / np.linalg.norm(points, axis=1)[:, None]), rack]
        )

    assert setup(r.messages(change), "road")[1] == {"min_range", "noise_std"}
    sensor = load_config("road", "robot.yaml").sensors[0]
    assert 2.45 < sensor.min_range < 2.8 and sensor.noise_std == pytest.approx(0.1, rel=0.3)


def test_livox_is_read_and_its_type_is_set(setup):
    r = replace(robot("street"), frames=robot("street").frames[:3])
    clouds = iter(r.frames)
    messages = []
    for topic, now, message in r.messages():
        points = r.points(next(clouds))[::3] if topic == "/points" else None
        messages.append((topic, now, message if points is None else livox(points, now, "lidar", [0] * len(points))))
    assert max(misplacement(setup(messages, "road")[2], r)) < 1e-3
    assert load_config("robot.yaml").sensors[0].type == "livox"


def test_track_gives_the_cars_of_a_tilted_sensor_after_setup(run):
    r = robot("street")
    path = write_bag(Path("b.mcap"), r.messages(turned(0, 25, 0)))
    assert run("track", path).err.count("floreo setup") == 1
    said = run("setup", path, "-o", "robot.yaml").err
    assert "1.80 m from the sensor" in said and "pitch 25" in said and "5.0 Hz" in said
    done = run("track", path, "--params", "road", "--params", "robot.yaml")
    objects, ahead = json.loads(done.out.splitlines()[-1])["objects"], r.frames[-1].truth
    found = [
        any(np.hypot(o["x"] - t["x"], o["y"] - t["y"]) < 1 for o in objects) for t in ahead if t["point_count"] > 60
    ]
    assert "floreo setup" not in done.err and len(found) > 2 and np.mean(found) > 0.7


def test_names_stay_text_in_the_file_and_in_its_comments(run):
    r, odd = replace(robot("street"), frames=robot("street").frames[:4]), "no: [1, #2]"
    messages = [(topic.replace("points", "0x10"), now, message) for topic, now, message in in_base_link(r)]
    messages[0] = "/tf_static", messages[0][1], link(messages[0][1], "base_link", odd, r.mount)
    path = write_bag(Path("a\nb: 1.mcap"), messages)
    Path("own.yaml").write_text("sensors: {names: ['off'], 'off': {max_range: 70, noise_std: 0.03}}")
    run("setup", path, "--params", "own.yaml", "-o", "robot.yaml")
    assert yaml.safe_load(Path("robot.yaml").read_text(encoding="utf-8")) == {
        "/**": {"ros__parameters": {"sensors": {"off": {"topic": "/0x10", "origin_frame": odd}}}}
    }


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["nothing.mcap", "-o", "robot.yaml"], "no such file"),
        (["drive.mcap", "-o", "drive.mcap"], "must end in .yaml"),
        (["drive.mcap", "--params", "small.yaml", "-o", "small.yaml"], "is an input"),
        (["drive.mcap", "--set", "limits.max_points=5", "-o", "robot.yaml"], "max_points"),
        (["drive.mcap", "--set", "input.odometry_topic=odom", "-o", "robot.yaml"], "input.odometry_topic"),
        (["drive.mcap", "--set", "input.tf_topic=/a/tf", "-o", "robot.yaml"], "input.tf_topic"),
    ],
)
def test_bad_input_is_exit_2_and_writes_nothing(run, bag, tmp_path, words, cause):
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert cause in run("setup", *words, code=2).err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@needs_data
@pytest.mark.parametrize(
    ("name", "preset"),
    [
        *((f"{name}.mcap", "road") for name in ("kitti_0009", "lyft_junction", "sensors/ouster_organised")),
        *((f"{name}.mcap", "indoor") for name in ("legs_corridor", "yard_crossing", "factory_aisle", "scale_cars")),
    ],
)
def test_real_clean_recordings_get_no_warning_and_no_correction(run, name, preset):
    run("setup", DATA / name, "--params", preset, "-o", "robot.yaml")
    keys = {key.rpartition(".")[2] for key in parameters(Path("robot.yaml").read_text(encoding="utf-8"))}
    assert placed(DATA / name, preset)[1] == [] and keys <= {"topic", "type", "tracking_frame"}
