"""From looks to a class: align them, carve the outline and the layers, and judge how well those were seen."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.spatial import cKDTree

from ...core import Shape, geometry
from ...core.geometry import Array, as_pairs
from ..draft import Draft
from ..outlines import simplified
from ..slicing.parts import parts_from
from . import alignment, carving, relief
from .coverage import Coverage, contour_samples, nearest_returns
from .watching import SeenScan

_SAMPLES = 400


def learn(looks: Sequence[SeenScan], travels: bool, source: str) -> Draft:
    """source: what the looks are of, for the notes. Raises ValueError where they show too little."""
    aligned = alignment.follow(looks) if travels else alignment.square_up(looks)
    points = np.concatenate([look.points for look in aligned])
    extent = max(float(np.ptp(as_pairs(points), axis=0).max()), 0.05)
    points = _without_strays(points, len(aligned), extent)
    outline = simplified(carving.outline_of(aligned, points, extent), extent / 60)
    centre, shape = complex(*geometry.area_centroid(outline)), Shape(outline)
    centred = [look.moved(centre, 1) for look in aligned]
    coverage = _coverage(shape, centred, extent)
    heights = [look.tracked.height for look in looks]
    layers = relief.layers_of(centred, shape, max(heights))
    keys = {
        "height": round(float(np.median(heights)), 2),
        "height_spread": round(min(0.06 + float(np.std(heights) / max(np.median(heights), 0.1)), 1.0), 3),
        "length_spread": _spread(coverage, shape.length, "front", "back"),
        "width_spread": _spread(coverage, shape.width, "left", "right"),
        "roughness": round(coverage.roughness, 3),
        "motion": "reversible" if travels else "free",
    }
    notes = [f"Learned from {len(aligned)} scans of {source}.", str(coverage)]
    notes += ["The sensor shows no heights, so the class has no parts."] * (not layers)
    notes += ["If a thing on legs has come out as one leg, learn it with --region."] * (not layers and not travels)
    parts = parts_from(layers, extent / 100, relief.MOST_PARTS)[0] if layers else ()
    return Draft(shape.vertices, parts, keys, notes)


def _without_strays(points: Array, looks: int, extent: float) -> Array:
    """A place that one scan alone has is a stray, or something that brushed past."""
    neighbours = cKDTree(as_pairs(points)).query(as_pairs(points), k=[min(looks // 10 + 2, 10)])[0][:, 0]
    return points[neighbours <= max(3 * np.median(neighbours), extent / 30)]


def _coverage(shape: Shape, looks: Sequence[SeenScan], extent: float) -> Coverage:
    """looks: in the shape's frame."""
    samples, normals = contour_samples(shape.vertices, _SAMPLES)
    distance = nearest_returns(samples, normals, ((look.points, look.sensor) for look in looks))
    return Coverage.of(normals, distance, extent / 25 + 0.03, extent / 60)


def _spread(coverage: Coverage, size: float, *ends: str) -> float:
    """From the roughness of both ends, and far wider where one of them was hidden."""
    return round(min(0.02 + 1.5 * coverage.roughness / size + 0.2 * coverage.hidden(*ends), 0.5), 3)
