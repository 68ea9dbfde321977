"""Simulated drives, recorded as robots with one habit or another would, by `rosbags` and scipy alone."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from recordings import STORE, STORE1, cloud, header, laser, make
from rosbags.typesys import get_types_from_msg
from scipy.spatial import cKDTree
from scipy.spatial.transform import Rotation

from floreo_ros.bags.reader import Bag
from floreo_ros.bags.replay import Replay
from floreo_ros.config import load_config
from floreo_ros.core import Pipeline
from floreo_ros.simulation import ground, warehouse
from floreo_ros.simulation.sensors import SENSORS, Lidar
from floreo_ros.simulation.trajectories import State

LIVOX = "livox_ros_driver2/msg/CustomMsg"
for store in (STORE, STORE1):
    store.register(
        get_types_from_msg(
            "uint32 offset_time\nfloat32 x\nfloat32 y\nfloat32 z\nuint8 reflectivity\nuint8 tag\nuint8 line",
            "livox_ros_driver2/msg/CustomPoint",
        )
        | get_types_from_msg(
            "std_msgs/Header header\nuint64 timebase\nuint32 point_num\nuint8 lidar_id\nuint8[3] rsvd\n"
            "CustomPoint[] points",
            LIVOX,
        )
    )


def rigid(degrees=(0, 0, 0), shift=(0, 0, 0)):
    pose = np.eye(4)
    pose[:3, :3], pose[:3, 3] = Rotation.from_euler("xyz", degrees, degrees=True).as_matrix(), shift
    return pose


def moved(pose, points):
    return points @ pose[:3, :3].T + pose[:3, 3]


def _parts(pose):
    return pose[:3, 3].tolist(), make(
        "geometry_msgs/Quaternion", *Rotation.from_matrix(pose[:3, :3]).as_quat().tolist()
    )


def link(stamp_ns, parent, child, pose):
    shift, turn = _parts(pose)
    move = make("geometry_msgs/Transform", make("geometry_msgs/Vector3", *shift), turn)
    return make("tf2_msgs/TFMessage", [make("geometry_msgs/TransformStamped", header(stamp_ns, parent), child, move)])


def odometry(stamp_ns, parent, child, pose):
    (shift, turn), still = _parts(pose), make("geometry_msgs/Vector3", 0.0, 0.0, 0.0)
    place = make("geometry_msgs/Pose", make("geometry_msgs/Point", *shift), turn)
    return make(
        "nav_msgs/Odometry",
        header(stamp_ns, parent),
        child,
        make("geometry_msgs/PoseWithCovariance", place, np.zeros(36)),
        make("geometry_msgs/TwistWithCovariance", make("geometry_msgs/Twist", still, still), np.zeros(36)),
    )


def livox(points, stamp_ns, frame, offsets_ns):
    rows = zip(offsets_ns, np.asarray(points).tolist(), strict=True)
    listed = [make("livox_ros_driver2/CustomPoint", int(offset), *xyz, 9, 0, 1) for offset, xyz in rows]
    spare = np.zeros(3, np.uint8)
    return make("livox_ros_driver2/CustomMsg", header(stamp_ns, frame), stamp_ns, len(listed), 0, spare, listed)


@dataclass(frozen=True)
class Robot:
    """frames: the simulator's, in `odom`. mount: the sensor in `base_link`, which lies on the floor."""

    preset: str
    frames: list
    mount: np.ndarray

    def sensor(self, frame):
        pose = np.eye(4)
        pose[:3, :3], pose[:3, 3] = frame.scan.rotation, frame.scan.origin
        return pose

    def base(self, frame):
        return self.sensor(frame) @ np.linalg.inv(self.mount)

    def points(self, frame):
        """In the sensor's frame."""
        return moved(np.linalg.inv(self.sensor(frame)), frame.scan.points)

    def scan(self, frame, points, stamp_ns, name="lidar", nothing=np.inf):
        if frame.scan.misses is None:
            return cloud(points, stamp_ns, name)
        count = len(frame.scan.points) + len(frame.scan.misses)
        step, ranges = 2 * np.pi / count, np.full(count, nothing, dtype=float)
        ray = np.rint((np.arctan2(points[:, 1], points[:, 0]) + np.pi) / step).astype(int) % count
        ranges[ray] = np.hypot(points[:, 0], points[:, 1])
        return laser(ranges, -np.pi, step, stamp_ns, name, range_min=0.02, range_max=30.0)

    def messages(self, change=lambda points, frame: points, name="lidar", told=None, clock=0, space="", **options):
        """change: what the driver makes of the points. told: the mounting that /tf_static gives."""
        start = self.frames[0].scan.stamp_ns
        yield f"{space}/tf_static", start, link(start, "base_link", "lidar", self.mount if told is None else told)
        for frame in self.frames:
            now = frame.scan.stamp_ns
            yield f"{space}/tf", now, link(now, "odom", "base_link", self.base(frame))
            points = change(self.points(frame), frame)
            yield f"{space}/points", now, self.scan(frame, points, now + clock, name, **options)


def with_odometry_topic(robot, parent="odom", messages=None):
    poses = iter(robot.frames)
    for topic, now, message in messages or robot.messages():
        if topic == "/tf":
            yield "/odom", now, odometry(now, parent, "base_link", robot.base(next(poses)))
        else:
            yield topic, now, message


def turned(*degrees):
    return lambda points, frame: moved(rigid(degrees).T, points)


@cache
def robot(kind):
    """`street`, or one of the warehouse's sensors."""
    rng = np.random.default_rng(3)
    if kind == "street":
        lidar = Lidar(beams=32, columns=360, rate=5.0)
        frames = list(ground.street(lidar, rng, 3.2))
    else:
        usual = SENSORS[kind]
        lidar = replace(usual, columns=usual.columns // (1 if usual.planar else 3), rate=2.0)
        frames = list(warehouse.frames(lidar, rng, 7.0))
    mount = rigid(shift=(0.3, 0.0, lidar.height))
    mount[:3, :3] = lidar.rotation(State(0, 0, 0))
    return Robot("road" if kind == "street" else "indoor", frames, mount)


class _Idle(Pipeline):
    def update(self, scan):
        return []


def placed(path, *sources):
    """The scans that would be tracked, and the warnings that name `floreo setup`."""
    warnings, config = [], load_config(*sources)
    with Bag(path, warnings.append) as bag:
        replay = Replay(bag, config, warnings.append)
        replay.intake.pipeline = _Idle(config)
        scans = [result.scan for result in replay]
    return scans, [warning for warning in warnings if "floreo setup" in warning]


def misplacement(scans, robot, world=None):
    """The worst of the scans' median distances from where the simulator has their points, and of their origins'."""
    assert [scan.stamp_ns for scan in scans] == [frame.scan.stamp_ns for frame in robot.frames]
    world, points, origins = np.eye(4) if world is None else world, [], []
    for scan, frame in zip(scans, robot.frames, strict=True):
        points.append(np.median(cKDTree(moved(world, frame.scan.points)).query(scan.points[::10])[0]))
        origins.append(np.linalg.norm(moved(world, frame.scan.origin) - scan.origin))
    return max(points), max(origins)
