"""A spinning lidar or a planar scanner, by casting every ray against every prism."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..core import Scan
from ..core.geometry import Array, as_complex, as_pairs, place, wrap
from .bodies import Body, Prism
from .frames import Frame, stamp, truth_of
from .trajectories import Path

# Lowest and highest beam in degrees, after common sensors.
_ELEVATIONS = {1: (0.0, 0.0), 16: (-15.0, 15.0), 32: (-25.0, 10.0), 64: (-24.8, 2.0), 128: (-22.5, 22.5)}
BEAMS = tuple(_ELEVATIONS)
_STEPS_A_SECOND = 0.9  # Of each leg.


@dataclass(frozen=True)
class Lidar:
    """One beam makes a planar scanner. slope: the rise of the ground per metre along x; the sensor tilts with it."""

    beams: int = 64
    columns: int = 1440
    height: float = 1.8
    slope: float = 0.0
    rate: float = 10.0
    reach: float = 80.0
    noise_std: float = 0.02
    scored_range: float = 35.0
    fewest_points: int = 15  # Truth with fewer is marked `ignore`.
    name: str | None = None


def record(
    lidar: Lidar, carrier: Path, bodies: Sequence[Body], rng: np.random.Generator, duration: float
) -> Iterator[Frame]:
    for number in range(round(duration * lidar.rate)):
        yield look(lidar, carrier, bodies, rng, number / lidar.rate)


def look(lidar: Lidar, carrier: Path, bodies: Sequence[Body], rng: np.random.Generator, time: float) -> Frame:
    at = carrier(time)
    sensor = complex(at.x, at.y)
    bearings = at.heading + np.linspace(-np.pi, np.pi, lidar.columns, endpoint=False)
    slopes = np.tan(np.radians(np.linspace(*_ELEVATIONS[lidar.beams], lidar.beams)))
    # The scene is cast on level ground, and then sheared onto the slope.
    ranges = np.tile(np.where(slopes < 0, -lidar.height / np.minimum(slopes, -1e-9), np.inf), (lidar.columns, 1))
    struck = np.full(ranges.shape, -1)
    states = [body.path(time) for body in bodies]
    for number, (body, state) in enumerate(zip(bodies, states, strict=True)):
        for prism in body.prisms:
            swing = prism.stride * min(abs(state.speed), 1.0) * np.sin(2 * np.pi * _STEPS_A_SECOND * time + number)
            corners = as_complex(place(prism.outline + (swing, 0), state.x, state.y, state.heading)) - sensor
            if prism.fill:
                columns, distance = _cast(prism, corners, bearings, slopes, lidar.height, rng)
                struck[columns] = np.where(distance < ranges[columns], number, struck[columns])
                ranges[columns] = np.minimum(distance, ranges[columns])

    hit = ranges < lidar.reach
    column, beam = np.nonzero(hit)
    distance = ranges[hit] + rng.normal(0, lidar.noise_std, len(column))
    places = sensor + distance * np.exp(1j * bearings[column])
    points = np.column_stack(
        [places.real, places.imag, lidar.height + slopes[beam] * distance + lidar.slope * places.real]
    )
    origin = np.array([at.x, at.y, lidar.height + lidar.slope * at.x])
    misses = None
    if lidar.beams == 1:
        ends = as_pairs(sensor + lidar.reach * np.exp(1j * bearings[~hit[:, 0]]))
        misses = np.column_stack([ends, np.full(len(ends), origin[2])])
    counts = np.bincount(struck[hit] + 1, minlength=len(bodies) + 1)[1:].tolist()
    truth = [
        truth_of(number, body.label, body.outline, state, point_count=count, ignore=count < lidar.fewest_points)
        for number, (body, state, count) in enumerate(zip(bodies, states, counts, strict=True))
        if body.label
    ]
    region = as_pairs(sensor + lidar.scored_range * np.exp(2j * np.pi * np.arange(24) / 24))
    return Frame(Scan(stamp(time), points, lidar.name, origin, at.heading, misses), truth, region)


def _cast(
    prism: Prism, corners: Array, bearings: Array, slopes: Array, height: float, rng: np.random.Generator
) -> tuple[Array, Array]:
    """The columns that point at a prism, and each of their beams' ground distance to it (inf: none)."""
    middle = np.angle(corners.mean())
    spread = wrap(np.angle(corners) - middle)
    columns = np.arange(len(bearings))
    if np.ptp(spread) < np.pi:
        turn = wrap(bearings - middle)
        columns = columns[(turn >= spread.min()) & (turn <= spread.max())]
    start = corners * np.exp(-1j * bearings[columns, None])
    end = np.roll(start, -1, axis=1)
    crosses = (start.imag > 0) != (end.imag > 0)
    along = start.real + start.imag / np.where(crosses, start.imag - end.imag, 1) * (end.real - start.real)
    crossings = np.sort(np.where(crosses & (along > 0), along, np.inf), axis=1)
    # A beam is within the prism's heights over one stretch, and within its outline between each two crossings.
    limits = (np.array([[prism.bottom], [prism.top]]) - height) / np.where(slopes == 0, 1e-9, slopes)
    distance = np.full((len(columns), len(slopes)), np.inf)
    for entry in range(0, np.isfinite(crossings).sum(axis=1).max(initial=0) - 1, 2):
        first = np.maximum(crossings[:, entry, None], limits.min(axis=0))
        last = np.minimum(crossings[:, entry + 1, None], limits.max(axis=0))
        distance = np.minimum(distance, np.where(first <= last, first, np.inf))
    distance += prism.depth * rng.exponential(size=distance.shape)
    return columns, np.where(rng.random(distance.shape) < prism.fill, distance, np.inf)
