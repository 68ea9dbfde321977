"""From messages to objects: stamps, frames and faults. The node and replay share it, so they agree."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from time import perf_counter
from typing import Any

from ..calibration.snapshots import Snapshot
from ..core import Pipeline, Scan, TrackedObject
from ..core.geometry import Array
from ..core.navigation.targets import Target, Targets
from ..core.sensing.cloud import Cloud
from ..core.settings import Config, InputSettings, SensorSettings
from ..transforms import TransformError, frame_name
from .barren import ScanSample, why_nothing
from .clocks import Arrival, Timeline
from .doppler_odometry import DopplerOdometry
from .feed import Feed, is_default
from .frames import CONTINUE_NS, Frames, Placement
from .goals import Goals
from .health import Health
from .lidar_odometry import LidarOdometry
from .lookout import Lookout
from .maps import Maps
from .placing import placed
from .sweeps import Source, Sweep

_MOST_WAITING = 64  # Scans of one sensor that may wait for a transform.
_BACKLOG_NS = 300_000_000  # A live sensor whose oldest scan has waited this long skips to its newest.
_OWN_SWEEP_NS = 500_000_000  # How far lidar odometry is continued, over the sweep that it has just taken in.


@dataclass(frozen=True, eq=False)
class Result:
    """sources: the scan's messages, where they are kept. sensor: its settings, with what has been measured.

    pose: (4, 4), of the sensor in the tracking frame. cloud: as `Pipeline.cloud`, only with `output.scenery`.
    """

    frame_id: str
    scan: Scan
    objects: list[TrackedObject]
    sources: tuple[Source, ...] = ()
    sensor: SensorSettings | None = None
    pose: Array | None = None
    targets: Mapping[str, Target] = field(default_factory=dict)
    cloud: Cloud | None = None

    @property
    def stamp_ns(self) -> int:
        return self.scan.stamp_ns


@dataclass
class _Sensor:
    """frame: of its last sweep."""

    health: Health
    feed: Feed
    lookout: Lookout
    queue: deque[Sweep] = field(default_factory=deque)
    frame: str | None = None


class Intake:
    """Times named `clock_ns` are on any steady clock: the machine's in the node, the recording's in replay."""

    def __init__(self, pipeline: Pipeline, warn: Callable[[str], None], frame: str | None = None) -> None:
        self.pipeline, config = pipeline, pipeline.config
        self._odometry = _own_odometry(config.input)
        self._samples = {sensor.name: ScanSample() for sensor in config.sensors}  # Emptied by the first object.
        # Under its own odometry the sensors are placed on the robot, and the robot in the tracking frame.
        self._frames = Frames("" if self._odometry else config.tracking_frame if frame is None else frame)
        self.health = {sensor.name: Health(sensor.name, warn) for sensor in config.sensors}
        self.maps = Maps(config.input, next(iter(self.health.values())))
        self._timeline = Timeline()
        self.targets = Targets(pipeline, warn)
        self.goals = Goals(self.targets, self._frames.transforms, warn)
        self._sensors = {}
        for name, health in self.health.items():
            feed = Feed(health, config.output.scenery)
            self._sensors[name] = _Sensor(health, feed, Lookout(health, self._frames, feed.adopt))

    @property
    def frame(self) -> str:
        """The objects' frame."""
        return frame_name(self.pipeline.config.tracking_frame) or "odom" if self._odometry else self._frames.frame

    @property
    def waiting(self) -> bool:
        return any(sensor.queue or sensor.feed.joiner.holding for sensor in self._sensors.values())

    @property
    def needs_transforms(self) -> bool:
        """False once no sensor, no map and no goal can need one."""
        if self.pipeline.config.output.poses:
            return True
        return self.maps.needs_transforms(self.frame) or any(
            not self._settings(name).mounting
            if sensor.frame is None
            else self._frames.needs_transforms(self._settings(name), sensor.frame)
            for name, sensor in self._sensors.items()
        )

    @property
    def why_nothing(self) -> str | None:
        """What was seen and what to try, for as long as no object has been found."""
        has_warned = any(health.doubts for health in self.health.values())
        return why_nothing(self.pipeline.config, self._samples, has_warned) if self._samples else None

    @property
    def _slack_ns(self) -> int:
        return int(self.pipeline.config.input.reset_after * 1e9)

    def add_transforms(self, message: Any, static: bool, receipt_ns: int) -> None:
        """Take in a TFMessage or an Odometry."""
        for fault in self._frames.add(message, static, receipt_ns, self._slack_ns):
            next(iter(self.health.values())).fault("bad_transform", f"{fault}; it is ignored. Mend its publisher")

    def hears(self, sensor: str, topic: str) -> None:
        """Tell the topic that a sensor's messages really come on."""
        self._sensors[sensor].feed.topic = topic

    def keep_messages(self) -> None:
        """Give results their sources, as `output.scenery` does."""
        for sensor in self._sensors.values():
            sensor.feed.keeps_messages = True

    def add_scan(self, sensor: str, message: Any, receipt_ns: int, clock_ns: int) -> None:
        """Queue a scan, or take in its CameraInfo. `receipt_ns` is on the clock of the transforms' stamps."""
        feed, max_points = self._sensors[sensor].feed, self.pipeline.config.limits.max_points
        self._enqueue(sensor, feed.add(message, self._settings(sensor), max_points, receipt_ns, clock_ns))

    def results(self, clock_ns: float, newest_only: bool = False) -> Iterator[Result]:
        """Process the scans whose transform has come or is overdue, oldest first. One sensor never holds up another."""
        for name, sensor in self._sensors.items():
            self._enqueue(name, sensor.feed.joiner.overdue(clock_ns))
        while True:
            ready = [
                (sensor.queue[0].time_ns(self._settings(name)), name)
                for name, sensor in self._sensors.items()
                if sensor.queue and self._due(name, 0, clock_ns)
            ]
            if not ready:
                return
            name = min(ready)[1]
            queue = self._sensors[name].queue
            behind = newest_only and clock_ns - queue[0].clock_ns > _BACKLOG_NS
            while behind and len(queue) > 1 and self._due(name, 1, clock_ns):
                queue.popleft()
                self.health[name].fault(
                    "overload",
                    "scans come faster than they are tracked; old ones are dropped. Lower the rate or max_range",
                    1,
                )
            result = self._process(name, queue.popleft())
            if result is not None:
                yield result

    def reconfigure(self, config: Config) -> None:
        """A sensor whose parameters have changed is judged afresh."""
        changed = [sensor.name for sensor in config.sensors if sensor not in self.pipeline.config.sensors]
        self.pipeline.reconfigure(config)
        for sensor in (self._sensors[name] for name in changed):
            sensor.health.doubts.clear()
            given = self._given(sensor.health.name)
            sensor.health.measured = {
                key: value for key, value in sensor.health.measured.items() if is_default(given, key)
            }
            sensor.lookout = Lookout(sensor.health, self._frames, sensor.feed.adopt)

    def reset(self) -> None:
        """Drop all tracks, and with them their time."""
        self.pipeline.reset()
        self.targets.reset()
        self._timeline.newest = None

    def drop_waiting(self) -> None:
        for sensor in self._sensors.values():
            sensor.queue.clear()
            sensor.feed.joiner.drop()

    def _given(self, name: str) -> SensorSettings:
        return next(settings for settings in self.pipeline.config.sensors if settings.name == name)

    def _settings(self, name: str) -> SensorSettings:
        return self._sensors[name].feed.in_force(self._given(name))

    def _gives_odometry(self, name: str) -> bool:
        return self._odometry is not None and name == self.pipeline.config.sensors[0].name

    def _enqueue(self, name: str, sweeps: Iterable[Sweep]) -> None:
        sensor = self._sensors[name]
        for sweep in sweeps:
            settings, sensor.frame = self._settings(name), sweep.frame
            if self._odometry is None or self._gives_odometry(name):
                self._frames.name_after(settings, sweep.frame)
            if self.pipeline.timing(sweep.time_ns(settings), name) == "restart":
                self._frames.transforms.forget_ahead(sweep.time_ns(settings) + self._slack_ns)
            if len(sensor.queue) >= _MOST_WAITING:
                sensor.queue.popleft()
                sensor.health.fault(
                    "overload", "too many scans wait for a transform; the oldest is dropped. Publish /tf sooner", 1
                )
            sensor.queue.append(sweep)

    def _due(self, name: str, index: int, clock_ns: float) -> bool:
        """Whether the sensor's pose is known to the end of the sweep, or is overdue."""
        sensor, settings = self._sensors[name], self._settings(name)
        sweep = sensor.queue[index]
        end_ns = sweep.taken_ns(settings) + round(max(sweep.reading.span[1], 0) * 1e9) * settings.deskew
        try:
            (self._frames.place if self._gives_odometry(name) else self._place)(settings, sweep.frame, end_ns, 0)
        except TransformError:
            if sensor.lookout.mends_clock(settings, sweep):
                return self._due(name, index, clock_ns)
            return clock_ns - sweep.clock_ns >= self.pipeline.config.input.transform_wait * 1e9
        return True

    def _place(self, settings: SensorSettings, frame: str, time_ns: int, tolerance_ns: int) -> Placement:
        placement = self._frames.place(settings, frame, time_ns, tolerance_ns)
        if self._odometry is None:
            return placement
        own = self._gives_odometry(settings.name)
        return placement.carried_by(self._odometry.pose(time_ns, _OWN_SWEEP_NS if own else tolerance_ns))

    def _process(self, name: str, sweep: Sweep) -> Result | None:
        started, sensor = perf_counter(), self._sensors[name]
        health, stamp_ns = sensor.health, sweep.time_ns(self._settings(name))
        arrival = Arrival(name, stamp_ns, stamp_ns - sweep.stamp_ns - sweep.lag_ns, sweep.clock_ns)
        timing = self._timing(arrival)
        if timing in ("early", "late"):
            return None
        try:
            sensor.lookout.check_origin(self._settings(name), sweep)
            scan, pose = self._in_tracking_frame(self._settings(name), sweep, afresh=timing == "restart")
        except TransformError as error:
            health.fault(
                "no_transform", f"{error}. The scan is skipped; publish the transform, or set tracking_frame to ''", 1
            )
            sensor.lookout.not_placed(self.frame)
            return None
        sensor.lookout.placed()
        if timing == "restart":
            self.targets.reset()
            health.fault(
                "clock_restart",
                f"time went back to {stamp_ns / 1e9:.3f} s, as when a bag loops; tracking starts afresh",
            )
        maps = self.maps.placed(scan, self.frame, self._frames.transforms)
        objects = self.pipeline.update(replace(scan, maps=maps) if maps else scan)
        cloud = self.pipeline.cloud if self.pipeline.config.output.scenery else None
        self.goals.place(self.frame, stamp_ns)
        targets = self.targets.update(scan, objects)
        self._timeline.took(arrival, afresh=timing == "restart")
        if objects:
            self._samples.clear()
        elif self._samples:
            self._samples[name].add(scan)
        if sensor.lookout.started_wrongly():
            self.reset()
        in_force = self.pipeline.sensor(name)
        if self._given(name).lacks_noise and not in_force.lacks_noise:
            health.measured["noise_std"] = in_force.noise_std
        health.processed += 1
        health.seconds.append(perf_counter() - started)
        return Result(self.frame, scan, objects, sweep.sources, in_force, pose, targets, cloud)

    def _timing(self, scan: Arrival) -> str:
        """As `Pipeline.timing`, or `early`. Where the scan is out of time, the sensor at fault is named."""
        timeline, health, newest = self._timeline, self.health[scan.sensor], self._timeline.newest
        limits = self._slack_ns, int(self.pipeline.config.tracker.max_coast * 1e9)
        timeline.saw(scan)
        if newest is not None and timeline.is_early(scan, *limits):
            lead = (scan.stamp_ns - newest.stamp_ns) / 1e9
            health.fault(
                "early", f"a scan is {lead:.1f} s ahead of the other sensors and is skipped. Check its clock", 1
            )
            return "early"
        timing = self.pipeline.timing(scan.stamp_ns, scan.sensor)
        if timing != "late":
            return timing
        lead = 0.0 if newest is None else (newest.stamp_ns - scan.stamp_ns) / 1e9
        if newest is not None and timeline.misled(scan, *limits):
            self.health[newest.sensor].fault(
                "early", f"a scan was {lead:.1f} s ahead of the other sensors; tracking starts afresh. Check its clock"
            )
            self.reset()
            return "next"
        behind = f", {lead:.1f} s behind '{newest.sensor}'," if newest and newest.sensor != scan.sensor else ""
        text = f"the scan of {scan.stamp_ns / 1e9:.3f} s is late or repeated{behind} and is skipped"
        health.fault("late", f"{text}. Check the sensors' clocks", 1)
        return timing

    def _in_tracking_frame(self, settings: SensorSettings, sweep: Sweep, afresh: bool) -> tuple[Scan, Array]:
        """The scan, and the sensor's pose."""
        reading, frame, stamp_ns = sweep.reading, sweep.frame, sweep.taken_ns(settings)
        if self._odometry is not None and self._gives_odometry(settings.name):
            if afresh:
                self._odometry.reset()
            self._odometry.add(reading, stamp_ns, settings, self._frames.place(settings, frame, stamp_ns, CONTINUE_NS))
        scan, placement = placed(sweep, settings, self._place)
        lookout = self._sensors[settings.name].lookout
        if self._odometry is None:
            lookout.follow(self._given(settings.name), settings, sweep, placement)
        if lookout.wants(settings, stamp_ns):
            base = None if self._odometry else self._frames.base(settings, frame, stamp_ns)
            lookout.add(Snapshot.of(scan, placement.sensor, base, reading.blank), settings)
        return scan, placement.sensor


def _own_odometry(settings: InputSettings) -> LidarOdometry | DopplerOdometry | None:
    return LidarOdometry() if settings.lidar_odometry else DopplerOdometry() if settings.doppler_odometry else None
