"""From the views of a region to a class: slabs, their pieces as parts, and how well those were seen."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from ...core.geometry import Array, as_complex, as_pairs
from ..draft import Draft, DraftPart
from ..importing import PRODUCT
from ..outlines import around, corners, grown, polygons_of, simplified, traced
from . import occupancy
from .coverage import Coverage, contour_samples, nearest_returns
from .occupancy import Votes
from .region import RegionScan

_FEWEST_VIEWS, _MOST_PARTS = 3, 32
_OVERHEAD = 0.3  # m. What is so far above all the rest hangs from the ceiling.
_SPECK = 0.01  # Of a slab's largest piece.
_HIDDEN_SPREAD = 0.2  # Of a size, one of whose ends was never seen.


def learn(views: Sequence[RegionScan], centre: complex, radius: float, source: str) -> Draft:
    """source: the recording, for the notes. Raises ValueError where the views show too little."""
    if len(views) < _FEWEST_VIEWS:
        raise ValueError(f"has returns in {len(views)} scans, and {_FEWEST_VIEWS} are needed. Is it in tracking_frame?")
    votes, outsiders = occupancy.without_outsiders(occupancy.count_votes(views, radius), radius)
    parts = _parts(votes, views)
    if not parts:
        cause = "what stands there reaches its rim; give a radius that leaves room round the thing"
        raise ValueError(cause if outsiders.any() else "nothing stands there for long. Is it in tracking_frame?")
    middle, turn = _frame(parts)
    parts = [replace(part, region=_tidied(_moved(part.region, middle, turn), votes.cell)) for part in parts]
    outline = simplified(corners(around(shapely.union_all([part.region for part in parts]))), votes.cell)
    views = [replace(view, sensor=(view.sensor - middle) * turn, ends=(view.ends - middle) * turn) for view in views]
    coverage, top = _coverage(parts, views, votes.cell), max(part.top for part in parts)
    keys = PRODUCT | {
        "length_spread": round(0.01 + _HIDDEN_SPREAD * coverage.hidden("front", "back"), 3),
        "width_spread": round(0.01 + _HIDDEN_SPREAD * coverage.hidden("left", "right"), 3),
        "height_spread": round(min(max(votes.cell / top, 0.01), 1.0), 3),
        "roughness": round(coverage.roughness, 3),
    }
    place = centre + middle
    notes = [
        f"Learned from {len(views)} scans of {source}.",
        f"It stood at x = {place.real:.3f} m, y = {place.imag:.3f} m, with heading {-np.angle(turn):.3f} rad.",
        str(coverage),
    ]
    if all(view.planar for view in views):
        notes.append(f"A scanner shows it only at {top / 2:.3g} m. Its parts are given twice that height.")
    if outsiders[: int(np.ceil(top / votes.level))].any():
        notes.append("Warning: something reaches the region's rim, and is left out. If that is of the thing, widen it.")
    return Draft(outline, parts, keys, notes)


def _parts(votes: Votes, views: Sequence[RegionScan]) -> list[DraftPart]:
    """From the floor up, in the region's frame."""
    parts: list[DraftPart] = []
    lowest = max(min(map(occupancy.floor_clearance, views)), 0.0) + votes.level
    for first, end in occupancy.slabs(votes):
        bottom, top = first * votes.level, end * votes.level
        if parts and bottom > parts[-1].top + _OVERHEAD:
            break
        pieces = polygons_of(traced(votes.axis, votes.axis, occupancy.section(votes, first, end)))
        least = max(_SPECK * pieces[0].area, votes.cell**2) if pieces else 0.0
        bottom = 0.0 if bottom <= lowest and not parts else bottom
        parts += [DraftPart(piece, bottom, top) for piece in pieces if piece.area > least]
    parts = [part for each in parts if (part := _as_high_as_seen(each, views, votes.cell))]
    largest = sorted(parts, key=lambda part: -part.region.length * (part.top - part.bottom))[:_MOST_PARTS]
    return [part for part in parts if part in largest]


def _as_high_as_seen(part: DraftPart, views: Sequence[RegionScan], cell: float) -> DraftPart | None:
    """Rays into an open sky leave no trace, so a slab may reach far above its returns. None where it has none."""
    if all(view.planar for view in views):
        return part
    near = grown(part.region, cell)
    shapely.prepare(near)
    heights = np.concatenate(
        [view.heights[shapely.contains_xy(near, view.ends.real, view.ends.imag)] for view in views]
    )
    heights = heights[(heights > part.bottom) & (heights < part.top + 2 * cell)]
    return replace(part, top=min(part.top + cell / 2, float(np.quantile(heights, 0.99)))) if len(heights) else None


def _frame(parts: Sequence[DraftPart]) -> tuple[complex, complex]:
    """The middle of the rectangle with the shortest way round, and the turn that lays its longer side along x."""
    hull = as_complex(corners(shapely.union_all([part.region for part in parts]).convex_hull))
    turns = np.exp(-1j * np.radians(np.arange(-90, 90, 0.1)))
    local = hull * turns[:, None]
    length, width = np.ptp(local.real, axis=1), np.ptp(local.imag, axis=1)
    best = np.argmin(np.where(length >= width, length + width, np.inf))
    low, high = (extreme(as_pairs(local[best]), axis=0) for extreme in (np.min, np.max))
    return complex(*(low + high) / 2) / complex(turns[best]), complex(turns[best])


def _moved(region: shapely.Polygon, middle: complex, turn: complex) -> shapely.Polygon:
    return shapely.Polygon(as_pairs((as_complex(corners(region)) - middle) * turn))


def _tidied(piece: shapely.Polygon, cell: float) -> shapely.Polygon:
    """Noise rounds corners off. A piece that is within a cell of a rectangle along the axes is that rectangle."""
    left, bottom, right, top = piece.bounds
    bounds = shapely.box(left, bottom, right, top)
    box = grown(bounds, (piece.area - bounds.area) / bounds.length)
    if box.area and shapely.hausdorff_distance(box.exterior, piece.exterior) < 1.5 * cell:
        return box
    return shapely.Polygon(simplified(corners(piece), min(cell / 2, piece.area / piece.length / 2)))


def _coverage(parts: Sequence[DraftPart], views: Sequence[RegionScan], cell: float) -> Coverage:
    """Of the faces that look outwards. No drive shows those that face another part of their slab."""
    normals, distances = [], []
    for part in parts:
        vertices = corners(shapely.geometry.polygon.orient(part.region))
        samples, outward = contour_samples(vertices, int(part.region.length / cell) + 4)
        slab = shapely.union_all([other.region for other in parts if other.bottom == part.bottom])
        sights = np.stack([as_pairs(samples + cell * outward), as_pairs(samples + 1e3 * outward)], axis=1)
        is_outer = ~shapely.intersects(slab, shapely.linestrings(sights))
        scans = ((_returns_on(part, view, cell), view.sensor) for view in views)
        distances.append(nearest_returns(samples[is_outer], outward[is_outer], scans))
        normals.append(outward[is_outer])
    return Coverage.of(np.concatenate(normals), np.concatenate(distances), 3 * cell, cell)


def _returns_on(part: DraftPart, view: RegionScan, cell: float) -> Array:
    bottom = max(part.bottom - cell, occupancy.floor_clearance(view))
    return view.ends[(view.heights > bottom) & (view.heights < part.top + cell)]
