"""A URDF's shapes, placed by its joints at rest, in the frame of its root link."""

from __future__ import annotations

import copy
import io
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
from scipy.spatial.transform import Rotation

from ...core.geometry import Array
from ..options import ImportOptions
from . import packages, solids
from .common import Model, library, naming, parsing, upright

_JOINTS = ("fixed", "revolute", "continuous", "prismatic", "floating", "planar")


def urdf(element: ElementTree.Element, path: Path, options: ImportOptions) -> Model:
    """A link gives its visual shapes, which are what a sensor sees; or its collision shapes, on request or for
    want of the others. Each link is a named frame. element: the <robot> of the file `path`."""
    robot, collision = _robot(element), options.collision
    root, poses = _poses(robot)
    load = cache(lambda name: _mesh(packages.locate(name, path, options.package_path)))
    pieces, faces = [], 0
    for link in robot.links:
        for shape in (link.collisions or link.visuals) if collision else (link.visuals or link.collisions):
            with naming(f"link '{link.name}'"):
                triangles = _triangles(shape.geometry, load)
            solids.check_total(faces := faces + len(triangles))
            pieces.append(solids.posed(triangles, poses[link.name] @ _origin(shape)))
    if not pieces:
        raise ValueError("no link has a visual or a collision shape")
    if not all(np.isfinite(piece).all() for piece in (*pieces, *poses.values())):
        raise ValueError("a size, an origin or an axis is not a finite number")
    kind = "collision" if collision or not any(link.visuals for link in robot.links) else "visual"
    remark = f"taking the {kind} shapes, with the joints at rest, in the frame of '{root}'"
    bare_first = sorted(robot.links, key=lambda link: bool(link.visuals or link.collisions))
    frames = {link.name: poses[link.name] for link in bare_first}
    return Model(np.concatenate(pieces), 1.0, "z", [remark], frames=frames)


def _robot(element: ElementTree.Element) -> Any:
    reader, root = library("yourdfpy"), copy.copy(element)
    root.attrib = {"name": "robot"}
    with parsing("URDF"):
        _check_shapes(root)
        return reader.URDF.load(
            io.BytesIO(ElementTree.tostring(root)), build_scene_graph=False, load_meshes=False
        ).robot


def _check_shapes(root: ElementTree.Element) -> None:
    """The library's own errors name no link, and it takes a decimal comma for a separator."""
    for link in root.iterfind("link"):
        for shape in (*link.iterfind("visual"), *link.iterfind("collision")):
            if shape.find("geometry/*") is None:
                raise ValueError(f"a <{shape.tag}> of link '{link.get('name')}' has no geometry")
    for owner in root:
        for node in owner.iter():
            for key in {"xyz", "rpy", "size"} & set(node.attrib) if owner.tag in ("link", "joint") else ():
                if len(node.attrib[key].replace(",", " ").split()) != 3:
                    raise ValueError(f"{owner.tag} '{owner.get('name')}': {key}=\"{node.get(key)}\" is not 3 numbers")


def _poses(robot: Any) -> tuple[str, dict[str, Array]]:
    """The root link, and each link's pose (4, 4) in its frame."""
    if not robot.links:
        raise ValueError("has no link; of a robot's xacro files, give the one that calls the macros")
    links, children = [link.name for link in robot.links], [joint.child for joint in robot.joints]
    for joint in robot.joints:
        if unknown := {joint.parent, joint.child} - set(links):
            raise ValueError(f"joint '{joint.name}' names the link '{unknown.pop()}', which is missing")
    roots = sorted(set(links) - set(children))
    if len(roots) != 1 or len(set(children)) < len(children) or len(set(links)) < len(links):
        raise ValueError(
            f"its links are not one tree, with each link once; the roots are: {', '.join(roots) or 'none'}"
        )
    by_name = {joint.name: joint for joint in robot.joints}
    poses, pending = {roots[0]: np.eye(4)}, [roots[0]]
    for parent in pending:
        for joint in (joint for joint in robot.joints if joint.parent == parent):
            poses[joint.child] = poses[parent] @ _origin(joint) @ _motion(joint, _rest(joint, by_name))
            pending.append(joint.child)
    if len(poses) < len(links):
        raise ValueError(f"its joints form a loop, through '{min(set(links) - set(poses))}'")
    return roots[0], poses


def _rest(joint: Any, joints: dict[str, Any], followers: tuple[str, ...] = ()) -> float:
    """Zero, or the limit that is nearest to it. A joint that mimics another follows that one."""
    if joint.mimic is not None:
        if joint.mimic.joint not in joints or joint.name in followers:
            raise ValueError(f"joint '{joint.name}' mimics '{joint.mimic.joint}', which is missing or mimics it back")
        leader = _rest(joints[joint.mimic.joint], joints, (*followers, joint.name))
        return float(joint.mimic.multiplier * leader + joint.mimic.offset)
    if joint.limit is None or joint.type == "continuous":
        return 0.0
    return float(np.median([0.0, joint.limit.lower or 0.0, joint.limit.upper or 0.0]))


def _motion(joint: Any, position: float) -> Array:
    if joint.type not in _JOINTS:
        raise ValueError(f"joint '{joint.name}': its type '{joint.type}' is not one of {', '.join(_JOINTS)}")
    motion, step = np.eye(4), position * joint.axis / (np.linalg.norm(joint.axis) or 1.0)
    if joint.type == "prismatic":
        motion[:3, 3] = step
    elif joint.type in ("revolute", "continuous"):
        motion[:3, :3] = Rotation.from_rotvec(step).as_matrix()
    return motion


def _origin(element: Any) -> Array:
    return np.eye(4) if element.origin is None else element.origin


def _triangles(geometry: Any, load: Callable[[str], Array]) -> Array:
    if geometry.mesh is not None:
        scale = np.atleast_1d(1.0 if geometry.mesh.scale is None else geometry.mesh.scale)
        if len(scale) not in (1, 3) or not geometry.mesh.filename:
            raise ValueError("a mesh needs a filename, and its scale three numbers")
        return load(geometry.mesh.filename) * scale
    if geometry.box is not None:
        return solids.box(geometry.box.size)
    if geometry.cylinder is not None:
        return solids.cylinder(geometry.cylinder.radius, geometry.cylinder.length)
    return solids.ellipsoid([geometry.sphere.radius] * 3)


def _mesh(path: Path) -> Array:
    """ROS's viewers stand glTF upright, as Gazebo does not."""
    triangles = solids.from_file(path)
    return upright(triangles, "y") if path.suffix.lower() in (".gltf", ".glb") else triangles
