"""Whether the scenery stays put in the tracking frame. If it does not, the sensor's pose is wrong."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from ...core.geometry import Array
from .floor import Plane
from .looks import Look

_SIDE = 128  # Cells of a view from above.
_CELLS_IN_REACH = 48  # To the distance that most of what stands lies within.
_FEWEST_CELLS = 50
_OVER_LOWEST = (0.25, 1.6)  # m. A return this far over the lowest beside it belongs to something that stands.
_BESIDE = 0.02  # Times the scene's reach.
_TURNS = np.radians(sorted(range(-36, 37, 3), key=abs))
_CLEAR = (0.1, 0.01)  # m over the floor, and per metre of range.
_CONVINCING, _CLEARLY_BETTER = 0.55, 1.4  # A view has slipped if it could overlap so much, and so many times more.
_SLIPS, _OUT_OF = 3, 6
_FIXED = 0.02  # m and rad
_KEPT, _STALE = 5.0, 0.75  # An anchor is kept for so many seconds, and while a view can be made to overlap it so much.
_PROVEN = 60  # Views of a moving sensor, after which its pose is trusted.


@dataclass(frozen=True, eq=False)
class View:
    """What stands, seen from above. places: complex, tracking frame. reach: from the sensor, m."""

    time: float
    pose: Array
    places: Array
    reach: float

    @classmethod
    def of(cls, look: Look, floor: Plane | None) -> View:
        points = look.points
        if floor is not None:
            points = points[floor.heights(points) > _CLEAR[0] + _CLEAR[1] * np.linalg.norm(points, axis=1)]
        offsets = points @ look.pose[:3, :3].T
        places = offsets[:, 0] + 1j * offsets[:, 1]
        if not look.planar and len(places):
            places = places[stands(places, offsets[:, 2])]
        reach = float(np.quantile(np.abs(places), 0.9)) if len(places) else 0.0
        return cls(look.time, look.pose, places + complex(*look.position[:2]), max(reach, 0.1))

    @property
    def position(self) -> complex:
        return complex(*self.pose[:2, 3])


@dataclass(frozen=True)
class Fit:
    """The overlap of a view with an earlier one, once it is turned about its sensor (rad) and shifted (m)."""

    overlap: float
    shift: complex
    turn: float


class SceneryWatch:
    """Compares each view with the last. While the pose is fixed it keeps an older one, so that a slow drift adds up."""

    def __init__(self) -> None:
        self.is_judged = False
        self.pose_is_fixed = True
        self._anchor: View | None = None
        self._slips: deque[bool] = deque(maxlen=_OUT_OF)
        self._moves = 0

    def slips(self, look: Look, floor: Plane | None) -> bool:
        """Whether it is now sure that the scenery moves."""
        view, anchor = View.of(look, floor), self._anchor
        if anchor is None or not 0 < view.time - anchor.time < 2 * _KEPT:
            self._anchor = view
            return False
        self.pose_is_fixed = bool(np.abs(view.pose - anchor.pose).max() < _FIXED)
        as_given = overlap(anchor, view)
        best = best_fit(anchor, view).overlap if as_given is not None and _CLEARLY_BETTER * as_given < 1 else 1.0
        self._slips.append(as_given is not None and best > max(_CONVINCING, _CLEARLY_BETTER * as_given))
        if not self.pose_is_fixed or best < _STALE or view.time - anchor.time > _KEPT:
            self._anchor = view
        self._moves += not self.pose_is_fixed
        self.is_judged = sum(self._slips) >= _SLIPS or self._moves >= _PROVEN
        return sum(self._slips) >= _SLIPS


def overlap(earlier: View, later: View) -> float | None:
    """The share of the later view's cells that the earlier one has too. None where too little stands to tell."""
    cell = later.reach / _CELLS_IN_REACH
    before, now = _image(earlier.places - later.position, cell), _image(later.places - later.position, cell)
    if min(np.count_nonzero(before), np.count_nonzero(now)) < _FEWEST_CELLS:
        return None
    return float(_widened(before)[now].mean())


def best_fit(earlier: View, later: View) -> Fit:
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
