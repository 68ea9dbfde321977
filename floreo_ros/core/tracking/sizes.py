"""The sizes that ends out of sight are taken to have. Cars are longer in one country than in another."""

from __future__ import annotations

import numpy as np

from ..geometry import Array
from ..models.state import FITTED, LENGTH, Belief, Hypotheses
from . import tracker
from .scene import Scene

_FADING = 0.4  # Times the rate at which evidence fades.
_DICTIONARY = 1.0  # The members that a class's own size counts for, beside those in sight.
_SURE = 2.0  # Log odds from which a track is a member.


def loosen(belief: Belief, hypotheses: Hypotheses, renewal: Array) -> tuple[Array, Array]:
    """The states, with sizes that have gone back towards the usual one as far as the looks that gave them fade.

    Returns only push an end outwards, so a size that a stray one gave would stay. The seen faces keep their places.
    """
    mean, covariance, kept = hypotheses.mean, hypotheses.covariance, (1 - _FADING * renewal)[:, None]
    usual, spread = belief.usual_size[hypotheses.kind], belief.dictionary.size_covariance[hypotheses.kind]
    loosened = spread + kept[:, None] ** 2 * (covariance[:, LENGTH:, LENGTH:] - spread)
    return tracker.correct_fitted(mean, covariance, FITTED[3:], usual + kept * (mean[:, LENGTH:] - usual), loosened)


def learn_usual(scene: Scene) -> None:
    """One step of expectation maximisation. A member whose ends are unseen has the usual size, and changes nothing."""
    rows, odds = scene.best_classes()
    members = rows[(odds > _SURE) & (scene.tracks.point_count > 0)]
    is_of = scene.hypotheses.kind[members] == np.arange(len(scene.usual_size))[:, None]
    count = is_of.sum(axis=1, keepdims=True)
    mean = (is_of @ scene.hypotheses.mean[members, LENGTH:] + _DICTIONARY) / (count + _DICTIONARY)
    scene.usual_size = np.where(count > 0, mean, scene.usual_size)
