"""A depth camera and a laser with wrong timing, on the live node."""

import numpy as np
import pytest
from room import CAMERA, Drive, box, disc, ns, standing

from floreo_ros.messages.decoding import nanoseconds

INDOOR = "--params", "indoor"


def play(peer, messages):
    """Waits for each scan's answer once the poses that it needs have been sent."""
    stamps = []
    for topic, time_ns, message in messages:
        peer.send(message, topic if topic.startswith("/tf") else topic.lstrip("/"))
        stamps += [nanoseconds(message.header.stamp)] if topic.endswith(("scan", "raw")) else []
        due = sum(stamp < time_ns - 10**8 for stamp in stamps)
        peer.until(lambda due=due: len(peer.arrays) >= due)
    assert [nanoseconds(each.header.stamp) for each in peer.arrays] == stamps


def places(array):
    return np.array([complex(each.pose.pose.position.x, each.pose.pose.position.y) for each in array.objects])


def test_a_depth_image_gives_objects_and_scenery(start):
    from sensor_msgs.msg import Image

    keys = "sensors.main.type=depth_image", "output.scenery=true", "output.static_unknown=all"
    peer = start(*keys, "input.transform_wait=10", params=INDOOR, ros_args=("-r", "scan:=camera/depth/image_rect_raw"))
    scenery = peer.listen(Image, "floreo/scenery/main")
    peer.connect("floreo/scenery/main")
    drive = Drive(standing, 1.5, movers=lambda time: [disc(3 - 0.8j + 1j * time, 0.22)])
    messages = drive.messages(drive.camera(), frames=[CAMERA])
    play(peer, messages)
    assert np.abs(places(peer.arrays[-1]) - (3 + 0.6j)).min() < 0.25 and "skipped" not in peer.log
    sent = [message for topic, _, message in messages if topic.endswith("raw")][-1].data.view("<u2")
    kept = np.frombuffer(peer.until(lambda: scenery[14:])[0].data, "<u2")
    assert (kept != sent).sum() > 200 and not kept[kept != sent].any() and sent[kept != sent].max() < 3200


def test_a_clockwise_laser_with_late_stamps_comes_right_by_itself(start):
    trolley, drive = -2.5 + 3.5j, Drive(seconds=4)
    drive.scenery = [*drive.scenery, box(trolley, 0.9, 0.58, 0.2)]
    messages = list(drive.messages(drive.laser(lambda share: 1 - share, 0.1)))  # A node that waits for them warns.
    peer = start("input.transform_wait=10", "output.static_unknown=all", params=INDOOR)
    play(peer, messages)
    status, values = peer.status(when=lambda _, values: values["processed"] == "40")
    assert values["measured.ray_order"] == "backward" and status.level == status.OK, status.message
    assert float(values["measured.stamp_offset"]) == pytest.approx(-0.1, abs=0.004)
    assert max(np.abs(places(each) - trolley).min() for each in peer.arrays[-10:]) < 0.03


def test_a_node_that_finds_nothing_says_what_it_sees(start):
    peer, drive = start("input.transform_wait=10", params=INDOOR), Drive(standing, 5.2, scenery=[disc(0, 6)])
    play(peer, [each for each in drive.messages(drive.laser()) if each[1] < ns(5.5)])
    peer.until(lambda: "no object was found" in peer.log and "540 returns" in peer.log)
