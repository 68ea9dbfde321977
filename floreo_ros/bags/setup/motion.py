"""Whether the sensor moves as its pose says."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from ...calibration.floor import FloorPlane
from ...calibration.odometry import OdometryWatch
from ...calibration.snapshots import Snapshot
from ...core.geometry import Array
from ...messages import lidar_odometry
from ...transforms import TransformError
from .findings import Findings
from .head import LONGEST, Head


def stands(head: Head, floor: FloorPlane | None, rotation: Array | None) -> tuple[bool | None, float]:
    """Whether a sensor with a fixed pose stays in its place, or None where its scans cannot tell; and the seconds read.

    rotation: levels its points.
    """
    watch, times = OdometryWatch(), []
    for snapshot in _due_snapshots(head, watch):
        times.append(snapshot.time)
        snapshot = snapshot.beyond(head.sensor.min_range)
        watch.add(snapshot if rotation is None else snapshot.turned(rotation), floor)
        if watch.slips:
            break
    # One that sets off as the recording ends has no time to slip again.
    verdict = False if watch.slips or watch.has_just_slipped else True if watch.stands else None
    return verdict, times[-1] - times[0]


def _due_snapshots(head: Head, watch: OdometryWatch) -> Iterator[Snapshot]:
    """Those that the watch asks for, and the last."""
    first, looked, skipped = None, -np.inf, None
    for sweep in head.sweeps():
        time, skipped = sweep.time_ns(head.sensor) / 1e9, sweep
        first = time if first is None else first
        if not 0 <= time - first < LONGEST:
            return
        if time - looked > watch.pause:
            with suppress(TransformError):
                yield head.snapshot(sweep)
                looked, skipped = time, None
    with suppress(TransformError):
        yield from [head.snapshot(skipped)] if skipped else ()


def use_lidar_odometry(findings: Findings) -> None:
    seen = "The scenery moves while the sensor's pose does not: there is no odometry."
    if lidar_odometry.is_installed():
        reason = f"{seen} The motion is taken from the scans, and objects are given in the first scan's frame."
        findings.set("input.lidar_odometry", True, reason)
        findings.tell("odometry", reason)
    else:
        findings.tell("odometry", f"{seen} To take it from the scans {lidar_odometry.NEEDS}, and run this again.")


def describe(snapshots: Sequence[Snapshot], findings: Findings, frame: str, slips: bool) -> None:
    way = float(np.linalg.norm(np.diff([snapshot.position for snapshot in snapshots], axis=0), axis=1).sum())
    source, seconds = findings.config.input.odometry_topic or "the transforms", snapshots[-1].time - snapshots[0].time
    told = f"By {source}, the sensor goes {way:.1f} m through '{frame}' in {seconds:.0f} s"
    verdict = ", but the scenery does not stay put. Check the odometry and the transforms." if slips else "."
    findings.tell("odometry", told + verdict)
