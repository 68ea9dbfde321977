"""glTF 2, as .gltf or .glb. The standard has it in metres, with y up and the front along +z."""

from __future__ import annotations

import io
import json
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np

from ...files import read_bytes
from .common import MAX_FILE_BYTES, Model, any_text, check_faces, library, parsing

_TRIANGLES, _STRIP, _FAN = 4, 5, 6
_COMPRESSIONS = ("draco", "meshopt", "quantization")


class _Buffers:
    """The files that a model names, beside it."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def __getitem__(self, uri: str) -> bytes:
        return read_bytes(self._folder / unquote(uri), MAX_FILE_BYTES)


def gltf(path: Path) -> Model:
    trimesh = library("trimesh")
    data = read_bytes(path, MAX_FILE_BYTES)
    is_binary = data.startswith(b"glTF")
    with parsing("glTF file"):
        if is_binary and len(data) < int.from_bytes(data[8:12], "little"):
            raise ValueError("it is cut off")
        data = data if is_binary else any_text(path, MAX_FILE_BYTES).encode()
        header = json.loads(data[20 : 20 + int.from_bytes(data[12:16], "little")] if is_binary else data)
        _refuse_what_would_be_lost(header)
        faces = _count_faces(header)
    check_faces(faces)
    with parsing("glTF file"):
        kind, buffers = "glb" if is_binary else "gltf", _Buffers(path.parent)
        scene = trimesh.load(io.BytesIO(data), kind, buffers, force="scene", skip_materials=True, process=False)
        pieces = [np.empty((0, 3, 3))]
        for node in scene.graph.nodes_geometry:
            matrix, name = scene.graph[node]
            if isinstance(scene.geometry[name], trimesh.Trimesh):
                pieces.append(scene.geometry[name].triangles @ matrix[:3, :3].T + matrix[:3, 3])
    return Model(np.concatenate(pieces), 1.0, "y", forward="down")


def _refuse_what_would_be_lost(header: dict[str, Any]) -> None:
    """trimesh passes over these in silence."""
    unread = [name for name in header.get("extensionsRequired", ()) if any(word in name for word in _COMPRESSIONS)]
    unread += [name for name in header.get("extensionsUsed", ()) if "instancing" in name]
    for primitive in (primitive for mesh in header.get("meshes", ()) for primitive in mesh["primitives"]):
        unread += ["triangle fans"] * (primitive.get("mode") == _FAN)
        unread += ["sparse accessors"] * ("sparse" in header["accessors"][primitive["attributes"]["POSITION"]])
    if unread:
        raise ValueError(f"it uses {unread[0]}; export it again without")


def _count_faces(header: dict[str, Any]) -> int:
    """Of all instances, before any is made."""

    def faces(primitive: dict[str, Any]) -> int:
        corners = int(header["accessors"][primitive.get("indices", primitive["attributes"]["POSITION"])]["count"])
        return {_TRIANGLES: corners // 3, _STRIP: corners}.get(primitive.get("mode", _TRIANGLES), 0)

    each = [sum(map(faces, mesh["primitives"])) for mesh in header.get("meshes", ())]
    return sum(each[node["mesh"]] for node in header.get("nodes", ()) if "mesh" in node)
