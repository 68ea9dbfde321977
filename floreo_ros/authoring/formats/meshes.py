"""STL and OBJ, and the choice of a mesh's reader.

trimesh reads their text forms leniently: it drops a solid that is cut off, and counts OBJ's relative indices from the
file's end. So those are read here.
"""

from __future__ import annotations

import io
import re
from array import array
from collections.abc import Callable
from pathlib import Path

import numpy as np

from ...files import read_bytes
from .collada import collada
from .common import MAX_FILE_BYTES, UNITS, Model, any_text, check_faces, library, parsing
from .gltf import gltf

_STL_HEADER, _STL_FACE = 84, 50  # Bytes.
_UNIT_NAMES = {
    "mm": r"mm|millimet(?:er|re)s?",
    "cm": r"cm|centimet(?:er|re)s?",
    "m": r"m|met(?:er|re)s?",
    "in": r"inch(?:es)?|in(?=\s*$)",
    "ft": r"ft|feet|foot",
}


def mesh(path: Path, submesh: str | None = None) -> Model:
    """submesh: the name of the one node or group that is wanted."""
    kind = path.suffix.lower()
    if kind not in READERS:
        raise ValueError(f"a '{kind}' mesh cannot be read; convert it to STL, OBJ, DAE or glTF")
    if submesh is not None and kind not in _GROUPED:
        raise ValueError("a <submesh> is read only from DAE and OBJ; save that part as a file of its own")
    model = READERS[kind](path) if submesh is None else _GROUPED[kind](path, submesh)
    if not len(model.triangles):
        raise ValueError("has no faces" + f" in a submesh named '{submesh}'" * (submesh is not None))
    if not (np.abs(model.triangles) < 1e12).all():
        raise ValueError("a corner of a face is not a finite number")
    return model


def _stl(path: Path) -> Model:
    data = read_bytes(path, MAX_FILE_BYTES)
    faces = int.from_bytes(data[_STL_HEADER - 4 : _STL_HEADER], "little")
    size = _STL_HEADER + _STL_FACE * faces
    if not 0 <= len(data) - size < _STL_FACE:
        # A binary file may start with "solid" too.
        if re.search(rb"(?i)facet\s+normal|outer\s+loop|endsolid", data[:4096].replace(b"\0", b"")):
            del data
            return _text_stl(any_text(path, MAX_FILE_BYTES))
        cause = f"its header counts {faces} faces, which take {size} bytes, and it has {len(data)}"
        raise ValueError("is not a readable STL: " + (cause if 0 in data[:_STL_HEADER] else "it has no facet"))
    check_faces(faces)
    loader = library("trimesh.exchange.stl")
    with parsing("STL"):
        corners = loader.load_stl_binary(io.BytesIO(data[:size])).get("vertices", ())
        triangles = np.asarray(corners, dtype=float).reshape(-1, 3, 3)
    return Model(triangles, _stated_unit(data[:80].decode("latin-1").replace("\0", " ")))


def _text_stl(text: str) -> Model:
    check_faces(text.count("endfacet") + text.count("ENDFACET"))
    values, loops = array("d"), 0
    for found in re.finditer(r"(?is)outer\s+loop(.*?)(?:endloop|\Z)", text):
        words, loops = found[1].split(), loops + 1
        try:
            if len(words) != 12:
                raise ValueError
            del words[::4]
            values.extend(map(float, words))
        except ValueError:
            line = text.count("\n", 0, found.start()) + 1
            raise ValueError(f"the facet at line {line} is not three vertices of three numbers") from None
    if "endsolid" not in text[-1000:].lower().rpartition("endloop")[2]:
        raise ValueError("is cut off: it does not end with 'endsolid'")
    if loops < text.count("endloop") + text.count("ENDLOOP"):
        raise ValueError("is not a readable STL: a facet has no 'outer loop'")
    return Model(np.reshape(values, (-1, 3, 3)), _stated_unit(text[:200].lstrip().partition("\n")[0]))


def _obj(path: Path, group: str | None = None) -> Model:
    text = any_text(path, MAX_FILE_BYTES)
    text = text if group is None else _with_faces_of(group, text)
    check_faces(text.count("\nf "))  # At once. Polygons count for more, as they are read.
    vertices, faces = array("d"), array("q")
    for line in re.finditer(r"(?m)^[^\S\n]*([vf])[^\S\n]((?:[^\n#\\]+|\\[^\S\n]*\n)*)", text):
        words = line[2].replace("\\", " ").split()
        try:
            if len(words) < 3:
                raise ValueError
            if line[1] == "v":
                vertices.extend(map(float, words[:3]))
            else:
                faces.extend(_fan([int(word.partition("/")[0]) for word in words], len(vertices) // 3))
        except (ValueError, OverflowError):
            number, meant = text.count("\n", 0, line.start()) + 1, "vertex" if line[1] == "v" else "face"
            raise ValueError(f"line {number} is not a {meant}: {line[0].strip()[:60]!r}") from None
        check_faces(len(faces) // 3)
    points, corners = np.reshape(vertices, (-1, 3)), np.array(faces, dtype=int).reshape(-1, 3)
    if ((corners < 0) | (corners >= len(points))).any():
        raise ValueError(f"a face names a vertex that is not among its {len(points)}")
    comments = "\n".join(re.findall(r"(?m)^\s*#.*", text[:2000]))
    up = "y" if re.match(r"(?i)\s*#\s*Blender", comments) else None  # It turns its z-up scene as it exports.
    return Model(points[corners], _stated_unit(comments), up)


def _with_faces_of(group: str, text: str) -> str:
    """The faces of the other objects and groups become comments. Their vertices stay, since indices count them."""
    first, *rest = re.split(r"(?m)^[^\S\n]*[og][^\S\n]+(.*)", text)
    sections = zip(("", *rest[::2]), (first, *rest[1::2]), strict=True)
    return "".join(body if name.strip() == group else re.sub(r"(?m)^[^\S\n]*f", "#", body) for name, body in sections)


def _fan(indices: list[int], known: int) -> list[int]:
    """A polygon's triangles. OBJ counts from 1, or back from the last of the vertices that are known so far."""
    first, *rest = (index + known if index < 0 else index - 1 for index in indices)
    return [corner for pair in zip(rest, rest[1:], strict=False) for corner in (first, *pair)]


def _stated_unit(comment: str) -> float | None:
    """Neither format has a unit, but exporters leave a note, such as `UNITS=mm` or `uses meters as units`."""
    for unit, names in _UNIT_NAMES.items():
        if re.search(rf"(?im)\bunits?\b[ \t]*(?:[=:]|are|in)?[ \t]*(?:{names})\b|\b(?:{names}) as units?\b", comment):
            return UNITS[unit]
    return None


_GROUPED = {".obj": _obj, ".dae": collada}
READERS: dict[str, Callable[[Path], Model]] = {".stl": _stl, ".obj": _obj, ".dae": collada, ".gltf": gltf, ".glb": gltf}
