"""The shaper: a Bayes classifier over hypotheses of class and heading, each with a state of its own."""

from __future__ import annotations

import numpy as np

from .. import groups
from ..geometry import Array, wrap
from . import motion, tracker
from .motion import ACCELERATION, HEADING, LENGTH, SIDEWAYS, SPEED, TURN_RATE, WIDTH
from .tracks import Hypotheses, Scene

SAME_HEADING = 0.35  # rad. Hypotheses of one class this close are one.
SIZE_CORRELATION = 0.7  # The wider members of a class are the longer ones.
_FLOOR = 1e-6  # The probability of a class that has no hypothesis; it can still come back.
_ONSET = 7.0  # A new object's acceleration and turn rate are uncertain by this many steps of their process noise.
_WORST_SLIP = 8.0  # The most evidence that moving across its heading costs a new hypothesis.


def transition(probabilities: Array, persistence: float) -> Array:
    """The paper's class prediction, along the last axis: stay with `persistence`, else go to any other class."""
    count = probabilities.shape[-1]
    if count == 1:
        return probabilities
    return ((count * persistence - 1) * probabilities + 1 - persistence) / (count - 1)


def class_probabilities(scene: Scene) -> Array:
    """(tracks, kinds); each row sums to one."""
    hypotheses, kinds, posterior = scene.hypotheses, len(scene.dictionary.names), scene.posterior()
    weight = np.exp(posterior - groups.maximum(hypotheses.track, posterior, len(scene))[hypotheses.track])
    table = np.bincount(hypotheses.track * kinds + hypotheses.kind, weight, len(scene) * kinds).reshape(-1, kinds)
    table = table + _FLOOR * (scene.dictionary.log_prior > -1e8)
    return table / table.sum(axis=1, keepdims=True)


def propose(
    scene: Scene, source: Array, kind: Array, place: Array, place_std: Array, heading: Array, heading_std: Array | float
) -> Hypotheses:
    """New hypotheses with the given classes and poses, and the motion of the hypotheses `source`.

    Their evidence is how well that motion agrees with the class and heading.
    """
    dictionary, new = scene.dictionary, scene.hypotheses.take(source)
    from_nothing = new.kind == dictionary.unknown
    new.travel = new.travel * np.cos(new.mean[:, HEADING] - heading) * ~from_nothing
    mean, covariance = motion.turn_to(new.mean, new.covariance, heading)
    mean[:, motion.X], mean[:, motion.Y], mean[:, LENGTH:] = place.real, place.imag, 1.0
    for index, std in (
        (motion.X, place_std), (motion.Y, place_std), (HEADING, heading_std),
        (LENGTH, dictionary.size_spread[kind, 0]), (WIDTH, dictionary.size_spread[kind, 1]),
    ):  # fmt: skip
        motion.forget(covariance, index, std**2)
    covariance[:, LENGTH, WIDTH] = covariance[:, WIDTH, LENGTH] = SIZE_CORRELATION * dictionary.size_spread[kind].prod(
        axis=1
    )
    for index in (ACCELERATION, TURN_RATE):
        noise = dictionary.process_noise[kind, index]
        covariance[:, index, index] += np.where(from_nothing, _ONSET * noise, noise) ** 2
        mean[:, index] *= noise > 0

    # The velocity is known in the tracking frame, so an error of the heading shows as a sideways speed.
    unsure = covariance[:, SPEED, SPEED] * covariance[:, HEADING, HEADING]
    coupling = np.repeat(np.eye(motion.SIZE)[None], len(mean), axis=0)
    coupling[:, SIDEWAYS, HEADING], coupling[:, SPEED, HEADING] = -mean[:, SPEED], mean[:, SIDEWAYS]
    covariance = motion.transform(coupling, covariance)
    slip = np.where(dictionary.aligned[kind], dictionary.slip[kind] ** 2 + 0.1 * unsure, 1e12)
    surprise = tracker.correct_component(mean, covariance, SIDEWAYS, 0.0, slip)
    new.kind, new.mean, new.covariance = kind, mean, covariance
    new.evidence = -np.minimum(surprise / 2, _WORST_SLIP)
    return new


def speed_evidence(scene: Scene, hypotheses: Hypotheses) -> Array:
    """The log likelihood of each speed under its class's limits: zero within them."""
    dictionary, kind, mean = scene.dictionary, hypotheses.kind, hypotheses.mean
    limit = dictionary.max_speed[kind]
    excess = np.maximum(np.hypot(mean[:, SPEED], mean[:, SIDEWAYS]) - limit, 0)
    # An outline that looks the same from behind is turned round instead.
    one_way = dictionary.aligned[kind] & (dictionary.period[kind] > np.pi)
    excess += one_way * np.maximum(-mean[:, SPEED] - dictionary.reverses[kind] * limit / 4, 0)
    return -np.minimum(excess**2 / (motion.velocity_variance(hypotheses.covariance) + (0.1 * limit) ** 2) / 2, 8.0)


def prune(scene: Scene, depth: float, most: Array) -> None:
    """Drop hypotheses `depth` below their track's best, twins of better ones, and all but the `most` (tracks,) best."""
    hypotheses, count, posterior = scene.hypotheses, len(scene), scene.posterior()
    if len(hypotheses) <= count + 1 and most.all():
        return
    drop = posterior < groups.maximum(hypotheses.track, posterior, count)[hypotheses.track] - depth
    order = count + np.lexsort((-posterior[count:], hypotheses.track[count:]))
    track, kind, heading = hypotheses.track[order], hypotheses.kind[order], hypotheses.mean[order, HEADING]
    first = groups.best(
        track * len(scene.dictionary.names) + kind, posterior[order], count * len(scene.dictionary.names)
    )
    better = first[track * len(scene.dictionary.names) + kind]
    alike = np.abs(wrap(heading - heading[better], scene.dictionary.period[kind])) < SAME_HEADING
    drop[order] |= alike & (better != np.arange(len(order)))
    order = order[~drop[order]]
    drop[order] = groups.rank(hypotheses.track[order]) >= most[hypotheses.track[order]]
    scene.drop(drop)


def twins(scene: Scene, track: Array, kind: Array, heading: Array) -> Array:
    """For each of these candidates, a hypothesis that stands for it already, or NONE."""
    hypotheses, kinds = scene.hypotheses, len(scene.dictionary.names)
    keys, wanted = hypotheses.track * kinds + hypotheses.kind, track * kinds + kind
    order = np.argsort(keys, kind="stable")
    first, last = np.searchsorted(keys[order], wanted), np.searchsorted(keys[order], wanted + 1)
    rival, candidate = groups.ranges(first, last - first)
    turn = wrap(heading[candidate] - hypotheses.mean[order[rival], HEADING], scene.dictionary.period[kind[candidate]])
    alike = np.abs(turn) < SAME_HEADING
    found = np.full(len(track), groups.NONE)
    found[candidate[alike]] = order[rival[alike]]
    return found
