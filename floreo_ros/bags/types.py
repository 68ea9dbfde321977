"""Message classes without ROS, from `rosbags`."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from ..files import share
from ..messages import livox
from ..messages.frames import TRANSFORMS

_VISION = {
    f"vision_msgs/msg/{name}": "\n".join(fields)
    for name, *fields in (
        ("ObjectHypothesis", "string class_id", "float64 score"),
        ("ObjectHypothesisWithPose", "ObjectHypothesis hypothesis", "geometry_msgs/PoseWithCovariance pose"),
        ("BoundingBox3D", "geometry_msgs/Pose center", "geometry_msgs/Vector3 size"),
        (
            "Detection3D",
            "std_msgs/Header header",
            "ObjectHypothesisWithPose[] results",
            "BoundingBox3D bbox",
            "string id",
        ),
        ("Detection3DArray", "std_msgs/Header header", "Detection3D[] detections"),
    )
}


@cache
def store(ros1: bool = False) -> Typestore:
    """The standard types and ours. The types that we read have never changed, so a bag need not define them."""
    types = get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.ROS2_JAZZY)
    if ros1:
        for name in (TRANSFORMS, "tf/msg/tfMessage"):
            types.register(get_types_from_msg("geometry_msgs/TransformStamped[] transforms", name))
    else:
        for path in share("msg").glob("*.msg"):
            types.register(get_types_from_msg(path.read_text(encoding="utf-8"), f"floreo_ros/msg/{path.stem}"))
        for name, definition in (livox.DEFINITIONS | _VISION).items():
            types.register(get_types_from_msg(definition, name))
    return types


@cache
def constructor(name: str) -> Callable[..., Any]:
    """Makes messages of a type as rclpy's class does: fields that are left out are zero or empty."""
    kind, fields = store().types[name], store().fielddefs[name][1]
    empty = {field: _empty(*description) for field, description in fields}
    return lambda **given: kind(**(empty | given))


def _empty(node: Nodetype, detail: Any) -> Any:
    if node == Nodetype.BASE:
        return "" if detail[0] == "string" else 0
    if node == Nodetype.NAME:
        return constructor(detail)()
    (inner, inner_detail), length = detail
    if inner == Nodetype.BASE and inner_detail[0] != "string":
        return np.zeros(length if node == Nodetype.ARRAY else 0, dtype=inner_detail[0])
    return []
