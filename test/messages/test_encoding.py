from dataclasses import replace

import numpy as np
import pytest
from helpers import SMALL
from hypothesis import given
from hypothesis import strategies as st
from recordings import at, ell_points

from floreo_ros.bags.types import store
from floreo_ros.config import load_config
from floreo_ros.core import Pipeline, Scan
from floreo_ros.messages import wire
from floreo_ros.messages.encoding import tracked_object


@pytest.fixture(scope="module")
def objects():
    pipeline = Pipeline(load_config(SMALL))
    return [pipeline.update(Scan(at(number), ell_points(number))) for number in range(15)][-1]


def test_covariances_stand_where_ros_expects_them(objects):
    (message,), matrix = (
        store().deserialize_cdr(wire.object_array(at(14), "odom", objects), wire.TYPE).objects,
        objects[0].covariance.reshape(6, 6),
    )
    assert message.pose.covariance.reshape(6, 6)[np.ix_([0, 1, 5], [0, 1, 5])].tolist() == matrix[:3, :3].tolist()
    assert [message.twist.covariance[0], message.twist.covariance[35], message.accel.covariance[0]] == [
        matrix[3, 3],
        matrix[5, 5],
        matrix[4, 4],
    ]
    assert message.twist.twist.linear.x == pytest.approx(2, abs=0.2)
    back = tracked_object(message)
    assert (back.x, back.heading, back.last_seen_ns) == (objects[0].x, pytest.approx(objects[0].heading), at(14))


@given(st.text(st.characters(codec="utf-8", min_codepoint=1), max_size=9), st.integers(0, 3))
def test_the_wire_format_is_what_rosbags_writes_for_the_same_fields(objects, name, count):
    sent = replace(
        objects[0], label=name, classes={name: 0.75, name + "x": 0.25}, z=0.5, sideways_speed=0.3, is_stationary=True
    )
    raw = wire.object_array(at(14), name, [sent] * count)
    message = store().deserialize_cdr(raw, wire.TYPE)
    assert bytes(store().serialize_cdr(message, wire.TYPE)) == raw and (
        message.header.frame_id,
        len(message.objects),
    ) == (name, count)
    for received in map(tracked_object, message.objects):
        assert all(
            value == pytest.approx(getattr(received, key)) for key, value in vars(sent).items() if key != "covariance"
        )


def test_the_message_types_never_change():
    """Another hash would cut off every subscriber and every recorded bag."""
    assert (
        store().hash_rihs01("floreo_ros/msg/ExtendedObjectArray")
        == "RIHS01_6a6d843e5700717805ec2d68d00d5e12e23d0fa54f8a929d0ecc1ef9df658db0"
    )
