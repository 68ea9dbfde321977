"""A small robot with a laser drives up to a cart, past a pallet and a walker. Its path is laid down, not steered."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ..config import schema
from ..core.settings import PartSettings
from . import bodies, families, warehouse
from .fixtures import PERSON, member
from .frames import Frame
from .lidar import record
from .sensors import SENSORS
from .trajectories import State, driven, standing

LASER = SENSORS["laser"]
_FRAME = families.legged("cart", 1.0, 0.66, 0.85, legs=4, thickness=0.06)
_SHELF = PartSettings("shelf", _FRAME.vertices, bottom=0.36, top=0.4)
CLASSES = (replace(_FRAME, parts=(*_FRAME.parts, _SHELF)), families.slab("pallet", 1.2, 0.8, 0.15, runners=0))
_ROOM = 7.4, 4.8  # m
_CART, _PALLET = State(2.3, 0.8, 0.4), State(-1.6, 1.4, -0.1)
_START, _STAND_OFF, _DRIVE = complex(-2.6, -1.2), 0.85, 7.0  # m from the cart's middle at the end, and s to there.


def parameters() -> dict[str, Any]:
    """The keys to layer over `indoor`."""
    return warehouse.parameters(LASER, CLASSES) | {schema.POSES: ("cart",), schema.SCENERY: True}


def frames(rng: np.random.Generator, duration: float, rate: float) -> Iterator[Frame]:
    length, width = _ROOM
    walls = [bodies.block(standing(x * length / 2, 0), bodies.box(0.1, width), 2.5) for x in (-1, 1)]
    walls += [bodies.block(standing(0, y * width / 2), bodies.box(length, 0.1), 2.5) for y in (-1, 1)]
    things = [
        replace(member(entry, rng), path=standing(at.x, at.y, at.heading))
        for entry, at in zip(CLASSES, (_CART, _PALLET), strict=True)
    ]
    stroll = driven(State(0.1, 1.8, -1.4), [0, 2.5, 4, 5.5, 6], [0.8, 0.8, 0.8, 0.7, 0], [0, 0, 0.7, 0.3, 0])
    walker = bodies.person(stroll, rng, PERSON)
    return record(replace(LASER, rate=rate), _approach, [*things, walker, *walls], rng, duration)


def _approach(time: float) -> State:
    """A Bézier curve that ends in line with the cart, with a gentle start and stop."""
    ahead = np.exp(1j * _CART.heading)
    end = complex(_CART.x, _CART.y) - _STAND_OFF * ahead
    a, b, c, d = _START, _START + 1.8, end - 1.5 * ahead, end
    phase = np.pi * min(time / _DRIVE, 1.0)
    u, pace = (1 - np.cos(phase)) / 2, np.pi * np.sin(phase) / (2 * _DRIVE)
    place = (1 - u) ** 3 * a + 3 * u * (1 - u) * ((1 - u) * b + u * c) + u**3 * d
    tangent = 3 * ((1 - u) ** 2 * (b - a) + 2 * u * (1 - u) * (c - b) + u**2 * (d - c))
    return State(place.real, place.imag, float(np.angle(tangent)), abs(tangent) * pace)
