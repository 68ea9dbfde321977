"""Runs with truth: the recordings, and simulated streets and warehouses."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from floreo_ros.bags import jsonl
from floreo_ros.bags.reader import Bag
from floreo_ros.bags.replay import Replay
from floreo_ros.config import Config, load_config
from floreo_ros.core import Pipeline, Scan, TrackedObject
from floreo_ros.core.settings import ClassSettings, PartSettings
from floreo_ros.evaluation.metrics import Json
from floreo_ros.evaluation.scoring import Run
from floreo_ros.simulation import bodies, families, fixtures, ground, warehouse
from floreo_ros.simulation.frames import START_NS, Frame
from floreo_ros.simulation.lidar import Lidar, record
from floreo_ros.simulation.scenarios import SCENARIOS, Options
from floreo_ros.simulation.trajectories import standing, straight

from .common import DATA

DRIVES = ("kitti_0005", "kitti_0009", "lyft_junction")
BUILDINGS = ("intel_lab", "freiburg_079", "mit_csail")
PEOPLE = ("legs_following", "legs_corridor", "yard_crossing", "factory_aisle")
# The prior of a warehouse's classes, for a cloud and for a laser: it is littered with things that look much like them.
_RARE = (0.12, 0.2)
_TAPE_ERROR = 0.025  # m
_IN_SERIES: dict[str, Any] = {"length_spread": 0.015, "width_spread": 0.015, "motion": "free", "max_speed": 2.5}
_BLOCKS, _STRETCH = 6, (1.2, 1.6)
# The preset, the gate in metres, and the scans that are left out at the start.
_RULES = {
    **dict.fromkeys(DRIVES, ("road", 2.0, 0)),
    **dict.fromkeys(PEOPLE, ("indoor", 0.75, 0)),
    "scale_cars": ("indoor", 0.3, 0),
    "small_cylinders": ("indoor", 0.2, 0),
    "cones_estoril": ("indoor", 0.5, 0),
    "kitchen_table": ("indoor", 0.5, 10),
    "flight": ("aircraft", 10.0, 20),
    "formation": ("aircraft", 10.0, 20),
}


@dataclass(frozen=True, eq=False)
class Case:
    sources: tuple[Any, ...]
    scans: Sequence[Scan]
    truth: Sequence[Json]
    gate: float
    skip: int

    @property
    def exact(self) -> bool:
        """Whether its truth is right to the centimetre, as a simulator's is."""
        return bool(self.truth) and self.truth[0]["stamp_ns"] == START_NS

    def config(self, *more: Any) -> Config:
        return load_config(*self.sources, *more)

    def run(self, pipeline: Pipeline) -> Run:
        tracks = [(scan.stamp_ns, pipeline.update(scan)) for scan in self.scans]
        return self.truth, [
            {"stamp_ns": stamp, "objects": [vars(each) for each in objects]} for stamp, objects in tracks
        ]


class _Idle(Pipeline):
    def update(self, scan: Scan) -> list[TrackedObject]:
        return []


def scans_of(name: str, config: Config) -> list[Scan]:
    """A recording's scans, in the tracking frame."""
    with Bag(DATA / f"{name}.mcap", lambda _: None) as bag:
        replay = Replay(bag, config, lambda _: None)
        replay.intake.pipeline = _Idle(config)
        return [result.scan for result in replay]


def recording(name: str, start: int = 0) -> Case:
    """start: the first scan. From another, other scans search."""
    preset, gate, skip = _RULES[name]
    sources = (preset, *DATA.glob(f"{name}.yaml"))
    scans, truth = scans_of(name, load_config(*sources)), jsonl.read(DATA / f"{name}.truth.jsonl")
    return Case(sources, scans[start:], truth[start:], gate, skip)


def building(name: str, part: int, parts: int) -> Case:
    """One of so many equal stretches of an office recording. It has no truth."""
    scans = scans_of(name, load_config("indoor"))
    return Case(("indoor",), scans[part * len(scans) // parts : (part + 1) * len(scans) // parts], [], 0.5, 0)


def street(options: Options) -> Case:
    return simulated(("road",), SCENARIOS["street"].frames(load_config("road"), options), 2.0, 0)


def pavement(seed: int) -> Case:
    """People stand and walk among posts of their own height."""
    rng = np.random.default_rng(seed)
    spots = rng.permutation([(x, y) for x in range(-12, 28, 4) for y in (-9, -5, 5, 9)]) + rng.uniform(-1, 1, (40, 2))
    things = [bodies.person(straight(x, y, 0, rng.choice([0.0, 0.0, 0.6])), rng) for x, y in spots[:14]]
    for x, y in spots[14:]:
        width = rng.uniform(0.08, 0.24)
        things.append(bodies.block(standing(x, y), bodies.oval(width, width), rng.uniform(1.3, 2.1)))
    lidar = Lidar(columns=1024, beams=int(rng.choice([32, 64])))
    return simulated(("road",), record(lidar, straight(0, 0, 0, 4), things, rng, 2.5), 2.0, 0)


def far_walkers(seed: int) -> Case:
    """People walk so far off that each has a few dozen returns or fewer, among posts and bushes."""
    rng = np.random.default_rng(seed)
    places = rng.uniform(14, 32, 36) * np.exp(2j * np.pi * rng.permutation(36) / 36)
    paths = [straight(at.real, at.imag, rng.uniform(-np.pi, np.pi), rng.uniform(0.8, 1.6)) for at in places[:12]]
    things = [bodies.person(path, rng) for path in paths]
    for post, bush in places[12:].reshape(-1, 2):
        things.append(
            bodies.block(standing(post.real, post.imag), bodies.oval(*rng.uniform(0.1, 0.5, 2)), rng.uniform(1, 2.2))
        )
        things.append(bodies.bush(standing(bush.real, bush.imag), *rng.uniform(0.4, 1.0, 2), rng.uniform(1, 2)))
    lidar = Lidar(columns=1024, beams=32, fewest_points=8)
    return simulated(("road",), record(lidar, straight(0, 0, 0, 2), things, rng, 4.0), 2.0, 0)


def hall(seed: int) -> Case:
    """The classes of `indoor` itself."""
    return simulated(("indoor",), ground.hall(ground.SCANNER, np.random.default_rng(seed), 6.0), 0.5, 5)


def random_warehouse(
    sensor: str, seed: int, duration: float = 6.0, described: str = "parts", small: bool = False
) -> Case:
    """Classes, ceiling, layout and the sensor's mounting all follow from the seed.

    described: how the dictionary gives the classes: with their `parts` and tolerances, `loosely` with small
    errors and the preset's tolerances, or by their `outlines` alone. small: whether they are knee-high.
    """
    rng = np.random.default_rng([seed, list(warehouse.SENSORS).index(sensor)])
    classes = families.random_small_classes(rng) if small else warehouse.random_classes(rng)
    lidar = warehouse.random_sensor(sensor, rng)
    frames = warehouse.frames(lidar, rng, duration, classes, warehouse.random_ceiling(rng))
    told = [replace(_DESCRIPTIONS[described](entry, rng), prior=_RARE[lidar.planar]) for entry in classes]
    return simulated(("indoor", warehouse.parameters(lidar, told)), frames, 0.5, 10)


def hobby_laser(seed: int) -> Case:
    """A warehouse as a cheap laser sees it: with few rays, slowly, and not far."""
    rng = np.random.default_rng(seed)
    classes, usual = warehouse.random_classes(rng), warehouse.random_sensor("laser", rng)
    rays, rate, reach = int(rng.integers(300, 500)), rng.uniform(5, 8), rng.uniform(4, 8)
    lidar = replace(usual, columns=rays, rate=rate, reach=reach, scored_range=reach)
    told = [replace(entry, prior=_RARE[True]) for entry in classes]
    return simulated(("indoor", warehouse.parameters(lidar, told)), warehouse.frames(lidar, rng, 8.0, classes), 0.5, 5)


def crates(sensor: str, seed: int) -> Case:
    """Two solid classes, among blocks that differ from one of them in length or in width alone."""
    rng = np.random.default_rng([seed, 9, list(warehouse.SENSORS).index(sensor)])
    lidar, ceiling = warehouse.random_sensor(sensor, rng), warehouse.random_ceiling(rng)
    sizes = rng.uniform((0.5, 0.35, 0.35), (1.3, 0.8, 1.2), (2, 3))
    outlines = [bodies.box(length, width, rng.choice([0, 0.15]) * min(length, width)) for length, width, _ in sizes]
    classes = [
        ClassSettings(f"crate_{number}", tuple(outline.ravel()), height=size[2], **_IN_SERIES)
        for number, (outline, size) in enumerate(zip(outlines, sizes, strict=True))
    ]
    others = [fixtures.alone(fixtures.member(entry, rng)) for entry in classes for _ in range(2)]
    for number in rng.integers(len(classes), size=_BLOCKS):
        stretch = rng.permutation([1, rng.uniform(*_STRETCH) ** rng.choice([-1, 1, 1])])
        others.append(fixtures.alone(bodies.block(fixtures.HERE, outlines[number] * stretch, sizes[number, 2])))
    scene = warehouse.scene(rng, classes, ceiling, others)
    frames = record(lidar, scene.robot, scene.bodies, rng, 4.0, ceiling)
    told = [replace(entry, prior=_RARE[lidar.planar]) for entry in classes]
    return simulated(("indoor", warehouse.parameters(lidar, told)), frames, 0.5, 10)


def _exactly(entry: ClassSettings, rng: np.random.Generator) -> ClassSettings:
    return entry


def _loosely(entry: ClassSettings, rng: np.random.Generator) -> ClassSettings:
    """As a user with a tape measure would: each part is a little off in place and size."""
    error = rng.uniform(0, _TAPE_ERROR)

    def measured(part: PartSettings) -> PartSettings:
        vertices = np.reshape(part.vertices, (-1, 2))
        middle, size = vertices.mean(axis=0), np.ptp(vertices, axis=0)
        scaled = (vertices - middle) * np.exp(rng.normal(0, error / (size + 0.05)))
        return replace(part, vertices=tuple((middle + rng.normal(0, error / 2, 2) + scaled).round(4).ravel().tolist()))

    parts = tuple(map(measured, entry.parts))
    return replace(entry, parts=parts, height_spread=ClassSettings.height_spread, roughness=ClassSettings.roughness)


def _by_outline(entry: ClassSettings, rng: np.random.Generator) -> ClassSettings:
    is_open = entry.name in ("frame", "cage", "desk", "panel") or (entry.name == "slab" and len(entry.parts) > 1)
    return replace(_loosely(entry, rng), parts=(), solid=not is_open)


_DESCRIPTIONS = {"parts": _exactly, "loosely": _loosely, "outlines": _by_outline}


def simulated(sources: tuple[Any, ...], frames: Iterable[Frame], gate: float, skip: int) -> Case:
    made = list(frames)
    return Case(sources, [frame.scan for frame in made], [frame.as_json() for frame in made], gate, skip)
