"""More views of one recording: as it would be driven the other way, or seen by a sparser sensor in hills."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from floreo_ros.core import Scan
from floreo_ros.core.geometry import Array
from floreo_ros.evaluation.metrics import Json

from .cases import Case

_HILL_HEIGHT, _HILL_WIDTH = 0.7, 16.0  # m


def backwards(case: Case) -> Case:
    """Time runs the other way, so what was met from afar is now met from close by. Movers face their new way."""
    span = case.scans[0].stamp_ns + case.scans[-1].stamp_ns

    def turned(row: Json) -> Json:
        objects = [each | {"heading": each["heading"] + np.pi} for each in row["objects"]]
        return row | {"stamp_ns": span - row["stamp_ns"], "objects": objects}

    scans = [replace(scan, stamp_ns=span - scan.stamp_ns) for scan in case.scans[::-1]]
    return replace(case, scans=scans, truth=[turned(row) for row in case.truth[::-1]])


def thinned(case: Case) -> Case:
    """Every other return is gone, and the land rolls beneath the rest."""

    def rise(points: Array) -> Array:
        return _HILL_HEIGHT * np.sin((points[..., 0] + points[..., 1]) / _HILL_WIDTH)

    def seen(scan: Scan) -> Scan:
        points, origin = np.array(scan.points)[::2], np.array(scan.origin)
        points[:, 2] += rise(points) - rise(origin)
        return replace(scan, points=points)

    return replace(case, scans=[seen(scan) for scan in case.scans])


VARIATIONS: dict[str, Callable[[Case], Case]] = {"backwards": backwards, "thinned": thinned}
