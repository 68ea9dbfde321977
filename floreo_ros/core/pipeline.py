"""Scans in, objects out."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from .geometry import Array, as_pairs
from .groups import NONE
from .models.centres import CentreModel
from .models.measurements import Measurements
from .models.rays.context import Context
from .models.rays.inspection import Inspection, inspect
from .models.rays.model import RayModel, Tables
from .models.scatter.model import ScatterModel
from .objects import TrackedObject
from .sensing.cloud import Cloud
from .sensing.noise import NoiseGauge
from .sensing.preparation import CloudMaker
from .sensing.scan import Returns, Scan
from .settings import Config, SensorSettings
from .shapes.dictionary import Dictionary
from .shapes.patches import patches_for
from .tracking import existence, predictor, rest, sizes, updater
from .tracking.doppler import DopplerUpdater
from .tracking.reporter import report
from .tracking.scene import Scene
from .tracking.systematic import Drift

Model = RayModel | ScatterModel | CentreModel


class Pipeline:
    """Tracks and classifies the objects in a stream of scans. The same scans always give the same objects.

    ids: where objects get their ids from; 1, 2, 3 ... by default. Pipelines that share it never share an id.
    """

    def __init__(self, config: Config, *, ids: Iterator[int] | None = None) -> None:
        self._ids = itertools.count(1) if ids is None else ids
        self._stamp_ns = 0
        self._gauges: dict[str, NoiseGauge] = {}
        self._noise: dict[str, float] = {}  # Measured, for the sensors that are given none.
        self._build(config)
        self.reset()

    @property
    def config(self) -> Config:
        return self._config

    @property
    def dictionary(self) -> Dictionary:
        return self._dictionary

    @property
    def cloud(self) -> Cloud | None:
        """The last scan, as it was made ready. None where it was no ray sensor's."""
        return None if self._context is None else self._context.cloud

    def update(self, scan: Scan) -> list[TrackedObject]:
        """Take in one scan and return the objects at its time.

        A scan that is late or repeated changes nothing. One from further back than `input.reset_after` restarts
        tracking, and so does a sensor that is far behind, once no other has sent a scan for that long.
        Raises ValueError, and changes nothing, if the scan is malformed.
        """
        config = self._config
        returns = Returns.of(scan, self.sensor(scan.sensor), config.limits.max_points)
        timing = self.timing(returns.stamp_ns, scan.sensor)
        if timing == "late":
            self._late_since.setdefault(returns.sensor.name, returns.stamp_ns)
            return self.objects()
        self._late_since.clear()
        if returns.sensor.lacks_noise:
            returns = self._with_measured_noise(returns)
        if timing in ("restart", "gap"):
            self.reset()
        scene = self._scene
        interval = (returns.stamp_ns - self._stamp_ns) / 1e9 if len(scene) else 0.0
        self._stamp_ns = self._stamps[returns.sensor.name] = returns.stamp_ns

        predictor.predict(scene, interval, self._drift.since_last(returns, scene.hypotheses.mean))
        measured = self._measure(returns)
        detections = updater.correct(scene, measured, returns, config.limits.max_tracks)
        self._doppler.correct(scene, detections, returns, config.tracker.gate)
        rest.judge_rest(scene, config.tracker.stationary_speed, interval)
        rest.face_forward(scene, config.tracker.stationary_speed)
        sizes.limit(scene)
        existence.fade(scene, interval, config.tracker.max_coast)
        existence.end(scene, returns.stamp_ns, config.tracker.max_coast)
        existence.end_in_zones(scene, returns.maps)
        if measured.sought is not None or not measured.outlines:  # Between searches, rays keep tracks apart.
            existence.merge(scene)
        return self.objects()

    def objects(self, stamp_ns: int | None = None) -> list[TrackedObject]:
        """The objects of the last scan, or their prediction for another time. No track changes."""
        ahead = 0.0 if stamp_ns is None else (stamp_ns - self._stamp_ns) / 1e9
        return report(self._scene, self._config, self._ids, ahead)

    def timing(self, stamp_ns: int, sensor: str | None = None) -> str:
        """What a scan with this stamp would be: `next`, `late`, after a `gap`, or a `restart` of the clock."""
        if not self._stamps:
            return "next"
        limit = self._config.input.reset_after * 1e9
        name = self.sensor(sensor).name
        own = self._stamps.get(name)
        if own is not None and stamp_ns <= own:
            return "restart" if own - stamp_ns > limit else "late"
        if self._stamp_ns - stamp_ns > limit:
            # A sensor that leapt ahead and fell silent must not shut the others out.
            is_alone = stamp_ns - self._late_since.get(name, stamp_ns) > limit
            is_far_behind = (self._stamp_ns - stamp_ns) / 1e9 > self._config.tracker.max_coast
            return "restart" if is_alone and is_far_behind else "late"
        return "gap" if (stamp_ns - self._stamp_ns) / 1e9 > self._config.tracker.max_coast else "next"

    def sensor(self, name: str | None = None) -> SensorSettings:
        """Its settings, with the noise that has been measured where none is given."""
        for sensor in self._config.sensors:
            if name in (None, sensor.name):
                return self._in_force(sensor)
        raise ValueError(f"no sensor is named {name!r}; sensors.names has {', '.join(self._models)}")

    def reset(self) -> None:
        """Drop all tracks. Their ids are not used again."""
        self._scene = Scene(self._dictionary)
        self._stamp_ns = 0
        self._stamps: dict[str, int] = {}
        self._late_since: dict[str, int] = {}  # By sensor: its first late stamp since any scan was taken in.
        self._doppler, self._drift = DopplerUpdater(), Drift()
        self._makers: dict[str, CloudMaker] = {}
        self._context: Context | None = None  # The last scan's.

    def reconfigure(self, config: Config) -> None:
        """Go on under other parameters. Tracks and ids stay; so do the hypotheses of classes whose outline stays."""
        before = {(entry.name, entry.vertices): kind for kind, entry in enumerate(self._config.dictionary)}
        self._build(config)
        renumbered = np.full(len(before) + 1, -1)
        renumbered[-1] = self._dictionary.unknown
        for kind, entry in enumerate(config.dictionary):
            if (entry.name, entry.vertices) in before:
                renumbered[before[entry.name, entry.vertices]] = kind
        self._scene.adopt(self._dictionary, renumbered)
        self._makers, self._context = {}, None

    def given(self, sensor: str | None = None) -> tuple[Array, Array, Array]:
        """For learning a class: the last scan's points with a track (complex), its id or 0, and whether it rests."""
        trails, tracks = self._scene.trails.get(self.sensor(sensor).name), self._scene.tracks
        place, track = np.empty(0, dtype=complex), np.empty(0, dtype=int)
        if trails:
            track = self._scene.track_of(trails[-1].serial)[trails[-1].detection]
            place, track = trails[-1].place[track != NONE], track[track != NONE]
        return place, tracks.id[track], tracks.resting[track]

    def attend(self, name: str, place: complex | None, goal: complex | None) -> None:
        """place: seek this class first, and the sooner the nearer to that. goal: a member is said to stand there."""
        scene, kind = self._scene, self._dictionary.names.index(name)
        scene.attention[kind], scene.goals[kind] = (np.nan if each is None else each for each in (place, goal))

    def suspects(self, name: str, least_odds: float) -> Array:
        """(n, 2): where a member may stand, by any track, named or not, from those log odds against `unknown` on."""
        hypotheses, posterior = self._scene.hypotheses, self._scene.posterior()
        likely = posterior - posterior[hypotheses.track] > least_odds
        return hypotheses.mean[likely & (hypotheses.kind == self._dictionary.names.index(name)), :2]

    def hides(self, name: str, place: complex) -> bool:
        """Whether the last scan's ray to the top of a member at that place ended before it."""
        if self._context is None:
            return False
        cloud, top = self._context.cloud, self._context.solids.top[[self._dictionary.names.index(name)]]
        return bool(cloud.hides(cloud.floor.sites(np.array([place - cloud.position], np.complex64)), top, 0 * top)[0])

    def obstacles(self, name: str) -> Array:
        """(n, 2): the last scan's columns that could be a member's, by their height. Walls are left out."""
        if self._context is None:
            return np.empty((0, 2))
        cloud, roof = self._context.cloud, self._context.solids.roof[self._dictionary.names.index(name)]
        possible = (cloud.segment != NONE) & ~cloud.wall & (cloud.columns.low < roof)
        return as_pairs(cloud.columns.place[possible].astype(complex) + cloud.position)

    def inspect(self, name: str, pose: Array, covariance: Array, height: float) -> Inspection | None:
        """What the last scan's rays say of the class at these poses. None where it had no rays to say it with."""
        context, kind = self._context, self._dictionary.names.index(name)
        if context is None or not context.solids.visible[kind]:
            return None
        return inspect(context, kind, pose, covariance, height)

    def _with_measured_noise(self, returns: Returns) -> Returns:
        name, points = returns.sensor.name, returns.points
        gauge = self._gauges.setdefault(name, NoiseGauge())
        if gauge.is_ready:
            return returns
        gauge.add(points - returns.origin[: points.shape[1]])
        if gauge.noise_std is not None:
            self._noise[name] = gauge.noise_std
            self._models = self._models_for(self._config, self._dictionary)
            self._makers.pop(name, None)
        return replace(returns, sensor=self.sensor(name))

    def _measure(self, returns: Returns) -> Measurements:
        sensor, model = returns.sensor, self._models[returns.sensor.name]
        self._context = None
        if not isinstance(model, RayModel):
            return model.measure(self._scene, returns.off_the_maps(self._config.input.map_tolerance))
        if sensor.name not in self._makers:
            self._makers[sensor.name] = CloudMaker(self._config, sensor)
        return self._measure_rays(model, self._makers[sensor.name].prepare(returns))

    def _measure_rays(self, model: RayModel, cloud: Cloud) -> Measurements:
        self._context = model.context(self._scene, cloud)
        return model.measure(self._context)

    def _build(self, config: Config) -> None:
        dictionary = Dictionary(config)
        self._config, self._dictionary, self._models = config, dictionary, self._models_for(config, dictionary)

    def _models_for(self, config: Config, dictionary: Dictionary) -> dict[str, Model]:
        """All ray sensors get the same patches, so that they fill one memory."""
        sensors = [self._in_force(sensor) for sensor in config.sensors]
        noisiest = max((sensor.sigma for sensor in sensors if sensor.model == "lidar"), default=0.0)
        patches = lru_cache(maxsize=len(sensors))(partial(patches_for, config.dictionary, noisiest))
        return {sensor.name: _model(config, sensor, dictionary, patches) for sensor in sensors}

    def _in_force(self, sensor: SensorSettings) -> SensorSettings:
        is_measured = sensor.lacks_noise and sensor.name in self._noise
        return replace(sensor, noise_std=self._noise[sensor.name]) if is_measured else sensor


def _model(config: Config, sensor: SensorSettings, dictionary: Dictionary, patches: Tables) -> Model:
    if sensor.model == "centres":
        return CentreModel(config, sensor)
    return RayModel(config, sensor, patches) if sensor.model == "lidar" else ScatterModel(config, sensor, dictionary)
