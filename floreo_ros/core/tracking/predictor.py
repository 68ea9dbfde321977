"""Move every hypothesis on to the time of a scan."""

from __future__ import annotations

import numpy as np

from ..geometry import Array
from ..models.state import SIDEWAYS, SIZE, SPEED, position
from ..shapes.dictionary import Dictionary
from . import motion
from .scene import Scene

_SLIP_TIME = 0.3  # s. How soon tyres or a fin take out a sideways speed.


def predict(scene: Scene, interval: float) -> None:
    hypotheses = scene.hypotheses
    hypotheses.previous = position(hypotheses.mean)
    hypotheses.travel += interval * hypotheses.mean[:, SPEED] * ~scene.tracks.resting[hypotheses.track]
    hypotheses.mean, hypotheses.covariance = predicted(
        scene.dictionary, hypotheses.kind, hypotheses.mean, hypotheses.covariance, interval
    )


def predicted(
    dictionary: Dictionary, kind: Array, mean: Array, covariance: Array, interval: float
) -> tuple[Array, Array]:
    """States `interval` seconds later, each moving as its class does."""
    noise, aligned = np.zeros((len(kind), SIZE)), dictionary.aligned[kind]
    noise[:, :SIDEWAYS] = dictionary.process_noise[kind]
    slip = dictionary.slip[kind] * np.sqrt(2 * motion.NOISE_INTERVAL / _SLIP_TIME)
    noise[:, SIDEWAYS] = np.where(aligned, slip, noise[:, SPEED])
    grip = np.where(aligned, np.exp(-max(interval, 0.0) / _SLIP_TIME), 1.0)
    return motion.predict(mean, covariance, interval, noise, grip)
