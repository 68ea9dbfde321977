"""Point-to-line ICP in the plane, on the straight parts of the scenery."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from ..geometry import PARALLEL_COSINE, Array, as_pairs
from ..robust import FIT_SAMPLE, INLIER

_CELLS_IN_REACH, _SMALLEST_CELL = 100, 0.06  # To the distance that nine returns in ten lie within; m.
_NEIGHBOURS = 5
_STRAIGHTNESS = 0.2  # Neighbours lie on a line if their spread across it is under this share of that along it.
_SCALES = (4.0, 2.0, 1.0, 0.5, 0.3)  # Cells: the residual whose weight is a quarter, in each iteration.
_DAMPING = 0.5  # Matches that speak for no motion. They hold what the scenery leaves open, as along a corridor.


@dataclass(frozen=True)
class Rigid:
    """A motion of complex places: a turn about the origin, rad, and then a shift."""

    turn: float = 0.0
    shift: complex = 0j

    @classmethod
    def about(cls, pivot: complex, turn: float, shift: complex) -> Rigid:
        return cls(turn, shift + pivot * (1 - np.exp(1j * turn)))

    def __call__(self, places: Array) -> Array:
        return places * np.exp(1j * self.turn) + self.shift

    def after(self, first: Rigid) -> Rigid:
        return Rigid(self.turn + first.turn, first.shift * np.exp(1j * self.turn) + self.shift)

    def inverse(self) -> Rigid:
        return Rigid(-self.turn, -self.shift * np.exp(-1j * self.turn))


NO_MOTION = Rigid()


@dataclass(frozen=True, eq=False)
class Facets:
    """Returns that lie in line with their neighbours, at most one a cell (m).

    places, normals: complex. rows: of the returns that they were chosen from.
    """

    places: Array
    normals: Array
    rows: Array
    cell: float

    @classmethod
    def of(cls, places: Array, sensor: complex = 0j) -> Facets:
        offsets = places - sensor
        reach = float(np.quantile(np.abs(offsets), 0.9)) if len(places) else 0.0
        cell = max(reach / _CELLS_IN_REACH, _SMALLEST_CELL)
        columns, lines = (np.floor(axis / cell).astype(np.int64) for axis in (offsets.real, offsets.imag))
        rows = np.unique((columns << 32) + lines, return_index=True)[1]
        if len(rows) < _NEIGHBOURS:
            return cls(places[:0], places[:0], rows[:0], cell)
        pairs = as_pairs(offsets[rows])
        patches = offsets[rows][cKDTree(pairs).query(pairs, k=_NEIGHBOURS)[1]]
        patches -= patches.mean(axis=1, keepdims=True)
        spread, deviator = (np.abs(patches) ** 2).sum(axis=1), (patches**2).sum(axis=1)
        straight = spread - np.abs(deviator) < _STRAIGHTNESS**2 * (spread + np.abs(deviator))
        return cls(places[rows[straight]], 1j * np.exp(0.5j * np.angle(deviator[straight])), rows[straight], cell)

    def __len__(self) -> int:
        return len(self.places)

    def moved(self, turn: Array | float, shift: Array | complex) -> Facets:
        """All by one motion, or each by its own."""
        rotation = np.exp(1j * turn)
        return replace(self, places=self.places * rotation + shift, normals=self.normals * rotation)

    @cached_property
    def tree(self) -> cKDTree:
        return cKDTree(as_pairs(self.places))


@dataclass(frozen=True, eq=False)
class Registration:
    """motion: lays the later facets on the earlier ones. tried: how many of them were sought. scale: of a residual, m.

    For each match: later and earlier, its two facets; and residual, m, along the earlier one's normal.
    """

    motion: Rigid
    tried: int
    scale: float
    later: Array
    earlier: Array
    residual: Array

    @property
    def agreement(self) -> float:
        """From 0 to 1, where every facet lies exactly on an earlier one."""
        return float((1 / (1 + (self.residual / self.scale) ** 2)).sum() / max(self.tried, 1))


def register(
    earlier: Facets, later: Facets, pivot: complex, guess: Rigid = NO_MOTION, scales: tuple[float, ...] = _SCALES
) -> Registration:
    """Gauss-Newton on Geman and McClure's loss, whose scale shrinks. pivot: where the later sensor was."""
    tried = np.arange(0, len(later) if len(earlier) else 0, len(later) // FIT_SAMPLE + 1)
    motion, rows, partners, residual = guess, tried, tried, np.zeros(len(tried))
    for scale in later.cell * np.array(scales if len(tried) else ()):
        places, centre = motion(later.places[tried]), complex(motion(np.array(pivot)))
        found, partners = _matches(earlier, places, later.normals[tried] * np.exp(1j * motion.turn), scale)
        rows, places, normals = tried[found], places[found], earlier.normals[partners]
        residual = ((places - earlier.places[partners]) * np.conj(normals)).real
        slopes = jacobian(places - centre, normals)
        weighted = slopes.T * weights(residual, scale)
        step = -np.linalg.solve(weighted @ slopes + _DAMPING * np.eye(3), weighted @ residual)
        motion, residual = Rigid.about(centre, step[2], complex(*step[:2])).after(motion), residual + slopes @ step
    return Registration(motion, len(tried), later.cell * scales[-1], rows, partners, residual)


def agreeing(earlier: Facets, later: Facets, motion: Rigid) -> Array:
    """Whether each later facet lies on an earlier one, once it is moved."""
    moved, scale = later.moved(motion.turn, motion.shift), later.cell * _SCALES[-1]
    agrees = np.zeros(len(later), dtype=bool)
    if len(earlier) and len(later):
        found, partners = _matches(earlier, moved.places, moved.normals, scale)
        across = (moved.places[found] - earlier.places[partners]) * np.conj(earlier.normals[partners])
        agrees[found] = np.abs(across.real) < scale
    return agrees


def jacobian(offsets: Array, normals: Array) -> Array:
    """(m, 3): of the residuals by x, y and the turn. offsets: complex, from the pivot."""
    return np.column_stack([normals.real, normals.imag, (1j * offsets * np.conj(normals)).real])


def weights(residual: Array, scale: Array | float) -> Array:
    return 1 / (1 + (residual / scale) ** 2) ** 2


def _matches(earlier: Facets, places: Array, normals: Array, scale: float) -> tuple[Array, Array]:
    """The rows of the places that have a parallel facet near them, and those facets."""
    distance, nearest = earlier.tree.query(as_pairs(places), distance_upper_bound=INLIER * scale + 2 * earlier.cell)
    found = np.flatnonzero(np.isfinite(distance))
    found = found[np.abs((normals[found] * np.conj(earlier.normals[nearest[found]])).real) > PARALLEL_COSINE]
    return found, nearest[found]
