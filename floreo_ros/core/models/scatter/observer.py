"""One scan of a `contour` or `surface` sensor."""

from __future__ import annotations

import numpy as np

from ... import groups
from ...geometry import Array, as_complex
from ...groups import NONE
from ...sensing.scan import Returns
from ...settings import Config, SensorSettings
from ...shapes.dictionary import Dictionary
from ...tracking import life, motion, shaper, tracker
from ...tracking.motion import HEADING
from ...tracking.tracks import Scene, Sightings, outermost
from . import association, search
from .fit import fit, to_local
from .model import Points, ScatterModel

_MOST_POINTS = 160  # More add little to the pose, and would make the filter trust the polygon too far.
_DEPTH = 18.0  # Hypotheses this far below the best, in log probability, are dropped.
_RECALL = 12.0  # `unknown` stays within this of the best class, so that it can take over at once.
_YOUNG = 3  # Scans during which a track's classes are sought afresh: its heading needs a velocity first.
_RETRY = 5  # Scans between searches for a thing that fits no class.
_CHALLENGE_EVERY = 3  # Scans between challenges to a settled track.
_MISS = 2.5  # Existence lost, as log odds, when a sensor that expects many points has none.
_LIDAR_MEMORY_NS = 10**9
_FARTHEST = 1e12


class ScatterObserver:
    def __init__(self, config: Config, sensor: SensorSettings, dictionary: Dictionary) -> None:
        self._config, self._model = config, ScatterModel(config, sensor, dictionary)
        self.reset()

    def reset(self) -> None:
        self._scans = self._challenges = 0
        self._places, self._serials = np.empty(0, dtype=complex), np.empty(0, dtype=int)

    def given(self) -> tuple[Array, Array]:
        return self._places, self._serials

    def observe(self, scene: Scene, returns: Returns) -> Sightings:
        usable = np.flatnonzero((np.abs(returns.points) < _FARTHEST).all(axis=1))
        places = as_complex(returns.points[usable].astype(float))
        covered = returns.covers(places)
        usable, places = usable[covered], places[covered]
        owner = association.assign(scene, self._model, places, self._config.tracker.gate)
        order = np.argsort(owner, kind="stable")[np.count_nonzero(owner == NONE) :]
        sightings, points = self._gather(len(scene), returns, usable[order], places[order], owner[order])
        admitted = life.admit(scene, sightings, returns, self._config)
        self._places = places[order]
        self._serials = np.repeat(np.append(scene.tracks.serial, -2)[sightings.track], sightings.count)
        if not admitted.all():
            sightings, points = sightings.take(admitted), points.take(admitted)
        self._miss(scene, returns)
        if len(sightings):
            slot = np.full(len(scene), NONE)
            slot[sightings.track] = np.arange(len(sightings))
            if self._config.tracker.correction == "centroid":
                self._correct_as_published(scene, sightings, points, slot)
            else:
                self._correct(scene, returns, sightings, points, slot)
        return sightings

    def _gather(
        self, tracks: int, returns: Returns, index: Array, places: Array, owner: Array
    ) -> tuple[Sightings, Points]:
        """Sum up each owner's points; they are sorted by owner."""
        first = groups.starts(owner)
        count = np.diff(np.append(first, len(owner)))
        group = np.repeat(np.arange(len(first)), count)
        centroid = groups.mean(group, places, len(first))
        chosen, valid = groups.spread_evenly(first, count, min(count.max(initial=1), _MOST_POINTS))
        kept = valid.sum(axis=1)
        offsets = places[chosen] - centroid[:, None]
        # A few points say little of their own spread, so that of the sensor's spacing is added.
        spread = (valid * np.abs(offsets) ** 2).sum(axis=1) / 2 + 2 * (self._model.spacing**2 + self._model.sigma**2)
        flat = returns.points.shape[1] == 2
        sightings = Sightings(
            track=np.where(owner[first] < tracks, owner[first], NONE),
            count=count,
            centroid=centroid,
            variance=spread / kept * (1 / count + 0.002),
            extremes=outermost(offsets) + centroid[:, None],
            base=np.zeros(len(first)) if flat else -groups.maximum(group, -1.0 * returns.points[index, 2], len(first)),
            height=np.zeros(len(first)),
            compact=count >= 3,
            whole_height=np.zeros(len(first), dtype=bool),
            doppler=np.full(len(first), np.nan)
            if returns.doppler is None
            else groups.mean(group, returns.doppler[index], len(first)),
        )
        return sightings, Points(offsets.astype(np.complex64), valid.astype(np.float32), centroid, count / kept)

    def _miss(self, scene: Scene, returns: Returns) -> None:
        """A track with no point is less likely there. One that a lidar holds is left to the lidar."""
        tracks = scene.tracks
        missed = (tracks.point_count == 0) & ~_held_by_lidar(scene, returns)
        if missed.any():
            leaders = scene.leaders()
            expected = np.append(self._model.expected, np.inf)[scene.hypotheses.kind[leaders]]
            # A settled track is more likely hidden than gone, and this sensor does not show what hides it.
            penalty = np.minimum(expected, np.where(tracks.hits > 2 * _YOUNG, 0.02, 1.0) * _MISS)
            tracks.existence -= missed * returns.covers(motion.position(scene.hypotheses.mean[leaders])) * penalty

    def _correct(self, scene: Scene, returns: Returns, sightings: Sightings, points: Points, slot: Array) -> None:
        model, tracks, count = self._model, scene.tracks, len(scene)
        judged = (slot != NONE) & ~_held_by_lidar(scene, returns)
        young = judged & (tracks.hits <= _YOUNG)
        if young.any():
            scene.drop(young[scene.hypotheses.track])
            scene.hypotheses.evidence[:count][young] = 0.0
        search.transit(scene, judged, self._config.shaper.persistence)
        self._scans += 1
        challenged = judged & ~young & ((tracks.hits <= 6 * _YOUNG) | (self._scans % _CHALLENGE_EVERY == 0))
        if challenged.any():
            self._challenges += 1
            search.challenge(scene, model, points, slot, challenged, self._config.shaper.persistence, self._challenges)

        hypotheses = scene.hypotheses
        before = hypotheses.evidence[:count].copy()
        unknown = model.score_unknown(points)[slot] * judged
        hypotheses.evidence[:count] += unknown
        rows = count + np.flatnonzero(slot[hypotheses.track[count:]] != NONE)
        lead = np.full(count, -np.inf)
        if len(rows):
            fitted = hypotheses.take(rows)
            own_points = points.take(slot[fitted.track])
            score = fit(model, fitted, own_points, scene.dictionary.radius[fitted.kind], refine=True)
            score += shaper.speed_evidence(scene, fitted)
            hypotheses.mean[rows], hypotheses.covariance[rows] = fitted.mean, fitted.covariance
            hypotheses.evidence[rows] += score * judged[fitted.track]
            lead = groups.maximum(fitted.track, score - unknown[fitted.track], count)

        # Where no class explains the scan better than `unknown`, the fit may be lost: start again from the centroid.
        due = (tracks.hits <= 3 * _YOUNG) | (tracks.hits % _RETRY == 0) | (before < -1)
        lost = np.flatnonzero(young | (judged & (lead < np.where(before < -1, -4.0, 0.0)) & due))
        if len(lost):
            found = search.from_centroid(scene, model, points.take(slot[lost]), lost, sightings.variance[slot[lost]])
            found.evidence += before[found.track]
            scene.hypotheses = hypotheses.join(found)
        self._normalise(scene, judged)
        shaper.prune(scene, _DEPTH, np.where(tracks.hits <= 4 * _YOUNG, 12, 5))

    def _normalise(self, scene: Scene, judged: Array) -> None:
        hypotheses, count = scene.hypotheses, len(scene)
        hypotheses.evidence -= groups.maximum(hypotheses.track, hypotheses.evidence, count)[hypotheses.track]
        hypotheses.evidence[:count] = np.maximum(hypotheses.evidence[:count], np.where(judged, -_RECALL, -np.inf))
        if self._config.shaper.unknown_prior == 0:  # With no rival, the classes need only be compared with each other.
            top = groups.maximum(hypotheses.track[count:], hypotheses.evidence[count:], count)
            hypotheses.evidence[count:] -= top[hypotheses.track[count:]]

    def _correct_as_published(self, scene: Scene, sightings: Sightings, points: Points, slot: Array) -> None:
        """The paper's two algorithms: one filter corrected by the centroid, and every class scored at its pose."""
        count, classes, config = len(scene), scene.dictionary.unknown, self._config
        held = np.bincount(scene.hypotheses.track[count:], minlength=count)
        starting = (slot != NONE) & ((scene.tracks.hits <= 2) | (held != classes))
        scene.drop(starting[scene.hypotheses.track])
        running = len(scene.hypotheses)
        if starting.any():
            source = np.repeat(np.flatnonzero(starting), classes)
            mean, std = scene.hypotheses.mean[source], np.sqrt(sightings.variance[slot[source]])
            kind, heading = np.arange(len(source)) % classes, np.angle(motion.velocity(mean))
            new = shaper.propose(scene, source, kind, motion.position(mean), std, heading, 1.0)
            scene.hypotheses = scene.hypotheses.join(new)
        hypotheses = scene.hypotheses
        rows = count + np.flatnonzero(slot[hypotheses.track[count:]] != NONE)
        old = rows[rows < running]
        seen = slot[hypotheses.track[old]]
        hypotheses.mean[old], hypotheses.covariance[old] = tracker.correct_centroid(
            hypotheses.mean[old], hypotheses.covariance[old], sightings.centroid[seen], hypotheses.previous[old],
            np.array(config.tracker.centroid_noise), np.sqrt(sightings.variance[seen]),
        )  # fmt: skip

        rows = rows[np.lexsort((hypotheses.kind[rows], hypotheses.track[rows]))]
        kind, mean, own_points = hypotheses.kind[rows], hypotheses.mean[rows], points.take(slot[hypotheses.track[rows]])
        local = to_local(own_points, motion.position(mean), mean[:, HEADING])
        score = self._model.score(kind, self._model.log_density(kind, local), own_points).reshape(-1, classes)
        belief = np.exp(hypotheses.evidence[rows]).reshape(-1, classes)
        belief = shaper.transition(belief / belief.sum(axis=1, keepdims=True), config.shaper.persistence)
        evidence = np.log(np.maximum(belief, 1e-300)) + score
        hypotheses.evidence[rows] = (evidence - evidence.max(axis=1, keepdims=True)).ravel()
        hypotheses.evidence[sightings.track] = -_RECALL  # The paper knows no unknown thing.


def _held_by_lidar(scene: Scene, returns: Returns) -> Array:
    """A lidar tells classes apart far better than a radar beside it, which then corrects the state alone."""
    outlined = scene.tracks.last_outlined
    return (outlined >= 0) & (returns.stamp_ns - outlined < _LIDAR_MEMORY_NS)
