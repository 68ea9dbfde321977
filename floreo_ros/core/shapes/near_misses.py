"""A class's near misses: the shifts and turns under which it partly coincides with itself."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..geometry import Array, as_complex, as_pairs
from ..table import Table
from .skin import SAME_PLANE, Skin, clearance
from .solid import Solid

MOST_MISSES = 32  # Of a class. The first three are the turns on the spot: by a quarter, a half and three quarters.
_MOST_PLANES = 3  # The most planes that face one way, of which each is laid on each.
_SQUARE_COSINE = 0.95  # The cosine within which a face is square to an axis.


@dataclass(frozen=True, eq=False)
class NearMisses(Table):
    """Other poses of the class, in its own frame."""

    shift: Array  # Complex.
    turn: Array  # rad
    keeps: Array  # (n, patches): whether a ray that agrees with each patch would also agree at that pose.


def near_misses(solid: Solid, skin: Skin, faces: Skin, spaces: Array) -> NearMisses:
    """Each lays a face of the class on another, along both axes. spaces: (n, 3), the points of the space patches."""
    poses = [(0j, 1j**quarters) for quarters in (1, 2, 3)]
    for turn in (1, 1j, -1, -1j):
        along, across = (_shifts(skin, axis, turn, solid.sigma) for axis in (1, 1j))
        poses += [(complex(x, y), turn) for x in along for y in across if np.hypot(x, y) > SAME_PLANE * solid.sigma]
    shift, turn = np.array(poses).T[:, :, None]
    scale = SAME_PLANE * solid.sigma
    tree = cKDTree(np.hstack([skin.point, scale * skin.normal]))
    seen = np.concatenate([_from(faces.point, shift, turn), scale * _from(faces.normal, 0 * shift, turn)], axis=2)
    spacing = float(np.median(tree.query(tree.data[:: len(skin) // 50 + 1], k=2)[0][:, 1]))
    on_faces = np.isfinite(tree.query(seen, distance_upper_bound=np.hypot(0.75 * scale, spacing))[0])
    best = np.append(np.arange(3), 3 + np.argsort(-on_faces[3:].sum(axis=1), kind="stable"))[:MOST_MISSES]
    in_space = clearance(solid, _from(spaces, shift[best], turn[best]).reshape(-1, 3), solid.sigma) > 0
    keeps = np.hstack([on_faces[best], in_space.reshape(len(best), -1)])
    return NearMisses(shift[best, 0], np.angle(turn[best, 0]), keeps)


def _from(points: Array, shift: Array, turn: Array) -> Array:
    """(poses, n, 3): the points in the frame of each pose."""
    place = (as_complex(points[:, :2]) - shift) * np.conj(turn)
    return np.dstack([as_pairs(place), np.broadcast_to(points[:, 2], place.shape)])


def _shifts(skin: Skin, axis: complex, turn: complex, tolerance: float) -> Array:
    """Along an axis, those that lay a plane of the turned class on one that faces the same way."""
    found = [
        sign * (own - turned)
        for sign in (1, -1)
        for own in _offsets(skin, sign * axis, tolerance)
        for turned in _offsets(skin, sign * axis / turn, tolerance)
    ]
    ordered = np.sort(found or [0.0])
    run = np.cumsum(np.diff(ordered, prepend=ordered[0]) > tolerance)
    return np.bincount(run, ordered) / np.bincount(run)


def _offsets(skin: Skin, facing: complex, tolerance: float) -> list[float]:
    """Of the fullest planes that face this way."""
    square = (as_complex(skin.normal[:, :2]) / facing).real > _SQUARE_COSINE
    left, found = np.sort((as_complex(skin.point[square, :2]) / facing).real), list[float]()
    while len(left) and len(found) < _MOST_PLANES:
        first, end = left.searchsorted(left - tolerance), left.searchsorted(left + tolerance)
        fullest = int((end - first).argmax())
        found.append(float(np.median(left[first[fullest] : end[fullest]])))
        left = left[np.abs(left - found[-1]) > SAME_PLANE * tolerance]
    return found
