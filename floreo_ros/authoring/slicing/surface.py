"""Loose triangles as closed bodies."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import ConvexHull, QhullError, cKDTree

from ...core.geometry import Array

_WELD_BITS = 17  # Corners are one vertex where they agree to so many bits of the model's size.
_SEAMS = 0.2  # For each face. Open solids that share a rim have a few seams too.
_CRACK = 2e-3  # Of the model's size.
_MOST_LOOSE = 300_000  # Vertices on rims, for cracks to be closed.
_MOST_NEIGHBOURS = 8  # Of a vertex on a rim.
_MOST_HULLS, _MOST_HULL_FACES = 500, 400  # Of open bodies that are tried as convex, and of each one's faces.
_COVERED = 0.6  # Of its hull: what a convex body's faces must cover. Less is a bent sheet.
_ON_HULL = 1e-4  # Of a body's size.


@dataclass(frozen=True, eq=False)
class Surface:
    """Every edge has an even number of faces. A body is a set of faces that hang together."""

    vertices: Array  # (v, 3)
    faces: Array  # (f, 3)
    body: Array  # Of each face.
    was_open: Array  # Of each body: whether it had holes, which are now capped.
    is_wound: Array  # Of each body: whether its faces agree on which side is out.
    low: Array  # Of each face: the height of its lowest corner,
    high: Array  # and of its highest.

    @classmethod
    def of(cls, triangles: Array) -> Surface:
        """triangles: (n, 3, 3), wound any way."""
        vertices, faces = _welded(triangles)
        rims, _ = _odd_edges(faces, len(vertices))
        faces = _with_hulls(vertices, _proper(_across_cracks(vertices, rims)[faces])) if len(rims) else faces
        label = _components(_edges(faces), len(vertices))
        bodies = label.max() + 1
        rims, seams = _odd_edges(faces, len(vertices))
        is_wound = np.bincount(label[seams], minlength=bodies) < _SEAMS * np.bincount(label[faces[:, 0]], None, bodies)
        was_open = np.bincount(label[rims[:, 0]], minlength=bodies) > 0
        if len(rims):
            faces = np.vstack([faces, _missing_triangles(rims, len(vertices))])
            vertices, faces = _capped(vertices, faces)
        z = vertices[:, 2][faces]
        return cls(vertices, faces, label[faces[:, 0]], was_open, is_wound, z.min(axis=1), z.max(axis=1))

    @property
    def extent(self) -> float:
        """The longer side, seen from above."""
        return float(np.ptp(self.vertices[:, :2], axis=0).max())

    def spans(self) -> tuple[Array, Array]:
        """The lowest and the highest point of each body."""
        low, high = np.full(len(self.was_open), np.inf), np.full(len(self.was_open), -np.inf)
        np.minimum.at(low, self.body, self.low)
        np.maximum.at(high, self.body, self.high)
        return low, high


def _welded(triangles: Array) -> tuple[Array, Array]:
    """Vertices and faces, less the faces that collapse or that repeat another."""
    points = triangles.reshape(-1, 3)
    origin, step = points.min(axis=0), np.ptp(points, axis=0).max() / (2**_WELD_BITS - 1)
    key = np.zeros(len(points), dtype=np.int64)
    for axis in range(3):
        key = (key << _WELD_BITS) | np.rint((points[:, axis] - origin[axis]) / step).astype(np.int64)
    _, first, index = np.unique(key, return_index=True, return_inverse=True)
    faces = _proper(index.reshape(-1, 3))
    ordered = np.sort(faces, axis=1)
    order = np.lexsort(ordered.T)
    repeats = np.append(False, (np.diff(ordered[order], axis=0) == 0).all(axis=1))
    # A mesh that is drawn from both sides has every face twice. Solids that abut share only some, and keep them.
    return points[first], faces[order[~repeats]] if 2 * repeats.sum() >= len(faces) else faces


def _proper(faces: Array) -> Array:
    faces = faces[(faces != np.roll(faces, 1, axis=1)).all(axis=1)]
    if not len(faces):
        raise ValueError("none of its faces has an area")
    return faces


def _across_cracks(vertices: Array, rims: Array) -> Array:
    """For each vertex, the one that stands for it: those on rims join their like across a crack."""
    target, loose = np.arange(len(vertices)), np.unique(rims)
    if not 0 < len(loose) <= _MOST_LOOSE:
        return target
    shortest = np.full(len(vertices), _CRACK * np.ptp(vertices, axis=0).max())
    np.minimum.at(shortest, rims.ravel(), np.repeat(np.linalg.norm(np.diff(vertices[rims], axis=1), axis=2) / 4, 2))
    distance, nearest = cKDTree(vertices[loose]).query(
        vertices[loose], _MOST_NEIGHBOURS, distance_upper_bound=shortest.max()
    )
    row, rank = np.nonzero(distance <= shortest[loose, None])
    group = _components(np.column_stack([row, nearest[row, rank]]), len(loose))
    target[loose] = loose[np.unique(group, return_index=True)[1]][group]
    return target


def _with_hulls(vertices: Array, faces: Array) -> Array:
    """A box or a cylinder that lacks faces is its hull. A cap over a hole that spans an edge would cut that off."""
    label = _components(_edges(faces), len(vertices))
    body, is_open = label[faces[:, 0]], np.zeros(label.max() + 1, dtype=bool)
    is_open[label[_odd_edges(faces, len(vertices))[0]]] = True
    tried = np.flatnonzero(is_open & (np.bincount(body, minlength=len(is_open)) <= _MOST_HULL_FACES))[:_MOST_HULLS]
    is_tried = np.isin(body, tried)
    some, owner = faces[is_tried], body[is_tried]
    return np.vstack([faces[~is_tried], *(_hull_if_convex(vertices, some[owner == each]) for each in tried)])


def _hull_if_convex(vertices: Array, faces: Array) -> Array:
    own, (a, b, c) = np.unique(faces), vertices[faces].transpose(1, 0, 2)
    try:
        hull = ConvexHull(vertices[own])
    except QhullError:  # It is flat.
        return faces
    normals, offsets = hull.equations[:, :3], hull.equations[:, 3]
    depth = -((a + b + c) / 3 @ normals.T + offsets).max(axis=1)
    area = np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2
    if depth.max() > _ON_HULL * np.ptp(vertices[own], axis=0).max() or area < _COVERED * hull.area:
        return faces
    closed = own[hull.simplices]
    sides = np.diff(vertices[closed], axis=1)
    faces_out = (np.cross(sides[:, 0], sides[:, 1]) * normals).sum(axis=1) > 0
    return np.where(faces_out[:, None], closed, closed[:, ::-1])


def _edges(faces: Array) -> Array:
    return np.column_stack([faces.ravel(), np.roll(faces, -1, axis=1).ravel()])


def _graph(edges: Array, count: int) -> sparse.csr_matrix:
    return sparse.csr_matrix((np.ones(len(edges), dtype=bool), tuple(edges.T)), shape=(count, count))


def _components(edges: Array, count: int) -> Array:
    return connected_components(_graph(edges, count), directed=False)[1]


def _odd_edges(faces: Array, count: int) -> tuple[Array, Array]:
    """Rims (r, 2): the edges with an odd number of faces, each in the direction that most of those give it.

    And a vertex of each seam: an edge between faces that are wound against each other.
    """
    start, end = _edges(faces).T
    keys, edge, uses = np.unique(
        np.minimum(start, end) * count + np.maximum(start, end), return_inverse=True, return_counts=True
    )
    net, odd = np.bincount(edge, np.where(start < end, 1, -1)), uses % 2 == 1
    rims = np.column_stack(np.divmod(keys[odd], count))
    return np.where(net[odd, None] > 0, rims, rims[:, ::-1]), keys[~odd & (net != 0)] // count


def _missing_triangles(rims: Array, count: int) -> Array:
    """The faces that close rims of three edges. Such holes often touch, and one cap over several would cut in."""
    graph = _graph(np.vstack([rims, rims[:, ::-1]]), count)
    rims = rims[(np.diff(graph.indptr)[rims] <= _MOST_NEIGHBOURS).all(axis=1)]
    edge, apex = graph[rims[:, 0]].multiply(graph[rims[:, 1]]).nonzero()
    once = apex > rims[edge].max(axis=1)
    return np.column_stack([rims[edge[once], ::-1], apex[once]])


def _capped(vertices: Array, faces: Array) -> tuple[Array, Array]:
    """Each rim gets a fan of faces about its middle."""
    rims, _ = _odd_edges(faces, len(vertices))
    if not len(rims):
        return vertices, faces
    _, loop, size = np.unique(_components(rims, len(vertices))[rims[:, 0]], return_inverse=True, return_counts=True)
    middles = np.column_stack([np.bincount(loop, axis) for axis in vertices[rims].mean(axis=1).T]) / size[:, None]
    return np.vstack([vertices, middles]), np.vstack([faces, np.column_stack([rims[:, ::-1], len(vertices) + loop])])
