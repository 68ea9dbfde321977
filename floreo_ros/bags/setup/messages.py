"""What a sensor's messages say of themselves: rate, unit, clock and zeros."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import islice

import numpy as np

from ...files import InputError
from ...messages.frames import links
from ...messages.lookout import BLANK
from ...messages.sweeps import Sweep
from .findings import Findings
from .head import Head

_SWEEPS = 12
_APART = 1.0  # s. No message is this long on its way.
_UPTIME_NS = 3 * 10**17  # A time before this, about ten years, is no date.
_SAME_PACE = 0.05


def describe(head: Head, findings: Findings) -> None:
    sensor, topic = head.sensor, head.wiring.sensors[head.sensor.name]
    sweeps = list(islice(head.sweeps(), _SWEEPS))
    if not sweeps:
        cause = head.health.last_fault[1] if head.health.last_fault else "all are damaged"
        raise InputError(f"{head.bag.path}: no scan on {topic} can be read: {cause}")
    gaps = np.diff([sweep.stamp_ns for sweep in sweeps]) / 1e9
    rate = f"{1 / np.median(gaps):.1f} Hz" if len(gaps) and np.median(gaps) > 0 else "no known rate"
    count = round(float(np.median([sweep.reading.points.shape[1] for sweep in sweeps])))
    findings.say(f"Sensor '{sensor.name}': {topic}, {sensor.type}")
    findings.tell("scans", f"{count:,} returns at {rate}, in the frame '{sweeps[0].frame}'.")
    span = max(np.ptp(sweep.reading.span) for sweep in sweeps) * sensor.deskew
    untimed = "The rays have no times of their own." if sensor.deskew else "The motion within it is not corrected."
    findings.tell("sweep", f"It takes {1e3 * span:.3g} ms, and the motion within it is corrected." if span else untimed)
    if flaw := next((sweep.reading.flaw for sweep in sweeps if sweep.reading.flaw), None):
        findings.tell("flaw", f"{flaw[0].upper()}{flaw[1:]}.")
    if (unit := head.feed.in_force(sensor).unit) != sensor.unit:
        findings.mend(sensor.name, "unit", "unit", unit, f"The scans are far too wide for metres, and fit the {unit}.")
    _judge_zeros(head, findings, sweeps)
    _judge_clock(head, findings, sweeps)


def _judge_zeros(head: Head, findings: Findings, sweeps: Sequence[Sweep]) -> None:
    blank = float(np.median([sweep.reading.blank for sweep in sweeps]))
    marks_free = any(sweep.reading.misses is not None and sweep.reading.misses.size for sweep in sweeps)
    if head.sensor.zero_range == "auto" and blank > BLANK and not marks_free:
        reason = f"{blank:.0%} of the ranges are 0 and none is infinite, so 0 means that nothing came back."
        findings.mend(head.sensor.name, "zeros", "zero_range", "free", reason)


def _judge_clock(head: Head, findings: Findings, sweeps: Sequence[Sweep]) -> None:
    lag, poses_lag = sweeps[-1].lag_ns / 1e9, _lag_of_poses(head)
    if poses_lag is None:
        astray = sweeps[0].stamp_ns < _UPTIME_NS < sweeps[0].clock_ns and _keeps_pace(sweeps)
    else:
        astray = abs(poses_lag) < _APART < abs(lag - poses_lag)
    if head.health.faults["zero_stamp"]:
        findings.tell("clock", "The scans have no stamps, so the time of receipt is used.")
    elif astray and head.sensor.clock != "stamp":
        reason = (
            f"The sensor keeps a clock of its own, {abs(lag):.1f} s {'behind' if lag > 0 else 'ahead of'} the robot's."
        )
        findings.mend(head.sensor.name, "clock", "clock", "receipt", reason)
    else:
        findings.tell("clock", f"The stamps are used. They lie {abs(lag):.2f} s from the time of recording.")


def _lag_of_poses(head: Head) -> float | None:
    """Seconds from the stamp of a moving transform to its receipt."""
    moving = [topic for topic, static in head.wiring.poses.items() if not static]
    lags = [
        (time_ns - link.stamp_ns) / 1e9
        for *_, time_ns, message in islice(head.bag.messages(moving), 50)
        for link in (links(message) if message else ())
        if link.stamp_ns
    ]
    return float(np.median(lags)) if lags and head.wiring.frame else None


def _keeps_pace(sweeps: Sequence[Sweep]) -> bool:
    """A simulator's clock also counts from its start, but runs at another speed."""
    stamped, received = sweeps[-1].stamp_ns - sweeps[0].stamp_ns, sweeps[-1].clock_ns - sweeps[0].clock_ns
    return abs(stamped - received) <= _SAME_PACE * received
