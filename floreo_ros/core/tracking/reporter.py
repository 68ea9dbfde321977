"""From tracks to the objects that users get."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import fields

import numpy as np
from scipy.special import expit

from .. import groups
from ..geometry import DIRECTIONS, Array, area_centroid, as_pairs, which, wrap
from ..models.state import (
    ACCELERATION,
    HEADING,
    LENGTH,
    SAME_HEADING,
    SIDEWAYS,
    SPEED,
    TURN_RATE,
    Tracks,
    X,
    Y,
    placed,
    position,
    velocity,
)
from ..objects import HEADING_AXIS_ONLY, HEADING_KNOWN, HEADING_UNKNOWN, TrackedObject
from ..settings import Config
from ..table import built
from . import motion, predictor, shaper
from .rest import SURE_OF_FRONT
from .scene import Scene
from .systematic import systematic_error

_DISSENT_SHARE = 0.1  # The share of a class's probability that may point another way while the heading counts as known.
_STILL = np.array([SPEED, ACCELERATION, SIDEWAYS])
_FIELDS = [field.name for field in fields(TrackedObject)]


def report(scene: Scene, config: Config, ids: Iterator[int], ahead: float = 0.0) -> list[TrackedObject]:
    """The objects worth publishing, by id, predicted `ahead` seconds. A track gets its id here, once."""
    tracks, hypotheses = scene.tracks, scene.hypotheses
    probabilities = shaper.class_probabilities(scene)
    label = probabilities.argmax(axis=1)
    posterior = np.where(hypotheses.kind == label[hypotheses.track], scene.posterior(), -np.inf)
    best = groups.best(hypotheses.track, posterior, len(scene))
    shown = which(_worth_publishing(scene, config, label) & (hypotheses.kind[best] == label))
    for track in shown[tracks.id[shown] == 0]:
        tracks.id[track] = next(ids)
    shown = shown[tracks.id[shown].argsort()]

    mean, covariance = _states(scene, config, best[shown], ahead)
    covariance[:, :HEADING, :HEADING] += _spread_of_rivals(scene, posterior, best)[shown]
    polygons, sizes = _outlines(scene, config, shown, label[shown], mean)
    columns = _columns(tracks.take(shown), mean, covariance, sizes, _heading_status(scene, posterior, best)[shown])
    return _objects(scene.dictionary.names, probabilities[shown], covariance, polygons, columns)


def _worth_publishing(scene: Scene, config: Config, label: Array) -> Array:
    tracks, dictionary = scene.tracks, scene.dictionary
    existence = expit(tracks.existence)
    believed = existence >= np.where(tracks.id > 0, 0.5, config.tracker.confirm_probability)
    wanted = (label != dictionary.unknown) | tracks.has_moved | (config.output.static_unknown == "all")
    if config.output.static_unknown == "compact":
        wanted |= tracks.compact > np.where(tracks.id > 0, 0.2, 0.6)
    return believed & wanted


def _states(scene: Scene, config: Config, rows: Array, ahead: float) -> tuple[Array, Array]:
    """The means and covariances of those hypotheses, as they are published."""
    tracks, hypotheses, dictionary = scene.tracks, scene.hypotheses, scene.dictionary
    shown, kind = hypotheses.track[rows], hypotheses.kind[rows]
    mean, covariance, resting = hypotheses.mean[rows], hypotheses.covariance[rows], tracks.resting[shown]
    outlined = which(tracks.last_outlined[shown] >= 0)
    if config.tracker.correction == "centroid":
        mean[outlined], covariance[outlined] = _at_centroid(
            scene, shown[outlined], mean[outlined], covariance[outlined]
        )
    shapeless = kind == dictionary.unknown
    follows_course = shapeless | (dictionary.walks[kind] & ~resting)
    if np.count_nonzero(follows_course):
        heading = np.where(follows_course, np.angle(velocity(mean)), mean[:, HEADING])
        mean, covariance = motion.turn_to(mean, covariance, heading)
    if np.count_nonzero(shapeless):
        covariance[shapeless] = without_rates(with_course_error(mean[shapeless], covariance[shapeless]))
    if np.count_nonzero(resting):
        mean[which(resting)[:, None], _STILL] = 0.0
        mean[:, TURN_RATE] *= ~(resting & dictionary.aligned[kind])
    if ahead:
        mean, covariance = predictor.predicted(dictionary, kind, mean, covariance, ahead)
    mean[:, HEADING] = wrap(mean[:, HEADING])
    if len(outlined):
        covariance[outlined, :SPEED, :SPEED] += systematic_error(dictionary, kind[outlined], mean[outlined, HEADING])
    return mean, covariance


def _spread_of_rivals(scene: Scene, posterior: Array, best: Array) -> Array:
    """(tracks, 2, 2): how far the other poses that rays leave open for each one's exact label lie from its best."""
    hypotheses, spread = scene.hypotheses, np.zeros((len(scene), 2, 2))
    track, open_to = hypotheses.track, scene.dictionary.alike[hypotheses.kind] & (posterior > -np.inf)
    rows = which(open_to & (scene.tracks.last_outlined >= 0)[track] & (best[track] != np.arange(len(track))))
    if len(rows):
        track, off = track[rows], hypotheses.mean[rows, :HEADING] - hypotheses.mean[best[track[rows]], :HEADING]
        weight = np.exp(posterior[rows] - posterior[best[track]])
        share = weight / (1 + np.bincount(track, weight)[track])
        np.add.at(spread, track, share[:, None, None] * off[:, :, None] * off[:, None, :])
    return spread


def _columns(tracks: Tracks, mean: Array, covariance: Array, sizes: Array, status: Array) -> dict[str, Array]:
    """The fields of `TrackedObject` that are one number each."""
    return {
        "id": tracks.id,
        "existence_probability": expit(tracks.existence),
        "x": mean[:, X],
        "y": mean[:, Y],
        "heading": mean[:, HEADING],
        "speed": mean[:, SPEED],
        "acceleration": mean[:, ACCELERATION],
        "turn_rate": mean[:, TURN_RATE],
        "point_count": tracks.point_count,
        "z": tracks.base,
        "sideways_speed": mean[:, SIDEWAYS],
        "sideways_speed_variance": covariance[:, SIDEWAYS, SIDEWAYS],
        "length": sizes[:, 0],
        "width": sizes[:, 1],
        "height": tracks.height,
        "heading_status": status,
        "is_stationary": tracks.stands,
        "first_seen_ns": tracks.first_seen,
        "last_seen_ns": tracks.last_seen,
    }


def _objects(
    names: list[str], probabilities: Array, covariance: Array, polygons: list[Array], columns: dict[str, Array]
) -> list[TrackedObject]:
    ranking = (-probabilities).argsort(axis=1, kind="stable").tolist()
    classes = [{names[k]: row[k] for k in order} for order, row in zip(ranking, probabilities.tolist(), strict=True)]
    values = {name: column.tolist() for name, column in columns.items()} | {
        "label": [names[order[0]] for order in ranking],
        "classes": classes,
        "covariance": covariance[:, :6, :6].reshape(-1, 36),
        "polygon": polygons,
    }
    rows = zip(*(values[name] for name in _FIELDS), strict=True)
    return [built(TrackedObject, dict(zip(_FIELDS, row, strict=True))) for row in rows]


def _outlines(scene: Scene, config: Config, shown: Array, kind: Array, mean: Array) -> tuple[list[Array], Array]:
    """Each object's polygon, and its length and width. An unknown one's position moves to its polygon's centroid."""
    dictionary, shapeless = scene.dictionary, which(kind == scene.dictionary.unknown)
    sizes = dictionary.size.take(kind, 0) * mean[:, LENGTH:]
    vertex, row = groups.ranges(dictionary.first_vertex[kind], dictionary.vertex_count[kind])
    corners = as_pairs(placed(dictionary.vertices[vertex, None], mean.take(row, 0))[:, 0])
    ends = dictionary.vertex_count[kind].cumsum().tolist()
    polygons = [corners[start:end] for start, end in itertools.pairwise([0, *ends])]
    if len(shapeless):
        local = scene.tracks.extent[shown[shapeless]] + padding(config)
        for each, polygon in zip(shapeless, as_pairs(local + position(mean[shapeless])[:, None]), strict=True):
            polygons[each] = polygon
        aligned = as_pairs(local * np.exp(-1j * mean[shapeless, HEADING, None]))
        sizes[shapeless] = aligned.max(axis=1) - aligned.min(axis=1)
        mean[shapeless, :2] += area_centroid(as_pairs(local))
    return polygons, sizes


def _heading_status(scene: Scene, posterior: Array, best: Array) -> Array:
    """For each track, from how far its label's hypotheses agree and how far it has travelled."""
    hypotheses, dictionary, kind = scene.hypotheses, scene.dictionary, scene.hypotheses.kind[best]
    across, reverse = _dissent(scene, posterior, best)
    travelled, period = hypotheses.travel[best] > SURE_OF_FRONT * dictionary.length[kind], _told_period(scene, best)
    front = np.where(period > np.pi, ~reverse, travelled & dictionary.aligned[kind])
    vague = across | (hypotheses.covariance[best, HEADING, HEADING] > SAME_HEADING**2) | (period < np.pi)
    by_course = dictionary.walks[kind] | (kind == dictionary.unknown)
    status = np.where(front | by_course, HEADING_KNOWN, HEADING_AXIS_ONLY)
    status[np.where(by_course, scene.tracks.resting, vague)] = HEADING_UNKNOWN
    return status


def _told_period(scene: Scene, best: Array) -> Array:
    """The least turn that leaves each one as it is, or as far as rays have seen an exact shape."""
    hypotheses, kind = scene.hypotheses, scene.hypotheses.kind[best]
    period, exact = scene.dictionary.period[kind], which(scene.dictionary.alike[kind])
    told = [np.inf if memory is None else memory.period for memory in hypotheses.memory[best[exact]]]
    # A class that follows its heading shows its axis as it drives.
    period[exact] = np.minimum(period[exact], np.maximum(told, np.pi * scene.dictionary.aligned[kind[exact]]))
    return period


def _dissent(scene: Scene, posterior: Array, best: Array) -> tuple[Array, Array]:
    """For each track: whether too much of its label's probability points across its best hypothesis, and back."""
    hypotheses, track, count = scene.hypotheses, scene.hypotheses.track, len(scene)
    if np.count_nonzero(posterior > -np.inf) == np.count_nonzero(posterior[best] > -np.inf):
        return np.zeros(count, dtype=bool), np.zeros(count, dtype=bool)
    behind = np.minimum(posterior - np.maximum(posterior[best], -1e12)[track], 0)
    weight = np.exp(behind * shaper.confidence(scene)[track])
    agreement = np.cos(hypotheses.mean[:, HEADING] - hypotheses.mean[best, HEADING][track])
    doubt = _DISSENT_SHARE * np.bincount(track, weight, count)
    across, reverse = (np.bincount(track, weight * off, count) for off in (np.abs(agreement) < 0.8, agreement < 0))
    return across > doubt, reverse > doubt


def _at_centroid(scene: Scene, track: Array, mean: Array, covariance: Array) -> tuple[Array, Array]:
    """The ray model needs a fitted pose to weigh a class. With `centroid`, the mean of the points is told."""
    centroid = scene.hypotheses.take(track)
    told, told_covariance = motion.turn_to(centroid.mean, centroid.covariance, mean[:, HEADING])
    told[:, LENGTH:] = mean[:, LENGTH:]
    for index in (HEADING, ACCELERATION, TURN_RATE):
        told[:, index] = mean[:, index]
        motion.forget(told_covariance, index, covariance[:, index, index])
    return told, told_covariance


def with_course_error(mean: Array, covariance: Array) -> Array:
    """What has the heading of its velocity is as unsure of it. The covariance changes in place."""
    spread = covariance[:, SIDEWAYS, SIDEWAYS]
    motion.forget(covariance, HEADING, spread / (mean[:, SPEED] ** 2 + spread * 3 / np.pi**2 + 1e-12))
    return covariance


def without_rates(covariance: Array) -> Array:
    """`unknown` has no acceleration or turn rate, and a variance of zero would claim to know them. In place."""
    for index in (ACCELERATION, TURN_RATE):
        motion.forget(covariance, index, 100.0)
    return covariance


def padding(config: Config) -> Array:
    """(12,) complex. Added to its outermost points, it gives every outline an area."""
    return max(min(sensor.sigma for sensor in config.sensors), 0.01) * DIRECTIONS
