"""From smoothed states to those that are told: which end is the front, what rests, and what is still unsure."""

from __future__ import annotations

import numpy as np

from ..geometry import Array
from ..models.state import ACCELERATION, HEADING, SIDEWAYS, SPEED, TURN_RATE, position, velocity
from ..objects import HEADING_AXIS_ONLY, HEADING_KNOWN, HEADING_UNKNOWN
from ..settings import Config
from ..shapes.dictionary import Dictionary
from ..tracking import motion
from ..tracking.doubt import systematic_error
from ..tracking.rest import SURE_OF_FRONT
from .history import KEPT, States

_VAGUE = 0.4  # rad. A heading less certain than this is not known.
_AGREED = 0.8  # The mean cosine of the fitted headings from which they show the front: nine in ten.
_SETTLED = 2.5  # Times the live error that looks do not remove. The size is fixed here, and adds no doubt of its own.
_NOT_ESTIMATED = 100.0  # A variance. Zero would claim to know.


def finish(
    config: Config, dictionary: Dictionary, kind: int, mean: Array, covariance: Array, agreement: float
) -> States:
    """agreement: the mean cosine between the fitted headings and those of `mean`."""
    resting = np.abs(velocity(mean)) <= config.tracker.stationary_speed
    if dictionary.walks[kind] or kind == dictionary.unknown:
        mean, covariance = _face_course(mean, covariance, resting)
        status = np.where(resting, HEADING_UNKNOWN, HEADING_KNOWN)
    else:
        backwards, known = _front(dictionary, kind, mean, resting, agreement)
        mean, covariance = motion.turn_to(mean, covariance, mean[:, HEADING] + np.pi * backwards)
        vague = (covariance[:, HEADING, HEADING] > _VAGUE**2) | (dictionary.period[kind] < np.pi)
        status = np.where(vague, HEADING_UNKNOWN, HEADING_KNOWN if known else HEADING_AXIS_ONLY)
    if kind == dictionary.unknown:
        for index in (ACCELERATION, TURN_RATE):
            motion.forget(covariance, index, _NOT_ESTIMATED)
    else:
        covariance[:, :SPEED, :SPEED] += _SETTLED * systematic_error(
            dictionary, np.full(len(mean), kind), mean[:, HEADING]
        )
    mean[np.flatnonzero(resting)[:, None], [SPEED, ACCELERATION, SIDEWAYS]] = 0.0
    mean[:, TURN_RATE] *= ~(resting & dictionary.aligned[kind])
    return States(mean, covariance[:, KEPT[0], KEPT[1]].astype(np.float32), status.astype(np.uint8), resting)


def _front(dictionary: Dictionary, kind: int, mean: Array, resting: Array, agreement: float) -> tuple[bool, bool]:
    """Whether the states face backwards, and whether that is known. A thing travels further forwards than back."""
    steps = np.diff(position(mean)) * np.exp(-1j * mean[1:, HEADING])
    travelled = float(steps.real @ ~resting[1:]) * dictionary.aligned[kind]
    lopsided = dictionary.period[kind] > np.pi
    shown = lopsided and abs(agreement) > _AGREED
    if abs(travelled) > SURE_OF_FRONT * dictionary.length[kind] and not (shown and dictionary.reverses[kind]):
        return travelled < 0, True
    return agreement < 0, bool(shown)


def _face_course(mean: Array, covariance: Array, resting: Array) -> tuple[Array, Array]:
    """Turn to the way that it goes. While it rests, it faces as it did or will."""
    heading, going = mean[:, HEADING], np.flatnonzero(~resting)
    if len(going):
        heading = np.interp(np.arange(len(mean)), going, np.unwrap(np.angle(velocity(mean[going]))))
    mean, covariance = motion.turn_to(mean, covariance, heading)
    spread = covariance[:, SIDEWAYS, SIDEWAYS]
    motion.forget(covariance, HEADING, spread / (mean[:, SPEED] ** 2 + spread * 3 / np.pi**2 + 1e-12))
    return mean, covariance
