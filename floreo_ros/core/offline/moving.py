"""The states of a thing that moves: Gauss-Newton steps on the whole path, each solved by the linear smoother."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ..geometry import Array, as_pairs, transposed
from ..models.state import (
    ACCELERATION,
    FITTED,
    HEADING,
    LENGTH,
    SIDEWAYS,
    SIZE,
    SPEED,
    TURN_RATE,
    X,
    position,
    velocity,
)
from ..shapes.dictionary import Dictionary
from ..tracking import motion, predictor
from . import rts
from .constraints import Constraints, trust
from .sizes import Body

_STEPS = 3
_GUESS_SCANS = 2.0  # The first guess is blurred over about so many scans.
_ONSET = 7.0  # The first acceleration and turn rate are uncertain by this many steps of their process noise.
_JITTER = 1e-10  # A variance that keeps the covariance of a class with no process noise regular.
_HOLD = 0.3  # Times `stationary_speed`: how loosely a thing is held while it waits.
_FIRST_EXCUSE = 3.0  # The first guess is rough, so an error must be this many times larger to make an outlier.


@dataclass(frozen=True, eq=False)
class Span:
    """The scans in which an object exists."""

    first: int  # Slot.
    time: Array


def travel(
    dictionary: Dictionary, body: Body, span: Span, constraints: Constraints, stationary_speed: float
) -> tuple[Array, Array]:
    """The means (n, 9) and covariances (n, 9, 9) in each scan of the span. Front and back are not settled."""
    kind, prior = body.kind, _prior(dictionary, body)
    period, step = min(dictionary.period[kind], np.pi), constraints.slot - span.first
    mean = _first_guess(dictionary, kind, span, constraints, period)
    for attempt in range(_STEPS):
        errors = constraints.errors(mean[step[:, None], FITTED], period)
        of_looks = constraints.normal_equations(errors, trust(errors / (1 if attempt else _FIRST_EXCUSE)))
        information, pull = np.zeros((len(mean), SIZE, SIZE)), np.zeros((len(mean), SIZE))
        np.add.at(information, (step[:, None, None], FITTED[:, None], FITTED), of_looks[0])
        np.add.at(pull, (step[:, None], FITTED), of_looks[1])
        if attempt and stationary_speed > 0:
            _hold(mean, information, pull, stationary_speed)
        mean[:, LENGTH:] = mean[0, LENGTH:]
        pull[0] += np.linalg.solve(prior, _usual(dictionary, body, mean[0]) - mean[0])
        change, covariance = rts.smooth(rts.System(prior, *_dynamics(dictionary, kind, span, mean), information, pull))
        mean = mean + change
    return mean, covariance


def _first_guess(dictionary: Dictionary, kind: int, span: Span, constraints: Constraints, period: float) -> Array:
    def spread(values: Array, slots: Array) -> Array:
        return np.interp(np.arange(len(span.time)), slots - span.first, values)

    def blurred(values: Array) -> Array:
        return gaussian_filter1d(values, _GUESS_SCANS, mode="nearest")

    mean, places = np.zeros((len(span.time), SIZE)), spread(position(constraints.pose), constraints.slot)
    mean[:, :2], mean[:, LENGTH:] = as_pairs(places), 1.0
    turned = constraints.take(np.flatnonzero(constraints.root[:, :, HEADING].any(axis=1)))
    if len(turned):
        cycles = 2 * np.pi / period
        axes = blurred(spread(np.exp(1j * cycles * turned.pose[:, HEADING]), turned.slot))
        mean[:, HEADING] = np.unwrap(np.angle(axes)) / cycles
        mean[:, LENGTH:] = np.median(turned.pose[:, 3:], axis=0)
    if len(mean) > 1:
        course = blurred(np.gradient(places)) / np.maximum(blurred(np.gradient(span.time)), 1e-6)
        mean[:, [SPEED, SIDEWAYS]] = as_pairs(course * np.exp(-1j * mean[:, HEADING]))
        mean[:, SIDEWAYS] *= ~dictionary.aligned[kind]
    return mean


def _usual(dictionary: Dictionary, body: Body, first: Array) -> Array:
    """The mean of the prior: any pose and speed, and the body's size."""
    usual = first.copy()
    usual[[ACCELERATION, TURN_RATE]], usual[LENGTH:] = 0.0, body.scales
    usual[SIDEWAYS] *= ~dictionary.aligned[body.kind]
    return usual


def _prior(dictionary: Dictionary, body: Body) -> Array:
    kind, std = body.kind, np.zeros(SIZE)
    std[X:HEADING], std[HEADING] = 10 * dictionary.radius.max(), 1.0
    std[[ACCELERATION, TURN_RATE]] = _ONSET * dictionary.process_noise[kind, [ACCELERATION, TURN_RATE]]
    std[SPEED] = dictionary.max_speed[kind] / 3
    std[SIDEWAYS] = dictionary.slip[kind] if dictionary.aligned[kind] else std[SPEED]
    prior = np.diag(std**2 + _JITTER)
    prior[LENGTH:, LENGTH:] = body.covariance
    return prior


def _dynamics(dictionary: Dictionary, kind: int, span: Span, mean: Array) -> tuple[Array, Array, Array]:
    """The transitions, shifts and noises of changes to the states `mean`. The size is one for all scans."""
    interval, kinds = np.diff(span.time), np.array([kind])
    (noise,) = predictor.process_noise(dictionary, kinds)
    if dictionary.walks[kind]:  # Its heading stays put here, and its velocity turns.
        noise[[HEADING, TURN_RATE]] = 0.0
    moved, by_state, by_noise = motion.step(mean[:-1], interval, predictor.grip(dictionary, kinds, interval))
    by_noise *= noise * np.sqrt(interval / motion.NOISE_INTERVAL)[:, None, None]
    return by_state, moved - mean[1:], by_noise @ transposed(by_noise) + _JITTER * np.eye(SIZE)


def _hold(mean: Array, information: Array, pull: Array, stationary_speed: float) -> None:
    """Measure a velocity of zero where the thing waits, in place."""
    waiting = np.abs(velocity(mean)) < stationary_speed
    firmness = waiting / (_HOLD * stationary_speed) ** 2
    for index in (SPEED, SIDEWAYS):
        information[:, index, index] += firmness
        pull[:, index] -= firmness * mean[:, index]
