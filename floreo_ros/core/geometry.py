"""Plane geometry on arrays.

Polygons are (n, 2) arrays, not closed. The hot paths hold a point as one complex number, x + iy,
so that a rotation is one multiplication.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
PARALLEL_COSINE = 0.82  # Between the measured normals of one face.
DIRECTIONS = np.exp(2j * np.pi * np.arange(12) / 12)  # Those in which an outline built from points is held.
_HALF_OF_DIRECTIONS = (1024 * DIRECTIONS[:6]).astype(np.complex64).view(np.float32).reshape(-1, 2)


def which(mask: Array) -> Array:
    """The indices at which a mask of one dimension is true."""
    return mask.nonzero()[0]


def as_complex(points: Array) -> Array:
    """(..., 2) to (...)."""
    return points[..., 0] + 1j * points[..., 1]


def as_pairs(points: Array) -> Array:
    """(...) complex to (..., 2)."""
    return np.add(points, 0j, order="C")[..., None].view(points.real.dtype)


def wrap(angle: Any, period: Array | float = 2 * np.pi) -> Any:
    """The equivalent angle in [-period / 2, period / 2)."""
    return angle - np.floor(angle / period + 0.5) * period  # `%` takes ten times as long.


def angle(points: Array) -> Array:
    """The bearing of complex points. `np.angle` takes longer to look at its argument than to do this."""
    return np.arctan2(points.imag, points.real)


def unit(angles: Array) -> Array:
    """exp(i angles) as complex64."""
    angles = angles.astype(np.float32, copy=False)
    return pair(np.cos(angles), np.sin(angles))


def pair(x: Array, y: Array) -> Array:
    """x + iy as complex64."""
    points = np.empty_like(x, dtype=np.complex64)
    points.real, points.imag = x, y
    return points


def coordinates(points: Array) -> Array:
    """Contiguous complex64 points as x, y, x, y ... along the last axis, so that one operation serves both."""
    return points.view(np.float32)


def from_coordinates(values: Array) -> Array:
    return values.view(np.complex64)


def scaled(points: Array, scale: Array) -> Array:
    """x times the scale's x, and y times its y. Both are complex64, of one shape."""
    return (points.view(np.float32) * scale.view(np.float32)).view(np.complex64)


def cross(a: Array, b: Array) -> Array:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def place(points: Array, x: float, y: float, heading: float) -> Array:
    """Move points (m, 2) from an object's frame into the frame that its pose is given in."""
    return as_pairs(as_complex(points) * np.exp(1j * heading) + complex(x, y))


def outermost(points: Array, first: Array) -> Array:
    """(n, 12): the outermost of each run of points (complex) in each of DIRECTIONS. first: where the runs begin."""
    if not len(first):
        return np.empty((0, len(DIRECTIONS)), dtype=points.dtype)
    local = points - points[first].repeat(np.concatenate([first[1:], [len(points)]]) - first)
    along = _HALF_OF_DIRECTIONS @ local.astype(np.complex64, copy=False).view(np.float32).reshape(-1, 2).T
    # The index rides in the low bits of the projection, in millimetres, so that one maximum finds the point.
    keys = along.astype(np.int64)
    keys <<= 32
    keys += np.arange(len(points))
    ends = np.concatenate([end.reduceat(keys, first, axis=1) for end in (np.maximum, np.minimum)])
    return points[ends.T & 0xFFFFFFFF]


def signed_area(polygon: Array) -> float:
    """Positive for a counter-clockwise polygon."""
    local = polygon - polygon[0]
    return float(cross(local[:-1], local[1:]).sum() / 2)


def area_centroid(polygon: Array) -> Array:
    """Of one polygon, or of a stack of them (..., n, 2)."""
    local = polygon - polygon[..., :1, :]  # Map coordinates would cancel in the products.
    start, end = local[..., :-1, :], local[..., 1:, :]
    weights = cross(start, end)[..., None]
    return polygon[..., 0, :] + (weights * (start + end)).sum(axis=-2) / (3 * weights.sum(axis=-2))


def edge_coordinates(points: Array, starts: Array, ends: Array) -> tuple[Array, Array, Array]:
    """See edges from points; all complex and broadcast against each other.

    Returns the signed distance to each edge's line, positive on its left, and the positions of its
    two ends along the line, measured from the foot of the perpendicular.
    """
    length = np.abs(ends - starts)
    local = (points - starts) * np.conj((ends - starts) / length)
    return local.imag, -local.real, length - local.real


def contains(polygon: Array, points: Array) -> Array:
    """Whether each of points (m, 2) lies inside, by the parity of crossings."""
    start, edge = polygon, np.roll(polygon, -1, axis=0) - polygon
    y = points[:, 1, None]
    straddles = (start[:, 1] > y) != (np.roll(start[:, 1], -1) > y)
    left = cross(edge, points[:, None] - start) > 0
    return (straddles & (left == (edge[:, 1] > 0))).sum(axis=1) % 2 == 1


def contour_distance(polygon: Array, points: Array) -> Array:
    """Distance from each of points (m, 2) to the nearest point of the contour."""
    starts = as_complex(polygon)
    ends = np.roll(starts, -1)
    proper = starts != ends
    across, first, last = edge_coordinates(as_complex(points)[:, None], starts[proper], ends[proper])
    return np.hypot(across, np.clip(0.0, first, last)).min(axis=1)


def along_contour(polygon: Array, fractions: Array) -> tuple[Array, Array]:
    """Points at the given fractions of the perimeter, and the edge that each lies on."""
    edges = np.roll(polygon, -1, axis=0) - polygon
    lengths = np.hypot(*edges.T)
    ends = np.cumsum(lengths)
    distance = fractions * ends[-1]
    edge = np.minimum(np.searchsorted(ends, distance, side="right"), len(polygon) - 1)
    share = 1 - (ends[edge] - distance) / np.maximum(lengths[edge], 1e-300)
    return polygon[edge] + share[:, None] * edges[edge], edge


def crossing_edges(polygon: Array) -> tuple[int, int] | None:
    """Two edges that cross, touch or fold back on each other; None for a simple polygon."""
    start = polygon - polygon[0]
    end = np.roll(start, -1, axis=0)
    edge, count = end - start, len(start)
    following = np.roll(edge, -1, axis=0)
    folds = np.flatnonzero((cross(edge, following) == 0) & ((edge * following).sum(axis=1) < 0))
    if len(folds):
        return int(folds[0]), int(folds[0] + 1) % count
    low, high = np.minimum(start, end), np.maximum(start, end)
    boxes = (low[:, None, 0] <= high[:, 0]) & (low[:, None, 1] <= high[:, 1])
    near = np.triu(boxes & boxes.T, 2)
    near[0, -1] = False
    a, b = np.nonzero(near)

    def straddles(i: Array, j: Array) -> Array:
        return np.sign(cross(edge[i], start[j] - start[i])) * np.sign(cross(edge[i], end[j] - start[i])) <= 0

    hits = np.flatnonzero(straddles(a, b) & straddles(b, a))
    return (int(a[hits[0]]), int(b[hits[0]])) if len(hits) else None


def transposed(matrices: Array) -> Array:
    """A contiguous copy, which stacked products are several times faster on than on a view."""
    return np.ascontiguousarray(matrices.swapaxes(1, 2))


def regular(matrices: Array) -> Array:
    """Stacked covariances that can be inverted, though a component may have no variance."""
    return matrices + 1e-12 * np.eye(matrices.shape[-1])


def transform(jacobian: Array, covariance: Array) -> Array:
    """Stacked covariances, carried through stacked linear maps."""
    return jacobian @ covariance @ transposed(jacobian)
