"""Scenes on the ground: a street, and a hall."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from . import bodies
from .bodies import Body, block, box, oval
from .frames import Frame
from .lidar import Lidar, record
from .trajectories import Path, State, driven, standing, straight

SCANNER = Lidar(beams=1, columns=720, height=0.07, reach=20.0, noise_std=0.01, scored_range=7.0, fewest_points=4)
_STREET_SPEED = 6.0


def street(lidar: Lidar, rng: np.random.Generator, duration: float) -> Iterator[Frame]:
    """A drive down a street with parked and moving traffic, people, houses, hedges, trees and posts."""
    length = _STREET_SPEED * duration
    scene = [*_scenery(rng, -45.0, length + 45), *_parked(rng, -35.0, length + 40), *_traffic(rng, duration)]
    return record(lidar, straight(0, -1.8, 0, _STREET_SPEED), scene, rng, duration)


def hall(lidar: Lidar, rng: np.random.Generator, duration: float) -> Iterator[Frame]:
    """A robot with a planar scanner among people, pallets, a trolley and another robot."""
    end = max(duration, 12.0)

    def circle(x: float, y: float, heading: float, speed: float, radius: float) -> Path:
        return driven(State(x, y, heading), [0, end], [speed, speed], [speed / radius] * 2)

    walls = [(0, 6, 0), (0, -6, 0), (8, 0, np.pi / 2), (-8, 0, np.pi / 2)]
    scene = [
        *(block(standing(*wall), box(16, 0.2), 3) for wall in walls),
        *(block(standing(x, y), oval(0.1, 0.1), 3) for x, y in ((-2.0, -4.5), (5.5, 4.5))),
        *(bodies.pallet(standing(x, y, rng.uniform(0, np.pi))) for x, y in ((3.5, -3.5), (-4, 3))),
        block(circle(-3.5, -1.5, np.pi, 0.5, 1.5), box(0.9, 0.58), 1.0, "trolley"),
        block(circle(4.5, -1.2, 0, 0.6, 1.3), box(0.6, 0.44, 0.06), 0.4, "small_robot"),
        bodies.person(circle(0, 1.8, 0, 1.1, 1.6), rng, "person"),
        bodies.person(circle(0.5, -2, 0, 0.9, -1.3), rng, "person"),
    ]
    return record(lidar, circle(0, -0.8, 0, 0.3, 0.8), scene, rng, duration)


def _scenery(rng: np.random.Generator, start: float, end: float) -> Iterator[Body]:
    for side in (1, -1):
        yield block(standing((start + end) / 2, 8.6 * side), box(end - start, 4.4), 0.12)
        x = start
        while x < end:
            length = rng.uniform(9, 18)
            yield block(standing(x + length / 2, side * rng.uniform(17, 19)), box(length, 8), rng.uniform(5, 9))
            kind = rng.integers(3)
            if kind == 0:
                yield bodies.bush(standing(x + length / 2, 11.6 * side), length - 2, 1.2, rng.uniform(1.1, 2.0))
            elif kind == 1:
                yield block(standing(x + length / 2, 11.2 * side), box(length - 2, 0.25), rng.uniform(0.8, 1.8))
            else:
                yield bodies.bush(
                    standing(x + 3, 12 * side), rng.uniform(1.2, 2.6), rng.uniform(1.2, 2.6), rng.uniform(0.8, 2.2)
                )
            spot = standing(x + rng.uniform(0, length), 7.1 * side)
            yield (
                bodies.tree(spot)
                if rng.random() < 0.4
                else block(spot, oval(0.14, 0.14), rng.choice([1.0, 1.7, 2.6, 6.0]))
            )
            x += length + rng.uniform(1, 5)


def _parked(rng: np.random.Generator, start: float, end: float) -> Iterator[Body]:
    for side in (1, -1):
        x = start + rng.uniform(0, 6)
        while x < end:
            path = standing(x, side * 5.2 + rng.normal(0, 0.1), np.pi * (side > 0) + rng.normal(0, 0.03))
            yield (bodies.van if rng.random() < 0.15 else bodies.car)(path, rng)
            x += rng.choice([6.6, 7.2, 14.0, 20.0])


def _traffic(rng: np.random.Generator, duration: float) -> Iterator[Body]:
    times = np.linspace(0, max(duration, 8.0), 5).tolist()
    yield bodies.car(driven(State(13, -1.7, 0), times, [6, 8, 7, 4.5, 6], [0] * 5), rng)
    yield bodies.van(straight(-16, -1.9, 0, _STREET_SPEED), rng)
    yield bodies.cyclist(straight(9, -3.55, 0, 4.8), rng)
    oncoming = [bodies.car, bodies.bus, bodies.car, bodies.truck, bodies.cyclist]
    for number in range(int(duration / 2) + 1):
        make = oncoming[number % len(oncoming)]
        yield make(straight(30 + 28.0 * number, 3.4 if make is bodies.cyclist else 1.5, np.pi, 7.0), rng)
    for number in range(int(duration * _STREET_SPEED / 14) + 2):
        side, speed = (-1) ** number, rng.uniform(1.1, 1.6) * (number % 4 != 3)
        yield bodies.person(
            straight(14.0 * number + 4, side * rng.uniform(8.2, 9.8), np.pi * rng.integers(2), speed), rng
        )
