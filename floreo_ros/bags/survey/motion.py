"""Whether the sensor moves as its pose says."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...messages import lidar_odometry
from ...messages.checks.floor import Plane
from ...messages.checks.looks import Look
from ...messages.checks.scenery import SceneryWatch
from .findings import Findings


def scenery_moves(looks: Sequence[Look], floor: Plane | None) -> bool:
    watch = SceneryWatch()
    return any(watch.slips(look, floor) for look in looks)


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
