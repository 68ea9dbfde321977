"""Polygons from drawings, point lists, silhouettes and meshes: as seen from above, x to the right and y up."""

from __future__ import annotations

import csv
import io
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import contourpy
import numpy as np
import shapely
import svgelements
from PIL import Image, ImageOps

from ..core.geometry import Array, as_pairs
from ..files import InputError, read_bytes, read_text

MAX_FILE_BYTES = 256 * 2**20
IMAGES = (".png", ".jpg", ".jpeg", ".bmp", ".gif", ".tif", ".tiff", ".webp", ".pgm", ".pbm")
MESHES = (".stl", ".obj")
_MAX_SVG_BYTES, _MAX_SVG_ELEMENTS, _MAX_FACES = 16 * 2**20, 50_000, 1_000_000
_CURVE_SAMPLES = np.arange(33) / 32
_NEARLY_CLOSED = 0.1  # Of a path's extent: an outline whose ends are no further apart was meant to be closed.


def svg(path: Path) -> list[Array]:
    """The visible closed paths, in the drawing's own units."""
    data = read_bytes(path, _MAX_SVG_BYTES)
    try:
        try:
            root = ElementTree.fromstring(data)
        except ElementTree.ParseError:  # Saved again in another encoding than it declares, or after a blank line.
            root = ElementTree.fromstring(re.sub(r"^<\?xml[^>]*>", "", read_text(path, _MAX_SVG_BYTES).strip()))
        if not root.tag.endswith("svg"):
            raise ValueError("its root element is not <svg>")
        _check_size(root)
        box = [float(number) for number in re.split(r"[\s,]+", root.get("viewBox", "").strip()) if number]
        if len(box) == 4:  # One unit of the view box then stays one unit, whatever size the page is printed at.
            root.attrib.update(width=str(box[2]), height=str(box[3]))
        drawing = svgelements.SVG.parse(io.BytesIO(ElementTree.tostring(root)), reify=False, on_error="raise")
        shapes = [each for each in drawing.elements() if isinstance(each, svgelements.Shape) and _is_visible(each)]
        rings = [ring for shape in shapes for ring in _rings(shape)]
    except InputError:
        raise
    except Exception as error:  # The parsers raise whatever they happen upon.
        raise InputError(f"{path}: is not a readable SVG: {error}") from None
    page = float(drawing.width or 0) * float(drawing.height or 0)
    # A rectangle that fills the page is a background or a frame, unless there is nothing else.
    return [ring for ring in rings if len(ring) > 9 or not page or shapely.Polygon(ring).area < 0.9 * page] or rings


def _check_size(root: Any) -> None:
    """Count the elements as `<use>` would copy them."""
    by_id, sizes = {node.get("id"): node for node in root.iter()}, {}

    def size(node: Any) -> int:
        if node not in sizes:
            link = next((value[1:] for key, value in node.attrib.items() if key.endswith("href")), "")
            sizes[node] = (
                1 + sum(map(size, node)) + (size(by_id[link]) if node.tag.endswith("use") and link in by_id else 0)
            )
        return int(sizes[node])

    if size(root) > _MAX_SVG_ELEMENTS:
        raise ValueError(f"it has more than {_MAX_SVG_ELEMENTS} elements")


def _is_visible(shape: Any) -> bool:
    values = shape.values
    return values.get("visibility") not in ("hidden", "collapse") and values.get("opacity") not in ("0", "0.0")


def _rings(shape: Any) -> Iterator[Array]:
    matrix = shape.transform
    for part in svgelements.Path(shape.segments(transformed=False)).as_subpaths():
        points: list[complex] = []
        for segment in part:
            curved = not isinstance(segment, svgelements.Linear | svgelements.Move)
            points += [complex(*point) for point in (segment.npoint(_CURVE_SAMPLES[1:]) if curved else [segment.end])]
        ring = as_pairs(np.array(points, dtype=complex))
        if len(ring) >= 3 and np.isfinite(ring).all():
            filled = shape.fill is not None and shape.fill.value is not None
            if filled or abs(points[0] - points[-1]) <= _NEARLY_CLOSED * np.ptp(ring, axis=0).max():
                # SVG's y runs down the page. Negating it gives the picture as it looks, not its mirror image.
                yield (ring @ [[matrix.a, matrix.b], [matrix.c, matrix.d]] + (matrix.e, matrix.f)) * (1, -1)


def table(path: Path) -> list[Array]:
    """One vertex a line, as spreadsheets and people write it: any separator, a header, decimal commas."""
    lines = [(number, line.strip(" ")) for number, line in enumerate(read_text(path, 16 * 2**20).split("\n"), start=1)]
    lines = [(number, line) for number, line in lines if line.strip(',;\t|" ') and not line.lstrip('"').startswith("#")]
    last = re.sub(r'"[^"]*"', "", lines[-1][1]) if lines else ""
    separator = next((mark for mark in ";\t|," if mark in last), None)
    if separator == "," and re.fullmatch(r"\S+,\d+ +\S+,\d+", last):
        separator = None
    columns: list[int] = []
    rows: list[list[float]] = []
    for number, line in lines:
        cells = [cell.strip() for cell in (next(_split(line, separator)) if separator else line.split())]
        values = [_number(cell) for cell in cells]
        if not rows and sum(value is not None for value in values) < 2:  # A title or a header.
            names = [re.split(r"[\s_(\[]", cell.lower())[0] for cell in cells]
            columns = [names.index(axis) for axis in "xy"] if {"x", "y"} <= set(names) else columns
            continue
        filled = [i for i, cell in enumerate(cells) if cell]
        if not columns and len(filled) != 2:
            raise InputError(
                f"{path}: line {number} has {len(filled)} values. Give x and y alone, or name them in a header"
            )
        pair = [values[i] if i < len(values) else None for i in columns or filled]
        if None in pair:
            raise InputError(f"{path}: line {number} is not a pair of numbers: {line[:60]!r}")
        rows.append([value for value in pair if value is not None])
    if len(rows) < 3:
        raise InputError(f"{path}: an outline needs at least 3 lines of x and y, not {len(rows)}")
    ring = np.array(rows)
    if not shapely.LinearRing(ring).is_simple:
        raise InputError(f"{path}: the outline crosses itself; list the points in their order round it")
    return [ring]


def _split(line: str, separator: str) -> Iterator[list[str]]:
    return csv.reader([line[:100_000].replace("\0", "")], delimiter=separator, skipinitialspace=True)


def _number(cell: str) -> float | None:
    text = cell.replace("\u2212", "-").replace(",", ".")
    return float(text) if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?", text) else None


def silhouette(path: Path) -> list[Array]:
    """The outlines, in pixels, of what differs from the picture's border."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", Image.DecompressionBombWarning)
            image = ImageOps.exif_transpose(Image.open(io.BytesIO(read_bytes(path, MAX_FILE_BYTES))))
        image = image.convert("F") if image.mode.startswith(("I", "F")) else image.convert("RGBA")
        image.thumbnail((3000, 3000))
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError, Image.DecompressionBombWarning) as error:
        raise InputError(f"{path}: is not a readable image: {error}") from None
    pixels = np.atleast_3d(np.asarray(image, dtype=np.float32))
    if pixels.shape[2] == 4 and pixels[..., 3].min() < 128:
        contrast = pixels[..., 3]
    else:
        corners = pixels[[0, 0, -1, -1], [0, -1, 0, -1]]
        contrast = np.linalg.norm(pixels - np.median(corners, axis=0), axis=2)
    if contrast.max() < 8:
        raise InputError(f"{path}: is of one colour; it needs a silhouette on a plain or clear background")
    level = float(np.median(contrast[contrast > contrast.max() / 4])) / 2
    return [
        np.asarray(ring)
        for ring in contourpy.contour_generator(z=np.pad(contrast[::-1], 1)).lines(level)
        if len(ring) > 3
    ]


def mesh(path: Path, up: str) -> list[Array]:
    """The shadow of a mesh, seen from the side that its axis `up` points to."""
    try:
        import trimesh
    except ImportError:
        raise InputError(f'{path}: meshes need trimesh; install this package with the extra "[mesh]"') from None
    kind = path.suffix.lower()[1:]
    data = read_text(path, MAX_FILE_BYTES).encode() if kind == "obj" else read_bytes(path, MAX_FILE_BYTES)
    try:
        loaded: Any = trimesh.load(io.BytesIO(data), file_type=kind, force="mesh", skip_materials=True, process=False)
        corners = np.asarray(loaded.triangles).reshape(-1, 3, 3)
    except Exception as error:  # The loaders raise whatever they happen upon.
        raise InputError(f"{path}: is not a readable mesh: {error}") from None
    if not 0 < len(corners) <= _MAX_FACES or not np.isfinite(corners).all():
        raise InputError(f"{path}: needs 1 to {_MAX_FACES} faces with finite corners, and has {len(corners)} faces")
    triangles = shapely.polygons(corners[..., :2] if up == "z" else corners[..., [0, 2]] * (1, -1))
    crack = 1e-5 * float(np.ptp(corners.reshape(-1, 3), axis=0).max())
    shadow = shapely.union_all(triangles[shapely.area(triangles) > crack**2]).buffer(crack, join_style="mitre")
    return [np.array(part.exterior.coords) for part in shapely.get_parts(shadow) if not part.is_empty]
