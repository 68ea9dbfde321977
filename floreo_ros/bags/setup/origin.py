"""Where rays start, in a cloud that is not given in its sensor's frame."""

from __future__ import annotations

import itertools
from contextlib import suppress

from ...calibration.origin import Occlusion, can_tell, search_origin
from ...calibration.tilt import find_tilt
from ...messages.frames import CONTINUE_NS
from ...messages.placing import moved
from ...transforms import TransformError, inverse
from .findings import Findings
from .head import Head

_LATER_SWEEP = 30  # An origin must hold there too.


def find_origin(head: Head, findings: Findings) -> None:
    sensor = head.sensor
    sweeps = list(itertools.islice(head.sweeps(), _LATER_SWEEP))
    sweeps = [sweep for sweep in sweeps if can_tell(sensor, sweep.reading.points, sweep.reading.is_planar)]
    if not sweeps:
        return
    last, frame = sweeps[-1], sweeps[-1].frame or head.frames.frame
    occlusion, transforms = Occlusion(last.reading.points, sensor.max_range), head.frames.transforms
    origins = head.frames.origins(frame, last.time_ns(sensor))
    seen = f"The rays do not start at the origin of '{frame}'"
    if better := occlusion.better_frame(origins):
        findings.mend(sensor.name, "origin", "origin_frame", better, f"{seen}, but at that of '{better}'.")
        return
    tilt = None
    with suppress(TransformError):
        tilt = find_tilt([head.snapshot(last)], sensor)
    if not occlusion.is_wrong and not (tilt and tilt.floor.holds_origin):
        return
    # A cloud in a fixed frame stays behind, while its sensor goes with one of the robot's frames.
    is_fixed = frame in transforms.ancestors(head.frames.frame)
    carrier = (occlusion.best_of(origins) or frame) if is_fixed else frame
    clouds = []
    for sweep in (sweeps[len(sweeps) // 4], last):
        with suppress(TransformError):
            pose = transforms.lookup(frame, carrier, sweep.time_ns(sensor), CONTINUE_NS)
            clouds.append(Occlusion(moved(inverse(pose), sweep.reading.points), sensor.max_range))
    origin = search_origin(clouds)
    if all(occlusion.is_better(each.hidden(origin)) for each in clouds):
        if carrier != frame:
            findings.set(f"sensors.{sensor.name}.origin_frame", carrier, "The sensor moves with this frame.")
        reason = f"{seen}. From this place in '{carrier}', no return hides another. Measure it, if you can."
        findings.mend(sensor.name, "origin", "origin", origin.round(2), reason)
    else:
        reason = f"{seen}, nor at any one place. If the cloud is merged, give each of its sensors instead."
        findings.mend(sensor.name, "origin", "origin", (0, 0, 0), reason)
