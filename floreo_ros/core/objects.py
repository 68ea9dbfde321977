"""What comes out of the pipeline."""

from __future__ import annotations

from dataclasses import dataclass

from .geometry import Array

HEADING_UNKNOWN, HEADING_AXIS_ONLY, HEADING_KNOWN = 0, 1, 2


@dataclass(frozen=True, eq=False)
class TrackedObject:
    """One object at one scan, in SI units and the tracking frame. The fields are those of the JSON form.

    classes: every class and `unknown`, most probable first.
    x, y: the polygon's area centroid. z: the object's base.
    speed, sideways_speed: along the heading and to its left.
    covariance: (36,), row-major, of x, y, heading, speed, acceleration and turn_rate.
    polygon: (n, 2), counter-clockwise, not closed.
    """

    id: int
    label: str
    classes: dict[str, float]
    existence_probability: float
    x: float
    y: float
    heading: float
    speed: float
    acceleration: float
    turn_rate: float
    covariance: Array
    polygon: Array
    point_count: int
    z: float
    sideways_speed: float
    sideways_speed_variance: float
    length: float
    width: float
    height: float
    heading_status: int
    is_stationary: bool
    first_seen_ns: int
    last_seen_ns: int
