"""Ear clipping."""

from __future__ import annotations

import numpy as np

from ..geometry import Array, cross


def triangulate(polygon: Array) -> Array:
    """Split a simple counter-clockwise polygon (n, 2) into triangles: (t, 3) vertex indices."""
    tolerance = 1e-13 * np.ptp(polygon, axis=0).max() ** 2
    ring = list(range(len(polygon)))
    triangles = []
    at = misses = 0
    while len(ring) >= 3:
        at %= len(ring)
        corner = [ring[at - 1], ring[at], ring[(at + 1) % len(ring)]]
        a, b, c = polygon[corner]
        turn = cross(b - a, c - b)
        straight = abs(turn) <= tolerance
        if straight or (turn > 0 and _is_empty(a, b, c, polygon[[i for i in ring if i not in corner]], tolerance)):
            if not straight:
                triangles.append(corner)
            del ring[at]
            misses = 0
        else:
            at, misses = at + 1, misses + 1
            if misses > len(ring):
                raise ValueError("the polygon is not simple and counter-clockwise: it has no ear")
    return np.array(triangles, dtype=int)


def _is_empty(a: Array, b: Array, c: Array, others: Array, tolerance: float) -> bool:
    sides = [cross(end - start, others - start) >= -tolerance for start, end in ((a, b), (b, c), (c, a))]
    return not np.all(sides, axis=0).any()
