"""The order of a sensor's rays, the offset of its stamps, and the seams of a merged scan."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

from ...core.sensing.transforms import TransformError
from ...messages.checks.floor import Plane
from ...messages.checks.motion import MotionWatch, seam_in_words
from ...messages.checks.traces import Timing
from ...messages.feed import is_default
from ...messages.frames import CONTINUE_NS
from .findings import Findings
from .head import Head
from .motion import scenery_moves

_LONGEST_NS = 120 * 10**9
_FAR_OFFSETS = (-0.4, -0.8, 0.35)  # s. From one of these, the watch reaches an offset that is too far from none.
_ENOUGH = 8  # Comparisons.


def measure(head: Head, findings: Findings, floor: Plane | None) -> None:
    given = head.sensor
    watch = _watch(head, given.stamp_offset)
    if is_default(given, "stamp_offset") and _slips(head, watch.timing.timing, floor):
        far = (_watch(head, offset) for offset in _FAR_OFFSETS)
        watch = next((each for each in far if not _slips(head, each.timing.timing, floor)), watch)
    order, offset = watch.timing.timing
    if is_default(given, "ray_order") and order != "forward":
        findings.mend(given.name, "timing", "ray_order", order, f"The walls stay still only if {_in_words(order)}.")
    if offset != given.stamp_offset:
        when = f"{1e3 * abs(offset):.0f} ms {'before' if offset < 0 else 'after'}"
        reason = f"The walls stay still only if the scans are taken {when} their stamps."
        findings.mend(given.name, "timing", "stamp_offset", offset, reason)
    is_open = is_default(given, "ray_order") and is_default(given, "stamp_offset")
    if is_open and findings.sensor(given.name) == given:
        tested = "The turns show no fault in it."
        untested = "It cannot be checked: that takes walls in view, while the robot turns this way and that."
        findings.tell("timing", tested if watch.timing.comparisons >= _ENOUGH else untested)
    if watch.askew is not None:
        findings.tell("merged", f"Warning: {seam_in_words(watch.askew)}.")


def _watch(head: Head, offset: float) -> MotionWatch:
    watch, first_ns = None, None
    for sweep in head.sweeps():
        watch = watch or MotionWatch(head.frames, head.sensor, replace(head.sensor, stamp_offset=offset))
        first_ns = first_ns or sweep.stamp_ns
        if not 0 <= sweep.stamp_ns - first_ns < _LONGEST_NS:
            break
        sensor = replace(head.sensor, stamp_offset=watch.timing.timing.offset)
        with suppress(TransformError):
            watch.add(sensor, sweep, head.frames.place(sensor, sweep.frame, sweep.taken_ns(sensor), CONTINUE_NS))
    assert watch is not None
    return watch


def _slips(head: Head, timing: Timing, floor: Plane | None) -> bool:
    sensor = replace(head.sensor, ray_order=timing.order, stamp_offset=timing.offset)
    return scenery_moves([look.beyond(sensor.min_range) for look in replace(head, sensor=sensor).looks()], floor)


def _in_words(order: str) -> str:
    if order == "at_once":
        return "the rays are measured at one time"
    way = "last to first" if order.startswith("backward") else "first to last"
    return f"the ranges are measured {way}" + ", starting in the middle" * order.endswith("middle")
