"""`floreo setup` and `floreo track` on what drivers and earlier nodes send."""

import importlib.util
import json
from pathlib import Path

import numpy as np
import pytest
from helpers import DATA, needs_data
from recordings import START, cloud, write_bag
from robots import placed, rigid
from room import CAMERA, LASER, NOISE, WALLS, Drive, box, circling, disc, ns, off_the_walls, standing

from floreo_ros.config import load_config

needs_kiss = pytest.mark.skipif(not importlib.util.find_spec("kiss_icp"), reason="the extra [odometry] is absent")
PARAMS = "--params", "indoor", "--params", "robot.yaml"


@pytest.fixture
def setup(run):
    def call(messages, *words, name="robot.mcap"):
        """What it says, and the parameters after it."""
        said = run("setup", write_bag(Path(name), messages), "--params", "indoor", *words, "-o", "robot.yaml").err
        return said, load_config("indoor", "robot.yaml")

    return call


def tracked(run, *words, name="robot.mcap"):
    done = run("track", name, *words)
    return [json.loads(line)["objects"] for line in done.out.splitlines()], done.err


@pytest.mark.parametrize("late", [0.1, 0.7])
def test_timing_is_written_down_and_holds_from_the_first_scan(setup, late):
    drive = Drive(seconds=5)
    said, config = setup(drive.messages(drive.laser(lambda share: 1 - share, late)))
    assert config.sensors[0].ray_order == "backward" and "last to first" in said and "does not stay put" not in said
    assert config.sensors[0].stamp_offset == pytest.approx(-late, abs=0.003)
    scans, warnings = placed(Path("robot.mcap"), "indoor", "robot.yaml")
    assert max(map(off_the_walls, scans)) < 3 * NOISE and not warnings


def test_timing_that_no_turn_shows_is_not_vouched_for(setup):
    drive = Drive(lambda time: (time - 2 + 0j, 0 * time))
    said, config = setup(drive.messages(drive.laser(lambda share: 1 - share, 0.1)))
    assert "cannot be checked" in said and config.sensors[0].stamp_offset == 0


def test_a_merged_scan_is_named(setup):
    drive = Drive(circling, 12, period=0.2)
    assert "one by one" in setup(drive.messages(drive.merged(1.5)))[0]


@needs_kiss
@pytest.mark.parametrize(
    ("way", "seconds"),
    [(lambda time: 14 * time - 6, 0.9), (lambda time: 1.5 * np.maximum(time - 2.5, 0) ** 2, 3.0)],
    ids=["at speed", "sets off at the end"],
)
def test_motion_without_odometry_is_found(setup, way, seconds):
    drive = Drive(lambda time: (way(time) + 0j, 0 * time), seconds, scenery=[2 * each for each in WALLS])
    said, config = setup(drive.laser())
    assert config.input.lidar_odometry and "stands still" not in said


def test_standing_still_is_claimed_only_where_the_scans_show_it(setup):
    room, field = Drive(standing), Drive(circling, scenery=[disc(4, 0.2)])
    assert "stands still" in setup(room.laser())[0]
    said, config = setup(field.laser(), name="field.mcap")
    assert "cannot tell" in said and "stands still" not in said and not config.input.lidar_odometry


def test_centres_are_named_and_then_tracked_with_their_velocities(setup, run):
    rng, starts, velocities = np.random.default_rng(0), np.array([5 + 5j, -9 + 2j, 3 - 8j]), np.array([0, 2, 1.2j])
    truth = [starts + velocities * k / 10 for k in range(40)]
    scans = [np.column_stack([each.real, each.imag, 0 * each.real])[rng.random(3) > 0.1] for each in truth]
    messages = [
        ("/scan", ns(k / 10), cloud(each + rng.normal(0, 0.1, each.shape), ns(k / 10))) for k, each in enumerate(scans)
    ]
    sensor = setup(messages)[1].sensors[0]
    assert sensor.model == "centres" and sensor.noise_std == pytest.approx(0.1, rel=0.4)
    assert "one point for each object" in tracked(run, "--params", "indoor")[1]
    for smooth in ([], ["--smooth"]):
        rows, said = tracked(run, *PARAMS, *smooth)
        assert "floreo setup" not in said and len({each["id"] for row in rows for each in row}) == 3
        assert np.mean([len(row) for row in rows]) > 2.9
        for place, velocity in zip(truth[30], velocities, strict=True):
            (found,) = [each for each in rows[30] if abs(complex(each["x"], each["y"]) - place) < 0.4]
            assert found["label"] == "unknown" and abs(found["speed"] * np.exp(1j * found["heading"]) - velocity) < 0.7


@pytest.mark.parametrize("sign", [1, -1])
def test_a_radar_gets_its_settings_and_its_motion_from_the_doppler(setup, sign):
    drive = Drive(seconds=5)
    said, config = setup(drive.radar(sign))
    sensor = config.sensors[0]
    assert (sensor.model, sensor.doppler_field, sensor.doppler_scale) == ("surface", "velocity", sign)
    assert config.input.doppler_odometry and "stands still" not in said
    assert ["a radar's" in each for each in placed(Path("robot.mcap"), "indoor")[1]] == [True]
    (start, first), (end, last) = drive.path(0.0), drive.path(drive.times[-1])
    scan = placed(Path("robot.mcap"), "indoor", "robot.yaml")[0][-1]
    assert abs(complex(*scan.origin[:2]) - (end - start) * np.exp(-1j * first)) < 0.2
    assert scan.yaw == pytest.approx(last - first, abs=0.08)


@pytest.mark.parametrize("record", [lambda d: d.messages(d.radar()), lambda _: Drive(standing).radar()])
def test_a_radar_with_odometry_or_at_rest_needs_none(setup, record):
    config = setup(record(Drive()))[1]
    assert config.sensors[0].model == "surface" and not config.input.doppler_odometry


@needs_data
def test_a_real_hand_held_radar_comes_back_to_where_it_set_off(run):
    bag = DATA / "sensors" / "ti_radar.bag"
    run("setup", bag, "--params", "indoor", "-o", "robot.yaml")
    scans, warnings = placed(bag, "indoor", "robot.yaml")
    distances = [np.linalg.norm(scan.origin) for scan in scans]
    assert not warnings and distances[100] < 0.01 and max(distances) > 3 and distances[-1] < 1


@pytest.mark.parametrize(("encoding", "name"), [("16UC1", "robot.mcap"), ("32FC1", "robot.bag")])
def test_a_depth_image_is_set_up_and_tracked(setup, run, encoding, name):
    drive = Drive(standing, 1.5, movers=lambda time: [disc(3 - 0.8j + 1j * time, 0.22)])
    sensor = setup(drive.messages(drive.camera(encoding), frames=[CAMERA]), name=name)[1].sensors[0]
    assert (sensor.type, sensor.topic, sensor.rotation) == ("depth_image", "/camera/depth/image_rect_raw", ())
    rows, said = tracked(run, *PARAMS, "--set=output.static_unknown=all", name=name)
    assert len(rows) == 15 and "sensor 'main'" not in said
    assert min(abs(complex(each["x"], each["y"]) - (3 + 0.6j)) for each in rows[-1]) < 0.25


def test_a_depth_image_without_its_camera_info_is_refused(run):
    messages = [each for each in Drive(standing, 0.3).camera() if "info" not in each[0]]
    assert "info_topic: /camera/depth/camera_info" in run("track", write_bag(Path("b.mcap"), messages), code=2).err


def three_sensors(degrees=0.0, metres=0.0):
    """The rear laser is mounted otherwise than it is said to be."""
    drive = Drive(circling, 3, period=0.25)
    rear = drive.laser(topic="/rear/scan", frame="rear", mount=-0.3 + 1j * metres, yaw=np.pi + np.radians(degrees))
    frames = LASER, ("rear", rigid((0, 0, 180), (-0.3, 0, 0.2))), CAMERA
    frames += ("colour", rigid(shift=(0, 0.02, 0)) @ CAMERA[1]), ("broken", rigid(shift=(0, 0, 1)))
    others = drive.laser(topic="/scan_filtered"), drive.laser(topic="/loose", frame="loose")
    aligned = list(drive.camera(space="/camera/aligned", shape=(30, 60), focal=35.0))
    for *_, message in aligned:
        message.header.frame_id = "colour"
    broken = [("/broken", ns(k), cloud(np.ones((9, 3)), ns(k), "broken", fields=[])) for k in range(3)]
    return drive.messages(drive.laser(), rear, drive.camera(), *others, aligned, broken, frames=frames)


def test_every_sensor_is_set_up(setup, run):
    said, config = setup(three_sensors())
    assert {each.name: (each.topic, each.type) for each in config.sensors[1:]} == {
        "rear": ("/rear/scan", "laser_scan"),
        "camera": ("/camera/depth/image_rect_raw", "depth_image"),
    }
    assert config.sensors[2].max_range == 30 and 0 < config.sensors[2].noise_std < 0.02
    assert said.count("  agree ") == 3 and "disagree" not in said
    assert "/scan_filtered. It has the frame of /scan" in said and "/loose. No transform joins" in said
    assert "aligned/image_rect_raw. It is likely from the same camera" in said and "Not used: /broken" in said
    assert len(tracked(run, *PARAMS)[0]) == 3 * 12


@pytest.mark.parametrize(
    ("fault", "words"),
    [({"degrees": 2.0}, "turned by +2.0°"), ({"degrees": -12.0}, "-12.0°"), ({"metres": 0.1}, "y +0.10 m")],
)
def test_mountings_that_disagree_are_named(setup, fault, words):
    lines = [line for line in setup(three_sensors(**fault))[0].splitlines() if "disagree" in line]
    assert len(lines) == 2 and all("'rear'" in line for line in lines) and any(words in line for line in lines)


def test_a_chosen_topic_stays_alone_and_an_edited_sensor_stays(setup):
    assert len(setup(three_sensors(), "--topic", "/scan")[1].sensors) == 1
    Path("robot.yaml").unlink()
    setup(three_sensors(), name="second.mcap")
    path = Path("robot.yaml")
    path.write_text(path.read_text(encoding="utf-8").replace("max_range: 30.0", "max_range: 6.0"), encoding="utf-8")
    assert [each.max_range for each in setup(three_sensors(), name="third.mcap")[1].sensors] == [30, 6, 6]


@pytest.mark.parametrize(
    ("words", "seen"),
    [([], "10 scans of about 540 returns"), (["--set=sensors.main.min_range=9"], "min_range (9 m) drops 100%")],
)
def test_a_run_that_finds_nothing_says_what_it_saw_and_what_to_try(run, words, seen):
    drive = Drive(standing, 1, scenery=[disc(0, 6)])
    write_bag(Path("robot.mcap"), drive.messages(drive.laser()))
    for smooth in ([], ["--smooth"]):
        said = tracked(run, "--params", "indoor", *words, *smooth)[1]
        assert said.count("no object was found") == 1 and seen in said and "static_unknown" in said


def test_empty_scans_are_named_and_a_run_that_finds_something_is_quiet(run):
    write_bag(Path("robot.mcap"), [("/scan", START + k, cloud(np.empty((0, 3)), ns(k / 10))) for k in range(5)])
    assert "empty" in tracked(run, "--params", "indoor")[1]
    drive = Drive(standing, 2, movers=lambda time: [box(time - 1 + 2j, 0.6, 0.45, 0.3)])
    write_bag(Path("b.mcap"), drive.messages(drive.laser()))
    assert len(tracked(run, "--params", "indoor", name="b.mcap")[1].splitlines()) == 1
