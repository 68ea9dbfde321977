"""Messages and bags, made with `rosbags` alone and none of the product's encoders."""

import numpy as np
from helpers import ELL
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from floreo_ros.core import Shape

STORE, STORE1 = get_typestore(Stores.ROS2_HUMBLE), get_typestore(Stores.ROS1_NOETIC)
STORE1.register(get_types_from_msg("geometry_msgs/TransformStamped[] transforms", "tf2_msgs/msg/TFMessage"))
DATATYPES = {"i1": 1, "u1": 2, "i2": 3, "u2": 4, "i4": 5, "u4": 6, "f4": 7, "f8": 8}
XYZ = np.dtype([("x", "<f4"), ("y", "<f4"), ("z", "<f4")])
START = 1_700_000_000 * 10**9


def make(name, *fields, **named):
    package, kind = name.split("/")
    return STORE.types[f"{package}/msg/{kind}"](*fields, **named)


def at(number):
    return START + round(number * 10**8)


def header(stamp_ns, frame):
    return make("std_msgs/Header", make("builtin_interfaces/Time", stamp_ns // 10**9, stamp_ns % 10**9), frame)


def ell_points(number, y=3.0):
    """Scan `number` of an L that moves along x at 2 m/s, as (56, 3) in whole 1/64 m, which every float holds."""
    rng = np.random.default_rng(abs(number))
    points = Shape(ELL).sample_contour(56, rng) + rng.normal(0, 0.05, (56, 2)) + (10 + 0.2 * number, y)
    return np.column_stack([np.round(points * 64) / 64, np.zeros(56)])


def cloud(points, stamp_ns=START, frame="odom", dtype=XYZ, rows=1, row_padding=0, **changes):
    data = np.frombuffer(b"\xab" * (len(points) * dtype.itemsize), dtype).copy()
    for name, column in zip(("x", "y", "z", "velocity"), np.transpose(points), strict=False):
        if name in dtype.names:
            data[name] = column
    width = len(points) // rows
    raw = np.pad(data.view(np.uint8).reshape(rows, -1), ((0, 0), (0, row_padding)), constant_values=0xCD)
    fields = [
        make("sensor_msgs/PointField", name, offset, DATATYPES[kind.str[1:]], 1)
        for name, (kind, offset) in dtype.fields.items()
    ]
    values = {
        "header": header(stamp_ns, frame), "height": rows, "width": width, "fields": fields,
        "is_bigendian": dtype[0].str[0] == ">", "point_step": dtype.itemsize, "row_step": raw.shape[1],
        "data": raw.ravel(), "is_dense": True,
    }  # fmt: skip
    return make("sensor_msgs/PointCloud2", **values | changes)


def laser(ranges, first, step, stamp_ns=START, frame="odom", **changes):
    values = {
        "header": header(stamp_ns, frame), "angle_min": first, "angle_max": first + step * (len(ranges) - 1),
        "angle_increment": step, "time_increment": 0.0, "scan_time": 0.1, "range_min": 0.1, "range_max": 10.0,
        "ranges": np.array(ranges, dtype=np.float32), "intensities": np.zeros(0, dtype=np.float32),
    }  # fmt: skip
    return make("sensor_msgs/LaserScan", **values | changes)


def transform(stamp_ns, parent, child, x=0.0, y=0.0, yaw=0.0):
    turn = make("geometry_msgs/Quaternion", 0.0, 0.0, float(np.sin(yaw / 2)), float(np.cos(yaw / 2)))
    pose = make("geometry_msgs/Transform", make("geometry_msgs/Vector3", float(x), float(y), 0.0), turn)
    return make("tf2_msgs/TFMessage", [make("geometry_msgs/TransformStamped", header(stamp_ns, parent), child, pose)])


def drive(count=20, topic="/points"):
    """The L, seen from a sensor that moves along y."""
    for number in range(count):
        yield "/tf", at(number), transform(at(number), "odom", "lidar", y=number / 8)
        yield topic, at(number), cloud(ell_points(number) - (0, number / 8, 0), at(number), "lidar")


def write_bag(path, messages, storage="mcap", compression=None):
    """A ROS 1 bag, a bare file or a folder, by the path's suffix."""
    if path.suffix == ".bag":
        writer, store = rosbag1.Writer(path), STORE1
        if compression:
            writer.set_compression(writer.CompressionFormat[compression])
    else:
        plugin = (
            rosbag2.StoragePlugin.SQLITE3 if storage == "db3" or path.suffix == ".db3" else rosbag2.StoragePlugin.MCAP
        )
        folder = path.with_name(f"{path.stem}-folder") if path.suffix else path
        writer, store = rosbag2.Writer(folder, version=9, storage_plugin=plugin), STORE
        if compression:
            writer.set_compression(rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD)
    with writer:
        connections = {}
        for topic, time_ns, message in messages:
            kind = message.__msgtype__
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, kind, typestore=store)
            raw = STORE.serialize_cdr(message, kind)
            writer.write(connections[topic], time_ns, STORE.cdr_to_ros1(raw, kind) if store is STORE1 else raw)
    if path.suffix in (".mcap", ".db3"):
        next(folder.glob(f"*{path.suffix}")).rename(path)
        (folder / "metadata.yaml").unlink()
        folder.rmdir()
    return path
