"""The named scenarios."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..core.settings import Config
from ..files import InputError
from . import air, dock, ground, warehouse
from .fixtures import PERSON
from .frames import Frame
from .lidar import Lidar


@dataclass(frozen=True)
class Options:
    """rates: Hz, for each sensor in turn. label: the class that flies. sensor: the warehouse's.

    beams, height and slope vary the street's lidar.
    """

    seed: int = 0
    duration: float | None = None
    rates: tuple[float, ...] = (10.0,)
    label: str | None = None
    beams: int = Lidar.beams
    height: float = Lidar.height
    slope: float = Lidar.slope
    sensor: str = "laser"


@dataclass(frozen=True)
class Scenario:
    """sources: the parameters that it is made and tracked with. gate: m, for scoring.

    for_sensor: the parameters that replace the last of `sources` for another kind of sensor.
    """

    about: str
    sources: tuple[Any, ...]
    duration: float
    gate: float
    make: Callable[[Config, np.random.Generator, float, Options], Iterator[Frame]]
    for_sensor: Callable[[str], Any] | None = None

    def sources_for(self, sensor: str) -> tuple[Any, ...]:
        if self.for_sensor is not None:
            return (*self.sources[:-1], self.for_sensor(sensor))
        if sensor != Options.sensor:
            raise InputError(f"--sensor {sensor}: only the scenario `warehouse` has a choice of sensors")
        return self.sources

    def frames(self, config: Config, options: Options) -> Iterator[Frame]:
        return self.make(config, np.random.default_rng(options.seed), options.duration or self.duration, options)


def _street(config: Config, rng: np.random.Generator, duration: float, options: Options) -> Iterator[Frame]:
    lidar = Lidar(beams=options.beams, height=options.height, slope=options.slope, rate=options.rates[0])
    # Sixteen beams lie a metre apart at 30 m, and see too little there for a fair score.
    return ground.street(replace(lidar, scored_range=25.0) if options.beams == 16 else lidar, rng, duration)


def _hall(config: Config, rng: np.random.Generator, duration: float, options: Options) -> Iterator[Frame]:
    return ground.hall(replace(ground.SCANNER, rate=options.rates[0]), rng, duration)


def _warehouse(config: Config, rng: np.random.Generator, duration: float, options: Options) -> Iterator[Frame]:
    lidar = replace(warehouse.SENSORS[options.sensor], rate=options.rates[0])
    if lidar.planar and config.sensors[0].height:
        lidar = replace(lidar, height=config.sensors[0].height)
    return warehouse.frames(lidar, rng, duration, [entry for entry in config.dictionary if entry.name != PERSON])


_IN_CLUTTER = {"sensors.main": {"model": "surface", "resolution": 2.0, "noise_std": 0.5, "clutter_density": 0.0004}}

SCENARIOS = {
    "street": Scenario("a drive down a street, seen by a ray-cast lidar", ("road",), 8.0, 2.0, _street),
    "hall": Scenario("a robot with a laser scanner among people and pallets", ("indoor",), 12.0, 0.5, _hall),
    "warehouse": Scenario(
        "a robot's drive among shelving, people and things with parts", ("indoor", warehouse.parameters()), 12.0, 0.5,
        _warehouse, warehouse.parameters,
    ),
    "dock": Scenario(
        "a robot with a laser scanner that docks to a cart in a row", ("indoor", dock.parameters()), 12.0, 0.5,
        lambda _, rng, duration, options: dock.frames(rng, duration, options.rates[0]),
    ),
    "flight": Scenario(
        "one aircraft in a minute of 7 g turns, seen by the paper's sensors", ("aircraft",), 60.0, 10.0,
        lambda config, rng, duration, options: air.flight(config, rng, duration, options.rates, options.label),
    ),
    "formation": Scenario(
        "five aircraft among 100 false returns a scan", ("aircraft", _IN_CLUTTER), 15.0, 10.0,
        lambda config, rng, duration, options: air.formation(config, rng, duration, options.rates),
    ),
}  # fmt: skip
