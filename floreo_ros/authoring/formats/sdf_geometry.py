"""An SDF's <geometry> as triangles (n, 3, 3), in metres."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import reduce
from xml.etree.ElementTree import Element

import numpy as np
import shapely
from scipy.spatial.transform import Rotation

from ...core.geometry import Array
from ..outlines import polygons_of
from . import solids
from .common import library, parsing
from .sdf_values import flag, numbers, optional, required, word

Load = Callable[[str, str | None], Array]  # A mesh, by its address and the name of a submesh.
_ROUND = {"cylinder": solids.cylinder, "cone": solids.cone, "capsule": solids.capsule}
_NOTHING = np.empty((0, 3, 3))


def triangles_of(shape: Element, load: Load) -> Array:
    """shape: a <visual> or a <collision>."""
    node = shape.find("geometry/*")
    if node is None:
        raise ValueError(f"a <{shape.tag}> has no geometry")
    match node.tag:
        case "mesh":
            return _mesh(node, load)
        case "box":
            return solids.box(numbers(required(node, "size"), 3))
        case "sphere":
            return solids.ellipsoid(numbers(required(node, "radius"), 1) * 3)
        case "ellipsoid":
            return solids.ellipsoid(numbers(required(node, "radii"), 3))
        case "cylinder" | "cone" | "capsule":
            return _ROUND[node.tag](*numbers(required(node, "radius"), 1), *numbers(required(node, "length"), 1))
        case "plane":
            return _plane(node)
        case "polyline":
            return _extruded(shape.findall("geometry/polyline"))
        case "empty":
            return _NOTHING
    raise ValueError(f"a <{node.tag}> cannot be imported; give that shape as a mesh")


def _mesh(node: Element, load: Load) -> Array:
    submesh = node.find("submesh")
    triangles = load(word(node, "uri"), None if submesh is None else word(submesh, "name"))
    if submesh is not None and flag(submesh, "center"):
        triangles = triangles - (triangles.min(axis=(0, 1)) + triangles.max(axis=(0, 1))) / 2
    return triangles * optional(node, "scale", [1.0, 1.0, 1.0])


def _plane(node: Element) -> Array:
    """A sheet, tipped the shortest way from level."""
    x, y, z = optional(node, "normal", [0.0, 0.0, 1.0])
    heading = np.arctan2(y, x)
    tip = Rotation.from_euler("ZYZ", [heading, np.arctan2(np.hypot(x, y), z), -heading])
    corners = np.array([(1, 1, 0), (-1, 1, 0), (-1, -1, 0), (1, -1, 0)]) * [*numbers(required(node, "size"), 2), 0] / 2
    return tip.apply(corners)[[(0, 1, 2), (0, 2, 3)],]


def _extruded(lines: Sequence[Element]) -> Array:
    """From z = 0 up to the first line's height. A line within another is a hole."""
    rings = [[numbers(point, 2) for point in line.iterfind("point")] for line in lines]
    (height,) = numbers(required(lines[0], "height"), 1)
    if min(map(len, rings)) < 3 or height <= 0:
        raise ValueError("a <polyline> needs three points, and a height above zero")
    region = reduce(shapely.symmetric_difference, shapely.make_valid([shapely.Polygon(ring) for ring in rings]))
    create = library("trimesh.creation")
    with parsing("<polyline>"):
        prisms = [create.extrude_polygon(part, height).triangles for part in polygons_of(region)]
    return np.concatenate([_NOTHING, *prisms])
