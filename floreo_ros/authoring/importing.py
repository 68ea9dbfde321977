"""From a file to a class's outline: choose the outline, turn it forward, scale and decimate it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import shapely

from ..core import Shape
from ..core.geometry import Array, place
from ..core.shapes.decimation import decimate
from ..core.shapes.shape import MAX_VERTICES
from ..evaluation.metrics import iou
from ..files import InputError
from . import drawings

FORWARD = {"right": 0.0, "up": np.pi / 2, "left": np.pi, "down": -np.pi / 2}
_PLAUSIBLE = (0.05, 120.0)  # m. A drawing of another length is hardly in metres.
_RIVAL = 0.3  # A separate outline with this share of the largest one's area may be the one that is meant.
_PART = 0.05  # An overlapping one that adds this share is a part of it, such as a wing; less is a detail.
_FAITHFUL = 0.99  # The IoU that the default tolerance keeps.


def import_outline(
    path: Path, say: Callable[[str], None], length: float | None = None, forward: str | None = None,
    tolerance: float | None = None, choice: int | None = None, up: str = "z",
) -> Shape:  # fmt: skip
    """Each assumption that an argument could settle is told to `say`."""
    kind = path.suffix.lower()
    if kind in drawings.IMAGES:
        rings = drawings.silhouette(path)
        if length is None:
            raise InputError(f"{path}: an image has no units; give the object's --length in metres")
    elif kind in drawings.MESHES:
        rings = drawings.mesh(path, up)
        say(f"{path}: looking down the mesh's {up} axis; --up chooses the other")
    elif kind in (".svg", ".csv", ".tsv", ".txt"):
        rings = drawings.svg(path) if kind == ".svg" else drawings.table(path)
    else:
        raise InputError(f"{path}: cannot import '{kind}'; give SVG, CSV, an image (PNG, JPEG ...), STL or OBJ")
    if forward is None:
        forward = "up" if kind == ".svg" or kind in drawings.IMAGES else "right"
        say(f"{path}: taking the front to point {forward}; --forward says otherwise")
    outline = _choose(path, rings, choice)
    outline = place(outline - outline[0], 0, 0, -FORWARD[forward])
    drawn = float(np.ptp(outline[:, 0]))
    if length is None and not _PLAUSIBLE[0] <= drawn <= _PLAUSIBLE[1]:
        raise InputError(f"{path}: the outline is {drawn:.4g} units long, which are hardly metres; give its --length")
    if length is None:
        say(f"{path}: taking one unit as a metre, which makes it {drawn:.4g} m long; --length says otherwise")
    scale = (length or drawn) / drawn
    try:
        return simplified(outline * scale, tolerance, least=scale * (kind in drawings.IMAGES))
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None


def simplified(outline: Array, tolerance: float | None, least: float = 0.0) -> Shape:
    """With no tolerance, the coarsest that keeps the outline faithful, but none below `least`."""
    extent = float(np.ptp(outline, axis=0).max())
    fine = 1e-4 * extent
    while len(outline := np.array(shapely.Polygon(outline).simplify(fine).exterior.coords)[:-1]) > MAX_VERTICES:
        fine *= 2
    if tolerance is not None:
        return Shape(decimate(outline, tolerance))
    tolerance = 0.01 * extent
    while iou(outline, result := decimate(outline, tolerance)) < _FAITHFUL and tolerance > 1.4 * max(least, fine):
        tolerance /= 1.4
    return Shape(result)


def largest_part(region: shapely.Geometry) -> shapely.Polygon:
    """The largest polygon in any geometry, with its holes filled."""
    parts = [part for part in shapely.get_parts(shapely.get_parts(region)) if isinstance(part, shapely.Polygon)]
    return max(
        (shapely.Polygon(part.exterior) for part in parts), key=lambda part: part.area, default=shapely.Polygon()
    )


def _choose(path: Path, rings: Sequence[Array], choice: int | None) -> Array:
    polygons = [largest_part(shapely.make_valid(shapely.Polygon(ring))) for ring in rings]
    polygons = sorted((polygon for polygon in polygons if polygon.area > 0), key=lambda polygon: -polygon.area)
    if not polygons:
        raise InputError(f"{path}: has no visible closed outline")
    outlines: list[shapely.Polygon] = []
    for polygon in (polygon for polygon in polygons if polygon.area >= 0.01 * polygons[0].area):
        touching = [i for i, outline in enumerate(outlines) if outline.intersects(polygon)]
        if not touching:
            outlines.append(polygon)
        elif polygon.difference(outlines[touching[0]]).area > _PART * outlines[touching[0]].area:
            joined = largest_part(shapely.union_all([polygon, *(outlines[i] for i in touching)]))
            outlines = [
                joined if i == touching[0] else each for i, each in enumerate(outlines) if i not in touching[1:]
            ]
    if choice is None and len(outlines) > 1 and outlines[1].area >= _RIVAL * outlines[0].area:
        choice = 0
    if choice is not None and not 1 <= choice <= len(outlines):
        boxes = [outline.bounds for outline in outlines[:8]]
        listed = "; ".join(
            f"{i}: {c - a:.4g} x {d - b:.4g} at x = {a:.4g}" for i, (a, b, c, d) in enumerate(boxes, start=1)
        )
        raise InputError(f"{path}: has {len(outlines)} separate outlines; choose one with --outline ({listed})")
    return np.array(outlines[(choice or 1) - 1].exterior.coords)[:-1]
