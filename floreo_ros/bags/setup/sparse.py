"""The settings of a radar, and of a source that gives one point for each object."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np

from ...calibration.sparse import SPARSE_KINDS, centre_noise, radar_clutter, radar_gap
from ...core.geometry import Array
from ...core.settings import SensorSettings
from ...messages.doppler_odometry import DopplerOdometry
from ...messages.frames import Placement
from ...messages.sweeps import Sweep
from ...transforms import TransformError
from .findings import Findings
from .head import Head

_SWEEPS = 600
_MOVING_SCANS = 10
_CLEARLY_BETTER = 1.05
# What a sensor needs that says little or nothing of the class, where there is no other.
_ALONE: dict[str, dict[str, float | str]] = {
    "radar": {"tracker.max_coast": 0.5, "shaper.persistence": 0.9, "shaper.unknown_prior": 30.0},
    "centres": {"tracker.confirm_probability": 0.6, "output.static_unknown": "all"},
}
_WHY_ALONE = {
    "radar": "A radar alone says little of the class, and its false returns should end soon.",
    "centres": "Each point is an object that has been detected already, so it is published at once.",
}


def recognise(head: Head, findings: Findings) -> None:
    """Choose another model for a `lidar` whose clouds show no surfaces."""
    for _ in islice(head.sweeps(), _SWEEPS):
        if head.feed.sparse.is_decided:
            break
    kind, name = head.feed.sparse.kind, head.sensor.name
    if kind is None:
        return
    reason = f"{SPARSE_KINDS[kind][0].upper()}{SPARSE_KINDS[kind][1:]}."
    findings.mend(name, "model", "model", "surface" if kind == "radar" else "centres", reason)
    head = replace(head, sensor=findings.sensor(name))
    sweeps = list(islice(head.sweeps(), _SWEEPS))
    if field := next((sweep.reading.speeds[0] for sweep in sweeps if sweep.reading.speeds), None):
        findings.mend(name, "doppler", "doppler_field", field, f"The field '{field}' is taken for the radial speed.")
    if kind == "radar":
        _describe_radar(findings, name, [sweep.reading.points[:2].T for sweep in sweeps])
    else:
        _describe_centres(head, findings)
    for key, value in _ALONE[kind].items() if len(findings.config.sensors) == 1 else ():
        findings.set(key, value, _WHY_ALONE[kind])


def _describe_radar(findings: Findings, name: str, scans: list[Array]) -> None:
    gap = radar_gap(scans)
    reason = f"Neighbouring returns lie about {gap:.2f} m apart."
    findings.mend(name, "noise", "noise_std", round(gap, 2), reason)
    # The median gap between points that fall at random, one on each area A, is the root of A ln 2 / π.
    findings.set(f"sensors.{name}.resolution", round(np.pi * gap**2 / np.log(2), 2), reason)
    if clutter := radar_clutter(scans, gap):
        lone, area = clutter
        reason = f"About {lone:.0f} returns a scan lie alone, in {area:.0f} m²."
        findings.mend(name, "clutter", "clutter_density", float(f"{min(lone / area, 1e3):.2g}"), reason)


def _describe_centres(head: Head, findings: Findings) -> None:
    scans = []
    for sweep in islice(head.sweeps(), _SWEEPS):
        with suppress(TransformError):
            scans.append(np.asarray(head.scan(sweep)[0].points)[:, :2])
    if noise := centre_noise(scans):
        findings.mend(head.sensor.name, "noise", "noise_std", round(noise, 2), f"They scatter by about {noise:.2f} m.")


def follow_doppler(head: Head, findings: Findings, has_odometry: bool) -> None:
    """The sign of the Doppler speeds, and whether they must give the radar's motion."""
    sensor, sweeps = head.sensor, list(islice(head.sweeps(), _SWEEPS))
    (fits, way), (reversed_fits, _) = (_drive(sweeps, sensor, sign) for sign in (1, -1))
    seconds = (sweeps[-1].stamp_ns - sweeps[0].stamp_ns) / 1e9
    if len(fits) < _MOVING_SCANS:
        findings.tell(
            "doppler", f"It shows no motion of the sensor in the {seconds:.0f} s read, nor which sign it has."
        )
        return
    if np.mean(reversed_fits) > _CLEARLY_BETTER * np.mean(fits):
        reason = "The scenery stays put only with the other sign of the speeds."
        findings.mend(sensor.name, "doppler", "doppler_scale", -sensor.doppler_scale, reason)
    if not has_odometry and sensor.name == findings.config.sensors[0].name:
        reason = (
            f"By its Doppler speeds the sensor goes {way:.1f} m in {seconds:.0f} s, and no pose says so. The motion is "
            "taken from them, and objects are given in the first scan's frame."
        )
        findings.set("input.doppler_odometry", True, reason)
        findings.tell("odometry", reason)


def _drive(sweeps: list[Sweep], sensor: SensorSettings, sign: int) -> tuple[list[float], float]:
    """How well each scan of a moving radar fits those before it, and the way gone, m."""
    odometry, fits, places = DopplerOdometry(), [], []
    for sweep in sweeps:
        doppler = sweep.reading.doppler
        reading = replace(sweep.reading, doppler=None if doppler is None else sign * doppler)
        odometry.add(reading, sweep.stamp_ns, sensor, Placement(np.eye(4), np.eye(4)))
        fits += [] if odometry.fit is None else [odometry.fit]
        places.append(odometry.pose(sweep.stamp_ns, 0)[:2, 3])
    return fits, float(np.linalg.norm(np.diff(places, axis=0), axis=1).sum())
