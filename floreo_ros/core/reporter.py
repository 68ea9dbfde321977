"""From tracks to the objects that users get."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.special import expit

from . import geometry, groups, motion, shaper
from .geometry import Array, wrap
from .manner import SURE_OF_FRONT
from .motion import ACCELERATION, HEADING, SIDEWAYS, SPEED, TURN_RATE
from .objects import HEADING_AXIS_ONLY, HEADING_KNOWN, HEADING_UNKNOWN, TrackedObject
from .settings import Config
from .tracks import DIRECTIONS, Scene

_VAGUE = 0.4  # rad. A heading less certain than this is not known.
_DOUBT = 0.1  # The share of a class's probability that may point another way while the heading counts as known.
_SETTLED = 3  # Scans before an object can be called stationary.


def report(scene: Scene, config: Config, ids: Iterator[int], ahead: float = 0.0) -> list[TrackedObject]:
    """The objects worth publishing, by id, predicted `ahead` seconds. A track gets its id here, once."""
    tracks, hypotheses, dictionary = scene.tracks, scene.hypotheses, scene.dictionary
    probabilities = shaper.class_probabilities(scene)
    label = probabilities.argmax(axis=1)
    existence = expit(tracks.existence)
    believed = existence >= np.where(tracks.id > 0, 0.5, config.tracker.confirm_probability)
    wanted = (label != dictionary.unknown) | tracks.has_moved | (config.output.static_unknown == "all")
    if config.output.static_unknown == "compact":
        wanted |= tracks.compact > np.where(tracks.id > 0, 0.2, 0.6)
    posterior = np.where(hypotheses.kind == label[hypotheses.track], scene.posterior(), -np.inf)
    best = groups.best(hypotheses.track, posterior, len(scene))
    shown = np.flatnonzero(believed & wanted & (hypotheses.kind[best] == label))
    for track in shown[tracks.id[shown] == 0]:
        tracks.id[track] = next(ids)
    shown = shown[np.argsort(tracks.id[shown])]

    rows, resting = best[shown], tracks.resting[shown]
    kind, mean, covariance = hypotheses.kind[rows], hypotheses.mean[rows], hypotheses.covariance[rows]
    status = _heading_status(scene, posterior, best)[shown]
    shapeless = kind == dictionary.unknown
    if shapeless.any():
        mean[shapeless], covariance[shapeless] = _face_motion(mean[shapeless], covariance[shapeless])
        status[shapeless] = np.where(resting[shapeless], HEADING_UNKNOWN, HEADING_KNOWN)
    mean[np.ix_(resting, [SPEED, ACCELERATION, SIDEWAYS])] = 0.0
    mean[:, TURN_RATE] *= ~(resting & dictionary.aligned[kind])
    if ahead:
        noise, grip = dictionary.process_noise[kind], dictionary.grip(kind, ahead)
        mean, covariance = motion.predict(mean, covariance, ahead, noise, grip)
    mean[:, HEADING] = wrap(mean[:, HEADING])

    objects = []
    ranking = np.argsort(-probabilities[shown], axis=1, kind="stable").tolist()
    for i, (track, state, chances) in enumerate(zip(shown, mean.tolist(), probabilities[shown].tolist(), strict=True)):
        x, y, heading, speed, acceleration, turn_rate, sideways, *scale = state
        if shapeless[i]:
            polygon, length, width = _from_points(tracks.extent[track], heading, config)
            polygon += (x, y)
            x, y = geometry.area_centroid(polygon).tolist()
        else:
            shape = dictionary.shapes[kind[i]]
            polygon = geometry.place(shape.vertices * scale, x, y, heading)
            length, width = shape.length * scale[0], shape.width * scale[1]
        objects.append(
            TrackedObject(
                id=int(tracks.id[track]),
                label=dictionary.names[kind[i]],
                classes={dictionary.names[k]: chances[k] for k in ranking[i]},
                existence_probability=float(existence[track]),
                x=x, y=y, heading=heading, speed=speed, acceleration=acceleration, turn_rate=turn_rate,
                covariance=covariance[i, :6, :6].flatten(),
                polygon=polygon,
                point_count=int(tracks.point_count[track]),
                z=float(tracks.base[track]),
                sideways_speed=sideways,
                sideways_speed_variance=float(covariance[i, SIDEWAYS, SIDEWAYS]),
                length=length, width=width, height=float(tracks.height[track]),
                heading_status=int(status[i]),
                is_stationary=bool(resting[i] and tracks.hits[track] >= _SETTLED),
                first_seen_ns=int(tracks.first_seen[track]),
                last_seen_ns=int(tracks.last_seen[track]),
            )
        )  # fmt: skip
    return objects


def _heading_status(scene: Scene, posterior: Array, best: Array) -> Array:
    """For each track, from how far its label's hypotheses agree and how far it has travelled."""
    hypotheses, dictionary, track = scene.hypotheses, scene.dictionary, scene.hypotheses.track
    weight = np.exp(np.minimum(posterior - np.maximum(posterior[best], -1e12)[track], 0))
    agreement = np.cos(hypotheses.mean[:, HEADING] - hypotheses.mean[best, HEADING][track])
    doubt = _DOUBT * np.bincount(track, weight, len(scene))
    across, reverse = (
        np.bincount(track, weight * off, len(scene)) > doubt for off in (np.abs(agreement) < 0.8, agreement < 0)
    )
    kind, moving = hypotheses.kind[best], ~scene.tracks.resting
    travelled = hypotheses.travel[best] > SURE_OF_FRONT * dictionary.length[kind]
    front = np.where(dictionary.period[kind] > np.pi, ~reverse, travelled & dictionary.aligned[kind])
    vague = across | (hypotheses.covariance[best, HEADING, HEADING] > _VAGUE**2) | (dictionary.period[kind] < np.pi)
    status = np.where(vague, HEADING_UNKNOWN, np.where(front, HEADING_KNOWN, HEADING_AXIS_ONLY))
    return np.where(dictionary.walks[kind], np.where(moving, HEADING_KNOWN, HEADING_UNKNOWN), status)


def _face_motion(mean: Array, covariance: Array) -> tuple[Array, Array]:
    """A thing with no shape has the heading of its velocity, and is as unsure of it."""
    mean, covariance = motion.turn_to(mean, covariance, np.angle(motion.velocity(mean)))
    spread = covariance[:, SIDEWAYS, SIDEWAYS]
    motion.forget(covariance, HEADING, spread / (mean[:, SPEED] ** 2 + spread * 3 / np.pi**2 + 1e-12))
    for index in (ACCELERATION, TURN_RATE):  # Neither is estimated, and a variance of zero would claim to know it.
        motion.forget(covariance, index, 100.0)
    return mean, covariance


def _from_points(extent: Array, heading: float, config: Config) -> tuple[Array, float, float]:
    """A convex outline round the outermost points, padded by the noise so that it always has an area."""
    outline = extent + max(min(sensor.sigma for sensor in config.sensors), 0.01) * DIRECTIONS
    length, width = np.ptp(geometry.as_pairs(outline * np.exp(-1j * heading)), axis=0).tolist()
    return geometry.as_pairs(outline), length, width
