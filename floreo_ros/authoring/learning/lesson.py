"""From looks to a class: align them, carve the outline and the layers, and judge how well those were seen."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ...core import Shape, geometry, groups
from ...core.geometry import Array, as_complex, as_pairs
from ..draft import Draft
from ..outlines import simplified
from ..slicing.parts import parts_from
from . import alignment, carving, relief
from .watching import Look

_SIDES = ("front", "left", "back", "right")
_UNSEEN = 0.05  # A side with more than this share unseen is named.
_SAMPLES = 400


@dataclass(frozen=True)
class _Coverage:
    """unseen: the share of each side's contour that no point came from. roughness: of the rest, m."""

    unseen: dict[str, float]
    roughness: float

    def spread(self, size: float, *ends: str) -> float:
        """From the roughness of both ends, and far wider where one of them was hidden."""
        return round(min(0.02 + 1.5 * self.roughness / size + 0.2 * max(self.unseen[end] for end in ends), 0.5), 3)

    def __str__(self) -> str:
        unseen = ", ".join(f"{side} ({share:.0%})" for side, share in self.unseen.items() if share > _UNSEEN)
        return f"Never seen, and closed with straight lines: {unseen}." if unseen else "All sides were seen."


def learn(looks: Sequence[Look], travels: bool, source: str) -> Draft:
    """source: what the looks are of, for the notes. Raises ValueError where they show too little."""
    aligned = alignment.follow(looks) if travels else alignment.square_up(looks)
    points = np.concatenate([look.points for look in aligned])
    extent = max(float(np.ptp(as_pairs(points), axis=0).max()), 0.05)
    points = _without_strays(points, len(aligned), extent)
    outline = simplified(carving.outline_of(aligned, points, extent), extent / 60)
    centre, shape = complex(*geometry.area_centroid(outline)), Shape(outline)
    coverage = _coverage(shape, points - centre, extent)
    heights = [look.tracked.height for look in looks]
    layers = relief.layers_of([look.moved(centre, 1) for look in aligned], shape, max(heights))
    keys = {
        "height": round(float(np.median(heights)), 2),
        "height_spread": round(min(0.06 + float(np.std(heights) / max(np.median(heights), 0.1)), 1.0), 3),
        "length_spread": coverage.spread(shape.length, "front", "back"),
        "width_spread": coverage.spread(shape.width, "left", "right"),
        "roughness": round(coverage.roughness, 3),
        "motion": "reversible" if travels else "free",
    }
    notes = [f"Learned from {len(aligned)} scans of {source}.", str(coverage)]
    notes += ["The sensor shows no heights, so the class has no parts."] * (not layers)
    parts = parts_from(layers, extent / 100, relief.MOST_PARTS)[0] if layers else ()
    return Draft(shape.vertices, parts, keys, notes)


def _without_strays(points: Array, looks: int, extent: float) -> Array:
    """A place that one scan alone has is a stray, or something that brushed past."""
    neighbours = cKDTree(as_pairs(points)).query(as_pairs(points), k=[min(looks // 10 + 2, 10)])[0][:, 0]
    return points[neighbours <= max(3 * np.median(neighbours), extent / 30)]


def _coverage(shape: Shape, points: Array, extent: float) -> _Coverage:
    """points: complex, in the shape's frame."""
    samples, edge = geometry.along_contour(shape.vertices, (np.arange(_SAMPLES) + 0.5) / _SAMPLES)
    distance = cKDTree(as_pairs(points)).query(samples)[0]
    seen = distance < extent / 25 + 0.03
    normal = np.angle(-1j * as_complex(np.roll(shape.vertices, -1, axis=0) - shape.vertices))[edge]
    side = np.rint(normal / (np.pi / 2)).astype(int) % 4
    unseen = dict(zip(_SIDES, groups.mean(side, 1.0 * ~seen, 4).tolist(), strict=True))
    return _Coverage(unseen, max(float(np.sqrt(np.mean(distance[seen] ** 2))) if seen.any() else 0.0, extent / 60))
