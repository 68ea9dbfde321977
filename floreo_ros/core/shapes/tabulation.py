"""How one class's tables are built. `faces.py` and `likelihood_field.py` look them up."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..geometry import Array, area_centroid, as_complex, as_pairs, contains
from ..robust import closeness
from ..table import Table
from .parts import Part
from .solid import MOSTLY_OPEN, Solid, inradius

ROUGHLY = 0.07  # Of the class's radius: how far off the best pose of a search may still be.
_FILLED_SCORE = 0.6  # What a return on a top or in an open part is worth to a search, beside one on a face.
VIEWS = 8
FIELD_SIDE = 48  # Cells. One is then narrower than `ROUGHLY`.
LEVELS = 64  # Steps of height from the floor to a class's roof. One more stands for all above it.
_MOST_CELLS, _MOST_ENTRIES = 6000, 1_000_000  # Of a class's grid, and of all its layers and views.
_NOWHERE = 1e3  # m. Where the only face of a layer with no part lies.
_LEAST_ROUNDNESS = 0.3  # The least ratio of inradius to radius at which a part has a middle to draw returns to.
# An entry is a face's number and two flags.
NUMBER, BOUNDS, FILLED = 0x3FFF, 0x4000, 0x8000


def view_of(direction: Array) -> Array:
    """direction: of rays in the class's frame, rad."""
    return np.floor(direction * (VIEWS / (2 * np.pi))).astype(np.intp) & (VIEWS - 1)


@dataclass(frozen=True, eq=False)
class Faces(Table):
    """Edges of parts, counter-clockwise, complex64. A face with no length is the middle of a mostly open part."""

    start: Array
    tangent: Array
    length: Array
    spread: Array  # The variance of returns about it, beyond the class's own, m².


@dataclass(frozen=True)
class _Layer:
    """The numbers of the parts that reach a height, and of those among them that are filled there."""

    present: tuple[int, ...]
    filled: tuple[int, ...]


class ClassTable:
    def __init__(self, solid: Solid) -> None:
        self._parts, self.roof = solid.parts, solid.roof
        each_level = [_layer(solid, level, rising) for rising in (False, True) for level in range(LEVELS + 1)]
        layers = list(dict.fromkeys(each_level))
        self.layer_of_level = np.array([layers.index(layer) for layer in each_level])
        self.grid, centres = _grid(solid, min(_MOST_CELLS, _MOST_ENTRIES // (VIEWS * len(layers))))

        sides = [_sides(part.vertices) for part in solid.parts]
        self._owner = np.repeat(np.arange(len(sides)), [len(each) for each in sides])
        first, *others = [*sides, *map(_middle, solid.parts), _point(_NOWHERE, 0.0)]
        self.faces = first.join(*others)
        self._distance = _distances(self.faces, centres)
        self._inside = [contains(part.vertices, as_pairs(centres)) for part in solid.parts]
        self.entries = np.stack([self._tabulate(layer) for layer in layers])
        self.extent = centres[0], centres[-1] - centres[0]
        self.footprint = self._footprint(solid, centres)
        self.field = self._field(solid)

    def _tabulate(self, layer: _Layer) -> Array:
        """(views, cells) entries."""
        sides = np.flatnonzero(np.isin(self._owner, layer.present))
        sides = sides[~self._buried(sides, layer)]
        bounds = np.isin(self._owner[sides], layer.filled)
        rims = bounds & np.array([self._parts[number].opacity == 1 for number in self._owner[sides]], dtype=bool)
        entries = np.full((VIEWS, self._distance.shape[1]), len(self.faces) - 1, dtype=np.uint16)
        for view in range(VIEWS):
            facing = _faces_rays(self.faces.tangent[sides], view)
            used = facing | bounds
            if used.any():
                codes = sides[used] + BOUNDS * (rims | ~facing)[used]
                entries[view] = codes[self._distance[sides[used]].argmin(axis=0)]
        for number in layer.filled:
            if self._parts[number].opacity == 1:
                self._keep_to_own_rim(entries, number)
            if self._is_only_stout_and_open(number, layer):
                entries[:, self._inside[number]] = len(self._owner) + number
        for number in layer.filled:
            entries[:, self._inside[number]] |= FILLED
        return entries

    def _keep_to_own_rim(self, entries: Array, number: int) -> None:
        """A return on one part's top has nothing to do with the rim of another that reaches into it."""
        sides = np.flatnonzero(self._owner == number)
        own_rim = sides[self._distance[sides].argmin(axis=0)] + BOUNDS
        np.copyto(entries, own_rim, casting="unsafe", where=self._inside[number] & (entries & BOUNDS > 0))

    def _field(self, solid: Solid) -> Array:
        """(layers, views, coarse cells), in 255ths. One more layer serves returns on a rim. Border cells are zero."""
        (corner, size), (*_, last_column, last_row) = self.extent, self.grid
        x, y = (np.indices((FIELD_SIDE, FIELD_SIDE)).reshape(2, -1) + 0.5) / FIELD_SIDE
        centres = (corner + x * size.real + 1j * y * size.imag).astype(np.complex64)
        cells = (np.rint(x * last_column) * (last_row + 1) + np.rint(y * last_row)).astype(int)
        entries = self.entries[:, :, cells]
        faces, variance = self.faces, solid.sigma**2 + (ROUGHLY * np.abs(solid.corners).max()) ** 2
        close = closeness(_distances(faces, centres) ** 2 / variance)
        on_face = (255 * close**2 * (faces.spread[:, None] == 0)).astype(np.uint8)
        within = ((centres - faces.start[:, None]) * np.conj(faces.tangent[:, None])).imag > 0
        place = (entries & NUMBER).astype(np.intp) * len(centres) + np.arange(len(centres))
        field = on_face.take(place) * ~((entries & BOUNDS > 0) & within.take(place))
        field = np.maximum(field, np.uint8(255 * _FILLED_SCORE) * (entries >= FILLED))
        on_rim = (255 * closeness(self.footprint[cells] ** 2 / variance) ** 2).astype(np.uint8)
        field = np.concatenate([field, np.tile(on_rim, (1, VIEWS, 1))])
        return field * (np.maximum(np.abs(x - 0.5), np.abs(y - 0.5)) < 0.5 - 1 / FIELD_SIDE)

    def _is_only_stout_and_open(self, number: int, layer: _Layer) -> bool:
        """Such a part's returns tell where its middle is. Beside a denser part they would hide that one's faces."""
        part = self._parts[number]
        radius = np.hypot(*(part.vertices - area_centroid(part.vertices)).T).max()
        rivals = [other for other in layer.present if self._parts[other].opacity >= MOSTLY_OPEN]
        hides = any((self._inside[other] & self._inside[number]).any() for other in rivals)
        return part.opacity < MOSTLY_OPEN and inradius(part) > _LEAST_ROUNDNESS * radius and not hides

    def _buried(self, sides: Array, layer: _Layer) -> Array:
        """Which sides lie wholly within other parts that no ray enters."""
        faces = self.faces.take(sides)
        shares = np.array([[0.05], [0.5], [0.95]])
        just_outside = as_pairs((faces.start + faces.tangent * (shares * faces.length - 1e-3j)).ravel())
        covered = np.zeros(len(just_outside), dtype=bool)
        for number in set(layer.present) - set(layer.filled):
            covered |= contains(self._parts[number].vertices, just_outside)
        return np.logical_and.reduce(covered.reshape(3, -1))

    def _footprint(self, solid: Solid, centres: Array) -> Array:
        signs = np.where(contains(solid.outline, as_pairs(centres)), -1, 1)
        distances = [signs * _distances(_sides(solid.outline), centres).min(axis=0)]
        for number, inside in enumerate(self._inside):
            own = np.flatnonzero(self._owner == number)
            distances.append(np.where(inside, -1, 1) * self._distance[own].min(axis=0))
        return np.min(distances, axis=0).astype(np.float32)


def _layer(solid: Solid, level: int, rising: bool) -> _Layer:
    """What a rising or a falling ray can end on at one step of height."""
    low, high = level * solid.roof / LEVELS, (level + 1) * solid.roof / LEVELS

    def near(height: float) -> bool:
        return max(low - height, height - high) < solid.tolerance(height) and level < LEVELS

    def reaches(part: Part) -> bool:
        return solid.planar or part.bottom < low < part.top or near(part.bottom) or near(part.top)

    def fills(part: Part) -> bool:
        underside = part.bottom > 0 and near(part.bottom)
        return part.opacity < 1 or (not solid.planar and (underside if rising else near(part.top)))

    present = tuple(number for number, part in enumerate(solid.parts) if reaches(part))
    return _Layer(present, tuple(number for number in present if fills(solid.parts[number])))


def _grid(solid: Solid, most_cells: int) -> tuple[tuple[float, ...], Array]:
    """The first cell's centre, the cells a metre and the last cell's indices. And the centres of all cells."""
    corners = as_pairs(solid.corners)
    margin = 0.1 * np.ptp(corners, axis=0).max() + 3 * solid.sigma
    low, size = corners.min(axis=0) - margin, np.ptp(corners, axis=0) + 2 * margin
    cell = max(float(np.sqrt(size.prod() / most_cells)), solid.sigma / 2)
    counts = np.ceil(size / cell).astype(int) + 1
    column, row = np.indices(counts).reshape(2, -1)
    return (*low, 1 / cell, *(counts - 1)), (complex(*low) + cell * (column + 1j * row)).astype(np.complex64)


def _sides(polygon: Array) -> Faces:
    start = as_complex(polygon).astype(np.complex64)
    edge = np.roll(start, -1) - start
    return Faces(start, np.exp(1j * np.angle(edge)).astype(np.complex64), np.abs(edge), np.zeros_like(start.real))


def _middle(part: Part) -> Faces:
    """Returns that are even over a disc lie half its radius from its middle, on each axis."""
    centre = complex(*area_centroid(part.vertices))
    return _point(centre, np.abs(as_complex(part.vertices) - centre).max() ** 2 / 4)


def _point(place: complex, spread: float) -> Faces:
    start, tangent = np.array([[place], [1]], dtype=np.complex64)
    return Faces(start, tangent, np.zeros(1, dtype=np.float32), np.array([spread], dtype=np.float32))


def _distances(faces: Faces, points: Array) -> Array:
    """(faces, points)."""
    local = (points - faces.start[:, None]) * np.conj(faces.tangent[:, None])
    return np.abs(local - np.clip(local.real, 0, faces.length[:, None]))


def _faces_rays(tangent: Array, view: int) -> Array:
    """Whether sides look at any ray of a view. The left of a counter-clockwise side is its inside."""
    limits = np.exp(2j * np.pi * np.array([[view], [view + 1]]) / VIEWS)
    return ((limits * np.conj(tangent)).imag > 0.05).any(axis=0)
