"""Poses and scenery in the MCAP of `floreo track`, read with the `mcap` library and the file's own definitions."""

import json
from collections import defaultdict

import numpy as np
import pytest
import yard
from mcap.reader import make_reader
from PIL import Image
from recordings import STORE, at, write_bag
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from floreo_ros.evaluation import story
from floreo_ros.messages.decoding import nanoseconds

SCENERY, POSES = "/floreo/scenery/main", "/floreo/poses/crate"


def read(path):
    """The messages by topic."""
    store, topics = get_typestore(Stores.EMPTY), defaultdict(list)
    with path.open("rb") as file:
        reader = make_reader(file, validate_crcs=True)
        summary = reader.get_summary()
        for schema in summary.schemas.values():
            assert schema.encoding == "ros2msg"
            store.register(get_types_from_msg(schema.data.decode(), schema.name))
        for schema, channel, record in reader.iter_messages():
            assert channel.message_encoding == "cdr"
            topics[channel.topic].append(store.deserialize_cdr(record.data, schema.name))
    assert summary.statistics.message_count == sum(map(len, topics.values()))
    return topics


@pytest.fixture
def track(run, tmp_path):
    def call(form, *words, name="yard.mcap"):
        (tmp_path / "yard.yaml").write_text(json.dumps(yard.PARAMETERS))
        run("track", write_bag(tmp_path / name, yard.recording(form)), "--params", "yard.yaml", *words, "-o", "o.mcap")
        return read(tmp_path / "o.mcap")

    return call


def as_stored(message):
    """With its numbers in the types of their fields."""
    return STORE.deserialize_cdr(STORE.serialize_cdr(message, message.__msgtype__), message.__msgtype__)


def same_but(sent, got, *changed):
    """Whether all other fields are equal."""
    names = [name for name in vars(sent) if name not in changed and name.islower() and not name.startswith("_")]
    return all(repr(getattr(as_stored(sent), name)) == repr(getattr(got, name)) for name in names)


@pytest.mark.parametrize("smooth", [[], ["--smooth"]], ids=["live", "smooth"])
def test_a_laser_gets_nan_for_what_moves_and_the_crate_a_pose(track, smooth):
    topics = track(yard.as_laser, *smooth)
    assert len(topics[SCENERY]) == len(topics["/floreo/objects"]) == len(topics["/floreo/markers"]) == yard.SCANS
    for number in range(4, yard.SCANS):
        (sent,), got = yard.as_laser(number), topics[SCENERY][number]
        np.testing.assert_array_equal(got.ranges, np.where(yard.on_drum(number), np.nan, sent.ranges))
        assert same_but(sent, got, "ranges")
    last = topics[POSES][-1]
    assert (nanoseconds(last.header.stamp), last.header.frame_id) == (at(yard.SCANS - 1), "odom")
    assert abs(complex(last.pose.position.x, last.pose.position.y) - yard.CRATE_AT) < 0.02
    heading = 2 * np.arctan2(last.pose.orientation.z, last.pose.orientation.w)
    assert heading == pytest.approx(yard.CRATE_HEADING - np.pi, abs=np.radians(1.5))  # Away from the sensor.


@pytest.mark.parametrize(
    ("form", "name"), [(yard.as_cloud, "a.mcap"), (yard.as_cloud, "a.bag"), (yard.as_sectors, "a.mcap")]
)
def test_a_cloud_keeps_the_bytes_of_its_other_points(track, form, name):
    sent = form(yard.SCANS - 1)
    got = track(form, "--set", "sensors.main.mounting=[3, 1, 0.7]", name=name)[SCENERY][-len(sent) :]
    for before, after, gone in zip(sent, got, np.split(yard.on_drum(yard.SCANS - 1), len(sent)), strict=True):
        assert after.data.tobytes() == before.data.reshape(before.width, -1)[~gone].tobytes()
        assert (after.width, after.row_step) == ((~gone).sum(), len(after.data))
        assert same_but(before, after, "data", "width", "row_step")


@pytest.mark.parametrize(("form", "kind", "blank"), [(yard.as_grid, ">f4", np.nan), (yard.as_millimetres, "<i2", 0)])
def test_an_organised_cloud_keeps_its_grid(track, form, kind, blank):
    (sent,), got = form(yard.SCANS - 1), track(form)[SCENERY][-1]
    expected = sent.data.copy()
    strides = sent.row_step, sent.point_step, np.dtype(kind).itemsize
    coordinates = np.ndarray((sent.height, sent.width, 3), kind, expected, 0, strides)
    coordinates[yard.on_drum(yard.SCANS - 1).reshape(sent.height, -1)] = blank
    assert got.data.tobytes() == expected.tobytes() != sent.data.tobytes()
    assert not got.is_dense and same_but(sent, got, "data", "is_dense")


@pytest.mark.parametrize("name", ["a.mcap", "a.bag"])
def test_livox_stays_livox(track, name):
    (sent,), got = yard.as_livox(yard.SCANS - 1), track(yard.as_livox, name=name)[SCENERY][-1]
    kept = [point for point, gone in zip(as_stored(sent).points, yard.on_drum(yard.SCANS - 1), strict=True) if not gone]
    assert repr(got.points) == repr(kept) and got.point_num == len(kept) < yard.RAYS
    assert same_but(sent, got, "points", "point_num")


def test_what_is_not_written_is_said(run, bag):
    words = "track", bag, "--params", "small.yaml", "--set", "output.poses=[ell, crate]"
    assert "need an output that ends in .mcap" in run(*words).err
    said = run(*words, "-o", "o.mcap").err
    assert "no 'crate' was found" in said and "no 'ell'" not in said


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("output.poses: [crat]", "output.poses: 'crat' is not in dictionary.classes; the nearest is 'crate'"),
        ("{output.poses: 737, dictionary: {classes: [737], 737.vertices: [0, 0, 1, 0, 0, 1]}}", "class '737' cannot"),
        ("{output.scenery: true, sensors.names: [front-left]}", "output.scenery: the sensor 'front-left' cannot name"),
    ],
)
def test_a_name_that_is_no_class_or_no_topic_is_refused(run, bag, tmp_path, text, cause):
    (tmp_path / "mine.yaml").write_text(text)
    assert cause in run("track", bag, "--params", "small.yaml", "--params", "mine.yaml", "-o", "o.mcap", code=2).err
    assert not (tmp_path / "o.mcap").exists()


def test_the_docking_demo_draws_the_pose_and_what_moves(run, tmp_path):
    said = run("demo", "--scenario", "dock", "--no-ros", "-o", "demo")
    assert float(said.out.split("mota")[1].split()[0]) > 0.85
    assert float(said.err.split("The robot docked")[1].split()[0]) < 10
    with Image.open(tmp_path / "demo" / "demo.gif") as animation:
        colours = {colour for _, colour in animation.convert("RGB").crop((300, 50, 900, 450)).getcolors()}
        assert animation.n_frames > 70 and {story.POSE, story.MOVING} <= colours
