"""The order of a sensor's rays, the offset of its stamps, and the seams of a merged scan."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...calibration.floor import FloorPlane
from ...calibration.odometry import share_in_place
from ...calibration.snapshots import on_the_move
from ...calibration.timing import TOLERANCE
from ...messages.feed import is_default
from ...messages.frames import CONTINUE_NS
from ...messages.motion import MotionWatch, seam_in_words
from ...transforms import TransformError
from .findings import Findings
from .head import LONGEST, Head

_STARTS = (0.0, -0.4, -0.8, 0.35)  # s. Offsets to search from, where the node would not be sure of any.
_STEADY, _CLEARLY_BETTER = 0.5, 1.2
_ENOUGH = 8  # Comparisons.


def measure(head: Head, findings: Findings, floor: FloorPlane | None) -> None:
    given = head.sensor
    watch = _watch(head, given.stamp_offset)
    if is_default(given, "stamp_offset") and (near := _steadiness(head, watch, floor)) < _STEADY:
        bold = (_watch(head, offset, tolerance=np.inf) for offset in _STARTS)
        trials = {each: _steadiness(head, each, floor) for each in bold}
        best = max(trials, key=lambda each: trials[each])
        watch = best if trials[best] > max(_CLEARLY_BETTER * near, _STEADY) else watch
    order, offset = watch.timing.timing
    if is_default(given, "ray_order") and order != "forward":
        findings.mend(given.name, "timing", "ray_order", order, f"The walls stay still only if {_in_words(order)}.")
    if offset != given.stamp_offset:
        when = f"{1e3 * abs(offset):.0f} ms {'before' if offset < 0 else 'after'}"
        reason = f"The walls stay still only if the scans are taken {when} their stamps."
        findings.mend(given.name, "timing", "stamp_offset", offset, reason)
    is_open = is_default(given, "ray_order") and is_default(given, "stamp_offset")
    if is_open and findings.sensor(given.name) == given:
        tested = "No other order of the rays, or offset of the stamps, keeps the walls clearly stiller."
        untested = "It cannot be checked: that takes walls in view, while the robot turns this way and that."
        findings.tell("timing", tested if watch.timing.comparisons >= _ENOUGH else untested)
    if watch.askew is not None:
        findings.tell("merged", f"Warning: {seam_in_words(watch.askew)}.")


def _watch(head: Head, offset: float, tolerance: float = TOLERANCE) -> MotionWatch:
    watch, first_ns = None, None
    for sweep in head.sweeps():
        watch = watch or MotionWatch(head.frames, head.sensor, replace(head.sensor, stamp_offset=offset))
        watch.timing.tolerance = tolerance
        first_ns = first_ns or sweep.stamp_ns
        if not 0 <= sweep.stamp_ns - first_ns < LONGEST * 1e9:
            break
        sensor = replace(head.sensor, stamp_offset=watch.timing.timing.offset)
        with suppress(TransformError):
            watch.add(sensor, sweep, head.frames.place(sensor, sweep.frame, sweep.taken_ns(sensor), CONTINUE_NS))
    assert watch is not None
    return watch


def _steadiness(head: Head, watch: MotionWatch, floor: FloorPlane | None) -> float:
    """The share of the walls that stay put from one pose to the next, under the watch's timing."""
    order, offset = watch.timing.timing
    snapshots = on_the_move(
        replace(head, sensor=replace(head.sensor, ray_order=order, stamp_offset=offset)).snapshots()
    )
    return share_in_place([each.beyond(head.sensor.min_range) for each in snapshots], floor)


def _in_words(order: str) -> str:
    if order == "at_once":
        return "the rays are measured at one time"
    way = "last to first" if order.startswith("backward") else "first to last"
    return f"the ranges are measured {way}" + ", starting in the middle" * order.endswith("middle")
