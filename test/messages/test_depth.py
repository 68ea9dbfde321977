"""Depth images: their points, their faults, and their scenery."""

import numpy as np
import pytest
from recordings import at, make
from room import camera_info, image

from floreo_ros.bags.types import constructor
from floreo_ros.config import load_config
from floreo_ros.messages import scenery
from floreo_ros.messages.depth import info_topic
from floreo_ros.messages.feed import Feed
from floreo_ros.messages.health import Health

DEPTH = np.array([[2.0, 0.0, 1.0], [4.0, 0.5, 3.0]])
POINTS = [(-1, -0.5, 2), (0.5, -0.25, 1), (-2, 1, 4), (0, 0.125, 0.5), (1.5, 0.75, 3)]


def sensor(topic="depth/image_rect_raw", **keys):
    return load_config(
        {"sensors.main": {"type": "depth_image", "topic": topic, "join_sectors": False, **keys}}
    ).sensors[0]


def feed(*messages, **keys):
    warnings = []
    fed = Feed(Health("main", warnings.append), keeps_messages=True)
    return [sweep for each in messages for sweep in fed.add(each, sensor(**keys), 10**6, at(0), at(0))], warnings


@pytest.mark.parametrize("form", [{}, {"encoding": "32FC1"}, {"encoding": "mono16"}, {"order": ">", "padding": 3}])
def test_pixels_become_points_in_the_optical_frame(form):
    (sweep,), warnings = feed(camera_info(at(0), (2, 3), 2.0), image(DEPTH, **form))
    assert pytest.approx(np.array(POINTS)) == sweep.reading.points.T and sweep.frame == "camera" and not warnings


def test_no_reading_is_no_point():
    info, floats = camera_info(at(0), (1, 4), 2.0), np.array([[np.nan, np.inf, -np.inf, 1.0]])
    sweeps, _ = feed(info, image(floats, encoding="32FC1"), image(np.array([[0, 65.535, 0, 1.0]])))
    assert [sweep.reading.points.T.tolist() for sweep in sweeps] == [[[0.75, 0, 1]]] * 2


def test_a_binned_image_and_a_region_of_interest_keep_their_rays():
    binned, part = camera_info(at(0), (4, 6), 4.0), camera_info(at(0), (4, 7), 2.0)
    part.roi = make("sensor_msgs/RegionOfInterest", 2, 1, 2, 3, False)
    for info in (binned, part):
        assert pytest.approx(np.array(POINTS)) == feed(info, image(DEPTH))[0][0].reading.points.T


def test_a_raw_image_is_undistorted_and_a_rectified_one_is_not():
    k1, k2, p1, p2, k3, k4 = 0.2, -0.05, 0.01, -0.02, 0.01, 0.3
    messages = camera_info(at(0), (2, 3), 2.0, (k1, k2, p1, p2, k3, k4, 0, 0), "rational_polynomial"), image(DEPTH)
    x, y, z = feed(*messages, topic="depth/image_raw")[0][0].reading.points
    x, y, square = x / z, y / z, (x**2 + y**2) / z**2
    radial = (1 + k1 * square + k2 * square**2 + k3 * square**3) / (1 + k4 * square)
    seen = (
        x * radial + 2 * p1 * x * y + p2 * (square + 2 * x**2),
        y * radial + p1 * (square + 2 * y**2) + 2 * p2 * x * y,
    )
    assert np.column_stack([*seen * z, z]) == pytest.approx(np.array(POINTS), abs=1e-4)
    assert pytest.approx(np.array(POINTS)) == feed(*messages)[0][0].reading.points.T


def test_an_image_waits_for_its_camera_info_whose_absence_is_named():
    assert len(feed(image(DEPTH), camera_info(at(0), (2, 3), 2.0))[0]) == 1
    sweeps, (warning,) = feed(*[image(DEPTH)] * 12)
    assert not sweeps and "depth/camera_info" in warning and "info_topic" in warning
    assert info_topic(sensor(), "image") == "camera_info" and info_topic(sensor(info_topic="/a"), "b/image") == "/a"


@pytest.mark.parametrize(
    ("info", "changes", "cause"),
    [
        ({}, {"encoding": "rgb8"}, "'rgb8' is no depth"),
        ({}, {"data": np.zeros(5, np.uint8)}, "has 5 bytes"),
        ({}, {"width": 4}, "rows of 6 bytes"),
        ({"focal": 0.0}, {}, "not calibrated"),
        ({"focal": np.nan}, {}, "not calibrated"),
        ({"distortion": (0.1,) * 4, "model": "equidistant"}, {}, "rectify"),
    ],
)
def test_a_bad_image_is_named_and_skipped(info, changes, cause):
    bad = camera_info(at(0), (2, 3), **{"focal": 2.0} | info), image(DEPTH, **changes)
    sweeps, (warning,) = feed(*bad, camera_info(at(0), (2, 3), 2.0), image(DEPTH), topic="image")
    assert len(sweeps) == 1 and cause in warning


@pytest.mark.parametrize(("encoding", "kind", "blank"), [("16UC1", "<u2", 0), ("32FC1", "<f4", np.nan)])
def test_the_scenery_is_the_image_less_some_pixels(encoding, kind, blank):
    sent = image(DEPTH, encoding=encoding)
    (sweep,), _ = feed(camera_info(at(0), (2, 3), 2.0), sent)
    ((name, got),) = scenery.without(constructor, sweep.sources, np.arange(5) == 1, lambda values: values)
    expected = sent.data.view(kind).copy()
    expected[2] = blank
    assert (name, got.encoding, got.step) == ("sensor_msgs/msg/Image", encoding, sent.step)
    np.testing.assert_array_equal(got.data.view(kind), expected)
