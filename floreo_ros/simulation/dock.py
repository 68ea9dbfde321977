"""A robot docks to the middle one of a row of carts, by the poses that it is given, while someone walks between.

A table of nearly a cart's size stands nearer. All is given in the odometry's frame, where drift makes the room creep.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ..config import schema
from ..core.geometry import wrap
from ..core.navigation.facing import Pose
from ..core.settings import PartSettings
from . import bodies, families, warehouse
from .bodies import Body
from .fixtures import PERSON, member
from .frames import Frame
from .lidar import look
from .sensors import SENSORS, Lidar
from .trajectories import State, carried, driven, standing

LABEL = "cart"
_LENGTH, _WIDTH = 1.0, 0.66
_FRAME = families.legged(LABEL, _LENGTH, _WIDTH, 0.85, legs=4, thickness=0.06)
_SHELF = PartSettings("shelf", _FRAME.vertices, bottom=0.36, top=0.4)
CLASSES = (replace(_FRAME, parts=(*_FRAME.parts, _SHELF)), families.slab("pallet", 1.2, 0.8, 0.15, runners=0))
_AHEAD, _LASER = Pose(0j, 0.0), SENSORS["laser"]
# Each sensor, and where it is on the robot.
RIGS: dict[str, list[tuple[Lidar, Pose]]] = {
    **{kind: [(SENSORS[kind], _AHEAD)] for kind in ("laser", "camera", "dome")},
    "three": [
        (replace(_LASER, name="main"), Pose(0.2j, 0.8)),
        (replace(_LASER, name="rear"), Pose(-0.5 - 0.2j, -2.4)),
        (replace(SENSORS["camera"], name="camera"), _AHEAD),
    ],
}
STAND_OFF = 0.75  # m from the cart's middle to the docked robot's.
_ROOM, _ROW = (7.4, 4.8), 2.3  # m: the room's size, and the x of the row.
_LEAST_RANGE = 0.3  # m, of all but a laser.
_SCALE_ERROR, _VEER = 0.02, 0.01  # The odometry's standard deviations: of ways and turns, and in rad a metre.
_ROUGH = 0.12  # m, that of the goal on each axis.
_FASTEST, _SLOWEST, _SHARPEST = 0.6, 0.02, 1.0  # m/s, m/s and rad/s.
_THERE = (0.002, 0.002)  # m and rad.


def parameters(rig: str = "laser") -> dict[str, Any]:
    """The keys to layer over `indoor`."""
    keys: dict[str, Any] = {schema.POSES: (LABEL,), schema.SCENERY: True}
    for lidar, _ in RIGS[rig]:
        own = warehouse.parameters(lidar, CLASSES) | {"sensors.main.min_range": _LEAST_RANGE * (not lidar.planar)}
        own |= {"sensors.main.topic": lidar.name} if lidar.name else {}
        keys |= {key.replace("sensors.main.", f"sensors.{lidar.name or 'main'}."): value for key, value in own.items()}
    return keys | {schema.SENSOR_NAMES: tuple(lidar.name or "main" for lidar, _ in RIGS[rig])}


class Docking:
    """Take frames from `frames`, and answer each by `steer`. goal: roughly where the cart is, as a map would say."""

    def __init__(self, rng: np.random.Generator, rig: str = "laser", rate: float = 10.0) -> None:
        self._rng, self._rig, self._step = rng, RIGS[rig], 1 / rate / len(RIGS[rig])
        self._bodies = _room(rng)
        self._cart = Pose(complex(_ROW, 0), self._bodies[0].path(0).heading)
        self._true = self._odometry = Pose(complex(rng.uniform(-1.4, -1), rng.uniform(-0.3, 0.3)), rng.normal(0, 0.15))
        self._errors = rng.normal(0, (_SCALE_ERROR, _SCALE_ERROR, _VEER))
        self.goal = self._cart.place + complex(*rng.normal(0, _ROUGH, 2).clip(-2 * _ROUGH, 2 * _ROUGH))
        self.has_docked = False

    @property
    def cart(self) -> Pose:
        """Where it truly is, in the odometry's frame."""
        return self._room_pose().of(self._cart)

    @property
    def error(self) -> tuple[float, float]:
        """How far the robot truly is from where it should dock, in metres and radians."""
        off = _within(self._cart.of(Pose(-STAND_OFF, 0)), self._true)
        return abs(off.place), abs(off.heading)

    def frames(self, duration: float) -> Iterator[Frame]:
        for number in range(round(duration / self._step)):
            (lidar, mounting), room = self._rig[number % len(self._rig)], self._room_pose()
            things = [replace(body, path=carried(body.path, *room)) for body in self._bodies]
            place, heading = self._odometry.of(mounting)
            yield look(lidar, standing(place.real, place.imag, heading), things, self._rng, number * self._step)

    def steer(self, cart: Pose | None) -> None:
        """Drive on until the next frame. With no pose, the robot waits."""
        if cart is None or self.has_docked:
            return
        speed, turn_rate = _command(_within(cart.of(Pose(-STAND_OFF, 0)), self._odometry))
        way, turn, self.has_docked = speed * self._step, turn_rate * self._step, not (speed or turn_rate)
        self._odometry = self._odometry.of(_arc(way, turn))
        long, sharp, veer = self._errors
        self._true = self._true.of(_arc(way * (1 + long), turn * (1 + sharp) + veer * way))

    def _room_pose(self) -> Pose:
        return self._odometry.of(_within(self._true, _AHEAD))


def frames(rng: np.random.Generator, duration: float, rate: float) -> Iterator[Frame]:
    """With no tracker to ask, the robot is steered by the truth."""
    docking = Docking(rng, rate=rate)
    for frame in docking.frames(duration):
        yield frame
        docking.steer(docking.cart)


def _within(frame: Pose, pose: Pose) -> Pose:
    place = (pose.place - frame.place) * np.exp(-1j * frame.heading)
    return Pose(complex(place), float(wrap(pose.heading - frame.heading)))


def _arc(way: float, turn: float) -> Pose:
    return Pose(complex(way * np.exp(0.5j * turn)), turn)


def _command(robot: Pose) -> tuple[float, float]:
    """Speed and turn rate. robot: in the frame of the docked one. It heads for the line well before the end."""
    left = -robot.place.real
    if left < _THERE[0]:
        return 0.0, -5 * robot.heading * (abs(robot.heading) > _THERE[1])
    turn = float(wrap(np.arctan2(-robot.place.imag, max(left / 4, 0.04)) - robot.heading))
    speed = np.clip(1.2 * left, _SLOWEST, _FASTEST) * max(np.cos(turn), 0.1)
    return float(speed), float(np.clip(5 * turn, -_SHARPEST, _SHARPEST))


def _room(rng: np.random.Generator) -> list[Body]:
    """The cart to dock to comes first."""
    (length, width), pitch, side = _ROOM, _WIDTH + rng.uniform(0.1, 0.2), rng.choice([-1, 1])
    spots = [(_ROW + rng.normal(0, 0.03) * abs(k), k * pitch, rng.normal(0, 0.02)) for k in (0, -1, 1)]
    carts = [replace(member(CLASSES[0], rng), path=standing(*spot)) for spot in spots]
    pallet = replace(member(CLASSES[1], rng), path=standing(-2.6, 1.5 * side, rng.normal(0, 0.2)))
    size = (_LENGTH, _WIDTH) + rng.choice([-1, 1], 2) * rng.uniform(0.1, 0.2, 2)
    table = member(families.legged("table", size[0], size[1], 0.75, legs=4, thickness=0.06), rng)
    table = replace(table, label=None, path=standing(rng.uniform(-0.7, -0.2), -1.6 * side, rng.normal(0, 0.1)))
    cartons = [
        bodies.block(standing(x, y, rng.uniform(0, 3)), bodies.box(*rng.uniform(0.1, 0.5, 2)), rng.uniform(0.2, 1))
        for x, y in ((-3, -1.5 * side), (-1, 1.9 * side), (-0.2, 1.8 * side), (2.2, 1.9), (2.9, -1.9))
    ]
    pace = rng.uniform(0.8, 1.1)
    stroll = driven(State(1.1, 2.0 * side, -side * np.pi / 2), [0, 3.7 / pace, 4.1 / pace], [pace, pace, 0], [0] * 3)
    walls = [bodies.block(standing(x * length / 2, 0), bodies.box(0.1, width), 2.5) for x in (-1, 1)]
    walls += [bodies.block(standing(0, y * width / 2), bodies.box(length, 0.1), 2.5) for y in (-1, 1)]
    return [*carts, pallet, bodies.person(stroll, rng, PERSON), table, *cartons, *walls]
