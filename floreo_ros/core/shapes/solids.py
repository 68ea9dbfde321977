"""The dictionary as one ray sensor meets it, in arrays with one entry a class."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np

from ..geometry import Array, as_complex, as_pairs, signed_area
from ..settings import ClassSettings
from ..table import Table
from .faces import FaceTables
from .likelihood_field import LikelihoodField
from .outlines import inner_points
from .parts import Part
from .solid import ScanPlane, Solid, inradius
from .tabulation import ROUGHLY, ClassTable

_MOST_PARTS = 10  # Of a class. Rays are tested against so many, and searches start from so many.
_CORE_POINTS = 7
_SLENDER_SHARE = 0.25  # Of the width of the whole.
_CONNECTED_SHARE = 0.45  # Parts that add up to less than this share of the whole width lie apart.
_DECK_AREA_SHARE = 0.3  # Of the outline's area.
_DECK_TOLERANCES = 3.0
_HULL = np.exp(2j * np.pi * (np.arange(8) + 0.5) / 8)


@dataclass(frozen=True, eq=False)
class Prisms(Table):
    """Parts, reduced to what tells whether a ray passed through them."""

    hull: Array  # (n, 8) complex64: the outermost vertices.
    inradius: Array
    width: Array  # The mean over all directions.
    middle: Array  # The height halfway up the band that every member of the class fills, m,
    half_band: Array  # and half its thickness: negative for a board that is thinner than its height is uncertain.
    blur: Array  # How soft the band's edges are, m.
    opacity: Array
    solidity: Array  # How much a ray through it speaks against it: little, unless it is nearly opaque.
    weight: Array  # Its share of what shows of the class.


@dataclass(frozen=True, eq=False)
class Boxes(Table):
    """Bounding boxes of the whole class and of its parts: the objects that a segment can be a view of."""

    low: Array  # Complex: the corner with the least x and y.
    high: Array


@dataclass(frozen=True, eq=False)
class Cores(Table):
    """For each class, the broad and dense part that rays would least cross, even at a rough pose."""

    points: Array  # (n, _CORE_POINTS) complex64, well within it.
    middle: Array  # These three are as in `Prisms`. The solidity is zero where a class has no such part.
    half_band: Array
    solidity: Array


class Solids:
    """`prisms` and `boxes` hold those of all classes, in order."""

    def __init__(self, classes: Sequence[ClassSettings], noise: float, plane: ScanPlane | None) -> None:
        solids = [Solid.of(entry, noise, plane) for entry in classes]
        tables = [ClassTable(solid) for solid in solids]
        self.noise = noise
        self.faces, self.field = FaceTables(tables), LikelihoodField(tables)
        self.visible = np.array([bool(solid.parts) for solid in solids])
        first, *others = map(_core, solids)
        self.cores = first.join(*others)
        self.in_one_piece = np.array([solid.in_one_piece for solid in solids])
        self.stretches = np.array([solid.stretches for solid in solids])
        self.sigma, self.top, self.roof = (
            np.array([getattr(solid, name) for solid in solids], dtype=np.float32) for name in ("sigma", "top", "roof")
        )
        # The height of each one's lowest deck, which a load may stand on. Infinite where it has none.
        self.deck = np.array([_deck(*each) for each in zip(classes, solids, strict=True)], dtype=np.float32)
        self.load_from = np.where(np.isfinite(self.deck), self.roof, np.inf)  # Higher returns are a load's.
        self.radius = np.array([np.abs(solid.corners).max() for solid in solids], dtype=np.float32)
        # Complex: how far each class reaches from its centre, along x and y.
        self.half_size = np.array(
            [complex(*np.abs(as_pairs(solid.corners)).max(axis=0)) for solid in solids], np.complex64
        )
        prisms, boxes = [_prisms(solid) for solid in solids], [_boxes(solid) for solid in solids]
        self.prisms, self.boxes = prisms[0].join(*prisms[1:]), boxes[0].join(*boxes[1:])
        # How far above the floor the lowest part of every member begins.
        self.underside = np.array([(each.middle - each.half_band).min(initial=np.inf) for each in prisms], np.float32)
        self.prism_count, self.box_count = (np.array([len(each) for each in tables]) for tables in (prisms, boxes))
        self.first_prism = np.cumsum(self.prism_count) - self.prism_count
        # (classes, boxes), complex: length and width.
        self.box_sizes = _padded([each.high - each.low for each in boxes])
        self.spacings = _padded([_spacings(solid) for solid in solids])
        self.legs_only = np.array([len(_slender(solid)) == len(solid.parts) for solid in solids])
        self.legs_only &= np.isfinite(self.spacings[:, 0])
        self.first_box = np.cumsum(self.box_count) - self.box_count

    def is_at_deck(self, kind: Array, height: Array) -> Array:
        """Neither the floor nor a model is known to a centimetre."""
        return np.abs(height - self.deck[kind]) < _DECK_TOLERANCES * self.sigma[kind]


@lru_cache(maxsize=4)
def solids_for(classes: tuple[ClassSettings, ...], noise: float, plane: ScanPlane | None) -> Solids:
    """Cached, so that changing a gate on a running node does not stall it."""
    return Solids(classes, noise, plane)


def _padded(rows: Sequence[Array]) -> Array:
    """NaN fills the shorter rows."""
    longest = max(1, *map(len, rows))
    return np.array([np.pad(row, (0, longest - len(row)), constant_values=np.nan) for row in rows])


def _deck(entry: ClassSettings, solid: Solid) -> float:
    if entry.varied or entry.motion == "walking" or solid.planar or not entry.parts:
        return np.inf
    tops = sorted({part.top for part in solid.parts})
    for top in tops:
        beneath, above = (
            sum(signed_area(part.vertices) for part in solid.parts if part.bottom < height <= part.top)
            for height in (top, top + solid.sigma)
        )
        if beneath - above > _DECK_AREA_SHARE * signed_area(solid.outline):
            return top
    return np.inf


def _core(solid: Solid) -> Cores:
    broad = [part for part in solid.parts if inradius(part) > ROUGHLY * np.abs(solid.corners).max()]
    if not broad:
        return Cores(np.zeros((1, _CORE_POINTS), dtype=np.complex64), *np.zeros((3, 1), dtype=np.float32))
    part = max(broad, key=lambda each: each.opacity**4 * _showing(solid, each))
    prism = _prisms(replace(solid, parts=(part,)))
    points = inner_points(part.vertices, _CORE_POINTS)[None].astype(np.complex64)
    return Cores(points, prism.middle, prism.half_band, prism.solidity)


def _slender(solid: Solid) -> list[Part]:
    return [part for part in solid.parts if _width(part.vertices) < _SLENDER_SHARE * _width(solid.outline)]


def _spacings(solid: Solid) -> Array:
    """The distinct distances between the slender parts that stand lowest, such as legs."""
    lowest = sorted(_slender(solid), key=lambda part: part.bottom)[:_MOST_PARTS]
    centres = np.array([as_complex(part.vertices).mean() for part in lowest], dtype=np.complex64)
    distances = np.unique(np.abs(centres[:, None] - centres))
    return distances[np.diff(distances, prepend=0) > solid.sigma][:_MOST_PARTS].astype(np.float32)


def _showing(solid: Solid, part: Part) -> float:
    """Grows slowly with the part's size, as a thin leg says almost as much as a broad side."""
    return float(np.sqrt(_width(part.vertices) * (1.0 if solid.planar else part.top - part.bottom)))


def _prisms(solid: Solid) -> Prisms:
    def column(values: Sequence[float]) -> Array:
        return np.array(values, dtype=np.float32)

    parts = sorted(solid.parts, key=partial(_showing, solid), reverse=True)[:_MOST_PARTS]
    low = column([part.bottom + solid.tolerance(part.bottom) / 2 for part in parts])
    high = column([part.top - solid.tolerance(part.top) / 2 for part in parts])
    weight = column([_showing(solid, part) for part in parts])
    return Prisms(
        hull=np.array([_hull(as_complex(part.vertices)) for part in parts], dtype=np.complex64).reshape(-1, len(_HULL)),
        inradius=column([inradius(part) for part in parts]),
        width=column([_width(part.vertices) for part in parts]),
        middle=(low + high) / 2,
        half_band=(high - low) / 2,
        blur=column([solid.tolerance((part.bottom + part.top) / 2) for part in parts]),
        opacity=column([part.opacity for part in parts]),
        solidity=column([part.opacity**4 for part in parts]),
        weight=weight / max(weight.sum(), 1e-9),
    )


def _width(polygon: Array) -> float:
    return float(np.ptp((as_complex(polygon) * _HULL[:, None]).real, axis=1).mean())


def _hull(vertices: Array) -> Array:
    return vertices[(vertices * np.conj(_HULL[:, None])).real.argmax(axis=1)]


def _hangs_together(solid: Solid) -> bool:
    """Whether one segment can show the whole. To a laser, a table is four legs and nothing between them."""
    widths = sum(_width(part.vertices) for part in solid.parts)
    return widths > 0 and widths > _CONNECTED_SHARE * _width(np.vstack([part.vertices for part in solid.parts]))


def _boxes(solid: Solid) -> Boxes:
    """The whole, and then the parts from the floor up. A box that is nearly the same as an earlier one is left out."""
    polygons = [part.vertices for part in sorted(solid.parts, key=lambda part: (part.bottom, -part.top))]
    kept: list[Array] = []
    for polygon in [np.vstack(polygons), *polygons] if _hangs_together(solid) else polygons:
        box = np.array([polygon.min(axis=0), polygon.max(axis=0)])
        if all(np.abs(box - other).max() > 0.2 * np.ptp(other, axis=0).max() for other in kept):
            kept.append(box)
    low, high = as_complex(np.reshape(kept[:_MOST_PARTS], (-1, 2, 2))).T.astype(np.complex64)
    return Boxes(low, high)
