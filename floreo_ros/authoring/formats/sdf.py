"""An SDF model's shapes and named frames, with the models that it holds and includes, in its own frame.

Poses follow SDFormat's "pose frame semantics": a pose counts from the frame that `relative_to` names, or else from
the element's parent, a joint's child, or what a <frame> is attached to.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np
from scipy.spatial.transform import Rotation

from ...core.geometry import Array
from ..options import ImportOptions
from . import gazebo, markup, solids
from .common import Model, naming
from .sdf_geometry import triangles_of
from .sdf_values import flag, pose, word
from .urdf import urdf

MAX_MODELS, MAX_DEPTH, MAX_FRAMES = 1000, 20, 20_000
_SELF = "__model__"


@dataclass(frozen=True, eq=False)
class _Assembly:
    """A model in its own frame. frames: (4, 4) each. hidden: those that only serve to place others, as joints do."""

    triangles: Array
    frames: Mapping[str, Array]
    hidden: frozenset[str] = frozenset()


@dataclass(eq=False)
class _Scope:
    """A model's frames, as they are declared: each as the frame that it counts from, and its pose (4, 4) there."""

    declared: dict[str, tuple[str, Array]] = field(default_factory=dict)
    hidden: set[str] = field(default_factory=set)
    shapes: list[tuple[str, Array]] = field(default_factory=list)  # A frame's name, and triangles in it.

    def declare(self, name: str, base: str, matrix: Array) -> None:
        if name in self.declared or name == _SELF:
            raise ValueError(f"two of its links, frames or models are named '{name}'")
        self.declared[name] = base, matrix

    def resolved(self) -> _Assembly:
        poses = {_SELF: np.eye(4)}
        for name in (*self.declared, *(name for name, _ in self.shapes)):
            self._resolve(name, poses)
        pieces = [solids.posed(triangles, poses[name]) for name, triangles in self.shapes]
        frames = {name: poses[name] for name in self.declared}
        return _Assembly(np.concatenate([np.empty((0, 3, 3)), *pieces]), frames, frozenset(self.hidden))

    def _resolve(self, name: str, poses: dict[str, Array]) -> None:
        chain: dict[str, Array] = {}
        while name not in poses:
            if name in chain:
                raise ValueError(f"its poses form a loop, through '{name}'")
            if name not in self.declared:
                raise ValueError(f"a pose counts from the frame '{name}', which is missing")
            base, chain[name] = self.declared[name]
            name = base
        for each, matrix in reversed(chain.items()):
            poses[each] = poses[name] @ matrix
            name = each


def sdf(root: Element, path: Path, options: ImportOptions) -> Model:
    """A link gives its visual shapes; or its collision shapes, on request or for want of the others."""
    model, reader = _only_model(root), _Reader(options)
    assembly = reader.assembly(model, gazebo.Home(path, model.get("name", ""), options.package_path), depth=1)
    if not len(assembly.triangles):
        raise ValueError("no link has a visual or a collision shape")
    stance = _stance(model, assembly)
    frames = {name: stance @ each for name, each in assembly.frames.items() if name not in assembly.hidden}
    kinds = " and ".join(sorted(reader.kinds, reverse=True))
    remark = f"taking the {kinds} shapes, as the file poses them, in the frame of '{model.get('name', '')}'"
    return Model(solids.posed(assembly.triangles, stance), 1.0, "z", [*reader.remarks, remark], frames=frames)


def _only_model(root: Element) -> Element:
    if root.find("world") is not None:
        raise ValueError("is a world; give the folder or the file of one of its models")
    if len(models := root.findall("model")) != 1:
        raise ValueError(f"holds {len(models)} models, and must hold one")
    return models[0]


def _placement(owner: Element, frame: str, assembly: _Assembly) -> tuple[str, Array]:
    """A model's pose, and what it counts from. frame: the one of the model that the owner's <pose> places, if any."""
    base, matrix = pose(owner)
    if frame in ("", _SELF):
        return base, matrix
    if frame not in assembly.frames:
        raise ValueError(f"its placement_frame '{frame}' is missing")
    return base, matrix @ np.linalg.inv(assembly.frames[frame])


def _stance(model: Element, assembly: _Assembly) -> Array:
    """What the outermost pose says of the model itself: its tilt and its height, and not its place in some world."""
    _, matrix = _placement(model, model.get("placement_frame", ""), assembly)
    # The heading is that of the x axis, or comes from the y axis where x is steep.
    ahead = matrix[:2, 0] if np.hypot(*matrix[:2, 0]) > abs(matrix[2, 0]) else matrix[[1, 0], 1] * (1, -1)
    stance = np.eye(4)
    stance[:3, :3] = Rotation.from_euler("z", -np.arctan2(ahead[1], ahead[0])).as_matrix() @ matrix[:3, :3]
    stance[2, 3] = matrix[2, 3] if flag(model, "static") else min(matrix[2, 3], 0)  # Any other one drops.
    return stance


class _Reader:
    """Reads each file once, and holds all models together to the limits."""

    def __init__(self, options: ImportOptions) -> None:
        self.kinds: set[str] = set()
        self.remarks: list[str] = []
        self._options = replace(options, arg=())
        self._faces = self._models = self._frames = 0
        self._root, self._mesh = cache(self._read), cache(solids.from_file)

    def assembly(self, model: Element, home: gazebo.Home, depth: int) -> _Assembly:
        scope = _Scope()
        for node in model.iterfind("frame"):
            with naming(f"frame '{node.get('name')}'"):
                base, matrix = pose(node)
            self._declare(scope, _name(node), base or node.get("attached_to") or _SELF, matrix)
        for node in sorted(model.iterfind("link"), key=lambda link: link.find("*/geometry") is not None):
            with naming(f"link '{node.get('name')}'"):
                self._add_link(scope, node, home)
        for node in (node for node in model if node.tag in ("model", "include")):
            self._add_model(scope, node, home, depth + 1)
        for node in model.iterfind("joint"):
            with naming(f"joint '{node.get('name')}'"):
                self._add_joint(scope, node)
        return scope.resolved()

    def _add_link(self, scope: _Scope, link: Element, home: gazebo.Home) -> None:
        base, matrix = pose(link)
        self._declare(scope, _name(link), base or _SELF, matrix)
        visuals, collisions = link.findall("visual"), link.findall("collision")
        for shape in (collisions or visuals) if self._options.collision else (visuals or collisions):
            triangles = triangles_of(shape, lambda uri, submesh: self._mesh(home.mesh(uri), submesh))
            self._count(triangles, shape.tag)
            base, matrix = pose(shape)
            scope.shapes.append((base or _name(link), solids.posed(triangles, matrix)))

    def _add_joint(self, scope: _Scope, joint: Element) -> None:
        """Before SDF 1.7, a joint may share a link's name. One that ties a model to the world places nothing."""
        base, matrix = pose(joint)
        base, name = base or word(joint, "child"), _name(joint)
        if name not in scope.declared and base != "world":
            self._declare(scope, name, base, matrix)
            scope.hidden.add(name)

    def _add_model(self, scope: _Scope, node: Element, home: gazebo.Home, depth: int) -> None:
        """node: a nested <model>, or an <include>."""
        self._models += 1
        if self._models > MAX_MODELS or depth > MAX_DEPTH:
            raise _LimitError(f"includes itself, or is past the limit of {MAX_MODELS} models, {MAX_DEPTH} deep")
        is_nested = node.tag == "model"
        with naming(f"model '{node.get('name')}'" if is_nested else word(node, "uri"), but=_LimitError):
            model, inner = (node, self.assembly(node, home, depth)) if is_nested else self._included(node, home, depth)
            placed = node.findtext("placement_frame", "").strip() or model.get("placement_frame", "")
            base, matrix = _placement(model if node.find("pose") is None else node, placed, inner)
            name = node.findtext("name", "").strip() or _name(model)
        self._attach(scope, name, inner, (base or _SELF, matrix), flag(node, "merge"))

    def _attach(self, scope: _Scope, name: str, inner: _Assembly, place: tuple[str, Array], is_merged: bool) -> None:
        """A merged model's frames join the scope under their own names, and others as `model::frame`."""
        own, prefix = (f"merged model {self._frames}", "") if is_merged else (name, f"{name}::")
        self._declare(scope, own, *place)
        for frame, each in (*inner.frames.items(), *[(_SELF, np.eye(4))] * (not is_merged)):
            self._declare(scope, prefix + frame, own, each)
        scope.hidden |= {prefix + frame for frame in inner.hidden} | {own if is_merged else prefix + _SELF}
        scope.shapes.append((own, inner.triangles))

    def _included(self, node: Element, home: gazebo.Home, depth: int) -> tuple[Element, _Assembly]:
        if node.find("experimental_params") is not None:
            raise ValueError("<experimental:params> cannot be applied; import what `gz sdf -p` prints")
        path = home.model(word(node, "uri"))
        root = self._root(path)
        if root.tag == "sdf":
            model = _only_model(root)
            return model, self.assembly(model, gazebo.Home(path, model.get("name", ""), home.folders), depth)
        robot = urdf(root, path, self._options)
        self._count(robot.triangles, "collision" if self._options.collision else "visual")
        return root, _Assembly(robot.triangles, robot.frames)

    def _read(self, path: Path) -> Element:
        root, remarks = markup.description(path, self._options)
        self.remarks += remarks
        return root

    def _declare(self, scope: _Scope, name: str, base: str, matrix: Array) -> None:
        self._frames += 1
        if self._frames > MAX_FRAMES:
            raise _LimitError(f"is past the limit of {MAX_FRAMES} links, joints and frames")
        scope.declare(name, base, matrix)

    def _count(self, triangles: Array, kind: str) -> None:
        self._faces += max(len(triangles), 1)
        self.kinds.add(kind)
        solids.check_total(self._faces)


class _LimitError(ValueError):
    """Of the whole file, and not of the model that happened to pass the limit."""


def _name(node: Element) -> str:
    if not (name := node.get("name", "").strip()):
        raise ValueError(f"a <{node.tag}> has no name")
    return name
