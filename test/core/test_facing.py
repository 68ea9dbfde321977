"""Which of a member's poses that look alike is published, and where its anchors lie."""

from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from floreo_ros.config import load_config
from floreo_ros.core.geometry import place, wrap
from floreo_ros.core.navigation.facing import Facing, Pose
from floreo_ros.core.objects import HEADING_AXIS_ONLY, HEADING_KNOWN, HEADING_UNKNOWN
from floreo_ros.core.shapes.symmetry import symmetry_in_sight


def chair(legs, sensor, ahead=0.0, **anchors):
    """Legs on a circle that lies so far ahead, under a seat with a back. Its vertices lie about (1, 2)."""
    seat, spokes = np.array([[1, 1], [-1, 1], [-1, -1], [1, -1]]) * 0.3, np.arange(legs) * 2 * np.pi / legs
    parts = {f"leg_{k}": (place(seat / 15 + (0.25, 0), ahead, 0, spoke), 0.0, 0.4) for k, spoke in enumerate(spokes)}
    parts |= {"seat": (seat, 0.4, 0.45), "back": (seat * (0.1, 1) - (0.27, 0), 0.45, 0.9)}
    keys = {"vertices": (seat + (1, 2)).ravel().tolist(), "motion": "free", "parts.names": list(parts)}
    for name, (vertices, *heights) in parts.items():
        values = (vertices + (1, 2)).ravel().tolist(), *heights
        keys |= {f"parts.{name}.{key}": value for key, value in zip(("vertices", "bottom", "top"), values, strict=True)}
    keys |= {"anchors.names": list(anchors), **{f"anchors.{name}": pose for name, pose in anchors.items()}}
    own = {f"dictionary.chair.{key}": value for key, value in keys.items()}
    config = load_config("indoor", own | {"dictionary.classes": ["chair"], "sensors.main.type": sensor})
    return Facing(config.dictionary[0], symmetry_in_sight(config.dictionary[0], config, 0.15), 2 * np.pi)


def follow(facing, told):
    """told: x, heading and its status, scan by scan. The sensor is at the origin."""
    poses = []
    for x, heading, status in told:
        member = SimpleNamespace(x=x, y=0.0, heading=heading, heading_status=status)
        poses.append(facing.pose(member, 0j, poses[-1].heading if poses else None))
    return poses


def test_a_symmetric_heading_starts_away_from_the_sensor_and_never_flips():
    turning = np.arange(40) * 0.2
    told = [(4, wrap(angle + np.pi * (k % 3 < 2)), 1 + (k > 5)) for k, angle in enumerate(turning)]
    headings = [pose.heading for pose in follow(chair(2, "laser_scan"), told)]
    assert wrap(headings - turning) == pytest.approx([0] * 40)


def test_a_front_turns_round_only_once_it_is_known():
    told = [(4, 3.0, HEADING_AXIS_ONLY), (4, 3.0 - np.pi, HEADING_AXIS_ONLY), (4, 3.0 - np.pi, HEADING_KNOWN)]
    assert [pose.heading for pose in follow(chair(4, "point_cloud"), told)] == pytest.approx([3.0, 3.0, 3.0 - np.pi])


@pytest.mark.parametrize("legs", [2, 3, 4, 5])
def test_a_front_that_the_sensor_cannot_see_flips_no_heading(legs):
    turn = 2 * np.pi / legs
    told = [(4, 0.1, HEADING_UNKNOWN), (4, 0.1 + turn, HEADING_UNKNOWN), (4, 0.1 - turn, HEADING_KNOWN)]
    assert [pose.heading for pose in follow(chair(legs, "laser_scan"), told)] == pytest.approx([0.1] * 3)


def test_a_pose_stays_put_while_the_hidden_front_is_guessed_anew():
    told = [(4 - 0.1 * np.cos(heading), heading, HEADING_AXIS_ONLY) for heading in (0.0, np.pi, 0.0)]
    assert [pose.place for pose in follow(chair(4, "laser_scan", 0.1), told)] == pytest.approx([3.9] * 3)


def test_an_anchor_is_given_in_the_coordinates_of_the_vertices():
    member = Pose(4 + 1j, np.pi / 2)
    (hitch,) = chair(4, "point_cloud", hitch=[1.3, 2.1, 0.5]).anchors(member, 0j).values()
    assert member.of(hitch) == pytest.approx((3.9 + 1.3j, np.pi / 2 + 0.5))


@given(st.floats(-np.pi, np.pi))
def test_on_a_symmetric_thing_an_anchor_lies_on_the_robots_side_and_a_central_one_keeps_the_heading(bearing):
    sensor, facing = 3 * np.exp(1j * bearing), chair(2, "laser_scan", hitch=[1.3, 2.0, 0.0], origin=[1.0, 2.0, 0.0])
    hitch, origin = facing.anchors(Pose(0j, 0.0), sensor).values()
    assert abs(hitch.place) == pytest.approx(0.3) and hitch.place.real * sensor.real >= -1e-9
    assert np.exp(1j * hitch.heading) == pytest.approx(hitch.place / 0.3) and origin == pytest.approx((0, 0))
