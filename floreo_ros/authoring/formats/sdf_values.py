"""SDF's numbers, flags and poses."""

from __future__ import annotations

import math
from xml.etree.ElementTree import Element

import numpy as np
from scipy.spatial.transform import Rotation

from ...core.geometry import Array

_LARGEST = 1e12


def numbers(node: Element, count: int) -> list[float]:
    words = (node.text or "").split()
    try:
        values = [float(word) for word in words]
    except ValueError:
        values = []
    if len(values) != count or not all(abs(value) < _LARGEST for value in values):
        hint = "; write decimal points, and spaces between the numbers" * ("," in (node.text or ""))
        meant = "a number" if count == 1 else f"{count} numbers"
        raise ValueError(f"<{node.tag}> '{' '.join(words)[:80]}' is not {meant}{hint}")
    return values


def required(parent: Element, tag: str) -> Element:
    if (node := parent.find(tag)) is None or not (node.text or "").strip():
        raise ValueError(f"<{parent.tag}> has no <{tag}>")
    return node


def optional(parent: Element, tag: str, default: list[float]) -> list[float]:
    node = parent.find(tag)
    return default if node is None or not (node.text or "").strip() else numbers(node, len(default))


def word(parent: Element, tag: str) -> str:
    return (required(parent, tag).text or "").strip()


def flag(owner: Element, name: str) -> bool:
    """An attribute or a child of that name. It is false by default."""
    value = (owner.get(name) or owner.findtext(name, "")).strip().lower()
    if value not in ("", "0", "1", "false", "true"):
        raise ValueError(f"{name} '{value[:80]}' is neither true nor false")
    return value in ("1", "true")


def pose(owner: Element) -> tuple[str, Array]:
    """The frame that an element's <pose> counts from, or "" for its default; and that pose (4, 4)."""
    node, matrix = owner.find("pose"), np.eye(4)
    if node is None:
        return "", matrix
    if len(node) or {"xyz", "rpy"} & set(node.attrib):
        raise ValueError("a <pose> holds its numbers as text: x y z roll pitch yaw")
    if (node.text or "").strip():
        matrix[:3, 3], rotation = _motion(node)
        matrix[:3, :3] = rotation.as_matrix()
    return (node.get("relative_to") or node.get("frame") or "").strip(), matrix  # `frame` is its name before 1.7.


def _motion(node: Element) -> tuple[list[float], Rotation]:
    form = node.get("rotation_format", "euler_rpy").strip()
    if form == "euler_rpy":
        values = numbers(node, 6)
        return values[:3], Rotation.from_euler("xyz", values[3:], degrees=flag(node, "degrees"))
    if form != "quat_xyzw":
        raise ValueError(f"the rotation_format '{form}' is neither euler_rpy nor quat_xyzw")
    values = numbers(node, 7)
    if math.hypot(*values[3:]) < 1 / _LARGEST:
        raise ValueError("the quaternion of a <pose> is zero")
    return values[:3], Rotation.from_quat(values[3:])
