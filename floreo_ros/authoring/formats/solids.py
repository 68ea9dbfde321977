"""The shapes that URDF and SDF share, as triangles (n, 3, 3) about their own origin, in metres."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np

from ...core.geometry import Array
from .common import MAX_FACES, library, naming
from .meshes import mesh

_SIDES = 48  # Of a cylinder.


def box(size: Sequence[float]) -> Array:
    return _stretched("box", size)


def cylinder(radius: float, length: float) -> Array:
    return _stretched("cylinder", [radius, radius, length])


def cone(radius: float, length: float) -> Array:
    """Its tip is up, and its origin half way there."""
    return _stretched("cone", [radius, radius, length])


def ellipsoid(radii: Sequence[float]) -> Array:
    return _stretched("sphere", radii)


def capsule(radius: float, length: float) -> Array:
    """length: between the centres of its caps."""
    ends = [ellipsoid([radius] * 3) + (0, 0, side * length / 2) for side in (-1, 1)]
    return np.concatenate([cylinder(radius, length), *ends])


def from_file(path: Path, submesh: str | None = None) -> Array:
    """As ROS's viewers and Gazebo take it: COLLADA's unit counts and its up axis does not, and others are in metres."""
    with naming(path):
        model = mesh(path, submesh)
    return model.triangles * (model.unit or 1.0) if path.suffix.lower() == ".dae" else model.triangles


def posed(triangles: Array, pose: Array) -> Array:
    """pose: (4, 4)."""
    return triangles @ pose[:3, :3].T + pose[:3, 3]


def check_total(faces: int) -> None:
    if faces > MAX_FACES:
        raise ValueError(f"has more than the limit of {MAX_FACES} faces; decimate them, or try --collision")


def _stretched(kind: str, size: Sequence[float]) -> Array:
    if min(size) < 0:
        raise ValueError("a shape has a negative size")
    return _unit(kind) * size


@cache
def _unit(kind: str) -> Array:
    create = library("trimesh.creation")
    makers = {
        "box": create.box,
        "cylinder": lambda: create.cylinder(1.0, 1.0, sections=_SIDES),
        "cone": lambda: create.cone(1.0, 1.0, sections=_SIDES).apply_translation((0, 0, -0.5)),
        "sphere": lambda: create.icosphere(3),
    }
    return np.asarray(makers[kind]().triangles)
