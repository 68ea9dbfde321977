"""The backward pass: a journal in, objects out. Each track gets one class, one size and smoothed states."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..geometry import Array
from ..models.state import FITTED, HEADING, SIZE
from ..objects import TrackedObject
from ..settings import Config
from ..shapes.dictionary import Dictionary
from . import stitching, tracks
from .extension import Extender, lifetime
from .journal import Journal, rows_of
from .poses import Constraints, StaticPose, pose_at, size_prior, static_pose
from .tracks import States, Track
from .trajectory import WAITING_STD, trajectory


class Smoother:
    """The objects of every scan of a run. Ids rise with the first appearance."""

    def __init__(self, journal: Journal, config: Config) -> None:
        self._journal, self._dictionary, self._config = journal, Dictionary(config), config
        free = np.ones(len(journal.detections), dtype=bool)
        # A detection goes to the first track that takes it, so the surest come first.
        chains = sorted(self._stitched(), key=lambda fits: -journal.classed(fits).sum())
        found = [track for fits in chains for track in self._classed_tracks(fits, free)]
        found += [self._unknown_track(detections) for detections in stitching.unknown_tracks(journal, free)]
        self._tracks = sorted(found, key=lambda track: track.steps[0])
        self._first, self._last = (np.array([each.steps[end] for each in self._tracks]) for end in (0, -1))

    def objects(self, scan: int) -> list[TrackedObject]:
        """scan: counted from zero in the order of arrival, without those that were late."""
        step = int(self._journal.step_of_scan[scan])
        present = np.flatnonzero((self._first <= step) & (step <= self._last)).tolist()
        return [self._tracks[each].object_at(self._journal, self._dictionary, step, each + 1) for each in present]

    def _stitched(self) -> Iterator[Array]:
        """The fits of each object."""
        journal, dictionary = self._journal, self._dictionary
        tracklets = stitching.tracklets(journal, dictionary)
        for _, group in itertools.groupby(tracklets, lambda fits: journal.scans.epoch[journal.fit_steps(fits[0])]):
            parts = list(group)
            at_rest = [static_pose(journal, dictionary, p, tracks.likeliest_class(journal, p)).stays for p in parts]
            yield from stitching.stitch(journal, dictionary, parts, at_rest, self._config.tracker.max_coast)

    def _classed_tracks(self, fits: Array, free: Array) -> Iterator[Track]:
        """The fits before a track's start, and those after its end, may be of other objects. Updates `free`."""
        waiting = [fits]
        while waiting:
            fits = waiting.pop()
            if track := self._classed_track(fits[free[self._journal.fits.detection[fits]]], free):
                free[track.detections] = False
                yield track
                steps = self._journal.fit_steps(fits)
                waiting += [fits[steps < track.steps[0]], fits[steps > track.steps[-1]]]

    def _classed_track(self, fits: Array, free: Array) -> Track | None:
        """None where its class is doubtful."""
        journal, dictionary = self._journal, self._dictionary
        if not tracks.has_class(journal, fits, fits[:0]):
            return None
        kind = tracks.likeliest_class(journal, fits)
        still = static_pose(journal, dictionary, fits, kind)
        extender = Extender(journal, dictionary, free, self._config.tracker.max_coast)
        unclassed, places = extender.extend(fits, complex(*still.pose[:2]) if still.stays else None)
        life = lifetime(journal, fits, unclassed)
        fits, alive = fits[np.isin(journal.fit_steps(fits), life)], np.isin(journal.steps(unclassed), life)
        # What has been seen to move is no scenery, though it may merge with some on its way.
        against = unclassed[:0] if still.moved else unclassed
        if not tracks.has_class(journal, fits, against):
            return None
        of_centroids = Constraints.of_places(journal, unclassed[alive], places[alive], dictionary.radius[kind])
        states = self._states(kind, fits, of_centroids, still, life[0])
        detections = np.concatenate([journal.fits.detection[fits], unclassed[alive]])
        return Track.of(journal, kind, tracks.class_probabilities(journal, fits, against), detections, states)

    def _states(self, kind: int, fits: Array, of_centroids: Constraints, still: StaticPose, first_step: int) -> States:
        journal, dictionary = self._journal, self._dictionary
        of_fits = Constraints.of_fits(journal, dictionary, fits, kind)
        mean, covariance = self._resting(still) if still.holds else self._moving(kind, fits, of_fits.join(of_centroids))
        turn = of_fits.pose[:, HEADING] - mean[np.minimum(of_fits.step - first_step, len(mean) - 1), HEADING]
        agreement = np.average(np.cos(turn), weights=journal.fit_returns(fits))
        if dictionary.period[kind] <= np.pi:  # Only motion tells its front, and the last fit has seen most of that.
            agreement = np.cos(turn[-1])
        return tracks.reported(self._config, dictionary, kind, mean, covariance, float(agreement))

    def _unknown_track(self, detections: Array) -> Track:
        journal, unknown = self._journal, self._dictionary.unknown
        fits, hulls = rows_of(journal.fits.detection, detections), rows_of(journal.hulls.detection, detections)
        if journal.detections.moving[detections].any():
            centroids = Constraints.of_places(journal, detections, journal.detections.centroid[detections], 0.0)
            mean, covariance = self._moving(unknown, fits, centroids)
            steps = journal.steps(journal.hulls.detection[hulls])
            hulls = hulls[steps.searchsorted(np.arange(centroids.step[0], steps[-1] + 1))]  # Each scan's, or the next.
        else:
            hulls = hulls[[journal.detections.count[journal.hulls.detection[hulls]].argmax()]]
            mean, covariance = self._resting(pose_at(journal, journal.hulls.detection[hulls[0]]))
        votes = tracks.class_probabilities(journal, fits, np.setdiff1d(detections, journal.fits.detection[fits]))
        states = tracks.reported(self._config, self._dictionary, unknown, mean, covariance, 0.0)
        return replace(Track.of(journal, unknown, votes, detections, states), hulls=hulls)

    def _resting(self, still: StaticPose) -> tuple[Array, Array]:
        mean = np.zeros((1, SIZE))
        covariance = ((WAITING_STD * self._config.tracker.stationary_speed) ** 2 + 1e-6) * np.eye(SIZE)[None]
        mean[0, FITTED], covariance[0, FITTED[:, None], FITTED] = still.pose, still.covariance
        return mean, covariance

    def _moving(self, kind: int, fits: Array, constraints: Constraints) -> tuple[Array, Array]:
        constraints = constraints.take(np.argsort(constraints.step, kind="stable"))
        time = self._journal.time[constraints.step[0] : constraints.step[-1] + 1]
        size = size_prior(self._journal, self._dictionary, fits, kind)
        return trajectory(self._dictionary, size, time, constraints, self._config.tracker.stationary_speed)
