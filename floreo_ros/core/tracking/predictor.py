"""Move every hypothesis on to the time of a scan."""

from __future__ import annotations

import numpy as np

from ..geometry import Array
from ..models.state import LENGTH, SIDEWAYS, SIZE, SPEED, WIDTH, position
from ..shapes.dictionary import Dictionary
from . import motion
from .scene import Scene

_SLIP_TIME = 0.3  # s. How soon tyres or a fin take out a sideways speed.
_SIZE_DRIFT = 0.02  # Of the class's spread, per 0.1 s: lets a better view mend a size that a poor one gave.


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
    noise, aligned = np.empty((len(kind), SIZE)), dictionary.aligned[kind]
    noise[:, :SIDEWAYS] = dictionary.process_noise[kind]
    slip = dictionary.slip[kind] * np.sqrt(2 * motion.NOISE_INTERVAL / _SLIP_TIME)
    noise[:, SIDEWAYS] = np.where(aligned, slip, noise[:, SPEED])
    # A size never becomes less certain than its class's spread.
    spread, sizes = dictionary.size_spread[kind], [LENGTH, WIDTH]
    noise[:, LENGTH:] = _SIZE_DRIFT * spread * (covariance[:, sizes, sizes] < spread**2)
    grip = np.where(aligned, np.exp(-max(interval, 0.0) / _SLIP_TIME), 1.0)
    return motion.predict(mean, covariance, interval, noise, grip)
