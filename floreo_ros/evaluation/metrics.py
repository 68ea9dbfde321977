"""How close one estimate, or one scan's set of them, is to the truth. Objects are in the JSON form."""

from __future__ import annotations

from typing import Any

import numpy as np
import shapely

from ..core import geometry, groups
from ..core.geometry import Array

Json = dict[str, Any]
CHI_SQUARED_95 = 7.8147  # Three degrees of freedom.
_CHAMFER_SAMPLES = (np.arange(100) + 0.5) / 100


def iou(first: Array, second: Array) -> float:
    a, b = (shapely.make_valid(shapely.Polygon(np.asarray(polygon) - first[0])) for polygon in (first, second))
    common = a.intersection(b).area
    return float(common / (a.area + b.area - common)) if common else 0.0


def chamfer(first: Array, second: Array) -> float:
    """The mean distance from a point of either contour to the other."""

    def one_way(source: Array, target: Array) -> float:
        samples = geometry.along_contour(source, _CHAMFER_SAMPLES)[0]
        return float(shapely.distance(shapely.points(samples), shapely.LinearRing(target)).mean())

    return (one_way(first, second) + one_way(second, first)) / 2


def errors(truth: Json, track: Json, moving_speed: float) -> dict[str, float]:
    """The figures of one matched pair. One that does not apply is left out."""
    true_polygon, polygon = np.asarray(truth["polygon"], dtype=float), np.asarray(track["polygon"], dtype=float)
    offset = np.array(
        [track["x"] - truth["x"], track["y"] - truth["y"], geometry.wrap(track["heading"] - truth["heading"])]
    )
    centre, axis = float(np.hypot(*offset[:2])), geometry.wrap(offset[2], np.pi)
    radius = np.hypot(*(true_polygon - (truth["x"], truth["y"])).T).max()
    figures = {
        "iou": iou(true_polygon, polygon),
        "centre_m": centre,
        "npe": centre / max(radius, 1e-9),
        "chamfer_m": chamfer(true_polygon, polygon),
        "axis_deg": abs(np.degrees(axis)),
        "speed_mps": abs(abs(track["speed"]) - abs(truth["speed"])),
        "label_right": float(track["label"] == truth["label"]),
    }
    if abs(truth["speed"]) > moving_speed:
        figures["moving_heading_deg"] = abs(np.degrees(offset[2]))
    if track.get("covariance") is not None and track.get("heading_status") != 0:
        covariance = np.reshape(track["covariance"], (6, 6))[:3, :3]
        if track.get("heading_status") == 1:  # It claims an axis, and no front.
            offset[2] = axis
        if np.linalg.eigvalsh(covariance).min() > 0:
            figures["nees"] = float(offset @ np.linalg.solve(covariance, offset))
            figures["inside_95"] = float(figures["nees"] <= CHI_SQUARED_95)
    return figures


def distances(truths: list[Json], tracks: list[Json]) -> Array:
    a, b = (np.array([complex(item["x"], item["y"]) for item in items], dtype=complex) for items in (truths, tracks))
    return np.abs(a[:, None] - b)


def gospa(truths: list[Json], tracks: list[Json], cutoff: float) -> float:
    """On centres, in metres, with p = 2 and α = 2: each missed or false object costs cutoff² / 2."""
    squared = distances(truths, tracks) ** 2
    rows, columns = groups.match(squared, cutoff**2)
    return float(np.sqrt(squared[rows, columns].sum() + cutoff**2 / 2 * (len(truths) + len(tracks) - 2 * len(rows))))
