"""Whether the sensor moves as its pose says."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...core.geometry import Array
from ...core.sensing.transforms import TransformError
from ...messages import lidar_odometry
from ...messages.checks.floor import Plane
from ...messages.checks.looks import Look
from ...messages.checks.odometry import OdometryWatch
from .findings import Findings
from .head import Head

_LONGEST = 120.0  # s for which a sensor with a fixed pose is watched.


def scenery_moves(looks: Sequence[Look], floor: Plane | None) -> bool:
    watch = OdometryWatch()
    for look in looks:
        watch.add(look, floor)
        if watch.slips:
            return True
    return False


def stands(head: Head, floor: Plane | None, rotation: Array | None) -> tuple[bool | None, float]:
    """Whether a sensor with a fixed pose stays in its place, or None where its scans cannot tell; and the seconds read.

    rotation: levels its points.
    """
    watch, times = OdometryWatch(), []
    for look in _due_looks(head, watch):
        times.append(look.time)
        look = look.beyond(head.sensor.min_range)
        watch.add(look if rotation is None else replace(look, points=look.points @ rotation.T), floor)
        if watch.slips:
            break
    # One that sets off as the recording ends has no time to slip again.
    verdict = False if watch.slips or watch.has_just_slipped else True if watch.stands else None
    return verdict, times[-1] - times[0]


def _due_looks(head: Head, watch: OdometryWatch) -> Iterator[Look]:
    """Those that the watch asks for, and the last."""
    first, looked, skipped = None, -np.inf, None
    for sweep in head.sweeps():
        time, skipped = sweep.time_ns(head.sensor) / 1e9, sweep
        first = time if first is None else first
        if not 0 <= time - first < _LONGEST:
            return
        if time - looked > watch.pause:
            with suppress(TransformError):
                yield head.look(sweep)
                looked, skipped = time, None
    with suppress(TransformError):
        yield from [head.look(skipped)] if skipped else ()


def use_lidar_odometry(findings: Findings) -> None:
    seen = "The scenery moves while the sensor's pose does not: there is no odometry."
    if lidar_odometry.is_installed():
        reason = f"{seen} The motion is taken from the scans, and objects are given in the first scan's frame."
        findings.set("input.lidar_odometry", True, reason)
        findings.tell("odometry", reason)
    else:
        findings.tell("odometry", f"{seen} To take it from the scans {lidar_odometry.NEEDS}, and run this again.")


def describe(looks: Sequence[Look], findings: Findings, frame: str, slips: bool) -> None:
    way = float(np.linalg.norm(np.diff([look.position for look in looks], axis=0), axis=1).sum())
    source, seconds = findings.config.input.odometry_topic or "the transforms", looks[-1].time - looks[0].time
    told = f"By {source}, the sensor goes {way:.1f} m through '{frame}' in {seconds:.0f} s"
    verdict = ", but the scenery does not stay put. Check the odometry and the transforms." if slips else "."
    findings.tell("odometry", told + verdict)
