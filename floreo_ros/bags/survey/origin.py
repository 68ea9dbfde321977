"""Where rays start, in a cloud that is not given in its sensor's frame."""

from __future__ import annotations

import itertools
from contextlib import suppress

import numpy as np

from ...core.geometry import Array
from ...core.sensing.transforms import TransformError, inverse
from ...messages.checks.origin import Sight, can_tell
from ...messages.checks.tilt import find_tilt
from ...messages.frames import CONTINUE_NS
from ...messages.placing import moved
from .findings import Findings
from .head import Head

_LATER_SWEEP = 30  # An origin must hold there too.
_REACH = 0.3  # Times the cloud's width: how far off a sensor is looked for.
_THRIFT = 0.01  # From higher up little is hidden either. So a way as long as the cloud is wide costs this share.
_FINEST = 0.02  # m
_STEPS = np.array([step for step in itertools.product((-1, 0, 1), repeat=3) if any(step)], dtype=float)


def find_origin(head: Head, findings: Findings) -> None:
    sensor = head.sensor
    sweeps = [sweep for sweep in itertools.islice(head.sweeps(), _LATER_SWEEP) if can_tell(sensor, sweep.reading)]
    if not sweeps:
        return
    last, frame = sweeps[-1], sweeps[-1].frame or head.frames.frame
    sight, time_ns, transforms = (
        Sight(last.reading.points, sensor.max_range),
        last.time_ns(sensor),
        head.frames.transforms,
    )
    seen = f"The rays do not start at the origin of '{frame}'"
    if better := sight.better_frame(transforms, frame, time_ns):
        findings.mend(sensor.name, "origin", "origin_frame", better, f"{seen}, but at that of '{better}'.")
        return
    tilt = None
    with suppress(TransformError):
        tilt = find_tilt([head.look(last)], sensor)
    if not sight.is_wrong and not (tilt and tilt.floor.holds_origin):
        return
    # A cloud in a fixed frame stays behind, while its sensor goes with one of the robot's frames.
    is_fixed = frame in transforms.ancestors(head.frames.frame)
    carrier = next(iter(sight.frame_origins(transforms, frame, time_ns)), frame) if is_fixed else frame
    sights = []
    for sweep in (sweeps[len(sweeps) // 4], last):
        with suppress(TransformError):
            pose = transforms.lookup(frame, carrier, sweep.time_ns(sensor), CONTINUE_NS)
            sights.append(Sight(moved(inverse(pose), sweep.reading.points), sensor.max_range))
    origin = _search(sights)
    if all(sight.is_better(each.hidden(origin)) for each in sights):
        if carrier != frame:
            findings.set(f"sensors.{sensor.name}.origin_frame", carrier, "The sensor moves with this frame.")
        reason = f"{seen}. From this place in '{carrier}', no return hides another. Measure it, if you can."
        findings.mend(sensor.name, "origin", "origin", origin.round(2), reason)
    else:
        reason = f"{seen}, nor at any one place. If the cloud is merged, give each of its sensors instead."
        findings.mend(sensor.name, "origin", "origin", (0, 0, 0), reason)


def _search(sights: list[Sight]) -> Array:
    """A pattern search with ever shorter steps."""

    def hidden(origin: Array) -> float:
        share = np.mean([sight.hidden(origin) for sight in sights])
        return float(share + _THRIFT * np.linalg.norm(origin) / sights[-1].width)

    origin, step = np.zeros(3), _REACH * sights[-1].width / 2
    least = hidden(origin)
    while step > _FINEST:
        trials = origin + step * _STEPS
        shares = [hidden(trial) for trial in trials]
        if min(shares) < least:
            origin, least = trials[int(np.argmin(shares))], min(shares)
        else:
            step /= 2
    return origin
