"""The systematic error of a pose, which the filter does not see: the class's tolerance and the odometry's drift."""

from __future__ import annotations

import numpy as np

from ..geometry import Array, wrap
from ..models.state import HEADING, X, Y, position
from ..sensing.scan import Returns
from ..shapes.dictionary import Dictionary

_SPREAD_SHARE = 0.8  # The share of a class's spread of sizes by which a member's ends stay unsure.
_ROUGHNESS_SHARE = 0.3  # The same for its faces, whose bumps partly cancel.
_SWAY_RADII = 0.25  # Radii: how far a walker's centre strays from the middle of their limbs.
_DRIFT, _TURN_DRIFT = 1e-4, 1e-4  # Odometry's variance: m² for each metre, and rad² for each radian.


def systematic_error(dictionary: Dictionary, kind: Array, heading: Array) -> Array:
    """(n, 3, 3): of x, y and the heading. A member is not its class, and it shows the same faults in every look."""
    roughness, radius = dictionary.roughness[kind], dictionary.radius[kind]
    blur = (_ROUGHNESS_SHARE * roughness) ** 2 + (_SWAY_RADII * radius * dictionary.walks[kind]) ** 2
    along, across = blur + (_SPREAD_SHARE / 2 * dictionary.size_spread * dictionary.size).take(kind, 0).T ** 2
    level, deviator = (along + across) / 2, (along - across) / 2 * np.exp(2j * heading)
    error = np.zeros((len(kind), 3, 3))
    error[:, X, X], error[:, Y, Y] = level + deviator.real, level - deviator.real
    error[:, X, Y] = error[:, Y, X] = deviator.imag
    error[:, HEADING, HEADING] = (_ROUGHNESS_SHARE * roughness / (radius + 1e-9)) ** 2
    return error


class Drift:
    """Odometry errs as the robot drives and turns, so what stands still seems to creep."""

    def __init__(self) -> None:
        self._poses: dict[str, tuple[complex, float]] = {}

    def since_last(self, returns: Returns, mean: Array) -> Array | float:
        """The variance on each axis that the states have gained. Each sensor tells its share of the way."""
        place, yaw = self._poses.get(returns.sensor.name, (returns.position, returns.yaw))
        self._poses[returns.sensor.name] = returns.position, returns.yaw
        if (place, yaw) == (returns.position, returns.yaw):
            return 0.0
        way, turn = abs(returns.position - place), abs(float(wrap(returns.yaw - yaw)))
        return odometry_variance(way, turn, np.abs(position(mean) - returns.position))[0] / len(self._poses)


def odometry_variance(way: float, turn: float, distance: Array | float) -> tuple[Array | float, float]:
    """What so many metres and radians add to each axis of a place at that distance, and to a heading."""
    return _DRIFT * way + _TURN_DRIFT * turn * distance**2 / 2, _TURN_DRIFT * (turn + way)
