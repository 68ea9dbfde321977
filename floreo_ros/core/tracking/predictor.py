"""Move every hypothesis on to the time of a scan."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from ..geometry import Array
from ..models.state import SIDEWAYS, SIZE, SPEED, X, Y, position
from ..shapes.dictionary import Dictionary
from . import motion
from .scene import Scene

_SLIP_TIME = 0.3  # s. How soon tyres or a fin take out a sideways speed.


def predict(scene: Scene, interval: float, drift: Array | float) -> None:
    """drift: for each hypothesis, the variance that the odometry adds to each axis of its position."""
    hypotheses = scene.hypotheses
    hypotheses.previous = position(hypotheses.mean)
    hypotheses.travel += interval * hypotheses.mean[:, SPEED] * ~scene.tracks.resting[hypotheses.track]
    shapeless, classed = slice(len(scene)), slice(len(scene), None)
    noise = scene.dictionary.process_noise[-1, SPEED]
    motion.drift_on(hypotheses.mean[shapeless], hypotheses.covariance[shapeless], interval, noise)
    hypotheses.mean[classed], hypotheses.covariance[classed] = predicted(
        scene.dictionary, hypotheses.kind[classed], hypotheses.mean[classed], hypotheses.covariance[classed], interval
    )
    hypotheses.covariance[:, X, X] += drift
    hypotheses.covariance[:, Y, Y] += drift


def predicted(
    dictionary: Dictionary, kind: Array, mean: Array, covariance: Array, interval: float
) -> tuple[Array, Array]:
    """States `interval` seconds later, each moving as its class does."""
    return motion.predict(mean, covariance, interval, process_noise(dictionary, kind), grip(dictionary, kind, interval))


def process_noise(dictionary: Dictionary, kind: Array) -> Array:
    """(n, 9): standard deviations for each `motion.NOISE_INTERVAL`."""
    return _noise_of_classes(dictionary).take(kind, 0)


@lru_cache(maxsize=4)
def _noise_of_classes(dictionary: Dictionary) -> Array:
    noise = np.zeros((len(dictionary.names), SIZE))
    noise[:, :SIDEWAYS] = dictionary.process_noise
    slip = dictionary.slip * np.sqrt(2 * motion.NOISE_INTERVAL / _SLIP_TIME)
    noise[:, SIDEWAYS] = np.where(dictionary.aligned, slip, noise[:, SPEED])
    return noise


def grip(dictionary: Dictionary, kind: Array, interval: Array | float) -> Array:
    """The share of a sideways speed that is left after the interval."""
    return np.exp(-np.maximum(interval, 0.0) / _SLIP_TIME * dictionary.aligned[kind])
