"""More views of one recording: backwards, by a sparser sensor in hills, in short spells, without ground, or flat."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from floreo_ros.core import Scan
from floreo_ros.core.geometry import Array
from floreo_ros.core.sensing.preparation import CloudMaker
from floreo_ros.core.sensing.scan import Returns
from floreo_ros.evaluation.metrics import Json

from .cases import Case

_HILL_HEIGHT, _HILL_WIDTH = 0.7, 16.0  # m
_CUT = 0.2  # m
_SPELL, _LEAP_NS = 8, 60 * 10**9  # Scans between leaps of the clock, and their length.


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


def interrupted(case: Case) -> Case:
    """The clock leaps every few scans, so that tracking starts afresh and everything has to be found again."""
    leap = {scan.stamp_ns: number // _SPELL * _LEAP_NS for number, scan in enumerate(case.scans)}
    scans = [replace(scan, stamp_ns=scan.stamp_ns + leap[scan.stamp_ns]) for scan in case.scans]
    truth = [row | {"stamp_ns": row["stamp_ns"] + leap[row["stamp_ns"]]} for row in case.truth]
    return replace(case, scans=scans, truth=truth)


def stripped(case: Case) -> Case:
    """An earlier node has removed the ground."""
    config = case.config()
    maker = CloudMaker(config, config.sensors[0])

    def seen(scan: Scan) -> Scan:
        cloud = maker.prepare(Returns.of(scan, config.sensors[0], config.limits.max_points))
        rays = cloud.image.rays
        kept = rays.source[cloud.floor.heights(rays, cloud.image.spot) > _CUT]
        return replace(scan, points=cloud.returns.points[kept])

    return replace(case, scans=[seen(scan) for scan in case.scans])


def flattened(case: Case) -> Case:
    """It has also dropped the heights."""
    return replace(case, scans=[replace(scan, points=np.asarray(scan.points)[:, :2]) for scan in stripped(case).scans])


VARIATIONS: dict[str, Callable[[Case], Case]] = {
    each.__name__: each for each in (backwards, thinned, interrupted, stripped, flattened)
}
