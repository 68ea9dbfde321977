"""Patches: the small rectangles by which a class is compared with a scan, and remembered.

A *face* patch lies on the class's surface. A *space* patch lies where the plane of a face would go on past the
class's edge, were it a wall's. Each belongs to one of the class's planes: a face to its own, and a space to the
one that ends that face.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.spatial import cKDTree

from ..geometry import PARALLEL_COSINE, Array, as_complex, edge_coordinates, which
from ..groups import NONE
from ..robust import FIT_SAMPLE
from ..settings import ClassSettings
from ..table import Table
from .near_misses import MOST_MISSES, NearMisses, near_misses
from .parts import Part
from .skin import SAME_PLANE, Skin, clearance, skin_of
from .solid import ScanPlane, Solid

MOST_PLANES = 32
_FACES = 160  # The most patches on faces. Half of them may lie at an edge.
# These are in units of the tolerance along the direction in question.
_INSET, GAP = 0.8, 1.3  # How far within an edge its face patch lies; and patches from each other, or space from parts.
_STEPS = np.arange(1, 9) * 0.75  # At which the way to an edge is sought.
# Heights and directions count so many times in the distance between patches, or a deck would take most of a pallet's.
# Returns at the floor are seldom told from it, so the squared distance counts so little there.
_HEIGHT_WEIGHT, _FLOOR_WEIGHT = 2.0, 0.1
_SCENERY_SPACING_M = 0.4  # m. However small a class is, the planes of scenery lie about so far apart.
_BEVEL_COSINE = 0.6  # Between the normals of a face and of a bevel that is within its tolerance.
_WAYS = np.array([(1, 0), (-1, 0), (0, 1), (0, -1)])  # Along a patch's two axes.


@dataclass(frozen=True, eq=False)
class Patches(Table):
    """In the class's frame. A patch's first axis is level; its second points up, unless the whole patch is level."""

    place: Array  # Complex64.
    height: Array
    along: Array  # Complex64: the first axis. An upright patch faces to the right of it.
    facing: Array  # 1 for a top, -1 for an underside, and 0 for an upright patch.
    middle: Array  # Complex64, on the two axes: the centre of the stretch of face or of space that it lies in,
    half_size: Array  # half the size of that stretch,
    reach: Array  # and how far from the patch a ray still speaks of it.
    tall_blur: Array  # How far members differ in its height, m.
    solidity: Array  # How much a ray through it speaks against it. Zero for space.
    rim: Array  # For a space patch, the number within its class of the face patch before it. NONE for a face.
    upward: Array  # Whether it is the space over an edge, where a load may stand.
    plane: Array
    distinct: Array  # From 0 to 1: how far a wall along the outline would fail to pass for it.


class PatchTables:
    """The patches of all classes, in order. Those of one class have slots from zero up to `width`.

    worth: (classes, MOST_PLANES). The logarithm of how many places a plane of scenery could lie in, for one
    that passes for the class's.
    """

    def __init__(self, solids: Sequence[Solid]) -> None:
        made = [_patches(solid) for solid in solids]
        first, *others = (each.patches for each in made)
        self.all, self.worth = first.join(*others), np.array([each.worth for each in made], dtype=np.float32)
        self.count = np.array([len(each.patches) for each in made])
        self.first, self.width = self.count.cumsum() - self.count, max(int(self.count.max()), 1)
        self.rim, self.plane = self._by_slot(self.all.rim, NONE), self._by_slot(self.all.plane, MOST_PLANES - 1)
        self.upward, self.is_face = self._by_slot(self.all.upward, False), (self.rim == NONE).astype(np.float32)
        self.distinct = self._by_slot(self.all.distinct, 0)
        # (classes, MOST_MISSES), and (classes, MOST_MISSES, width), as in `NearMisses`.
        self.shift, self.turn = np.zeros((len(made), MOST_MISSES), dtype=complex), np.zeros((len(made), MOST_MISSES))
        self.keeps = np.zeros((len(made), MOST_MISSES, self.width), dtype=np.float32)
        for kind, misses in enumerate(each.misses for each in made):
            count, slots = misses.keeps.shape
            self.shift[kind, :count], self.turn[kind, :count] = misses.shift, misses.turn
            self.keeps[kind, :count, :slots] = misses.keeps

    def _by_slot(self, column: Array, padding: float) -> Array:
        """(classes, width), from one value for each patch."""
        table = np.full((len(self.count), self.width), padding, dtype=column.dtype)
        table[np.arange(self.width) < self.count[:, None]] = column
        return table


@lru_cache(maxsize=8)
def patches_for(classes: tuple[ClassSettings, ...], noise: float, plane: ScanPlane | None) -> PatchTables:
    return PatchTables([Solid.of(entry, noise, plane) for entry in classes])


@dataclass(frozen=True, eq=False)
class _Surveyed(Skin):
    """Each of these is (n, 4), by `_WAYS`, in metres."""

    tolerance: Array
    extent: Array  # How far the face goes on,
    free: Array  # and where its plane is clear of all parts; infinite if nowhere near.

    def moved(self, shift: Array) -> _Surveyed:
        """shift: (n, 2), along the two axes."""
        way = shift @ _WAYS.T
        point = self.point + np.einsum("na,nai->ni", shift, self.axes)
        return self.but(point=point, extent=self.extent - way, free=self.free - way)


@dataclass(frozen=True, eq=False)
class _OfClass:
    patches: Patches
    worth: Array
    misses: NearMisses


def _patches(solid: Solid) -> _OfClass:
    if not solid.parts:  # The sensor cannot see it, and it is never a candidate.
        return _patches(replace(solid, parts=(Part("outline", solid.outline, 0, solid.top, 1),)))
    skin = skin_of(solid)
    pool = _inset(_survey(solid, skin.take(_spread(solid, skin, FIT_SAMPLE, 0.0)[0])))
    rims, way = _rims(pool)
    chosen, _ = _spread(solid, rims, _FACES // 2, GAP, way=_direction(rims, way))
    rims, way = rims.take(chosen), way[chosen]
    chosen, spacing = _spread(solid, rims.join(pool), _FACES, GAP, kept=len(rims))
    faces = rims.join(pool).take(chosen)
    spaces, rim = _spaces(solid, rims, way)
    outward = _direction(rims, way)
    ending = skin.take(_nearest(solid, skin, spaces.point[: len(rims)], outward)[rim])
    plane, worth = _planes(solid, Skin(faces.point, faces.normal, faces.opacity).join(ending))

    both = faces.join(spaces)
    reach = np.maximum(2 * both.tolerance[:, ::2], spacing)
    for first, rows in ((0, np.arange(len(rims))), (len(faces), rim)):  # Across an edge, only a near ray tells.
        reach[first + np.arange(len(rows)), way[rows] // 2] = 1.5 * rims.tolerance[rows, way[rows]]
    upward = np.append(np.zeros(len(faces), dtype=bool), outward[rim, 2] > 0)
    patches = _as_patches(solid, both, reach, np.append(np.full(len(faces), NONE), rim), upward, plane)
    return _OfClass(patches, worth, near_misses(solid, skin, faces, spaces.point))


def _as_patches(solid: Solid, made: _Surveyed, reach: Array, rim: Array, upward: Array, plane: Array) -> Patches:
    def paired(pairs: Array) -> Array:
        return as_complex(pairs).astype(np.complex64)

    ahead, behind = made.extent[:, ::2], made.extent[:, 1::2]
    return Patches(
        place=paired(made.point[:, :2]),
        height=made.point[:, 2].astype(np.float32),
        along=paired(made.axes[:, 0, :2]),
        facing=made.normal[:, 2].astype(np.float32),
        middle=paired((ahead - behind) / 2),
        half_size=paired((ahead + behind) / 2),
        reach=paired(reach),
        tall_blur=(solid.height_spread * made.point[:, 2]).astype(np.float32),
        solidity=(made.opacity**4 * (rim == NONE)).astype(np.float32),
        rim=rim,
        upward=upward,
        plane=plane,
        distinct=np.where(rim == NONE, _distinct(solid, made), 1).astype(np.float32),
    )


def _distinct(solid: Solid, faces: Skin) -> Array:
    """A ray to the side of a recess ends near it even where a wall closes the recess, unless that is deep."""
    start = as_complex(solid.outline)
    across, first, last = edge_coordinates(as_complex(faces.point)[:, None], start, np.roll(start, -1))
    depth = np.hypot(across, np.clip(0.0, first, last)) / solid.sigma
    outward = -1j * (np.roll(start, -1) - start)
    parallel = (as_complex(faces.normal)[:, None] * np.conj(outward)).real > _BEVEL_COSINE * np.abs(outward)
    return np.where((parallel & (depth < SAME_PLANE)).any(axis=1), 1, np.clip(depth.min(axis=1) - 1.5, 0, 1))


def _tolerance(solid: Solid, points: Array, direction: Array) -> Array:
    """How far a member's surface may lie off, along a level or an upright direction."""
    return np.hypot(solid.sigma, solid.height_spread * points[..., 2] * direction[..., 2])


def _direction(points: Skin, way: Array) -> Array:
    return np.einsum("na,nai->ni", _WAYS[way], points.axes)


def _survey(solid: Solid, skin: Skin) -> _Surveyed:
    """Walk from each point along its plane, four ways."""
    direction = np.einsum("wa,nai->nwi", _WAYS, skin.axes)
    tolerance = _tolerance(solid, skin.point[:, None], direction)
    way = tolerance[..., None] * _STEPS
    walked = skin.point[:, None, None] + way[..., None] * direction[:, :, None]
    clear = clearance(solid, walked.reshape(-1, 3), 2 * GAP * float(tolerance.max())).reshape(way.shape)

    def first_clear(least: Array | float) -> Array:
        """Where it comes to be so clear, as if it left the part squarely."""
        return np.where(clear >= least, way - clear + least, np.inf).min(axis=2)

    off = solid.sigma / 2
    extent, free = np.minimum(first_clear(off) - off, way[..., -1]), first_clear(GAP * tolerance[..., None])
    free[(direction[..., 2] != 0) & solid.stretches] = np.inf
    return _Surveyed(skin.point, skin.normal, skin.opacity, tolerance, extent, free)


def _inset(points: _Surveyed) -> _Surveyed:
    """Away from the edges, or to the middle between two."""
    wanted = np.minimum(_INSET * points.tolerance, (points.extent + points.extent[:, [1, 0, 3, 2]]) / 2)
    return points.moved(-np.maximum(wanted - points.extent, 0) @ _WAYS)


def _rims(pool: _Surveyed) -> tuple[_Surveyed, Array]:
    """Each point that has an edge near by, moved up to it. And which of `_WAYS` leads over that edge."""
    point, way = np.nonzero(np.isfinite(pool.free))
    ahead = np.maximum(pool.extent[point, way] - _INSET * pool.tolerance[point, way], 0)
    return pool.take(point).moved(ahead[:, None] * _WAYS[way]), way


def _spaces(solid: Solid, rims: _Surveyed, way: Array) -> tuple[_Surveyed, Array]:
    """The space beyond each rim, and that rim's row. It reaches back to the edge, and on without end.

    A scanner has one ray at each edge of a solid block, and a wall at its side would end that one too. So a second
    patch lies further on, which only a face that goes on can reach.
    """
    rows = np.arange(len(rims))
    beyond, extent = rims.free[rows, way], rims.extent.copy()
    extent[rows, way ^ 1], extent[rows, way] = GAP * rims.tolerance[rows, way], _STEPS[-1] * rims.tolerance[rows, way]
    near = rims.moved(beyond[:, None] * _WAYS[way]).but(extent=extent)
    if not (solid.planar and solid.in_one_piece and all(part.opacity == 1 for part in solid.parts)):
        return near, rows
    far = near.moved(2 * GAP * solid.sigma * _WAYS[way])
    clear = which(clearance(solid, far.point, 2 * GAP * solid.sigma) > GAP * solid.sigma)
    return near.join(far.take(clear)), np.append(rows, clear)


def _spread(
    solid: Solid, points: Skin, most: int, closest: float, kept: int = 0, way: Array | None = None
) -> tuple[Array, float]:
    """The first `kept` rows, and then always the furthest from those, so that a thin leg gets its share.

    None is nearer to another than `closest` tolerances, unless it faces or leads another way. Also returns how far
    the others are from the chosen at most, m.
    """
    turned = points.normal if way is None else np.hstack([points.normal, way])
    spots = np.hstack([points.point, 2 * solid.sigma * turned])
    spots[:, 2:] *= 1 if solid.planar else _HEIGHT_WEIGHT
    spots = spots.T.astype(np.float32, order="C")
    wanted = np.where((points.point[:, 2] < GAP * solid.sigma) & (closest > 0), _FLOOR_WEIGHT, 1)
    apart, chosen = np.full(len(points), np.inf, dtype=np.float32), list[int]()
    while len(chosen) < min(most, len(points)):
        row = len(chosen) if len(chosen) < kept else int((apart * wanted).argmax())
        if len(chosen) >= kept and apart[row] <= (closest * solid.sigma) ** 2:
            break
        chosen.append(row)
        np.minimum(apart, np.square(spots - spots[:, row, None]).sum(axis=0), out=apart)
    return np.array(chosen, dtype=np.intp), float(np.sqrt(apart.max(initial=0)))


def _nearest(solid: Solid, skin: Skin, points: Array, facing: Array) -> Array:
    """The row of the skin that is nearest to each point, and faces about that way."""
    scale = 4 * solid.sigma
    return np.asarray(
        cKDTree(np.hstack([skin.point, scale * skin.normal])).query(np.hstack([points, scale * facing]))[1]
    )


def _planes(solid: Solid, points: Skin) -> tuple[Array, Array]:
    """Each point's plane, the fullest first, and their worth. The last holds the rest, and is worth nothing."""
    offset = np.einsum("ni,ni->n", points.point, points.normal)
    tolerance = _tolerance(solid, points.point, points.normal)
    off = np.abs(points.normal @ points.point.T - offset[:, None]) / tolerance[:, None]
    cosine = np.abs(points.normal @ points.normal.T)
    shares = ((off < SAME_PLANE) & (cosine > PARALLEL_COSINE)) | ((off < 1) & (cosine > _BEVEL_COSINE))
    plane, worth = np.full(len(points), MOST_PLANES - 1), np.zeros(MOST_PLANES)
    scale = float(np.hypot(np.abs(solid.corners).max(), _SCENERY_SPACING_M))
    for number in range(MOST_PLANES - 1):
        seed = int(shares.sum(axis=1).argmax())
        members = which(shares[seed])
        if not len(members):
            break
        plane[members], shares[:, members], shares[members] = number, False, False
        if points.normal[seed, 2]:
            worth[number] = np.log1p(np.hypot(solid.top / 2, _SCENERY_SPACING_M) / tolerance[seed]) * (
                not solid.stretches
            )
        else:
            worth[number] = np.log1p(scale / np.hypot(solid.sigma, 2 * solid.size_spread * offset[seed]))
    return plane, worth
