"""What stands round a sensor, seen from above, and how two such views fit each other."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft, ndimage

from ..core.geometry import Array
from ..core.navigation.registration import Facets
from .floor import FloorPlane
from .snapshots import Snapshot

_SIDE = 128  # Cells of a view from above.
_CELLS_IN_REACH = 48  # To the distance that most of what stands lies within.
_FEWEST_CELLS = 50
_BEARING, _SURROUNDING = np.radians(2), np.radians(150)  # Bins of bearing; and how much of the circle a room fills.
_WALL = 4.0  # m. Little that moves past a laser is so long.
_OVER_LOWEST = (0.25, 1.6)  # m. A return this far over the lowest beside it belongs to something that stands.
_BESIDE = 0.02  # Times the scene's reach.
_TURNS = np.radians(sorted(range(-36, 37, 3), key=abs))
CONVINCING_OVERLAP = 0.55  # Two views that overlap less may be of different scenery.
_CLEAR = (0.1, 0.01)  # m over the floor, and per metre of range.


@dataclass(frozen=True, eq=False)
class TopView:
    """What stands, seen from above. places: complex, tracking frame. reach: from the sensor, m."""

    time: float
    pose: Array
    places: Array
    reach: float
    planar: bool = False

    @classmethod
    def of(cls, snapshot: Snapshot, floor: FloorPlane | None) -> TopView:
        points = snapshot.points
        if floor is not None:
            points = points[floor.heights(points) > _CLEAR[0] + _CLEAR[1] * np.linalg.norm(points, axis=1)]
        offsets = points @ snapshot.pose[:3, :3].T
        places = offsets[:, 0] + 1j * offsets[:, 1]
        if not snapshot.planar and len(places):
            places = places[stands(places, offsets[:, 2])]
        reach = float(np.quantile(np.abs(places), 0.9)) if len(places) else 0.0
        return cls(
            snapshot.time, snapshot.pose, places + complex(*snapshot.position[:2]), max(reach, 0.1), snapshot.planar
        )

    @property
    def position(self) -> complex:
        return complex(*self.pose[:2, 3])

    @cached_property
    def shows_scenery(self) -> bool:
        """A short-sighted laser may see a few things and nothing else, and they may all be moving."""
        offsets, cell = self.places - self.position, self.reach / _CELLS_IN_REACH
        image = _image(offsets, cell)
        has_enough = bool(image.sum() >= _FEWEST_CELLS)
        if not (has_enough and self.planar):
            return has_enough
        surrounds = len(np.unique(np.floor(np.angle(offsets) / _BEARING))) * _BEARING > _SURROUNDING
        runs = ndimage.find_objects(ndimage.label(_widened(image))[0])
        return surrounds or any(cell * np.hypot(x.stop - x.start, y.stop - y.start) > _WALL for x, y in runs)

    @cached_property
    def facets(self) -> Facets:
        return Facets.of(self.places, self.position)


@dataclass(frozen=True)
class Fit:
    """The overlap of a view with an earlier one, once it is turned about its sensor (rad) and shifted (m)."""

    overlap: float
    shift: complex
    turn: float


def overlap(earlier: TopView, later: TopView, exactly: bool = False) -> float | None:
    """The share of the later view's cells that the earlier one has too, or has beside them.

    None where too little stands to tell.
    """
    if not (earlier.shows_scenery and later.shows_scenery):
        return None
    cell = later.reach / _CELLS_IN_REACH
    before, now = _image(earlier.places - later.position, cell), _image(later.places - later.position, cell)
    return float((before if exactly else _widened(before))[now].mean()) if now.any() else None


def best_fit(earlier: TopView, later: TopView) -> Fit:
    cell = later.reach / _CELLS_IN_REACH
    before = fft.rfft2(_widened(_image(earlier.places - later.position, cell)).astype(np.float32))
    best = Fit(0.0, 0j, 0.0)
    for turn in _TURNS:
        now = _image((later.places - later.position) * np.exp(1j * turn), cell).astype(np.float32)
        overlaps = fft.irfft2(before * np.conj(fft.rfft2(now))) / max(now.sum(), 1)
        if overlaps.max() > best.overlap:
            rows, columns = (np.array(divmod(overlaps.argmax(), _SIDE)) + _SIDE // 2) % _SIDE - _SIDE // 2
            best = Fit(float(overlaps.max()), cell * complex(rows, columns), float(turn))
    return best


def stands(places: Array, z: Array) -> Array:
    """Which returns lie on something upright. places: complex, from the sensor."""
    width = max(_BESIDE * float(np.quantile(np.abs(places), 0.9)), 0.15)
    cell = np.unique(np.floor(places.real / width) + 1j * np.floor(places.imag / width), return_inverse=True)[1]
    lowest = np.full(cell.max() + 1, np.inf)
    np.minimum.at(lowest, cell, z)
    return (z - lowest[cell] > _OVER_LOWEST[0]) & (z - lowest[cell] < _OVER_LOWEST[1])


def _image(places: Array, cell: float) -> Array:
    rows, columns = np.floor(places.real / cell) + _SIDE // 2, np.floor(places.imag / cell) + _SIDE // 2
    inside = (np.minimum(rows, columns) >= 0) & (np.maximum(rows, columns) < _SIDE)
    image = np.zeros((_SIDE, _SIDE), dtype=bool)
    image[rows[inside].astype(int), columns[inside].astype(int)] = True
    return image


def _widened(image: Array) -> Array:
    return ndimage.binary_dilation(image)
