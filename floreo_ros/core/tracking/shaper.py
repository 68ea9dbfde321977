"""The shaper: a Bayes classifier over hypotheses of class and heading, each with a state of its own."""

from __future__ import annotations

import numpy as np

from .. import groups
from ..geometry import Array, transform, which, wrap
from ..models.measurements import Beam, Fits
from ..models.state import (
    ACCELERATION,
    FITTED,
    HEADING,
    LENGTH,
    SAME_HEADING,
    SIDEWAYS,
    SIZE,
    SPEED,
    SUREST,
    TURN_RATE,
    Belief,
    Hypotheses,
    position,
    velocity_variance,
)
from ..shapes.dictionary import Dictionary
from . import motion, tracker
from .scene import Scene

_LEAST_PROBABILITY = 1e-6  # The probability of a class that has no hypothesis; it can still come back.
ONSET = 7.0  # A new object's acceleration and turn rate are uncertain by this many steps of their process noise.
_CONFIDENCE = (1.4, 0.65)  # For no variety, and for the greatest.
_POSTS_ODDS = 1.5  # The most that a laser can tell.
_UNKNOWN_DEPTH = 12.0  # `unknown` stays within this of the best class, so that it can take over at once.


def class_probabilities(belief: Belief) -> Array:
    """(tracks, kinds); each row sums to one."""
    hypotheses, kinds, posterior = belief.hypotheses, len(belief.dictionary.names), belief.posterior()
    weight = np.exp(posterior - groups.maximum(hypotheses.track, posterior, len(belief))[hypotheses.track])
    family = hypotheses.track * kinds + hypotheses.kind
    table: Array = np.bincount(family, weight, len(belief) * kinds).reshape(-1, kinds)
    if np.count_nonzero(belief.tracks.last_outlined >= 0):
        # A name comes with a place. So a rival that rays leave open elsewhere speaks for `unknown`.
        elsewhere = np.bincount(family, weight * _lies_elsewhere(belief, family, posterior), table.size)
        doubted = elsewhere.reshape(table.shape) / np.maximum(table, 1e-300)
        table **= confidence(belief)[:, None]
        table[:, -1] += (table * doubted).sum(axis=1)
        table *= 1 - doubted
        _doubt_posts(belief, table)
    table = table + _LEAST_PROBABILITY * belief.dictionary.possible
    return table / table.sum(axis=1, keepdims=True)


def _doubt_posts(belief: Belief, table: Array) -> None:
    """Legs that have never moved are never surely a walker's. The table changes in place."""
    best, hypotheses = belief.best_classes()[0], belief.hypotheses
    walkers = which(belief.dictionary.walks[hypotheses.kind[best]] & belief.dictionary.possible[-1])
    posts = [track for track in walkers.tolist() if (memory := hypotheses.memory[best[track]]) and memory.is_posts]
    kind = hypotheses.kind[best[posts]]
    table[posts, -1] = np.maximum(table[posts, -1], table[posts, kind] / _POSTS_ODDS)


def _lies_elsewhere(belief: Belief, family: Array, posterior: Array) -> Array:
    """Whether each hypothesis of an exact shape stands apart from the best of its family: its track's, of its class."""
    hypotheses, dictionary = belief.hypotheses, belief.dictionary
    rivals = (dictionary.alike & dictionary.possible[-1])[hypotheses.kind] & (hypotheses.kind != dictionary.unknown)
    best, place = groups.best(family, posterior, len(belief) * len(dictionary.names)), position(hypotheses.mean)
    apart = np.abs(place - place[best[family]]) > dictionary.same_place[hypotheses.kind]
    return rivals & apart & (belief.tracks.last_outlined >= 0)[hypotheses.track]


def confidence(belief: Belief) -> Array:
    """For each track, the factor on its log odds with which probabilities come true. It changes no label.

    Along rays, an exact shape is right more often than its evidence says, and a varied one less often.
    """
    variety = groups.maximum(
        belief.hypotheses.track, belief.dictionary.varied[belief.hypotheses.kind] * 1.0, len(belief)
    )
    return np.where(belief.tracks.last_outlined < 0, 1.0, _CONFIDENCE[0] + variety * (_CONFIDENCE[1] - _CONFIDENCE[0]))


def start(dictionary: Dictionary, source: Hypotheses, fits: Fits) -> Hypotheses:
    """New hypotheses with the fitted classes and poses, and the motion of `source`.

    Their evidence falls as far as that motion goes across the heading of a class that cannot.
    """
    kind, fitted = fits.kind, FITTED[: fits.pose.shape[1]]
    from_nothing = source.kind == dictionary.unknown
    # A class that looks the same from behind keeps the front that its track has.
    turn = wrap(fits.pose[:, 2] - source.mean[:, HEADING], np.maximum(dictionary.period[kind], np.pi))
    heading = np.where(from_nothing, fits.pose[:, 2], source.mean[:, HEADING] + turn)
    mean, covariance = motion.turn_to(source.mean, source.covariance, heading)
    covariance[:, FITTED, :] = covariance[:, :, FITTED] = 0.0
    mean[:, LENGTH:], covariance[:, LENGTH:, LENGTH:] = 1.0, dictionary.size_covariance[kind]
    mean[:, fitted], covariance[:, fitted[:, None], fitted] = fits.pose, fits.covariance
    mean[:, HEADING] = heading
    for index in (ACCELERATION, TURN_RATE):
        noise = dictionary.process_noise[kind, index]
        covariance[:, index, index] += np.where(from_nothing, ONSET * noise, noise) ** 2
        mean[:, index] *= noise > 0
    covariance, surprise = _hold_to_heading(dictionary, kind, mean, covariance)
    return Hypotheses(
        track=source.track,
        kind=kind,
        mean=mean,
        covariance=covariance,
        evidence=fits.evidence - np.minimum(surprise / 2, SUREST),
        memory=fits.memory,
        travel=source.travel * np.cos(source.mean[:, HEADING] - heading) * ~from_nothing,
        previous=source.previous,
    )


def speed_evidence(dictionary: Dictionary, kind: Array, mean: Array, covariance: Array) -> Array:
    """The log likelihood of each speed under its class's limits: zero within them."""
    limit = dictionary.max_speed[kind]
    excess = np.maximum(np.hypot(mean[:, SPEED], mean[:, SIDEWAYS]) - limit, 0)
    # An outline that looks the same from behind is turned round instead.
    one_way = dictionary.aligned[kind] & (dictionary.period[kind] > np.pi)
    excess += one_way * np.maximum(-mean[:, SPEED] - dictionary.reverses[kind] * limit / 4, 0)
    if not np.count_nonzero(excess):
        return excess
    variance = velocity_variance(covariance) + (0.1 * limit) ** 2
    return -np.minimum(excess**2 / variance / 2, SUREST)


def normalise(scene: Scene, detected: Array) -> None:
    """Bring each track's best evidence to zero, as that of a model which adds up its scans grows without bound."""
    hypotheses, count = scene.hypotheses, len(scene)
    hypotheses.evidence -= groups.maximum(hypotheses.track, hypotheses.evidence, count)[hypotheses.track]
    hypotheses.evidence[detected] = np.maximum(hypotheses.evidence[detected], -_UNKNOWN_DEPTH)
    if not scene.dictionary.possible[-1]:  # With no rival, the classes need only be compared with each other.
        top = groups.maximum(hypotheses.track[count:], hypotheses.evidence[count:], count)
        hypotheses.evidence[count:] -= top[hypotheses.track[count:]]


def prune(scene: Scene, beam: Beam | None) -> None:
    """Drop the hypotheses that fall outside the beam, and twins of better ones."""
    hypotheses, count = scene.hypotheses, len(scene)
    if beam is None or len(hypotheses) <= count + 1:
        return
    posterior = scene.posterior()
    drop = posterior < groups.maximum(hypotheses.track, posterior, count)[hypotheses.track] - beam.depth
    order = count + np.lexsort((-posterior[count:], hypotheses.track[count:]))
    drop[order] |= _has_better_twin(scene, order)
    order = order[~drop[order]]
    width = np.where(scene.tracks.hits <= beam.young, beam.young_width, beam.width)
    drop[order] = groups.rank(hypotheses.track[order]) >= width[hypotheses.track[order]]
    scene.drop(drop)


def _has_better_twin(scene: Scene, rows: Array) -> Array:
    """rows: of hypotheses, the better ones of each track first."""
    hypotheses, dictionary = scene.hypotheses, scene.dictionary
    track, kind, mean = hypotheses.track[rows], hypotheses.kind[rows], hypotheses.mean[rows]
    family, place = track * len(dictionary.names) + kind, position(mean)
    own, other = groups.equal_pairs(family, family)
    alike = np.abs(wrap(mean[own, HEADING] - mean[other, HEADING], dictionary.period[kind[own]])) < SAME_HEADING
    alike &= (np.abs(place[own] - place[other]) < dictionary.same_place[kind[own]]) | scene.tracks.sets_off[track[own]]
    return np.bincount(own, alike & (other < own), len(rows)) > 0


def _hold_to_heading(dictionary: Dictionary, kind: Array, mean: Array, covariance: Array) -> tuple[Array, Array]:
    """Measure a sideways speed of zero, for classes that follow their heading. The mean changes in place.

    Returns the covariance, and the squared innovations in standard deviations.
    """
    # The velocity is known in the tracking frame, so an error of the heading shows as a sideways speed.
    unsure = covariance[:, SPEED, SPEED] * covariance[:, HEADING, HEADING]
    coupling = np.repeat(np.eye(SIZE)[None], len(mean), axis=0)
    coupling[:, SIDEWAYS, HEADING], coupling[:, SPEED, HEADING] = -mean[:, SPEED], mean[:, SIDEWAYS]
    covariance = transform(coupling, covariance)
    slip = np.where(dictionary.aligned[kind], dictionary.slip[kind] ** 2 + 0.1 * unsure, 1e12)
    surprise = mean[:, SIDEWAYS] ** 2 / (covariance[:, SIDEWAYS, SIDEWAYS] + slip + 1e-12)
    tracker.correct_component(mean, covariance, SIDEWAYS, 0.0, slip)
    return covariance, surprise
