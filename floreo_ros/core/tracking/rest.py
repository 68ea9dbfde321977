"""How objects move, beyond the filter: standing still, and which end is the front."""

from __future__ import annotations

import numpy as np

from ..geometry import Array, which, wrap
from ..models.state import ACCELERATION, HEADING, MOVING_ODDS, SIDEWAYS, SPEED, TURN_RATE, WALKING_SPEED, velocity
from . import motion, tracker
from .scene import Scene

_SIGNIFICANT_STDS = 2.0  # Standard deviations from which a speed is believed.
_RESTING_STD = 1.6  # Times `stationary_speed`: how loosely a standing object is held, so that it can pull away.
SURE_OF_FRONT = 0.5  # Lengths of travel after which the front is known.


def judge_rest(scene: Scene, stationary_speed: float, interval: float) -> None:
    """Decide which tracks stand still, and hold their states to it.

    A lidar's view of an object changes as the sensor moves, and that looks like motion. So its speed is believed
    only as far as the object is seen to take or leave space.
    """
    tracks, hypotheses = scene.tracks, scene.hypotheses
    leaders, outlined, seen = scene.leaders(), tracks.last_outlined >= 0, tracks.point_count > 0
    speed = np.hypot(hypotheses.mean[leaders, SPEED], hypotheses.mean[leaders, SIDEWAYS])
    std = np.sqrt(np.maximum(hypotheses.covariance[leaders, SPEED, SPEED], 0))
    changing = tracks.is_changing
    doubted = outlined & (leaders < len(scene)) & ~changing
    moving = ~doubted & (speed > np.maximum(stationary_speed, np.where(changing, std, _SIGNIFICANT_STDS * std)))
    tracks.resting = np.where(seen, ~moving, tracks.resting)
    plainly = ~outlined | ((tracks.change > MOVING_ODDS) & (tracks.point_count >= 5))
    step = np.minimum(speed * (max(interval, 0.0) / max(stationary_speed, 1e-9)), 0.7)  # No single scan decides.
    tracks.moved += step * (moving & plainly & seen & (tracks.hits >= 2))
    if not np.count_nonzero(tracks.resting):
        return

    settled = tracks.stands & ((tracks.change < 0) | (std < stationary_speed))
    hidden = outlined & ~seen  # It would glide off at a speed that is denied.
    held = tracks.resting & (tracks.change <= 0) & (settled | hidden)
    rows = which(held[hypotheses.track])
    if len(rows):
        _hold(scene, rows, (_RESTING_STD * stationary_speed) ** 2)


def _hold(scene: Scene, rows: Array, variance: float) -> None:
    """Measure no motion in these hypotheses, which rise. variance: of their speeds."""
    hypotheses, classed = scene.hypotheses, slice(rows.searchsorted(len(scene)), None)
    mean, covariance = hypotheses.mean.take(rows, 0), hypotheses.covariance.take(rows, 0)
    for index in (SPEED, SIDEWAYS):
        tracker.correct_component(mean, covariance, index, 0.0, variance)
    cannot_spin = np.where(scene.dictionary.aligned[hypotheses.kind[rows[classed]]], 0.03**2, 0.5**2)
    for index, of_index in ((ACCELERATION, 9 * variance), (TURN_RATE, cannot_spin)):  # `unknown` has neither.
        tracker.correct_component(mean[classed], covariance[classed], index, 0.0, of_index)
    hypotheses.mean[rows], hypotheses.covariance[rows] = mean, covariance


def face_forward(scene: Scene, stationary_speed: float) -> None:
    """Turn round the outlines that look the same from behind and travel backwards, and face walkers their way."""
    hypotheses, dictionary = scene.hypotheses, scene.dictionary
    moving = ~scene.tracks.resting[hypotheses.track]
    backing = hypotheses.mean[:, SPEED] < ~moving * -stationary_speed
    rows = which(backing & dictionary.aligned[hypotheses.kind])
    if len(rows):
        _turn_round(scene, rows)
    rows = which(moving & dictionary.walks[hypotheses.kind])
    if len(rows):
        _face_course(scene, rows)


def _turn_round(scene: Scene, backing: Array) -> None:
    """Unless their front shows, or they have come so far that they are more likely in reverse."""
    hypotheses, dictionary, kind = scene.hypotheses, scene.dictionary, scene.hypotheses.kind[backing]
    too_fast = hypotheses.mean[backing, SPEED] < -(dictionary.reverses[kind] * dictionary.max_speed[kind] / 5)
    unsure = hypotheses.travel[backing] <= SURE_OF_FRONT * dictionary.length[kind]
    rows = backing[(unsure | too_fast) & (dictionary.period[kind] <= np.pi)]
    if len(rows):
        _turn(scene, rows, hypotheses.mean[rows, HEADING] + np.pi)
        hypotheses.travel[rows] = np.maximum(-hypotheses.travel[rows], 0)


def _face_course(scene: Scene, walking: Array) -> None:
    mean, period = scene.hypotheses.mean[walking], scene.dictionary.period[scene.hypotheses.kind[walking]]
    course = velocity(mean)
    gain = np.minimum(np.abs(course) / WALKING_SPEED, 1) ** 2
    _turn(scene, walking, mean[:, HEADING] + gain * wrap(np.angle(course) - mean[:, HEADING], period))


def _turn(scene: Scene, rows: Array, heading: Array) -> None:
    hypotheses = scene.hypotheses
    hypotheses.mean[rows], hypotheses.covariance[rows] = motion.turn_to(
        hypotheses.mean[rows], hypotheses.covariance[rows], heading
    )
