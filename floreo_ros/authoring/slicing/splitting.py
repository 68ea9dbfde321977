"""Prisms cut along their own edges: a part has no hole, and rays are tested against little more than its hull."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import shapely

from ..draft import DraftPart
from ..outlines import extent_of, filled, grown, polygons_of

_HOLLOW = 0.25  # A polygon that leaves more than this share of its hull empty is cut,
_GAIN = 0.3  # if a cut takes this share of the emptiness away.
_PIECE = 0.02  # Of the hull's area: what a further piece must take away.
_EDGES = 16  # The longest so many are tried.


def split(prisms: Sequence[DraftPart], many: int, most: int) -> list[DraftPart]:
    """Simple polygons. The emptiest is cut first, up to `many` in all, or to `most` for a hole; else that is filled."""
    pending, done = list(prisms), list[DraftPart]()
    while pending:
        prism = max(pending, key=lambda each: (bool(each.region.interiors), _waste(each)))
        pending.remove(prism)
        pieces = _best_cut(prism.region)
        if 1 < len(pieces) <= (most if prism.region.interiors else many) - len(pending) - len(done):
            pending += [replace(prism, region=piece) for piece in pieces]
        else:
            done.append(replace(prism, region=filled(prism.region)))
    return done


def _waste(prism: DraftPart) -> float:
    return _emptiness([prism.region]) * (prism.top - prism.bottom)


def _emptiness(polygons: Sequence[shapely.Polygon]) -> float:
    return float(sum(polygon.convex_hull.area - polygon.area for polygon in polygons))


def _best_cut(polygon: shapely.Polygon) -> list[shapely.Polygon]:
    empty, hull = _emptiness([polygon]), polygon.convex_hull.area
    if not polygon.interiors and empty < _HOLLOW * hull:
        return [polygon]
    best = min(_cuts(polygon), key=lambda pieces: _emptiness(pieces) + _PIECE * hull * len(pieces), default=[polygon])
    return best if polygon.interiors or _emptiness(best) < (1 - _GAIN) * empty else [polygon]


def _cuts(polygon: shapely.Polygon) -> Iterator[list[shapely.Polygon]]:
    """The pieces on both sides of the line through each long edge."""
    rings = [np.array(ring.coords) for ring in (polygon.exterior, *polygon.interiors)]
    starts, steps = np.vstack([ring[:-1] for ring in rings]), np.vstack([np.diff(ring, axis=0) for ring in rings])
    lengths, reach = np.hypot(*steps.T), 2 * extent_of(polygon)
    on_hull = shapely.distance(polygon.convex_hull.exterior, shapely.points(starts + steps / 2)) < 1e-4 * reach
    for edge in np.argsort(-lengths * ~on_hull, kind="stable")[: min(_EDGES, np.count_nonzero(~on_hull))]:
        along = steps[edge] / lengths[edge] * reach
        across = along[::-1] * (-1, 1)
        side = shapely.Polygon(starts[edge] + np.array([-along, along, along + across, across - along]))
        halves = shapely.intersection(polygon, side), shapely.difference(polygon, side)
        pieces = [piece for half in halves for piece in polygons_of(_without_slivers(half, 1e-4 * reach))]
        if len(pieces) > 1:
            yield pieces


def _without_slivers(region: shapely.Geometry, width: float) -> shapely.Geometry:
    """Edges that lie on the cut only to within rounding would leave some."""
    return grown(grown(region, -width), width)
