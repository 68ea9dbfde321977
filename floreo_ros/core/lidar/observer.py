"""One scan of a `lidar` sensor."""

from __future__ import annotations

import numpy as np

from ..geometry import Array
from ..groups import NONE
from ..sensing.scan import Returns
from ..settings import Config, SensorSettings
from ..shapes.dictionary import Dictionary
from ..tracking import life, motion, shaper, tracker
from ..tracking.tracks import Hypotheses, Scene, Sightings
from . import association, columns, evidence, profiles, search
from .change import ChangeDetector
from .fit import fit

# Scans of one object repeat each other's errors. So evidence is a running mean of the scans' log likelihood
# ratios, worth this many independent looks, and not their sum.
_LOOKS = 2.0
_MEMORY = 0.6  # s
_DEPTH = 8.0  # Hypotheses this far below the best, in log probability, are dropped.
_WORTH_A_FIT = -1.0  # Log odds against `unknown` that a perfect fit must be able to give a class,
_HOPELESS = -3.0  # and below which a track keeps no class until its next search.
_SEARCH_EVERY = 6  # Scans between searches for new hypotheses,
_CHANGED = 0.35  # unless the logarithm of the number of columns changes by this much.
_CLEARLY = 0.7  # The log likelihood by which a fresh fit must beat its twin.
_FAIR_WAY = 4.0  # In the units of `Tracks.moved`.
_SINKING = 0.9  # The least share of its known height that an object is taken to have.
_SEEN_THROUGH = 5.0  # Existence lost, as log odds, when rays cross all of an outline.


class LidarObserver:
    def __init__(self, config: Config, sensor: SensorSettings, dictionary: Dictionary) -> None:
        self._config, self._noise = config, sensor.sigma
        thinnest = float(np.minimum(dictionary.length, dictionary.width)[:-1].min())
        self._cell = config.lidar.cell or max(0.28 * thinnest**0.5, 3 * sensor.sigma)
        heights = dictionary.height[dictionary.height > 0]
        self._lowest, self._tallest = float(min(heights, default=0.0)), 1.5 * float(max(heights, default=np.inf))
        self.reset()

    def reset(self) -> None:
        self._last = np.empty(0, dtype=complex), np.empty(0, dtype=int)
        self._stamp_ns: int | None = None
        self._position, self._course = 0j, 0.0
        self._changes = ChangeDetector()

    def given(self) -> tuple[Array, Array]:
        return self._last

    def observe(self, scene: Scene, returns: Returns) -> Sightings:
        config, known = self._config, len(scene)
        interval = 0.1 if self._stamp_ns is None else (returns.stamp_ns - self._stamp_ns) / 1e9
        if self._stamp_ns is None:
            self._course = returns.yaw
        elif abs(returns.position - self._position) > config.tracker.stationary_speed * interval:
            self._course = float(np.angle(returns.position - self._position))
        self._stamp_ns, self._position = returns.stamp_ns, returns.position
        cloud = columns.prepare(returns, config.lidar, self._cell, self._tallest)
        owner, spill = association.assign(scene, cloud, self._last, config.tracker.gate, config.lidar.min_points)
        sightings, seen = profiles.describe(cloud, owner, known, self._lowest, 2.5 * scene.dictionary.radius.max())
        predicted = motion.position(scene.hypotheses.mean[:known])
        owners = np.flatnonzero(np.bincount(owner + 1)[1:])
        admitted = life.admit(scene, sightings, returns, config)
        if not admitted.all():
            sightings, seen, owners = sightings.take(admitted), seen.take(admitted), owners[admitted]
        self._remember(scene, cloud, owner, owners, sightings.track)

        tracks = scene.tracks
        seen.spill = np.append(spill, 0.0)[np.minimum(sightings.track, known)]
        # A top that has gone out of view is as high as it was. One that seems to sink may be going out of view.
        remembered = tracks.height[sightings.track] * np.where(sightings.whole_height, _SINKING, 1.0)
        seen.top = np.maximum(seen.top, remembered)
        tracks.last_outlined[sightings.track] = max(returns.stamp_ns, 0)
        small = np.flatnonzero(seen.diameter < 3 * scene.dictionary.radius.max() + 20 * self._cell)
        margin = self._cell + 2 * self._noise
        self._changes.update(tracks, sightings.track[small], seen.take(small), cloud.view, returns.stamp_ns, margin)
        self._miss(scene, cloud)
        drift = np.zeros(len(scene), dtype=complex)
        drift[:known] = motion.position(scene.hypotheses.mean[:known]) - predicted
        self._correct(scene, cloud, sightings, seen, drift, interval)
        return sightings

    def _remember(self, scene: Scene, cloud: columns.Cloud, owner: Array, owners: Array, track: Array) -> None:
        serial = np.full(owner.max(initial=0) + 2, NONE)
        serial[owners] = scene.tracks.serial[track]
        owned = serial[owner] != NONE
        self._last = cloud.columns.offset[owned].astype(complex) + cloud.view.position, serial[owner[owned]]

    def _miss(self, scene: Scene, cloud: columns.Cloud) -> None:
        """A track with no return is less likely there only as far as rays went through its place."""
        tracks = scene.tracks
        rows, odds = scene.best_classes()
        missed = np.flatnonzero((tracks.point_count == 0) & (odds > -np.inf))
        base, top = tracks.base[missed] - cloud.view.origin[2], tracks.height[missed]
        crossed = evidence.seen_through(scene.dictionary, scene.hypotheses.take(rows[missed]), cloud, base, top)
        # Rays may pass where an uncertain outline was predicted and still have missed the object.
        spread = np.sqrt(motion.position_variance(scene.hypotheses.covariance[rows[missed]]))
        sure = 1 / (1 + (spread / scene.dictionary.radius[scene.hypotheses.kind[rows[missed]]]) ** 2)
        tracks.existence[missed] -= _SEEN_THROUGH * np.maximum(crossed - 0.2, 0) * sure

    def _correct(
        self, scene: Scene, cloud: columns.Cloud, sightings: Sightings, seen: profiles.Profiles, drift: Array,
        interval: float,
    ) -> None:  # fmt: skip
        tracks, dictionary, count, sensor = scene.tracks, scene.dictionary, len(scene), cloud.view.position
        track, centroid = sightings.track, self._config.tracker.correction == "centroid"
        slot = np.full(count, NONE)
        slot[track] = np.arange(len(track))
        moving = np.clip(tracks.change[track] / 3, 0, 1) * ~tracks.resting[track]
        # What has come a fair way is no scenery, also while it stands.
        moving = np.maximum(moving, np.clip(tracks.moved[track] / _FAIR_WAY - 1, 0, 1))
        noise = float(np.hypot(self._noise, centroid * self._config.shaper.inflation_std))
        each = np.arange(len(track))[:, None]
        promise = evidence.without_pose(dictionary, np.arange(dictionary.unknown), seen, each, moving, noise)
        old, twin = self._search(scene, track, seen, promise, sensor)

        hypotheses = scene.hypotheses
        rows = count + np.flatnonzero(slot[hypotheses.track[count:]] != NONE)
        if not len(rows):
            return
        fitted, fresh, own = hypotheses.take(rows), rows >= old, slot[hypotheses.track[rows]]
        profile, shift = seen.take(own), None
        if centroid:
            self._correct_centroid(fitted, sightings.take(own), fresh)
        else:  # A track whose velocity is not known yet starts its fit where its centroid went.
            shift = drift[fitted.track] * (
                ~fresh & (motion.velocity_variance(fitted.covariance) * interval**2 > self._cell**2)
            )
        result = fit(dictionary, fitted, profile, sensor, noise, shift)
        hypotheses.mean[rows], hypotheses.covariance[rows] = fitted.mean, fitted.covariance

        ratio = np.zeros(len(hypotheses))
        ratio[rows] = promise[own, fitted.kind] + evidence.of_fit(
            dictionary, fitted, profile, result, cloud, moving[own], noise
        )
        ratio[rows] += shaper.speed_evidence(scene, fitted) + np.where(fresh, fitted.evidence, 0.0)
        share = np.clip(profile.valid.sum(axis=1) / 10, 0.2, 1) * (1 - np.exp(-interval / _MEMORY))
        _weigh(scene, rows, fresh, _LOOKS * ratio[rows], share)
        # A fit can settle in a wrong place and stay there. A fresh one that is clearly better takes its place.
        rival, twin = old + np.flatnonzero(twin != NONE), twin[twin != NONE]
        hypotheses.evidence[rival] = hypotheses.evidence[twin] + np.where(
            ratio[rival] > ratio[twin] + _CLEARLY, 0.1, -99
        )
        odds = scene.best_classes()[1]
        shaper.prune(scene, _DEPTH, np.where(odds > -2, 4, odds > _HOPELESS))

    def _search(
        self, scene: Scene, track: Array, seen: profiles.Profiles, promise: Array, sensor: complex
    ) -> tuple[int, Array]:
        """Append new hypotheses for the tracks that are due. Returns how many there were, and the new ones' twins."""
        tracks, hits = scene.tracks, scene.tracks.hits[track]
        changed = np.abs(np.log((seen.columns + 3) / (tracks.searched_size[track] + 3))) > _CHANGED
        due = (hits <= 2) | changed | ((hits + tracks.serial[track]) % _SEARCH_EVERY == 0)
        tracks.searched_size[track[due]] = seen.columns[due]
        priors = scene.dictionary.log_prior
        hope = _LOOKS * (promise + evidence.at_best(seen)[:, None]) + priors[:-1] - priors[-1]
        promising = hope > np.maximum(_WORTH_A_FIT, hope.max(axis=1, keepdims=True, initial=-np.inf) - _DEPTH)
        due = np.flatnonzero(due & promising.any(axis=1))
        old = len(scene.hypotheses)
        if not len(due):
            return old, due
        new = search.propose(scene, track[due], seen.take(due), promising[due], sensor, self._course, self._noise)
        twin = shaper.twins(scene, new.track, new.kind, new.mean[:, motion.HEADING])
        scene.hypotheses = scene.hypotheses.join(new)
        return old, twin

    def _correct_centroid(self, fitted: Hypotheses, sightings: Sightings, fresh: Array) -> None:
        fitted.mean[fresh, motion.X], fitted.mean[fresh, motion.Y] = (
            sightings.centroid.real[fresh],
            sightings.centroid.imag[fresh],
        )
        fitted.mean, fitted.covariance = tracker.correct_centroid(
            fitted.mean, fitted.covariance, sightings.centroid, np.where(fresh, sightings.centroid, fitted.previous),
            np.array(self._config.tracker.centroid_noise), np.sqrt(sightings.variance),
        )  # fmt: skip


def _weigh(scene: Scene, rows: Array, fresh: Array, worth: Array, share: Array) -> None:
    """Move each hypothesis's evidence against `unknown` towards what this scan is worth, by `share` of the way."""
    hypotheses = scene.hypotheses
    track = hypotheses.track[rows]
    hits, unknown = scene.tracks.hits[track], hypotheses.evidence[track]
    # A newcomer has no past to lean on: at best it was as likely as `unknown`.
    past = np.where(fresh, np.minimum(worth, 0) * (hits > 1), hypotheses.evidence[rows] - unknown)
    hypotheses.evidence[rows] = unknown + past + np.maximum(share, 1 / (hits + 1)) * (worth - past)
