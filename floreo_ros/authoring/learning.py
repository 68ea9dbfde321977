"""A class from the points of one track: their hull, less the space that rays were seen to cross."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import contourpy
import numpy as np
import shapely
from scipy import ndimage
from scipy.spatial import cKDTree

from ..core import Shape, geometry, groups
from ..core.geometry import Array, as_complex, as_pairs
from .importing import largest_part, simplified
from .watching import Look

_AROUND, _AMID = 12, 0.6  # The nearest returns to a place, and how lopsided they may lie about it.
_CELLS = 160
_SIDES = ("front", "left", "back", "right")


@dataclass(frozen=True)
class Lesson:
    """keys: the class's parameters. unseen: the share of each side's contour that no point came from."""

    shape: Shape
    keys: dict[str, object]
    unseen: dict[str, float]
    looks: int


def learn(looks: Sequence[Look], travels: bool) -> Lesson:
    aligned = _follow(looks) if travels else _square_up(looks)
    points = np.concatenate([look.points for look in aligned])
    extent = max(float(np.ptp(as_pairs(points), axis=0).max()), 0.05)
    # A place that one scan alone has is a stray, or something that brushed past.
    neighbours = cKDTree(as_pairs(points)).query(as_pairs(points), k=[min(len(aligned) // 10 + 2, 10)])[0][:, 0]
    points = points[neighbours <= max(3 * np.median(neighbours), extent / 30)]
    whole = all(look.sensor is None for look in aligned)
    region = (
        shapely.concave_hull(shapely.MultiPoint(as_pairs(points)), 0.1)
        if whole
        else _carve(aligned, points, extent / _CELLS)
    )
    outline = largest_part(region)
    if outline.area < 0.01 * extent**2:
        raise ValueError("only one flat face of the object was seen, which gives no outline; record it from more sides")
    vertices = np.array(outline.exterior.coords)[:-1]
    shape = simplified(vertices, extent / 60)
    local = as_pairs(points) - geometry.area_centroid(vertices)
    samples, edge = geometry.along_contour(shape.vertices, (np.arange(400) + 0.5) / 400)
    distance = cKDTree(local).query(samples)[0]
    seen = distance < extent / 25 + 0.03
    normal = np.angle(-1j * as_complex(np.roll(shape.vertices, -1, axis=0) - shape.vertices))[edge]
    side = np.rint(normal / (np.pi / 2)).astype(int) % 4
    unseen = dict(zip(_SIDES, groups.mean(side, 1.0 * ~seen, 4).tolist(), strict=True))
    roughness = max(float(np.sqrt(np.mean(distance[seen] ** 2))) if seen.any() else 0.0, extent / 60)
    heights = [look.tracked.height for look in looks]

    def spread(size: float, *ends: str) -> float:
        """From the roughness of both ends, and far wider where one of them was hidden."""
        return round(min(0.02 + 1.5 * roughness / size + 0.2 * max(unseen[end] for end in ends), 0.5), 3)

    keys: dict[str, object] = {
        "height": round(float(np.median(heights)), 2),
        "height_spread": round(min(0.06 + float(np.std(heights) / max(np.median(heights), 0.1)), 1.0), 3),
        "length_spread": spread(shape.length, "front", "back"),
        "width_spread": spread(shape.width, "left", "right"),
        "roughness": round(roughness, 3),
        "motion": "reversible" if travels else "free",
    }
    return Lesson(shape, keys, unseen, len(aligned))


def _moved(look: Look, centre: complex, turn: complex) -> Look:
    return Look(
        (look.points - centre) * turn, None if look.sensor is None else (look.sensor - centre) * turn, look.tracked
    )


def _square_up(looks: Sequence[Look]) -> list[Look]:
    """A standing object keeps its place. Its x axis is the direction that its points line up along best."""
    points = np.concatenate([look.points for look in looks])
    centre, turns = complex(points.mean()), np.exp(-1j * np.radians(np.arange(90)))
    local = (points[:: len(points) // 5000 + 1] - centre) * turns[:, None]
    bins = np.linspace(-1, 1, 80) * np.abs(local).max()
    turn = turns[
        np.argmax([sum((np.histogram(axis, bins)[0] ** 2).sum() for axis in (row.real, row.imag)) for row in local])
    ]
    length, width = np.ptp(as_pairs((points - centre) * turn), axis=0)
    return [_moved(look, centre, turn * (1 if length >= width else -1j)) for look in looks]


def _follow(looks: Sequence[Look]) -> list[Look]:
    """The centroid of what is seen wanders over a moving object, and its course with it. So each scan is slid and
    turned onto those before it, and left out if it will not fit."""
    aligned: list[Look] = []
    drift = 0j
    for look in looks:
        local = _moved(look, complex(look.tracked.x, look.tracked.y), np.exp(-1j * look.tracked.heading))
        if aligned:
            model = np.concatenate([each.points for each in aligned[:: len(aligned) // 30 + 1]])
            tree, turn, shift = cKDTree(as_pairs(model)), 1 + 0j, drift
            for _ in range(25):
                distance, nearest = tree.query(as_pairs(local.points * turn + shift))
                close = distance <= 2.5 * np.median(distance)
                source, target = local.points[close], model[nearest[close]]
                turn = np.exp(1j * np.angle(np.vdot(source - source.mean(), target - target.mean())))
                shift = target.mean() - source.mean() * turn
            if np.percentile(distance, 80) > 0.05 * np.abs(model - model.mean()).max() + 0.03:
                continue
            local, drift = _moved(local, -shift / turn, turn), shift
        aligned.append(local)
    return aligned


def _carve(looks: Sequence[Look], points: Array, cell: float) -> shapely.Geometry:
    hull = shapely.MultiPoint(as_pairs(points)).convex_hull
    x, y = (np.arange(values.min() - 3 * cell, values.max() + 4 * cell, cell) for values in (points.real, points.imag))
    grid = x + 1j * y[:, None]
    crossed, struck = np.zeros((2, *grid.shape))
    for look in looks:
        if look.sensor is not None:
            ahead = _ahead(look.points - look.sensor, grid - look.sensor, cell)
            crossed += (ahead > 2 * cell) & (ahead < np.inf)
            struck += np.abs(ahead) <= 2 * cell
    uncrossed = crossed <= np.maximum(struck, 1)
    solid = shapely.contains_xy(hull, grid.real, grid.imag) & (uncrossed | _on_top(points, grid, cell))
    rings = contourpy.contour_generator(x, y, ndimage.gaussian_filter(1.0 * solid, 1.0)).lines(0.5)
    return shapely.union_all([shapely.make_valid(shapely.Polygon(ring)) for ring in rings if len(ring) > 3])


def _ahead(points: Array, places: Array, cell: float) -> Array:
    """How far past each place its ray ended; infinite where there was none. Both are complex, from the sensor."""
    towards = np.exp(-1j * np.angle(points.mean()))
    seen, cells = points * towards, places * towards
    spacing = np.median(cKDTree(as_pairs(seen)).query(as_pairs(seen), k=[2])[0])
    step, first = 1.5 * max(spacing, cell) / np.abs(seen).mean(), np.angle(seen).min()
    ray = ((np.angle(seen) - first) / step).astype(int) + 1
    nearest = -groups.maximum(ray, -np.abs(seen), ray.max() + 2)
    # A ray whose return on the near face was left out would seem to have reached the top behind it.
    nearest = np.where(np.isfinite(nearest), ndimage.minimum_filter1d(nearest, 3), np.inf)
    ray_of_cell = np.clip(np.floor((np.angle(cells) - first) / step) + 1, 0, ray.max() + 1).astype(int)
    return nearest[ray_of_cell] - np.abs(cells)


def _on_top(points: Array, places: Array, cell: float) -> Array:
    """Where returns lie on every side of a place, it is the object's top, whatever seemed to pass over it."""
    nearest = cKDTree(as_pairs(points)).query(as_pairs(places), k=min(_AROUND, len(points)))[1]
    offsets = points[nearest] - places[..., None]
    amid = np.abs(offsets.mean(axis=-1)) < _AMID * np.abs(offsets).mean(axis=-1)
    return amid & (np.abs(offsets).max(axis=-1) < _AROUND / 2 * cell)
