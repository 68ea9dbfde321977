"""Scans in, objects out."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import Protocol

import numpy as np

from .geometry import Array
from .lidar.observer import LidarObserver
from .models.scatter.observer import ScatterObserver
from .objects import TrackedObject
from .sensing.scan import Returns, Scan
from .settings import Config, SensorSettings
from .shapes.dictionary import Dictionary
from .tracking import life, manner, tracker
from .tracking.reporter import report
from .tracking.tracks import Scene, Sightings


class Observer(Protocol):
    """A sensor model."""

    def observe(self, scene: Scene, returns: Returns) -> Sightings:
        """Share the points among the tracks, start new ones, and correct and weigh their hypotheses."""

    def given(self) -> tuple[Array, Array]:
        """The last scan's points that went to a track, complex, and the serials of those tracks."""

    def reset(self) -> None:
        """Forget earlier scans."""


class Pipeline:
    """Tracks and classifies the objects in a stream of scans. The same scans always give the same objects.

    ids: where objects get their ids from; 1, 2, 3 ... by default. Pipelines that share it never share an id.
    """

    def __init__(self, config: Config, *, ids: Iterator[int] | None = None) -> None:
        self._ids = itertools.count(1) if ids is None else ids
        self._stamp_ns = 0
        self._build(config)
        self.reset()

    @property
    def config(self) -> Config:
        return self._config

    def update(self, scan: Scan) -> list[TrackedObject]:
        """Take in one scan and return the objects at its time.

        A scan that is late or repeated changes nothing. One from further back than `input.reset_after` restarts
        tracking. Raises ValueError, and changes nothing, if the scan is malformed.
        """
        config = self._config
        returns = Returns.of(scan, self._sensor(scan.sensor), config.limits.max_points)
        timing = self.timing(returns.stamp_ns, scan.sensor)
        if timing == "late":
            return self.objects()
        if timing in ("restart", "gap"):
            self.reset()
        scene = self._scene
        interval = (returns.stamp_ns - self._stamp_ns) / 1e9 if len(scene) else 0.0
        self._stamp_ns = self._stamps[returns.sensor.name] = returns.stamp_ns

        manner.predict(scene, interval)
        sightings = self._observers[returns.sensor.name].observe(scene, returns)
        if returns.doppler is not None:
            self._correct_doppler(sightings, returns)
        manner.judge_rest(scene, config.tracker.stationary_speed, interval)
        manner.face_forward(scene)
        life.fade(scene, interval, config.tracker.max_coast)
        life.end(scene, returns.stamp_ns, config.tracker.max_coast)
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
        own = self._stamps.get(self._sensor(sensor).name)
        if own is not None and stamp_ns <= own:
            return "restart" if own - stamp_ns > limit else "late"
        if self._stamp_ns - stamp_ns > limit:
            return "late"
        return "gap" if (stamp_ns - self._stamp_ns) / 1e9 > self._config.tracker.max_coast else "next"

    def reset(self) -> None:
        """Drop all tracks. Their ids are not used again."""
        self._scene = Scene(self._dictionary)
        self._stamp_ns = 0
        self._stamps: dict[str, int] = {}
        self._origins: dict[str, tuple[int, complex]] = {}
        for observer in self._observers.values():
            observer.reset()

    def reconfigure(self, config: Config) -> None:
        """Go on under other parameters. Tracks and ids stay; so do the hypotheses of classes whose outline stays."""
        before = {(entry.name, entry.vertices): kind for kind, entry in enumerate(self._config.dictionary)}
        self._build(config)
        renumbered = np.full(len(before) + 1, -1)
        renumbered[-1] = self._dictionary.unknown
        for kind, entry in enumerate(config.dictionary):
            if (entry.name, entry.vertices) in before:
                renumbered[before[entry.name, entry.vertices]] = kind
        scene = self._scene
        scene.dictionary, scene.hypotheses.kind = self._dictionary, renumbered[scene.hypotheses.kind]
        scene.drop(scene.hypotheses.kind < 0)

    def given(self, sensor: str | None = None) -> tuple[Array, Array, Array]:
        """For learning a class: the last scan's points with a track (complex), its id or 0, and whether it rests."""
        (points, serials), tracks = self._observers[self._sensor(sensor).name].given(), self._scene.tracks
        alive = np.isin(serials, tracks.serial)
        track = np.searchsorted(tracks.serial, serials[alive])
        return points[alive], tracks.id[track], tracks.resting[track]

    def _build(self, config: Config) -> None:
        dictionary = Dictionary(config)
        observers: dict[str, Observer] = {
            sensor.name: (LidarObserver if sensor.model == "lidar" else ScatterObserver)(config, sensor, dictionary)
            for sensor in config.sensors
        }
        self._config, self._dictionary, self._observers = config, dictionary, observers

    def _sensor(self, name: str | None) -> SensorSettings:
        for sensor in self._config.sensors:
            if name in (None, sensor.name):
                return sensor
        raise ValueError(f"no sensor is named {name!r}; sensors.names has {', '.join(self._observers)}")

    def _correct_doppler(self, sightings: Sightings, returns: Returns) -> None:
        """Doppler speeds are relative to the sensor, whose own velocity comes from its last two positions."""
        last = self._origins.get(returns.sensor.name)
        self._origins[returns.sensor.name] = returns.stamp_ns, returns.position
        if last is None:
            return
        own_velocity = (returns.position - last[1]) / ((returns.stamp_ns - last[0]) / 1e9)
        hypotheses, sighting = self._scene.hypotheses, np.full(len(self._scene), -1)
        measured = np.flatnonzero(np.isfinite(sightings.doppler))
        sighting[sightings.track[measured]] = measured
        rows = np.flatnonzero(sighting[hypotheses.track] >= 0)
        seen = sighting[hypotheses.track[rows]]
        direction = np.exp(1j * np.angle(sightings.centroid[seen] - returns.position))
        radial = sightings.doppler[seen] + (own_velocity * np.conj(direction)).real
        hypotheses.mean[rows], hypotheses.covariance[rows] = tracker.correct_doppler(
            hypotheses.mean[rows],
            hypotheses.covariance[rows],
            direction,
            radial,
            returns.sensor.doppler_std,
            self._config.tracker.gate,
        )
