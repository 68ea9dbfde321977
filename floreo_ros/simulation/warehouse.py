"""A small robot among people, vehicles, furniture and shelving. The seed decides the layout."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..config import schema
from ..config.layers import keys_of_class
from ..core.settings import ClassSettings
from ..core.shapes.parts import height_of
from . import families, fixtures
from .bodies import Body, Prism, box
from .families import random_classes
from .fixtures import PERSON, Group, alone, member, person, radius_of
from .floorplan import FloorPlan, Plot, loop
from .frames import Frame
from .lidar import record
from .sensors import SENSORS, Lidar, random_sensor
from .trajectories import Path, carried, standing

__all__ = ["CLASSES", "SENSORS", "frames", "parameters", "random_ceiling", "random_classes", "random_sensor", "scene"]

CLASSES = (
    families.lifter("stacker", 1.65, 0.78, 1.85, forks=0.5),
    families.rover("courier", 0.52, 0.34, 1.05),
    families.legged("workbench", 1.85, 0.7, 0.92, legs=6, thickness=0.055),
    families.cage("roll_cage", 0.82, 0.7, 1.62, opacity=0.5),
    families.slab("skid", 1.05, 0.95, 0.17, runners=2),
    families.ell("counter", 1.5, 1.05, 1.08, arm=0.45),
)
CEILING = 3.4  # m
ROBOT_RADIUS = 0.3  # m
_OPEN_WALLS = 4.0  # m. How high walls are where there is no ceiling.
_TRIES = 300  # What finds no room in so many is left out.
_GAP = 0.35  # m between things that are not meant to stand together.
_FASTEST = 1.8  # m/s, a brisk walk.
_FLUSH = 0.02  # m between a wall and what stands against it.


@dataclass(frozen=True, eq=False)
class Staging:
    robot: Path
    bodies: list[Body]


def frames(
    sensor: str | Lidar,
    rng: np.random.Generator,
    duration: float,
    classes: Sequence[ClassSettings] = CLASSES,
    ceiling: float | None = CEILING,
) -> Iterator[Frame]:
    """sensor: a name in SENSORS, or any Lidar. classes: the things beside people. ceiling: m, or None."""
    laid_out = scene(rng, classes, ceiling)
    return record(_lidar(sensor), laid_out.robot, laid_out.bodies, rng, duration, ceiling)


def parameters(sensor: str | Lidar = "laser", classes: Sequence[ClassSettings] = CLASSES) -> dict[str, Any]:
    """The keys to layer over `indoor`, for those frames. What a class leaves at its default is left to the preset."""
    lidar = _lidar(sensor)
    keys: dict[str, Any] = {
        "sensors.main.topic": "scan" if lidar.planar else "points",
        "sensors.main.type": "laser_scan" if lidar.planar else "point_cloud",
        "sensors.main.height": lidar.height if lidar.planar else 0.0,
        "sensors.main.noise_std": lidar.noise_std,
        schema.CLASS_NAMES: (PERSON, *(entry.name for entry in classes)),
    }
    for entry in classes:
        defaults = keys_of_class(ClassSettings(entry.name))
        keys |= {key: value for key, value in keys_of_class(entry).items() if value != defaults.get(key)}
    return keys


def random_ceiling(rng: np.random.Generator) -> float | None:
    return None if rng.random() < 0.25 else rng.uniform(2.2, 5.0)


def scene(
    rng: np.random.Generator,
    classes: Sequence[ClassSettings] = CLASSES,
    ceiling: float | None = CEILING,
    more: Sequence[Group] = (),
) -> Staging:
    """The robot's path and all bodies. What is hardest to fit in comes first. more: what else is to stand there."""
    room = _Room(rng, ceiling or _OPEN_WALLS)
    room.build()
    if classes:
        room.set_scenes(classes)
    room.add_traffic(classes)
    for group in more:
        room.put_somewhere(group)
    room.fill(classes)
    if ceiling is not None:
        room.hang_ducts(max([2.1, *map(height_of, classes)]))
    askew = rng.uniform(-np.pi, np.pi)  # Odometry's axes do not follow the walls.
    bodies = [replace(body, path=carried(body.path, 0, askew)) for body in room.bodies]
    return Staging(carried(room.robot.path(), 0, askew), bodies)


def _lidar(sensor: str | Lidar) -> Lidar:
    return SENSORS[sensor] if isinstance(sensor, str) else sensor


class _Room:
    """Puts things where the floor plan has room for them."""

    def __init__(self, rng: np.random.Generator, height: float) -> None:
        self._rng, self._height = rng, height
        self._plan = FloorPlan(rng.uniform(14, 17), rng.uniform(10.5, 12.5))
        circuit = Plot(0, rng.normal(0, 0.2), rng.uniform(5.5, 8), rng.uniform(3, 4.5))
        self.robot = loop(circuit, 0.45, rng.uniform(0, 0.7), ROBOT_RADIUS, rng)
        self._plan.routes.append(self.robot)
        self.bodies: list[Body] = []

    def build(self) -> None:
        """Walls with doors, partitions, shelving and pillars."""
        rng = self._rng
        for side in range(4):
            self._add_wall(side)
        for _ in range(rng.integers(1, 3)):
            self._put_at_wall(fixtures.partition(self._height, rng))
        for _ in range(rng.integers(2, 5)):
            self._put_at_wall(fixtures.shelving(self._height, rng))
        for _ in range(rng.integers(1, 4)):
            self._put(fixtures.pillar(self._height, rng))

    def set_scenes(self, classes: Sequence[ClassSettings]) -> None:
        """The hard cases: against a wall, under a canopy, and two close together."""
        rng = self._rng
        self._put_at_wall(self._any_of(classes))
        low = [entry for entry in classes if height_of(entry) < self._height - 0.5] or classes
        self._put(fixtures.under_canopy(self._any_of(low), self._height, rng))
        self._put(fixtures.side_by_side(self._any_of(classes), self._any_of(classes), rng.uniform(0.08, 0.3)))

    def add_traffic(self, classes: Sequence[ClassSettings]) -> None:
        """One of each driven class, one thing that is pushed, and people who walk, alone and abreast."""
        rng = self._rng
        for entry in classes:
            if entry.motion != "free":
                self._send(member(entry, rng), rng.uniform(0.4, 0.9))
        if loose := [entry for entry in classes if entry.motion == "free"]:
            self._send(member(loose[rng.integers(len(loose))], rng), rng.uniform(0.4, 0.8), pusher=person(rng))
        self._send(person(rng), rng.uniform(0.6, 1.1), companion=person(rng))
        for _ in range(rng.integers(1, 3)):
            self._send(person(rng), rng.uniform(0.7, 1.4))

    def fill(self, classes: Sequence[ClassSettings]) -> None:
        """One of each class that is still absent, people who stand, and loose scenery."""
        rng, present = self._rng, {body.label for body in self.bodies}
        for entry in classes:
            if entry.name not in present:
                self._put(alone(member(entry, rng)))
        self._put(alone(person(rng)))
        neighbour = self._any_of(classes) if classes else fixtures.litter(rng)
        self._put(fixtures.side_by_side(alone(person(rng), rng.uniform(-3, 3)), neighbour, rng.uniform(0.05, 0.25)))
        self._put(fixtures.shelving(self._height, rng))
        for _ in range(rng.integers(5, 11)):
            (self._put if rng.random() < 0.7 else self._put_at_wall)(fixtures.litter(rng))

    def put_somewhere(self, group: Group) -> None:
        (self._put if self._rng.random() < 0.7 else self._put_at_wall)(group)

    def hang_ducts(self, lowest: float) -> None:
        rng, plan = self._rng, self._plan
        for x in rng.uniform(-0.4, 0.4, 2) * plan.length:
            duct = Prism(box(rng.uniform(0.2, 0.6), plan.width), self._height - rng.uniform(0.2, 0.6), self._height)
            if duct.bottom > lowest:
                self.bodies.append(Body([duct], standing(x, 0)))

    def _any_of(self, classes: Sequence[ClassSettings]) -> Group:
        entry = classes[int(self._rng.integers(len(classes)))]
        return alone(member(entry, self._rng), self._rng.integers(4) * np.pi / 2)

    def _side(self, side: int) -> Plot:
        """The face of one of the four walls, as a plot of no width with the room to its left."""
        sizes = self._plan.length, self._plan.width
        return Plot(-1j * 1j**side * sizes[1 - side % 2] / 2, side * np.pi / 2, sizes[side % 2], 0.0)

    def _beside_wall(self, side: int, along: float, length: float, width: float) -> Plot:
        face = self._side(side)
        return Plot(face.centre + 1j**side * complex(along, width / 2 + _FLUSH), face.heading, length, width)

    def _add_wall(self, side: int) -> None:
        rng, face = self._rng, self._side(side)
        middle, opening = rng.uniform(-0.35, 0.35) * face.length, rng.uniform(0.9, 2.2)
        door = middle - opening / 2, middle + opening / 2
        wall = fixtures.wall(face.length, self._height, door, rng.uniform(0.12, 0.4))
        self.bodies += Group([wall], face.length, 0.0).on(face)
        self._plan.plots.append(self._beside_wall(side, middle, opening, 0.3))

    def _put_at_wall(self, group: Group) -> None:
        for _ in range(_TRIES):
            side = int(self._rng.integers(4))
            along = self._rng.uniform(-0.5, 0.5) * self._side(side).length
            if self._stands(group, self._beside_wall(side, along, group.length, group.width)):
                return

    def _put(self, group: Group) -> None:
        for _ in range(_TRIES):
            if self._stands(group, self._anywhere(group.length, group.width)):
                return

    def _stands(self, group: Group, plot: Plot) -> bool:
        free = self._plan.claim_plot(plot, _GAP)
        if free:
            self.bodies += group.on(plot)
        return free

    def _send(self, body: Body, speed: float, pusher: Body | None = None, companion: Body | None = None) -> None:
        rng, movers = self._rng, [each for each in (body, pusher, companion) if each is not None]
        radius = radius_of(body)
        for _ in range(10 * _TRIES):
            length = rng.uniform(2.2, 7)
            plot = self._anywhere(length, max(2.0, length * rng.uniform(0.5, 1)))
            routes = [loop(plot, speed, rng.choice([0.2, 0.5, 1.2]), radius, rng)]
            if pusher is not None:
                back = -min(prism.outline[:, 0].min() for prism in body.prisms)
                routes.append(routes[0].behind(back + radius_of(pusher) + 0.05, radius_of(pusher)))
            if companion is not None:
                routes.append(routes[0].beside(rng.uniform(0.58, 0.8)))
            if max(route.speeds.max() for route in routes) < _FASTEST and self._plan.claim_routes(routes):
                self.bodies += [replace(each, path=route.path()) for each, route in zip(movers, routes, strict=True)]
                return

    def _anywhere(self, length: float, width: float) -> Plot:
        x, y = self._rng.uniform(-0.42, 0.42, 2) * (self._plan.length, self._plan.width)
        return Plot(complex(x, y), self._rng.uniform(-np.pi, np.pi), length, width)
