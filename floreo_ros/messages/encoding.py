"""Scans and detections to messages, and objects back from theirs."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from transforms3d.euler import euler2mat
from transforms3d.quaternions import mat2quat

from ..core import Scan, TrackedObject
from ..core.geometry import Array
from ..core.settings import Config
from .decoding import nanoseconds

# From a type's name, such as "std_msgs/msg/Header", to what makes a message of it from keyword arguments.
Types = Callable[[str], Callable[..., Any]]
_FLOAT32 = 7
_POSE, _TWIST = np.array([0, 1, 5]), np.array([0, 5])  # Where our numbers stand among ROS's x, y, z, roll, pitch, yaw.
_POSE_CELLS, _TWIST_CELLS = ((6 * at[:, None] + at).ravel() for at in (_POSE, _TWIST))
_OF_POSE, _OF_TWIST = ((6 * at[:, None] + at).ravel() for at in (np.array([0, 1, 2]), np.array([3, 5])))
_OF_ACCELERATION = 28


@dataclass(frozen=True, eq=False)
class MountedScan(Scan):
    """A scan that knows the frame which its driver would publish it in.

    rotation: (3, 3), from that frame to the tracking frame. optical: that frame is a camera's, with z forward.
    """

    rotation: Array | None = None
    optical: bool = False


def time(types: Types, stamp_ns: int) -> Any:
    return types("builtin_interfaces/msg/Time")(sec=stamp_ns // 10**9, nanosec=stamp_ns % 10**9)


def header(types: Types, stamp_ns: int, frame_id: str) -> Any:
    return types("std_msgs/msg/Header")(stamp=time(types, stamp_ns), frame_id=frame_id)


def turn(types: Types, yaw: float) -> Any:
    return types("geometry_msgs/msg/Quaternion")(z=math.sin(yaw / 2), w=math.cos(yaw / 2))


def pose(types: Types, x: float, y: float, z: float, yaw: float) -> Any:
    return types("geometry_msgs/msg/Pose")(
        position=types("geometry_msgs/msg/Point")(x=x, y=y, z=z), orientation=turn(types, yaw)
    )


def link(types: Types, head: Any, child: str, placed: Any) -> Any:
    """A TransformStamped that puts the child frame at a Pose."""
    at = placed.position
    shift = types("geometry_msgs/msg/Vector3")(x=at.x, y=at.y, z=at.z)
    move = types("geometry_msgs/msg/Transform")(translation=shift, rotation=placed.orientation)
    return types("geometry_msgs/msg/TransformStamped")(header=head, child_frame_id=child, transform=move)


def covariances(tracked: TrackedObject) -> Array:
    """(3, 36): those of the pose, the twist and the acceleration. What is not estimated is zero."""
    matrices = np.zeros((3, 36))
    matrices[0, _POSE_CELLS], matrices[1, _TWIST_CELLS] = tracked.covariance[_OF_POSE], tracked.covariance[_OF_TWIST]
    matrices[1, 7], matrices[2, 0] = tracked.sideways_speed_variance, tracked.covariance[_OF_ACCELERATION]
    return matrices


def tracked_object(message: Any) -> TrackedObject:
    """An ExtendedObject read back. The message has no covariance between pose, twist and acceleration."""
    place, twist, covariance = message.pose.pose, message.twist.twist, np.zeros(36)
    covariance[_OF_POSE] = np.asarray(message.pose.covariance)[_POSE_CELLS]
    covariance[_OF_TWIST] = np.asarray(message.twist.covariance)[_TWIST_CELLS]
    covariance[_OF_ACCELERATION] = message.accel.covariance[0]
    same = (
        "id",
        "label",
        "existence_probability",
        "length",
        "width",
        "height",
        "heading_status",
        "is_stationary",
        "point_count",
    )
    return TrackedObject(
        **{name: getattr(message, name) for name in same},
        classes={entry.name: entry.probability for entry in message.classes},
        x=place.position.x, y=place.position.y, z=place.position.z,
        heading=2 * math.atan2(place.orientation.z, place.orientation.w),
        speed=twist.linear.x, sideways_speed=twist.linear.y, turn_rate=twist.angular.z,
        acceleration=message.accel.accel.linear.x,
        covariance=covariance, sideways_speed_variance=float(message.twist.covariance[7]),
        polygon=np.array([(point.x, point.y) for point in message.polygon.points]),
        first_seen_ns=nanoseconds(message.first_seen), last_seen_ns=nanoseconds(message.last_seen),
    )  # fmt: skip


def detection_array(types: Types, stamp_ns: int, frame_id: str, objects: Sequence[TrackedObject]) -> Any:
    """vision_msgs/Detection3DArray. Each box holds the polygon, so its centre need not be the centroid."""

    def vision(name: str, **fields: Any) -> Any:
        return types(f"vision_msgs/msg/{name}")(**fields)

    def one(tracked: TrackedObject) -> Any:
        along = np.exp(1j * tracked.heading)
        local = (tracked.polygon @ [1, 1j] - complex(tracked.x, tracked.y)) / along
        middle = complex(local.real.min() + local.real.max(), local.imag.min() + local.imag.max()) / 2 * along
        centre = pose(
            types, tracked.x + middle.real, tracked.y + middle.imag, tracked.z + tracked.height / 2, tracked.heading
        )
        size = types("geometry_msgs/msg/Vector3")(x=tracked.length, y=tracked.width, z=tracked.height)
        place = types("geometry_msgs/msg/PoseWithCovariance")(
            pose=pose(types, tracked.x, tracked.y, tracked.z, tracked.heading), covariance=covariances(tracked)[0]
        )
        results = [
            vision(
                "ObjectHypothesisWithPose",
                hypothesis=vision("ObjectHypothesis", class_id=name, score=value),
                pose=place,
            )
            for name, value in tracked.classes.items()
        ]
        box = vision("BoundingBox3D", center=centre, size=size)
        return vision("Detection3D", header=head, results=results, bbox=box, id=str(tracked.id))

    head = header(types, stamp_ns, frame_id)
    return vision("Detection3DArray", header=head, detections=[one(tracked) for tracked in objects])


def as_driver(types: Types, scan: Scan, config: Config, wrap_bytes: Callable[[Array], Any]) -> list[tuple[str, Any]]:
    """Topics and messages for a scan: its pose on /tf if it is a lidar, then the scan in its frame.

    The sensor is level unless the scan is a MountedScan.
    A scan with `misses` must have evenly spaced rays all round, and becomes a LaserScan.
    wrap_bytes: makes an array into what the message class takes.
    """
    sensor = next(sensor for sensor in config.sensors if scan.sensor in (None, sensor.name))
    parent = config.tracking_frame or "odom"
    rotation, optical = (scan.rotation, scan.optical) if isinstance(scan, MountedScan) else (None, False)
    rotation = euler2mat(0, 0, scan.yaw) if rotation is None else rotation
    frame_id = f"{sensor.name}_{'optical_frame' if optical else 'lidar'}" if sensor.model == "lidar" else parent
    origin, head = np.append(np.asarray(scan.origin, dtype=float), 0.0)[:3], header(types, scan.stamp_ns, frame_id)

    def local(points: Any) -> Array:
        given = np.asarray(points, dtype=float)
        offsets = np.pad(given - origin[: given.shape[1]], ((0, 0), (0, 3 - given.shape[1])))
        return offsets @ rotation

    if scan.misses is None:
        message = _point_cloud(types, head, local(scan.points), wrap_bytes)
    else:
        message = _laser_scan(types, head, local(scan.points), local(scan.misses), wrap_bytes)
    if frame_id == parent:
        return [(sensor.topic, message)]
    pose = _transform(types, header(types, scan.stamp_ns, parent), frame_id, origin, rotation)
    return [("/tf", pose), (sensor.topic, message)]


def _point_cloud(types: Types, head: Any, points: Array, wrap_bytes: Callable[[Array], Any]) -> Any:
    fields = [
        types("sensor_msgs/msg/PointField")(name=name, offset=4 * i, datatype=_FLOAT32, count=1)
        for i, name in enumerate("xyz")
    ]
    return types("sensor_msgs/msg/PointCloud2")(
        header=head, height=1, width=len(points), fields=fields, point_step=12, row_step=12 * len(points),
        is_dense=True, data=wrap_bytes(points.astype("<f4").ravel().view(np.uint8)),
    )  # fmt: skip


def _laser_scan(types: Types, head: Any, points: Array, misses: Array, wrap_bytes: Callable[[Array], Any]) -> Any:
    count, distance = len(points) + len(misses), np.hypot(points[:, 0], points[:, 1])
    step, ranges = 2 * np.pi / count, np.full(count, np.inf, dtype=np.float32)
    ranges[np.rint((np.arctan2(points[:, 1], points[:, 0]) + np.pi) / step).astype(int) % count] = distance
    reach = float(np.hypot(*misses[0, :2]) if len(misses) else 2 * distance.max())
    return types("sensor_msgs/msg/LaserScan")(
        header=head, angle_min=-np.pi, angle_max=np.pi - step, angle_increment=step, range_max=reach,
        ranges=wrap_bytes(ranges),
    )  # fmt: skip


def _transform(types: Types, head: Any, child: str, origin: Array, rotation: Array) -> Any:
    x, y, z = origin.tolist()
    shift = types("geometry_msgs/msg/Vector3")(x=x, y=y, z=z)
    quaternion = types("geometry_msgs/msg/Quaternion")(**dict(zip("wxyz", mat2quat(rotation).tolist(), strict=True)))
    link = types("geometry_msgs/msg/TransformStamped")(
        header=head, child_frame_id=child,
        transform=types("geometry_msgs/msg/Transform")(translation=shift, rotation=quaternion),
    )  # fmt: skip
    return types("tf2_msgs/msg/TFMessage")(transforms=[link])
