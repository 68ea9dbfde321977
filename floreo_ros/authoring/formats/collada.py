"""COLLADA (.dae)."""

from __future__ import annotations

import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from ...core.geometry import Array
from .common import (
    MAX_FACES,
    MAX_FILE_BYTES,
    Model,
    any_text,
    check_faces,
    library,
    local_name,
    parsing,
    prune,
    xml_root,
)

# A fault in these must not stop the import, while one in the geometry must.
_LOOKS = (
    *(f"library_{kind}" for kind in ("effects", "materials", "images", "lights", "cameras", "animations")),
    *("bind_material", "instance_light", "instance_camera", "extra", "contributor", "created", "modified"),
)


def collada(path: Path, node_name: str | None = None) -> Model:
    """node_name: of the nodes whose shapes alone are wanted."""
    reader = library("collada")
    with parsing("COLLADA file"):
        root = xml_root(any_text(path, MAX_FILE_BYTES))
        if not root.tag.endswith("COLLADA"):
            raise ValueError("its root element is not <COLLADA>")
        unit, up = _asset(root)
        declared = sum(int(node.get("count", 0)) for node in root.iterfind(".//{*}mesh/{*}triangles"))
    check_faces(declared)
    with parsing("COLLADA file"):
        if any("nan" in (node.text or "").lower() for node in _positions(root)):  # The library would make it zero.
            raise ValueError("a vertex is not a number")
        prune(root, _LOOKS)
        if node_name is not None:
            _keep_shapes_of(node_name, root)
        document = reader.Collada(io.BytesIO(ElementTree.tostring(root)))
        pieces, faces = [np.empty((0, 3, 3))], 0
        for piece in _pieces(document):
            pieces.append(piece)
            if (faces := faces + len(piece)) > MAX_FACES:
                break
    check_faces(faces)
    return Model(np.concatenate(pieces), unit, up)


def _asset(root: ElementTree.Element) -> tuple[float, str]:
    """The unit and the up axis, with the standard's defaults."""
    element = root.find("{*}asset/{*}unit")
    unit = 1.0 if element is None else float(element.get("meter", "1").replace(",", "."))
    up = (root.findtext("{*}asset/{*}up_axis") or "Y_UP").strip().upper()
    if not 0 < unit < np.inf or up not in ("X_UP", "Y_UP", "Z_UP"):
        raise ValueError(f"its unit ({unit:g} m) or its up_axis ({up}) is not valid")
    return unit, up[0].lower()


def _positions(root: ElementTree.Element) -> list[ElementTree.Element]:
    wanted = {node.get("source") for node in root.iterfind(".//{*}vertices/{*}input[@semantic='POSITION']")}
    return [node for source in root.iterfind(".//{*}source") if f"#{source.get('id')}" in wanted for node in source]


def _keep_shapes_of(wanted: str, parent: ElementTree.Element, name: str = "") -> None:
    """As in Gazebo, a node with no name counts as part of the one that holds it."""
    if name != wanted:
        parent[:] = [node for node in parent if local_name(node) not in ("instance_geometry", "instance_controller")]
    for node in parent:
        _keep_shapes_of(wanted, node, node.get("name", name) if local_name(node) == "node" else name)


def _pieces(document: Any) -> Iterator[Array]:
    """The triangles of each instance in the scene, in their place."""
    scene = document.scene or next(iter(document.scenes), None)
    if scene is None:
        raise ValueError("it has no scene")
    for kind in ("geometry", "controller"):
        for instance in scene.objects(kind):
            for primitive in getattr(instance, "geometry", instance).primitives():
                faces = primitive.triangleset() if hasattr(primitive, "triangleset") else primitive
                if faces.vertex is not None and faces.vertex_index.shape[1:] == (3,):
                    yield np.asarray(faces.vertex, dtype=float)[faces.vertex_index]
