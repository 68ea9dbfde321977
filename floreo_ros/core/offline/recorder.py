"""A live run that keeps a journal."""

from __future__ import annotations

import numpy as np

from .. import groups
from ..geometry import DIRECTIONS, Array, as_pairs, wrap
from ..groups import NONE
from ..models.measurements import Measurements
from ..models.state import HEADING, position, velocity
from ..objects import TrackedObject
from ..pipeline import Pipeline
from ..sensing.scan import Returns, Scan
from ..settings import UNKNOWN, Config
from ..tracking import shaper
from .journal import Blobs, Glimpses, Journal, Ledger, Looks, Scans
from .unmixing import unmix

_LARGEST_HALF = float(np.finfo(np.float16).max)
_LEAST_PADDING = 0.01  # m. An outline built from points always has an area.


class Recorder(Pipeline):
    """Gives the same objects as any pipeline."""

    def __init__(self, config: Config) -> None:
        self._scans, self._glimpses = Ledger[Scans](), Ledger[Glimpses]()
        self._looks, self._blobs = Ledger[Looks](), Ledger[Blobs]()
        self._stretch = 0
        self._pending: tuple[Returns, Measurements, Array, Array] | None = None
        super().__init__(config)

    def update(self, scan: Scan) -> list[TrackedObject]:
        objects = super().update(scan)
        if self._pending is not None:
            self._note(*self._pending, objects)
            self._pending = None
        return objects

    def reset(self) -> None:
        super().reset()
        self._stretch += 1

    def journal(self) -> Journal:
        """Ends the run."""
        if not self._scans.rows:
            raise ValueError("there is nothing to smooth: no scan was tracked")
        return Journal(self._scans.whole(), self._glimpses.whole(), self._looks.whole(), self._blobs.whole())

    def _measure(self, returns: Returns) -> Measurements:
        measured = super()._measure(returns)
        self._pending = returns, measured, *unmix(self._scene, measured.fits)
        return measured

    def _note(
        self, returns: Returns, measured: Measurements, root: Array, target: Array, objects: list[TrackedObject]
    ) -> None:
        """A thing whose track ended in this scan, as a second track of one object does, is left out."""
        track = self._scene.track_of(self._scene.trails[returns.sensor.name][-1].serial)
        glimpse = self._glimpses.rows + np.cumsum(track != NONE) - 1
        self._looks.add(self._looks_of(measured, root, target, track, glimpse))
        self._blobs.add(self._blobs_of(measured, objects, track, glimpse))
        self._glimpses.add(self._glimpses_of(measured, track))
        facts = self._stretch, returns.stamp_ns, returns.position, measured.outlines
        self._scans.add(Scans(*(np.array([fact]) for fact in facts)))

    def _glimpses_of(self, measured: Measurements, track: Array) -> Glimpses:
        seen, tracks, track = measured.sightings.take(track != NONE), self._scene.tracks, track[track != NONE]
        return Glimpses(
            scan=np.full(len(track), self._scans.rows, dtype=np.int32),
            serial=tracks.serial[track].astype(np.int32),
            centroid=seen.centroid.astype(complex),
            std=_half(np.sqrt(seen.variance)),
            reach=_half(np.abs(seen.extremes - seen.centroid[:, None]).max(axis=1)),
            count=seen.count.astype(np.int32),
            base=seen.base.astype(np.float32),
            height=_half(tracks.height[track]),
            moving=(tracks.has_moved & ~tracks.resting)[track],
        )

    def _looks_of(self, measured: Measurements, root: Array, target: Array, track: Array, glimpse: Array) -> Looks:
        scene, dictionary = self._scene, self._dictionary
        chosen, row = self._leading_fits(measured, track)
        fits, mean = measured.fits.take(chosen), scene.hypotheses.mean[row]
        units = np.ones((len(fits), 5))
        units[:, 3], units[:, 4] = dictionary.length[fits.kind], dictionary.width[fits.kind]
        pose = np.ones((len(fits), 5))
        pose[:, : fits.pose.shape[1]] = fits.pose
        pose[:, :2] -= as_pairs(measured.sightings.centroid[fits.sighting].astype(complex))
        # The fit tells the axis, and the track which end is its front.
        pose[:, 2] = wrap(mean[:, HEADING] + wrap(pose[:, 2] - mean[:, HEADING], np.pi))
        return Looks(
            glimpse=glimpse[fits.sighting].astype(np.int32),
            kind=fits.kind.astype(np.int16),
            pose=(pose * units).astype(np.float32),
            root=_half(root[chosen] / units[:, None, :]),
            target=_half(target[chosen]),
            velocity=velocity(mean).astype(np.complex64),
            chances=_half(shaper.class_probabilities(scene)[track[fits.sighting]]),
        )

    def _leading_fits(self, measured: Measurements, track: Array) -> tuple[Array, Array]:
        """For each sighting with a class: the fit that became its track's best hypothesis, and that one's row."""
        fits, hypotheses = measured.fits, self._scene.hypotheses
        row = groups.lookup(self._scene.best_classes()[0], track[fits.sighting], NONE)
        alike = np.flatnonzero(groups.lookup(hypotheses.kind, row, NONE) == fits.kind)
        pose, mean = fits.pose[alike], hypotheses.mean[row[alike]]
        apart = np.abs(position(pose) - position(mean)) + np.abs(wrap(pose[:, 2] - mean[:, HEADING], np.pi))
        nearest = groups.best(fits.sighting[alike], -apart, len(track))
        chosen = alike[nearest[nearest != NONE]]
        return chosen, row[chosen]

    def _blobs_of(self, measured: Measurements, objects: list[TrackedObject], track: Array, glimpse: Array) -> Blobs:
        tracks = self._scene.tracks
        shapeless = np.isin(tracks.id, [each.id for each in objects if each.label == UNKNOWN])
        wanted = np.flatnonzero(groups.lookup(shapeless | (tracks.has_moved & (tracks.id > 0)), track, False))
        shift = position(self._scene.hypotheses.mean[track[wanted]]) - measured.sightings.centroid[wanted]
        padding = max(min(sensor.sigma for sensor in self._config.sensors), _LEAST_PADDING) * DIRECTIONS
        corners = tracks.extent[track[wanted]] + shift[:, None] + padding
        return Blobs(glimpse[wanted].astype(np.int32), as_pairs(corners).astype(np.float32))


def _half(values: Array) -> Array:
    return np.clip(values, -_LARGEST_HALF, _LARGEST_HALF).astype(np.float16)
