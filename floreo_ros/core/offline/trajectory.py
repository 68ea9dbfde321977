"""The states of an object that moves, by an iterated Rauch-Tung-Striebel smoother."""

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
from ..robust import ROUNDS
from ..shapes.dictionary import Dictionary
from ..tracking import motion, predictor, shaper
from .poses import Constraints, SizePrior, robust_weight

_GUESS_SCANS = 2.0  # The first guess is blurred over about so many scans.
_LEAST_VARIANCE = 1e-10  # A variance that keeps the covariance of a class with no process noise regular.
WAITING_STD = 0.3  # Times `stationary_speed`: how loosely an object is held while it waits.


def trajectory(
    dictionary: Dictionary, size: SizePrior, time: Array, constraints: Constraints, stationary_speed: float
) -> tuple[Array, Array]:
    """The means (n, 9) and covariances (n, 9, 9) at these times, from the first constraint to the last.

    Each Gauss-Newton step on the whole path is solved by the linear smoother. Front and back are left open.
    """
    kind, prior = size.kind, _prior(dictionary, size)
    period, rows = min(dictionary.period[kind], np.pi), constraints.step - constraints.step[0]
    mean = _first_guess(dictionary, kind, time, constraints, period)
    for attempt in range(ROUNDS):
        errors = constraints.errors(mean[rows[:, None], FITTED], period)
        of_fits = constraints.normal_equations(errors, robust_weight(errors))
        information, pull = np.zeros((len(mean), SIZE, SIZE)), np.zeros((len(mean), SIZE))
        np.add.at(information, (rows[:, None, None], FITTED[:, None], FITTED), of_fits[0])
        np.add.at(pull, (rows[:, None], FITTED), of_fits[1])
        if attempt and stationary_speed > 0:
            _hold(mean, information, pull, stationary_speed)
        mean[:, LENGTH:] = mean[0, LENGTH:]
        pull[0] += np.linalg.solve(prior, _usual(dictionary, size, mean[0]) - mean[0])
        change, covariance = rts_smooth(
            LinearSystem(prior, *_dynamics(dictionary, kind, time, mean), information, pull)
        )
        mean = mean + change
    return mean, covariance


def _first_guess(dictionary: Dictionary, kind: int, time: Array, constraints: Constraints, period: float) -> Array:
    def spread(values: Array, steps: Array) -> Array:
        return np.interp(np.arange(len(time)), steps - constraints.step[0], values)

    def blurred(values: Array) -> Array:
        return gaussian_filter1d(values, _GUESS_SCANS, mode="nearest")

    mean, places = np.zeros((len(time), SIZE)), spread(position(constraints.pose), constraints.step)
    mean[:, :2], mean[:, LENGTH:] = as_pairs(places), 1.0
    turned = constraints.take(np.flatnonzero(constraints.root[:, :, HEADING].any(axis=1)))
    if len(turned):
        cycles = 2 * np.pi / period
        axes = blurred(spread(np.exp(1j * cycles * turned.pose[:, HEADING]), turned.step))
        mean[:, HEADING] = np.unwrap(np.angle(axes)) / cycles
        mean[:, LENGTH:] = np.median(turned.pose[:, 3:], axis=0)
    if len(mean) > 1:
        course = blurred(np.gradient(places)) / np.maximum(blurred(np.gradient(time)), 1e-6)
        mean[:, [SPEED, SIDEWAYS]] = as_pairs(course * np.exp(-1j * mean[:, HEADING]))
        mean[:, SIDEWAYS] *= ~dictionary.aligned[kind]
    return mean


def _usual(dictionary: Dictionary, size: SizePrior, first: Array) -> Array:
    """The mean of the prior: any pose and speed, and the track's size."""
    usual = first.copy()
    usual[[ACCELERATION, TURN_RATE]], usual[LENGTH:] = 0.0, size.scales
    usual[SIDEWAYS] *= ~dictionary.aligned[size.kind]
    return usual


def _prior(dictionary: Dictionary, size: SizePrior) -> Array:
    kind, std = size.kind, np.zeros(SIZE)
    std[X:HEADING], std[HEADING] = 10 * dictionary.radius.max(), 1.0
    std[[ACCELERATION, TURN_RATE]] = shaper.ONSET * dictionary.process_noise[kind, [ACCELERATION, TURN_RATE]]
    std[SPEED] = dictionary.max_speed[kind] / 3
    std[SIDEWAYS] = dictionary.slip[kind] if dictionary.aligned[kind] else std[SPEED]
    prior = np.diag(std**2 + _LEAST_VARIANCE)
    prior[LENGTH:, LENGTH:] = size.covariance
    return prior


def _dynamics(dictionary: Dictionary, kind: int, time: Array, mean: Array) -> tuple[Array, Array, Array]:
    """The transitions, shifts and noises of changes to the states `mean`. The size is one for all scans."""
    interval, kinds = np.diff(time), np.array([kind])
    (noise,) = predictor.process_noise(dictionary, kinds)
    if dictionary.walks[kind]:  # Its heading stays put here, and its velocity turns.
        noise[[HEADING, TURN_RATE]] = 0.0
    moved, by_state, by_noise = motion.step(mean[:-1], interval, predictor.grip(dictionary, kinds, interval))
    by_noise *= noise * np.sqrt(interval / motion.NOISE_INTERVAL)[:, None, None]
    return by_state, moved - mean[1:], by_noise @ transposed(by_noise) + _LEAST_VARIANCE * np.eye(SIZE)


def _hold(mean: Array, information: Array, pull: Array, stationary_speed: float) -> None:
    """Measure a velocity of zero where the object waits, in place."""
    waiting = np.abs(velocity(mean)) < stationary_speed
    firmness = waiting / (WAITING_STD * stationary_speed) ** 2
    for index in (SPEED, SIDEWAYS):
        information[:, index, index] += firmness
        pull[:, index] -= firmness * mean[:, index]


@dataclass(frozen=True, eq=False)
class LinearSystem:
    """x[k + 1] = transition[k] x[k] + shift[k] + noise, and x[0] has the mean zero and the covariance `prior`.

    What is measured at step k has the log likelihood -xᵀ information[k] x / 2 + pull[k] · x.
    """

    prior: Array  # (d, d)
    transition: Array  # (n - 1, d, d)
    shift: Array  # (n - 1, d)
    noise: Array  # (n - 1, d, d)
    information: Array  # (n, d, d)
    pull: Array  # (n, d)


def rts_smooth(system: LinearSystem) -> tuple[Array, Array]:
    """The means (n, d) and covariances (n, d, d) of the states, given all measurements."""
    mean, covariance, expected, spread = _filter(system)
    gains = transposed(np.linalg.solve(spread[1:], system.transition @ covariance[:-1]))
    for step in range(len(gains) - 1, -1, -1):
        gain = gains[step]
        mean[step] += gain @ (mean[step + 1] - expected[step + 1])
        covariance[step] += gain @ (covariance[step + 1] - spread[step + 1]) @ gain.T
    return mean, (covariance + transposed(covariance)) / 2


def _filter(system: LinearSystem) -> tuple[Array, Array, Array, Array]:
    """Each step's mean and covariance after its measurement, and before it."""
    mean, expected = np.zeros_like(system.pull), np.zeros_like(system.pull)
    covariance, spread = np.empty_like(system.information), np.empty_like(system.information)
    spread[0], identity = system.prior, np.eye(len(system.prior))
    for step, (information, pull) in enumerate(zip(system.information, system.pull, strict=True)):
        if step:
            transition = system.transition[step - 1]
            expected[step] = transition @ mean[step - 1] + system.shift[step - 1]
            spread[step] = transition @ covariance[step - 1] @ transition.T + system.noise[step - 1]
        corrected = np.linalg.solve(identity + spread[step] @ information, spread[step])
        covariance[step] = (corrected + corrected.T) / 2
        mean[step] = expected[step] + covariance[step] @ (pull - information @ expected[step])
    return mean, covariance, expected, spread
