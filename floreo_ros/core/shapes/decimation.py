"""Ramer-Douglas-Peucker decimation that keeps a polygon simple."""

from __future__ import annotations

import numpy as np

from ..geometry import Array, as_complex, crossing_edges, edge_coordinates, signed_area


def decimate(polygon: Array, tolerance: float) -> Array:
    """A subset of a simple polygon's vertices (n, 2) that stays within `tolerance` of all the others.

    The plain algorithm can make two edges cross. Such edges get their farthest vertex back until none does.
    """
    ring = as_complex(polygon)
    count = len(ring)
    first = int(np.abs(ring - ring.mean()).argmax())
    ring = np.roll(ring, -first)
    ring = np.append(ring, ring[0])

    def farthest(start: int, end: int) -> tuple[float, int]:
        if end - start < 2:
            return -1.0, start
        across, near, far = edge_coordinates(ring[start + 1 : end], ring[start], ring[end])
        distance = np.hypot(across, np.clip(0.0, near, far))
        return float(distance.max()), start + 1 + int(distance.argmax())

    def refine(kept: list[int], pending: list[tuple[int, int]]) -> None:
        while pending:
            start, end = pending.pop()
            distance, index = farthest(start, end)
            if distance > tolerance:
                kept.append(index)
                pending += [(start, index), (index, end)]
        kept.sort()

    opposite = int(np.abs(ring - ring[0]).argmax())
    kept = [0, opposite, count]
    refine(kept, [(0, opposite), (opposite, count)])
    while True:
        result = polygon[(np.array(kept[:-1]) + first) % count]
        spans = list(zip(kept, kept[1:], strict=False))
        if signed_area(result) * signed_area(polygon) > 0:
            crossing = crossing_edges(result)
            if crossing is None:
                return result
            spans = [span for span in (spans[i] for i in crossing) if span[1] - span[0] > 1] or spans
        (distance, index), (start, end) = max((farthest(*span), span) for span in spans)
        if distance < 0:
            raise ValueError("the polygon crosses itself")
        kept.append(index)
        refine(kept, [(start, index), (index, end)])
