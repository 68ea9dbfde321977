import numpy as np
import pytest
from helpers import SMALL
from recordings import at, ell_points

from floreo_ros.bags.types import constructor, store
from floreo_ros.config import load_config
from floreo_ros.core import Pipeline, Scan
from floreo_ros.messages.encoding import object_array, tracked_object
from floreo_ros.messages.markers import marker_array


@pytest.fixture(scope="module")
def objects():
    pipeline = Pipeline(load_config(SMALL))
    return [pipeline.update(Scan(at(number), ell_points(number))) for number in range(15)][-1]


def test_covariances_stand_where_ros_expects_them(objects):
    (message,), matrix = object_array(constructor, at(14), "odom", objects).objects, objects[0].covariance.reshape(6, 6)
    assert message.pose.covariance.reshape(6, 6)[np.ix_([0, 1, 5], [0, 1, 5])].tolist() == matrix[:3, :3].tolist()
    assert [message.twist.covariance[0], message.twist.covariance[35], message.accel.covariance[0]] == [
        matrix[3, 3],
        matrix[5, 5],
        matrix[4, 4],
    ]
    assert message.twist.twist.linear.x == pytest.approx(2, abs=0.2)
    back = tracked_object(message)
    assert (back.x, back.heading, back.last_seen_ns) == (objects[0].x, pytest.approx(objects[0].heading), at(14))


def test_markers(objects):
    clear, *markers = marker_array(constructor, at(14), "odom", objects, ["ell", "crate"]).markers
    assert clear.action == clear.DELETEALL
    kinds = {
        "outline": clear.LINE_STRIP,
        "label": clear.TEXT_VIEW_FACING,
        "velocity": clear.ARROW,
        "uncertainty": clear.CYLINDER,
    }
    assert {marker.ns: marker.type for marker in markers} == kinds
    assert markers[1].text.startswith("ell 100%") and len(markers[0].points) == 7
    assert marker_array(constructor, 0, "odom", objects, ["crate", "ell"]).markers[1].color != markers[0].color


def test_the_message_types_never_change():
    """Another hash would cut off every subscriber and every recorded bag."""
    assert (
        store().hash_rihs01("floreo_ros/msg/ExtendedObjectArray")
        == "RIHS01_6a6d843e5700717805ec2d68d00d5e12e23d0fa54f8a929d0ecc1ef9df658db0"
    )
