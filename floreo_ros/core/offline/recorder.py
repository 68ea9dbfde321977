"""The forward pass: a live run that keeps a journal."""

from __future__ import annotations

import numpy as np

from .. import groups
from ..geometry import Array, as_pairs, regular, transposed, wrap
from ..groups import NONE
from ..models.measurements import Fits, Measurements
from ..models.state import FITTED, HEADING, Belief, position, velocity
from ..objects import TrackedObject
from ..pipeline import Pipeline
from ..sensing.scan import Returns, Scan
from ..settings import UNKNOWN, Config
from ..tracking import shaper
from ..tracking.reporter import padding
from .journal import GrowingTable, Hulls, Journal, LoggedDetections, PoseFits, Scans

_LARGEST_HALF = float(np.finfo(np.float16).max)
_LEAST_INFORMATION = 1e-2  # Less information than this, in 1/m² or 1/rad², is rounding.
_MOST_PULL_STDS = 6.0  # Standard deviations that a scan can be said to pull a fit by.


class Recorder(Pipeline):
    """Gives the same objects as any pipeline."""

    def __init__(self, config: Config) -> None:
        self._scans, self._detections = GrowingTable[Scans](), GrowingTable[LoggedDetections]()
        self._fits, self._hulls = GrowingTable[PoseFits](), GrowingTable[Hulls]()
        self._epoch = 0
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
        self._epoch += 1

    def journal(self) -> Journal:
        """Ends the run."""
        if not self._scans.rows:
            raise ValueError("there is nothing to smooth: no scan was tracked")
        return Journal(self._scans.whole(), self._detections.whole(), self._fits.whole(), self._hulls.whole())

    def _measure(self, returns: Returns) -> Measurements:
        measured = super()._measure(returns)
        self._pending = returns, measured, *_own_information(self._scene, measured.fits)
        return measured

    def _note(
        self, returns: Returns, measured: Measurements, root: Array, target: Array, objects: list[TrackedObject]
    ) -> None:
        """An object whose track ended in this scan, as a second track of one object does, is left out."""
        track = self._scene.track_of(self._scene.trails[returns.sensor.name][-1].serial)
        detection = self._detections.rows + np.cumsum(track != NONE) - 1
        self._fits.add(self._fits_of(measured, root, target, track, detection))
        self._hulls.add(self._hulls_of(measured, objects, track, detection))
        self._detections.add(self._detections_of(measured, track))
        facts = self._epoch, returns.stamp_ns, returns.position, measured.outlines
        self._scans.add(Scans(*(np.array([fact]) for fact in facts)))

    def _detections_of(self, measured: Measurements, track: Array) -> LoggedDetections:
        seen, tracks, track = measured.detections.take(track != NONE), self._scene.tracks, track[track != NONE]
        return LoggedDetections(
            scan=np.full(len(track), self._scans.rows, dtype=np.int32),
            serial=tracks.serial[track].astype(np.int32),
            centroid=seen.centroid.astype(complex),
            std=_half(np.sqrt(seen.variance)),
            count=seen.count.astype(np.int32),
            base=seen.base.astype(np.float32),
            height=_half(tracks.height[track]),
            moving=(tracks.has_moved & ~tracks.resting)[track],
        )

    def _fits_of(self, measured: Measurements, root: Array, target: Array, track: Array, detection: Array) -> PoseFits:
        scene, dictionary = self._scene, self._dictionary
        chosen, row = self._leading_fits(measured, track)
        fits, mean = measured.fits.take(chosen), scene.hypotheses.mean[row]
        units = np.ones((len(fits), 5))
        units[:, 3], units[:, 4] = dictionary.length[fits.kind], dictionary.width[fits.kind]
        pose = np.ones((len(fits), 5))
        pose[:, : fits.pose.shape[1]] = fits.pose
        pose[:, :2] -= as_pairs(measured.detections.centroid[fits.detection].astype(complex))
        # The fit tells the axis, and the track which end is its front.
        pose[:, 2] = wrap(mean[:, HEADING] + wrap(pose[:, 2] - mean[:, HEADING], np.pi))
        return PoseFits(
            detection=detection[fits.detection].astype(np.int32),
            kind=fits.kind.astype(np.int16),
            pose=(pose * units).astype(np.float32),
            root=_half(root[chosen] / units[:, None, :]),
            target=_half(target[chosen]),
            velocity=velocity(mean).astype(np.complex64),
            probabilities=_half(shaper.class_probabilities(scene)[track[fits.detection]]),
        )

    def _leading_fits(self, measured: Measurements, track: Array) -> tuple[Array, Array]:
        """For each detection with a class: the fit that became its track's best hypothesis, and that one's row."""
        fits, hypotheses = measured.fits, self._scene.hypotheses
        row = groups.lookup(self._scene.best_classes()[0], track[fits.detection], NONE)
        alike = np.flatnonzero(groups.lookup(hypotheses.kind, row, NONE) == fits.kind)
        pose, mean = fits.pose[alike], hypotheses.mean[row[alike]]
        apart = np.abs(position(pose) - position(mean)) + np.abs(wrap(pose[:, 2] - mean[:, HEADING], np.pi))
        nearest = groups.best(fits.detection[alike], -apart, len(track))
        chosen = alike[nearest[nearest != NONE]]
        return chosen, row[chosen]

    def _hulls_of(self, measured: Measurements, objects: list[TrackedObject], track: Array, detection: Array) -> Hulls:
        tracks = self._scene.tracks
        shapeless = np.isin(tracks.id, [each.id for each in objects if each.label == UNKNOWN])
        wanted = np.flatnonzero(groups.lookup(shapeless | (tracks.has_moved & (tracks.id > 0)), track, False))
        shift = position(self._scene.hypotheses.mean[track[wanted]]) - measured.detections.centroid[wanted]
        corners = tracks.extent[track[wanted]] + shift[:, None] + padding(self._config)
        return Hulls(detection[wanted].astype(np.int32), as_pairs(corners).astype(np.float32))


def _half(values: Array) -> Array:
    return np.clip(values, -_LARGEST_HALF, _LARGEST_HALF).astype(np.float16)


def _own_information(predicted: Belief, fits: Fits) -> tuple[Array, Array]:
    """The `root` (n, 5, 5) and `target` (n, 5) of `PoseFits`, with the sizes as scales of the class's.

    rootᵀ root = P_fit⁻¹ - P_predicted⁻¹        rootᵀ target = P_predicted⁻¹ (fit - predicted)
    """
    size = fits.pose.shape[1]
    prior_information, prior_pose = _priors(predicted, fits)
    values, vectors = np.linalg.eigh(np.linalg.inv(regular(fits.covariance)) - prior_information)
    pull = (transposed(vectors) @ prior_information @ (fits.pose - prior_pose)[:, :, None])[:, :, 0]
    told, strength = values > _LEAST_INFORMATION, np.sqrt(np.maximum(values, _LEAST_INFORMATION))
    root, target = np.zeros((len(fits), 5, 5)), np.zeros((len(fits), 5))
    root[:, :size, :size] = (told * strength)[:, :, None] * transposed(vectors)
    target[:, :size] = np.clip(told * pull / strength, -_MOST_PULL_STDS, _MOST_PULL_STDS)
    return root, target


def _priors(predicted: Belief, fits: Fits) -> tuple[Array, Array]:
    """The information and the pose that each fit started from. A fresh one knew only its class's size."""
    fitted, held = FITTED[: fits.pose.shape[1]], ~fits.fresh
    information, pose = np.zeros_like(fits.covariance), fits.pose.copy()
    if len(fitted) == len(FITTED):
        information[:, 3:, 3:], pose[:, 3:] = predicted.dictionary.size_information[fits.kind], 1.0
    rows = fits.source[held]
    information[held] = np.linalg.inv(
        regular(predicted.hypotheses.covariance[rows[:, None, None], fitted[:, None], fitted])
    )
    pose[held] = predicted.hypotheses.mean[rows[:, None], fitted]
    return information, pose
